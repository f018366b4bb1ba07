//! Takes in a snapshot. Unless the view is following, that moves neither the selection, the scroll nor the folds.

use std::sync::Arc;

use super::{Loaded, State};
use crate::load::Snapshot;
use crate::model::Run;
use crate::text;

impl Loaded {
    pub fn of(snapshot: &Snapshot) -> Loaded {
        Loaded {
            runs: snapshot.runs.len(),
            spans: snapshot.spans,
        }
    }
}

impl State {
    pub fn take_snapshot(&mut self, snapshot: &Snapshot) {
        let old = self.snapshot.replace(snapshot.clone());
        let was_loading = old.as_ref().is_none_or(|old| old.progress.is_some());
        let has_same_runs = old.is_some_and(|old| old.version == snapshot.version);
        if has_same_runs && was_loading == snapshot.progress.is_some() {
            return;
        }
        // What the first load finds is not news.
        if was_loading && self.paused_at.is_some() {
            self.paused_at = Some(Loaded::of(snapshot));
        }

        self.gone.clear();
        if let Some(marked) = self.marked.take() {
            self.marked = Some(self.carry_over(snapshot, &marked));
        }
        if let Some(mut open) = self.open.take() {
            open.update(self.carry_over(snapshot, &open.run));
            self.open = Some(open);
        }
        self.relist();
        self.open_awaited_run(snapshot);
        self.keep_conversation_with_its_run();
    }

    /// A run's present state. One that is gone stays as it was.
    fn carry_over(&mut self, snapshot: &Snapshot, run: &Arc<Run>) -> Arc<Run> {
        let present = snapshot.find(run).or_else(|| absorber(snapshot, run));
        if present.is_none() {
            self.gone.push(run.key);
        }
        Arc::clone(present.unwrap_or(run))
    }

    fn open_awaited_run(&mut self, snapshot: &Snapshot) {
        let Some(id) = self.awaited_run.take() else {
            return;
        };
        match snapshot.runs.iter().find(|run| run.id.starts_with(&id)) {
            Some(run) => self.select(run),
            None if snapshot.is_caught_up => {
                self.say(format!("No run's id starts with {}.", text::line(&id, 40)));
            }
            None => self.awaited_run = Some(id),
        }
    }
}

/// The run that this one has turned out to be part of.
fn absorber<'a>(snapshot: &'a Snapshot, run: &Run) -> Option<&'a Arc<Run>> {
    let (_, first) = run.spans().next()?;
    let shares_a_file = |other: &Run| other.files.iter().any(|file| run.files.contains(file));
    let has_first_span = |other: &Run| {
        other
            .find(&first.id)
            .is_some_and(|span| other[span].kind == first.kind)
    };
    snapshot
        .runs
        .iter()
        .find(|other| shares_a_file(other) && has_first_span(other))
}
