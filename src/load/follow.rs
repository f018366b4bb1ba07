//! Runs the loader on its own thread for as long as the viewer is open.
//!
//! The watcher's hints are acted on at once. Polling goes on beside it, and takes over if the watcher fails.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;

use super::inventory::{Depth, Mode, Wake};
use super::poll::{HOT_POLL, Poller};
use super::{Loader, Request, Snapshot};
use crate::format::homes::Store;
use crate::source::{FoundPath, Hint, Identity, Pipe, TellHint, Watcher, system_watcher};

const SHORTEST_PUBLISHING_GAP: Duration = Duration::from_millis(15);
/// So many signals and new folders are taken at a time, so that a flood of them holds nothing else up.
const SIGNALS_AT_ONCE: usize = 100_000;
const FOLDERS_AT_ONCE: usize = 64;

/// Makes the watcher, or says why changes are found by polling.
pub type MakeWatcher = Box<dyn FnOnce(TellHint) -> Result<Box<dyn Watcher>, String> + Send>;

pub fn watching() -> MakeWatcher {
    Box::new(system_watcher)
}

pub fn only_polling() -> MakeWatcher {
    Box::new(|_| Err("as asked".to_owned()))
}

/// The running loader, as the viewer sees it.
#[derive(Clone)]
pub struct Following {
    signals: Sender<Signal>,
    agent_pipes: Arc<Mutex<Vec<Arc<Pipe>>>>,
}

impl Following {
    /// Has these read too, from now on.
    pub fn add_stores(&self, stores: Vec<Store>) {
        // Sending fails only when the follower has ended.
        drop(self.signals.send(Signal::Stores(stores)));
    }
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

/// Calls `send` with each new snapshot until it returns false. `prepare` is called first on the new thread.
pub fn follow(
    request: Request,
    make_watcher: MakeWatcher,
    prepare: fn(),
    send: impl Fn(Snapshot) -> bool + Send + 'static,
) -> Following {
    let (signals, received) = crossbeam_channel::unbounded();
    let following = Following {
        signals,
        agent_pipes: Arc::default(),
    };
    let shared = following.clone();
    std::thread::spawn(move || {
        prepare();
        Follower::new(&request, make_watcher, shared, received).run(&send);
    });
    following
}

enum Signal {
    Hint(Hint),
    PipeHasMore,
    Stores(Vec<Store>),
}

struct Follower {
    loader: Loader,
    poller: Poller,
    shared: Following,
    signals: Receiver<Signal>,

    watcher: Option<Box<dyn Watcher>>,
    watched: HashMap<PathBuf, Identity>,
    /// Something has changed since the last snapshot.
    has_news: bool,
    next_publishing: Instant,
}

impl Follower {
    fn new(
        request: &Request,
        make_watcher: MakeWatcher,
        shared: Following,
        signals: Receiver<Signal>,
    ) -> Follower {
        // Sending fails only when the follower has ended, and then nobody needs to know.
        let pipe_sender = shared.signals.clone();
        let wake: Wake = Arc::new(move || drop(pipe_sender.send(Signal::PipeHasMore)));
        let loader = Loader::new(request, Mode::Following, &wake);
        let hint_sender = shared.signals.clone();
        let watcher = make_watcher(Box::new(move |hint| {
            drop(hint_sender.send(Signal::Hint(hint)));
        }));

        let mut poller = Poller::new();
        if let Err(reason) = &watcher {
            poller.take_over(reason);
        }
        Follower {
            loader,
            poller,
            shared,
            signals,

            watcher: watcher.ok(),
            watched: HashMap::default(),
            has_news: true,
            next_publishing: Instant::now(),
        }
    }

