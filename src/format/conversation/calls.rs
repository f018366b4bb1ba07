//! Pairs a thread's tool calls with what is later said of them.

use foldhash::{HashMap, HashSet};

use super::item::{Completion, Failure, Subcommand};
use super::thread::SpanIds;
use crate::model::{Duration, Kind, Name, RunBuilder, Span, SpanId, SpanIndex, Status, Timing};

#[derive(Default)]
pub struct Calls {
    /// The calls that have no result yet, by the producer's id, which need not be unique in the run.
    awaited: HashMap<SpanId, SpanIndex>,
    latest: Option<SpanIndex>,
    /// Commands whose exit a later call reports.
    still_running: HashSet<SpanIndex>,
}

impl Calls {
    pub fn add(
        &mut self,
        mut call: Span,
        expects_result: bool,
        response: SpanIndex,
        run: &mut RunBuilder,
    ) {
        let id = call.id.clone();
        if expects_result {
            call.open();
        }
        let index = run.add(call, Some(response));
        if expects_result {
            self.awaited.insert(id, index);
        }
        self.latest = Some(index);
    }

    /// A result whose call is not recorded is shown by itself, under `container`.
    pub fn complete(
        &mut self,
        mut result: Span,
        completion: &Completion,
        container: Option<SpanIndex>,
        run: &mut RunBuilder,
    ) {
        let index = match (self.awaited.remove(&result.id), self.find(&result.id, run)) {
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
        if completion.still_runs {
            self.still_running.insert(index);
        }

        let call = run.edit(index);
        set_end(call, &result, completion.length);
        call.records.extend_from_slice(&result.records);
        call.set_output(result.output, result.output_size as usize);
        if let Some(failure) = &completion.failure {
            failure.mark(call);
        } else if completion.is_refusal_by.contains(&call.name.as_str()) {
            call.fail(&result.preview);
        } else if !call.failed() {
            call.status = Status::Ok;
        }
    }

    /// A verdict may come before or after the result, and the result's own words for a failure are the better ones.
    pub fn fail(&mut self, verdict: &Span, failure: &Failure, run: &mut RunBuilder) {
        let Some(index) = self.find(&verdict.id, run) else {
            return;
        };
        if !run[index].failed() && !self.still_running.contains(&index) {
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

    fn find(&self, id: &SpanId, run: &RunBuilder) -> Option<SpanIndex> {
        let awaited = self.awaited.get(id).copied();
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
