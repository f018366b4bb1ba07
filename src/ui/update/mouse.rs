//! The mouse selects, folds and scrolls.

use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::{Position, Rect};

use crate::ui::layout::{Pane, View, inside};
use crate::ui::state::{Movement, RunRow, State};

pub fn handle(state: &mut State, mouse: MouseEvent) {
    let at = Position::new(mouse.column, mouse.row);
    let layout = state.layout();
    let area_of = |pane| inside(layout.area(pane));
    let Some(pane) = [Pane::Runs, Pane::Middle, Pane::Detail]
        .into_iter()
        .find(|&pane| area_of(pane).contains(at))
    else {
        return;
    };
    let notch = if pane == Pane::Runs { 1 } else { 3 };
    match mouse.kind {
        MouseEventKind::ScrollDown => state.move_in(pane, Movement::Down(notch)),
        MouseEventKind::ScrollUp => state.move_in(pane, Movement::Up(notch)),
        MouseEventKind::Down(MouseButton::Left) => click(state, pane, area_of(pane), at),
        _ => {}
    }
}

fn click(state: &mut State, pane: Pane, area: Rect, at: Position) {
    if state.prompt.is_none() && !matches!(state.view, View::Detail | View::Conversation) {
        state.focus = pane;
    }
    let column = usize::from(at.x - area.x);
    let row = usize::from(at.y - area.y);
    match pane {
        Pane::Runs => {
            if let Some(&RunRow::Run(index)) = state.run_rows(area.height.into()).get(row) {
                state.select_run_at(index);
            }
        }
        Pane::Middle if state.view.is_list() => {
            if let Some(row) = row.checked_sub(state.layout().heading_rows().into())
                && let Some(index) = state.visible_in_list().nth(row)
            {
                state.select_in_list(index);
            }
        }
        Pane::Middle => click_span(state, column, row),
        Pane::Detail if state.view == View::Conversation => click_entry(state, row),
        Pane::Detail => {}
    }
}

/// A click on the fold mark, or on the row that is selected already, folds or unfolds.
fn click_span(state: &mut State, column: usize, row: usize) {
    let Some((open, rows)) = state.open.as_ref().zip(state.rows()) else {
        return;
    };
    let visible = rows.visible(state.layout().rows(Pane::Middle));
    let Some(&clicked) = row
        .checked_sub(1)
        .and_then(|under_ruler| visible.get(under_ruler))
    else {
        return;
    };
    let is_on_mark =
        clicked.is_some_and(|span| column <= 2 * open.run.holders(span).take(64).count() + 3);
    let toggles = is_on_mark || clicked == open.cursor;
    state.jump(clicked);
    if toggles {
        state.toggle_fold();
    }
}

/// A click on a call's line opens or closes it.
fn click_entry(state: &mut State, row: usize) {
    let Some(place) = state
        .detail
        .visible(state.layout().detail_text())
        .get(row)
        .map(|row| row.place)
    else {
        return;
    };
    state.pause();
    state.conversation.cursor = place;
    if state
        .conversation
        .entry()
        .is_some_and(|entry| entry.line == place.line)
    {
        state.open_entry(None);
    }
}
