//! Tells files apart whatever they are called, and tells when one may have changed.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use foldhash::HashMap;

use crate::model::Time;

/// What a file is, whatever it is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Identity {
    device: u64,
    inode: u64,
}

/// What `stat` says, which changes whenever the content may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub identity: Identity,
    pub size: u64,
    pub modified: Time,
    /// In nanoseconds. Unlike `modified`, this cannot be set back, and it moves when permissions are mended.
    status_changed: i64,
}

/// A file or folder as it was when it was looked at.
#[derive(Clone, Debug)]
pub struct FoundPath {
    pub path: PathBuf,
    pub stamp: Stamp,
}

impl Stamp {
    pub fn read(path: &Path) -> Option<Stamp> {
        fs::metadata(path)
            .ok()
            .map(|metadata| Stamp::of(path, &metadata))
    }

    #[cfg(unix)]
    pub fn of(_path: &Path, metadata: &Metadata) -> Stamp {
        use std::os::unix::fs::MetadataExt;
        let identity = Identity {
            device: metadata.dev(),
            inode: metadata.ino(),
        };
        let status_changed = metadata
            .ctime()
            .wrapping_mul(1_000_000_000)
            .wrapping_add(metadata.ctime_nsec());
        Stamp::new(identity, status_changed, metadata)
    }

    /// Without inode numbers, a file is its real path, and a rename reads as a deletion and a new file.
    #[cfg(not(unix))]
    pub fn of(path: &Path, metadata: &Metadata) -> Stamp {
        let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let inode = xxhash_rust::xxh3::xxh3_64(real.as_os_str().as_encoded_bytes());
        Stamp::new(Identity { device: 0, inode }, 0, metadata)
    }

    fn new(identity: Identity, status_changed: i64, metadata: &Metadata) -> Stamp {
        let modified = metadata.modified().map_or(Time::EPOCH, Time::from);
        Stamp {
            identity,
            size: metadata.len(),
            modified,
            status_changed,
        }
    }
}

impl FoundPath {
    pub fn read(path: &Path) -> Option<FoundPath> {
        Some(FoundPath {
            stamp: Stamp::read(path)?,
            path: path.to_owned(),
        })
    }
}

/// Finds files that were renamed within their folder.
///
/// It remembers the last folder that it listed, since many files of one folder can go at once.
#[derive(Default)]
pub struct Renames {
    folder: Option<Stamp>,
    by_inode: HashMap<u64, PathBuf>,
}

impl Renames {
    /// The file under its new name.
    pub fn find(&mut self, path: &Path, old: Stamp) -> Option<FoundPath> {
        // An empty file has no content by which to tell it from a new one that was given its inode.
        if old.size == 0 {
            return None;
        }
        let folder = path.parent()?;
        let stamp = Stamp::read(folder);
        if stamp != self.folder {
            self.folder = stamp;
            self.by_inode = list_inodes(folder);
        }
        let found = FoundPath::read(self.by_inode.get(&old.identity.inode)?)?;
        (found.stamp.identity == old.identity).then_some(found)
    }
}

#[cfg(unix)]
fn list_inodes(folder: &Path) -> HashMap<u64, PathBuf> {
    use std::os::unix::fs::DirEntryExt;
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter(|entry| !super::is_passed_over(&entry.file_name()))
        .map(|entry| (entry.ino(), entry.path()))
        .collect()
}

#[cfg(not(unix))]
fn list_inodes(_folder: &Path) -> HashMap<u64, PathBuf> {
    HashMap::default()
}
