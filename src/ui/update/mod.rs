//! Changes the state for one event. What needs I/O is returned as an [`Effect`], or left as a job in the state's slots.

mod data;
mod lists;
mod mouse;
mod prompt;
mod runs;
mod tree;

use crossterm::event::{KeyEvent, KeyEventKind, MouseEvent};
use ratatui::layout::Rect;

use super::jobs::{self, Lane, Reply};
use super::keys::Action;
use super::layout::{Layout, inside};
use super::state::{Cursor, Pane, Purpose, State, View};
use crate::load::Snapshot;
use crate::model::Time;
use crate::query::Query;

pub enum Event {
    Key(KeyEvent),
    Mouse(MouseEvent),
    Paste(String),
    Resize(Rect),
    Snapshot(Snapshot),
    Reply {
        lane: Lane,
        ticket: u64,
        is_last: bool,
        reply: Reply,
    },
    Tick,
}

#[derive(Debug, PartialEq)]
pub enum Effect {
    Copy(String),
    Page(String),
    Suspend,
    Quit,
}

pub fn update(state: &mut State, event: Event, now: Time) -> Option<Effect> {
    state.now = now;
    let mut effect = None;
    match event {
        Event::Key(key) if key.kind == KeyEventKind::Release => {}
        Event::Key(key) => {
            state.message = None;
            effect = match state.prompt {
                Some(_) => prompt::key(state, key),
                None => state
                    .settings
                    .keys
                    .action(key)
                    .and_then(|action| act(state, action)),
            };
        }
        Event::Mouse(mouse) => mouse::handle(state, mouse),
        Event::Paste(text) => prompt::paste(state, &text),
        Event::Resize(screen) => {
            state.screen = screen;
            tree::fill_pane(state);
            scroll_detail(state, 0);
        }
        Event::Snapshot(snapshot) => data::snapshot(state, snapshot),
        Event::Reply {
            lane,
            ticket,
            is_last,
            reply,
        } => {
            effect = state
                .slots
                .accept(lane, ticket, is_last)
                .then(|| data::reply(state, reply))
                .flatten();
        }
        Event::Tick => {}
    }
    jobs::plan(state);
    effect
}

fn act(state: &mut State, action: Action) -> Option<Effect> {
    let in_detail = state.focus == Pane::Detail || state.view == View::Detail;
    match action {
        Action::Quit => return Some(Effect::Quit),
        Action::Suspend => return Some(Effect::Suspend),
        Action::Pager => {
            let document = &state.detail.document;
            return state
                .subject()
                .map(|_| Effect::Page(document.plain(0..document.len())));
        }
        Action::Down
        | Action::Up
        | Action::PageDown
        | Action::PageUp
        | Action::HalfDown
        | Action::HalfUp
        | Action::Top
        | Action::Bottom => {
            let pane = if in_detail { Pane::Detail } else { state.focus };
            move_in(state, pane, steps(action, height_of(state, pane)));
        }
        Action::NewerRun => runs::move_by(state, -1),
        Action::OlderRun => runs::move_by(state, 1),
        Action::NextPane | Action::PreviousPane => change_pane(state, action == Action::NextPane),
        Action::Open => open(state),
        Action::Back => back(state),
        Action::Follow => runs::toggle_following(state),
        Action::Search => prompt::start(
            state,
            if in_detail {
                Purpose::Find
            } else {
                Purpose::Search
            },
        ),
        Action::Filter => prompt::start(state, Purpose::Filter),
        Action::NextMatch | Action::PreviousMatch
            if in_detail && state.detail_query().is_some() =>
        {
            prompt::find(state, action == Action::NextMatch, true);
        }
        Action::NextMatch
        | Action::PreviousMatch
        | Action::NextProblem
        | Action::PreviousProblem
            if state.view == View::Diff =>
        {
            lists::next_difference(
                state,
                matches!(action, Action::NextMatch | Action::NextProblem),
            );
        }
        Action::NextMatch | Action::PreviousMatch => {
            lists::next_match(state, action == Action::NextMatch)
        }
        Action::NextProblem | Action::PreviousProblem => {
            runs::next_problem(state, action == Action::NextProblem)
        }
        Action::Help => toggle_view(state, View::Help),
        Action::Findings => toggle_view(state, View::Findings),
        Action::Stats => toggle_view(state, View::Stats),
        Action::Timeline => toggle_view(state, View::Timeline),
        Action::Mark => runs::mark(state),
        Action::Diff => lists::diff(state),
        Action::Raw => state.detail.is_raw ^= true,
        Action::Wrap => {
            (
                state.detail.is_unwrapped,
                state.detail.top.1,
                state.detail.column,
            ) = (!state.detail.is_unwrapped, 0, 0);
        }
        Action::Copy | Action::CopyRaw => copy(state, action == Action::CopyRaw, in_detail),
        Action::PanLeft | Action::PanRight | Action::Fold | Action::Unfold if in_detail => {
            let columns = if matches!(action, Action::PanLeft | Action::Fold) {
                -16
            } else {
                16
            };
            state.detail.column = if state.detail.is_unwrapped {
                state.detail.column.saturating_add_signed(columns)
            } else {
                0
            };
        }
        Action::Fold | Action::Unfold if state.view == View::Stats => {
            lists::regroup(state, action == Action::Unfold)
        }
        _ if state.view.is_list() => {}
        Action::Unfold if state.focus == Pane::Runs => state.focus = Pane::Tree,
        _ => tree::act(state, action),
    }
    None
}

