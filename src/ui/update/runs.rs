//! Chooses the open run: by key, by following, or to reach a problem.

use std::sync::Arc;

use super::{height_of, show, tree};
use crate::load::Snapshot;
use crate::model::{Kind, Rule, Run, RunStatus, SpanIndex};
use crate::ui::keys::Action;
use crate::ui::state::{Cursor, OpenRun, Pane, Row, State, View};

/// Makes the run list anew, and finds the open run in it.
pub fn relist(state: &mut State) {
    let Some(snapshot) = &state.snapshot else {
        return;
    };
    state.runs = Arc::clone(
        state
            .filter
            .as_ref()
            .map_or(&snapshot.runs, |filter| &filter.runs),
    );
    if state.is_following() {
        let newest = followed(state).map(|run| Arc::clone(snapshot.find(run).unwrap_or(run)));
        match (newest, &mut state.open) {
            (Some(run), Some(open)) if open.run.key == run.key => open.update(run),
            (Some(run), _) => state.open = Some(OpenRun::new(run)),
            // The last run stays when its file goes, since it is the selected one.
            (None, open) => drop(open.take_if(|open| !state.gone.contains(&open.run.key))),
        }
    }
    let open = state.open.as_ref().map(|open| &open.run);
    for run in state
        .marked
        .iter()
        .filter(|run| state.gone.contains(&run.key))
        .chain(open)
    {
        let at = match state
            .runs
            .binary_search_by(|other| Snapshot::order(other, run))
        {
            Ok(at) => at,
            Err(at) => state
                .runs
                .iter()
                .position(|other| other.key == run.key)
                .unwrap_or_else(|| {
                    Arc::make_mut(&mut state.runs).insert(at, Arc::clone(run));
                    at
                }),
        };
        state.run_cursor.index = at;
    }
    let held: Vec<_> = state.marked.iter().chain(open).map(|run| run.key).collect();
    state.kept.retain(|kept| held.contains(&kept.0));
    for key in held {
        state.kept.extend(
            state
                .kept
                .iter()
                .all(|kept| kept.0 != key)
                .then(|| (key, Arc::default())),
        );
    }
    if state.is_following() {
        state.run_cursor.screen_row = state.run_cursor.index;
    }
    tree::place_cursor(state);
}

/// The newest run, unless it is over and an older one is still being written.
fn followed(state: &State) -> Option<&Arc<Run>> {
    let is_live = |run: &&Arc<Run>| {
        run.info.grew_at.is_some() && run.status(state.moment()) == RunStatus::Running
    };
    let newest = state.runs.first()?;
    let later = state
        .runs
        .iter()
        .take(50)
        .filter(is_live)
        .filter(|run| run.info.grew_at > newest.info.grew_at);
    later
        .into_iter()
        .next()
        .filter(|_| newest.status(state.moment()) != RunStatus::Running)
        .or(Some(newest))
}

pub fn pause(state: &mut State) {
    if state.is_following() && state.open.is_some() {
        state.paused_at = state
            .snapshot
            .as_ref()
            .map(|snapshot| (snapshot.runs.len(), snapshot.spans));
    }
}

pub fn toggle_following(state: &mut State) {
    if state.is_following() {
        return pause(state);
    }
    state.paused_at = None;
    state
        .open
        .iter_mut()
        .for_each(|open| open.is_untouched = true);
    if state.view != View::Timeline {
        show(state, View::Main);
    }
    relist(state);
}

pub fn move_by(state: &mut State, steps: isize) {
    let (mut cursor, height) = (state.run_cursor, height_of(state, Pane::Runs));
    cursor.move_by(steps, state.runs.len(), height);
    if let Some(run) = state.runs.get(cursor.index).cloned() {
        state.run_cursor = cursor;
        select(state, &run);
    }
}

/// Opens a run, in its present state if this is an older one.
pub fn select(state: &mut State, run: &Arc<Run>) {
    pause(state);
    if state
        .open
        .as_ref()
        .is_none_or(|open| open.run.key != run.key)
    {
        let present = state
            .snapshot
            .as_ref()
            .and_then(|snapshot| snapshot.find(run));
        state.gone.extend(present.is_none().then_some(run.key));
        state.open = Some(OpenRun::new(Arc::clone(present.unwrap_or(run))));
        // Pausing takes an open run, which there may not have been.
        pause(state);
        relist(state);
    }
}

