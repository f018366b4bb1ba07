//! The loader's state, and its rounds: decode the next blocks while the last ones are assembled, then publish.

use std::collections::{BTreeMap, VecDeque};
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use foldhash::HashMap;
use rayon::prelude::*;

use super::discover::Root;
use super::groups::{Decoded, Groups};
use super::reading::{Batch, Reading};
use super::{Ignored, Progress, Skip, Snapshot};
use crate::format::FormatId;
use crate::model::{FileId, Outcome, Run, RunKey, Time};
use crate::source::limits::LISTED_SKIPS;
use crate::source::{Files, Found, Identity, Input, Origin, Pipe, Stamp};

/// How much a round takes on when it has many small files.
const ROUND_BYTES: u64 = 1 << 20;
const ROUND_FILES: usize = 128;

#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Files, folders, and `-` for stdin.
    pub paths: Vec<PathBuf>,
    /// The name given with `--format`.
    pub format: Option<String>,
}

pub struct Loader {
    pub(super) roots: Vec<Root>,
    pub(super) entries: HashMap<FileId, Entry>,
    pub(super) by_path: BTreeMap<OsString, FileId>,
    pub(super) by_identity: HashMap<Identity, FileId>,
    pub(super) queue: VecDeque<FileId>,
    pub(super) files: Files,
    pub(super) forced: Vec<FormatId>,
    pub(super) unreadable: BTreeMap<PathBuf, Ignored>,
    /// The folders that scans have passed through, for the watcher to take.
    pub(super) folders: Vec<Found>,
    /// The skipped lines or ignored files have changed.
    pub(super) notes_changed: bool,
    pub(super) wake: Arc<dyn Fn() + Send + Sync>,
    pub(super) is_final: bool,
    groups: Groups,
    decoded: Vec<Decoded>,
    /// Runs that have changed since the last snapshot.
    changes: HashMap<RunKey, Option<Box<Run>>>,
    published: Snapshot,
    progress: Progress,
}

pub(super) struct Entry {
    pub input: Arc<Input>,
    pub root: usize,
    /// `None` for a pipe.
    pub stamp: Option<Stamp>,
    pub pipe: Option<Arc<Pipe>>,
    pub reading: Reading,
    pub is_queued: bool,
    /// It has been read to its end before, so what comes now is seen to arrive.
    pub is_live: bool,
    /// It is a pipe whose last read was made after its end.
    pub has_ended: bool,
    pub skips: Vec<Skip>,
    pub skipped: usize,
}

impl Loader {
    /// Finds the files. `wake` is called from other threads when a pipe has more.
    pub fn new(request: Request, is_final: bool, wake: Arc<dyn Fn() + Send + Sync>) -> Loader {
        let files = Files::default();
        let mut loader = Loader {
            roots: Vec::new(),
            entries: HashMap::default(),
            by_path: BTreeMap::new(),
            by_identity: HashMap::default(),
            queue: VecDeque::new(),
            forced: FormatId::all()
                .filter(|format| Some(format.get().name) == request.format.as_deref())
                .collect(),
            unreadable: BTreeMap::new(),
            folders: Vec::new(),
            notes_changed: true,
            wake,
            is_final,
            groups: Groups::default(),
            decoded: Vec::new(),
            changes: HashMap::default(),
            published: Snapshot {
                files: files.clone(),
                ..Snapshot::default()
            },
            files,
            progress: Progress::default(),
        };
        request.paths.iter().for_each(|path| loader.add_root(path));
        loader.rescan_all();
        loader
    }

    pub fn pipes(&self) -> Vec<Arc<Pipe>> {
        self.roots
            .iter()
            .filter_map(|root| self.entries.get(&root.pipe?)?.pipe.clone())
            .collect()
    }

    /// The pipes that an agent's own output runs through, which must not be closed on it.
    pub(super) fn agent_pipes(&self) -> Vec<Arc<Pipe>> {
        let entries = self
            .roots
            .iter()
            .filter_map(|root| self.entries.get(&root.pipe?));
        let is_output = |entry: &&Entry| match entry.reading.format {
            Some(format) => format.get().framing == crate::source::frame::Framing::Lines,
            None => entry.reading.found.is_some(),
        };
        entries
            .filter(is_output)
            .filter_map(|entry| entry.pipe.clone())
            .collect()
    }

    pub fn poll_pipes(&mut self) {
        let pipes: Vec<FileId> = self.roots.iter().filter_map(|root| root.pipe).collect();
        pipes.into_iter().for_each(|file| self.enqueue(file));
    }

    pub fn progress(&self) -> Progress {
        self.progress
    }

    /// Puts a file at the front of the queue.
    pub(super) fn enqueue(&mut self, file: FileId) {
        if let Some(entry) = self.entries.get_mut(&file).filter(|entry| !entry.is_queued) {
            entry.is_queued = true;
            self.progress.total += entry.stamp.map_or(0, |stamp| {
                stamp.size.saturating_sub(entry.reading.tail.offset())
            });
            self.queue.push_front(file);
        }
    }

