//! Gathers what records say of a run as a whole.

use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::item::Facts;
use crate::model::{FileId, RunBuilder};
use crate::text;

impl Facts {
    /// What is said later wins.
    pub(super) fn update(&mut self, later: &Facts) {
        let earlier = std::mem::take(self);
        *self = Facts {
            id: later.id.clone().or(earlier.id),
            attempt: later.attempt.clone().or(&earlier.attempt),
            start: earlier.start.into_iter().chain(later.start).min(),
            length: later.length.or(earlier.length),
            outcome: later.outcome.or(earlier.outcome),
            reason: later.reason.clone().or(earlier.reason),
            is_closed: later.is_closed.or(earlier.is_closed),
            subject: earlier.subject,
        };
    }

    pub(super) fn apply(&self, run: &mut RunBuilder) {
        if let Some(id) = &self.id {
            run.set_id(id);
        }
        let info = run.info();
        info.set_attempt(self.attempt.clone());
        info.start = self.start.or(info.start);
        info.length = self.length.or(info.length);
        info.outcome = self.outcome.or(info.outcome);
        info.reason = text::line(self.reason.as_deref().unwrap_or_default(), 240);
        if self.is_closed == Some(true) {
            info.waits_after = None;
        }
    }
}

/// The scores that lie in files of their own, by task.
#[derive(Default)]
pub struct Verdicts(HashMap<String, Vec<Verdict>>);

struct Verdict {
    file: FileId,
    path: PathBuf,
    score: f64,
}

impl Verdicts {
    pub fn add(&mut self, facts: &Facts, file: FileId, path: &Path) {
        let folder = || Some(path.parent()?.file_name()?.to_string_lossy().into_owned());
        if let Some((task, score)) = facts
            .attempt
            .task
            .clone()
            .or_else(folder)
            .zip(facts.attempt.score)
        {
            self.0.entry(task).or_default().push(Verdict {
                file,
                path: path.to_owned(),
                score,
            });
        }
    }

    /// That of the file nearest to the run's. `None` if several are as near and disagree.
    pub fn score(&self, task: &str, run_file: &Path) -> Option<f64> {
        let verdicts = self.0.get(task)?;
        let nearness = |verdict: &Verdict| {
            verdict
                .path
                .iter()
                .zip(run_file)
                .take_while(|(a, b)| a == b)
                .count()
        };
        let nearest = verdicts.iter().map(nearness).max()?;
        let mut scores = verdicts
            .iter()
            .filter(|verdict| nearness(verdict) == nearest)
            .map(|verdict| verdict.score);
        let score = scores.next()?;
        scores
            .all(|other| other.total_cmp(&score).is_eq())
            .then_some(score)
    }

    /// Whether the file had any.
    pub fn forget(&mut self, file: FileId) -> bool {
        let mut had_any = false;
        for verdicts in self.0.values_mut() {
            had_any |= verdicts
                .extract_if(.., |verdict| verdict.file == file)
                .count()
                > 0;
        }
        had_any
    }
}
