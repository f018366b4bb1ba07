//! Reads a large input for a command a portion at a time: to keep less in memory, or to stop at its newest runs.
//!
//! Records join only within a group of files, so a portion that has whole groups needs nothing from any other.

use std::path::PathBuf;

use super::{Loader, Progress};
use crate::model::{Duration, FileId, Run, Time};

/// Less than this is read at once, which is quick and relies on no file's time.
pub const PORTION_BYTES: u64 = 32 << 20;
/// How far the clock of a producer may be ahead of that of its files.
const CLOCK_SKEW: Duration = Duration::from_micros(300_000_000);

pub struct HeldFile {
    pub file: FileId,
    pub path: PathBuf,
    pub modified: Time,
    pub size: u64,
}

/// Reads all files, about `portion` bytes at a time, and keeps only the runs of each portion.
pub fn read_all(loader: &mut Loader, portion: u64, mut report: impl FnMut(Progress)) {
    let mut held = loader.inventory.hold_back_files();
    held.sort_by(|a, b| a.path.cmp(&b.path));
    let total = loader.inventory.progress.total;
    while !held.is_empty() {
        let mut bytes = 0;
        let fits = |file: &&HeldFile| {
            let has_room = bytes < portion;
            bytes += file.size;
            has_room
        };
        let count = held.iter().take_while(fits).count();
        let mut wanted: Vec<HeldFile> = held.drain(..count).collect();
        while !wanted.is_empty() {
            read(loader, wanted);
            wanted = held
                .extract_if(.., |file| loader.has_begun_group_of(&file.path))
                .collect();
        }
        loader.close_groups();
        let left: u64 = held.iter().map(|file| file.size).sum();
        report(Progress {
            done: total.saturating_sub(left),
            total,
        });
    }
}

/// Reads the files that the newest `count` runs depend on.
///
/// No run starts after its files were last written. So once some runs are known, a file that is older than their start
/// holds no newer one, and is left unread unless it belongs to a group that has been begun.
pub fn read_newest(loader: &mut Loader, count: usize) {
    let mut held = loader.inventory.hold_back_files();
    let mut read_so_far = 0;
    loop {
        let runs = loader.publish().runs;
        let oldest_wanted = if runs.iter().any(|run| outlasts_its_files(run)) {
            held.first().map(|oldest| oldest.modified)
        } else if let Some(last_wanted) = runs.get(count.saturating_sub(1)) {
            Some(last_wanted.listed_at())
        } else {
            let twice_as_many = held.len().saturating_sub(read_so_far + 1);
            held.get(twice_as_many).map(|file| file.modified)
        };
        let is_wanted = |file: &mut HeldFile| {
            Some(file.modified + CLOCK_SKEW) >= oldest_wanted
                || loader.has_begun_group_of(&file.path)
        };
        let wanted: Vec<HeldFile> = held.extract_if(.., is_wanted).collect();
        if wanted.is_empty() {
            return;
        }
        read_so_far += wanted.len();
        read(loader, wanted);
    }
}

/// The oldest go first, so that a session is there before its forks.
fn read(loader: &mut Loader, mut files: Vec<HeldFile>) {
    files.sort_by_key(|file| file.modified);
    loader.inventory.release(&files);
    while loader.round() {}
}

/// Then the files' times have been set by hand, and prove nothing.
fn outlasts_its_files(run: &Run) -> bool {
    let times = run.last_heard().zip(run.info.modified);
    times.is_some_and(|(last_record, modified)| last_record > modified + CLOCK_SKEW)
}
