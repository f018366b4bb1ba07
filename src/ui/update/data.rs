//! Takes in what other threads send. Unless the view is following, none of it moves the selection, scroll or folds.

use std::sync::Arc;

use super::{Effect, lists, runs, scroll_detail, tree};
use crate::load::Snapshot;
use crate::model::Run;
use crate::text;
use crate::ui::jobs::Reply;
use crate::ui::layout::Layout;
use crate::ui::state::{Cursor, Problem, State, View};

/// Terminals drop longer clipboard sequences without a word.
const LARGEST_COPY: usize = 1 << 20;

pub fn snapshot(state: &mut State, snapshot: Snapshot) {
    let old = state.snapshot.replace(snapshot.clone());
    if old.as_ref().is_some_and(|old| {
        old.version == snapshot.version && old.progress.is_some() == snapshot.progress.is_some()
    }) {
        return;
    }
    // What the first load finds is not news.
    if let Some(seen) = state
        .paused_at
        .as_mut()
        .filter(|_| old.is_none_or(|old| old.progress.is_some()))
    {
        *seen = (snapshot.runs.len(), snapshot.spans);
    }
    state.gone.clear();
    let mut refresh = |run: &Arc<Run>| {
        successor(&snapshot, run).cloned().unwrap_or_else(|| {
            state.gone.push(run.key);
            Arc::clone(run)
        })
    };
    state.marked = state.marked.as_ref().map(&mut refresh);
    if let Some(open) = &mut state.open {
        open.update(refresh(&open.run));
    }
    runs::relist(state);
    let awaited = state
        .awaited_run
        .as_ref()
        .map(|id| (id, snapshot.runs.iter().find(|run| run.id.starts_with(id))));
    match awaited {
        Some((_, Some(run))) => runs::select(state, run),
        Some((id, None)) if snapshot.is_caught_up => {
            state.message = Some(format!("No run's id starts with {}.", text::line(id, 40)))
        }
        _ => return,
    }
    state.awaited_run = None;
}

/// A run's present state, or the run that it has turned out to be part of.
fn successor<'a>(snapshot: &'a Snapshot, run: &Run) -> Option<&'a Arc<Run>> {
    snapshot.find(run).or_else(|| {
        let (_, first) = run.spans().next()?;
        let mut related = snapshot
            .runs
            .iter()
            .filter(|other| other.files.iter().any(|file| run.files.contains(file)));
        related.find(|other| {
            other
                .find(&first.id)
                .is_some_and(|span| other[span].kind == first.kind)
        })
    })
}

pub fn reply(state: &mut State, reply: Reply) -> Option<Effect> {
    let area = Layout::of(state).detail_text();
    match reply {
        Reply::Nothing => {}
        Reply::Document(document, found, is_refresh) => {
            let detail = &mut state.detail;
            (detail.document, detail.current) = (Arc::new(document), None);
            if is_refresh {
                scroll_detail(state, 0);
            } else {
                (detail.top, detail.column) = ((0, 0), 0);
                found
                    .into_iter()
                    .for_each(|found| detail.show(found, area.width.into(), area.height.into()));
            }
        }
        Reply::Match(Some(found)) if state.detail.document.text.get(found.clone()).is_some() => {
            state
                .detail
                .show(found, area.width.into(), area.height.into());
        }
        Reply::Match(_) => {
            (state.detail.current, state.message) =
                (None, Some("No match in this text.".to_owned()))
        }
        Reply::Found(found) => lists::take_results(state, found),
        Reply::Excerpts(excerpts) => state.search.excerpts = excerpts,
        Reply::Filter(filter) => {
            let is_new = state
                .filter
                .as_ref()
                .is_none_or(|old| old.query.text != filter.query.text);
            state.filter = Some(Arc::new(filter));
            if is_new {
                runs::go_to_filtered(state)
            } else {
                runs::relist(state)
            }
        }
        Reply::Findings(findings) => {
            state.findings = Arc::new(findings);
            tree::place_cursor(state);
        }
        Reply::Problems(problems) => {
            let is_first = std::mem::replace(&mut state.problems, Arc::new(problems)).is_empty();
            let first = state
                .problems
                .iter()
                .position(|problem| !matches!(problem, Problem::Heading(_)));
            lists::move_by(state, first.filter(|_| is_first).unwrap_or(0) as isize);
        }
        Reply::Stats(rows) => {
            state.stats.rows = Some(rows);
            lists::move_by(state, 0);
        }
        Reply::Diff(diff) => {
            if state
                .diff
                .as_ref()
                .is_none_or(|old| old.b.key != diff.b.key)
            {
                state.list_cursor = Cursor {
                    index: diff.first_divergence().unwrap_or(0),
                    screen_row: 3,
                };
            }
            state.diff = Some(Arc::new(diff)).filter(|_| state.view == View::Diff);
            lists::move_by(state, 0);
        }
        Reply::Timeline(epoch, axis, path) => {
            (
                state.timeline.epoch,
                state.timeline.axis,
                state.timeline.critical_path,
            ) = (Some(epoch), axis, path);
        }
        Reply::Vocabulary(vocabulary) => state.vocabulary = Arc::new(vocabulary),
        Reply::Copy(Err(cause)) => state.message = Some(cause),
        Reply::Copy(Ok(text)) if text.is_empty() => {
            state.message = Some("There is nothing here to copy.".to_owned())
        }
        Reply::Copy(Ok(text)) if text.len() > LARGEST_COPY => {
            state.message = Some(format!(
                "{} is too much for the clipboard. Open it in the pager.",
                text::size(text.len() as u64)
            ));
        }
        Reply::Copy(Ok(text)) => {
            state.message = Some(format!(
                "Copied {}: {}",
                text::size(text.len() as u64),
                text::line(&text, 200)
            ));
            return Some(Effect::Copy(text));
        }
    }
    None
}
