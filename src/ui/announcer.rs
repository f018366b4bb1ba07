//! Tells when a run ends, fails or starts to wait: once each, and never for what was there at the start.

use std::sync::Arc;

use foldhash::HashMap;

use crate::load::Snapshot;
use crate::model::{Duration, Liveness, Moment, Outcome, Replaced, Run, RunKey};
use crate::text;

#[derive(Default)]
pub struct Announcer {
    runs: Arc<Vec<Arc<Run>>>,
    phases: HashMap<RunKey, Phase>,
    /// Whether the agents' folders were among the inputs when all had last been read. `None` until then.
    loaded_with_stores: Option<bool>,
}

#[derive(Clone, Copy, PartialEq)]
struct Phase {
    stage: Stage,
    /// A whole turn may come between two looks.
    turns: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Working,
    Waiting,
    Ended,
    Failed,
}

impl Announcer {
    /// What there is to tell, in one sentence. `live` are the runs that time alone can change.
    pub fn news(
        &mut self,
        snapshot: &Snapshot,
        live: &[Arc<Run>],
        moment: Moment,
    ) -> Option<String> {
        let is_first_load = self.loaded_with_stores != Some(snapshot.has_stores);
        if snapshot.is_caught_up {
            self.loaded_with_stores = Some(snapshot.has_stores);
        }
        let earlier = std::mem::replace(&mut self.runs, Arc::clone(&snapshot.runs));
        let fresh = if Arc::ptr_eq(&earlier, &snapshot.runs) {
            Vec::new()
        } else {
            Replaced::between(&earlier, &snapshot.runs).fresh
        };
        let mut sentences = Vec::new();
        for run in fresh.into_iter().chain(live) {
            let phase = Phase::of(run, moment);
            let before = self.phases.insert(run.key, phase);
            // A large folder that is copied in holds no news.
            let is_old = before.is_none() && snapshot.progress.is_some() && !run.is_recent(moment);
            if before != Some(phase) && !is_first_load && !is_old {
                sentences.extend(phase.stage.sentence(run));
            }
        }
        let others = sentences.len().saturating_sub(1);
        let first = sentences.into_iter().next()?;
        Some(if others == 0 {
            first
        } else {
            format!("{first}, and {} more", text::grouped(others as u64))
        })
    }
}

impl Phase {
    fn of(run: &Run, moment: Moment) -> Phase {
        let may_wait = run.info.waits_after.is_some_and(|silence| {
            silence == Duration::ZERO || run.liveness(moment) != Some(Liveness::Working)
        });
        let stage = match run.info.outcome {
            Some(Outcome::Error) => Stage::Failed,
            _ if may_wait => Stage::Waiting,
            Some(Outcome::Ok) => Stage::Ended,
            None => Stage::Working,
        };
        Phase {
            stage,
            turns: if run.info.is_attended {
                run.totals.turns
            } else {
                0
            },
        }
    }
}

impl Stage {
    fn sentence(self, run: &Run) -> Option<String> {
        let verb = match self {
            Stage::Working => return None,
            Stage::Waiting => "is waiting for you",
            Stage::Ended => "has ended",
            Stage::Failed => "has failed",
        };
        let project = run
            .project()
            .map(|project| format!("{}: ", text::line(project, 30)))
            .unwrap_or_default();
        Some(format!("{project}{} {verb}", text::line(run.name(), 60)))
    }
}
