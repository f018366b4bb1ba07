//! Infers which steps make one run.
//!
//! Steps are kept in order of ending, which is the order they are written in, and each is placed by looking only at
//! those before it. So an append places one step, an older file places the steps after it again, and the result does
//! not depend on the order in which files were read.

use compact_str::format_compact;
use foldhash::HashSet;

use super::fit::{Candidate, Fit};
use super::step::{Step, Task};
use super::{FIRST_STEP, PATIENCE, begin, outcome_after};
use crate::model::{Duration, FileId, Name, Naming, RunInfo, Runs, Span, SpanId, Time, Timing};
use crate::source::Origin;

/// Start and length come from different clocks, so one run's steps can seem to overlap a little.
const OVERLAP: Duration = Duration::from_micros(50_000);

/// How many earlier steps are considered, which bounds the work when a writer floods the file.
const LOOK_BACK: usize = 400;

#[derive(Default)]
pub struct Pipelines {
    steps: Vec<Placed>,
    arrived: Vec<Placed>,
    forgotten: HashSet<FileId>,
}

/// The hash of a run's first step.
type RunHash = u64;

struct Placed {
    order: Order,
    name: Name,
    has_failed: bool,
    origin: Origin,
    task: Option<Task>,
    /// The step before it in its run, and whether one comes after.
    previous: Option<usize>,
    is_followed: bool,
    /// `None` for a copy of a step in another file.
    run: Option<RunHash>,
    /// The fullest task text of its run so far.
    run_task: Option<Task>,
    spans: StepSpans,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Order {
    end: Time,
    start: Time,
    line: u32,
    hash: u64,
}

enum StepSpans {
    Loose(Vec<Span>),
    InRun {
        run: RunHash,
        first: usize,
        count: usize,
    },
}

impl Pipelines {
    pub fn add(&mut self, step: Step) {
        let own = &step.spans[0];
        let end = if own.timing == Timing::Untimed {
            own.start
        } else {
            own.end
        };
        self.arrived.push(Placed {
            order: Order {
                end,
                start: own.start,
                line: own.records.first().map_or(0, |record| record.line),
                hash: step.hash,
            },
            name: own.name,
            has_failed: own.failed(),
            origin: step.origin,
            task: step.task,
            previous: None,
            is_followed: false,
            run: None,
            run_task: None,
            spans: StepSpans::Loose(step.spans),
        });
    }

    pub fn forget(&mut self, file: FileId) {
        self.arrived.retain(|step| step.origin.file != file);
        self.forgotten.insert(file);
    }

    pub fn flush(&mut self, runs: &mut Runs) {
        let first_to_place = match self.arrived.iter().map(|step| step.order).min() {
            _ if !self.forgotten.is_empty() => 0,
            Some(earliest) => self.steps.partition_point(|step| step.order < earliest),
            None => self.steps.len(),
        };
        // Runs that lose a step are built anew.
        let mut stale = self.drop_forgotten();
        self.unlink_from(first_to_place);
        self.steps.append(&mut std::mem::take(&mut self.arrived));
        self.steps[first_to_place..].sort_by_key(|step| step.order);
        for at in first_to_place..self.steps.len() {
            self.place(at);
            let step = &self.steps[at];
            if let StepSpans::InRun { run, .. } = step.spans
                && step.run != Some(run)
            {
                stale.insert(run);
            }
        }

        if stale.is_empty() {
            self.build(first_to_place, runs);
        } else {
            self.take_apart(&stale, runs);
            self.build(0, runs);
        }
    }

    /// Returns the runs that the steps were in.
    fn drop_forgotten(&mut self) -> HashSet<RunHash> {
        let files = std::mem::take(&mut self.forgotten);
        if files.is_empty() {
            return HashSet::default();
        }
        let dropped = self
            .steps
            .extract_if(.., |step| files.contains(&step.origin.file));
        dropped.filter_map(|step| step.run).collect()
    }

    fn unlink_from(&mut self, first: usize) {
        for at in first..self.steps.len() {
            self.steps[at].is_followed = false;
            if let Some(previous) = self.steps[at].previous.filter(|&previous| previous < first) {
                self.steps[previous].is_followed = false;
            }
        }
    }

