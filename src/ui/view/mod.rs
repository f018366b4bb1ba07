//! Draws the state. One file a pane; none of them changes anything or does I/O.

mod activity;
mod canvas;
mod changes;
mod conversation;
mod detail;
mod diff;
mod findings;
mod footer;
mod header;
mod help;
mod hints;
mod list;
mod results;
mod run_table;
mod runs;
mod stats;
mod tokens;
mod tree;
mod tree_title;
mod welcome;

use canvas::Canvas;
use ratatui::buffer::Buffer;
use ratatui::layout::Position;

use super::layout::View;
use super::state::State;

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
            View::Main | View::Timeline | View::Detail | View::Conversation => tree::draw(canvas),
            View::Changes => changes::draw(canvas),
            View::Tokens => tokens::draw(canvas),
            View::RunTable => run_table::draw(canvas),
            View::Search => results::draw(canvas),
            View::Findings => findings::draw(canvas),
            View::Stats => stats::draw(canvas),
            View::Diff => diff::draw(canvas),
            View::Help => help::draw(canvas),
        }
    }
    if canvas.state.view == View::Conversation {
        conversation::draw(canvas);
    } else if !canvas.layout.detail.is_empty() {
        detail::draw(canvas);
    }
}

/// The title of the terminal's window or tab.
pub fn terminal_title(state: &State) -> String {
    let counts = [
        (state.live.waiting, "waiting"),
        (state.live.working, "working"),
    ];
    let parts: Vec<String> = counts
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, name)| format!("{count} {name}"))
        .collect();
    if parts.is_empty() {
        "traceview".to_owned()
    } else {
        format!("{} - traceview", parts.join(", "))
    }
}