/// Shows a span of some state of a run in the tree.
pub fn go_to(state: &mut State, run: &Arc<Run>, row: Row) {
    if state.view != View::Timeline {
        show(state, View::Main);
    }
    let before = state.run_cursor;
    select(state, run);
    let (index, height) = (state.run_cursor.index, height_of(state, Pane::Runs));
    state.run_cursor = before;
    state.run_cursor.move_to(index, state.runs.len(), height);
    let Some(open) = &state.open else { return };
    let is_same = |span: SpanIndex| open.run.epoch == run.epoch && span.get() < open.run.len();
    tree::jump(
        state,
        row.and_then(|span| {
            if is_same(span) {
                Some(span)
            } else {
                open.run.find(&run[span].id)
            }
        }),
    );
}

/// After a new filter, goes to its first match: in the open run if that has one.
pub fn go_to_filtered(state: &mut State) {
    let Some(filter) = state.filter.clone() else {
        return;
    };
    let open = state
        .open
        .as_ref()
        .map(|open| &open.run)
        .filter(|open| filter.runs.iter().any(|run| run.key == open.key));
    if let Some(run) = open
        .or(filter.runs.first())
        .filter(|_| !state.is_following())
    {
        state.open = Some(OpenRun::new(Arc::clone(run)));
        state.run_cursor = Cursor {
            screen_row: usize::MAX,
            ..state.run_cursor
        };
    }
    relist(state);
}

pub fn mark(state: &mut State) {
    let Some(run) = state.open.as_ref().map(|open| Arc::clone(&open.run)) else {
        return;
    };
    let was_marked = state
        .marked
        .take()
        .is_some_and(|marked| marked.key == run.key);
    let name = |action| state.settings.keys.name(action);
    let advice = format!(
        "Marked. Go to another run with {} or {}, then press {} for the diff.",
        name(Action::NewerRun),
        name(Action::OlderRun),
        name(Action::Diff)
    );
    (state.marked, state.message) = if was_marked {
        (None, Some("The mark is removed.".to_owned()))
    } else {
        (Some(run), Some(advice))
    };
    relist(state);
}

/// Goes to the next problem in this run, or else on through the runs that have findings.
pub fn next_problem(state: &mut State, forward: bool) {
    let Some(open) = &state.open else { return };
    let next_in = |run: &Arc<Run>, after: Option<usize>| {
        let findings = state
            .findings
            .of(run)
            .map_or(&[][..], |report| &report.findings);
        let mut rows: Vec<usize> = findings
            .iter()
            .filter_map(|finding| finding.spans.first())
            .map(|&span| run.tree.row(span))
            .collect();
        // A producer's warning is a stop too, unless it is of a loop, which its finding stands for.
        let is_stop = |span: &crate::model::Span| {
            span.kind == Kind::Warning
                && span.remark.as_ref().and_then(|remark| remark.rule) != Some(Rule::Loop)
        };
        if run.totals.warnings > 0 {
            rows.extend(
                run.spans()
                    .filter(|(_, span)| is_stop(span))
                    .map(|(span, _)| run.tree.row(span)),
            );
        }
        let rows = rows.into_iter().filter(|&row| {
            after.is_none_or(|after| if forward { row > after } else { row < after })
        });
        let span = if forward { rows.min() } else { rows.max() }.and_then(|row| run.tree.at(row));
        (span.is_some() || after.is_none() && !findings.is_empty()).then(|| (Arc::clone(run), span))
    };
    let here = open.cursor.map(|span| open.run.tree.row(span));
    let own =
        next_in(&open.run, here).filter(|found| found.1.is_some() && (forward || here.is_some()));
    let (count, at) = (state.runs.len(), state.run_cursor.index);
    let mut others = (1..=count)
        .map(|step| &state.runs[(at + if forward { step } else { count - step }) % count]);
    match own.or_else(|| others.find_map(|run| next_in(run, None))) {
        Some((run, row)) => {
            state.message = (run.key != open.run.key)
                .then(|| format!("The next problem is in another run: {}", run.name()));
            go_to(state, &run, row);
        }
        None => state.message = Some("No run has a problem.".to_owned()),
    }
}
