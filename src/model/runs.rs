//! The runs that one reader builds from one folder, and which of them have changed.

use foldhash::HashMap;

use super::{Run, RunBuilder, RunKey};

pub struct Runs {
    /// Makes the keys differ from those of the same ids elsewhere.
    seed: u64,
    format: &'static str,
    reader: usize,
    /// Each with whether it is in `changed`.
    builders: HashMap<RunKey, (Box<RunBuilder>, bool)>,
    changed: Vec<RunKey>,
}

/// A run's key with its new state, or with `None` if it is gone.
pub type RunChange = (RunKey, Option<Box<Run>>);

impl Runs {
    pub fn new(seed: u64, format: &'static str, reader: usize) -> Runs {
        Runs {
            seed,
            format,
            reader,
            builders: HashMap::default(),
            changed: Vec::new(),
        }
    }

    /// The run with this id, which is made if it is new.
    pub fn open(&mut self, id: &str) -> &mut RunBuilder {
        let key = self.key(id);
        let new = || {
            (
                Box::new(RunBuilder::new(key, id, self.format, self.reader)),
                false,
            )
        };
        let (builder, listed) = self.builders.entry(key).or_insert_with(new);
        if !std::mem::replace(listed, true) {
            self.changed.push(key);
        }
        builder
    }

    pub fn get(&self, id: &str) -> Option<&RunBuilder> {
        self.builders
            .get(&self.key(id))
            .map(|(builder, _)| &**builder)
    }

    pub fn remove(&mut self, id: &str) -> Option<Box<RunBuilder>> {
        let key = self.key(id);
        let (builder, _) = self.builders.remove(&key)?;
        self.changed.push(key);
        Some(builder)
    }

    pub fn clear(&mut self) {
        self.changed
            .extend(self.builders.drain().map(|(key, _)| key));
    }

    pub fn take_changes(&mut self) -> Vec<RunChange> {
        let mut changed = std::mem::take(&mut self.changed);
        changed.sort_unstable();
        changed.dedup();
        let change = |key: RunKey| match self.builders.get_mut(&key) {
            Some((builder, listed)) => {
                *listed = false;
                (key, Some(Box::new(builder.settle())))
            }
            None => (key, None),
        };
        changed.into_iter().map(change).collect()
    }

    fn key(&self, id: &str) -> RunKey {
        RunKey(xxhash_rust::xxh3::xxh3_64_with_seed(
            id.as_bytes(),
            self.seed,
        ))
    }
}
