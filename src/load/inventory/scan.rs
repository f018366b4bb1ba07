//! Compares the inventory with the disk, and follows new, grown, rewritten, renamed and deleted files.
//!
//! Each function that looks at the disk returns whether it found anything changed.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::{Inventory, Mode};
use crate::format;
use crate::load::root::RootKind;
use crate::load::snapshot::Ignored;
use crate::load::tracked::Medium;
use crate::model::{FileId, Time};
use crate::source::{FoundPath, Listing, Stamp, Unreadable, describe_error, walk};

/// How far a scan goes into a folder.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    Everything,
    /// Its own files, and the folders in it that are new.
    OnlyNew,
}

/// What has become of a file whose stamp is no longer the same.
enum Change {
    /// It still starts with all that was read of it. It may have grown, or have another name.
    Intact(FoundPath),
    /// What was read of it is not there any more.
    Lost,
}

/// These sort oldest first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct NewFile {
    modified: Time,
    path: PathBuf,
    file: FileId,
}

impl Inventory {
    pub fn rescan_all(&mut self) -> bool {
        let mut has_changed = false;
        for root in 0..self.roots.len() {
            has_changed |= self.scan_root(root);
        }
        self.enqueue_new_files();
        has_changed
    }

    /// Moves each root whose name has come to lead elsewhere, as when a link is pointed at another folder.
    pub fn follow_links(&mut self) -> bool {
        let mut has_changed = false;
        for number in 0..self.roots.len() {
            let root = &mut self.roots[number];
            let RootKind::Named {
                given,
                has_found_companions,
            } = &mut root.kind
            else {
                continue;
            };
            let Some(target) = given
                .canonicalize()
                .ok()
                .filter(|target| *target != root.path)
            else {
                continue;
            };
            root.path = target;
            *has_found_companions = false;
            self.drop_files_of(number);
            self.rescan_all();
            has_changed = true;
        }
        has_changed
    }

    fn drop_files_of(&mut self, root: usize) {
        let files: Vec<FileId> = self
            .tracked
            .iter()
            .filter(|(_, tracked)| tracked.root == root)
            .map(|(&file, _)| file)
            .collect();
        for file in files {
            let tracked = &self.tracked[&file];
            self.by_path.remove(tracked.input.path().as_os_str());
            if let Some(stamp) = tracked.stamp() {
                self.drop_file(file, stamp);
            }
        }
    }

    pub(super) fn rescan_root(&mut self, root: usize) -> bool {
        let has_changed = self.scan_root(root);
        self.enqueue_new_files();
        has_changed
    }

    fn scan_root(&mut self, root: usize) -> bool {
        if self.roots[root].pipe().is_some() {
            return false;
        }
        let path = self.roots[root].path.clone();
        self.scan(root, &path, Depth::Everything)
    }

    /// Looks at one file or folder, which may be in a root or above one.
    pub fn rescan(&mut self, path: &Path, depth: Depth) -> bool {
        let mut has_changed = false;
        for number in 0..self.roots.len() {
            let root = &self.roots[number];
            let holds_root = match depth {
                Depth::Everything => root.path.starts_with(path),
                Depth::OnlyNew => root.path.parent() == Some(path),
            };
            if holds_root {
                has_changed |= self.rescan_root(number);
            } else if root.covers(path, path.is_dir()) {
                has_changed |= self.scan(number, path, depth);
            }
        }
        self.enqueue_new_files();
        if let Some(file) = self.file_at(path) {
            has_changed |= self.check(file);
        }
        has_changed
    }

    fn scan(&mut self, root: usize, path: &Path, depth: Depth) -> bool {
        let mut has_changed = false;
        let listing = self.list(root, path, depth);
        if path == self.roots[root].path && self.roots[root].is_missing != listing.is_none() {
            self.roots[root].is_missing = listing.is_none();
            has_changed = true;
        }
        let mut listing = listing.unwrap_or_default();
        self.note_unreadable(root, path, listing.unreadable);
        self.new_folders.append(&mut listing.folders);

        let unlisted = self.unlisted(path, depth, &listing.files);
        has_changed |= self.observe(root, listing.files);
        for file in unlisted {
            has_changed |= self.check(file);
        }
        has_changed
    }

