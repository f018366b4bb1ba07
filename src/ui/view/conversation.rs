//! The open run as a conversation.

use ratatui::layout::Margin;

use super::canvas::{Canvas, place_in};
use super::{detail, tree_title};
use crate::paint::{Ink, Pieces, styled};
use crate::ui::jobs::Lane;
use crate::ui::layout::Pane;

pub fn draw(canvas: &mut Canvas<'_>) {
    let state = canvas.state;
    let Some(run) = state.open_run() else {
        return;
    };
    let conversation = &state.conversation;
    let place = conversation
        .selected()
        .map(|read| tree_title::place(read.run, read.index));
    let title = tree_title::title(canvas, run, canvas.layout.detail.width);
    canvas.frame(
        Pane::Detail,
        title,
        &format!("conversation · {}", place.unwrap_or_else(|| place_in(0, 1))),
    );
    let text_area = canvas.layout.detail_text();
    let call_line = conversation
        .entry()
        .filter(|entry| entry.can_open)
        .map(|entry| entry.line);
    let mut lines: Vec<Pieces> = Vec::new();
    for row in state.detail.visible(text_area) {
        let line = styled::fit(detail::line(canvas, &row), text_area.width.into());
        let is_at_cursor = row.place == conversation.cursor;
        // Only a call can be opened, so only its line looks selected.
        lines.push(
            if is_at_cursor && (call_line != Some(row.place.line) || state.detail.current.is_some())
            {
                [canvas.theme.text(Ink::Accent, "▶"), line].concat()
            } else {
                canvas.row(Pane::Detail, line, is_at_cursor)
            },
        );
    }
    if lines.is_empty() && !state.jobs.is_busy(Lane::Conversation) {
        lines.push(
            canvas
                .theme
                .text(Ink::Faint, " Nothing has been said in this run."),
        );
    }
    canvas.lines(canvas.layout.detail.inner(Margin::new(1, 1)), lines);
}
