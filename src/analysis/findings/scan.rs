//! Goes through a run's rows for its findings, and picks up from a checkpoint as the run grows.

use std::ops::Range;
use std::sync::Arc;

use super::loops::Loops;
use super::notes::Notes;
use super::recovery::{Recovery, Standings};
use super::repeats::Repeats;
use super::usual::{UsualLengths, measured_length};
use super::wording::{failure, hidden_failure, sentence, subject};
use crate::model::{Duration, Finding, Kind, Rule, Run, Severity, Span, SpanIndex, Time};
use crate::text;

const STRETCH_ROWS: usize = 512;
/// A checkpoint copies every open scope, so none is made deeper than this.
const MOST_SCOPES_AT_CHECKPOINT: usize = 64;
const LARGE_OUTPUT: u32 = 100_000;
/// No shorter call is worth calling slow, however it compares.
const SHORTEST_SLOW: Duration = Duration::from_seconds(3);

/// People who talk to an agent expect its builds and tests to take a while.
const SHORTEST_SLOW_IN_CONVERSATION: Duration = Duration::from_seconds(60);

pub struct Scan {
    recovery: Recovery,
    run: Arc<Run>,
    /// The state after each stretch but the last.
    checkpoints: Vec<Walk>,
    /// The last one also holds what was still going on at the run's last row.
    stretches: Vec<Arc<Stretch>>,
    last_failure: Option<Failure>,
}

/// The findings that some neighbouring rows gave. Reports share it.
#[derive(Debug, Default)]
pub struct Stretch {
    pub findings: Vec<Finding>,
    /// All their spans are within these rows.
    pub rows: Range<usize>,
    /// Of those that no later success can resolve. Notes do not count.
    pub worst: Option<Severity>,
    has_long_calls: bool,
}

/// All that the rows so far mean for those to come.
#[derive(Clone, Default)]
struct Walk {
    row: usize,
    /// The calls that are in no agent or step.
    top: Calls,
    /// The agents and steps that the row is in, innermost last. Each has its own order of calls.
    scopes: Vec<Scope>,
    loops: Loops,
    last_failure: Option<Failure>,
}

#[derive(Clone)]
struct Scope {
    span: SpanIndex,
    calls: Calls,
}

#[derive(Clone, Default)]
struct Calls {
    tools: Repeats,
    /// Model calls with no tool call between them.
    models: Repeats,
    notes: Notes,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Failure {
    end: Time,
    span: SpanIndex,
}

impl Scan {
    pub fn new(run: &Arc<Run>, usual: &UsualLengths) -> Scan {
        let mut scan = Scan {
            recovery: Recovery::of(run),
            run: Arc::clone(run),
            checkpoints: Vec::new(),
            stretches: Vec::new(),
            last_failure: None,
        };
        scan.resume(0, usual);
        scan
    }

    pub fn update(&mut self, run: &Arc<Run>, usual: &UsualLengths) {
        let old = std::mem::replace(&mut self.run, Arc::clone(run));
        let changed = run.changed_since(&old);
        self.recovery.update(&old, run, changed.as_deref());
        self.resume(
            changed.map_or(0, |changed| first_changed_row(&old, run, &changed)),
            usual,
        );
    }

    pub fn run(&self) -> &Arc<Run> {
        &self.run
    }

    pub fn stretches(&self) -> &[Arc<Stretch>] {
        &self.stretches
    }

    pub fn standings(&self) -> &Standings {
        &self.recovery.standings
    }

    pub fn has_long_calls(&self) -> bool {
        self.stretches.iter().any(|stretch| stretch.has_long_calls)
    }

    pub fn last_failure(&self) -> Option<SpanIndex> {
        self.last_failure.map(|failure| failure.span)
    }

