//! Builds the spans of one conversation, the main one or a sub-agent's, and ties sub-agents to the calls that spawn them.

use std::collections::BTreeMap;

use super::line::{Line, Spawn, Stop, What};
use crate::model::{
    Kind, Name, Naming, Outcome, RunBuilder, Span, SpanId, SpanIndex, Status, Time, Timing,
};

#[derive(Default)]
pub struct Thread {
    /// The current turn, or the sub-agent itself.
    container: Option<SpanIndex>,
    /// A slash command, which becomes a turn if the model answers it.
    command: Option<SpanIndex>,
    /// The time of the last line, which is where a model call is taken to start.
    last_time: Option<Time>,
}

/// What a session's files say of its sub-agents.
#[derive(Default)]
pub struct Agents {
    agents: BTreeMap<String, Agent>,
    spawns: Vec<Spawn>,
}

#[derive(Default)]
pub struct Agent {
    pub name: Name,
    pub call: Option<SpanId>,
    span: Option<SpanIndex>,
    /// Whether its own last line ended it, and whether its caller has heard that it ended.
    has_answered: bool,
    is_reported_done: bool,
}

impl Thread {
    pub fn add(&mut self, line: Line, run: &mut RunBuilder, agents: &mut Agents) {
        let (time, is_main) = (
            line.time.or(self.last_time).unwrap_or_default(),
            line.agent.is_empty(),
        );
        if !is_main && self.container.is_none() {
            let mut span = line.span(&format!("agent-{}", line.agent), Kind::Agent, "agent", "");
            if let What::Prompt(prompt) = &line.what {
                (span.preview, span.input) = (prompt.preview.clone(), prompt.input);
            }
            self.container = Some(run.find(&span.id).unwrap_or_else(|| run.add(span, None)));
            agents.get(line.agent.as_str()).span = self.container;
        }
        let (mut stop, mut failed) = (None, false);
        match line.what {
            What::Prompt(prompt) if is_main => {
                self.container
                    .take()
                    .inspect(|&turn| run.edit(turn).status = Status::Ok);
                run.info().offer_name(Naming::Derived, &prompt.preview);
                let known = run.find(&prompt.id);
                (self.container, self.command) = (run.add_once(prompt, None).or(known), None);
                stop = Some(Stop::GoesOn);
            }
            What::Prompt(mut prompt) if self.last_time.is_some() => {
                prompt.kind = Kind::Event;
                run.add(prompt, self.container);
            }
            What::Command(command) => {
                run.info().offer_name(Naming::Fallback, &command.preview);
                self.command = run.add_once(command, None);
            }
            What::Reply {
                spans,
                stop: how,
                spawns,
            } => {
                if let Some(command) = self.command.take().filter(|_| is_main) {
                    self.container
                        .replace(command)
                        .inspect(|&turn| run.edit(turn).status = Status::Ok);
                    run.edit(command).kind = Kind::Turn;
                }
                self.reply(spans, time, run);
                agents.spawns.extend(spawns);
                stop = Some(how);
            }
            What::Results { tools, agent } => {
                if let Some((id, has_ended)) = agent {
                    let agent = agents.get(&id);
                    agent.call = tools.first().map(|tool| tool.id.clone());
                    agent.is_reported_done |= has_ended;
                }
                tools
                    .into_iter()
                    .for_each(|tool| self.result(tool, time, run));
                stop = Some(Stop::GoesOn);
            }
            What::Note {
                span,
                ends_turn,
                ends,
            } => {
                failed = span.as_ref().is_some_and(Span::failed);
                let parent = self
                    .command
                    .or(self.container)
                    .map(|parent| run[parent].id.clone());
                span.and_then(|span| run.add_once(span, parent.as_ref()));
                ends.inspect(|id| agents.get(id).is_reported_done = true);
                stop = ends_turn.then_some(Stop::Ended);
            }
            _ => {}
        }
        self.last_time = line.time.or(self.last_time);
        let (Some(stop), Some(container)) = (stop, self.container) else {
            return;
        };
        let span = run.edit(container);
        span.set_times(
            span.start,
            span.end.max(time),
            if line.time.is_some() {
                Timing::Exact
            } else {
                span.timing
            },
        );
        if !is_main {
            agents.get(line.agent.as_str()).has_answered = stop != Stop::GoesOn;
            return;
        }
        // The note of a turn's length follows the error that ended it, and does not undo it.
        failed |= span.failed() && stop == Stop::Ended;
        span.status = if stop == Stop::GoesOn {
            Status::Open
        } else {
            Status::failed_if(failed)
        };
        let info = run.info();
        info.outcome = (stop == Stop::Ended).then_some(Outcome::failed_if(failed));
        info.outcome_when_idle = (stop == Stop::Perhaps).then_some(Outcome::Ok);
    }

