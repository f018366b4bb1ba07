//! Moves, folds and zooms in the open run.

use super::{height_of, runs};
use crate::model::{Run, RunStatus};
use crate::ui::keys::Action;
use crate::ui::layout::Layout;
use crate::ui::state::{Folding, OpenRun, Pane, Row, State};
use crate::ui::view::scale;

/// The shortest stretch that can fill the timeline, in microseconds.
const CLOSEST_ZOOM: f64 = 50.0;

pub fn act(state: &mut State, action: Action) {
    let (Some(open), Some(rows)) = (&state.open, state.rows()) else {
        return;
    };
    let (tree, cursor) = (&open.run.tree, open.cursor);
    let folded = cursor
        .filter(|&span| tree.has_children(span))
        .map(|span| (span, rows.is_folded(span)));
    match (action, folded) {
        (Action::Fold, Some((span, false)))
        | (Action::Unfold, Some((span, true)))
        | (Action::Toggle, Some((span, _))) => {
            let fold = !rows.is_folded(span);
            touch(state, |open| _ = open.folds.insert(span, fold));
        }
        (Action::Fold, _) => jump(state, cursor.and_then(|span| tree.parent(span)).or(cursor)),
        (Action::Unfold, _) if folded.is_some() || cursor.is_none() => move_by(state, 1),
        (Action::FoldAll | Action::UnfoldAll, _) => {
            let top = cursor.map(|span| tree.ancestors(span).last().unwrap_or(span));
            let (folding, cursor) = if action == Action::FoldAll {
                (Folding::All, top)
            } else {
                (Folding::Nothing, cursor)
            };
            touch(state, |open| {
                (open.folding, open.cursor, open.folds) = (folding, cursor, Default::default())
            });
        }
        (Action::Squeeze, _) => {
            state.timeline.squeezes ^= true;
            state.open.iter_mut().for_each(|open| open.window = None);
        }
        (Action::CriticalPath, _) => state.timeline.shows_critical_path ^= true,
        _ => zoom(state, action),
    }
}

/// Changes the open run on the user's word, which ends following.
fn touch(state: &mut State, change: impl FnOnce(&mut OpenRun)) {
    runs::pause(state);
    if let Some(open) = &mut state.open {
        open.is_untouched = false;
        change(open);
    }
}

pub fn move_by(state: &mut State, steps: isize) {
    let height = height_of(state, Pane::Tree);
    let (Some(open), Some(rows)) = (&state.open, state.rows()) else {
        return;
    };
    let now = rows
        .visible(height)
        .iter()
        .position(|&row| row == open.cursor)
        .unwrap_or(0);
    let (cursor, screen_row) = match steps {
        isize::MIN => (None, 0),
        isize::MAX => (rows.last(), height),
        _ => match rows.step(open.cursor, steps) {
            (row, taken) if steps < 0 => (row, now.saturating_sub(taken)),
            (row, taken) => (row, now + taken),
        },
    };
    touch(state, |open| {
        (open.cursor, open.screen_row) = (cursor, screen_row)
    });
}

/// After the pane has changed size, scrolls back so that no room is left empty below the last row.
pub fn fill_pane(state: &mut State) {
    let (height, filter) = (Layout::of(state).tree_rows(), state.filter.as_deref());
    if let Some(open) = &mut state.open {
        let below = open.rows(filter).step(open.cursor, height as isize).1;
        open.screen_row = open.screen_row.max(height.saturating_sub(below + 1));
    }
}

/// Puts the cursor on a row, without scrolling if it is in sight.
pub fn jump(state: &mut State, row: Row) {
    touch(state, |_| {});
    put(state, row);
}

fn put(state: &mut State, row: Row) {
    let (height, filter) = (height_of(state, Pane::Tree), state.filter.as_deref());
    let Some(open) = &mut state.open else { return };
    let in_sight = open
        .rows(filter)
        .visible(height)
        .iter()
        .position(|&other| other == row);
    open.reveal(row, filter);
    let below = open.rows(filter).step(row, (height / 2) as isize).1;
    open.screen_row = in_sight.unwrap_or(height.saturating_sub(below + 1));
}