    /// Does one round of work. False if there was none.
    pub fn round(&mut self) -> bool {
        if self.queue.is_empty() && self.decoded.is_empty() {
            let misjoined = self.groups.restart_misjoined();
            self.read_again(misjoined);
            if self.queue.is_empty() {
                self.progress = Progress::default();
                return false;
            }
        }
        let (mut taken, mut bytes) = (Vec::new(), 0);
        while bytes < ROUND_BYTES && taken.len() < ROUND_FILES {
            let Some(file) = self.queue.pop_front() else {
                break;
            };
            if let Some(entry) = self.entries.remove(&file) {
                bytes += entry.stamp.map_or(0, |stamp| {
                    stamp.size.saturating_sub(entry.reading.tail.offset())
                });
                taken.push((file, entry));
            }
        }
        let Loader {
            is_final,
            ref mut groups,
            ref mut decoded,
            ref mut changes,
            ..
        } = *self;
        let (batches, ()) = rayon::join(
            || {
                taken
                    .par_iter_mut()
                    .map(|(file, entry)| entry.read(*file, is_final))
                    .collect::<Vec<_>>()
            },
            || {
                decoded.drain(..).for_each(|decoded| groups.add(decoded));
                // A command publishes only at the end, and would else be left to do all of this on one thread.
                if is_final {
                    changes.extend(groups.take_changes());
                }
            },
        );
        let files: Vec<FileId> = taken.iter().map(|taken| taken.0).collect();
        self.entries.extend(taken);
        let mut recognised = Vec::new();
        for (file, (batch, origin, read)) in files.into_iter().zip(batches).rev() {
            self.progress.done += read;
            recognised.extend(self.take_batch(file, batch, origin));
            self.find_companions(file);
        }
        self.forget(recognised);
        true
    }

    /// Returns the file if it has to be read again as another format.
    fn take_batch(&mut self, file: FileId, batch: Batch, origin: Origin) -> Option<FileId> {
        let entry = self.entries.get_mut(&file)?;
        let mut has_more = false;
        match batch {
            Batch::Recognised(format) => {
                (entry.reading.format, entry.is_queued) = (Some(format), false);
                return Some(file);
            }
            Batch::Items(items) => {
                let mut events = Vec::with_capacity(items.len());
                for (line, item) in items {
                    match item {
                        Ok(event) => events.push(event),
                        Err(cause) => {
                            (entry.skipped, self.notes_changed) = (entry.skipped + 1, true);
                            entry
                                .skips
                                .extend((entry.skipped <= LISTED_SKIPS).then(|| Skip {
                                    file: entry.input.name(),
                                    line,
                                    cause,
                                }));
                        }
                    }
                }
                self.decoded.push(Decoded {
                    origin,
                    path: entry.input.path(),
                    events,
                });
                has_more = !entry
                    .stamp
                    .is_some_and(|stamp| entry.reading.tail.has_reached(stamp.size));
            }
            Batch::CaughtUp => {}
        }
        // A file that was listed as no trace may have become one.
        self.notes_changed |= entry.reading.error.is_some()
            || entry.reading.format.is_none()
            || entry.reading.found.take().is_some();
        (entry.is_queued, entry.is_live) = (has_more, entry.is_live || !has_more);
        if has_more {
            self.queue.push_front(file);
        }
        None
    }

    /// Drops all that these files gave. Those that are still entries are read again.
    pub(super) fn forget(&mut self, files: Vec<FileId>) {
        if !files.is_empty() {
            self.decoded
                .drain(..)
                .for_each(|decoded| self.groups.add(decoded));
            let again = self.groups.forget(files);
            self.read_again(again);
        }
    }

    fn read_again(&mut self, files: Vec<FileId>) {
        for file in files {
            if let Some(entry) = self.entries.get_mut(&file) {
                entry.reading.tail.rewind();
                (entry.skips, entry.skipped, entry.is_live) = (Vec::new(), 0, false);
            }
            self.notes_changed = true;
            self.enqueue(file);
        }
    }

    /// Whether anything waits to be read.
    pub fn is_busy(&self) -> bool {
        !self.queue.is_empty()
    }

    /// Looks at everything, and reads all that has changed.
    pub fn catch_up(&mut self) -> Snapshot {
        self.rescan_all();
        while self.round() {}
        self.publish()
    }

    /// The last snapshot. The loader's own memory is freed on another thread, where it delays no output.
    pub fn finish(mut self) -> Snapshot {
        let snapshot = self.publish();
        std::thread::spawn(move || drop(self));
        snapshot
    }

