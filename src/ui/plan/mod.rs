//! Works out, from the state, what has to be computed off the UI thread.
//!
//! Each function names its job's subject and version. A job starts when either differs from the last one's.

mod lists;
mod queries;
mod runs;
mod text;

use super::jobs::Jobs;
use super::state::State;
use crate::load::Snapshot;
use crate::model::Run;

pub fn plan(state: &mut State) {
    let mut jobs = std::mem::take(&mut state.jobs);
    if let Some(snapshot) = &state.snapshot {
        let mut planner = Planner {
            state,
            snapshot,
            jobs: &mut jobs,
        };
        planner.detail();
        planner.conversation();
        planner.colours();
        planner.search();
        planner.excerpts();
        planner.filter();
        planner.list();
        planner.findings();
        planner.ledger();
        planner.vocabulary();
        planner.keep();
        if let Some(open) = &state.open {
            planner.axis(&open.run);
            planner.critical_path(&open.run);
        }
    }
    state.jobs = jobs;
}

struct Planner<'a> {
    state: &'a State,
    snapshot: &'a Snapshot,
    jobs: &'a mut Jobs,
}

fn version_of(run: &Run) -> impl std::hash::Hash + use<> {
    (run.epoch, run.revision())
}
