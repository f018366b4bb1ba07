//! Chooses the open run: by key, by following, or to reach a span in it.

use std::sync::Arc;

use super::{Loaded, OpenRun, Row, RunColumns, State};
use crate::load::Snapshot;
use crate::model::{Run, RunKey, RunStatus};
use crate::ui::keys::Command;
use crate::ui::layout::Pane;

impl State {
    pub fn open_run(&self) -> Option<&Arc<Run>> {
        self.open.as_ref().map(|open| &open.run)
    }

    /// The marked and the open run, which stay when their files go.
    pub fn held_runs(&self) -> impl Iterator<Item = &Arc<Run>> {
        self.marked.iter().chain(self.open_run())
    }

    pub fn is_gone(&self, run: &Run) -> bool {
        self.gone.contains(&run.key)
    }

    pub fn is_running(&self, run: &Run) -> bool {
        run.status(self.moment()) == RunStatus::Running
    }

    pub fn is_live(&self, run: &Run) -> bool {
        run.liveness(self.moment()).is_some()
    }

    pub fn is_open_run_live(&self) -> bool {
        self.open_run().is_some_and(|run| self.is_running(run))
    }

    /// Whether a run is being written, or has been while the viewer was open.
    pub(super) fn is_watched(&self, run: &Run) -> bool {
        self.is_live(run) || run.info.grew_at.is_some()
    }

    /// The newest copy of a run. The list's can be older, since a filter takes time.
    pub(super) fn present(&self, run: &Arc<Run>) -> Arc<Run> {
        let present = self
            .snapshot
            .as_ref()
            .and_then(|snapshot| snapshot.find(run));
        Arc::clone(present.unwrap_or(run))
    }

    pub fn is_following(&self) -> bool {
        self.paused_at.is_none()
    }

    pub fn pause(&mut self) {
        if self.is_following() && self.open.is_some() {
            self.paused_at = self.snapshot.as_ref().map(Loaded::of);
        }
    }

    pub fn toggle_following(&mut self) {
        if self.is_following() {
            return self.pause();
        }
        self.paused_at = None;
        self.show_tree();
        self.relist();
    }

    /// Makes the run list anew, and finds the open run in it.
    pub(super) fn relist(&mut self) {
        let Some(snapshot) = &self.snapshot else {
            return;
        };
        let by_time = Arc::clone(
            self.filter
                .as_ref()
                .map_or(&snapshot.runs, |filter| &filter.runs),
        );
        self.order_runs(&by_time);
        self.runs = Arc::clone(&self.live.listed);
        self.run_columns = RunColumns::of(&self.runs);
        if self.is_following() {
            self.open_followed_run();
        }
        if let Some(marked) = self.marked.clone()
            && self.is_gone(&marked)
        {
            self.place_in_list(&marked);
        }
        if let Some(open) = self.open_run().cloned() {
            self.run_cursor.index = self.place_in_list(&open);
        }
        if self.is_following() {
            self.run_cursor.screen_row = self.run_cursor.index;
        }

        let held: Vec<RunKey> = self.held_runs().map(|run| run.key).collect();
        self.kept.retain(|key, _| held.contains(key));
        for key in held {
            self.kept.entry(key).or_default();
        }
        self.place_cursor();
    }

    fn open_followed_run(&mut self) {
        let Some(run) = self.followed_run().map(|run| self.present(run)) else {
            // The last run stays when its file goes, since it is the selected one.
            if self.open_run().is_some_and(|run| !self.is_gone(run)) {
                self.open = None;
            }
            return;
        };
        match &mut self.open {
            Some(open) if open.run.key == run.key => open.update(run),
            _ => {
                self.open = Some(OpenRun::new(run));
                self.is_open_run_chosen = false;
            }
        }
    }

