//! Finds changes without the watcher: recent files often, and the rest rarely.
//!
//! It also judges the watcher, and takes over if it finds changes that the watcher never tells of.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use foldhash::{HashMap, HashSet};

use super::inventory::{Depth, Inventory};
use crate::source::Stamp;

pub const HOT_POLL: Duration = Duration::from_millis(400);
/// A full scan waits this many times its own cost, which bounds its share of a core.
const COLD_WAIT_WATCHING: u32 = 1_000;
const COLD_WAIT_POLLING: u32 = 100;
const LONGEST_COLD_WAIT: Duration = Duration::from_mins(5);
/// How long the watcher is given to tell of a change that polling found first.
const SILENCE: Duration = Duration::from_secs(1);

pub struct Poller {
    /// Why the watcher is not relied on, if it is not.
    reason: Option<String>,
    /// The roots and the folders above recent files, as last seen. `None` is for one that was missing.
    hot_folders: HashMap<PathBuf, Option<Stamp>>,
    next_hot: Instant,
    next_cold: Instant,
    last_hint: Instant,
    /// When polling found a change that the watcher has not told of.
    unannounced: Option<Instant>,
}

impl Poller {
    pub fn new() -> Poller {
        let now = Instant::now();
        Poller {
            reason: None,
            hot_folders: HashMap::default(),
            next_hot: now,
            next_cold: now + HOT_POLL,
            last_hint: now,
            unannounced: None,
        }
    }

    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    pub fn take_over(&mut self, reason: &str) {
        if self.reason.is_none() {
            self.next_cold = self.next_cold.min(Instant::now() + HOT_POLL);
        }
        self.reason = Some(reason.to_owned());
    }

    pub fn note_hint(&mut self) {
        self.last_hint = Instant::now();
    }

    pub fn since_last_hint(&self) -> Duration {
        self.last_hint.elapsed()
    }

    pub fn next_poll(&self) -> Instant {
        self.next_hot
    }

    /// Returns whether there is anything to publish.
    pub fn poll(&mut self, inventory: &mut Inventory, is_loading: bool) -> bool {
        // The watcher is not expected to tell of a link that is pointed elsewhere.
        let has_moved = inventory.follow_links();
        let mut has_changed = false;
        for file in inventory.newest.files() {
            has_changed |= inventory.check(file);
        }
        has_changed |= self.poll_hot_folders(inventory);
        let found_at = Instant::now();
        if found_at >= self.next_cold && !is_loading {
            has_changed |= self.poll_everything(inventory);
        }
        self.next_hot = Instant::now() + HOT_POLL;

        if has_changed && !is_loading && !has_moved {
            self.unannounced.get_or_insert(found_at);
        }
        let is_silent = self.is_watcher_silent();
        if is_silent {
            self.take_over("the watcher is silent");
        }
        has_moved || has_changed || is_silent
    }

    fn poll_hot_folders(&mut self, inventory: &mut Inventory) -> bool {
        let mut folders: HashSet<PathBuf> = inventory.root_paths().map(Path::to_owned).collect();
        for input in inventory
            .newest
            .files()
            .into_iter()
            .filter_map(|file| inventory.files.get(file))
        {
            folders.extend(input.path().ancestors().skip(1).take(2).map(Path::to_owned));
        }
        let earlier = std::mem::take(&mut self.hot_folders);
        let mut has_changed = false;
        for folder in folders {
            let stamp = Stamp::read(&folder);
            if let Some(&old) = earlier.get(&folder).filter(|&&old| old != stamp) {
                let has_come_or_gone = old.is_none() || stamp.is_none();
                has_changed |= inventory.rescan(
                    &folder,
                    if has_come_or_gone {
                        Depth::Everything
                    } else {
                        Depth::OnlyNew
                    },
                );
            }
            self.hot_folders.insert(folder, stamp);
        }
        has_changed
    }

    fn poll_everything(&mut self, inventory: &mut Inventory) -> bool {
        let started = Instant::now();
        let has_changed = inventory.rescan_all();
        let factor = if self.reason.is_some() {
            COLD_WAIT_POLLING
        } else {
            COLD_WAIT_WATCHING
        };
        self.next_cold = started + (started.elapsed() * factor).min(LONGEST_COLD_WAIT);
        has_changed
    }

    /// A hint from just before a change was found may have been about it.
    fn is_watcher_silent(&mut self) -> bool {
        self.unannounced = self
            .unannounced
            .filter(|&found_at| self.last_hint + HOT_POLL < found_at);
        self.reason.is_none()
            && self
                .unannounced
                .is_some_and(|found_at| found_at.elapsed() > SILENCE)
    }
}
