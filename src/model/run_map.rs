//! Keeps something for each of very many runs, at a cost that follows the few that change.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::{Run, RunKey};

const SHARDS: usize = 128;

/// A map whose copies share memory.
#[derive(Clone, Debug)]
pub struct RunMap<T> {
    shards: Vec<Arc<HashMap<RunKey, T>>>,
}

impl<T> Default for RunMap<T> {
    fn default() -> Self {
        let empty = Arc::default();
        RunMap {
            shards: vec![empty; SHARDS],
        }
    }
}

impl<T: Clone> RunMap<T> {
    pub fn get(&self, key: RunKey) -> Option<&T> {
        self.shards[shard_of(key)].get(&key)
    }

    pub fn insert(&mut self, key: RunKey, value: T) -> Option<T> {
        Arc::make_mut(&mut self.shards[shard_of(key)]).insert(key, value)
    }

    pub fn remove(&mut self, key: RunKey) -> Option<T> {
        Arc::make_mut(&mut self.shards[shard_of(key)]).remove(&key)
    }
}

/// A key is a hash already.
fn shard_of(key: RunKey) -> usize {
    (key.0 % SHARDS as u64) as usize
}

/// How one list of runs differs from an earlier one.
pub struct Replaced<'a> {
    /// The runs that are new, or in a new state.
    pub fresh: Vec<&'a Arc<Run>>,
    pub gone: Vec<RunKey>,
}

impl<'a> Replaced<'a> {
    /// Only addresses are compared, so no unchanged run is looked into.
    pub fn between(old: &[Arc<Run>], new: &'a [Arc<Run>]) -> Replaced<'a> {
        let is_same = |(old, new): &(&Arc<Run>, &Arc<Run>)| Arc::ptr_eq(old, new);
        let same_start = old.iter().zip(new).take_while(is_same).count();
        let old = &old[same_start..];
        let new = &new[same_start..];
        let same_end = old
            .iter()
            .rev()
            .zip(new.iter().rev())
            .take_while(is_same)
            .count();
        let old = &old[..old.len() - same_end];
        let new = &new[..new.len() - same_end];

        let known: HashSet<*const Run> = old.iter().map(Arc::as_ptr).collect();
        let present: HashSet<RunKey> = new.iter().map(|run| run.key).collect();
        Replaced {
            fresh: new
                .iter()
                .filter(|run| !known.contains(&Arc::as_ptr(run)))
                .collect(),
            gone: old
                .iter()
                .map(|run| run.key)
                .filter(|key| !present.contains(key))
                .collect(),
        }
    }
}
