//! Works out a run's name, length and status from its top-level agents, header and footer, and links child traces.

use std::collections::{BTreeMap, BTreeSet};

use super::line::{Extra, Phase, TraceLine};
use super::trace::Trace;
use crate::format::Source;
use crate::model::{Duration, Naming, Outcome, RunBuilder, Span, SpanIndex, Status, Time};

#[derive(Default)]
pub struct Summary {
    /// The name before it is told apart from others.
    pub name: String,
    pub title: Option<String>,
    pub execution: Option<SpanIndex>,
    own_trace: Option<OwnTrace>,
    file_name: String,
    label: Option<String>,
    header: Option<TraceHeader>,
    footer: Option<TraceFooter>,
    top_agents: BTreeSet<SpanIndex>,
    /// The first agent of each child trace, and the span that the parent says started it.
    child_agents: BTreeMap<String, SpanIndex>,
    callers: BTreeMap<String, SpanIndex>,
}

/// The trace that stands for the run is the least of these. It is a child only if the root's file is not there.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct OwnTrace {
    is_child: bool,
    id: String,
}

#[derive(Clone, Copy)]
struct TraceHeader {
    time: Option<Time>,
}

#[derive(Clone, Copy)]
struct TraceFooter {
    length: Option<Duration>,
}

struct Facts {
    name: Option<String>,
    start: Option<Time>,
    length: Option<Duration>,
    outcome: Option<Outcome>,
}

impl Summary {
    pub fn note_trace(&mut self, trace: &Trace, source: Source<'_>) {
        let candidate = OwnTrace {
            is_child: !trace.is_root(),
            id: trace.id.clone(),
        };
        if self.own_trace.as_ref().is_none_or(|own| candidate < *own) {
            self.own_trace = Some(candidate);
            self.file_name = source.stem();
        }
    }

    /// The root's header or footer.
    pub fn note_frame(&mut self, line: &TraceLine, extra: Extra) {
        match line.phase {
            Phase::Start => {
                self.header = Some(TraceHeader { time: line.time });
                self.label = extra.label;
                self.title = extra.title;
            }
            Phase::Stop => {
                self.footer = Some(TraceFooter {
                    length: line.length,
                });
            }
            Phase::Instant => {}
        }
    }

    pub fn note_agent(&mut self, trace: &Trace, agent: SpanIndex, is_top_level: bool) {
        if !trace.is_root() {
            self.child_agents.entry(trace.id.clone()).or_insert(agent);
        } else if is_top_level {
            self.top_agents.insert(agent);
        } else {
            self.top_agents.remove(&agent);
        }
    }

    /// A tool names its child more exactly than the parallel group around it does.
    pub fn note_caller(&mut self, child_trace: String, span: SpanIndex, is_tool: bool) {
        if is_tool || !self.callers.contains_key(&child_trace) {
            self.callers.insert(child_trace, span);
        }
    }

    pub fn apply(&mut self, run: &mut RunBuilder) {
        self.link_children(run);
        let Some(own_trace) = &self.own_trace else {
            return;
        };
        run.set_id(&own_trace.id);
        let agents: Vec<&Span> = self
            .top_agents
            .iter()
            .chain(self.child_agents.get(&own_trace.id))
            .map(|&agent| &run[agent])
            .collect();
        let facts = match (&agents[..], self.execution) {
            ([agent], None) => Facts::of_agent(agent),
            (_, execution) => self.facts_of_several(&agents, execution.map(|span| &run[span])),
        };
        self.name = facts
            .name
            .unwrap_or_else(|| self.given_name().unwrap_or(&self.file_name).clone());
        let info = run.info();
        info.start = facts.start;
        info.length = facts.length;
        info.outcome = facts.outcome;
        info.has_turns = true;
    }

    /// In 0.6 the span that a child names as its parent was never written.
    fn link_children(&self, run: &mut RunBuilder) {
        for (trace, &agent) in &self.child_agents {
            if run.parent(agent).is_none()
                && let Some(&caller) = self.callers.get(trace)
            {
                run.adopt(agent, Some(caller));
            }
        }
    }

    fn given_name(&self) -> Option<&String> {
        self.label.as_ref().or(self.title.as_ref())
    }

    /// A planner's execution speaks for its agents.
    fn facts_of_several(&self, agents: &[&Span], execution: Option<&Span>) -> Facts {
        let mission = execution.map(|span| span.preview.to_string());
        let all_have_stopped =
            !agents.is_empty() && agents.iter().all(|agent| agent.status != Status::Open);
        let has_ended = self.footer.is_some() || self.header.is_none() && all_have_stopped;
        let has_failed = agents.iter().any(|agent| agent.failed());
        let is_decided = has_ended || has_failed && execution.is_none();
        Facts {
            name: mission.filter(|mission| !mission.is_empty() && self.given_name().is_none()),
            start: self.header.and_then(|header| header.time),
            length: self.footer.and_then(|footer| footer.length),
            outcome: execution
                .and_then(outcome)
                .or(is_decided.then_some(Outcome::failed_if(has_failed))),
        }
    }

    /// Presets can share an agent's name. Their runs are told apart by label, else by file name.
    pub fn give_name(&self, run: &mut RunBuilder, is_shared: bool) {
        let mark = self
            .label
            .iter()
            .chain([&self.file_name])
            .find(|mark| **mark != self.name);
        let name = match mark {
            Some(mark) if is_shared => format!("{} · {mark}", self.name),
            _ => self.name.clone(),
        };
        run.info().rename(Naming::Given, &name);
    }
}

impl Facts {
    fn of_agent(agent: &Span) -> Facts {
        Facts {
            name: (agent.name.as_str() != "agent").then(|| agent.name.to_string()),
            start: agent.started_at(),
            length: agent.duration(),
            outcome: outcome(agent),
        }
    }
}

fn outcome(span: &Span) -> Option<Outcome> {
    (span.status != Status::Open).then(|| Outcome::failed_if(span.failed()))
}
