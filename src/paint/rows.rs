//! One span as a row of a tree: guides, label, length and bar.

use super::bar::Bar;
use super::{Ink, Piece, Pieces, Ruler, Scale, Theme, styled};
use crate::model::{Kind, Run, Span, SpanIndex, Status, Time, Traits};
use crate::query::Query;
use crate::text;

/// The width of a length, with a space on each side.
pub const LENGTH_COLUMNS: usize = 10;

/// The lines that tie a span to its parent, ending in `fold` if it has one. Deep levels give way to a number.
pub fn guides(run: &Run, span: SpanIndex, fold: Option<&str>, most_levels: usize) -> String {
    let tree = &run.tree;
    let depth = tree.depth(span);
    let mut guides = if depth > most_levels {
        format!("…{depth} ")
    } else {
        String::new()
    };
    let above: Vec<SpanIndex> = tree.ancestors(span).take(most_levels).collect();
    for &level in above.iter().rev() {
        let goes_on = tree.depth(level) > 0 && !tree.is_last_child(level);
        guides.push_str(if goes_on { "│ " } else { "  " });
    }
    guides.push_str(match fold {
        Some(fold) => fold,
        None if depth == 0 => "  ",
        None if tree.is_last_child(span) => "└ ",
        None => "├ ",
    });
    guides
}

/// What happened: the name, what is under it if `counts`, and the preview, with a query's matches marked.
pub fn label(
    theme: &Theme,
    run: &Run,
    index: SpanIndex,
    counts: bool,
    query: Option<&Query>,
) -> Pieces {
    let span = &run[index];
    let whole = span.label();
    // A turn's number is part of what it is called.
    let number = span
        .preview
        .split(' ')
        .next()
        .filter(|number| span.name.as_str() == "turn" && number.parse::<u64>().is_ok());
    let (name, preview) =
        whole.split_at(span.name.as_str().len() + number.map_or(0, |number| number.len() + 1));

    let mut pieces = Vec::new();
    if span.failed() {
        pieces.push(theme.paint(Ink::Error, "✗ "));
    }
    pieces.push(theme.paint(Ink::of_span(span), name));
    if span.traits.contains(Traits::UNDONE) {
        pieces.push(theme.paint(Ink::Warning, " (undone)"));
    }
    if span.is_inherited() && !span.is_history() && run.tree.depth(index) == 0 {
        pieces.push(theme.paint(Ink::Faint, " (inherited)"));
    }
    let below = if counts && !span.is_history() {
        counts_below(theme, run, index)
    } else {
        Vec::new()
    };
    let is_aside = !below.is_empty() && span.is_model_call()
        || matches!(span.kind, Kind::Thinking | Kind::Event | Kind::State);
    pieces.extend(below);
    if !preview.is_empty() {
        pieces.push(theme.paint(
            if is_aside { Ink::Faint } else { Ink::Plain },
            format!(" {preview}"),
        ));
    } else if span.failed() {
        pieces.push(theme.paint(Ink::Faint, format!("  {}", span.reason())));
    }
    let marks = query
        .map(|query| query.label_marks(&styled::text_of(&pieces)))
        .unwrap_or_default();
    styled::marked(pieces, &marks, theme.style(Ink::Match))
}

fn counts_below(theme: &Theme, run: &Run, index: SpanIndex) -> Pieces {
    let tools = run.tool_calls_in(index);
    let errors = run.tree.counts_below(index).errors;
    let mut counts = Vec::new();
    if tools > 0 {
        counts.push(theme.paint(Ink::Plain, text::counted(tools, "tool")));
    }
    if errors > 0 {
        counts.push(theme.paint(Ink::Error, text::counted(errors, "error")));
    }
    if counts.is_empty() {
        counts
    } else {
        styled::indented(2, theme.dotted(counts))
    }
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
        return label(theme, run, span, false, Some(query));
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

/// A span's length, then its bar.
pub fn timing(theme: &Theme, span: &Span, ink: Ink, scale: &Scale<'_>, ruler: &Ruler) -> Pieces {
    let bar = Bar::of(span, scale).unwrap_or_default();
    let background = |columns: std::ops::Range<usize>| -> Piece {
        let cell = |column| {
            if ruler.breaks.contains(&column) {
                '┊'
            } else {
                ' '
            }
        };
        theme.paint(Ink::Faint, columns.map(cell).collect::<String>())
    };
    vec![
        theme.paint(Ink::Faint, format!(" {:>8} ", length(span, scale.horizon))),
        background(0..bar.column),
        theme.paint(ink, bar.cells.iter().collect::<String>()),
        background(bar.column + bar.cells.len()..scale.columns),
    ]
}

/// An open span shows the time so far.
fn length(span: &Span, horizon: Time) -> String {
    if span.status != Status::Open {
        return span.length_label();
    }
    match span.started_at() {
        Some(start) if horizon > start && !span.is_inherited() => format!("{}…", horizon - start),
        _ => "open".to_owned(),
    }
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
