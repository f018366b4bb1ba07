//! The loader's rounds: each decodes the next blocks while the last ones are assembled.

use std::path::Path;

use rayon::prelude::*;

use super::glimpse;
use super::groups::{DecodedBlock, Groups};
use super::inventory::{Inventory, Mode, Request, Wake};
use super::portions::HeldFile;
use super::publish::Publisher;
use super::reading::Batch;
use super::snapshot::{Progress, Snapshot};
use super::tracked::{Read, Tracked};
use crate::format::Fate;
use crate::model::{FileId, RunChange};
use crate::source::Thoroughness;

/// How much a round takes on when it has many small files.
const ROUND_BYTES: u64 = 1 << 20;
const ROUND_FILES: usize = 128;

pub struct Loader {
    pub inventory: Inventory,
    groups: Groups,
    /// What the last round decoded, and the next one assembles.
    decoded: Vec<DecodedBlock>,
    /// The files that are being read for runs which have been on show. Until they are, the old runs stay.
    rebuilding: Vec<FileId>,
    /// The file whose newest runs have stand-ins until it is read.
    glimpsed: Option<FileId>,
    publisher: Publisher,
}

impl Loader {
    pub fn new(request: &Request, mode: Mode, wake: &Wake) -> Loader {
        Loader::of(Inventory::new(request, mode, wake))
    }

    fn of(inventory: Inventory) -> Loader {
        Loader {
            publisher: Publisher::new(inventory.files.clone()),
            inventory,
            groups: Groups::default(),
            decoded: Vec::new(),
            rebuilding: Vec::new(),
            glimpsed: None,
        }
    }

    /// Looks at everything, and reads all that has changed.
    pub fn catch_up(&mut self) -> Snapshot {
        self.inventory.follow_links();
        self.inventory.rescan_all();
        while self.round() {}
        self.publish()
    }

    /// Whether anything waits to be read or forgotten.
    pub fn is_busy(&self) -> bool {
        self.inventory.has_queue() || !self.inventory.gone.is_empty() || self.groups.is_behind()
    }

    pub fn has_begun_group_of(&self, path: &Path) -> bool {
        self.groups.has_place_for(path)
    }

    /// Keeps the runs so far, and frees what their readers know. No later file may belong with them.
    pub fn close_groups(&mut self) {
        self.publisher.gather(self.groups.take_changes());
        self.groups = Groups::default();
        if self.inventory.thoroughness == Thoroughness::Totals {
            self.publisher.keep_only_figures();
        }
    }

    /// Takes the files and runs of a loader that was split off, and has closed its groups.
    pub fn take_back(&mut self, part: Loader) {
        self.publisher.gather_from(part.publisher);
        self.inventory.take_back(part.inventory);
    }

    /// A loader for some of the held files, which must have no group in common with the rest.
    pub fn split_off(&mut self, files: &[HeldFile]) -> Loader {
        Loader::of(self.inventory.split_off(files))
    }

    /// Does one round of work. False if there was none.
    pub fn round(&mut self) -> bool {
        if !self.is_busy() {
            self.inventory.progress = Progress::default();
            return false;
        }
        self.forget_gone_files();
        self.read_next_blocks();
        if !self.inventory.has_queue() {
            self.assemble();
            let files = self.groups.catch_up();
            self.read_again(files);
        }
        true
    }

    /// Has the next snapshots show the newest runs of the file that is being read. See [`glimpse`].
    pub fn glimpse_newest_runs(&mut self) {
        if let Some((file, tracked)) = self.inventory.peek_next()
            && let Some(runs) = glimpse::newest_runs(file, tracked)
        {
            self.publisher.gather_stand_ins(runs);
            self.glimpsed = Some(file);
        }
    }

    fn read_next_blocks(&mut self) {
        let mut taken = self.take_next_files();
        let is_final = self.inventory.mode == Mode::Once;
        let thoroughness = self.inventory.thoroughness;
        let read_all = || {
            taken
                .par_iter_mut()
                .map(|(file, tracked)| tracked.read(*file, is_final, thoroughness))
                .collect::<Vec<_>>()
        };
        // A thread that gets no help assembles first, while the records are still in its cache.
        let ((), reads) = rayon::join(|| self.assemble_and_gather(), read_all);

        // Each goes back to the front of the queue, so going backwards keeps their order.
        let mut misread = Vec::new();
        let mut files = Vec::with_capacity(taken.len());
        for ((file, mut tracked), read) in taken.into_iter().zip(reads).rev() {
            if matches!(read.batch, Batch::Recognised(_)) {
                misread.push(file);
            }
            self.take_in(&mut tracked, read);
            self.inventory.put_back(file, tracked);
            files.push(file);
        }
        for file in files {
            self.inventory.find_companions(file);
        }
        self.forget(misread, Fate::ReadAgain);
    }