    /// The files at or under a path. `None` if nothing is there.
    fn list(&self, root: usize, path: &Path, depth: Depth) -> Option<Listing> {
        let root = &self.roots[root];
        let mut listing = Listing::default();
        match path.metadata() {
            Err(error) if error.kind() == ErrorKind::NotFound => return None,
            Err(error) => listing.unreadable.push(Unreadable {
                path: path.to_owned(),
                cause: describe_error(&error),
            }),
            Ok(metadata) => {
                let found = FoundPath {
                    path: path.to_owned(),
                    stamp: Stamp::of(path, &metadata),
                };
                let is_new = |folder: &Path| self.files_under(folder).next().is_none();
                let enters = |folder: &Path| {
                    root.covers(folder, true) && (depth == Depth::Everything || is_new(folder))
                };
                if metadata.is_dir() {
                    listing = walk(found, enters);
                } else if metadata.is_file() {
                    listing.files.push(found);
                }
            }
        }
        if !root.is_named() {
            listing
                .files
                .retain(|found| root.covers(&found.path, false));
        }
        // The user did not name a companion's folder, so what else is in it is no news.
        if root.companions().is_some() {
            listing.unreadable.clear();
        }
        Some(listing)
    }

    fn note_unreadable(&mut self, root: usize, scanned: &Path, unreadable: Vec<Unreadable>) {
        let before = self.unreadable.len();
        self.unreadable
            .retain(|known, _| !known.starts_with(scanned));
        self.has_new_notes |= self.unreadable.len() != before || !unreadable.is_empty();
        for Unreadable { path, cause } in unreadable {
            let file = self.roots[root].name_of(&path).into();
            self.unreadable.insert(
                path,
                Ignored {
                    file,
                    cause,
                    matters: true,
                },
            );
        }
    }

    /// The known files that a scan should have listed and did not.
    fn unlisted(&self, scanned: &Path, depth: Depth, listed: &[FoundPath]) -> Vec<FileId> {
        let listed: HashSet<&Path> = listed.iter().map(|found| found.path.as_path()).collect();
        self.files_under(scanned)
            .filter(|(path, _)| depth == Depth::Everything || path.parent() == Some(scanned))
            .filter(|(path, _)| !listed.contains(path))
            .map(|(_, file)| file)
            .collect()
    }