    /// The lines of one response share an id and each repeat its usage, of which the last is the final one.
    fn reply(&self, spans: Vec<Span>, time: Time, run: &mut RunBuilder) {
        let mut spans = spans.into_iter();
        let Some(mut line) = spans.next() else { return };
        let call = match run.find(&line.id) {
            // A resumed session's file repeats the earlier one's lines.
            Some(call) if run[call].records[0].file != line.records[0].file => return,
            Some(call) => {
                let span = run.edit(call);
                span.set_times(span.start, time, span.timing);
                span.records.append(&mut line.records);
                span.set_tokens(line.tokens());
                span.output = span.output.then(line.output);
                if span.preview.is_empty() {
                    span.preview = line.preview;
                }
                call
            }
            None => {
                line.set_times(
                    self.last_time.unwrap_or(time).min(time),
                    time,
                    Timing::Estimated,
                );
                run.add(line, self.container)
            }
        };
        spans.for_each(|span| _ = run.add(span, Some(call)));
    }

    fn result(&self, mut result: Span, time: Time, run: &mut RunBuilder) {
        match run.find(&result.id).map(|tool| run.edit(tool)) {
            Some(tool) if tool.status == Status::Open => {
                tool.set_times(tool.start, time, Timing::Exact);
                tool.records.append(&mut result.records);
                (tool.status, tool.remark) = (result.status, result.remark);
                (tool.output, tool.output_size) = (result.output, result.output_size);
            }
            Some(_) => {}
            None => {
                result.name = Name::new("tool_result");
                run.add(result, self.container);
            }
        }
    }
}

impl Agents {
    pub fn get(&mut self, id: &str) -> &mut Agent {
        self.agents.entry(id.to_owned()).or_default()
    }

    /// Puts each agent under the call that names it, or else the first free one that gave its prompt.
    pub fn link(&self, run: &mut RunBuilder) {
        let mut taken: foldhash::HashSet<&SpanId> = self
            .agents
            .values()
            .filter_map(|agent| agent.call.as_ref())
            .collect();
        for (agent, span) in self
            .agents
            .values()
            .filter_map(|agent| Some((agent, agent.span?)))
        {
            let spawn = self.spawns.iter().find(|spawn| match &agent.call {
                Some(call) => *call == spawn.call,
                None => spawn.prompt == run[span].input && taken.insert(&spawn.call),
            });
            let parent = spawn
                .map(|spawn| &spawn.call)
                .or(agent.call.as_ref())
                .and_then(|call| run.find(call));
            let name = spawn
                .map_or(agent.name, |spawn| spawn.name)
                .or(agent.name.as_str())
                .or("agent");
            let status = if agent.has_answered || agent.is_reported_done {
                Status::Ok
            } else {
                Status::Open
            };
            if (run.parent(span), run[span].name, run[span].status) != (parent, name, status) {
                run.adopt(span, parent);
                (run.edit(span).name, run.edit(span).status) = (name, status);
            }
        }
    }
}