/// How far a movement goes. The ends are `isize::MIN` and `isize::MAX`.
fn steps(action: Action, height: usize) -> isize {
    let page = height.saturating_sub(1).max(1) as isize;
    match action {
        Action::Down => 1,
        Action::Up => -1,
        Action::PageDown => page,
        Action::PageUp => -page,
        Action::HalfDown => (page + 1) / 2,
        Action::HalfUp => -(page + 1) / 2,
        Action::Top => isize::MIN,
        _ => isize::MAX,
    }
}

fn height_of(state: &State, pane: Pane) -> usize {
    let layout = Layout::of(state);
    match pane {
        // While the list is hidden, it is scrolled as if it were where the tree is.
        Pane::Runs => inside(layout.runs)
            .height
            .max(inside(layout.tree).height)
            .max(inside(layout.list).height)
            .into(),
        Pane::Detail => layout.detail_text().height.into(),
        Pane::Tree if state.view.is_list() => layout.list_rows(state.view),
        Pane::Tree => layout.tree_rows(),
    }
}

fn move_in(state: &mut State, pane: Pane, steps: isize) {
    match pane {
        Pane::Runs => runs::move_by(state, steps),
        Pane::Tree if state.view.is_list() => lists::move_by(state, steps),
        Pane::Tree => tree::move_by(state, steps),
        Pane::Detail => {
            runs::pause(state);
            scroll_detail(state, steps);
        }
    }
}

fn scroll_detail(state: &mut State, steps: isize) {
    let area = Layout::of(state).detail_text();
    state
        .detail
        .scroll(steps, area.width.into(), area.height.into());
}

fn change_pane(state: &mut State, forward: bool) {
    match (state.view, state.focus) {
        (View::Stats, _) => {
            (state.stats.of_all_runs, state.list_cursor) =
                (!state.stats.of_all_runs, Cursor::default())
        }
        (View::Main, focus) => {
            let panes = [Pane::Runs, Pane::Tree, Pane::Detail];
            state.focus = panes[(focus as usize + if forward { 1 } else { 2 }) % 3];
        }
        (View::Diff | View::Findings, focus) => {
            state.focus = if focus == Pane::Tree {
                Pane::Detail
            } else {
                Pane::Tree
            }
        }
        _ => show(state, View::Main),
    }
}

fn show(state: &mut State, view: View) {
    (state.view, state.focus, state.list_cursor) = (view, Pane::Tree, Cursor::default());
    (state.stats.rows, state.diff, state.problems) = (None, None, Default::default());
}

fn toggle_view(state: &mut State, view: View) {
    if view.is_list() && view != View::Help {
        runs::pause(state);
    }
    show(state, if state.view == view { View::Main } else { view });
    tree::fill_pane(state);
}

fn open(state: &mut State) {
    match state.view {
        view if view.is_list() => lists::open(state),
        View::Main if state.focus == Pane::Runs => state.focus = Pane::Tree,
        View::Detail => {}
        view => {
            runs::pause(state);
            if !tree::go_to_evidence(state) {
                (state.view_before, state.view) = (view, View::Detail);
            }
        }
    }
}

fn back(state: &mut State) {
    match (state.view, state.focus) {
        _ if !state.detail.query.is_empty() => {
            (state.detail.query, state.detail.current) = (Query::default(), None)
        }
        (View::Detail, _) => state.view = state.view_before,
        (_, Pane::Detail) => state.focus = Pane::Tree,
        (View::Main, _) if !state.search.query.is_empty() => state.search = Default::default(),
        (View::Main, _) if !state.filter_query.is_empty() => {
            prompt::set_filter(state, Query::default())
        }
        (View::Main, focus) => {
            state.focus = if focus == Pane::Tree {
                Pane::Runs
            } else {
                Pane::Tree
            }
        }
        _ => show(state, View::Main),
    }
}

fn copy(state: &mut State, is_raw: bool, in_detail: bool) {
    let Some((run, span)) = state.subject().map(|(run, span)| (run.clone(), span)) else {
        return;
    };
    let (reader, document, top) = (
        jobs::reader(state),
        state.detail.document.clone(),
        state.detail.top.0,
    );
    state.slots.errand(move || {
        let mut reader = reader();
        let text = match span {
            _ if is_raw => run
                .records(span)
                .iter()
                .map(|&at| reader.raw(at))
                .collect::<Result<Vec<_>, _>>()
                .map(|all| all.join("\n")),
            _ if in_detail => Ok(document.section_text(top).unwrap_or_default()),
            None => Ok(run.id.clone()),
            Some(span) => reader.content(&run, Some(span)).map(|content| {
                content
                    .input()
                    .or(content.output())
                    .map_or_else(|| run[span].label(), |body| body.to_text())
            }),
        };
        Reply::Copy(text.map_err(|gone| gone.to_string()))
    });
}
