//! Keeps the loader's entries in step with the disk: new, grown, rewritten, renamed and deleted files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;

use super::Ignored;
use super::loader::{Entry, Loader};
use super::reading::Reading;
use crate::format::Companions;
use crate::model::FileId;
use crate::source::{
    Found, Input, Listing, Pipe, Stamp, Tail, describe_error, is_passed_over, renamed, walk,
};
use crate::text;

/// A path that the user named, or a place where a named file's companions may be.
pub(super) struct Root {
    /// Absolute, as the watcher reports paths.
    pub path: PathBuf,
    /// As the user wrote it.
    pub name: String,
    pub companions: Option<Companions>,
    pub pipe: Option<FileId>,
    pub is_missing: bool,
    has_found_companions: bool,
}

impl Root {
    fn new(path: PathBuf, name: String) -> Root {
        Root {
            path,
            name,
            companions: None,
            pipe: None,
            is_missing: false,
            has_found_companions: false,
        }
    }

    fn covers(&self, path: &Path, is_folder: bool) -> bool {
        let Ok(below) = path.strip_prefix(&self.path) else {
            return false;
        };
        let accepts =
            |companions: &Companions| match path.file_name().and_then(|name| name.to_str()) {
                _ if is_folder => companions.recursive || below.as_os_str().is_empty(),
                name => {
                    name.is_some_and(companions.accepts_name)
                        && (companions.recursive || below.iter().count() == 1)
                }
            };
        self.pipe.is_none()
            && !below.iter().any(is_passed_over)
            && self.companions.as_ref().is_none_or(accepts)
    }

    /// The name of a file at, under or beside the root, spelled as the user spelled the root.
    fn name_of(&self, path: &Path) -> String {
        match path.strip_prefix(&self.path) {
            Ok(below) if below.as_os_str().is_empty() => self.name.clone(),
            Ok(below) => text::file_name(&Path::new(&self.name).join(below)),
            Err(_) => text::file_name(
                &Path::new(&self.name).with_file_name(path.file_name().unwrap_or_default()),
            ),
        }
    }
}

