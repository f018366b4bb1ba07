//! The frame of a view that is a list with a cursor.

use super::canvas::{Canvas, place_in};
use crate::paint::{Ink, Pieces, styled};
use crate::ui::layout::{Pane, inside};

pub struct List {
    pub title: Pieces,
    /// The lines above the rows.
    pub heading: Vec<Pieces>,
    /// Only those on screen.
    pub rows: Vec<Pieces>,
    pub if_empty: &'static str,
}

/// The width of a row, beside the cursor's mark.
pub fn row_columns(canvas: &Canvas<'_>) -> usize {
    usize::from(inside(canvas.layout.middle).width).saturating_sub(1)
}

impl List {
    pub fn draw(self, canvas: &mut Canvas<'_>) {
        let state = canvas.state;
        let selected = state.list_cursor().index;
        let len = state.list_len();
        let note = if len > 0 {
            place_in(selected, len)
        } else {
            String::new()
        };
        canvas.frame(Pane::Middle, self.title, &note);

        let mut lines: Vec<Pieces> = self
            .heading
            .into_iter()
            .map(|line| styled::indented(1, line))
            .collect();
        for (index, row) in state.visible_in_list().zip(self.rows) {
            lines.push(canvas.row(
                Pane::Middle,
                styled::fit(row, row_columns(canvas)),
                index == selected,
            ));
        }
        if len == 0 {
            lines.push(styled::indented(
                1,
                canvas.theme.text(Ink::Faint, self.if_empty),
            ));
        }
        canvas.lines(inside(canvas.layout.middle), lines);
    }
}
