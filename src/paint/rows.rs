//! One span as a row of a tree: guides, label, length and bar.

use ratatui::text::Span as Piece;

use super::bar::Scale;
use super::styled::{self, Spans};
use super::{Ink, Theme};
use crate::model::{Kind, Run, SpanIndex, Status, Traits};
use crate::query::Query;
use crate::text;

/// The width of a length, with a space on each side.
pub const LENGTH_COLUMNS: usize = 10;

/// The lines that tie a span to its parent, ending in `fold` if it has one. Deep levels give way to a number.
pub fn guides(run: &Run, span: SpanIndex, fold: Option<&str>, most_levels: usize) -> String {
    let (tree, depth) = (&run.tree, run.tree.depth(span));
    let above: Vec<SpanIndex> = tree.ancestors(span).take(depth.min(most_levels)).collect();
    let mut guides = if depth > most_levels {
        format!("…{depth} ")
    } else {
        String::new()
    };
    guides.extend(above.iter().rev().map(|&up| {
        if tree.depth(up) == 0 || tree.is_last_child(up) {
            "  "
        } else {
            "│ "
        }
    }));
    guides
        + fold.unwrap_or(if depth == 0 {
            "  "
        } else if tree.is_last_child(span) {
            "└ "
        } else {
            "├ "
        })
}

/// What happened: the name, what is under it if `counts`, and the preview, with a query's matches marked.
pub fn label(
    theme: &Theme,
    run: &Run,
    index: SpanIndex,
    counts: bool,
    query: Option<&Query>,
) -> Spans {
    let (span, name) = (&run[index], run[index].name.as_str());
    let ink = if span.failed() {
        Ink::Error
    } else {
        Ink::of_kind(span.kind)
    };
    let whole = span.label();
    let marks = query
        .map(|query| query.label_marks(&whole).0)
        .unwrap_or_default();
    let part = |range: std::ops::Range<usize>, ink: Ink| {
        let marks: Vec<_> = marks
            .iter()
            .map(|mark| {
                mark.start.saturating_sub(range.start)..mark.end.saturating_sub(range.start)
            })
            .collect();
        styled::marked(
            &whole[range],
            |_| theme.style(ink),
            &marks,
            theme.style(Ink::Match),
        )
    };
    let mut pieces: Spans = span
        .failed()
        .then(|| theme.paint(Ink::Error, "✗ "))
        .into_iter()
        .collect();
    pieces.extend(part(0..name.len(), ink));
    // A turn's number is part of what it is called.
    let number = span
        .preview
        .split(' ')
        .next()
        .filter(|number| name == "turn" && number.parse::<u64>().is_ok());
    let named = name.len() + number.map_or(0, |number| number.len() + 1);
    pieces.extend(part(name.len()..named, ink));
    if span.traits.contains(Traits::UNDONE) {
        pieces.push(theme.paint(Ink::Warning, " (undone)"));
    }
    if span.is_inherited() && !span.is_history() && run.tree.depth(index) == 0 {
        pieces.push(theme.paint(Ink::Faint, " (inherited)"));
    }
    let (tools, errors) = run.tree.counts_below(index);
    let tools = u64::from(tools).saturating_add(span.unlisted_tools());
    pieces.extend(
        (counts && tools > 0)
            .then(|| theme.paint(Ink::Plain, format!("  {}", text::counted(tools, "tool")))),
    );
    pieces.extend((counts && errors > 0).then(|| {
        theme.paint(
            Ink::Error,
            format!(
                "{}{}",
                if tools > 0 { " · " } else { "  " },
                text::counted(errors, "error")
            ),
        )
    }));
    if whole.len() > named {
        let is_aside = counts && (tools > 0 || errors > 0) && span.is_model_call()
            || matches!(span.kind, Kind::Thinking | Kind::Event | Kind::State);
        pieces.push(Piece::raw(" "));
        pieces.extend(part(
            named..whole.len(),
            if is_aside { Ink::Faint } else { Ink::Plain },
        ));
    } else if span.failed() {
        pieces.push(theme.paint(Ink::Faint, format!("  {}", span.reason())));
    }
    pieces
}

/// A search result: its label, or its name and the line of its content that matched.
pub fn result(
    theme: &Theme,
    run: &Run,
    span: SpanIndex,
    query: &Query,
    excerpt: Option<&str>,
) -> Spans {
    let Some(line) = excerpt else {
        return label(theme, run, span, false, Some(query));
    };
    let name = theme.paint(
        Ink::of_kind(run[span].kind),
        format!("{}  ", run[span].name),
    );
    [
        vec![name],
        styled::marked(
            line,
            |_| theme.style(Ink::Plain),
            &query.marks(line),
            theme.style(Ink::Match),
        ),
    ]
    .concat()
}

/// A span's length, then its bar. An open span shows the time so far.
pub fn timing(
    theme: &Theme,
    run: &Run,
    index: SpanIndex,
    scale: &Scale<'_>,
    is_faint: bool,
) -> Spans {
    let span = &run[index];
    let length = match span
        .started_at()
        .filter(|_| span.status == Status::Open && !span.is_inherited())
    {
        Some(start) if scale.horizon > start => format!("{}…", scale.horizon - start),
        _ if span.status == Status::Open => "open".to_owned(),
        _ => span.length_label(),
    };
    let ink = if is_faint {
        Ink::Faint
    } else if span.failed() {
        Ink::Error
    } else {
        Ink::of_kind(span.kind)
    };
    let (column, bar) = scale.bar(span).unwrap_or_default();
    let breaks = scale.breaks();
    let blank = |columns: std::ops::Range<usize>| {
        columns
            .map(|column| if breaks.contains(&column) { '┊' } else { ' ' })
            .collect::<String>()
    };
    vec![
        theme.paint(Ink::Faint, format!(" {length:>8} {}", blank(0..column))),
        theme.paint(ink, &bar),
        theme.paint(
            Ink::Faint,
            blank(column + bar.chars().count()..breaks.last().map_or(0, |last| last + 1)),
        ),
    ]
}

/// The span above this one that says where in its run it is.
pub fn place(run: &Run, span: SpanIndex) -> String {
    let step = run
        .tree
        .ancestors(span)
        .take(64)
        .find(|&up| matches!(run[up].kind, Kind::Step | Kind::Agent));
    step.map(|step| run[step].name.to_string())
        .unwrap_or_default()
}
