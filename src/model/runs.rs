//! The runs that one reader builds from one group of files, and which of them have changed.

use foldhash::HashMap;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{FileId, Run, RunBuilder, RunKey, Time};

pub struct Runs {
    /// Makes the keys differ from those of the same ids elsewhere.
    seed: u64,
    format: &'static str,
    reader: usize,
    slots: HashMap<RunKey, Slot>,
    changed: Vec<RunKey>,
    /// The runs that each file has given records to. It may still list a run that has been removed.
    by_file: HashMap<FileId, Vec<RunKey>>,
}

struct Slot {
    /// The id that the run is opened by, which need not be the one that it shows.
    id: String,
    builder: Box<RunBuilder>,
    is_in_changed: bool,
}

pub struct RunChange {
    pub key: RunKey,
    /// The run's new state, or `None` if it is gone.
    pub run: Option<Box<Run>>,
}

impl RunChange {
    pub fn has_tokens(&self) -> bool {
        self.run
            .as_ref()
            .is_some_and(|run| run.totals.tokens().is_known())
    }
}

impl Runs {
    pub fn new(seed: u64, format: &'static str, reader: usize) -> Runs {
        Runs {
            seed,
            format,
            reader,
            slots: HashMap::default(),
            changed: Vec::new(),
            by_file: HashMap::default(),
        }
    }

    /// The run with this id, which is made if it is new.
    pub fn open(&mut self, id: &str) -> &mut RunBuilder {
        let key = self.key(id);
        let slot = self.slots.entry(key).or_insert_with(|| Slot {
            id: id.to_owned(),
            builder: Box::new(RunBuilder::new(key, id, self.format, self.reader)),
            is_in_changed: false,
        });
        if !slot.is_in_changed {
            slot.is_in_changed = true;
            self.changed.push(key);
        }
        &mut slot.builder
    }

    /// Opens a run for a record of a file. `arrived` is when that record was seen to arrive.
    pub fn open_from(&mut self, id: &str, file: FileId, arrived: Option<Time>) -> &mut RunBuilder {
        if !self.get(id).is_some_and(|run| run.has_file(file)) {
            let key = self.key(id);
            self.by_file.entry(file).or_default().push(key);
        }
        let run = self.open(id);
        run.read_from(file, arrived);
        run
    }

    pub fn get(&self, id: &str) -> Option<&RunBuilder> {
        self.slots.get(&self.key(id)).map(|slot| &*slot.builder)
    }

    /// The ids of the runs that a file has given records to. The file is then no longer known.
    pub fn take_ids_of(&mut self, file: FileId) -> Vec<String> {
        let keys = self.by_file.remove(&file).unwrap_or_default();
        keys.iter()
            .filter_map(|key| self.slots.get(key))
            .filter(|slot| slot.builder.has_file(file))
            .map(|slot| slot.id.clone())
            .collect()
    }

    /// Removes a run, and returns the files that it was made of.
    pub fn remove(&mut self, id: &str) -> Vec<FileId> {
        let key = self.key(id);
        let Some(slot) = self.slots.remove(&key) else {
            return Vec::new();
        };
        self.changed.push(key);
        slot.builder.files().to_vec()
    }

    pub fn take_changes(&mut self) -> Vec<RunChange> {
        let keys = std::mem::take(&mut self.changed);
        self.publish(keys)
    }

    /// The same for a caller who will ask again later, and so can leave the runs that are costly to settle now.
    pub fn take_cheap_changes(&mut self) -> Vec<RunChange> {
        let is_cheap = |key: &mut RunKey| {
            self.slots
                .get(key)
                .is_none_or(|slot| slot.builder.is_worth_settling())
        };
        let keys = self.changed.extract_if(.., is_cheap).collect();
        self.publish(keys)
    }

    pub fn has_changes(&self) -> bool {
        !self.changed.is_empty()
    }

    fn publish(&mut self, mut keys: Vec<RunKey>) -> Vec<RunChange> {
        keys.sort_unstable();
        keys.dedup();
        let mut changes = Vec::with_capacity(keys.len());
        for key in keys {
            let run = self.slots.get_mut(&key).and_then(Slot::publish);
            changes.push(RunChange { key, run });
        }
        changes
    }

    fn key(&self, id: &str) -> RunKey {
        RunKey(xxh3_64_with_seed(id.as_bytes(), self.seed))
    }
}

impl Slot {
    fn publish(&mut self) -> Option<Box<Run>> {
        self.is_in_changed = false;
        let run = self.builder.settle();
        (!run.info.is_bookkeeping).then(|| Box::new(run))
    }
}
