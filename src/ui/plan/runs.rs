//! The jobs that keep what is known about the runs current, whichever view is shown.

use std::sync::Arc;

use super::{Planner, version_of};
use crate::analysis::{Axis, CriticalPath, Ledger};
use crate::model::{Derived, Moment, Run, RunStatus, Time};
use crate::ui::jobs::{Lane, Reply};

/// Among this many of the newest runs, one that falls silent is noticed.
const WATCHED_RUNS: usize = 200;

impl Planner<'_> {
    pub(super) fn findings(&mut self) {
        let state = self.state;
        let moment = state.moment();
        // Findings change with time alone when a silent run ceases to count as running.
        let running = state
            .runs
            .iter()
            .take(WATCHED_RUNS)
            .filter(|run| run.status(moment) == RunStatus::Running)
            .count();
        let version = (self.snapshot.version, running, moment == Moment::Final);
        let Some(job) = self.jobs.due(Lane::Findings, (), version) else {
            return;
        };

        let mut gone: Vec<Arc<Run>> = state
            .held_runs()
            .filter(|run| state.is_gone(run))
            .cloned()
            .collect();
        gone.dedup_by_key(|run| run.key);
        let mut runs = Arc::clone(&self.snapshot.runs);
        let analyst = Arc::clone(&state.analyst);
        job.start(move |_| {
            if !gone.is_empty() {
                Arc::make_mut(&mut runs).extend(gone);
            }
            Reply::Findings(analyst.lock().update(&runs, moment))
        });
    }

    pub(super) fn ledger(&mut self) {
        let state = self.state;
        let zone = &state.settings.zone;
        let today = state.now.local(zone).date();
        let Some(job) = self
            .jobs
            .due(Lane::Ledger, (), (self.snapshot.version, today))
        else {
            return;
        };
        let midnight = Time::from_local(today.into(), zone).unwrap_or(state.now);
        let runs = Arc::clone(&self.snapshot.runs);
        let prices = Arc::clone(&state.settings.prices);
        let accountant = Arc::clone(&state.accountant);
        job.start(move |running| {
            let report = |ledger: &Ledger| (running.tell)(Reply::Ledger(ledger.clone()));
            Reply::Ledger(accountant.lock().update(&runs, &prices, midnight, report))
        });
    }

    pub(super) fn keep(&mut self) {
        // A run that is still loading may turn out too large to keep.
        if self.snapshot.progress.is_some() {
            return;
        }
        let state = self.state;
        let keys: Vec<_> = state.held_runs().map(|run| run.key).collect();
        let versions: Vec<_> = state.held_runs().map(|run| version_of(run)).collect();
        let Some(job) = self.jobs.due(Lane::Keep, keys, versions) else {
            return;
        };

        let runs: Vec<Arc<Run>> = state.held_runs().cloned().collect();
        let kept = state.kept.clone();
        let files = self.snapshot.files.clone();
        job.start(move |_| {
            for run in runs {
                if let Some(copy) = kept.get(&run.key) {
                    copy.update(&run, &files);
                }
            }
            Reply::Nothing
        });
    }

    pub(super) fn axis(&mut self, run: &Arc<Run>) {
        let squeezes = self.state.timeline.squeezes;
        if !squeezes && !run.info.is_conversation {
            return self.jobs.rest(Lane::Axis);
        }
        let Some(job) = self
            .jobs
            .due(Lane::Axis, (run.epoch, squeezes), run.revision())
        else {
            return;
        };
        let horizon = run.horizon(self.state.moment());
        let run = Arc::clone(run);
        job.start(move |_| {
            let axis = if squeezes {
                Axis::squeezed(&run, horizon)
            } else {
                Axis::without_waits(&run)
            };
            Reply::Axis(Derived::new(&run, axis))
        });
    }

    pub(super) fn critical_path(&mut self, run: &Arc<Run>) {
        if !self.state.timeline.shows_critical_path {
            return self.jobs.rest(Lane::CriticalPath);
        }
        let Some(job) = self.jobs.due(Lane::CriticalPath, run.epoch, run.revision()) else {
            return;
        };
        let horizon = run.horizon(self.state.moment());
        let run = Arc::clone(run);
        job.start(move |_| {
            Reply::CriticalPath(Derived::new(&run, CriticalPath::of(&run, horizon)))
        });
    }
}