    /// The known files at or under a path.
    fn files_under<'a>(&'a self, folder: &'a Path) -> impl Iterator<Item = (&'a Path, FileId)> {
        let prefix = folder.as_os_str().as_encoded_bytes();
        self.by_path
            .range(folder.as_os_str().to_owned()..)
            .take_while(move |(path, _)| path.as_encoded_bytes().starts_with(prefix))
            .map(|(path, &file)| (Path::new(path), file))
            .filter(move |(path, _)| path.starts_with(folder))
    }

    fn file_at(&self, path: &Path) -> Option<FileId> {
        self.by_path.get(path.as_os_str()).copied()
    }

    /// Whether a file is in the inventory, under this name or another.
    fn knows(&self, found: &FoundPath) -> bool {
        self.by_identity.contains_key(&found.stamp.identity) || self.file_at(&found.path).is_some()
    }

    /// Takes note of the files that a scan has found, and queues the new ones.
    fn observe(&mut self, root: usize, files: Vec<FoundPath>) -> bool {
        let mut has_changed = false;
        let mut new_files = Vec::new();
        for found in files {
            if let Some(file) = self.file_at(&found.path) {
                if self
                    .tracked
                    .get(&file)
                    .is_some_and(|tracked| tracked.stamp() == Some(found.stamp))
                {
                    continue;
                }
                has_changed |= self.check(file);
            }
            // It may be a known file under a second name, or under its new one.
            if let Some(&file) = self.by_identity.get(&found.stamp.identity) {
                has_changed |= self.check(file);
            }
            if !self.knows(&found) && !format::is_second_copy(&found.path, &self.roots[root].path) {
                new_files.push(NewFile {
                    modified: found.stamp.modified,
                    path: found.path.clone(),
                    file: self.add_file(root, found),
                });
                has_changed = true;
            }
        }
        self.unqueued.append(&mut new_files);
        has_changed
    }

    /// Each goes to the front of the queue, so the one that is queued last is read first.
    fn enqueue_new_files(&mut self) {
        let mut new_files = std::mem::take(&mut self.unqueued);
        new_files.sort_unstable();
        if self.mode == Mode::Once {
            new_files.reverse();
        }
        for new in new_files {
            self.enqueue(new.file);
        }
    }

    /// Compares one known file with the disk, and follows whatever has happened to it.
    pub fn check(&mut self, file: FileId) -> bool {
        let Some(tracked) = self.tracked.get(&file) else {
            return false;
        };
        let Some(old) = tracked.stamp() else {
            return false;
        };
        let root = tracked.root;
        let was_rewritable = tracked
            .reading
            .format
            .is_some_and(|format| format.get().rewrites_files);
        let path = tracked.input.path();
        let in_place = FoundPath::read(&path).filter(|_| path.is_file());
        if in_place.as_ref().is_some_and(|found| found.stamp == old) {
            return false;
        }

        if in_place
            .as_ref()
            .is_some_and(|found| self.is_being_rewritten(file, found))
        {
            return false;
        }
        self.by_path.remove(path.as_os_str());
        let stayed = in_place
            .clone()
            .filter(|found| found.stamp.identity == old.identity);
        let whereabouts = stayed.or_else(|| self.renames.find(&path, old));
        match self.change_of(file, old, whereabouts) {
            Change::Intact(found) => self.go_on_reading(file, found),
            Change::Lost => self.drop_file(file, old),
        }

        if let Some(found) = in_place.filter(|found| !self.knows(found)) {
            let successor = self.add_file(root, found);
            if was_rewritable && let Some(tracked) = self.tracked.get_mut(&successor) {
                tracked.mark_caught_up();
            }
            self.successors.push(successor);
            self.enqueue(successor);
        }
        true
    }

    /// Whether the producer is in the middle of writing the file again. What was read of it stays until that is done.
    fn is_being_rewritten(&mut self, file: FileId, found: &FoundPath) -> bool {
        let Some(tracked) = self.tracked.get_mut(&file) else {
            return false;
        };
        let may_be = self.mode == Mode::Following
            && tracked
                .reading
                .format
                .is_some_and(|format| format.get().rewrites_files);
        if !may_be || tracked.half_written == Some(found.stamp) {
            return may_be;
        }
        let has_grown = tracked
            .stamp()
            .is_some_and(|old| found.stamp.size > old.size && found.stamp.identity == old.identity);
        let has_only_grown = has_grown && tracked.reading.tail.is_intact(true).unwrap_or(false);
        let is_half_written = !has_only_grown && !tracked.reading.tail.is_whole();
        tracked.half_written = is_half_written.then_some(found.stamp);
        self.newest.offer(file, found.stamp.modified);
        is_half_written
    }

    fn change_of(&mut self, file: FileId, old: Stamp, whereabouts: Option<FoundPath>) -> Change {
        let (Some(tracked), Some(found)) = (self.tracked.get_mut(&file), whereabouts) else {
            return Change::Lost;
        };
        let name = self.roots[tracked.root].name_of(&found.path);
        tracked.input.rename(found.path.clone(), &name);
        let has_grown = found.stamp.size > old.size;
        // After an error it is not certain what was read, so the file starts anew.
        let is_intact = tracked.reading.error.is_none()
            && tracked.reading.tail.is_intact(has_grown).unwrap_or(false);
        if is_intact {
            Change::Intact(found)
        } else {
            Change::Lost
        }
    }

    fn go_on_reading(&mut self, file: FileId, found: FoundPath) {
        if let Some(tracked) = self.tracked.get_mut(&file) {
            tracked.medium = Medium::File(found.stamp);
        }
        if let Some(displaced) = self.file_at(&found.path) {
            self.check(displaced);
        }
        self.newest.offer(file, found.stamp.modified);
        self.by_path.insert(found.path.into_os_string(), file);
        self.enqueue(file);
    }

    fn drop_file(&mut self, file: FileId, old: Stamp) {
        self.tracked.remove(&file);
        self.newest.remove(file);
        self.by_identity.remove(&old.identity);
        self.gone.push(file);
        self.has_new_notes = true;
    }
}
