//! The detail pane.

use std::ops::Range;

use unicode_segmentation::UnicodeSegmentation;

use super::{Canvas, dotted};
use crate::model::{Run, SpanIndex, Status};
use crate::paint::Ink;
use crate::paint::styled::{self, Spans};
use crate::ui::layout::Layout;
use crate::ui::state::{Pane, Problem, State, View};

pub fn draw(canvas: &mut Canvas<'_>, layout: &Layout) {
    let (state, theme, area) = (
        canvas.state,
        &canvas.state.settings.theme,
        layout.detail_text(),
    );
    let (detail, has_focus) = (
        &state.detail,
        state.focus == Pane::Detail || state.view == View::Detail,
    );
    let Some((run, span)) = state.subject() else {
        canvas.frame(
            layout.detail,
            has_focus,
            vec![theme.paint(Ink::Strong, "Detail")],
            "",
        );
        let text = match state.problems.get(state.list_cursor.index) {
            Some(Problem::Input(text)) => text,
            _ => "What is selected in the list is shown here.",
        };
        let rows = styled::wrap(text, area.width.into(), area.width.into()).into_iter();
        return canvas.lines(
            area,
            rows.map(|row| vec![theme.paint(Ink::Faint, &text[row])]),
        );
    };
    let (document, rows) = (
        &detail.document,
        detail.visible(area.width.into(), area.height.into()),
    );
    let read = rows.last().map_or(0, |row| row.1.end);
    let is_whole = detail.top == (0, 0) && read >= document.text.len();
    let notes = [
        detail.is_raw.then(|| "raw".to_owned()),
        detail.is_unwrapped.then(|| "unwrapped".to_owned()),
        (!is_whole).then(|| format!("{}%", read * 100 / document.text.len().max(1))),
    ];
    canvas.frame(
        layout.detail,
        has_focus,
        title(state, run, span),
        &notes.into_iter().flatten().collect::<Vec<_>>().join(" · "),
    );
    canvas.lines(
        area,
        rows.into_iter()
            .map(|(indent, range)| row(state, indent, range, area.width.into())),
    );
}

fn row(state: &State, indent: usize, range: Range<usize>, columns: usize) -> Spans {
    let (detail, theme, document) = (&state.detail, &state.settings.theme, &state.detail.document);
    let (mut start, mut passed) = (range.start, indent);
    for grapheme in document.text[range.clone()].graphemes(true) {
        if passed >= detail.column {
            break;
        }
        (start, passed) = (
            start + grapheme.len(),
            passed + styled::grapheme_width(grapheme),
        );
    }
    let shown = &document.text[start..range.end];
    let shown = &shown[..shown.floor_char_boundary(columns * 16)];
    // A match can run over the end of a row, so the text around it is searched too.
    let around = document.text.floor_char_boundary(start.saturating_sub(200))
        ..document.text.ceil_char_boundary(start + shown.len() + 200);
    let marks = state
        .detail_query()
        .map(|query| query.marks(&document.text[around.clone()]))
        .unwrap_or_default();
    let marks = marks
        .into_iter()
        .map(|mark| around.start + mark.start..around.start + mark.end)
        .filter(|mark| document.is_content(mark));
    let marks: Vec<Range<usize>> = marks.collect();
    let style_at = |at: usize| match start + at {
        at if detail
            .current
            .as_ref()
            .is_some_and(|current| current.contains(&at)) =>
        {
            theme.style(Ink::Match).reversed()
        }
        at if marks.iter().any(|mark| mark.contains(&at)) => theme.style(Ink::Match),
        at => theme.tone(document.tone_at(at)),
    };
    [
        vec![" ".repeat(passed.saturating_sub(detail.column)).into()],
        styled::marked(shown, style_at, &[], theme.style(Ink::Match)),
    ]
    .concat()
}

fn title(state: &State, run: &Run, span: Option<SpanIndex>) -> Spans {
    let Some(index) = span else {
        return dotted(
            state,
            [
                Some((Ink::Strong, "overview".to_owned())),
                Some((Ink::Plain, run.name().to_owned())),
            ],
        );
    };
    let span = &run[index];
    let place = state
        .snapshot
        .as_ref()
        .zip(run.position(Some(index)))
        .map(|(snapshot, position)| snapshot.place(position));
    let parts = [
        Some((Ink::Strong, span.name.to_string())),
        span.failed().then(|| (Ink::Error, "failed".to_owned())),
        (span.status == Status::Open).then(|| (Ink::Accent, "open".to_owned())),
        span.duration().map(|_| (Ink::Plain, span.length_label())),
        span.started_at()
            .zip(run.origin())
            .map(|(start, origin)| (Ink::Plain, format!("at +{}", start.max(origin) - origin))),
        place.map(|place| {
            (
                Ink::Faint,
                place
                    .rsplit(['/', '\\'])
                    .next()
                    .unwrap_or_default()
                    .to_owned(),
            )
        }),
    ];
    dotted(state, parts)
}
