//! Counts and lengths, grouped by tool, step, model or day.

use std::sync::Arc;

use foldhash::HashMap;
use jiff::tz::TimeZone;

use crate::model::{Duration, Kind, Name, Outcome, Run, Tokens};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grouping {
    Tool,
    Step,
    Model,
    Day,
}

impl Grouping {
    pub const ALL: [Grouping; 4] = [
        Grouping::Tool,
        Grouping::Step,
        Grouping::Model,
        Grouping::Day,
    ];

    pub fn name(self) -> &'static str {
        ["tool", "step", "model", "day"][self as usize]
    }
}

/// One group: of calls or steps, or of the runs of a day.
#[derive(Clone, Debug, Default)]
pub struct Row {
    /// Empty if the model or the day is not recorded.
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
pub fn stats(runs: &[Arc<Run>], grouping: Grouping, zone: &TimeZone) -> Vec<Row> {
    let mut groups: HashMap<Name, (Row, Vec<Duration>)> = HashMap::default();
    let mut add = |one: Row| {
        let (row, lengths) = groups.entry(one.name).or_default();
        (row.name, row.count, row.failures) =
            (one.name, row.count + 1, row.failures + one.failures);
        (row.tool_calls, row.tokens) = (
            row.tool_calls.saturating_add(one.tool_calls),
            row.tokens.plus(one.tokens),
        );
        row.is_estimated |= one.is_estimated;
        lengths.extend(one.total);
    };
    for run in runs {
        if grouping == Grouping::Day {
            let name = Name::new(
                &run.started_at()
                    .map(|start| start.local(zone).date().to_string())
                    .unwrap_or_default(),
            );
            let (failures, totals) = (
                u64::from(run.info.outcome == Some(Outcome::Error)),
                &run.totals,
            );
            add(Row {
                name,
                failures,
                total: run.duration(),
                tool_calls: totals.tool_calls,
                tokens: totals.tokens(),
                ..Row::default()
            });
            continue;
        }
        for (index, span) in run.spans() {
            let name = match (grouping, span.kind) {
                (Grouping::Tool, Kind::Tool)
                | (Grouping::Step, Kind::Step | Kind::Turn | Kind::Agent) => span.name,
                (Grouping::Model, _) if span.is_model_call() => span.model(),
                _ => continue,
            };
            let tool_calls =
                u64::from(run.tree.counts_below(index).0).saturating_add(span.unlisted_tools());
            let (failures, is_estimated) = (u64::from(span.failed()), span.is_estimated());
            add(Row {
                name,
                failures,
                total: span.duration(),
                is_estimated,
                tool_calls,
                tokens: span.tokens(),
                ..Row::default()
            });
        }
    }
    let finish = |(row, mut lengths): (Row, Vec<Duration>)| Row {
        total: lengths.iter().copied().reduce(|a, b| a + b),
        p50: percentile(&mut lengths, 50),
        p95: percentile(&mut lengths, 95),
        ..row
    };
    let mut rows: Vec<Row> = groups.into_values().map(finish).collect();
    rows.sort_by(|a, b| match grouping {
        Grouping::Day => b.name.as_str().cmp(a.name.as_str()),
        _ => (b.total, a.name.as_str()).cmp(&(a.total, b.name.as_str())),
    });
    rows
}

/// By nearest rank, so it is always a length that occurred.
pub(super) fn percentile(lengths: &mut [Duration], percent: usize) -> Option<Duration> {
    let at = (lengths.len() * percent).div_ceil(100).checked_sub(1)?;
    Some(*lengths.select_nth_unstable(at).1)
}
