//! The heading and the rows of a diff.

use jiff::tz::TimeZone;

use super::figures::{count_change, length_change, started};
use super::{Ink, Pieces, Theme, rows, styled};
use crate::analysis::{Change, Diff, Pair};
use crate::document::label::Wording;
use crate::model::{Moment, Run, SpanIndex};
use crate::text;

const DEEPEST_INDENT: usize = 8;
const LENGTH_COLUMNS: usize = 9;

/// The two runs, and how they differ in all.
pub fn heading(theme: &Theme, diff: &Diff, zone: &TimeZone, moment: Moment) -> Vec<Pieces> {
    let side = |change: Change, run: &Run| {
        let mut facts: Vec<String> = run
            .score()
            .map(|score| format!("score {score}"))
            .into_iter()
            .collect();
        facts.push(if run.started_at().is_some() {
            started(run, zone, "%Y-%m-%d %H:%M")
        } else {
            run.short_id().to_owned()
        });
        facts.extend(run.duration().map(|length| length.to_string()));
        facts.push(text::counted(run.totals.tool_calls, "tool"));
        let facts = format!("  {}", facts.join(" · "));
        let mut line = sign(theme, change);
        line.push(theme.status(run.status(moment)));
        line.push(theme.paint(Ink::Strong, format!(" {}", text::line(run.name(), 48))));
        line.push(theme.paint(Ink::Faint, facts));
        line
    };
    vec![
        side(Change::Removed, &diff.a),
        side(Change::Added, &diff.b),
        theme.text(Ink::Plain, totals(diff)),
    ]
}

fn totals(diff: &Diff) -> String {
    let counts = [
        Change::Changed,
        Change::Added,
        Change::Removed,
        Change::Same,
    ]
    .map(|change| format!("{} {}", diff.count(change), change.name()));
    let mut parts = vec![if diff.is_same() {
        "The runs did the same".to_owned()
    } else {
        counts.join(", ")
    }];
    if diff.a.duration().is_some() && diff.b.duration().is_some() {
        parts.push(format!(
            "time {}",
            length_change(diff.a.duration(), diff.b.duration())
        ));
    }
    let old_tokens = diff.a.totals.tokens().total();
    let new_tokens = diff.b.totals.tokens().total();
    if old_tokens.is_some() && new_tokens.is_some() {
        parts.push(format!("tokens {}", count_change(old_tokens, new_tokens)));
    }
    parts.join(" · ")
}

/// The titles of the columns of `pair`.
pub fn titles(theme: &Theme, diff: &Diff, columns: usize) -> Pieces {
    if !diff.a.has_times() && !diff.b.has_times() {
        return theme.text(
            Ink::Faint,
            "  CALL   - only before   + only after   ~ changed",
        );
    }
    let lengths = vec![
        theme.paint(Ink::Error, format!("{:>LENGTH_COLUMNS$}", "- BEFORE")),
        theme.paint(Ink::Ok, format!("{:>LENGTH_COLUMNS$}", "+ AFTER")),
    ];
    styled::spread(theme.text(Ink::Faint, "  CALL"), lengths, columns)
}

/// A pair's sign and label, and its length in each run.
pub fn pair(theme: &Theme, diff: &Diff, pair: Pair, columns: usize) -> Pieces {
    let mut left = sign(theme, pair.change);
    if let Some(subject) = diff.subject(pair) {
        left.push(styled::blank(
            2 * subject
                .run
                .holders(subject.index)
                .take(DEEPEST_INDENT)
                .count(),
        ));
        let has_lengths = diff.a.has_times() || diff.b.has_times();
        let lengths = if has_lengths { 2 * LENGTH_COLUMNS } else { 1 };
        let room = columns.saturating_sub(styled::width(&left) + lengths);
        left.extend(rows::label(
            theme,
            subject.run,
            subject.index,
            Wording::Plain,
            room,
        ));
    }
    if pair.change == Change::Same {
        for piece in &mut left {
            piece.style = theme.style(Ink::Faint);
        }
    }
    if !diff.a.has_times() && !diff.b.has_times() {
        return left;
    }
    let length = |run: &Run, span: Option<SpanIndex>| {
        span.map(|span| run[span].length_label())
            .unwrap_or_default()
    };
    let lengths = format!(
        " {:>8} {:>8}",
        length(&diff.a, pair.a),
        length(&diff.b, pair.b)
    );
    styled::spread(left, theme.text(Ink::Faint, lengths), columns)
}

fn sign(theme: &Theme, change: Change) -> Pieces {
    match change {
        Change::Same => theme.text(Ink::Plain, "  "),
        Change::Changed => theme.text(Ink::Warning, "~ "),
        Change::Removed => theme.text(Ink::Error, "- "),
        Change::Added => theme.text(Ink::Ok, "+ "),
    }
}
