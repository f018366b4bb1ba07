//! The schema's review rules, and the run's name and status, which follow from the same few events.

use crate::model::{
    Finding, Naming, Outcome, Rule, RunBuilder, RunFinding, SpanId, SpanIndex, Time,
};

const MOST_EVIDENCE: usize = 16;

#[derive(Default)]
pub struct Review {
    starts: Vec<Mark>,
    finishes: Vec<Mark>,
    first_policy: Option<Mark>,
    first_tool: Option<Mark>,
}

/// An event. Marks sort as they happened.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Mark {
    time: Time,
    line: u32,
    id: SpanId,
    span: SpanIndex,
    has_failed: bool,
}

impl Review {
    pub fn note(&mut self, event_type: &str, time: Time, index: SpanIndex, run: &RunBuilder) {
        let span = &run[index];
        let line = span.records.first().map_or(0, |record| record.line);
        let mark = Mark {
            time,
            line,
            id: span.id.clone(),
            span: index,
            has_failed: span.failed(),
        };
        match event_type {
            "policy_check" => keep_earliest(&mut self.first_policy, mark),
            "tool_call" => keep_earliest(&mut self.first_tool, mark),
            "agent_finish" => self.finishes.push(mark),
            "agent_start" => self.starts.push(mark),
            _ => {}
        }
    }

    pub fn conclude(&mut self, run: &mut RunBuilder) {
        self.starts.sort();
        self.finishes.sort();
        let goal = self
            .starts
            .first()
            .map(|start| run[start.span].preview.clone())
            .unwrap_or_default();
        let last_finish = self
            .finishes
            .last()
            .filter(|&finish| Some(finish) > self.starts.last());

        let info = run.info();
        info.rename(Naming::Given, &goal);
        info.outcome = last_finish.map(|finish| Outcome::failed_if(finish.has_failed));
        info.findings = [
            self.check_starts(),
            self.check_finishes(),
            self.check_tools(),
        ]
        .into_iter()
        .flatten()
        .collect();
    }

    fn check_starts(&self) -> Option<RunFinding> {
        match self.starts.len() {
            0 => Some(finding("one-start", "has no agent_start event", &[])),
            1 => None,
            count => {
                let fault = format!("has {count} agent_start events, so its id was reused");
                Some(finding("one-start", &fault, &self.starts[1..]))
            }
        }
    }

    fn check_finishes(&self) -> Option<RunFinding> {
        match self.finishes.len() {
            0 => Some(finding("one-finish", "has no agent_finish event", &[])),
            1 => None,
            count => Some(finding(
                "one-finish",
                &format!("has {count} agent_finish events"),
                &self.finishes[1..],
            )),
        }
    }

    fn check_tools(&self) -> Option<RunFinding> {
        let Some(tool) = &self.first_tool else {
            return Some(finding(
                "has-tool-call",
                "has no tool_call event to show what it inspected",
                &[],
            ));
        };
        let is_unchecked = self
            .first_policy
            .as_ref()
            .is_none_or(|policy| policy > tool);
        is_unchecked.then(|| {
            finding(
                "policy-before-tools",
                "called a tool before any policy_check",
                std::slice::from_ref(tool),
            )
        })
    }
}

fn keep_earliest(first: &mut Option<Mark>, mark: Mark) {
    if first.as_ref().is_none_or(|first| mark < *first) {
        *first = Some(mark);
    }
}

/// Without evidence it is about something missing, which may still come while the run goes on.
fn finding(rule: &'static str, fault: &str, evidence: &[Mark]) -> RunFinding {
    let spans = evidence
        .iter()
        .take(MOST_EVIDENCE)
        .map(|mark| mark.span)
        .collect();
    RunFinding {
        finding: Finding {
            rule: Rule::Named(rule),
            message: format!("The run {fault}."),
            spans,
        },
        needs_end: evidence.is_empty(),
    }
}

pub const RULES: [&str; 4] = [
    "one-start",
    "one-finish",
    "has-tool-call",
    "policy-before-tools",
];
