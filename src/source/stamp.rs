//! Tells files apart whatever they are called, and tells when one may have changed.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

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

/// A file under its new name, if it was renamed within its folder.
#[cfg(unix)]
pub fn renamed(path: &Path, old: Stamp) -> Option<FoundPath> {
    use std::os::unix::fs::DirEntryExt;
    // An empty file has no content by which to tell it from a new one that was given its inode.
    if old.size == 0 {
        return None;
    }
    let mut siblings = fs::read_dir(path.parent()?).ok()?.flatten();
    let sibling = siblings.find(|sibling| {
        sibling.ino() == old.identity.inode && !super::is_passed_over(&sibling.file_name())
    })?;
    FoundPath::read(&sibling.path()).filter(|found| found.stamp.identity == old.identity)
}

#[cfg(not(unix))]
pub fn renamed(_path: &Path, _old: Stamp) -> Option<FoundPath> {
    None
}
