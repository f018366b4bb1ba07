//! Goes through a run's rows for the findings that need no other run, and picks up from a checkpoint as it grows.

use std::sync::Arc;

use super::repeats::Repeats;
use crate::model::{Duration, Finding, Kind, Rule, Run, Span, SpanIndex, Time};
use crate::text;

const CHECKPOINT_ROWS: usize = 512;
const LARGE_OUTPUT: u32 = 100_000;
/// No shorter call is worth calling slow, however it compares.
const SHORTEST_SLOW: Duration = Duration::from_seconds(3);

pub struct Scan {
    pub run: Arc<Run>,
    /// The state before each stretch of rows, and last the state after all of them.
    checkpoints: Vec<State>,
    findings: Vec<Finding>,
    long_calls: Vec<SpanIndex>,
}

#[derive(Clone, Default)]
struct State {
    row: usize,
    /// The agents and steps that the row is in, innermost last. Each has its own order of calls.
    scopes: Vec<Scope>,
    last_failure: Option<(Time, SpanIndex)>,
    findings: usize,
    long_calls: usize,
}

#[derive(Clone, Default)]
struct Scope {
    span: Option<SpanIndex>,
    tools: Repeats,
    /// Model calls with no tool call between them.
    models: Repeats,
}

impl Scan {
    pub fn new(run: &Arc<Run>) -> Scan {
        let start = State {
            scopes: vec![Scope::default()],
            ..State::default()
        };
        let mut scan = Scan {
            run: Arc::clone(run),
            checkpoints: vec![start],
            findings: vec![],
            long_calls: vec![],
        };
        scan.resume(0);
        scan
    }

    pub fn update(&mut self, run: &Arc<Run>) {
        let Some(changed) = run.changed_since(&self.run) else {
            return *self = Scan::new(run);
        };
        let old = std::mem::replace(&mut self.run, Arc::clone(run));
        let row = |&span: &SpanIndex| {
            run.tree.row(span).min(if span.get() < old.len() {
                old.tree.row(span)
            } else {
                old.len()
            })
        };
        self.resume(changed.iter().map(row).min().unwrap_or(old.len()));
    }

    fn resume(&mut self, first_changed: usize) {
        let run = Arc::clone(&self.run);
        let kept = self.checkpoints.partition_point(|state| {
            state.row <= first_changed && state.row.is_multiple_of(CHECKPOINT_ROWS)
        });
        self.checkpoints.truncate(kept.max(1));
        let mut state = self.checkpoints[self.checkpoints.len() - 1].clone();
        self.findings.truncate(state.findings);
        self.long_calls.truncate(state.long_calls);
        for index in run.tree.from(state.row) {
            self.visit(&run, index, &mut state);
            (state.row, state.findings, state.long_calls) =
                (state.row + 1, self.findings.len(), self.long_calls.len());
            if state.row.is_multiple_of(CHECKPOINT_ROWS) && state.scopes.len() < 64
                || state.row == run.len()
            {
                self.checkpoints.push(state.clone());
            }
        }
    }

    fn visit(&mut self, run: &Run, index: SpanIndex, state: &mut State) {
        let (span, row) = (&run[index], state.row);
        while let Some(mut scope) = state
            .scopes
            .pop_if(|scope| scope.span.is_some_and(|span| run.tree.end(span) <= row))
        {
            scope.finish(run, &mut self.findings);
        }
        if span.is_inherited() {
            return;
        }
        if let Some(scope) = state.scopes.last_mut() {
            if span.kind == Kind::Tool {
                scope.models.finish(run, &mut self.findings);
                scope.tools.push(run, index, &mut self.findings);
            } else if span.kind == Kind::Llm {
                scope.models.push(run, index, &mut self.findings);
            }
        }
        if (span.kind == Kind::Agent || span.kind == Kind::Step && span.is_model_call())
            && run.tree.has_children(index)
        {
            state.scopes.push(Scope {
                span: Some(index),
                ..Scope::default()
            });
        }
        // A failure that says why is a better cause than a later one that does not.
        if span.is_fault()
            && (span.kind == Kind::Error || span.is_call() || !span.reason().is_empty())
        {
            state.last_failure = state.last_failure.max(Some((span.end, index)));
        }
        let mut report = |rule, message| {
            self.findings.push(Finding {
                rule,
                message,
                spans: vec![index],
            })
        };
        let repeats_parent = || {
            run.tree
                .parent(index)
                .is_some_and(|parent| run[parent].is_call() && run[parent].failed())
        };
        if let Some(rule) = span.remark.as_ref().and_then(|remark| remark.rule) {
            report(rule, span.reason().to_owned());
        } else if span.is_fault()
            && (span.is_call()
                || span.action.is_some()
                || span.kind == Kind::Error && !repeats_parent())
        {
            report(Rule::CallFailed, sentence(&failure(span)));
        }
        if span.kind == Kind::Tool && span.output_size >= LARGE_OUTPUT {
            report(
                Rule::LargeOutput,
                format!(
                    "{} returned {}.",
                    span.name,
                    text::size(span.output_size.into())
                ),
            );
        }
        if span.kind == Kind::Tool
            && !span.is_estimated()
            && span.working_time() >= Some(SHORTEST_SLOW)
        {
            self.long_calls.push(index);
        }
    }

    pub fn findings(&self) -> Vec<Finding> {
        let mut findings = self.findings.clone();
        let scopes = self
            .checkpoints
            .last()
            .map(|state| state.scopes.clone())
            .unwrap_or_default();
        scopes
            .into_iter()
            .for_each(|mut scope| scope.finish(&self.run, &mut findings));
        findings
    }

    pub fn long_calls(&self) -> &[SpanIndex] {
        &self.long_calls
    }

    pub fn last_failure(&self) -> Option<SpanIndex> {
        Some(self.checkpoints.last()?.last_failure?.1)
    }
}

impl Scope {
    fn finish(&mut self, run: &Run, findings: &mut Vec<Finding>) {
        self.tools.finish(run, findings);
        self.models.finish(run, findings);
    }
}

/// What failed and why.
pub fn failure(span: &Span) -> String {
    match (span.kind, span.reason()) {
        (Kind::Error, "") => span.label(),
        (Kind::Error, reason) => reason.to_owned(),
        (Kind::Event, reason) => format!("{} failed: {}", span.label(), text::line(reason, 160)),
        (_, "") => format!("{} failed", span.name),
        (_, reason) => format!("{} failed: {}", span.name, text::line(reason, 160)),
    }
}

pub fn sentence(text: &str) -> String {
    if text.ends_with(['.', '…', '!', '?']) {
        text.to_owned()
    } else {
        format!("{text}.")
    }
}