impl Loader {
    pub(super) fn add_root(&mut self, given: &Path) {
        let is_stdin = given == Path::new("-");
        let is_pipe = is_stdin
            || given
                .metadata()
                .is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir());
        let path = given
            .canonicalize()
            .or_else(|_| std::path::absolute(given))
            .unwrap_or_else(|_| given.to_owned());
        if self.roots.iter().any(|root| root.path == path) {
            return;
        }
        let mut root = Root::new(
            path,
            if is_stdin {
                "stdin".to_owned()
            } else {
                text::file_name(given)
            },
        );
        if is_pipe {
            let (file, input) = self.files.add(
                root.path
                    .with_file_name(root.name.rsplit('/').next().unwrap_or("")),
                &root.name,
            );
            let wake = Arc::clone(&self.wake);
            let pipe = Pipe::start(&input, (!is_stdin).then(|| given.to_owned()), move || {
                wake()
            });
            let reading = Reading::new(
                Tail::new(Arc::clone(&input), true),
                self.forced.clone(),
                true,
                "",
            );
            self.entries.insert(
                file,
                Entry {
                    pipe: Some(pipe),
                    ..Entry::new(input, self.roots.len(), None, reading)
                },
            );
            root.pipe = Some(file);
        }
        self.roots.push(root);
    }

    /// Once a named file's format is known, adds the places where the rest of its runs may be.
    pub(super) fn find_companions(&mut self, file: FileId) {
        let Some(entry) = self
            .entries
            .get(&file)
            .filter(|entry| entry.reading.is_named && entry.pipe.is_none())
        else {
            return;
        };
        let (Some(format), root) = (entry.reading.format, &mut self.roots[entry.root]) else {
            return;
        };
        if std::mem::replace(&mut root.has_found_companions, true) {
            return;
        }
        let (path, name) = (root.path.clone(), PathBuf::from(&root.name));
        for companions in (format.get().companions)(&path) {
            let below = path
                .parent()
                .and_then(|parent| companions.folder.strip_prefix(parent).ok());
            let name = below.map_or_else(
                || companions.folder.clone(),
                |below| name.with_file_name("").join(below),
            );
            let root = Root::new(companions.folder.clone(), text::file_name(&name));
            self.roots.push(Root {
                companions: Some(companions),
                ..root
            });
            self.rescan_root(self.roots.len() - 1);
        }
    }

    /// Looks at everything. True if anything had changed.
    pub fn rescan_all(&mut self) -> bool {
        (0..self.roots.len()).fold(false, |changed, root| self.rescan_root(root) | changed)
    }

    fn rescan_root(&mut self, root: usize) -> bool {
        self.roots[root].pipe.is_none() && self.scan(root, &self.roots[root].path.clone(), true)
    }

    /// Looks at one path. With `deep`, at all that is under it; else only at what is new in it.
    pub(super) fn rescan(&mut self, path: &Path, deep: bool) -> bool {
        let mut changed = false;
        for root in 0..self.roots.len() {
            if self.roots[root].path.starts_with(path)
                && (deep || self.roots[root].path.parent() == Some(path))
            {
                changed |= self.rescan_root(root);
            } else if self.roots[root].covers(path, path.is_dir()) {
                changed |= self.scan(root, path, deep);
            }
        }
        let known = self.by_path.get(path.as_os_str()).copied();
        changed | known.is_some_and(|file| self.check(file))
    }

    fn scan(&mut self, root: usize, path: &Path, deep: bool) -> bool {
        let metadata = path.metadata();
        let is_missing = metadata
            .as_ref()
            .is_err_and(|error| error.kind() == std::io::ErrorKind::NotFound);
        let mut changed = path == self.roots[root].path
            && std::mem::replace(&mut self.roots[root].is_missing, is_missing) != is_missing;
        let enter = |folder: &Path| {
            self.roots[root].covers(folder, true)
                && (deep || self.files_under(folder).next().is_none())
        };
        let mut listing = match metadata.map(|metadata| {
            (
                metadata.is_dir(),
                metadata.is_file(),
                Stamp::of(path, &metadata),
            )
        }) {
            Ok((true, _, stamp)) => walk(
                Found {
                    path: path.to_owned(),
                    stamp,
                },
                enter,
            ),
            Ok((_, true, stamp)) => Listing {
                files: vec![Found {
                    path: path.to_owned(),
                    stamp,
                }],
                ..Listing::default()
            },
            Err(error) if !is_missing => Listing {
                unreadable: vec![(path.to_owned(), describe_error(&error))],
                ..Listing::default()
            },
            _ => Listing::default(),
        };
        if self.roots[root].companions.is_some() {
            listing
                .files
                .retain(|found| self.roots[root].covers(&found.path, false));
            listing.unreadable.clear();
        }
        self.note_unreadable(root, path, listing.unreadable);
        self.folders.append(&mut listing.folders);

        let listed: HashSet<&Path> = listing
            .files
            .iter()
            .map(|found| found.path.as_path())
            .collect();
        let is_unlisted = |(known, _): &(&Path, FileId)| {
            !listed.contains(known) && (deep || known.parent() == Some(path))
        };
        let unlisted: Vec<FileId> = self
            .files_under(path)
            .filter(is_unlisted)
            .map(|(_, file)| file)
            .collect();
        let mut fresh = Vec::new();
        for found in listing.files {
            changed |= self.observe(root, found, &mut fresh);
        }
        // The viewer wants the newest first. A command waits for all, and oldest first is the order that costs least.
        fresh.sort_unstable_by(|a, b| if self.is_final { b.cmp(a) } else { a.cmp(b) });
        fresh
            .into_iter()
            .for_each(|(_, _, file)| self.enqueue(file));
        unlisted
            .into_iter()
            .fold(changed, |changed, file| self.check(file) | changed)
    }

    fn note_unreadable(&mut self, root: usize, path: &Path, unreadable: Vec<(PathBuf, String)>) {
        let before = self.unreadable.len();
        self.unreadable.retain(|known, _| !known.starts_with(path));
        self.notes_changed |= self.unreadable.len() != before || !unreadable.is_empty();
        for (path, cause) in unreadable {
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

    /// The entries at or under a path.
    fn files_under<'a>(&'a self, path: &'a Path) -> impl Iterator<Item = (&'a Path, FileId)> {
        let prefix = path.as_os_str().as_encoded_bytes();
        let range = self.by_path.range(path.as_os_str().to_owned()..);
        let near = range.take_while(move |(known, _)| known.as_encoded_bytes().starts_with(prefix));
        near.map(|(known, &file)| (Path::new(known), file))
            .filter(move |(known, _)| known.starts_with(path))
    }

    /// Takes note of a file that a scan has found. True if that is news.
    fn observe(
        &mut self,
        root: usize,
        found: Found,
        fresh: &mut Vec<(crate::model::Time, PathBuf, FileId)>,
    ) -> bool {
        let mut changed = false;
        if let Some(&file) = self.by_path.get(found.path.as_os_str()) {
            if self.entries.get(&file).and_then(|entry| entry.stamp) == Some(found.stamp) {
                return false;
            }
            changed = self.check(file);
        }
        // It may be a known file under a second name, or under its new one.
        if let Some(&file) = self.by_identity.get(&found.stamp.identity) {
            changed |= self.check(file);
        }
        if self.by_identity.contains_key(&found.stamp.identity)
            || self.by_path.contains_key(found.path.as_os_str())
        {
            return changed;
        }
        let modified = found.stamp.modified;
        fresh.push((modified, found.path.clone(), self.add_entry(root, found)));
        true
    }

    fn add_entry(&mut self, root: usize, Found { path, stamp }: Found) -> FileId {
        let (file, input) = self
            .files
            .add(path.clone(), &self.roots[root].name_of(&path));
        let marker = self.roots[root]
            .companions
            .as_ref()
            .map_or("", |companions| companions.marker);
        let reading = Reading::new(
            Tail::new(Arc::clone(&input), false),
            self.forced.clone(),
            path == self.roots[root].path,
            marker,
        );
        self.by_path.insert(path.into_os_string(), file);
        self.by_identity.insert(stamp.identity, file);
        self.entries
            .insert(file, Entry::new(input, root, Some(stamp), reading));
        file
    }

    /// Compares an entry with the disk, and follows whatever has happened to it. True if anything has.
    pub(super) fn check(&mut self, file: FileId) -> bool {
        let Some(entry) = self.entries.get_mut(&file) else {
            return false;
        };
        let (Some(old), path, root) = (entry.stamp, entry.input.path(), entry.root) else {
            return false;
        };
        let here = Stamp::read(&path).filter(|_| path.is_file());
        if here == Some(old) {
            return false;
        }
        let stayed = here
            .filter(|stamp| stamp.identity == old.identity)
            .map(|stamp| Found {
                path: path.clone(),
                stamp,
            });
        let now = stayed.or_else(|| renamed(&path, old));
        let is_intact = now.as_ref().is_some_and(|now| {
            entry
                .input
                .rename(now.path.clone(), &self.roots[root].name_of(&now.path));
            entry.reading.error.take().is_none()
                && entry
                    .reading
                    .tail
                    .is_intact(now.stamp.size > old.size)
                    .unwrap_or(false)
        });
        self.by_path.remove(path.as_os_str());
        match now.filter(|_| is_intact) {
            Some(now) => {
                entry.stamp = Some(now.stamp);
                if let Some(displaced) = self.by_path.get(now.path.as_os_str()).copied() {
                    self.check(displaced);
                }
                self.by_path.insert(now.path.into_os_string(), file);
                self.enqueue(file);
            }
            None => {
                self.entries.remove(&file);
                self.by_identity.remove(&old.identity);
                self.forget(vec![file]);
            }
        }
        let is_unknown = |stamp: &Stamp| {
            !self.by_identity.contains_key(&stamp.identity)
                && !self.by_path.contains_key(path.as_os_str())
        };
        if let Some(stamp) = here.filter(is_unknown) {
            let successor = self.add_entry(root, Found { path, stamp });
            self.enqueue(successor);
        }
        true
    }
}

impl Entry {
    fn new(input: Arc<Input>, root: usize, stamp: Option<Stamp>, reading: Reading) -> Entry {
        Entry {
            input,
            root,
            stamp,
            pipe: None,
            reading,
            is_queued: false,
            is_live: false,
            has_ended: false,
            skips: Vec::new(),
            skipped: 0,
        }
    }
}
