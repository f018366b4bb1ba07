//! Lists the files under a folder, following links without going in circles.

use std::ffi::OsStr;
use std::fs::{self, DirEntry, Metadata};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use foldhash::HashSet;
use rayon::prelude::*;

use super::describe_error;
use super::stamp::{FoundPath, Stamp};

#[derive(Debug, Default)]
pub struct Listing {
    /// Links come after the rest, so that a file is known by its own name where it has both.
    pub files: Vec<FoundPath>,
    pub folders: Vec<FoundPath>,
    pub unreadable: Vec<Unreadable>,
}

#[derive(Debug)]
pub struct Unreadable {
    pub path: PathBuf,
    pub cause: String,
}

/// One name in a folder.
enum Listed {
    File(FoundPath),
    LinkToFile(FoundPath),
    Folder(FoundPath),
    LinkToFolder(FoundPath),
    Unreadable(Unreadable),
}

/// Folders that hold no traces and a great many files, and the temporary halves of atomic writes.
pub fn is_passed_over(name: &OsStr) -> bool {
    let is_crowded = [".git", "node_modules", "target"]
        .iter()
        .any(|folder| name == *folder);
    is_crowded || name.as_encoded_bytes().ends_with(b".tmp")
}

/// Lists `root`, and the folders below it for which `enters` is true, a level at a time.
pub fn walk(root: FoundPath, enters: impl Fn(&Path) -> bool) -> Listing {
    let mut listing = Listing::default();
    let mut visited = HashSet::default();
    let mut linked_files = Vec::new();
    let mut linked_folders = Vec::new();
    let mut level = vec![root];
    while !level.is_empty() {
        level.retain(|folder| visited.insert(folder.stamp.identity));
        let contents: Vec<Vec<Listed>> =
            level.par_iter().map(|folder| list(&folder.path)).collect();
        listing.folders.append(&mut level);
        for listed in contents.into_iter().flatten() {
            match listed {
                Listed::File(found) => listing.files.push(found),
                Listed::LinkToFile(found) => linked_files.push(found),
                Listed::Folder(found) | Listed::LinkToFolder(found) if !enters(&found.path) => {}
                Listed::Folder(found) => level.push(found),
                Listed::LinkToFolder(found) => linked_folders.push(found),
                Listed::Unreadable(unreadable) => listing.unreadable.push(unreadable),
            }
        }
        if level.is_empty() {
            level.append(&mut linked_folders);
        }
    }
    listing.files.append(&mut linked_files);
    listing
}

fn list(folder: &Path) -> Vec<Listed> {
    match fs::read_dir(folder) {
        Ok(entries) => entries
            .flatten()
            .filter_map(|entry| examine(&entry))
            .collect(),
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        Err(error) => vec![unreadable(folder.to_owned(), &error)],
    }
}

fn examine(entry: &DirEntry) -> Option<Listed> {
    if is_passed_over(&entry.file_name()) {
        return None;
    }
    let path = entry.path();
    let is_link = entry.file_type().is_ok_and(|kind| kind.is_symlink());
    let metadata = if is_link {
        fs::metadata(&path)
    } else {
        entry.metadata()
    };
    match metadata {
        Ok(metadata) => classify(path, &metadata, is_link),
        Err(error) if error.kind() == ErrorKind::NotFound && !is_link => None,
        Err(error) => Some(unreadable(path, &error)),
    }
}

fn classify(path: PathBuf, metadata: &Metadata, is_link: bool) -> Option<Listed> {
    let found = FoundPath {
        stamp: Stamp::of(&path, metadata),
        path,
    };
    if metadata.is_dir() {
        Some(if is_link {
            Listed::LinkToFolder(found)
        } else {
            Listed::Folder(found)
        })
    } else if metadata.is_file() {
        Some(if is_link {
            Listed::LinkToFile(found)
        } else {
            Listed::File(found)
        })
    } else {
        // Opening a FIFO or a device that nobody named could block, or take another reader's data.
        None
    }
}

fn unreadable(path: PathBuf, error: &std::io::Error) -> Listed {
    Listed::Unreadable(Unreadable {
        path,
        cause: describe_error(error),
    })
}
