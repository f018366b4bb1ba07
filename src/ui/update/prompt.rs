//! Typing a query: for the search, the filter, or the search inside the detail pane.

use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers};
use tui_input::InputRequest;
use tui_input::backend::crossterm::to_input_request;

use super::{Effect, height_of, lists, runs, show};
use crate::query::{Dialect, Query, complete};
use crate::text;
use crate::ui::jobs::{Lane, Reply};
use crate::ui::state::{Pane, Prompt, Purpose, State, View};

const LONGEST_QUERY: usize = 1_000;

pub fn start(state: &mut State, purpose: Purpose) {
    let text = if purpose == Purpose::Filter {
        state.filter_query.text.as_str()
    } else {
        ""
    };
    state.prompt = Some(Prompt::new(purpose, text));
    match purpose {
        Purpose::Search => {
            state.search = Default::default();
            show(state, View::Search);
        }
        Purpose::Filter if state.view != View::Timeline => show(state, View::Main),
        Purpose::Filter => {}
        Purpose::Find => runs::pause(state),
    }
}

pub fn search_for(state: &mut State, text: &str) {
    start(state, Purpose::Search);
    paste(state, text);
}

pub fn paste(state: &mut State, text: &str) {
    if let Some(prompt) = &mut state.prompt {
        text::line(text, LONGEST_QUERY)
            .chars()
            .for_each(|c| _ = prompt.input.handle(InputRequest::InsertChar(c)));
        apply(state, false);
    }
}

pub fn key(state: &mut State, key: KeyEvent) -> Option<Effect> {
    let page = height_of(state, Pane::Tree) as isize;
    let prompt = state.prompt.as_mut()?;
    let is_control = key.modifiers.contains(KeyModifiers::CONTROL);
    // The arrows go through the results if there are any to go through, and else through the history.
    let has_results = prompt.purpose == Purpose::Search
        && !state.search.found.hits.is_empty()
        && prompt.recalled.is_none();
    match key.code {
        KeyCode::Char('z') if is_control => return Some(Effect::Suspend),
        KeyCode::Char('c') if is_control => cancel(state),
        KeyCode::Esc => cancel(state),
        KeyCode::Enter => accept(state),
        KeyCode::Down | KeyCode::Up if has_results => {
            lists::move_by(state, if key.code == KeyCode::Down { 1 } else { -1 })
        }
        KeyCode::PageDown | KeyCode::PageUp => {
            (prompt.purpose == Purpose::Search).then(|| {
                lists::move_by(
                    state,
                    if key.code == KeyCode::PageDown {
                        page
                    } else {
                        -page
                    },
                )
            });
        }
        code => {
            match code {
                KeyCode::Up | KeyCode::Down => prompt.recall(&state.history, code == KeyCode::Up),
                KeyCode::Char(c @ ('p' | 'n')) if is_control => {
                    prompt.recall(&state.history, c == 'p')
                }
                KeyCode::Tab => prompt.complete(|text| complete(text, &state.vocabulary)),
                KeyCode::Char(c) if text::is_unprintable(c) => {}
                _ => {
                    to_input_request(&Event::Key(key))
                        .and_then(|request| prompt.input.handle(request));
                    prompt.recalled = None;
                }
            }
            prompt.completions.take_if(|_| code != KeyCode::Tab);
            apply(state, false);
        }
    }
    None
}

/// Puts what is typed to work. A wrong query leaves the last right one in force.
fn apply(state: &mut State, is_finished: bool) {
    let Some(prompt) = &mut state.prompt else {
        return;
    };
    let (text, purpose) = (prompt.input.value(), prompt.purpose);
    let dialect = Dialect {
        is_fuzzy: purpose == Purpose::Search,
        now: state.now,
        zone: state.settings.zone.clone(),
    };
    let query = match purpose {
        Purpose::Find => Ok(Query::phrase(text)),
        _ if is_finished => Query::parse(text, &dialect),
        _ => Query::parse_partial(text, &dialect),
    };
    prompt.error = query.as_ref().err().cloned();
    state.search.opens_first = false;
    match (purpose, query) {
        (_, Err(_)) => {}
        (Purpose::Search, Ok(query)) if query.is_empty() => state.search = Default::default(),
        (Purpose::Search, Ok(query)) => state.search.query = query,
        (Purpose::Filter, Ok(query)) => set_filter(state, query),
        (Purpose::Find, Ok(query)) => {
            state.detail.query = query;
            find(state, true, false);
        }
    }
}

pub fn accept(state: &mut State) {
    apply(state, true);
    let Some(prompt) = state
        .prompt
        .as_ref()
        .filter(|prompt| prompt.error.is_none())
    else {
        return;
    };
    let (text, search) = (prompt.input.value().to_owned(), &mut state.search);
    if prompt.purpose == Purpose::Search && !search.query.is_empty() {
        let is_current = search.found.query.text == search.query.text;
        if !is_current || search.found.hits.is_empty() {
            search.opens_first = !is_current || state.slots.is_busy(Lane::Search);
            return;
        }
        lists::open(state);
    } else if prompt.purpose == Purpose::Search {
        show(state, View::Main);
    }
    state.prompt = None;
    state.history.retain(|earlier| *earlier != text);
    state
        .history
        .extend(Some(text).filter(|text| !text.trim().is_empty()));
}

fn cancel(state: &mut State) {
    match state.prompt.take().map(|prompt| prompt.purpose) {
        Some(Purpose::Search) => {
            state.search = Default::default();
            show(state, View::Main);
        }
        Some(Purpose::Filter) => set_filter(state, Query::default()),
        _ => (state.detail.query, state.detail.current) = (Query::default(), None),
    }
}

pub fn set_filter(state: &mut State, query: Query) {
    state.filter_query = query;
    if state.filter_query.is_empty() && state.filter.take().is_some() {
        runs::relist(state);
    }
}

/// Looks for a match in the detail pane, going round at the end. Without `moves_on`, the current one will do.
pub fn find(state: &mut State, forward: bool, moves_on: bool) {
    let Some(query) = state.detail_query().cloned() else {
        return;
    };
    let document = state.detail.document.clone();
    let top = document
        .get(state.detail.top.0)
        .map_or(0, |line| line.1.start);
    let (start, end) = state
        .detail
        .current
        .clone()
        .map_or((top, top), |current| (current.start, current.end));
    state.slots.errand(move || {
        Reply::Match(match forward {
            true => query
                .next_in(&document, if moves_on { end } else { start })
                .or_else(|| query.next_in(&document, 0)),
            false => query
                .previous_in(&document, start)
                .or_else(|| query.previous_in(&document, document.text.len())),
        })
    });
}
