//! Counts and lengths, grouped by tool, step, model, day, project, cause of failure or task.

use std::ops::Range;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use jiff::tz::TimeZone;
use rayon::prelude::*;

use super::{Bill, Prices, cause_of};
use crate::model::{Duration, Kind, Name, Outcome, Run, RunKey, Span, SpanIndex, Time, Tokens};

/// The runs that one thread takes at a time.
const RUNS_PER_TASK: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Grouping {
    Tool,
    Step,
    Model,
    Day,
    Project,
    Error,
    Task,
}

impl Grouping {
    pub const ALL: [Grouping; 7] = [
        Grouping::Tool,
        Grouping::Step,
        Grouping::Model,
        Grouping::Day,
        Grouping::Project,
        Grouping::Error,
        Grouping::Task,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Grouping::Tool => "tool",
            Grouping::Step => "step",
            Grouping::Model => "model",
            Grouping::Day => "day",
            Grouping::Project => "project",
            Grouping::Error => "error",
            Grouping::Task => "task",
        }
    }

    /// Whether its groups are of runs, and not of spans.
    pub fn counts_runs(self) -> bool {
        matches!(self, Grouping::Day | Grouping::Project | Grouping::Task)
    }
}

/// The figures of one group of spans or runs.
#[derive(Clone, Debug, Default)]
pub struct GroupStats {
    /// Empty if the model, day or project is not recorded.
    pub name: Name,
    pub count: u64,
    /// The runs that it occurs in.
    pub runs: u64,
    pub failures: u64,
    pub total: Option<Duration>,
    pub p50: Option<Duration>,
    pub p95: Option<Duration>,
    /// Some of the lengths are estimates.
    pub is_estimated: bool,
    pub tool_calls: u64,
    pub tokens: Tokens,
    pub bill: Bill,
    /// The runs that have a score, and those of them that passed.
    pub scored: u64,
    pub passed: u64,
    /// The id of a task, whose name may have its suite's before it.
    pub task: Option<String>,
}

/// The groups with the most time first. Days are newest first, errors by how often they occur, and tasks flaky first.
pub fn stats(
    runs: &[Arc<Run>],
    grouping: Grouping,
    prices: &Prices,
    zone: &TimeZone,
) -> Vec<GroupStats> {
    let suites: HashSet<_> = runs
        .iter()
        .filter_map(|run| Some(&run.info.attempt.as_ref()?.suite))
        .collect();
    let tally_of = |runs: &[Arc<Run>]| {
        let mut tallies = Tallies::new(prices);
        let mut calendar = Calendar::new(zone);
        for run in runs {
            match grouping {
                Grouping::Task => tallies.add_by_task(run, suites.len() > 1),
                Grouping::Day => tallies.add_by_day(run, &mut calendar),
                Grouping::Project => tallies
                    .add_run(run, Name::new(run.project().unwrap_or_default()))
                    .count_score(run),
                Grouping::Error => tallies.add_failures(run),
                Grouping::Tool | Grouping::Step | Grouping::Model => {
                    tallies.add_spans(run, grouping);
                }
            }
        }
        tallies
    };
    let tallies = runs
        .par_chunks(RUNS_PER_TASK)
        .map(tally_of)
        .reduce(|| Tallies::new(prices), Tallies::merged);
    let mut groups: Vec<GroupStats> = tallies
        .by_name
        .into_iter()
        .map(|(name, tally)| tally.finish(name))
        .collect();
    groups.sort_by(|a, b| {
        let by_name = a.name.as_str().cmp(b.name.as_str());
        match grouping {
            Grouping::Day => by_name.reverse(),
            Grouping::Error => (b.count, b.runs).cmp(&(a.count, a.runs)).then(by_name),
            Grouping::Task => task_rank(a).cmp(&task_rank(b)),
            _ => b.total.cmp(&a.total).then(by_name),
        }
    });
    groups
}

/// The groups so far.
struct Tallies<'a> {
    by_name: HashMap<Name, Tally>,
    prices: &'a Prices,
}

#[derive(Default)]
struct Tally {
    stats: GroupStats,
    lengths: Vec<Duration>,
    last_run: Option<RunKey>,
}

