//! One span as a row of a tree: guides, label, length and bar.

use super::bar::Bar;
use super::{Ink, Piece, Pieces, Scale, Theme, styled};
use crate::document::label::{Label, Wording};
use crate::model::{Duration, Kind, Run, SpanIndex, Status};
use crate::query::Query;

/// The width of a length, with a space on each side.
pub const LENGTH_COLUMNS: usize = 10;

/// The lines that tie a span to the one that holds it, ending in `fold` if it has one. Deep levels give way to a number.
pub fn guides(run: &Run, span: SpanIndex, fold: Option<&str>, most_levels: usize) -> String {
    let mut above: Vec<SpanIndex> = run.holders(span).take(most_levels + 1).collect();
    let is_at_top = above.is_empty();
    let mut guides = String::new();
    if above.len() > most_levels {
        above.pop();
        guides = format!("…{} ", run.tree.depth(span));
    }
    for &level in above.iter().rev() {
        let goes_on = run.holders(level).next().is_some() && !run.is_last_row(level);
        guides.push_str(if goes_on { "│ " } else { "  " });
    }
    guides.push_str(match fold {
        Some(fold) => fold,
        None if is_at_top => "  ",
        None if run.is_last_row(span) => "└ ",
        None => "├ ",
    });
    guides
}

/// What happened, in at most `columns`.
pub fn label(
    theme: &Theme,
    run: &Run,
    index: SpanIndex,
    wording: Wording,
    columns: usize,
) -> Pieces {
    let mut label = Label::of(run, index, wording);
    label.fit_counts(columns);
    let mut pieces = theme.phrases(label.lead);
    let subject = theme.phrases(label.subject);
    let outcome = theme.phrases(label.outcome);
    let room = columns.saturating_sub(styled::width(&pieces));
    let outcome = styled::cut(
        outcome,
        room.saturating_sub(styled::width(&subject)).max(room / 2),
    );
    let room = room - styled::width(&outcome);
    if label.is_path {
        pieces.extend(
            subject
                .into_iter()
                .map(|path| styled::cut_start(path, room)),
        );
    } else {
        pieces.extend(styled::cut(subject, room));
    }
    pieces.extend(outcome);
    pieces
}

/// A label with a query's matches marked.
pub fn with_matches(theme: &Theme, label: Pieces, query: Option<&Query>) -> Pieces {
    let marks = query
        .map(|query| query.label_marks(&styled::text_of(&label)))
        .unwrap_or_default();
    styled::marked(label, &marks, theme.style(Ink::Match))
}

/// A search result: its label, or its name and the line of its content that matched.
pub fn result(
    theme: &Theme,
    run: &Run,
    span: SpanIndex,
    query: &Query,
    excerpt: Option<&str>,
) -> Pieces {
    let Some(line) = excerpt else {
        let matches_name = !query.label_marks(run[span].name.as_str()).is_empty();
        let wording = if matches_name || run[span].action.is_none() {
            Wording::Named
        } else {
            Wording::Plain
        };
        return with_matches(
            theme,
            label(theme, run, span, wording, usize::MAX),
            Some(query),
        );
    };
    let mut pieces = theme.text(
        Ink::of_kind(run[span].kind),
        format!("{}  ", run[span].name),
    );
    pieces.extend(styled::marked(
        theme.text(Ink::Plain, line),
        &query.marks(line),
        theme.style(Ink::Match),
    ));
    pieces
}

/// A span's length, then its bar among the grid lines. With no ink it has no bar.
pub fn timing(
    theme: &Theme,
    run: &Run,
    span: SpanIndex,
    ink: Option<Ink>,
    scale: &Scale<'_>,
    grid: &[usize],
) -> Pieces {
    let bar = ink
        .and_then(|_| Bar::of(run, span, scale))
        .unwrap_or_default();
    let background = |columns: std::ops::Range<usize>| -> Piece {
        let cell = |column| if grid.contains(&column) { '┊' } else { ' ' };
        theme.paint(Ink::Faint, columns.map(cell).collect::<String>())
    };
    vec![
        theme.paint(Ink::Faint, format!(" {:>8} ", length(run, span, scale))),
        background(0..bar.column),
        theme.paint(
            ink.unwrap_or(Ink::Faint),
            bar.cells.iter().collect::<String>(),
        ),
        background(bar.column + bar.cells.len()..scale.columns),
    ]
}

/// Without the waits for a person, as its bar is, and with the polls. An open span shows the time so far.
fn length(run: &Run, index: SpanIndex, scale: &Scale<'_>) -> String {
    let span = &run[index];
    let waited = if run.is_section(index) && scale.axis.counts_work() {
        scale.axis.squeezed_out(&(span.start..span.end))
    } else {
        Duration::ZERO
    };
    if run.ending(index).status != Status::Open {
        let length = run
            .length_of_work(index)
            .filter(|&length| length > Duration::ZERO || span.wait().is_none());
        return length
            .map(|length| (length - waited).marked(span.is_estimated()))
            .unwrap_or_default();
    }
    match span.started_at() {
        Some(start) if scale.horizon > start && !span.is_inherited() => {
            format!("{}…", scale.horizon - start - waited)
        }
        _ => "open".to_owned(),
    }
}

/// `2m 10s waiting for you`, for a span that a person has held up.
pub fn wait(run: &Run, index: SpanIndex, scale: &Scale<'_>) -> Option<String> {
    let span = &run[index];
    let waited = match span.wait() {
        Some(wait) => wait.end - wait.start,
        None if run.is_section(index) && scale.axis.counts_work() => {
            scale.axis.squeezed_out(&(span.start..span.end))
        }
        None => return None,
    };
    (waited >= Duration::from_seconds(5)).then(|| format!("{waited} waiting for you"))
}

/// The name of the span above this one that says where in its run it is.
pub fn place(run: &Run, span: SpanIndex) -> &'static str {
    let step = run
        .tree
        .ancestors(span)
        .take(64)
        .find(|&above| matches!(run[above].kind, Kind::Step | Kind::Agent));
    step.map_or("", |step| run[step].name.as_str())
}
