//! The table of statistics.

use super::figures::figure;
use super::styled::Pieces;
use super::{Fit, Ink, Table, Theme};
use crate::analysis::tasks::mean_pass_chances;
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
    if grouping == Grouping::Task {
        return tasks(theme, groups);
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

fn tasks(theme: &Theme, groups: &[GroupStats]) -> Table {
    let plain = |text: String| theme.text(Ink::Plain, text);
    let mut table = Table::default();
    table.add("TASK", Fit::Cut, groups, |task| {
        theme.text(Ink::Strong, task.name.or("(not recorded)").as_str())
    });
    table.add("TRIALS", Fit::Figure, groups, |task| {
        plain(text::grouped(task.count))
    });
    table.add("PASSED", Fit::Figure, groups, |task| {
        plain(figure(
            (task.scored > 0).then(|| format!("{}/{}", task.passed, task.scored)),
        ))
    });
    table.add("", Fit::Whole, groups, |task| match task.passed {
        passed if passed == task.scored => Vec::new(),
        0 => theme.text(Ink::Error, "never"),
        _ => theme.text(Ink::Warning, "flaky"),
    });
    table.add("FAILED", Fit::Figure, groups, |task| {
        theme.failures(task.failures)
    });
    table.add("TOOL CALLS", Fit::Figure, groups, |task| {
        plain(text::grouped(task.tool_calls))
    });
    if groups.iter().any(|task| task.p50.is_some()) {
        table.add("P50", Fit::Figure, groups, |task| plain(figure(task.p50)));
    }
    if groups.iter().any(|task| task.tokens.is_known()) {
        table.add("TOKENS", Fit::Figure, groups, |task| {
            plain(figure(task.tokens.total().map(text::compact)))
        });
    }
    if groups.iter().any(|task| task.bill.known().is_some()) {
        table.add("COST", Fit::Figure, groups, |task| {
            plain(task.bill.to_string())
        });
    }
    table
}

/// The pass rate and pass^k of all tasks together. `None` without scores.
pub fn reliability(theme: &Theme, tasks: &[GroupStats]) -> Option<Pieces> {
    let scored =
        Some(tasks.iter().map(|task| task.scored).sum::<u64>()).filter(|&scored| scored > 0)?;
    let passed: u64 = tasks.iter().map(|task| task.passed).sum();
    let rate = format!(
        "{} of {} passed ({:.1}%)",
        text::grouped(passed),
        text::grouped(scored),
        passed as f64 * 100.0 / scored as f64
    );
    let chances = (1..)
        .zip(mean_pass_chances(tasks))
        .map(|(k, chance)| theme.paint(Ink::Plain, format!("pass^{k} {chance:.3}")));
    Some(
        theme.dotted(
            [theme.paint(Ink::Strong, rate)]
                .into_iter()
                .chain(chances)
                .collect(),
        ),
    )
}
