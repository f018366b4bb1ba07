//! Runs the loader on its own thread for as long as the viewer is open.
//!
//! The watcher's hints are acted on at once. Polling goes on beside it, recent files often and the rest rarely, and
//! takes over if it finds changes that the watcher never tells of.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};
use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;

use super::inventory::{Depth, Mode, Wake};
use super::{Loader, Request, Snapshot};
use crate::model::FileId;
use crate::source::{Hint, Identity, Pipe, Stamp, Watcher};

const HOT_POLL: Duration = Duration::from_millis(400);
const HOT_FILES: usize = 12;
/// A full scan waits this many times its own cost, which bounds its share of a core.
const COLD_WAIT_WATCHING: u32 = 1_000;
const COLD_WAIT_POLLING: u32 = 100;
/// How long the watcher is given to tell of a change that polling found first.
const SILENCE: Duration = Duration::from_secs(1);
const SHORTEST_GAP: Duration = Duration::from_millis(15);

/// The running loader, as the viewer sees it.
#[derive(Clone, Default)]
pub struct Following {
    agent_pipes: Arc<Mutex<Vec<Arc<Pipe>>>>,
}

impl Following {
    /// The open pipes that an agent writes its own output to. Closing one would kill the agent.
    pub fn agent_pipes(&self) -> Vec<Arc<Pipe>> {
        self.agent_pipes
            .lock()
            .iter()
            .filter(|pipe| !pipe.has_ended())
            .cloned()
            .collect()
    }
}

/// Calls `send` with each new snapshot until it returns false. Without `use_watcher` it only polls.
/// `prepare` is called first on the new thread.
pub fn follow(
    request: Request,
    use_watcher: bool,
    prepare: fn(),
    send: impl Fn(Snapshot) -> bool + Send + 'static,
) -> Following {
    let following = Following::default();
    let shared = following.clone();
    std::thread::spawn(move || {
        prepare();
        let (tell, signals) = crossbeam_channel::unbounded();
        let wake = tell.clone();
        let wake: Wake = Arc::new(move || drop(wake.send(None)));
        let loader = Loader::new(&request, Mode::Following, &wake);
        let watcher = Watcher::new(move |hint| drop(tell.send(Some(hint))));
        let watcher = if use_watcher {
            watcher
        } else {
            Err("as asked".to_owned())
        };
        let now = Instant::now();
        let mut follower = Follower {
            loader,
            polling: watcher.as_ref().err().cloned(),
            watcher: watcher.ok(),
            signals,
            watched: HashMap::default(),
            hot_files: Vec::new(),
            hot_folders: HashMap::default(),
            next_hot: now,
            next_cold: now + HOT_POLL,
            last_hint: now,
            unannounced: None,
        };
        follower.run(&shared, send);
    });
    following
}

struct Follower {
    loader: Loader,
    watcher: Option<Watcher>,
    /// Hints, and `None` when a pipe has more.
    signals: Receiver<Option<Hint>>,
    watched: HashMap<PathBuf, Identity>,
    polling: Option<String>,
    hot_files: Vec<FileId>,
    hot_folders: HashMap<PathBuf, Option<Stamp>>,
    next_hot: Instant,
    next_cold: Instant,
    last_hint: Instant,
    /// When polling found a change that the watcher has not told of.
    unannounced: Option<Instant>,
}

