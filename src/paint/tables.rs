//! What the viewer and the commands both show: statistics, findings, and the rows and totals of a diff.

use jiff::tz::TimeZone;

use super::styled::Spans;
use super::table::Table;
use super::{Ink, Theme, rows};
use crate::analysis::{Change, Diff, GroupStats, Grouping, Pair};
use crate::model::{Duration, Finding, Moment, Run, Severity};
use crate::text;

/// A figure, or `-` if it is not recorded.
pub fn figure(value: Option<impl ToString>) -> String {
    value.map_or_else(|| "-".to_owned(), |value| value.to_string())
}

pub fn started(run: &Run, zone: &TimeZone, pattern: &str) -> String {
    figure(
        run.started_at()
            .map(|start| start.local(zone).strftime(pattern)),
    )
}

pub fn stats(theme: &Theme, rows: &[GroupStats], grouping: Grouping) -> Table {
    let name = ["*TOOL", "*STEP", "*MODEL", "*DAY", "*PROJECT"][grouping as usize];
    let mut titles = vec![
        name,
        if grouping.counts_runs() {
            ">RUNS"
        } else {
            ">COUNT"
        },
        ">FAILED",
        ">TOTAL",
        ">P50",
        ">P95",
    ];
    let (has_tools, has_tokens) = (
        matches!(grouping, Grouping::Step | Grouping::Day | Grouping::Project),
        matches!(
            grouping,
            Grouping::Model | Grouping::Day | Grouping::Project
        ),
    );
    titles.extend(
        has_tools
            .then_some(">TOOL CALLS")
            .into_iter()
            .chain(has_tokens.then_some(">TOKENS")),
    );
    let cells = |row: &GroupStats| {
        let mut cells = vec![
            theme.paint(Ink::Strong, row.name.or("(not recorded)").as_str()),
            theme.paint(Ink::Plain, text::grouped(row.count)),
            theme.paint(
                if row.failures > 0 {
                    Ink::Error
                } else {
                    Ink::Faint
                },
                text::grouped(row.failures),
            ),
        ];
        let figures = [row.total, row.p50, row.p95]
            .map(|length| figure(length.map(|length| length.marked(row.is_estimated))));
        let others = [
            has_tools.then(|| text::grouped(row.tool_calls)),
            has_tokens.then(|| figure(row.tokens.total().map(text::compact))),
        ];
        cells.extend(
            figures
                .into_iter()
                .chain(others.into_iter().flatten())
                .map(|text| theme.paint(Ink::Plain, text)),
        );
        cells.into_iter().map(|cell| vec![cell]).collect()
    };
    Table {
        titles,
        rows: rows.iter().map(cells).collect(),
    }
}

pub fn mark_of(severity: Severity) -> &'static str {
    if severity == Severity::Error {
        "✗"
    } else {
        "▲"
    }
}

pub fn finding(theme: &Theme, finding: &Finding) -> Spans {
    let severity = finding.rule.severity();
    let rule = format!("{} {:<12} ", mark_of(severity), finding.rule.name());
    vec![
        theme.paint(Ink::of_severity(severity), rule),
        theme.paint(Ink::Plain, &finding.message),
    ]
}

/// `+1.2s`, `-300ms`, or `-` if either is not recorded.
pub fn length_change(old: Option<Duration>, new: Option<Duration>) -> String {
    figure(
        old.zip(new)
            .map(|(old, new)| format!("{}{}", if new >= old { "+" } else { "" }, new - old)),
    )
}

pub fn count_change(old: Option<u64>, new: Option<u64>) -> String {
    figure(old.zip(new).map(|(old, new)| {
        format!(
            "{}{}",
            if new >= old { "+" } else { "-" },
            text::compact(new.abs_diff(old))
        )
    }))
}

/// A pair's sign and label, and its lengths.
pub fn pair(theme: &Theme, diff: &Diff, pair: Pair) -> (Spans, Spans) {
    let (sign, ink) = [
        ("  ", Ink::Plain),
        ("~ ", Ink::Warning),
        ("- ", Ink::Error),
        ("+ ", Ink::Ok),
    ][pair.change as usize];
    let label = diff
        .subject(pair)
        .map(|(run, span)| rows::label(theme, run, span, false, None))
        .unwrap_or_default();
    let mut left = [vec![theme.paint(ink, sign)], label].concat();
    left.iter_mut()
        .filter(|_| pair.change == Change::Same)
        .for_each(|piece| piece.style = theme.style(Ink::Faint));
    let [a, b] = [(&diff.a, pair.a), (&diff.b, pair.b)].map(|(run, span)| {
        span.map(|span| run[span].length_label())
            .unwrap_or_default()
    });
    (
        left,
        vec![theme.paint(Ink::Faint, format!(" {a:>8} {b:>8}"))],
    )
}

/// The two runs, and how they differ in all.
pub fn diff_heading(theme: &Theme, diff: &Diff, zone: &TimeZone, moment: Moment) -> [Spans; 3] {
    let side = |sign: &str, ink: Ink, run: &Run| {
        let facts = format!(
            "  {} · {} · {}",
            started(run, zone, "%Y-%m-%d %H:%M"),
            figure(run.duration()),
            text::counted(run.totals.tool_calls, "tool")
        );
        vec![
            theme.paint(ink, sign),
            theme.status(run.status(moment)),
            theme.paint(Ink::Strong, format!(" {}", run.name())),
            theme.paint(Ink::Faint, facts),
        ]
    };
    let counts = [
        Change::Changed,
        Change::Added,
        Change::Removed,
        Change::Same,
    ]
    .map(|change| format!("{} {}", diff.count(change), change.name()));
    let tokens = [&diff.a, &diff.b].map(|run| run.totals.tokens().total());
    let mut totals = if diff.is_same() {
        "The runs did the same".to_owned()
    } else {
        counts.join(", ")
    };
    totals += &format!(
        " · time {}",
        length_change(diff.a.duration(), diff.b.duration())
    );
    totals.extend(
        tokens[0]
            .and(tokens[1])
            .map(|_| format!(" · tokens {}", count_change(tokens[0], tokens[1]))),
    );
    [
        side("- ", Ink::Error, &diff.a),
        side("+ ", Ink::Ok, &diff.b),
        vec![theme.paint(Ink::Plain, totals)],
    ]
}
