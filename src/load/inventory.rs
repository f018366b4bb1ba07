//! The inputs that the loader knows of, and the queue of those with something to read.
//!
//! [`scan`] keeps them in step with the disk.

mod scan;

use std::collections::{BTreeMap, VecDeque};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
pub use scan::Depth;

use super::newest::NewestFiles;
use super::portions::HeldFile;
use super::reading::Reading;
use super::root::{Root, RootKind};
use super::snapshot::{Ignored, Progress};
use super::tracked::{Medium, Tracked};
use crate::format::FormatId;
use crate::format::homes::Store;
use crate::json::probe::Word;
use crate::model::{FileId, Folder};
use crate::source::{Files, FoundPath, Identity, Pipe, Renames, Tail, Thoroughness};
use crate::{format, text};

/// Is called from other threads when a pipe has more.
pub type Wake = Arc<dyn Fn() + Send + Sync>;

#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Files, folders, and `-` for stdin.
    pub paths: Vec<PathBuf>,
    /// The name given with `--format`.
    pub format: Option<String>,
    pub stores: Vec<Store>,
    /// Only the runs that worked in this folder, or inside it, are wanted.
    pub working_folder: Option<Folder>,
    /// Only this many of the newest runs are wanted, so older ones may be left out.
    pub newest_runs: Option<usize>,
    /// Only the spans that have all these words are wanted, so runs that have none such may be left out.
    pub needed_words: Vec<Word>,
    /// This is called once runs with tokens have come, and perhaps again, to prepare for pricing them.
    pub on_tokens: Option<fn()>,
    pub thoroughness: Thoroughness,
}

/// Who the runs are read for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// A command, which takes the files as final. It waits for all, and oldest first is the order that costs least.
    #[default]
    Once,
    /// The viewer, which expects the files to grow and wants the newest first.
    Following,
}

#[derive(Default)]
pub struct Inventory {
    pub mode: Mode,
    pub on_tokens: Option<fn()>,
    pub thoroughness: Thoroughness,
    pub working_folder: Option<Folder>,
    pub roots: Vec<Root>,
    pub tracked: HashMap<FileId, Tracked>,
    pub files: Files,
    /// The files and folders that a scan could not open.
    pub unreadable: BTreeMap<PathBuf, Ignored>,
    /// The folders that scans have passed through, for the watcher to take.
    pub new_folders: Vec<FoundPath>,
    /// The files that were deleted or rewritten, and whose records are not yet forgotten.
    pub gone: Vec<FileId>,
    /// The files that have taken the place of rewritten ones.
    pub successors: Vec<FileId>,
    /// The skipped lines or ignored files have changed.
    pub has_new_notes: bool,
    /// Some traces were left unread, because a search can find nothing in them.
    pub has_passed_over: bool,
    pub progress: Progress,
    pub newest: NewestFiles,
    renames: Renames,
    queue: VecDeque<FileId>,
    /// The files that the scans in hand have found. They are queued together, so that the newest of all comes first.
    unqueued: Vec<scan::NewFile>,
    by_path: BTreeMap<OsString, FileId>,
    by_identity: HashMap<Identity, FileId>,
    /// The formats that `--format` allows.
    forced: Vec<FormatId>,
}

impl Inventory {
    /// Finds the files, and starts reading the pipes.
    pub fn new(request: &Request, mode: Mode, wake: &Wake) -> Inventory {
        let is_forced = |format: &FormatId| Some(format.get().name) == request.format.as_deref();
        let mut inventory = Inventory {
            mode,
            forced: FormatId::all().filter(is_forced).collect(),
            has_new_notes: true,
            thoroughness: request.thoroughness,
            on_tokens: request.on_tokens,
            working_folder: request.working_folder.clone(),
            ..Inventory::default()
        };
        for path in &request.paths {
            inventory.add_root(path, wake);
        }
        inventory.add_stores(&request.stores);
        inventory
    }

    /// Scans them, and all the other roots.
    pub fn add_stores(&mut self, stores: &[Store]) {
        for store in stores {
            let path = absolute(&store.path);
            if self.roots.iter().all(|root| root.path != path) {
                self.roots.push(Root::new(
                    path,
                    text::file_name(&store.path),
                    RootKind::Store(store.clone()),
                ));
            }
        }
        self.rescan_all();
    }

