//! Assembles decoded records into runs, with one reader for each format in each folder.

use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::format::{AnyDecoded, Fate, FormatId, ReaderState, Source};
use crate::model::{FileId, RunChange, Runs};
use crate::source::Origin;

#[derive(Default)]
pub struct Groups {
    groups: Vec<Group>,
    by_place: HashMap<(FormatId, PathBuf), GroupIndex>,
    formats: HashSet<FormatId>,
    /// The groups that each file has given records to. A pipe can carry several formats.
    by_file: HashMap<FileId, Vec<GroupIndex>>,
    /// The groups that have changed since they were last published, and since they last caught up.
    unpublished: HashSet<GroupIndex>,
    behind: HashSet<GroupIndex>,
}

type GroupIndex = usize;

struct Group {
    reader: Box<dyn ReaderState>,
    runs: Runs,
}

/// The records of one block of one file.
pub struct DecodedBlock {
    pub origin: Origin,
    pub path: PathBuf,
    pub records: Vec<DecodedRecords>,
}

/// One or more records in a row that are of one format.
pub struct DecodedRecords {
    pub format: FormatId,
    pub decoded: AnyDecoded,
}

impl Groups {
    pub fn add(&mut self, block: DecodedBlock) {
        let source = Source {
            origin: block.origin,
            path: &block.path,
        };
        for DecodedRecords { format, decoded } in block.records {
            let index = self.join(format, source);
            let group = &mut self.groups[index];
            (format.get().add)(&mut *group.reader, decoded, source, &mut group.runs);
        }
    }

    /// Finds or makes the group that takes a file's records of one format.
    fn join(&mut self, format: FormatId, source: Source<'_>) -> GroupIndex {
        let folder = (format.get().group)(source.path);
        let index = *self
            .by_place
            .entry((format, folder.to_owned()))
            .or_insert_with(|| {
                self.groups.push(Group::new(format, folder));
                self.groups.len() - 1
            });
        self.formats.insert(format);
        let joined = self.by_file.entry(source.origin.file).or_default();
        if !joined.contains(&index) {
            joined.push(index);
        }
        self.touch(index);
        index
    }

    fn touch(&mut self, index: GroupIndex) {
        self.unpublished.insert(index);
        self.behind.insert(index);
    }

    /// Whether a file would join a group that has records, if it were of that group's format.
    pub fn has_place_for(&self, path: &Path) -> bool {
        self.formats.iter().any(|&format| {
            let folder = (format.get().group)(path);
            self.by_place.contains_key(&(format, folder.to_owned()))
        })
    }

    /// Drops all that these files gave, with the runs that they had a part in. Returns the files that have to be
    /// read again: the other files of those runs, and these themselves unless they are gone.
    pub fn forget(&mut self, files: Vec<FileId>, fate: Fate) -> Vec<FileId> {
        let gone: HashSet<FileId> = if fate == Fate::Gone {
            files.iter().copied().collect()
        } else {
            HashSet::default()
        };
        let mut done = HashSet::default();
        let mut to_read_again = Vec::new();
        let mut pending = files;
        while let Some(file) = pending.pop() {
            if !done.insert(file) {
                continue;
            }
            let fate = if gone.contains(&file) {
                Fate::Gone
            } else {
                Fate::ReadAgain
            };
            for index in self.by_file.remove(&file).unwrap_or_default() {
                self.touch(index);
                pending.extend(self.groups[index].forget_file(file, fate));
            }
            if fate == Fate::ReadAgain {
                to_read_again.push(file);
            }
        }
        to_read_again
    }

    /// Tells the readers that all files are read, and returns those that have to be read again all the same.
    pub fn catch_up(&mut self) -> Vec<FileId> {
        let mut files = Vec::new();
        for index in std::mem::take(&mut self.behind) {
            self.unpublished.insert(index);
            let group = &mut self.groups[index];
            for id in group.reader.catch_up(&mut group.runs) {
                files.extend(group.forget_run(&id));
            }
        }
        self.forget(files, Fate::ReadAgain)
    }

    /// Whether `catch_up` has anything to do.
    pub fn is_behind(&self) -> bool {
        !self.behind.is_empty()
    }

    pub fn take_changes(&mut self) -> Vec<RunChange> {
        self.take_changes_by(Runs::take_changes)
    }

    /// Leaves the runs that are cheaper to publish once more of them is there.
    pub fn take_cheap_changes(&mut self) -> Vec<RunChange> {
        self.take_changes_by(Runs::take_cheap_changes)
    }

    fn take_changes_by(&mut self, take: fn(&mut Runs) -> Vec<RunChange>) -> Vec<RunChange> {
        let mut changes = Vec::new();
        for index in std::mem::take(&mut self.unpublished) {
            let group = &mut self.groups[index];
            group.reader.flush(&mut group.runs);
            changes.append(&mut take(&mut group.runs));
            if group.runs.has_changes() {
                self.unpublished.insert(index);
            }
        }
        changes
    }
}

impl Group {
    fn new(format: FormatId, folder: &Path) -> Group {
        let seed = xxh3_64_with_seed(folder.as_os_str().as_encoded_bytes(), format.0 as u64);
        Group {
            reader: (format.get().new_reader)(),
            runs: Runs::new(seed, format.get().name, format.0),
        }
    }

    /// Returns the files of the runs that go with it.
    fn forget_file(&mut self, file: FileId, fate: Fate) -> Vec<FileId> {
        self.reader.forget_file(file, fate);
        let ids = self.runs.take_ids_of(file);
        if self.reader.mends_runs() {
            return Vec::new();
        }
        let mut files = Vec::new();
        for id in ids {
            files.extend(self.forget_run(&id));
        }
        files
    }

    /// Returns the run's files.
    fn forget_run(&mut self, id: &str) -> Vec<FileId> {
        self.reader.forget_run(id);
        self.runs.remove(id)
    }
}