    fn resume(&mut self, first_changed: usize, usual: &UsualLengths) {
        let run = &*self.run;

        let kept = self
            .checkpoints
            .partition_point(|walk| walk.row <= first_changed);
        self.checkpoints.truncate(kept);
        self.stretches.truncate(kept);
        let mut walk = self.checkpoints.last().cloned().unwrap_or_default();
        let mut stretch = Stretch::default();
        for span in run.tree.from(walk.row) {
            walk.visit(run, span, &mut stretch.findings);
            stretch.time_call(run, span, usual);
            if walk.row.is_multiple_of(STRETCH_ROWS)
                && walk.scopes.len() < MOST_SCOPES_AT_CHECKPOINT
            {
                self.stretches.push(std::mem::take(&mut stretch).seal(run));
                self.checkpoints.push(walk.clone());
            }
        }
        self.last_failure = walk.last_failure;
        walk.finish(run, &mut stretch.findings);
        self.stretches.push(stretch.seal(run));
    }
}

fn first_changed_row(old: &Run, new: &Run, changed: &[SpanIndex]) -> usize {
    let mut first = old.len();
    for &span in changed {
        let row = new.tree.row(span);
        if span.get() >= old.len() {
            first = first.min(row);
        } else if row != old.tree.row(span) || !has_only_grown(&old[span], &new[span]) {
            first = first.min(row).min(old.tree.row(span));
        }
    }
    first
}

/// A turn's end moves with each span that is added to it, and no finding depends on that.
fn has_only_grown(old: &Span, new: &Span) -> bool {
    !new.is_call()
        && !new.failed()
        && old.kind == new.kind
        && old.status == new.status
        && old.traits == new.traits
        && old.remark == new.remark
}

impl Stretch {
    fn time_call(&mut self, run: &Run, call: SpanIndex, usual: &UsualLengths) {
        let span = &run[call];
        let Some(length) = measured_length(span) else {
            return;
        };
        if length < SHORTEST_SLOW || span.is_inherited() {
            return;
        }
        // In a conversation, a call's length may be all a wait for permission, unless its running time is recorded.
        let has_running_time = span
            .remark
            .as_ref()
            .is_some_and(|remark| remark.ran_for.is_some());
        if span.is_waiting()
            || run.info.is_attended && (!has_running_time || length < SHORTEST_SLOW_IN_CONVERSATION)
        {
            return;
        }
        self.has_long_calls = true;
        if let Some(usual) = usual.of_tool(span.name)
            && length >= usual.slow_from
        {
            let message = format!(
                "{} took {length}, where the median of {} is {}.",
                subject(run, call),
                span.name,
                usual.median
            );
            self.findings
                .push(Finding::at(call, Rule::SlowCall, message));
        }
    }

    pub fn seal(mut self, run: &Run) -> Arc<Stretch> {
        let rows = || {
            self.findings
                .iter()
                .flat_map(|finding| &finding.spans)
                .map(|&span| run.tree.row(span))
        };
        self.rows = rows().min().unwrap_or(0)..rows().max().map_or(0, |last| last + 1);
        let lasting = self
            .findings
            .iter()
            .filter(|finding| failure_behind(run, finding).is_none());
        self.worst = lasting
            .map(|finding| finding.rule.severity())
            .max()
            .filter(|&worst| worst > Severity::Note);
        Arc::new(self)
    }

    pub fn of(findings: Vec<Finding>) -> Stretch {
        Stretch {
            findings,
            ..Stretch::default()
        }
    }
}

impl Walk {
    fn visit(&mut self, run: &Run, index: SpanIndex, findings: &mut Vec<Finding>) {
        let mut repeated = Vec::new();
        while let Some(mut left) = self
            .scopes
            .pop_if(|scope| run.tree.end(scope.span) <= self.row)
        {
            left.calls.finish(run, &mut repeated);
        }
        self.row += 1;
        let span = &run[index];
        if !span.is_inherited() {
            let calls = self
                .scopes
                .last_mut()
                .map_or(&mut self.top, |scope| &mut scope.calls);
            calls.push(run, index, &mut repeated);
        }
        self.loops.take_repeats(run, repeated, findings);
        if span.is_inherited() {
            return;
        }

        if span.kind == Kind::Agent || span.kind == Kind::Step && span.is_model_call() {
            self.scopes.push(Scope {
                span: index,
                calls: Calls::default(),
            });
        }
        // A failure that says why is a better cause than a later one that does not.
        if span.is_fault()
            && (span.kind == Kind::Error || span.is_call() || !span.reason().is_empty())
        {
            self.last_failure = self.last_failure.max(Some(Failure {
                end: span.end,
                span: index,
            }));
        }
        self.judge(run, index, findings);
    }

