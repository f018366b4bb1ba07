//! Keeps the findings of all runs current.
//!
//! A [`scan::Scan`] goes through one run's rows, and a [`Report`] adds what depends on how the run has ended. When a
//! run grows, only its last rows are looked at again, and no other run is.

mod loops;
mod notes;
mod recovery;
mod repeats;
mod report;
mod scan;
mod usual;
mod wording;

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
pub use report::Report;
use scan::Scan;
pub(super) use scan::is_failure;
use usual::UsualLengths;

use crate::model::{Derived, Moment, Replaced, Run, RunKey, RunMap, RunStatus, Severity};

#[derive(Clone, Debug, Default)]
pub struct Findings(RunMap<Derived<Report>>);

impl Findings {
    /// `None` until this copy of the run, or an earlier one, has been looked at.
    pub fn of(&self, run: &Run) -> Option<&Arc<Report>> {
        self.0.get(run.key)?.for_run(run)
    }

    /// The severity of the run's worst unresolved finding, as last seen.
    pub fn severity(&self, run: &Run) -> Option<Severity> {
        self.0.get(run.key)?.value().severity()
    }
}

#[derive(Default)]
pub struct Analyst {
    runs: Arc<Vec<Arc<Run>>>,
    scans: HashMap<RunKey, Scan>,
    findings: Findings,
    /// The runs whose reports time alone can outdate.
    running: HashSet<RunKey>,
    usual: UsualLengths,
    tool_calls: u64,
    /// The tool calls that there were when `usual` was measured.
    measured_calls: u64,
}

impl Analyst {
    pub fn update(&mut self, runs: &Arc<Vec<Arc<Run>>>, moment: Moment) -> Findings {
        let earlier = std::mem::replace(&mut self.runs, Arc::clone(runs));
        let replaced = Replaced::between(&earlier, runs);
        for &key in &replaced.gone {
            self.forget(key);
        }
        for run in &replaced.fresh {
            self.count_calls(run);
        }
        let mut outdated = std::mem::take(&mut self.running);
        outdated.extend(self.remeasure());
        for run in replaced.fresh {
            match self.scans.get_mut(&run.key) {
                Some(scan) => scan.update(run, &self.usual),
                None => {
                    self.scans.insert(run.key, Scan::new(run, &self.usual));
                }
            }
            outdated.insert(run.key);
        }
        for key in outdated {
            self.report(key, moment);
        }
        self.findings.clone()
    }

    fn forget(&mut self, key: RunKey) {
        if let Some(scan) = self.scans.remove(&key) {
            self.tool_calls = self.tool_calls.saturating_sub(scan.run().totals.tool_calls);
        }
        self.findings.0.remove(key);
    }

    fn count_calls(&mut self, run: &Run) {
        let counted = self
            .scans
            .get(&run.key)
            .map_or(0, |scan| scan.run().totals.tool_calls);
        self.tool_calls = self
            .tool_calls
            .saturating_sub(counted)
            .saturating_add(run.totals.tool_calls);
    }

    /// Measures the usual lengths again once the calls have changed by a tenth, so that an append stays cheap.
    /// Returns the runs that were scanned again for it.
    fn remeasure(&mut self) -> Vec<RunKey> {
        if self.tool_calls.abs_diff(self.measured_calls) <= self.measured_calls / 10 {
            return Vec::new();
        }
        self.measured_calls = self.tool_calls;
        self.usual = UsualLengths::of(&self.runs);
        let mut rescanned = Vec::new();
        for (&key, scan) in &mut self.scans {
            if scan.has_long_calls() {
                *scan = Scan::new(scan.run(), &self.usual);
                rescanned.push(key);
            }
        }
        rescanned
    }

    fn report(&mut self, key: RunKey, moment: Moment) {
        let Some(scan) = self.scans.get(&key) else {
            return;
        };
        let status = scan.run().status(moment);
        if status == RunStatus::Running {
            self.running.insert(key);
        }
        self.findings
            .0
            .insert(key, Derived::new(scan.run(), Report::new(scan, status)));
    }
}