    fn run(&mut self, send: &dyn Fn(Snapshot) -> bool) {
        // The first round finds the newest file's format, and its snapshot waits for nothing else.
        self.loader.round();
        if !self.publish(send) {
            return;
        }
        self.loader.glimpse_newest_runs();
        loop {
            let has_worked = self.loader.round();
            let is_busy = self.loader.is_busy();
            self.has_news |= has_worked;
            if self.has_news && Instant::now() >= self.next_publishing && !self.publish(send) {
                return;
            }
            if !is_busy {
                self.watch_new_folders();
            }
            if let Ok(signal) = self.signals.recv_deadline(self.next_waking(has_worked)) {
                self.act_on(signal);
            }
            if Instant::now() >= self.poller.next_poll() {
                self.has_news |= self.poller.poll(&mut self.loader.inventory, is_busy);
            }
        }
    }

    /// False if nobody takes snapshots any more.
    fn publish(&mut self, send: &dyn Fn(Snapshot) -> bool) -> bool {
        let started = Instant::now();
        *self.shared.agent_pipes.lock() = self.loader.inventory.agent_pipes();
        let snapshot = Snapshot {
            polling: self.poller.reason().map(str::to_owned),
            ..self.loader.publish()
        };
        let is_wanted = send(snapshot);
        self.has_news = false;
        // Publishing takes at most a fifth of the time.
        self.next_publishing =
            Instant::now() + (started.elapsed() * 4).max(SHORTEST_PUBLISHING_GAP);
        is_wanted
    }

    fn next_waking(&self, has_worked: bool) -> Instant {
        if has_worked || self.loader.is_busy() || !self.loader.inventory.new_folders.is_empty() {
            Instant::now()
        } else if self.has_news {
            self.next_publishing
        } else {
            self.poller.next_poll()
        }
    }

    /// Acts on this signal and on those that wait behind it.
    fn act_on(&mut self, first: Signal) {
        let inventory = &mut self.loader.inventory;
        let mut paths = HashSet::default();
        let mut has_overflowed = false;
        for signal in [first]
            .into_iter()
            .chain(self.signals.try_iter().take(SIGNALS_AT_ONCE))
        {
            match signal {
                Signal::Hint(Hint::Changed(path)) => {
                    paths.insert(path);
                }
                Signal::Hint(Hint::Overflow) => has_overflowed = true,
                Signal::PipeHasMore => inventory.enqueue_pipes(),
                Signal::Stores(stores) => {
                    inventory.add_stores(&stores);
                    self.watched.clear();
                    self.has_news = true;
                }
            }
        }
        if has_overflowed {
            self.poller.take_over("the watcher lost events");
            inventory.rescan_all();
            self.has_news = true;
        }
        for path in paths {
            self.poller.note_hint();
            // A folder that is made again can get its old inode, but not its old watch.
            self.watched.remove(&path);
            self.has_news |= inventory.rescan(&path, Depth::Everything);
        }
    }

    /// Watches some of the folders that scans have met, and looks again at each in case it changed meanwhile.
    fn watch_new_folders(&mut self) {
        let inventory = &mut self.loader.inventory;
        let Some(watcher) = &mut self.watcher else {
            inventory.new_folders.clear();
            return;
        };
        let mut folders = Vec::new();
        // The folder above a root tells when the root itself comes or goes.
        if self.watched.is_empty() || self.poller.since_last_hint() < HOT_POLL {
            folders.extend(inventory.root_paths().filter_map(nearest_folder_above));
        }
        let kept = inventory.new_folders.len().saturating_sub(FOLDERS_AT_ONCE);
        folders.extend(inventory.new_folders.drain(kept..));

        for FoundPath { path, stamp } in folders {
            if self.watched.insert(path.clone(), stamp.identity) == Some(stamp.identity) {
                continue;
            }
            if let Err(reason) = watcher.watch(&path) {
                self.poller.take_over(&reason);
                self.has_news = true;
            }
            self.has_news |= inventory.rescan(&path, Depth::OnlyNew);
        }
    }
}

fn nearest_folder_above(path: &Path) -> Option<FoundPath> {
    path.ancestors().skip(1).find_map(FoundPath::read)
}