    fn add_root(&mut self, given: &Path, wake: &Wake) {
        let path = absolute(given);
        if self.roots.iter().any(|root| root.path == path) {
            return;
        }
        let is_stdin = given == Path::new("-");
        let is_fifo = given
            .metadata()
            .is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir());
        let name = if is_stdin {
            "stdin".to_owned()
        } else {
            text::file_name(given)
        };
        let kind = if is_stdin || is_fifo {
            let fifo = (!is_stdin).then(|| given.to_owned());
            RootKind::Pipe(self.add_pipe(&path, &name, fifo, Arc::clone(wake)))
        } else {
            RootKind::Named {
                given: given.to_owned(),
                has_found_companions: false,
            }
        };
        self.roots.push(Root::new(path, name, kind));
    }

    /// Starts reading a FIFO, or with `None` stdin, for the root that is about to be added.
    fn add_pipe(&mut self, path: &Path, name: &str, fifo: Option<PathBuf>, wake: Wake) -> FileId {
        let file_name = name.rsplit('/').next().unwrap_or_default();
        let (file, input) = self.files.add(path.with_file_name(file_name), name);
        let medium = Medium::Pipe {
            pipe: Pipe::start(&input, fifo, move || wake()),
            has_ended: false,
        };
        let reading = Reading::named(
            Tail::of_pipe(Arc::clone(&input), format::splits_list),
            self.forced.clone(),
        );
        self.tracked
            .insert(file, Tracked::new(input, self.roots.len(), medium, reading));
        file
    }

    fn add_file(&mut self, root_number: usize, found: FoundPath) -> FileId {
        let root = &self.roots[root_number];
        let (file, input) = self
            .files
            .add(found.path.clone(), &root.name_of(&found.path));
        let tail = Tail::of_file(Arc::clone(&input), format::splits_list);
        let reading = if found.path == root.path {
            Reading::named(tail, self.forced.clone())
        } else {
            let marker = root
                .companions()
                .map_or("", |companions| companions.marker_for(&found.path));
            Reading::found(tail, self.forced.clone(), marker)
        };
        self.newest.offer(file, found.stamp.modified);
        self.by_identity.insert(found.stamp.identity, file);
        self.by_path.insert(found.path.into_os_string(), file);
        self.tracked.insert(
            file,
            Tracked::new(input, root_number, Medium::File(found.stamp), reading),
        );
        file
    }

    /// Once a named file's format is known, adds the places where the rest of its runs may be.
    pub fn find_companions(&mut self, file: FileId) {
        let Some(tracked) = self
            .tracked
            .get(&file)
            .filter(|tracked| tracked.reading.is_named)
        else {
            return;
        };
        let Some(format) = tracked.reading.format else {
            return;
        };
        let number = tracked.root;
        let RootKind::Named {
            has_found_companions: has_found @ false,
            ..
        } = &mut self.roots[number].kind
        else {
            return;
        };
        *has_found = true;
        for companions in (format.get().companions)(&self.roots[number].path) {
            self.roots
                .push(self.roots[number].for_companions(companions));
            self.rescan_root(self.roots.len() - 1);
        }
    }

    /// Whether the file is read only because it may belong with a named one.
    pub fn is_companion(&self, tracked: &Tracked) -> bool {
        self.roots[tracked.root].companions().is_some()
    }

    /// The roots that are on disk.
    pub fn root_paths(&self) -> impl Iterator<Item = &Path> {
        self.roots
            .iter()
            .filter(|root| root.pipe().is_none())
            .map(|root| root.path.as_path())
    }

    fn tracked_pipes(&self) -> impl Iterator<Item = &Tracked> {
        self.roots
            .iter()
            .filter_map(|root| self.tracked.get(&root.pipe()?))
    }

    /// Whether nothing more will come from any pipe.
    pub fn have_pipes_stopped(&self) -> bool {
        self.tracked_pipes()
            .filter_map(Tracked::pipe)
            .all(|pipe| pipe.stopped().is_some())
    }

    /// The pipes that an agent's own output runs through, which must not be closed on it.
    pub fn agent_pipes(&self) -> Vec<Arc<Pipe>> {
        let is_output = |tracked: &&Tracked| match tracked.reading.format {
            Some(format) => format.get().is_agents_output,
            None => true,
        };
        self.tracked_pipes()
            .filter(is_output)
            .filter_map(Tracked::pipe)
            .cloned()
            .collect()
    }

    /// Whether every input is a pipe that has been read to its end.
    pub fn has_ended(&self) -> bool {
        self.tracked_pipes()
            .filter(|tracked| tracked.is_drained())
            .count()
            == self.roots.len()
    }

    pub fn enqueue_pipes(&mut self) {
        let pipes: Vec<FileId> = self.roots.iter().filter_map(Root::pipe).collect();
        for pipe in pipes {
            self.enqueue(pipe);
        }
    }

    /// Puts a file at the front of the queue.
    pub fn enqueue(&mut self, file: FileId) {
        if let Some(tracked) = self.tracked.get_mut(&file)
            && !tracked.is_queued
        {
            tracked.is_queued = true;
            self.progress.total += tracked.unread_bytes();
            self.queue.push_front(file);
        }
    }

    pub fn peek_next(&self) -> Option<(FileId, &Tracked)> {
        let file = *self.queue.front()?;
        Some((file, self.tracked.get(&file)?))
    }

    /// Takes the next file out of the queue and the inventory, so that another thread can read it.
    pub fn take_next(&mut self) -> Option<(FileId, Tracked)> {
        while let Some(file) = self.queue.pop_front() {
            if let Some(tracked) = self.tracked.remove(&file) {
                return Some((file, tracked));
            }
        }
        None
    }

    /// Takes back a file that has been read. One that is still marked as queued goes to the front of the queue.
    pub fn put_back(&mut self, file: FileId, tracked: Tracked) {
        if tracked.is_queued {
            self.queue.push_front(file);
        }
        self.tracked.insert(file, tracked);
    }

    /// Takes the files that folders have yielded out of the queue, oldest first. They stay marked as queued.
    pub fn hold_back_files(&mut self) -> Vec<HeldFile> {
        let mut held = Vec::new();
        self.queue.retain(|&file| {
            let found = self
                .tracked
                .get(&file)
                .filter(|tracked| !tracked.reading.is_named);
            let Some((tracked, stamp)) = found.zip(found.and_then(Tracked::stamp)) else {
                return true;
            };
            held.push(HeldFile {
                file,
                path: tracked.input.path(),
                modified: stamp.modified,
                size: stamp.size,
            });
            false
        });
        held.sort_by_key(|file| file.modified);
        held
    }

    pub fn release(&mut self, files: &[HeldFile]) {
        self.queue.extend(files.iter().map(|held| held.file));
    }

    /// An inventory that has only these held files, in its queue. It knows no roots, and so finds no others.
    pub fn split_off(&mut self, files: &[HeldFile]) -> Inventory {
        let tracked = files
            .iter()
            .filter_map(|held| self.tracked.remove_entry(&held.file));
        Inventory {
            tracked: tracked.collect(),
            queue: files.iter().map(|held| held.file).collect(),
            mode: self.mode,
            thoroughness: self.thoroughness,
            on_tokens: self.on_tokens,
            files: self.files.clone(),
            ..Inventory::default()
        }
    }

    pub fn take_back(&mut self, part: Inventory) {
        self.tracked.extend(part.tracked);
        self.has_new_notes |= part.has_new_notes;
        self.has_passed_over |= part.has_passed_over;
    }

    pub fn pass_over(&mut self, files: &HashSet<FileId>) {
        self.queue.retain(|file| !files.contains(file));
        self.has_passed_over |= !files.is_empty();
    }

    pub fn read_again(&mut self, file: FileId) {
        if let Some(tracked) = self.tracked.get_mut(&file) {
            tracked.rewind();
        }
        self.has_new_notes = true;
        self.enqueue(file);
    }

    pub fn is_queued(&self, file: FileId) -> bool {
        self.tracked
            .get(&file)
            .is_some_and(|tracked| tracked.is_queued)
    }

    pub fn has_queue(&self) -> bool {
        !self.queue.is_empty()
    }
}

fn absolute(path: &Path) -> PathBuf {
    path.canonicalize()
        .or_else(|_| std::path::absolute(path))
        .unwrap_or_else(|_| path.to_owned())
}
