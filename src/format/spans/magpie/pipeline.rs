//! Infers which steps make one run.
//!
//! Steps are kept in order of ending, which is the order they are written in, and each is placed by looking only at
//! those before it. So an append places one step, an older file places the steps after it again, and the result does
//! not depend on the order in which files were read.

use std::sync::Arc;

use compact_str::format_compact;
use foldhash::HashSet;

use super::step::{Step, Task};
use super::{FIRST_STEP, LAST_STEP, PATIENCE, begin, outcome_after};
use crate::model::{Duration, FileId, Name, Naming, Runs, Span, SpanId, Time, Timing};
use crate::source::Origin;

/// Start and length come from different clocks, so one run's steps can seem to overlap a little.
const OVERLAP: Duration = Duration::from_micros(50_000);
/// How many earlier steps are considered, which bounds the work when a writer floods the file.
const LOOK_BACK: usize = 400;
const BEST_FIT: u8 = 7;

#[derive(Default)]
pub struct Pipelines {
    steps: Vec<Placed>,
    arrived: Vec<Placed>,
    forgotten: HashSet<FileId>,
}

struct Placed {
    name: Name,
    start: Time,
    end: Time,
    line: u32,
    hash: u64,
    failed: bool,
    origin: Origin,
    task: Option<Task>,
    /// The step before it in its run, and whether one comes after.
    previous: Option<usize>,
    followed: bool,
    /// The hash of its run's first step. `None` for a copy of a step in another file.
    run: Option<u64>,
    /// The fullest task text of its run so far.
    run_task: Option<Task>,
    spans: Spans,
}

enum Spans {
    Loose(Vec<Span>),
    InRun {
        run: u64,
        first: usize,
        count: usize,
    },
}

impl Placed {
    fn order(&self) -> (Time, Time, u32, u64) {
        (self.end, self.start, self.line, self.hash)
    }
}

impl Pipelines {
    pub fn add(
        &mut self,
        Step {
            hash,
            origin,
            task,
            spans,
        }: Step,
    ) {
        let own = &spans[0];
        self.arrived.push(Placed {
            name: own.name,
            start: own.start,
            end: if own.timing == Timing::Untimed {
                own.start
            } else {
                own.end
            },
            line: own.records[0].line,
            failed: own.failed(),
            hash,
            origin,
            task,
            previous: None,
            followed: false,
            run: None,
            run_task: None,
            spans: Spans::Loose(spans),
        });
    }

    pub fn forget(&mut self, file: FileId) {
        self.arrived.retain(|step| step.origin.file != file);
        self.forgotten.insert(file);
    }

    pub fn flush(&mut self, runs: &mut Runs) {
        let earliest = self.arrived.iter().map(Placed::order).min();
        let mut from = self
            .steps
            .partition_point(|step| earliest.is_none_or(|earliest| step.order() < earliest));
        // Runs that lose a step are built anew.
        let mut stale = HashSet::default();
        if !self.forgotten.is_empty() {
            let forgotten = std::mem::take(&mut self.forgotten);
            stale.extend(
                self.steps
                    .extract_if(.., |step| forgotten.contains(&step.origin.file))
                    .filter_map(|s| s.run),
            );
            from = 0;
        }
        for at in from..self.steps.len() {
            self.steps[at].followed = false;
            if let Some(previous) = self.steps[at].previous.filter(|&previous| previous < from) {
                self.steps[previous].followed = false;
            }
        }
        self.steps.append(&mut std::mem::take(&mut self.arrived));
        self.steps[from..].sort_by_key(Placed::order);
        for at in from..self.steps.len() {
            self.infer(at);
            if let Spans::InRun { run, .. } = self.steps[at].spans {
                stale.extend(Some(run).filter(|&run| self.steps[at].run != Some(run)));
            }
        }
        if !stale.is_empty() {
            self.take_apart(&stale, runs);
            from = 0;
        }
        self.build(from, runs);
    }

