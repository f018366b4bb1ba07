//! The detail pane.

use std::ops::Range;

use super::canvas::Canvas;
use crate::model::{Status, Traits};
use crate::paint::{Ink, Pieces, styled};
use crate::ui::layout::Pane;
use crate::ui::problems::Problem;
use crate::ui::state::{Detail, Subject, TextRow};

/// A match can run over the end of a row, so this much text around a row is searched too.
const MATCH_MARGIN: usize = 200;
/// No more bytes than this are drawn for one column.
const BYTES_PER_COLUMN: usize = 16;

pub fn draw(canvas: &mut Canvas<'_>) {
    let Some(subject) = canvas.state.subject() else {
        return draw_without_subject(canvas);
    };
    let area = canvas.layout.detail_text();
    let detail = &canvas.state.detail;
    let rows = detail.visible(area);
    canvas.frame(Pane::Detail, title(canvas, subject), &note(detail, &rows));
    let lines: Vec<Pieces> = rows.iter().map(|row| line(canvas, row)).collect();
    canvas.lines(area, lines);
}

fn draw_without_subject(canvas: &mut Canvas<'_>) {
    let theme = canvas.theme;
    let area = canvas.layout.detail_text();
    let text = match canvas.state.selected_problem() {
        Some(Problem::Input(text)) => text,
        _ => "What is selected in the list is shown here.",
    };
    let rows = styled::wrap(text, area.width.into(), area.width.into());
    canvas.frame(Pane::Detail, theme.text(Ink::Strong, "Detail"), "");
    canvas.lines(
        area,
        rows.into_iter()
            .map(|row| theme.text(Ink::Faint, &text[row])),
    );
}

fn title(canvas: &Canvas<'_>, subject: Subject<'_>) -> Pieces {
    let theme = canvas.theme;
    let run = subject.run;
    let Some(index) = subject.span else {
        return theme.dotted(vec![
            theme.paint(Ink::Strong, "overview"),
            theme.paint(Ink::Plain, run.name()),
        ]);
    };
    let span = &run[index];
    if let Some((changes, row)) = canvas
        .state
        .changes
        .as_ref()
        .zip(canvas.state.selected_change())
    {
        return theme.text(Ink::Strong, &changes.value().files[row.file].path);
    }
    let mut parts = theme.text(Ink::Strong, span.name.as_str());
    match span.status {
        Status::Failed if span.traits.contains(Traits::DECLINED) => {
            parts.push(theme.paint(Ink::Warning, "not run to its end"));
        }
        Status::Failed if span.traits.contains(Traits::FOUND_NOTHING) => {
            parts.push(theme.paint(Ink::Plain, "found nothing"));
        }
        Status::Failed => parts.push(theme.paint(Ink::Error, "failed")),
        Status::Open => parts.push(theme.paint(Ink::Accent, "open")),
        Status::Ok => {}
    }
    if span.duration().is_some() {
        parts.push(theme.paint(Ink::Plain, span.length_label()));
    }
    if let Some((start, origin)) = span.started_at().zip(run.origin()) {
        parts.push(theme.paint(Ink::Plain, format!("at +{}", start.max(origin) - origin)));
    }
    if let Some(position) = run.position(Some(index)) {
        let place = canvas.state.files().place(position);
        parts.push(theme.paint(
            Ink::Faint,
            place.rsplit(['/', '\\']).next().unwrap_or_default(),
        ));
    }
    theme.dotted(parts)
}

fn note(detail: &Detail, rows: &[TextRow]) -> String {
    let mut notes = Vec::new();
    if detail.is_raw {
        notes.push("raw".to_owned());
    }
    if detail.is_unwrapped {
        notes.push("unwrapped".to_owned());
    }
    let len = detail.document.text.len();
    let read = rows.last().map_or(0, |row| row.range.end);
    let shows_start = rows.first().is_none_or(|row| row.range.start == 0);
    if !shows_start || read < len {
        notes.push(format!("{}%", read * 100 / len.max(1)));
    }
    notes.join(" · ")
}

pub fn line(canvas: &Canvas<'_>, row: &TextRow) -> Pieces {
    let theme = canvas.theme;
    let detail = &canvas.state.detail;
    let document = &detail.document;
    let scrolled_off = styled::start_of(
        &document.text[row.range.clone()],
        detail.column.saturating_sub(row.indent),
    );
    let start = row.range.start
        + if detail.column > row.indent {
            scrolled_off.len()
        } else {
            0
        };
    let most_bytes = usize::from(canvas.layout.detail.width) * BYTES_PER_COLUMN;
    let end = row
        .range
        .end
        .min(document.text.floor_char_boundary(start + most_bytes));

    let matches = matches_around(canvas, start..end);
    let style_at = |offset: usize| {
        let at = start + offset;
        if detail
            .current
            .as_ref()
            .is_some_and(|current| current.contains(&at))
        {
            theme.style(Ink::Match).reversed()
        } else if matches.iter().any(|found| found.contains(&at)) {
            theme.style(Ink::Match)
        } else {
            theme.tone(document.tone_at(at))
        }
    };
    styled::indented(
        row.indent.saturating_sub(detail.column),
        styled::in_styles(&document.text[start..end], style_at),
    )
}

fn matches_around(canvas: &Canvas<'_>, shown: Range<usize>) -> Vec<Range<usize>> {
    let Some(query) = canvas.state.detail_query() else {
        return Vec::new();
    };
    let document = &canvas.state.detail.document;
    let start = document
        .text
        .floor_char_boundary(shown.start.saturating_sub(MATCH_MARGIN));
    let end = document.text.ceil_char_boundary(shown.end + MATCH_MARGIN);
    query
        .marks(&document.text[start..end])
        .into_iter()
        .map(|found| start + found.start..start + found.end)
        .filter(|found| document.is_content(found))
        .collect()
}
