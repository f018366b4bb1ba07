//! The table of statistics.

use super::figures::figure;
use super::{Fit, Ink, Table, Theme};
use crate::analysis::{GroupStats, Grouping};
use crate::model::Duration;
use crate::text;

pub fn table(theme: &Theme, groups: &[GroupStats], grouping: Grouping) -> Table {
    let plain = |text: String| theme.text(Ink::Plain, text);
    let length = |group: &GroupStats, length: Option<Duration>| {
        plain(figure(
            length.map(|length| length.marked(group.is_estimated)),
        ))
    };
    if grouping == Grouping::Error {
        return causes(theme, groups);
    }
    let count_title = if grouping.counts_runs() {
        "RUNS"
    } else {
        "COUNT"
    };

    let mut table = Table::default();
    table.add(&grouping.name().to_uppercase(), Fit::Cut, groups, |group| {
        theme.text(Ink::Strong, group.name.or("(not recorded)").as_str())
    });
    table.add(count_title, Fit::Figure, groups, |group| {
        plain(text::grouped(group.count))
    });
    table.add("FAILED", Fit::Figure, groups, |group| {
        theme.failures(group.failures)
    });
    table.add("TOTAL", Fit::Figure, groups, |group| {
        length(group, group.total)
    });
    table.add("P50", Fit::Figure, groups, |group| length(group, group.p50));
    table.add("P95", Fit::Figure, groups, |group| length(group, group.p95));
    if grouping == Grouping::Step || grouping.counts_runs() {
        table.add("TOOL CALLS", Fit::Figure, groups, |group| {
            plain(text::grouped(group.tool_calls))
        });
    }
    if grouping == Grouping::Model || grouping.counts_runs() {
        table.add("TOKENS", Fit::Figure, groups, |group| {
            plain(figure(group.tokens.total().map(text::compact)))
        });
    }
    if groups.iter().any(|group| group.bill.known().is_some()) {
        table.add("COST", Fit::Figure, groups, |group| {
            plain(group.bill.to_string())
        });
    }
    table
}

fn causes(theme: &Theme, groups: &[GroupStats]) -> Table {
    let mut table = Table::default();
    table.add("FAILURES", Fit::Figure, groups, |group| {
        theme.failures(group.count)
    });
    table.add("RUNS", Fit::Figure, groups, |group| {
        theme.text(Ink::Plain, text::grouped(group.runs))
    });
    table.add("CAUSE", Fit::Cut, groups, |group| {
        theme.text(Ink::Plain, group.name.as_str())
    });
    table
}
