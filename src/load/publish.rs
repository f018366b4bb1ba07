//! Keeps the list of runs, and of what could not be read, that the next snapshot holds.

use std::sync::Arc;

use foldhash::HashMap;

use super::inventory::{Inventory, Mode};
use super::snapshot::Snapshot;
use super::tracked::Tracked;
use crate::model::{Outcome, Run, RunChange, RunKey, Time};
use crate::source::Files;

pub struct Publisher {
    published: Snapshot,
    /// The runs that have changed since then. `None` is for one that is gone.
    changes: HashMap<RunKey, Option<Box<Run>>>,
}

impl Publisher {
    pub fn new(files: Files) -> Publisher {
        Publisher {
            published: Snapshot {
                files,
                ..Snapshot::default()
            },
            changes: HashMap::default(),
        }
    }

    pub fn gather(&mut self, changes: Vec<RunChange>) {
        for change in changes {
            self.changes.insert(change.key, change.run);
        }
    }

    pub fn update_runs(&mut self, inventory: &Inventory) {
        if self.changes.is_empty() {
            return;
        }
        let mut changes = std::mem::take(&mut self.changes);
        let mut runs = Vec::with_capacity(self.published.runs.len() + changes.len());
        for old in self.published.runs.iter() {
            match changes.get_mut(&old.key) {
                None => runs.push(Arc::clone(old)),
                // A run that is read again, as when its `run.json` is replaced, has still been seen to grow.
                Some(Some(new)) => new.info.grew_at = new.info.grew_at.max(old.info.grew_at),
                Some(None) => {}
            }
        }
        for mut run in changes.into_values().flatten() {
            let files: Vec<&Tracked> = run
                .files
                .iter()
                .filter_map(|file| inventory.tracked.get(file))
                .collect();
            if files.iter().any(|tracked| !inventory.is_companion(tracked)) {
                add_facts_of_files(&mut run, &files, inventory.mode);
                runs.push(Arc::from(run));
            }
        }
        // All but the changed runs are in order already, which this sort makes use of.
        runs.sort_by(|a, b| Snapshot::order(a, b));

        self.published.failed_runs = runs
            .iter()
            .filter(|run| run.info.outcome == Some(Outcome::Error))
            .count();
        self.published.spans = runs.iter().map(|run| run.len()).sum();
        self.published.runs = Arc::new(runs);
        self.published.version += 1;
    }

    pub fn update_notes(&mut self, inventory: &Inventory) {
        let mut files: Vec<&Tracked> = inventory
            .tracked
            .values()
            .filter(|tracked| tracked.has_notes())
            .collect();
        files.sort_by_cached_key(|tracked| tracked.input.name());
        let skips = files.iter().flat_map(|tracked| &tracked.skips).cloned();
        let ignored = files
            .iter()
            .filter(|tracked| !inventory.is_companion(tracked))
            .filter_map(|tracked| tracked.ignored(inventory.mode == Mode::Once))
            .chain(inventory.unreadable.values().cloned());
        self.published.skipped = files.iter().map(|tracked| tracked.skipped).sum();
        self.published.skips = Arc::new(skips.collect());
        self.published.ignored = Arc::new(ignored.collect());
    }

    pub fn snapshot(&self, inventory: &Inventory) -> Snapshot {
        let missing = inventory
            .roots
            .iter()
            .filter(|root| root.is_missing && root.companions().is_none());
        Snapshot {
            missing: missing.map(|root| root.name.clone()).collect(),
            has_ended: inventory.has_ended(),
            ..self.published.clone()
        }
    }
}

/// Tells a run what only the loader knows: when its files were written, and whether their encoding is a guess.
fn add_facts_of_files(run: &mut Run, files: &[&Tracked], mode: Mode) {
    let written = |tracked: &&Tracked| match tracked.stamp() {
        Some(stamp) => Some(stamp.modified),
        // What a pipe carries has just been written.
        None => (mode == Mode::Following).then(Time::now),
    };
    run.info.modified = files.iter().filter_map(written).max();
    if run.info.caveat.is_none() && files.iter().any(|tracked| tracked.reading.is_transcoded) {
        run.info.caveat =
            Some("not UTF-8, so some text is read as Windows-1252 or replaced".to_owned());
    }
}