    fn place(&mut self, at: usize) {
        let (before, rest) = self.steps.split_at_mut(at);
        let step = &mut rest[0];
        let is_copy = before.last().is_some_and(|last| {
            last.order.hash == step.order.hash && last.order.end == step.order.end
        });
        if is_copy {
            step.previous = None;
            step.run = None;
            step.is_followed = true;
            return;
        }

        step.previous = step.best_predecessor(before);
        step.run = Some(step.order.hash);
        step.run_task.clone_from(&step.task);
        if let Some(previous) = step.previous.map(|previous| &mut before[previous]) {
            previous.is_followed = true;
            step.run = previous.run;
            let length = |task: &Option<Task>| task.as_ref().map(|task| task.text.len());
            if length(&previous.run_task) >= length(&step.task) {
                step.run_task.clone_from(&previous.run_task);
            }
        }
    }

    fn take_apart(&mut self, stale: &HashSet<RunHash>, runs: &mut Runs) {
        for step in &mut self.steps {
            if let StepSpans::InRun { run, first, count } = step.spans
                && stale.contains(&run)
                && let Some(builder) = runs.get(&id(run))
            {
                let spans = builder
                    .indices_from(first)
                    .take(count)
                    .map(|span| builder[span].clone());
                step.spans = StepSpans::Loose(spans.collect());
            }
        }
        for &run in stale {
            runs.remove(&id(run));
        }
    }

    /// Moves loose spans into their runs, and names and judges each run that has changed.
    fn build(&mut self, first: usize, runs: &mut Runs) {
        let mut changed = HashSet::default();
        for step in &mut self.steps[first..] {
            let Some(run) = step.run else { continue };
            if step.move_into(run, runs) {
                changed.insert(run);
            }
            if !step.is_followed && changed.contains(&run) {
                step.conclude(runs.open(&id(run)).info());
            }
        }
    }
}

impl Placed {
    /// Among equal fits, the latest.
    fn best_predecessor(&self, before: &[Placed]) -> Option<usize> {
        if self.name.as_str() == FIRST_STEP {
            return None;
        }
        let own = Candidate {
            name: self.name.as_str(),
            task: self.task.as_ref(),
            has_failed: self.has_failed,
        };
        let ended =
            before.partition_point(|earlier| earlier.order.end <= self.order.start + OVERLAP);
        let mut best = None;
        let mut best_fit = None;
        for (index, earlier) in before[..ended].iter().enumerate().rev().take(LOOK_BACK) {
            if self.order.start - earlier.order.end >= PATIENCE || best_fit == Some(Fit::BEST) {
                break;
            }
            if earlier.is_followed {
                continue;
            }
            let run_so_far = Candidate {
                name: earlier.name.as_str(),
                task: earlier.run_task.as_ref(),
                has_failed: earlier.has_failed,
            };
            let fit = Fit::of(&run_so_far, &own);
            if fit > best_fit {
                best_fit = fit;
                best = Some(index);
            }
        }
        best
    }

    /// False if its spans are in the run already.
    fn move_into(&mut self, run: RunHash, runs: &mut Runs) -> bool {
        let StepSpans::Loose(spans) = &mut self.spans else {
            return false;
        };
        let spans = std::mem::take(spans);
        let builder = runs.open_from(&id(run), self.origin.file, self.origin.arrived);
        self.spans = StepSpans::InRun {
            run,
            first: builder.len(),
            count: spans.len(),
        };
        let mut spans = spans.into_iter();
        let Some(mut step) = spans.next() else {
            return true;
        };

        if self.previous.is_none() {
            let name = self.name.as_str();
            let has_slug = name == FIRST_STEP && !step.preview.is_empty();
            builder.info().rename(
                Naming::Fallback,
                if has_slug { &step.preview } else { name },
            );
            begin(builder.info(), name);
        }
        let step_id = id(self.order.hash);
        step.id = SpanId::new(&step_id);
        let parent = builder.add(step, None);
        for (number, mut child) in (1..).zip(spans) {
            child.id = SpanId::new(format_compact!("{step_id}.{number}"));
            builder.add(child, Some(parent));
        }
        true
    }

    /// A run's last step decides its status and its name.
    fn conclude(&self, info: &mut RunInfo) {
        info.outcome = outcome_after(self.name.as_str(), self.has_failed);
        if let Some(task) = &self.run_task {
            let cut_mark = if task.is_cut { "…" } else { "" };
            info.rename(Naming::Derived, &format!("{}{cut_mark}", task.text));
        }
    }
}

/// The id of a step, and of the run that it opens.
fn id(hash: u64) -> String {
    format!("{:012x}", hash >> 16)
}
