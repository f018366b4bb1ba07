//! The mouse selects, folds and scrolls.

use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

use super::{lists, move_in, runs, tree};
use crate::ui::keys::Action;
use crate::ui::layout::{Layout, inside};
use crate::ui::state::{Pane, State, View};
use crate::ui::view::{RunRow, run_rows};

pub fn handle(state: &mut State, mouse: MouseEvent) {
    let (layout, at) = (Layout::of(state), Position::new(mouse.column, mouse.row));
    let panes = [
        (Pane::Runs, layout.runs),
        (Pane::Tree, layout.tree),
        (Pane::Tree, layout.list),
        (Pane::Detail, layout.detail),
    ];
    let Some((pane, area)) = panes
        .into_iter()
        .map(|(pane, area)| (pane, inside(area)))
        .find(|(_, area)| area.contains(at))
    else {
        return;
    };
    let notch = if pane == Pane::Runs { 1 } else { 3 };
    match mouse.kind {
        MouseEventKind::ScrollDown => move_in(state, pane, notch),
        MouseEventKind::ScrollUp => move_in(state, pane, -notch),
        MouseEventKind::Down(MouseButton::Left) => {
            if state.prompt.is_none() && state.view != View::Detail {
                state.focus = pane;
            }
            let (column, row) = (usize::from(at.x - area.x), usize::from(at.y - area.y));
            match pane {
                Pane::Runs => click_run(state, row, area.height.into()),
                Pane::Tree if state.view.is_list() => click_list(state, row, &layout),
                Pane::Tree => click_span(state, column, row, &layout),
                Pane::Detail => {}
            }
        }
        _ => {}
    }
}

fn click_run(state: &mut State, row: usize, height: usize) {
    if let Some(&RunRow::Run(index)) = run_rows(state, height).get(row) {
        runs::move_by(state, index as isize - state.run_cursor.index as isize);
    }
}

fn click_list(state: &mut State, row: usize, layout: &Layout) {
    let (cursor, len) = state.list();
    let row = row
        .checked_sub(state.view.heading_rows().into())
        .filter(|_| state.view != View::Help);
    if let Some(index) =
        row.and_then(|row| cursor.visible(len, layout.list_rows(state.view)).nth(row))
    {
        lists::move_by(state, index as isize - cursor.index as isize);
    }
}

/// A click on the fold mark, or on the row that is selected already, folds or unfolds.
fn click_span(state: &mut State, column: usize, row: usize, layout: &Layout) {
    let (Some(open), Some(rows)) = (&state.open, state.rows()) else {
        return;
    };
    let Some(&clicked) = row
        .checked_sub(1)
        .and_then(|row| rows.visible(layout.tree_rows()).get(row).copied())
        .as_ref()
    else {
        return;
    };
    let toggles = clicked == open.cursor
        || clicked.is_some_and(|span| column <= 2 * open.run.tree.depth(span) + 3);
    tree::jump(state, clicked);
    if toggles {
        tree::act(state, Action::Toggle);
    }
}
