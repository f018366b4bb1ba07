//! What each key does. A command either works anywhere, or goes to the pane or the view that has the focus.

use crossterm::event::{KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

use super::{Effect, clipboard};
use crate::text;
use crate::ui::keys::Command;
use crate::ui::layout::{Pane, View};
use crate::ui::state::Direction::{Backward, Forward};
use crate::ui::state::{Movement, Prompt, Purpose, State, Zoom};

pub fn press(state: &mut State, key: KeyEvent) -> Option<Effect> {
    if key.kind == KeyEventKind::Release {
        return None;
    }
    state.message = None;
    if state.prompt.is_some() {
        return in_prompt(state, key);
    }
    match state.settings.keys.command(key)? {
        Command::Quit => Some(Effect::Quit),
        Command::Suspend => Some(Effect::Suspend),
        Command::Agents => state.open_agents().then_some(Effect::OpenAgents),
        Command::Resume => clipboard::copy_resume_command(state),
        Command::Pager if state.view == View::Conversation => {
            state.page_conversation();
            None
        }
        Command::Pager => {
            let document = &state.detail.document;
            state
                .subject()
                .map(|_| Effect::Page(document.plain(0..document.len())))
        }
        command => {
            obey(state, command);
            None
        }
    }
}

fn obey(state: &mut State, command: Command) {
    let pane = state.active_pane();
    if let Some(movement) = movement(command, state.layout().rows(pane)) {
        return state.move_in(pane, movement);
    }
    match (pane, state.view) {
        (_, View::Conversation) => in_conversation(state, command),
        (Pane::Detail, _) => in_detail(state, command),
        (Pane::Runs, _) if command == Command::Unfold => state.focus = Pane::Middle,
        _ => in_view(state, command),
    }
}

fn movement(command: Command, height: usize) -> Option<Movement> {
    let page = height.saturating_sub(1).max(1);
    match command {
        Command::Down => Some(Movement::Down(1)),
        Command::Up => Some(Movement::Up(1)),
        Command::PageDown => Some(Movement::Down(page)),
        Command::PageUp => Some(Movement::Up(page)),
        Command::HalfDown => Some(Movement::Down(page.div_ceil(2))),
        Command::HalfUp => Some(Movement::Up(page.div_ceil(2))),
        Command::Top => Some(Movement::ToTop),
        Command::Bottom => Some(Movement::ToBottom),
        _ => None,
    }
}

fn in_detail(state: &mut State, command: Command) {
    let has_query = state.detail_query().is_some();
    match command {
        Command::Search => state.start_prompt(Purpose::Find),
        Command::NextMatch if has_query => state.find_in_detail(Forward),
        Command::PreviousMatch if has_query => state.find_in_detail(Backward),
        Command::PanLeft | Command::Fold => state.detail.pan(Backward),
        Command::PanRight | Command::Unfold => state.detail.pan(Forward),
        Command::Copy => clipboard::copy_section(state),
        Command::Toggle => state.detail.shows_fields = !state.detail.shows_fields,
        _ => in_view(state, command),
    }
}

fn in_conversation(state: &mut State, command: Command) {
    match command {
        Command::Conversation | Command::NextPane | Command::PreviousPane => {
            state.leave_conversation();
        }
        Command::Open | Command::Toggle => state.open_entry(None),
        Command::Unfold => state.open_entry(Some(true)),
        Command::Fold => state.open_entry(Some(false)),
        Command::Copy => clipboard::copy_input(state),
        Command::NextMatch | Command::PreviousMatch if state.detail_query().is_none() => {}
        Command::Search
        | Command::NextMatch
        | Command::PreviousMatch
        | Command::PanLeft
        | Command::PanRight => in_detail(state, command),
        Command::Back | Command::Wrap | Command::CopyRaw | Command::Mark => {
            anywhere(state, command);
        }
        // These move the tree's cursor, and the conversation goes on from there.
        Command::Follow
        | Command::NewerRun
        | Command::OlderRun
        | Command::NextProblem
        | Command::PreviousProblem => {
            state.leave_conversation();
            anywhere(state, command);
            state.enter_conversation();
        }
        Command::Help
        | Command::Findings
        | Command::Stats
        | Command::Timeline
        | Command::Changes
        | Command::Tokens
        | Command::RunTable
        | Command::Filter
        | Command::Diff
        | Command::Raw => {
            state.leave_conversation();
            anywhere(state, command);
        }
        _ => {}
    }
}

fn in_view(state: &mut State, command: Command) {
    match (state.view, command) {
        (View::Diff, Command::NextMatch | Command::NextProblem) => state.go_to_difference(Forward),
        (View::Diff, Command::PreviousMatch | Command::PreviousProblem) => {
            state.go_to_difference(Backward);
        }
        (View::Changes, Command::NextMatch | Command::Unfold) => state.go_to_file(Forward),
        (View::Changes, Command::PreviousMatch | Command::Fold) => state.go_to_file(Backward),
        (View::RunTable, Command::Unfold | Command::Stats) => state.sort_runs_by_next(Forward),
        (View::RunTable, Command::Fold) => state.sort_runs_by_next(Backward),
        (View::RunTable, Command::Toggle) => state.reverse_runs(),
        (View::Changes | View::Tokens | View::RunTable | View::Findings, Command::Conversation) => {
            state.go_deeper();
            state.enter_conversation();
        }
        (View::Stats, Command::Unfold) => state.regroup(Forward),
        (View::Stats, Command::Fold) => state.regroup(Backward),
        (View::Main | View::Timeline | View::Detail, _) => in_tree(state, command),
        _ => anywhere(state, command),
    }
}

fn in_tree(state: &mut State, command: Command) {
    match command {
        Command::Fold => state.fold_or_go_to_parent(),
        Command::Unfold => state.unfold_or_go_to_child(),
        Command::Toggle => state.toggle_fold(),
        Command::FoldAll => state.fold_all(),
        Command::UnfoldAll => state.unfold_all(),
        Command::ZoomIn => state.zoom(Zoom::In),
        Command::ZoomOut => state.zoom(Zoom::Out),
        Command::ZoomReset => state.zoom(Zoom::Reset),
        Command::ZoomToSpan => state.zoom(Zoom::ToSpan),
        Command::PanLeft => state.zoom(Zoom::Left),
        Command::PanRight => state.zoom(Zoom::Right),
        Command::Squeeze => state.toggle_squeezing(),
        Command::CriticalPath => {
            state.timeline.shows_critical_path = !state.timeline.shows_critical_path;
        }
        _ => anywhere(state, command),
    }
}

fn anywhere(state: &mut State, command: Command) {
    match command {
        Command::NewerRun => state.move_in(Pane::Runs, Movement::Up(1)),
        Command::OlderRun => state.move_in(Pane::Runs, Movement::Down(1)),
        Command::NextPane => state.change_pane(Forward),
        Command::PreviousPane => state.change_pane(Backward),
        Command::Open => state.go_deeper(),
        Command::Back => state.go_back(),
        Command::Follow => state.toggle_following(),
        Command::Search => state.start_prompt(Purpose::Search),
        Command::Filter => state.start_prompt(Purpose::Filter),
        Command::NextMatch => state.go_to_match(Forward),
        Command::PreviousMatch => state.go_to_match(Backward),
        Command::NextProblem => state.go_to_problem(Forward),
        Command::PreviousProblem => state.go_to_problem(Backward),
        Command::Help => state.toggle_view(View::Help),
        Command::Findings => state.toggle_view(View::Findings),
        Command::Stats => state.toggle_view(View::Stats),
        Command::Timeline => state.toggle_view(View::Timeline),
        Command::Conversation => state.enter_conversation(),
        Command::Changes => state.toggle_view(View::Changes),
        Command::Tokens => state.toggle_view(View::Tokens),
        Command::RunTable => state.toggle_view(View::RunTable),
        Command::Mark => state.toggle_mark(),
        Command::Diff => state.toggle_diff(),
        Command::Raw => state.detail.is_raw = !state.detail.is_raw,
        Command::Wrap => state.detail.toggle_wrapping(),
        Command::Copy => clipboard::copy_input(state),
        Command::CopyRaw => clipboard::copy_records(state),
        _ => {}
    }
}

/// A prompt's keys are those of any line editor, and are not in the table.
fn in_prompt(state: &mut State, key: KeyEvent) -> Option<Effect> {
    let is_control = key.modifiers.contains(KeyModifiers::CONTROL);
    let is_search = state.view == View::Search;
    // The arrows go through the results if there are any to go through, and else through the history.
    let has_results = is_search
        && state.list_len() > 0
        && !state.prompt.as_ref().is_some_and(Prompt::is_in_history);
    let page = state.layout().rows(Pane::Middle);
    match key.code {
        KeyCode::Char('z') if is_control => return Some(Effect::Suspend),
        KeyCode::Char('c') if is_control => state.cancel_prompt(),
        KeyCode::Char('r') if is_control && is_search => state.toggle_narrowing(),
        KeyCode::Char('p') if is_control => state.recall_query(Backward),
        KeyCode::Char('n') if is_control => state.recall_query(Forward),
        KeyCode::Char(c) if text::is_unprintable(c) => {}
        KeyCode::Esc => state.cancel_prompt(),
        KeyCode::Enter => state.accept_prompt(),
        KeyCode::Tab => state.complete_query(),
        KeyCode::Up if has_results => state.move_in(Pane::Middle, Movement::Up(1)),
        KeyCode::Down if has_results => state.move_in(Pane::Middle, Movement::Down(1)),
        KeyCode::Up => state.recall_query(Backward),
        KeyCode::Down => state.recall_query(Forward),
        KeyCode::PageUp if is_search => state.move_in(Pane::Middle, Movement::Up(page)),
        KeyCode::PageDown if is_search => state.move_in(Pane::Middle, Movement::Down(page)),
        _ => state.edit_prompt(|prompt| prompt.edit(key)),
    }
    None
}