    /// The open run for as long as it is live, so that following never goes back and forth. Else the first in the list.
    fn followed_run(&self) -> Option<&Arc<Run>> {
        let live = &self.runs[..self.live.len()];
        let is_loading = self
            .snapshot
            .as_ref()
            .is_some_and(|snapshot| snapshot.progress.is_some());
        let open = self
            .open_run()
            .and_then(|open| live.iter().find(|run| run.key == open.key));
        let Some(open) = open.filter(|_| !is_loading) else {
            return self.runs.first();
        };
        // A pipeline that was killed records no end, and its next run is the only sign that it is over.
        let may_be_dead = !self.is_open_run_chosen && !open.info.is_conversation;
        let succeeds_it = |run: &&Arc<Run>| {
            may_be_dead
                && run.format == open.format
                && run.started_at() >= open.last_heard()
                && run.listed_at() > open.listed_at()
        };
        live.iter().find(succeeds_it).or(Some(open))
    }

    /// Where a run is in the list. It is added if it is not there.
    fn place_in_list(&mut self, run: &Arc<Run>) -> usize {
        let lifted = self.live.lifted();
        let due_at = match self.runs[lifted..].binary_search_by(|other| Snapshot::order(other, run))
        {
            Ok(at) => return lifted + at,
            Err(at) => lifted + at,
        };
        if let Some(at) = self.runs.iter().position(|other| other.key == run.key) {
            return at;
        }
        Arc::make_mut(&mut self.runs).insert(due_at, Arc::clone(run));
        due_at
    }

    pub fn select_run_at(&mut self, index: usize) {
        let height = self.layout().rows(Pane::Runs);
        self.run_cursor.move_to(index, self.runs.len(), height);
        if let Some(run) = self.runs.get(self.run_cursor.index).cloned() {
            self.select(&run);
        }
    }

    /// Opens a run, in its present state if this is an older one.
    pub(super) fn select(&mut self, run: &Arc<Run>) {
        let is_other = self.open_run().is_none_or(|open| open.key != run.key);
        self.is_open_run_chosen = true;
        if is_other {
            self.open_afresh(run);
        }
        self.pause();
        if is_other {
            self.relist();
        }
    }

    fn open_afresh(&mut self, run: &Arc<Run>) {
        let present = self
            .snapshot
            .as_ref()
            .and_then(|snapshot| snapshot.find(run));
        if present.is_none() {
            self.gone.push(run.key);
        }
        self.open = Some(OpenRun::new(Arc::clone(present.unwrap_or(run))));
    }

    /// Opens the open run afresh if it is among these, and else the first of them.
    pub(super) fn open_first_of(&mut self, runs: &[Arc<Run>]) {
        let open_key = self.open_run().map(|open| open.key);
        if let Some(run) = runs
            .iter()
            .find(|run| Some(run.key) == open_key)
            .or(runs.first())
        {
            self.open_afresh(run);
            self.run_cursor.screen_row = usize::MAX;
        }
    }

    /// The list scrolls no further than it has to.
    pub(super) fn select_in_sight(&mut self, run: &Arc<Run>) {
        let mut cursor = self.run_cursor;
        self.select(run);
        cursor.move_to(
            self.run_cursor.index,
            self.runs.len(),
            self.layout().rows(Pane::Runs),
        );
        self.run_cursor = cursor;
    }

    /// Shows a row of any copy of a run in the tree.
    pub(super) fn go_to(&mut self, run: &Arc<Run>, row: Row) {
        self.show_tree();
        self.select_in_sight(run);

        let Some(open) = self.open_run() else {
            return;
        };
        let row = if open.continues(run) {
            row
        } else {
            row.and_then(|span| open.find(&run[span].id))
        };
        self.jump(row);
    }

    pub fn toggle_mark(&mut self) {
        let Some(run) = self.open_run().cloned() else {
            return;
        };
        if self
            .marked
            .as_ref()
            .is_some_and(|marked| marked.key == run.key)
        {
            self.marked = None;
            self.say("The mark is removed.");
        } else {
            self.marked = Some(run);
            self.say(format!(
                "Marked. Go to another run with {} or {}, then press {} for the diff.",
                self.key(Command::NewerRun),
                self.key(Command::OlderRun),
                self.key(Command::Diff)
            ));
        }
        self.relist();
    }
}
