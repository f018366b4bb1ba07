//! Pairs a thread's tool calls with what is later said of them.

use super::awaited::Awaited;
use super::failure::{Failure, FailureKind};
use super::item::{Completion, Subcommand};
use super::jobs::{self, Jobs};
use super::thread::SpanIds;
use crate::model::{
    Action, Digest, Duration, FileFate, Kind, Name, RunBuilder, Span, SpanId, SpanIndex, Status,
    Time, Timing, Traits,
};

/// A shorter delay may be the client's own.
const SHORTEST_WAIT: Duration = Duration::from_seconds(5);

#[derive(Default)]
pub struct Calls {
    /// The calls that have no result yet, by the producer's id, which need not be unique in the run.
    awaited: Awaited,
    latest: Option<SpanIndex>,
    last_completed: Option<SpanIndex>,
    /// When the last result came. No call has waited for a person while an earlier one was at work.
    last_result: Time,
    jobs: Jobs,
    /// No call needs approval, so only a question waits for a person.
    pub is_unattended: bool,
    has_person: bool,
}

impl Calls {
    pub fn new(has_person: bool) -> Calls {
        Calls {
            has_person,
            is_unattended: !has_person,
            ..Calls::default()
        }
    }

    pub fn add(
        &mut self,
        mut call: Span,
        job: Digest,
        expects_result: bool,
        parent: Option<SpanIndex>,
        run: &mut RunBuilder,
    ) {
        let id = call.id.clone();
        if expects_result {
            call.open();
        }
        let index = run.add(call, parent);
        if expects_result {
            let turn = run
                .ancestors(index)
                .take(2)
                .find(|&above| run[above].kind == Kind::Turn);
            self.awaited.add(id, index, turn);
        }
        self.latest = Some(index);
        self.jobs.link(job, index, run);
    }

    /// Puts a later state of an awaited call in the earlier one's place. Gives the call back if it is a new one.
    pub fn restate(&self, mut call: Span, run: &mut RunBuilder) -> Option<Span> {
        let Some(known) = self.awaited.get(&call.id) else {
            return Some(call);
        };
        call.id = run[known].id.clone();
        call.open();
        run.replace(known, call, run.parent(known));
        None
    }

    pub fn give_up_on_results(&mut self, run: &mut RunBuilder) {
        for call in std::mem::take(&mut self.awaited).into_calls() {
            let call = run.edit(call);
            call.status = Status::Ok;
            call.traits |= Traits::NO_RESULT;
            if call.timing == Timing::Exact {
                call.timing = Timing::Instant;
            }
        }
    }

    /// Whether the latest call is a question that has no answer yet.
    pub fn is_asking(&self, run: &RunBuilder) -> bool {
        self.latest.map(|call| &run[call]).is_some_and(|call| {
            let is_all_wait = call
                .remark
                .as_ref()
                .is_some_and(|remark| remark.ran_for == Some(Duration::ZERO));
            call.status == Status::Open && (call.action == Some(Action::Ask) || is_all_wait)
        })
    }

    /// A result whose call is not recorded is shown by itself, under `container`.
    pub fn complete(
        &mut self,
        mut result: Span,
        completion: &Completion,
        container: Option<SpanIndex>,
        run: &mut RunBuilder,
    ) {
        let index = match (self.awaited.take(&result.id), self.find(&result.id, run)) {
            (Some(awaited), _) => awaited,
            (None, Some(known)) if run[known].status == Status::Open => known,
            (None, Some(_)) => return,
            (None, None) => {
                result.name = Name::new("tool_result");
                if let Some(failure) = &completion.failure {
                    failure.mark(&mut result);
                }
                run.add(result, container);
                return;
            }
        };
        let sign = jobs::sign_so_far(index, completion, run);
        let call = run.edit(index);
        set_end(call, &result, completion.length);
        call.add_records_of(&result);
        call.set_output(result.output, result.output_size as usize);
        set_status(call, &result, completion, sign);
        self.last_completed = Some(index);
        self.jobs.note_start(completion.job, index, run);
        self.note_wait(index, completion, run);
    }

    /// What is left of a call's length beside the time that it is known to have run.
    fn note_wait(&mut self, index: SpanIndex, completion: &Completion, run: &mut RunBuilder) {
        let call = &run[index];
        let response_end = run
            .parent(index)
            .map_or(call.start, |response| run[response].end);
        let start = call.start.max(response_end).max(self.last_result);
        self.last_result = self.last_result.max(call.end);
        let is_declined = completion
            .failure
            .as_ref()
            .is_some_and(|failure| failure.kind == FailureKind::Declined);
        let needs_person =
            self.has_person && (matches!(call.action, None | Some(Action::Ask)) || is_declined);
        if self.is_unattended && !needs_person {
            let length = call.end - start;
            if length >= SHORTEST_WAIT {
                run.edit(index).remark_mut().ran_for = Some(length);
            }
            return;
        }
        let is_instant = matches!(
            call.action,
            Some(Action::Read | Action::Edit | Action::Plan | Action::Ask)
        ) || is_declined;
        let recorded = call.remark.as_ref().and_then(|remark| remark.ran_for);
        let Some(ran_for) = recorded.or(is_instant.then_some(Duration::ZERO)) else {
            return;
        };
        let end = call.end - ran_for;
        if call.timing == Timing::Exact
            && end - start >= SHORTEST_WAIT
            && !call.traits.contains(Traits::WAITS)
        {
            run.edit(index).remark_mut().wait = Some(start..end);
        }
    }

