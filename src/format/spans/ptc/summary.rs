//! Works out a run's name, length and status from its top-level agents, header and footer, and links child traces.

use std::collections::{BTreeMap, BTreeSet};

use super::line::{Extra, Line, Phase};
use super::trace::Trace;
use crate::format::Source;
use crate::model::{Duration, Naming, Outcome, RunBuilder, SpanIndex, Status, Time};

#[derive(Default)]
pub struct Summary {
    /// The name before it is told apart from others.
    pub name: String,
    pub title: Option<String>,
    pub execution: Option<SpanIndex>,
    /// The trace that stands for the run, and whether it is a child, which it is if the root's file is not there.
    own_trace: Option<(bool, String)>,
    file_name: String,
    label: Option<String>,
    header: Option<Option<Time>>,
    footer: Option<Option<Duration>>,
    top_agents: BTreeSet<SpanIndex>,
    /// The first agent of each child trace, and the span that the parent says started it.
    child_agents: BTreeMap<String, SpanIndex>,
    callers: BTreeMap<String, SpanIndex>,
}

impl Summary {
    pub fn saw(&mut self, trace: &Trace, source: Source<'_>) {
        let rank = (!trace.is_root(), trace.id.clone());
        if self.own_trace.as_ref().is_none_or(|own| rank < *own) {
            (self.own_trace, self.file_name) = (Some(rank), source.stem());
        }
    }

    /// The root's header or footer.
    pub fn frame(&mut self, line: &Line, extra: Extra) {
        match line.phase {
            Phase::Start => {
                (self.header, self.label, self.title) = (Some(line.time), extra.label, extra.title)
            }
            Phase::Stop => self.footer = Some(line.length),
            Phase::Instant => {}
        }
    }

    pub fn agent(&mut self, trace: &Trace, agent: SpanIndex, is_top_level: bool) {
        if !trace.is_root() {
            self.child_agents.entry(trace.id.clone()).or_insert(agent);
        } else if is_top_level {
            self.top_agents.insert(agent);
        } else {
            self.top_agents.remove(&agent);
        }
    }

    /// A tool names its child more exactly than the parallel group around it does.
    pub fn caller(&mut self, child_trace: String, span: SpanIndex, is_tool: bool) {
        if is_tool || !self.callers.contains_key(&child_trace) {
            self.callers.insert(child_trace, span);
        }
    }

    pub fn apply(&mut self, run: &mut RunBuilder) {
        // In 0.6 the span that a child names as its parent was never written.
        for (trace, &agent) in &self.child_agents {
            if let Some(&caller) = self
                .callers
                .get(trace)
                .filter(|_| run.parent(agent).is_none())
            {
                run.adopt(agent, Some(caller));
            }
        }
        let Some((_, own_trace)) = &self.own_trace else {
            return;
        };
        run.set_id(own_trace);
        let tops: Vec<SpanIndex> = self
            .top_agents
            .iter()
            .chain(self.child_agents.get(own_trace))
            .copied()
            .collect();
        let outcome = |span: SpanIndex| {
            (run[span].status != Status::Open).then(|| Outcome::failed_if(run[span].failed()))
        };
        let given = self.label.as_ref().or(self.title.as_ref());
        let (name, start, length, outcome) = match (&tops[..], self.execution) {
            (&[agent], None) => {
                let name = Some(run[agent].name.as_str()).filter(|&name| name != "agent");
                (
                    name,
                    run[agent].started_at(),
                    run[agent].duration(),
                    outcome(agent),
                )
            }
            (_, execution) => {
                let mission = execution
                    .map(|span| &*run[span].preview)
                    .filter(|text| !text.is_empty() && given.is_none());
                let has_ended = self.footer.is_some()
                    || self.header.is_none()
                        && !tops.is_empty()
                        && tops.iter().all(|&agent| outcome(agent).is_some());
                let failed = tops.iter().any(|&agent| run[agent].failed());
                let by_agents = (failed && execution.is_none() || has_ended)
                    .then_some(Outcome::failed_if(failed));
                (
                    mission,
                    self.header.flatten(),
                    self.footer.flatten(),
                    execution.and_then(outcome).or(by_agents),
                )
            }
        };
        self.name = name.unwrap_or(given.unwrap_or(&self.file_name)).to_owned();
        let info = run.info();
        (info.start, info.length, info.outcome, info.has_turns) = (start, length, outcome, true);
    }

    /// Presets can share an agent's name. Their runs are told apart by label, else by file name.
    pub fn give_name(&self, run: &mut RunBuilder, is_shared: bool) {
        let mut marks = self
            .label
            .iter()
            .chain([&self.file_name])
            .filter(|mark| is_shared && **mark != self.name);
        let name = marks.next().map_or_else(
            || self.name.clone(),
            |mark| format!("{} · {mark}", self.name),
        );
        run.info().rename(Naming::Given, &name);
    }
}
