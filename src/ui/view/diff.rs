//! The open run aligned with the marked one, or with one that passed.

use super::canvas::Canvas;
use super::list::{List, row_columns};
use crate::paint::{self, Ink};

pub fn draw(canvas: &mut Canvas<'_>) {
    let state = canvas.state;
    let theme = canvas.theme;
    let mut list = List {
        title: theme.text(
            Ink::Strong,
            if state.marked.is_some() {
                "Diff from the marked run"
            } else {
                "Diff from the most similar run of this task that went well"
            },
        ),
        heading: Vec::new(),
        rows: Vec::new(),
        if_empty: "Aligning…",
    };
    if let Some(diff) = &state.diff {
        list.heading = paint::diff::heading(theme, diff, &state.settings.zone, state.moment());
        list.heading
            .push(paint::diff::titles(theme, diff, row_columns(canvas)));
        for &pair in &diff.pairs[state.visible_in_list()] {
            list.rows
                .push(paint::diff::pair(theme, diff, pair, row_columns(canvas)));
        }
        list.if_empty = "Neither run has a call.";
    }
    list.draw(canvas);
}
