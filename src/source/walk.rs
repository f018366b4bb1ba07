//! Lists the files under a folder, following links without going in circles.

use std::ffi::OsStr;
use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use foldhash::HashSet;
use rayon::prelude::*;

use super::describe_error;
use crate::model::Time;

/// What a file is, whatever it is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Identity(u64, u64);

/// What `stat` says, which changes whenever the content may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub identity: Identity,
    pub size: u64,
    pub modified: Time,
    /// Unlike `modified`, this cannot be set back, and it moves when permissions are mended.
    changed: (i64, i64),
}

#[derive(Clone, Debug)]
pub struct Found {
    pub path: PathBuf,
    pub stamp: Stamp,
}

#[derive(Debug, Default)]
pub struct Listing {
    /// Links come after the rest, so that a file is known by its own name where it has both.
    pub files: Vec<Found>,
    pub folders: Vec<Found>,
    pub unreadable: Vec<(PathBuf, String)>,
}

impl Stamp {
    #[cfg(unix)]
    pub fn of(_path: &Path, metadata: &Metadata) -> Stamp {
        use std::os::unix::fs::MetadataExt;
        Stamp::new(
            Identity(metadata.dev(), metadata.ino()),
            (metadata.ctime(), metadata.ctime_nsec()),
            metadata,
        )
    }

    /// Without inode numbers, a file is its real path, and a rename reads as a deletion and a new file.
    #[cfg(not(unix))]
    pub fn of(path: &Path, metadata: &Metadata) -> Stamp {
        let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        Stamp::new(
            Identity(
                0,
                xxhash_rust::xxh3::xxh3_64(real.as_os_str().as_encoded_bytes()),
            ),
            (0, 0),
            metadata,
        )
    }

    fn new(identity: Identity, changed: (i64, i64), metadata: &Metadata) -> Stamp {
        Stamp {
            identity,
            size: metadata.len(),
            modified: metadata.modified().map_or(Time::EPOCH, Time::from),
            changed,
        }
    }

    pub fn read(path: &Path) -> Option<Stamp> {
        fs::metadata(path)
            .ok()
            .map(|metadata| Stamp::of(path, &metadata))
    }
}

/// Folders that hold no traces and a great many files, and the temporary halves of atomic writes.
pub fn is_passed_over(name: &OsStr) -> bool {
    [".git", "node_modules", "target"]
        .iter()
        .any(|folder| name == *folder)
        || name.as_encoded_bytes().ends_with(b".tmp")
}

/// Lists `root`, and the folders below it for which `enter` is true.
pub fn walk(root: Found, enter: impl Fn(&Path) -> bool) -> Listing {
    let mut listing = Listing::default();
    let mut visited: HashSet<Identity> = HashSet::default();
    let (mut level, mut linked_folders, mut linked_files) = (vec![root], Vec::new(), Vec::new());
    while !level.is_empty() {
        level.retain(|folder| visited.insert(folder.stamp.identity));
        let contents: Vec<_> = level.par_iter().map(|folder| list(&folder.path)).collect();
        listing.folders.append(&mut level);
        for entry in contents.into_iter().flatten() {
            match entry {
                Entry::File { found, is_link } => if is_link {
                    &mut linked_files
                } else {
                    &mut listing.files
                }
                .push(found),
                Entry::Folder { found, .. } if !enter(&found.path) => {}
                Entry::Folder { found, is_link } => if is_link {
                    &mut linked_folders
                } else {
                    &mut level
                }
                .push(found),
                Entry::Unreadable(path, cause) => listing.unreadable.push((path, cause)),
            }
        }
        if level.is_empty() {
            level.append(&mut linked_folders);
        }
    }
    listing.files.append(&mut linked_files);
    listing
}

/// A file under its new name, if it was renamed within its folder.
#[cfg(unix)]
pub fn renamed(path: &Path, old: Stamp) -> Option<Found> {
    use std::os::unix::fs::DirEntryExt;
    let mut siblings = fs::read_dir(path.parent()?)
        .ok()?
        .flatten()
        .filter(|sibling| !is_passed_over(&sibling.file_name()));
    // An empty file has no content by which to tell it from a new one that was given its inode.
    let path = siblings
        .find(|sibling| old.size > 0 && sibling.ino() == old.identity.1)?
        .path();
    Some(Found {
        stamp: Stamp::read(&path).filter(|stamp| stamp.identity == old.identity)?,
        path,
    })
}

#[cfg(not(unix))]
pub fn renamed(_path: &Path, _old: Stamp) -> Option<Found> {
    None
}

enum Entry {
    File { found: Found, is_link: bool },
    Folder { found: Found, is_link: bool },
    Unreadable(PathBuf, String),
}

fn list(folder: &Path) -> Vec<Entry> {
    let entries = match fs::read_dir(folder) {
        Ok(entries) => entries,
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Vec::new(),
        Err(error) => return vec![Entry::Unreadable(folder.to_owned(), describe_error(&error))],
    };
    let examine = |entry: fs::DirEntry| {
        let (path, is_link) = (
            entry.path(),
            entry.file_type().is_ok_and(|kind| kind.is_symlink()),
        );
        match if is_link {
            fs::metadata(&path)
        } else {
            entry.metadata()
        } {
            Ok(metadata) => {
                let found = Found {
                    stamp: Stamp::of(&path, &metadata),
                    path,
                };
                match metadata.is_dir() {
                    true => Some(Entry::Folder { found, is_link }),
                    // Opening a FIFO or a device that nobody named could block, or take another reader's data.
                    false => metadata.is_file().then_some(Entry::File { found, is_link }),
                }
            }
            Err(error) if error.kind() == std::io::ErrorKind::NotFound && !is_link => None,
            Err(error) => Some(Entry::Unreadable(path, describe_error(&error))),
        }
    };
    entries
        .flatten()
        .filter(|entry| !is_passed_over(&entry.file_name()))
        .filter_map(examine)
        .collect()
}
