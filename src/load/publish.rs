//! Keeps the list of runs, and of what could not be read, that the next snapshot holds.

use std::path::Path;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::inventory::{Inventory, Mode};
use super::root::RootKind;
use super::snapshot::Snapshot;
use super::tracked::Tracked;
use crate::model::{Outcome, Run, RunChange, RunKey, Time};
use crate::source::Files;

pub struct Publisher {
    published: Snapshot,
    by_key: HashMap<RunKey, Arc<Run>>,
    /// The runs that have changed since then. `None` is for one that is gone.
    changes: HashMap<RunKey, Option<Box<Run>>>,
    /// The runs that only stand in, and that no change has replaced.
    stand_ins: HashSet<RunKey>,
}

impl Publisher {
    pub fn new(files: Files) -> Publisher {
        Publisher {
            published: Snapshot {
                files,
                ..Snapshot::default()
            },
            by_key: HashMap::default(),
            changes: HashMap::default(),
            stand_ins: HashSet::default(),
        }
    }

    pub fn gather(&mut self, changes: Vec<RunChange>) {
        for change in changes {
            self.stand_ins.remove(&change.key);
            self.changes.insert(change.key, change.run);
        }
    }

    /// A run that is known already needs none.
    pub fn gather_stand_ins(&mut self, runs: Vec<RunChange>) {
        for RunChange { key, run } in runs {
            if !self.by_key.contains_key(&key) && !self.changes.contains_key(&key) {
                self.stand_ins.insert(key);
                self.changes.insert(key, run);
            }
        }
    }

    pub fn drop_stand_ins(&mut self) {
        for key in self.stand_ins.drain() {
            self.changes.insert(key, None);
        }
    }

    pub fn gather_from(&mut self, other: Publisher) {
        self.changes.extend(other.changes);
    }

    pub fn keep_only_figures(&mut self) {
        for run in self.changes.values_mut().flatten() {
            run.keep_only_figures();
        }
    }

    pub fn update_runs(&mut self, inventory: &Inventory) {
        if self.changes.is_empty() {
            return;
        }
        let mut outdated = HashSet::default();
        let mut added = Vec::new();
        for (key, new) in std::mem::take(&mut self.changes) {
            let old = self.by_key.remove(&key);
            if let Some(old) = &old {
                outdated.insert(Arc::as_ptr(old));
                self.published.spans -= old.len();
                self.published.failed_runs -= usize::from(has_failed(old));
            }
            if let Some(new) = new.and_then(|new| prepare(new, old.as_deref(), inventory)) {
                self.published.spans += new.len();
                self.published.failed_runs += usize::from(has_failed(&new));
                self.by_key.insert(key, Arc::clone(&new));
                added.push(new);
            }
        }
        self.published.runs = Arc::new(merge(&self.published.runs, &outdated, added));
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
            .filter(|root| root.is_missing && root.is_named());
        Snapshot {
            missing: missing.map(|root| root.name.clone()).collect(),
            has_ended: inventory.has_ended(),
            has_passed_over: inventory.has_passed_over,
            has_stores: inventory
                .roots
                .iter()
                .any(|root| matches!(root.kind, RootKind::Store(_))),
            ..self.published.clone()
        }
    }
}

fn has_failed(run: &Run) -> bool {
    run.info.outcome == Some(Outcome::Error)
}

/// `None` for a run that has nothing to do with the files that the user has named.
fn prepare(mut run: Box<Run>, old: Option<&Run>, inventory: &Inventory) -> Option<Arc<Run>> {
    let files: Vec<&Tracked> = run
        .files
        .iter()
        .filter_map(|file| inventory.tracked.get(file))
        .collect();
    if files.iter().all(|tracked| inventory.is_companion(tracked)) {
        return None;
    }
    if let Some(folder) = &inventory.working_folder {
        let is_filed_there = |tracked: &&Tracked| {
            inventory.roots[tracked.root]
                .files_under(&tracked.input.path(), Path::new(folder.as_str()))
        };
        if !run
            .has_worked_in(folder)
            .unwrap_or_else(|| files.iter().any(is_filed_there))
        {
            return None;
        }
    }
    // A run that is read again, as when its `run.json` is replaced, has still been seen to grow.
    run.info.grew_at = run.info.grew_at.max(old.and_then(|old| old.info.grew_at));
    add_facts_of_files(&mut run, &files, inventory.mode);
    Some(Arc::from(run))
}

/// The sorted runs without the outdated and with the added ones. It looks into few of those that stay.
fn merge(
    mut sorted: &[Arc<Run>],
    outdated: &HashSet<*const Run>,
    mut added: Vec<Arc<Run>>,
) -> Vec<Arc<Run>> {
    let stays = |run: &&Arc<Run>| !outdated.contains(&Arc::as_ptr(run));
    added.sort_by(|a, b| Snapshot::order(a, b));
    let mut merged = Vec::with_capacity(sorted.len() + added.len());
    for run in added {
        let (before, after) =
            sorted.split_at(sorted.partition_point(|other| Snapshot::order(other, &run).is_lt()));
        merged.extend(before.iter().filter(stays).cloned());
        merged.push(run);
        sorted = after;
    }
    merged.extend(sorted.iter().filter(stays).cloned());
    merged
}

/// Tells a run what only the loader knows: when its files were written, and whether their encoding is a guess.
fn add_facts_of_files(run: &mut Run, files: &[&Tracked], mode: Mode) {
    let written = |tracked: &&Tracked| match tracked.stamp() {
        Some(stamp) => Some(stamp.modified),
        // What a pipe carries has just been written.
        None => (mode == Mode::Following).then(Time::now),
    };
    run.info.modified = files.iter().filter_map(written).max();
    // Where records have no times, only its file shows that a run without an end may still be going.
    run.info.is_timed_by_file = mode == Mode::Following
        && run.info.is_conversation
        && !run.has_times()
        && (run.info.is_attended || run.info.outcome_when_idle.is_none());
    if run.info.caveat.is_none() && files.iter().any(|tracked| tracked.reading.is_transcoded) {
        run.info.caveat =
            Some("not UTF-8, so some text is read as Windows-1252 or replaced".to_owned());
    }
}