impl<'a> Tallies<'a> {
    fn new(prices: &'a Prices) -> Tallies<'a> {
        Tallies {
            by_name: HashMap::default(),
            prices,
        }
    }

    /// The two must be of different runs.
    fn merged(mut self, other: Tallies<'a>) -> Tallies<'a> {
        for (name, tally) in other.by_name {
            self.by_name.entry(name).or_default().add_tally(tally);
        }
        self
    }
    fn of(&mut self, name: Name, run: &Run) -> &mut Tally {
        let tally = self.by_name.entry(name).or_default();
        tally.stats.runs += u64::from(tally.last_run.replace(run.key) != Some(run.key));
        tally
    }

    fn add_spans(&mut self, run: &Run, grouping: Grouping) {
        for (index, span) in run.own_spans() {
            let Some(name) = group_of(span, grouping) else {
                continue;
            };
            let bill = match span.kind {
                Kind::Turn => self.prices.of_span(run, index),
                _ => self.prices.share_of(run, span),
            };
            let tally = self.of(name, run);
            if span.is_remainder() {
                tally.add_use(0, span.tokens());
            } else {
                tally.count_span(run, index);
            }
            tally.stats.bill += bill;
        }
    }

    fn add_failures(&mut self, run: &Run) {
        for (index, span) in run.own_spans() {
            if let Some(cause) = cause_of(run, index) {
                let tally = self.of(Name::new(&cause), run);
                tally.count(true, span.duration());
                tally.add_use(span.tool_calls(), span.tokens());
            }
        }
    }

    fn add_run(&mut self, run: &Run, name: Name) -> &mut Tally {
        let bill = self.prices.of_run(run);
        let tally = self.of(name, run);
        tally.count_run(run);
        tally.add_use(run.totals.tool_calls, run.totals.tokens());
        tally.stats.bill += bill;
        tally
    }

    fn add_by_task(&mut self, run: &Run, names_suite: bool) {
        let Some(attempt) = &run.info.attempt else {
            return;
        };
        let name = match (
            attempt.suite.as_ref().filter(|_| names_suite),
            &attempt.task,
        ) {
            (Some(suite), Some(task)) => Name::new(&format!("{suite:.30}/{task}")),
            (_, task) => Name::new(task.as_deref().unwrap_or_default()),
        };
        let tally = self.add_run(run, name);
        tally.count_score(run);
        tally.stats.task.clone_from(&attempt.task);
    }

    /// The run counts on the day that it started, and each of its calls on its own day.
    fn add_by_day(&mut self, run: &Run, calendar: &mut Calendar<'_>) {
        let first_day = run
            .started_at()
            .map(|start| calendar.day_of(start))
            .unwrap_or_default();
        self.of(first_day, run).count_run(run);
        for (_, span) in run.own_spans() {
            let tokens = run.totals.share_of(span);
            let bill = self.prices.share_of(run, span);
            if span.tool_calls() == 0 && !tokens.is_known() && bill.known().is_none() {
                continue;
            }
            let day = span
                .counted_at()
                .filter(|_| !run.info.undated)
                .map_or(first_day, |time| calendar.day_of(time));
            let tally = self.of(day, run);
            tally.add_use(span.tool_calls(), tokens);
            tally.stats.bill += bill;
        }
    }
}

/// Tasks that pass only at times, then those that never do, then the rest. Numbers are in their order.
fn task_rank(task: &GroupStats) -> impl Ord + use<> {
    let name = task.name.as_str();
    (
        task.passed == task.scored,
        task.passed == 0,
        name.parse::<u64>().ok(),
        name,
    )
}

fn group_of(span: &Span, grouping: Grouping) -> Option<Name> {
    // An embedding is no model call, but it has a model and tokens of its own.
    let uses_model = span.is_model_call()
        || span.is_remainder()
        || matches!(span.kind, Kind::Step | Kind::Event) && span.tokens().is_known();
    match (grouping, span.kind) {
        (Grouping::Tool, Kind::Tool) | (Grouping::Step, Kind::Step | Kind::Turn | Kind::Agent) => {
            Some(span.name)
        }
        (Grouping::Model, _) if uses_model => Some(span.model()),
        _ => None,
    }
}

impl Tally {
    fn count_span(&mut self, run: &Run, index: SpanIndex) {
        let span = &run[index];
        self.count(span.failed(), span.duration());
        self.stats.is_estimated |= span.is_estimated();
        self.add_use(run.tool_calls_in(index), span.tokens());
    }

    fn count_score(&mut self, run: &Run) {
        self.stats.scored += u64::from(run.score().is_some());
        self.stats.passed += u64::from(run.has_passed() == Some(true));
    }

    fn count_run(&mut self, run: &Run) {
        self.count(run.info.outcome == Some(Outcome::Error), run.duration());
    }

    fn count(&mut self, has_failed: bool, length: Option<Duration>) {
        self.stats.count += 1;
        self.stats.failures += u64::from(has_failed);
        self.lengths.extend(length);
    }

    fn add_use(&mut self, tool_calls: u64, tokens: Tokens) {
        self.stats.tool_calls = self.stats.tool_calls.saturating_add(tool_calls);
        self.stats.tokens = self.stats.tokens.plus(tokens);
    }

    fn add_tally(&mut self, mut other: Tally) {
        self.lengths.append(&mut other.lengths);
        let other = other.stats;
        self.add_use(other.tool_calls, other.tokens);
        let stats = &mut self.stats;
        stats.count += other.count;
        stats.runs += other.runs;
        stats.failures += other.failures;
        stats.is_estimated |= other.is_estimated;
        stats.bill += other.bill;
        stats.scored += other.scored;
        stats.passed += other.passed;
        stats.task = stats.task.take().or(other.task);
    }

    fn finish(mut self, name: Name) -> GroupStats {
        GroupStats {
            name,
            total: self
                .lengths
                .iter()
                .copied()
                .reduce(|total, length| total + length),
            p50: percentile(&mut self.lengths, 50),
            p95: percentile(&mut self.lengths, 95),
            ..self.stats
        }
    }
}

/// Names the local day of an instant. It remembers the last day, since neighbouring calls share theirs.
struct Calendar<'a> {
    zone: &'a TimeZone,
    day: Name,
    instants: Range<Time>,
}

impl Calendar<'_> {
    fn new(zone: &TimeZone) -> Calendar<'_> {
        Calendar {
            zone,
            day: Name::default(),
            instants: Time::EPOCH..Time::EPOCH,
        }
    }

    fn day_of(&mut self, time: Time) -> Name {
        if !self.instants.contains(&time) {
            let date = time.local(self.zone).date();
            let next_midnight = date
                .tomorrow()
                .ok()
                .and_then(|next| Time::from_local(next.into(), self.zone));
            self.day = Name::new(&date.to_string());
            self.instants = time..next_midnight.unwrap_or(time);
        }
        self.day
    }
}

/// By nearest rank, so it is always a length that occurred.
pub(super) fn percentile(lengths: &mut [Duration], percent: usize) -> Option<Duration> {
    let at = (lengths.len() * percent).div_ceil(100).checked_sub(1)?;
    let (_, length, _) = lengths.select_nth_unstable(at);
    Some(*length)
}
