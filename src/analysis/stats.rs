//! Counts and lengths, grouped by tool, step, model, day or project.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;
use jiff::tz::TimeZone;

use crate::model::{Duration, Kind, Name, Outcome, Run, Span, SpanIndex, Time, Tokens};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Grouping {
    Tool,
    Step,
    Model,
    Day,
    Project,
}

impl Grouping {
    pub const ALL: [Grouping; 5] = [
        Grouping::Tool,
        Grouping::Step,
        Grouping::Model,
        Grouping::Day,
        Grouping::Project,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Grouping::Tool => "tool",
            Grouping::Step => "step",
            Grouping::Model => "model",
            Grouping::Day => "day",
            Grouping::Project => "project",
        }
    }

    /// Whether its groups are of runs, and not of spans.
    pub fn counts_runs(self) -> bool {
        matches!(self, Grouping::Day | Grouping::Project)
    }
}

/// The figures of one group of spans or runs.
#[derive(Clone, Debug, Default)]
pub struct GroupStats {
    /// Empty if the model, day or project is not recorded.
    pub name: Name,
    pub count: u64,
    pub failures: u64,
    pub total: Option<Duration>,
    pub p50: Option<Duration>,
    pub p95: Option<Duration>,
    /// Some of the lengths are estimates.
    pub is_estimated: bool,
    pub tool_calls: u64,
    pub tokens: Tokens,
}

/// The groups with the most time first, or for days the newest.
pub fn stats(runs: &[Arc<Run>], grouping: Grouping, zone: &TimeZone) -> Vec<GroupStats> {
    let mut tallies = Tallies::default();
    let mut calendar = Calendar::new(zone);
    for run in runs {
        match grouping {
            Grouping::Day => tallies.add_by_day(run, &mut calendar),
            Grouping::Project => tallies.add_by_project(run),
            Grouping::Tool | Grouping::Step | Grouping::Model => tallies.add_spans(run, grouping),
        }
    }
    let mut groups: Vec<GroupStats> = tallies
        .0
        .into_iter()
        .map(|(name, tally)| tally.finish(name))
        .collect();
    groups.sort_by(|a, b| {
        let by_name = a.name.as_str().cmp(b.name.as_str());
        if grouping == Grouping::Day {
            by_name.reverse()
        } else {
            b.total.cmp(&a.total).then(by_name)
        }
    });
    groups
}

#[derive(Default)]
struct Tallies(HashMap<Name, Tally>);

#[derive(Default)]
struct Tally {
    stats: GroupStats,
    lengths: Vec<Duration>,
}

impl Tallies {
    fn of(&mut self, name: Name) -> &mut Tally {
        self.0.entry(name).or_default()
    }

    fn add_spans(&mut self, run: &Run, grouping: Grouping) {
        for (index, span) in run.own_spans() {
            if let Some(name) = group_of(span, grouping) {
                self.of(name).count_span(run, index);
            }
        }
    }

    fn add_by_project(&mut self, run: &Run) {
        let tally = self.of(Name::new(run.project().unwrap_or_default()));
        tally.count_run(run);
        tally.add_use(run.totals.tool_calls, run.totals.tokens());
    }

    /// The run counts on the day that it started, and each of its calls on its own day.
    fn add_by_day(&mut self, run: &Run, calendar: &mut Calendar<'_>) {
        let first_day = run
            .started_at()
            .map(|start| calendar.day_of(start))
            .unwrap_or_default();
        self.of(first_day).count_run(run);
        for (_, span) in run.own_spans() {
            let tokens = run.totals.share_of(span);
            if span.tool_calls() == 0 && !tokens.is_known() {
                continue;
            }
            let day = match span.started_at() {
                Some(_) if run.info.undated => first_day,
                // Where a start is a guess, the end is when the call was recorded.
                Some(_) if span.is_estimated() => calendar.day_of(span.end),
                Some(start) => calendar.day_of(start),
                None => first_day,
            };
            self.of(day).add_use(span.tool_calls(), tokens);
        }
    }
}

fn group_of(span: &Span, grouping: Grouping) -> Option<Name> {
    // An embedding is no model call, but it has a model and tokens of its own.
    let uses_model = span.is_model_call() || span.kind == Kind::Step && span.tokens().is_known();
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