    fn infer(&mut self, at: usize) {
        let (before, rest) = self.steps.split_at_mut(at);
        let step = &mut rest[0];
        if before
            .last()
            .is_some_and(|last| (last.hash, last.end) == (step.hash, step.end))
        {
            (step.previous, step.run, step.followed) = (None, None, true);
            return;
        }
        let mut best: Option<(u8, usize)> = None;
        if step.name.as_str() != FIRST_STEP {
            let ended = before.partition_point(|earlier| earlier.end <= step.start + OVERLAP);
            let recent = before[..ended].iter().enumerate().rev().take(LOOK_BACK);
            for (index, earlier) in
                recent.take_while(|(_, earlier)| step.start - earlier.end < PATIENCE)
            {
                best = best.max(fit(earlier, step).map(|fit| (fit, index)));
                if best.is_some_and(|best| best.0 == BEST_FIT) {
                    break;
                }
            }
        }
        step.previous = best.map(|best| best.1);
        (step.run, step.run_task) = (Some(step.hash), step.task.clone());
        if let Some(previous) = step.previous.map(|previous| &mut before[previous]) {
            (previous.followed, step.run) = (true, previous.run);
            let length = |task: &Option<Task>| task.as_ref().map(|task| task.text.len());
            if length(&previous.run_task) >= length(&step.task) {
                step.run_task.clone_from(&previous.run_task);
            }
        }
    }

    fn take_apart(&mut self, stale: &HashSet<u64>, runs: &mut Runs) {
        for step in &mut self.steps {
            if let Spans::InRun { run, first, count } = step.spans
                && stale.contains(&run)
                && let Some(builder) = runs.get(&id(run))
            {
                step.spans = Spans::Loose(
                    builder
                        .spans()
                        .skip(first)
                        .take(count)
                        .map(|(_, span)| span.clone())
                        .collect(),
                );
            }
        }
        stale.iter().for_each(|&run| drop(runs.remove(&id(run))));
    }

    /// Moves loose spans into their runs, and names and judges each run that has changed.
    fn build(&mut self, from: usize, runs: &mut Runs) {
        let mut changed = HashSet::default();
        for step in &mut self.steps[from..] {
            let (Some(run), name) = (step.run, step.name.as_str()) else {
                continue;
            };
            if let Spans::Loose(spans) = &mut step.spans {
                let builder = runs.open_from(&id(run), step.origin.file, step.origin.arrived);
                let placed = Spans::InRun {
                    run,
                    first: builder.len(),
                    count: spans.len(),
                };
                if step.previous.is_none() {
                    let slug = Some(&*spans[0].preview)
                        .filter(|slug| name == FIRST_STEP && !slug.is_empty());
                    builder
                        .info()
                        .rename(Naming::Fallback, slug.unwrap_or(name));
                    begin(builder.info(), name);
                }
                let (step_id, mut parent) = (id(step.hash), None);
                for (number, mut span) in spans.drain(..).enumerate() {
                    span.id = SpanId::new(if number == 0 {
                        (&step_id).into()
                    } else {
                        format_compact!("{step_id}.{number}")
                    });
                    parent = parent.or(Some(builder.add(span, parent)));
                }
                step.spans = placed;
                changed.insert(run);
            }
            if !step.followed && changed.contains(&run) {
                let info = runs.open(&id(run)).info();
                info.outcome = outcome_after(name, step.failed);
                if let Some(task) = &step.run_task {
                    info.rename(
                        Naming::Derived,
                        &[&*task.text, if task.is_cut { "…" } else { "" }].concat(),
                    );
                }
            }
        }
    }
}

/// The id of a step, and of the run that it opens.
fn id(hash: u64) -> String {
    format!("{:012x}", hash >> 16)
}

/// How well a step would follow an earlier one: the same task counts most, then the usual order of steps.
fn fit(earlier: &Placed, step: &Placed) -> Option<u8> {
    if earlier.followed || earlier.name.as_str() == LAST_STEP {
        return None;
    }
    let same_task = match (&earlier.run_task, &step.task) {
        (Some(a), Some(b)) => Some(is_same_task(a, b)).filter(|&same| same)?,
        _ => false,
    };
    let (before, name) = (earlier.name.as_str(), step.name.as_str());
    let is_early = matches!(before, FIRST_STEP | "classify");
    let (expected, opens_flow) = match name {
        "classify" => (before == FIRST_STEP, true),
        "execute-task" | "investigate" => (is_early, true),
        "plan" => (is_early || before == "investigate", true),
        "write-tests" | "write-regression-test" => (before == "plan", false),
        "implement" => (before == "write-tests", false),
        "implement-fix" => (before == "write-regression-test", false),
        _ => (
            matches!(before, "execute-task" | "implement" | "implement-fix"),
            false,
        ),
    };
    let fits = expected || !opens_flow || same_task && name != "classify";
    fits.then(|| u8::from(same_task) * 4 + u8::from(!earlier.failed) * 2 + u8::from(expected))
}

fn is_same_task(a: &Task, b: &Task) -> bool {
    let is_start_of = |cut: &Task, whole: &Arc<str>| cut.is_cut && whole.starts_with(&*cut.text);
    a.text == b.text || is_start_of(a, &b.text) || is_start_of(b, &a.text)
}