    /// A command publishes only at the end, and would else be left to gather all runs on one thread.
    fn assemble_and_gather(&mut self) {
        self.assemble();
        if self.inventory.mode == Mode::Following {
            return;
        }
        let changes = self.groups.take_cheap_changes();
        self.gather(changes);
    }

    fn gather(&mut self, changes: Vec<RunChange>) {
        if let Some(on_tokens) = self.inventory.on_tokens
            && changes.iter().any(RunChange::has_tokens)
        {
            on_tokens();
        }
        self.publisher.gather(changes);
    }

    fn take_next_files(&mut self) -> Vec<(FileId, Tracked)> {
        let mut taken = Vec::new();
        let mut bytes = 0;
        while bytes < ROUND_BYTES
            && taken.len() < ROUND_FILES
            && let Some((file, tracked)) = self.inventory.take_next()
        {
            bytes += tracked.unread_bytes();
            taken.push((file, tracked));
        }
        taken
    }

    fn take_in(&mut self, tracked: &mut Tracked, read: Read) {
        self.inventory.progress.done += read.bytes;
        tracked.is_queued = false;
        match read.batch {
            Batch::Recognised(format) => {
                tracked.reading.format = Some(format);
                return;
            }
            Batch::Lines(lines) => {
                self.inventory.has_new_notes |= !lines.skipped.is_empty();
                self.decoded.push(tracked.accept(lines, read.origin));
                tracked.is_queued = tracked.has_more();
            }
            Batch::CaughtUp => {}
        }
        if !tracked.is_queued {
            tracked.mark_caught_up();
        }
        let reading = &mut tracked.reading;
        if reading.error.is_some() || reading.format.is_none() {
            self.inventory.has_new_notes = true;
        } else if reading.found.is_some() {
            // It was listed as no trace, and has become one.
            reading.found = None;
            self.inventory.has_new_notes = true;
        }
    }

    fn assemble(&mut self) {
        for block in self.decoded.drain(..) {
            self.groups.add(block);
        }
    }

    fn forget_gone_files(&mut self) {
        self.rebuilding.append(&mut self.inventory.successors);
        let gone = std::mem::take(&mut self.inventory.gone);
        self.forget(gone, Fate::Gone);
    }

    fn forget(&mut self, files: Vec<FileId>, fate: Fate) {
        if files.is_empty() {
            return;
        }
        self.assemble();
        let files = self.groups.forget(files, fate);
        self.read_again(files);
    }

    fn read_again(&mut self, files: Vec<FileId>) {
        for file in files {
            self.inventory.read_again(file);
            self.rebuilding.push(file);
        }
    }

    pub fn publish(&mut self) -> Snapshot {
        self.assemble();
        let changes = self.groups.take_changes();
        self.gather(changes);
        if let Some(file) = self.glimpsed
            && !self.inventory.is_queued(file)
        {
            self.publisher.drop_stand_ins();
            self.glimpsed = None;
        }
        self.rebuilding
            .retain(|&file| self.inventory.is_queued(file));
        if self.rebuilding.is_empty() {
            self.publisher.update_runs(&self.inventory);
        }
        if std::mem::take(&mut self.inventory.has_new_notes) {
            self.publisher.update_notes(&self.inventory);
        }
        let is_loading = self.is_busy() && self.inventory.progress.total > ROUND_BYTES / 4;
        Snapshot {
            progress: is_loading.then_some(self.inventory.progress),
            is_caught_up: !self.is_busy(),
            ..self.publisher.snapshot(&self.inventory)
        }
    }

    /// The last snapshot. The loader's own memory is freed on another thread, where it delays no output.
    pub fn finish(mut self) -> Snapshot {
        let snapshot = self.publish();
        std::thread::spawn(move || drop(self));
        snapshot
    }
}