/// Places a cursor that the user has not: on the failure, on the first match, or while following on the newest span.
pub fn place_cursor(state: &mut State) {
    let (is_following, moment, filter) =
        (state.is_following(), state.moment(), state.filter.clone());
    let height = height_of(state, Pane::Tree);
    let Some(open) = &mut state.open else { return };
    let (run, marks) = (
        open.run.clone(),
        filter.as_ref().and_then(|filter| filter.marks(&open.run)),
    );
    let cause = state
        .findings
        .of(&run)
        .and_then(|report| report.cause)
        .filter(|cause| cause.get() < run.len());
    if !open.is_untouched && !is_following {
        return open.reveal(open.cursor, filter.as_deref());
    }
    if is_following {
        *open = OpenRun {
            window: open.window,
            ..OpenRun::new(run.clone())
        };
        let is_running = run.status(moment) == RunStatus::Running;
        let newest = match marks {
            Some(marks) => run.tree.iter().rfind(|&span| marks.is_match(span)),
            None if is_running => newest(&run),
            None => cause.or_else(|| open.rows(None).last()),
        };
        open.reveal(newest, filter.as_deref());
        let below = open
            .rows(filter.as_deref())
            .step(newest, (height / 2) as isize)
            .1;
        open.screen_row = height.saturating_sub(1 + below + usize::from(is_running));
    } else if let Some(span) = marks.map_or(cause, |marks| {
        run.tree.iter().find(|&span| marks.is_match(span))
    }) {
        open.is_untouched = false;
        put(state, Some(span));
    }
}

/// The span that started last. A step that is nothing but its text stands for that text.
fn newest(run: &Run) -> Row {
    let (latest, _) = run
        .last_arrived(256)
        .max_by_key(|&(index, span)| (span.start, run.tree.row(index)))?;
    let is_only_text = |&step: &_| {
        run[latest].kind == crate::model::Kind::Text && run.tree.end(step) == run.tree.row(step) + 2
    };
    run.tree
        .parent(latest)
        .filter(is_only_text)
        .or(Some(latest))
}

/// From a producer's warning, goes to the first span that it is about. False if the cursor is on no such warning.
pub fn go_to_evidence(state: &mut State) -> bool {
    let evidence = state.open.as_ref().and_then(|open| {
        let own = open
            .cursor
            .filter(|&span| open.run[span].kind == crate::model::Kind::Warning)?;
        let named = open.run[own]
            .remark
            .as_ref()?
            .evidence
            .iter()
            .find_map(|id| open.run.find(id));
        named
            .or_else(|| {
                state
                    .findings
                    .of(&open.run)?
                    .about(own)
                    .find_map(|finding| finding.spans.first().copied())
            })
            .filter(|&span| span != own)
    });
    evidence.inspect(|&span| jump(state, Some(span))).is_some()
}

fn zoom(state: &mut State, action: Action) {
    let Some(open) = &state.open else { return };
    let whole = scale(state, open, None, 1);
    let (from, length) = open.window.unwrap_or((whole.from, whole.length));
    let distance = |time| whole.axis.distance(whole.origin, time);
    let span = open
        .cursor
        .map(|span| &open.run[span])
        .filter(|span| span.started_at().is_some());
    let span = span.map(|span| {
        (
            distance(span.start),
            distance(Run::end_of(span, whole.horizon)),
        )
    });
    // Zooming keeps the selected span where it is, if it is in sight.
    let pivot = span
        .map(|span| span.0)
        .filter(|start| (from..=from + length).contains(start))
        .unwrap_or(from + length / 2.0);
    let scaled = |factor: f64| (pivot - (pivot - from) * factor, length * factor);
    let (from, length) = match (action, span) {
        (Action::ZoomIn, _) if length > CLOSEST_ZOOM => scaled(0.5),
        (Action::ZoomOut, _) => scaled(2.0),
        (Action::PanLeft, _) => (from - length / 4.0, length),
        (Action::PanRight, _) => (from + length / 4.0, length),
        (Action::ZoomToSpan, Some((start, end))) => {
            let length = if end > start {
                (end - start).max(CLOSEST_ZOOM)
            } else {
                length / 8.0
            }
            .max(CLOSEST_ZOOM);
            (start - length / 20.0, length * 1.1)
        }
        (Action::ZoomReset | Action::ZoomToSpan, _) => (whole.from, whole.length),
        _ => return,
    };
    let window = (length < whole.length).then(|| {
        (
            from.min(whole.from + whole.length - length).max(whole.from),
            length,
        )
    });
    state.open.iter_mut().for_each(|open| open.window = window);
}
