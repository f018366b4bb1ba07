//! Magpie: one line is one finished agent call, and runs are inferred from the calls.
//!
//! Magpie's source is not public, so this follows its documentation and is lenient.

mod detail;
mod event;
mod fit;
mod log;
mod log_entry;
mod pipeline;
mod request;
mod step;

use foldhash::HashMap;
pub use log::Log;
use pipeline::Pipelines;
use step::Step;

use crate::format::{Content, Fate, Reader, ReaderState, Source};
use crate::json::Object;
use crate::model::{Duration, FileId, Outcome, RunInfo, Runs, Span};
use crate::source::{Record, Refusal};

const FIRST_STEP: &str = "branch-slug";
const LAST_STEP: &str = "commit-message";
/// A step is silent until it ends, so a run is given this long for its next one.
const PATIENCE: Duration = Duration::from_seconds(30 * 60);

#[derive(Default)]
pub struct Magpie {
    pipelines: Pipelines,
    /// How often each file has had a step, so that a repeated line is a step of its own.
    repeats: HashMap<FileId, HashMap<u64, u32>>,
}

impl Reader for Magpie {
    const NAME: &'static str = "magpie";
    const ENDS_IN_NEWEST_RUNS: bool = true;
    type Decoded = Step;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        step::is_step(object)
    }

    fn decode(record: &Record<'_>) -> Result<Step, Refusal> {
        step::decode(record)
    }

    fn add(&mut self, mut step: Step, source: Source<'_>, _runs: &mut Runs) {
        let repeats = self
            .repeats
            .entry(source.origin.file)
            .or_default()
            .entry(step.hash)
            .or_default();
        step.hash = step.hash.wrapping_add(u64::from(*repeats) << 16);
        *repeats += 1;
        self.pipelines.add(step);
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        detail::describe(span, records)
    }
}

impl ReaderState for Magpie {
    fn flush(&mut self, runs: &mut Runs) {
        self.pipelines.flush(runs);
    }

    fn forget_run(&mut self, _id: &str) {}

    fn forget_file(&mut self, file: FileId, _fate: Fate) {
        self.repeats.remove(&file);
        self.pipelines.forget(file);
    }

    /// A run crosses from one day's file into the next, so reading again would soon take in the whole folder.
    fn mends_runs(&self) -> bool {
        true
    }
}

/// A run that began as a pipeline does is incomplete without its last step. Any other is whole as it is.
fn begin(info: &mut RunInfo, first_step: &str) {
    info.patience = PATIENCE;
    info.outcome_when_idle = (first_step != FIRST_STEP).then_some(Outcome::Ok);
}

fn outcome_after(last_step: &str, failed: bool) -> Option<Outcome> {
    (failed || last_step == LAST_STEP).then_some(Outcome::failed_if(failed))
}

fn task_in(prompt: &str) -> Option<TaskText<'_>> {
    let (_, rest) = prompt.split_once("Task:")?;
    let rest = rest.trim_start();
    Some(TaskText {
        text: rest.lines().next()?.trim_end(),
        ends_prompt: !rest.contains('\n'),
    })
}

/// The text after `Task:` in a prompt.
struct TaskText<'a> {
    text: &'a str,
    /// The prompt ends before the task's line does.
    ends_prompt: bool,
}
