//! Draws the state. One file a pane; none of them changes anything or does I/O.

mod canvas;
mod detail;
mod diff;
mod findings;
mod footer;
mod header;
mod help;
mod hints;
mod list;
mod results;
mod runs;
mod stats;
mod tree;
mod welcome;

use ratatui::buffer::Buffer;
use ratatui::layout::Position;

use super::layout::View;
use super::state::State;
use canvas::Canvas;

/// Returns where the terminal's cursor goes, if it is shown.
pub fn draw(state: &State, buffer: &mut Buffer) -> Option<Position> {
    let mut canvas = Canvas::new(state, buffer);
    header::draw(&mut canvas);
    if state.open.is_none() && !state.view.is_list() {
        welcome::draw(&mut canvas);
    } else {
        draw_panes(&mut canvas);
    }
    let cursor = footer::draw(&mut canvas);
    canvas.finish();
    cursor
}

fn draw_panes(canvas: &mut Canvas<'_>) {
    if !canvas.layout.runs.is_empty() {
        runs::draw(canvas);
    }
    if !canvas.layout.middle.is_empty() {
        match canvas.state.view {
            View::Main | View::Timeline | View::Detail => tree::draw(canvas),
            View::Search => results::draw(canvas),
            View::Findings => findings::draw(canvas),
            View::Stats => stats::draw(canvas),
            View::Diff => diff::draw(canvas),
            View::Help => help::draw(canvas),
        }
    }
    if !canvas.layout.detail.is_empty() {
        detail::draw(canvas);
    }
}
