//! The help screen.

use super::canvas::Canvas;
use crate::paint::{Ink, styled};
use crate::ui::help;
use crate::ui::layout::{Pane, inside};

pub fn draw(canvas: &mut Canvas<'_>) {
    let state = canvas.state;
    let area = inside(canvas.layout.middle);
    let lines = help::lines(&state.settings, state.screen.width);
    let top = state.list_cursor().index;
    let has_more = top + usize::from(area.height) < lines.len();
    canvas.frame(
        Pane::Middle,
        canvas.theme.text(Ink::Strong, "Help"),
        if has_more { "↓ more" } else { "" },
    );
    canvas.lines(
        area,
        lines
            .into_iter()
            .skip(top)
            .map(|line| styled::indented(1, line)),
    );
}
