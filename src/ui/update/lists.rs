//! Moves in the search results, findings, statistics, diff and help, and opens what is selected there.

use std::sync::Arc;

use super::{height_of, prompt, runs, show};
use crate::analysis::{Change, Grouping};
use crate::query::{Found, field_term};
use crate::text;
use crate::ui::keys::Action;
use crate::ui::state::{Cursor, Pane, Problem, State, View};
use crate::ui::view::help_lines;

pub fn move_by(state: &mut State, steps: isize) {
    let (height, len) = (height_of(state, Pane::Tree), state.list().1);
    match state.view {
        View::Search => return state.search.cursor.move_by(steps, len, height),
        // The help has no selection, so its cursor is the top row.
        View::Help => {
            return state.list_cursor.move_by(
                steps,
                help_lines(state).len().saturating_sub(height) + 1,
                1,
            );
        }
        _ => {}
    }
    state.list_cursor.move_by(steps, len, height);
    if matches!(
        state.problems.get(state.list_cursor.index),
        Some(Problem::Heading(_))
    ) {
        state.list_cursor.move_by(
            if steps < 0 && state.list_cursor.index > 0 {
                -1
            } else {
                1
            },
            len,
            height,
        );
    }
}

pub fn open(state: &mut State) {
    match (
        state.view,
        state.subject().map(|(run, row)| (Arc::clone(run), row)),
    ) {
        (View::Stats, _) => search_for_row(state),
        (View::Help, _) => show(state, View::Main),
        (_, Some((run, row))) => runs::go_to(state, &run, row),
        _ => {}
    }
}

pub fn take_results(state: &mut State, found: Found) {
    let search = &mut state.search;
    let old = std::mem::replace(&mut search.found, Arc::new(found));
    // A result that the user has moved to stays selected as others arrive.
    let selected = old
        .hits
        .get(search.cursor.index)
        .filter(|_| search.cursor.index > 0 || state.view != View::Search);
    let selected = selected
        .and_then(|&hit| old.get(hit))
        .filter(|_| old.query.text == search.found.query.text);
    let index = selected.and_then(|(run, span)| {
        search
            .found
            .spans()
            .position(|other| (other.0.key, other.1) == (run.key, span))
    });
    search.cursor = index.map_or_else(Cursor::default, |index| Cursor {
        index,
        ..search.cursor
    });
    if old.query.text != search.found.query.text {
        search.excerpts.clear();
    }
    if search.opens_first && (!search.found.hits.is_empty() || search.found.progress.is_none()) {
        prompt::accept(state);
    }
}

pub fn next_match(state: &mut State, forward: bool) {
    let (found, at) = (Arc::clone(&state.search.found), state.search.cursor.index);
    let count = found.hits.len();
    if state.search.query.is_empty() || count == 0 {
        state.message = Some(format!(
            "There are no matches. Press {} to search.",
            state.settings.keys.name(Action::Search)
        ));
        return;
    }
    state.search.cursor.index = (at + if forward { 1 } else { count - 1 }) % count;
    found
        .get(found.hits[state.search.cursor.index])
        .inspect(|(run, span)| runs::go_to(state, run, Some(*span)));
}

pub fn regroup(state: &mut State, forward: bool) {
    state.stats.grouping =
        Grouping::ALL[(state.stats.grouping as usize + if forward { 1 } else { 4 }) % 5];
    (state.stats.rows, state.list_cursor) = (None, Cursor::default());
}

fn search_for_row(state: &mut State) {
    let Some(name) = state
        .stats
        .rows
        .as_ref()
        .and_then(|rows| rows.get(state.list_cursor.index))
        .map(|row| row.name)
    else {
        return;
    };
    let mut query = match state.stats.grouping {
        Grouping::Model | Grouping::Day | Grouping::Project if name.is_empty() => return,
        Grouping::Tool => field_term("tool:", name.as_str()),
        Grouping::Step => field_term("in:", name.as_str()),
        Grouping::Model => field_term("model:", name.as_str()),
        Grouping::Project => field_term("project:", name.as_str()),
        Grouping::Day => format!("since:{name} until:{name}"),
    };
    let open = state.open.as_ref().filter(|_| !state.stats.of_all_runs);
    query.extend(open.map(|open| format!(" {}", field_term("id:", open.run.short_id()))));
    prompt::search_for(state, &text::line(&query, 400));
}

pub fn diff(state: &mut State) {
    let name = |action| state.settings.keys.name(action);
    state.message = match (&state.marked, &state.open) {
        _ if state.view == View::Diff => return show(state, View::Main),
        (Some(marked), Some(open)) if marked.key != open.run.key => None,
        (Some(_), _) => Some(format!(
            "This is the marked run. Go to another with {} or {} first.",
            name(Action::NewerRun),
            name(Action::OlderRun)
        )),
        (None, _) => Some(format!(
            "Mark a run with {} first, then press {} on another.",
            name(Action::Mark),
            name(Action::Diff)
        )),
    };
    if state.message.is_none() {
        runs::pause(state);
        show(state, View::Diff);
    }
}

pub fn next_difference(state: &mut State, forward: bool) {
    let (Some(diff), at) = (&state.diff, state.list_cursor.index) else {
        return;
    };
    let mut differences =
        (0..diff.pairs.len()).filter(|&index| diff.pairs[index].change != Change::Same);
    match if forward {
        differences.find(|&index| index > at)
    } else {
        differences.rfind(|&index| index < at)
    } {
        Some(index) => move_by(state, index as isize - at as isize),
        None => state.message = Some("There are no more differences that way.".to_owned()),
    }
}