    /// Adds the findings that a span gives by itself.
    fn judge(&mut self, run: &Run, index: SpanIndex, findings: &mut Vec<Finding>) {
        let span = &run[index];
        match span.remark.as_ref().and_then(|remark| remark.rule) {
            Some(Rule::Loop) if !span.is_call() => self.loops.take_warning(run, index, findings),
            Some(rule) if rule.severity() == Severity::Note => {}
            Some(rule) => findings.push(Finding::at(index, rule, span.reason().to_owned())),
            None if is_failure(run, index) => findings.push(failure_finding(run, index)),
            None => {}
        }
        if span.kind == Kind::Tool && span.output_size >= LARGE_OUTPUT {
            let message = format!(
                "{} returned {}.",
                subject(run, index),
                text::size(span.output_size.into())
            );
            findings.push(Finding::at(index, Rule::LargeOutput, message));
        }
    }

    /// Adds what is still going on.
    fn finish(mut self, run: &Run, findings: &mut Vec<Finding>) {
        let mut repeated = Vec::new();
        self.top.finish(run, &mut repeated);
        for scope in &mut self.scopes {
            scope.calls.finish(run, &mut repeated);
        }
        self.loops.take_repeats(run, repeated, findings);
        self.loops.finish(run, findings);
    }
}

impl Calls {
    fn push(&mut self, run: &Run, index: SpanIndex, findings: &mut Vec<Finding>) {
        self.notes.push(run, index, findings);
        match run[index].kind {
            Kind::Tool => {
                self.models.finish(run, findings);
                self.tools.push(run, index, findings);
            }
            Kind::Llm => self.models.push(run, index, findings),
            _ => {}
        }
    }

    fn finish(&mut self, run: &Run, findings: &mut Vec<Finding>) {
        self.tools.finish(run, findings);
        self.notes.finish(run, findings);
        self.models.finish(run, findings);
    }
}

/// Whether a span has gone wrong by itself. An error that is recorded under a failed call is that call's failure.
pub fn is_failure(run: &Run, index: SpanIndex) -> bool {
    let span = &run[index];
    let repeats_parent = || {
        run.tree
            .parent(index)
            .is_some_and(|parent| run[parent].is_call() && run[parent].failed())
    };
    span.went_wrong()
        && span.rule().is_none()
        && (span.is_call()
            || span.action.is_some()
            || span.kind == Kind::Error && !repeats_parent())
}

/// It is shown at the command, also where a later poll has brought the news.
fn failure_finding(run: &Run, index: SpanIndex) -> Finding {
    let spans = run[index].sequel_of().into_iter().chain([index]).collect();
    if run[index].failed() {
        Finding::new(Rule::CallFailed, sentence(&failure(run, index)), spans)
    } else {
        Finding::new(
            Rule::HiddenFailure,
            sentence(&hidden_failure(run, index)),
            spans,
        )
    }
}

/// The failure whose recovery would resolve a finding.
pub fn failure_behind(run: &Run, finding: &Finding) -> Option<SpanIndex> {
    let can_recover = matches!(
        finding.rule,
        Rule::CallFailed | Rule::HiddenFailure | Rule::RetryStorm | Rule::Loop
    );
    finding
        .spans
        .last()
        .copied()
        .filter(|&last| can_recover && is_failure(run, last))
}