impl Follower {
    fn run(&mut self, shared: &Following, send: impl Fn(Snapshot) -> bool) {
        let (mut is_stale, mut next_publish) = (true, Instant::now());
        loop {
            let has_worked = self.loader.round();
            is_stale |= has_worked;
            let is_busy = self.loader.is_busy();
            if is_stale && Instant::now() >= next_publish {
                let started = Instant::now();
                *shared.agent_pipes.lock() = self.loader.inventory.agent_pipes();
                if !send(Snapshot {
                    polling: self.polling.clone(),
                    ..self.loader.publish()
                }) {
                    return;
                }
                (is_stale, next_publish) = (
                    false,
                    Instant::now() + (started.elapsed() * 4).max(SHORTEST_GAP),
                );
                self.choose_hot_files();
            }
            is_stale |= !is_busy && self.watch_new_folders();
            let has_more = has_worked
                || self.loader.is_busy()
                || !self.loader.inventory.new_folders.is_empty();
            let until = if has_more {
                Instant::now()
            } else if is_stale {
                next_publish
            } else {
                self.next_hot
            };
            match self.signals.recv_deadline(until) {
                Ok(signal) => is_stale |= self.act_on(signal),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    std::thread::sleep(until.saturating_duration_since(Instant::now()))
                }
            }
            if Instant::now() >= self.next_hot {
                is_stale |= self.poll(is_busy);
            }
        }
    }

    fn act_on(&mut self, first: Option<Hint>) -> bool {
        let (mut paths, mut changed, mut has_overflowed) = (HashSet::default(), false, false);
        for signal in [first]
            .into_iter()
            .chain(self.signals.try_iter().take(100_000))
        {
            match signal {
                Some(Hint::Changed(path)) => drop(paths.insert(path)),
                Some(Hint::Overflow) => has_overflowed = true,
                None => self.loader.inventory.enqueue_pipes(),
            }
        }
        if has_overflowed {
            self.polling = Some("the watcher lost events".to_owned());
            self.loader.inventory.rescan_all();
            changed = true;
        }
        for path in paths {
            self.last_hint = Instant::now();
            // A folder that is made again can get its old inode, but not its old watch.
            self.watched.remove(&path);
            changed |= self.loader.inventory.rescan(&path, Depth::Everything);
        }
        changed
    }

    /// Watches some of the folders that scans have met, and looks again at each in case it changed meanwhile.
    /// True if one had.
    fn watch_new_folders(&mut self) -> bool {
        let parents = self
            .loader
            .inventory
            .roots
            .iter()
            .filter(|root| root.pipe().is_none())
            .filter_map(|root| {
                root.path.ancestors().skip(1).find_map(|path| {
                    Some(crate::source::FoundPath {
                        stamp: Stamp::read(path)?,
                        path: path.to_owned(),
                    })
                })
            });
        let mut folders: Vec<_> = if self.last_hint.elapsed() < HOT_POLL || self.watched.is_empty()
        {
            parents.collect()
        } else {
            vec![]
        };
        folders.extend(
            self.loader
                .inventory
                .new_folders
                .drain(self.loader.inventory.new_folders.len().saturating_sub(64)..),
        );
        let Some(watcher) = &mut self.watcher else {
            self.loader.inventory.new_folders.clear();
            return false;
        };
        let mut changed = false;
        for folder in folders {
            if self
                .watched
                .insert(folder.path.clone(), folder.stamp.identity)
                != Some(folder.stamp.identity)
            {
                self.polling = watcher.watch(&folder.path).err().or(self.polling.take());
                changed |= self.loader.inventory.rescan(&folder.path, Depth::OnlyNew);
            }
        }
        changed
    }

    /// The files that were written last.
    fn choose_hot_files(&mut self) {
        let mut newest: Vec<_> = self
            .loader
            .inventory
            .tracked
            .iter()
            .filter_map(|(&file, entry)| Some((entry.stamp()?.modified, file)))
            .collect();
        if newest.len() > HOT_FILES {
            newest.select_nth_unstable_by(HOT_FILES, |a, b| b.cmp(a));
        }
        self.hot_files = newest
            .into_iter()
            .take(HOT_FILES)
            .map(|(_, file)| file)
            .collect();
    }

    fn poll(&mut self, is_busy: bool) -> bool {
        let mut changed = self.hot_files.iter().fold(false, |changed, &file| {
            self.loader.inventory.check(file) | changed
        });
        let hot_paths = self
            .hot_files
            .iter()
            .filter_map(|&file| self.loader.inventory.files.get(file))
            .map(|input| input.path());
        let mut folders: HashSet<PathBuf> = hot_paths
            .flat_map(|path| {
                path.ancestors()
                    .skip(1)
                    .take(2)
                    .map(Path::to_owned)
                    .collect::<Vec<_>>()
            })
            .collect();
        folders.extend(
            self.loader
                .inventory
                .roots
                .iter()
                .filter(|root| root.pipe().is_none())
                .map(|root| root.path.clone()),
        );
        let before = std::mem::take(&mut self.hot_folders);
        for folder in folders {
            let stamp = Stamp::read(&folder);
            if before.get(&folder).is_some_and(|old| *old != stamp) {
                changed |= self.loader.inventory.rescan(
                    &folder,
                    if before[&folder].is_none() || stamp.is_none() {
                        Depth::Everything
                    } else {
                        Depth::OnlyNew
                    },
                );
            }
            self.hot_folders.insert(folder, stamp);
        }
        let started = Instant::now();
        if started >= self.next_cold && !is_busy {
            changed |= self.loader.inventory.rescan_all();
            let wait = if self.polling.is_some() {
                COLD_WAIT_POLLING
            } else {
                COLD_WAIT_WATCHING
            };
            self.next_cold = started + (started.elapsed() * wait).min(Duration::from_secs(300));
        }
        self.next_hot = Instant::now() + HOT_POLL;
        self.unannounced = self
            .unannounced
            .or((changed && !is_busy).then_some(started))
            .filter(|&found| self.last_hint + HOT_POLL < found);
        if self.polling.is_none()
            && self
                .unannounced
                .is_some_and(|found| found.elapsed() > SILENCE)
        {
            (self.polling, self.next_cold, changed) =
                (Some("the watcher is silent".to_owned()), started, true);
        }
        changed
    }
}
