//! Asks the system to tell of changes in folders. What it tells is a hint, to be confirmed by `stat`.

use std::path::{Path, PathBuf};

use notify::{Config, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher as _};

#[derive(Debug)]
pub enum Hint {
    Changed(PathBuf),
    /// Events were lost.
    Overflow,
}

/// Is called from the watcher's own thread.
pub type TellHint = Box<dyn Fn(Hint) + Send>;

/// Watches folders one by one, so that those the walk passes over cost no watch.
pub trait Watcher {
    /// The error says why changes will have to be found by polling.
    fn watch(&mut self, folder: &Path) -> Result<(), String>;
}

pub fn system_watcher(tell: TellHint) -> Result<Box<dyn Watcher>, String> {
    let handle = move |event: notify::Result<notify::Event>| match event {
        Ok(event) if !event.need_rescan() => {
            for path in event.paths {
                tell(Hint::Changed(path));
            }
        }
        _ => tell(Hint::Overflow),
    };
    // The default mask would report our own reads.
    let config = Config::default().with_event_kinds(EventKindMask::CORE);
    match RecommendedWatcher::new(handle, config) {
        Ok(watcher) => Ok(Box::new(SystemWatcher(watcher))),
        Err(_) => Err("no file watcher".to_owned()),
    }
}

struct SystemWatcher(RecommendedWatcher);

impl Watcher for SystemWatcher {
    /// A folder that is gone or closed to us is no failure of the watcher.
    fn watch(&mut self, folder: &Path) -> Result<(), String> {
        match self
            .0
            .watch(folder, RecursiveMode::NonRecursive)
            .map_err(|error| error.kind)
        {
            Err(notify::ErrorKind::MaxFilesWatch) => Err("watch limit reached".to_owned()),
            _ => Ok(()),
        }
    }
}
