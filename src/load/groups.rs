//! Assembles decoded events into runs, with one reader for each format in each folder.

use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::format::{Event, FormatId, Session, Source};
use crate::model::{FileId, RunChange, Runs};
use crate::source::Origin;

#[derive(Default)]
pub struct Groups {
    groups: Vec<Group>,
    by_key: HashMap<(FormatId, PathBuf), usize>,
    /// The groups that each file has given events to.
    by_file: HashMap<FileId, Vec<usize>>,
    changed: HashSet<usize>,
}

struct Group {
    format: FormatId,
    session: Box<dyn Session>,
    runs: Runs,
    files: HashSet<FileId>,
}

/// The events of one block of one file.
pub struct Decoded {
    pub origin: Origin,
    pub path: PathBuf,
    pub events: Vec<(FormatId, Event)>,
}

impl Groups {
    pub fn add(
        &mut self,
        Decoded {
            origin,
            path,
            events,
        }: Decoded,
    ) {
        let mut current: Option<usize> = None;
        for (format, event) in events {
            let known = current.filter(|&at| self.groups[at].format == format);
            let group =
                *current.insert(known.unwrap_or_else(|| self.join(format, origin.file, &path)));
            let group = &mut self.groups[group];
            (format.get().add)(
                &mut *group.session,
                event,
                Source {
                    origin,
                    path: &path,
                },
                &mut group.runs,
            );
        }
    }

    fn join(&mut self, format: FormatId, file: FileId, path: &Path) -> usize {
        let folder = (format.get().group)(path);
        let at = *self
            .by_key
            .entry((format, folder.to_owned()))
            .or_insert_with(|| {
                let seed =
                    xxh3_64_with_seed(folder.as_os_str().as_encoded_bytes(), format.0 as u64);
                let runs = Runs::new(seed, format.get().name, format.0);
                self.groups.push(Group {
                    format,
                    session: (format.get().session)(),
                    runs,
                    files: HashSet::default(),
                });
                self.groups.len() - 1
            });
        if self.groups[at].files.insert(file) {
            self.by_file.entry(file).or_default().push(at);
        }
        self.changed.insert(at);
        at
    }

    /// Drops all that these files gave, and returns every file that has to be read again for it.
    pub fn forget(&mut self, mut files: Vec<FileId>) -> Vec<FileId> {
        let mut forgotten = Vec::new();
        while let Some(file) = files.pop() {
            for at in self.by_file.remove(&file).unwrap_or_default() {
                let group = &mut self.groups[at];
                self.changed.insert(at);
                if group.files.remove(&file) && !group.session.forget(file) {
                    group.session = (group.format.get().session)();
                    group.runs.clear();
                    files.extend(group.files.drain());
                }
            }
            forgotten.push(file);
        }
        forgotten
    }

    /// Restarts the groups whose runs were joined wrongly, and returns the files to read again.
    pub fn restart_misjoined(&mut self) -> Vec<FileId> {
        let mut files = Vec::new();
        for &at in &self.changed {
            let group = &mut self.groups[at];
            if let Some(successor) = group.session.successor() {
                group.session = successor;
                group.runs.clear();
                files.extend(group.files.drain());
            }
        }
        self.forget(files)
    }

    pub fn take_changes(&mut self) -> Vec<RunChange> {
        let mut changes = Vec::new();
        for at in self.changed.drain() {
            let group = &mut self.groups[at];
            group.session.flush(&mut group.runs);
            changes.append(&mut group.runs.take_changes());
        }
        changes
    }
}