    /// `figures` has the lines that the edit is recorded to have changed.
    pub fn correct_edit(&self, figures: &Span, is_new_file: bool, run: &mut RunBuilder) {
        if let Some(call) = self.find_latest(&figures.id, run)
            && let ([_], [recorded]) = (run[call].changes(), figures.changes())
        {
            let change = &mut run.edit(call).remark_mut().changes[0];
            if is_new_file {
                change.fate = FileFate::Added;
                change.lines.removed = Some(0);
            } else {
                change.fate = FileFate::Modified;
                change.lines = recorded.lines;
            }
        }
    }

    pub fn end_job(&self, job: Digest, notice: SpanIndex, run: &mut RunBuilder) {
        if run[notice].sequel_of().is_none() {
            self.jobs.link(job, notice, run);
        }
    }

    /// A verdict may come before or after the result, and the result's own words for a failure are the better ones.
    pub fn fail(&mut self, verdict: &Span, failure: &Failure, run: &mut RunBuilder) {
        let Some(index) = self.find(&verdict.id, run) else {
            return;
        };
        if run[index].failed() && failure.kind == FailureKind::Declined {
            run.edit(index).traits |= Traits::DECLINED;
        } else if !run[index].failed() && !run[index].traits.contains(Traits::STILL_RUNS) {
            failure.mark(run.edit(index));
        }
    }

    pub fn note_running_time(&mut self, call: &SpanId, length: Duration, run: &mut RunBuilder) {
        if let Some(index) = self.find(call, run) {
            let remark = run.edit(index).remark_mut();
            remark.ran_for = remark.ran_for.max(Some(length));
        }
    }

    pub fn add_subcommand(
        &mut self,
        mut span: Span,
        command: &Subcommand,
        container: Option<SpanIndex>,
        ids: &mut SpanIds,
        run: &mut RunBuilder,
    ) {
        if self.find(&span.id, run).is_some() {
            // The call was this very command, and has a row already.
            if let Some(failure) = &command.failure {
                self.fail(&span, failure, run);
            }
            return;
        }
        span.id = ids.next();
        if let Some((start, end)) = command.start.zip(command.end) {
            span.set_times(start, end, Timing::Exact);
        }
        if let Some(failure) = &command.failure {
            failure.mark(&mut span);
        }
        let running_call = self.latest.filter(|&call| run[call].status == Status::Open);
        run.add(span, running_call.or(container));
    }

    /// An id may be reused, and what follows a result is about the call that has just had it.
    fn find_latest(&self, id: &SpanId, run: &RunBuilder) -> Option<SpanIndex> {
        self.last_completed
            .filter(|&call| run[call].id.stems_from(id))
            .or_else(|| self.find(id, run))
    }

    fn find(&self, id: &SpanId, run: &RunBuilder) -> Option<SpanIndex> {
        let awaited = self.awaited.get(id);
        awaited.or_else(|| run.find(id).filter(|&span| run[span].kind == Kind::Tool))
    }
}

fn set_end(call: &mut Span, result: &Span, length: Option<Duration>) {
    let start = call.start;
    match (call.started_at().and(result.started_at()), length) {
        (None, length) => call.set_times(start, start + length.unwrap_or_default(), call.timing),
        // Some producers write a call and its result at once, when both are over.
        (Some(end), Some(length)) if end == start => {
            call.set_times(end - length, end, Timing::Exact);
        }
        (Some(end), None) if end == start => call.timing = Timing::Instant,
        (Some(end), _) => call.set_times(start, end, Timing::Exact),
    }
}

fn set_status(call: &mut Span, result: &Span, completion: &Completion, sign: Option<String>) {
    if let Some(length) = completion.length {
        call.remark_mut().ran_for = Some(length);
    }
    if let Some(failure) = &completion.failure {
        failure.mark(call);
        if let Some(sign) = sign.filter(|_| jobs::is_silent(completion)) {
            call.fail(&sign);
        }
    } else if completion.is_refusal_by.contains(&call.name.as_str()) {
        call.fail(&result.preview);
    } else if !call.failed() {
        call.status = Status::Ok;
        if completion.lacks_status && call.judges_code() {
            call.traits |= Traits::MASKS_STATUS;
        }
        if completion.still_runs {
            call.traits |= Traits::STILL_RUNS;
            call.remark_mut().reason = sign.unwrap_or_default();
        } else if call.traits.contains(Traits::MASKS_STATUS) {
            call.hide_failure(sign);
        }
    }
}
