//! Asks the system to tell of changes in folders. What it tells is a hint, to be confirmed by `stat`.

use std::path::{Path, PathBuf};

use notify::{Config, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher as _};

#[derive(Debug)]
pub enum Hint {
    Changed(PathBuf),
    /// Events were lost.
    Overflow,
}

/// Watches folders one by one, so that those the walk passes over cost no watch.
pub struct Watcher(RecommendedWatcher);

impl Watcher {
    pub fn new(tell: impl Fn(Hint) + Send + 'static) -> Result<Watcher, String> {
        let handle = move |event: notify::Result<notify::Event>| match event {
            Ok(event) if !event.need_rescan() => {
                event.paths.into_iter().map(Hint::Changed).for_each(&tell)
            }
            _ => tell(Hint::Overflow),
        };
        // The default mask would report our own reads.
        let config = Config::default().with_event_kinds(EventKindMask::CORE);
        RecommendedWatcher::new(handle, config)
            .map(Watcher)
            .map_err(|_| "no file watcher".to_owned())
    }

    /// A folder that is gone or closed to us is no failure of the watcher.
    pub fn watch(&mut self, folder: &Path) -> Result<(), String> {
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