    pub fn publish(&mut self) -> Snapshot {
        self.decoded
            .drain(..)
            .for_each(|decoded| self.groups.add(decoded));
        self.changes.extend(self.groups.take_changes());
        let changes = std::mem::take(&mut self.changes);
        if !changes.is_empty() {
            self.apply(changes);
        }
        if std::mem::take(&mut self.notes_changed) {
            self.collect_notes();
        }
        let missing = self
            .roots
            .iter()
            .filter(|root| root.is_missing && root.companions.is_none());
        self.published.missing = missing.map(|root| root.name.clone()).collect();
        let is_loading = self.is_busy() && self.progress.total > ROUND_BYTES / 4;
        self.published.progress = is_loading.then_some(self.progress);
        let is_drained = |file| {
            self.entries
                .get(&file)
                .is_some_and(|entry| entry.has_ended && !entry.is_queued)
        };
        self.published.has_ended = self
            .roots
            .iter()
            .all(|root| root.pipe.is_some_and(is_drained));
        self.published.is_caught_up = !self.is_busy();
        self.published.clone()
    }

    fn apply(&mut self, changes: HashMap<RunKey, Option<Box<Run>>>) {
        let (replaced, mut runs): (Vec<_>, Vec<_>) = self
            .published
            .runs
            .iter()
            .cloned()
            .partition(|run| changes.contains_key(&run.key));
        // A run that is read again, as when its `run.json` is replaced, has still been seen to grow.
        let grew_at: HashMap<RunKey, Time> = replaced
            .iter()
            .filter_map(|run| Some((run.key, run.info.grew_at?)))
            .collect();
        for mut run in changes.into_values().flatten() {
            let entries = || run.files.iter().filter_map(|file| self.entries.get(file));
            if entries().any(|entry| self.roots[entry.root].companions.is_none()) {
                // What a pipe carries has just been written.
                let written = |entry: &Entry| {
                    entry
                        .stamp
                        .map(|stamp| stamp.modified)
                        .or((!self.is_final).then(Time::now))
                };
                run.info.modified = entries().filter_map(written).max();
                if entries().any(|entry| entry.reading.is_transcoded.load(Ordering::Relaxed)) {
                    run.info.caveat.get_or_insert_with(|| {
                        "not UTF-8, so some text is read as Windows-1252 or replaced".to_owned()
                    });
                }
                run.info.grew_at = run.info.grew_at.max(grew_at.get(&run.key).copied());
                runs.push(Arc::<Run>::from(run));
            }
        }
        // All but the changed runs are in order already, which this sort makes use of.
        runs.sort_by(|a, b| Snapshot::rank(a).cmp(&Snapshot::rank(b)));
        self.published.failed_runs = runs
            .iter()
            .filter(|run| run.info.outcome == Some(Outcome::Error))
            .count();
        self.published.spans = runs.iter().map(|run| run.len()).sum();
        self.published.runs = Arc::new(runs);
        self.published.version += 1;
    }

    fn collect_notes(&mut self) {
        let mut entries: Vec<&Entry> = self
            .entries
            .values()
            .filter(|entry| entry.has_notes())
            .collect();
        entries.sort_by_cached_key(|entry| entry.input.name());
        let is_companion = |entry: &Entry| self.roots[entry.root].companions.is_some();
        self.published.skipped = entries.iter().map(|entry| entry.skipped).sum();
        self.published.skips = Arc::new(
            entries
                .iter()
                .flat_map(|entry| entry.skips.iter().cloned())
                .collect(),
        );
        let ignored = entries
            .iter()
            .filter(|entry| !is_companion(entry))
            .filter_map(|entry| entry.ignored(self.is_final));
        self.published.ignored =
            Arc::new(ignored.chain(self.unreadable.values().cloned()).collect());
    }
}

impl Entry {
    /// The next batch, where it came from, and how many bytes it took.
    fn read(&mut self, file: FileId, is_final: bool) -> (Batch, Origin, u64) {
        let stopped = self.pipe.as_ref().and_then(|pipe| pipe.stopped());
        let origin = Origin {
            file,
            arrived: (self.is_live && !is_final).then(Time::now),
        };
        self.has_ended = stopped.is_some();
        let before = self.reading.tail.offset();
        let is_final = if self.pipe.is_some() {
            stopped.is_some()
        } else {
            is_final
        };
        let batch = self
            .reading
            .next(self.stamp.map_or(0, |stamp| stamp.size), is_final, origin);
        self.reading.error = stopped.and_then(Result::err).or(self.reading.error.take());
        (
            batch,
            origin,
            self.reading.tail.offset().saturating_sub(before),
        )
    }

    fn has_notes(&self) -> bool {
        self.skipped > 0
            || self.reading.error.is_some()
            || self.reading.format.is_none() && !self.is_queued
    }

    fn ignored(&self, is_final: bool) -> Option<Ignored> {
        let reading = &self.reading;
        let cause = match (&reading.error, &reading.found) {
            (Some(error), _) => error.clone(),
            _ if reading.format.is_some() => return None,
            (_, Some(found)) => format!("not a trace: found {found}"),
            _ if is_final => "the file is empty".to_owned(),
            _ => return None,
        };
        Some(Ignored {
            file: self.input.name(),
            cause,
            matters: reading.is_named || reading.error.is_some(),
        })
    }
}
