//! Reads only as much of a large input as it takes to know its newest runs.
//!
//! No run starts after its files were last written. So once some runs are known, a file that is older than their start
//! holds no newer one, and is left unread unless it belongs to a group that has been begun.

use std::path::PathBuf;

use super::Loader;
use crate::model::{Duration, FileId, Run, Time};

/// Less than this is read whole, which is quick and relies on no file's time.
pub const SMALLEST_INPUT: u64 = 32 << 20;
/// How far the clock of a producer may be ahead of that of its files.
const CLOCK_SKEW: Duration = Duration::from_micros(300_000_000);

pub struct HeldFile {
    pub file: FileId,
    pub path: PathBuf,
    pub modified: Time,
}

/// Takes the files out of the loader's queue, and gives back and reads those that the newest `count` runs depend on.
pub fn read(loader: &mut Loader, count: usize) {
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
        loader.inventory.release(&wanted);
        while loader.round() {}
    }
}

/// Then the files' times have been set by hand, and prove nothing.
fn outlasts_its_files(run: &Run) -> bool {
    let times = run.last_heard().zip(run.info.modified);
    times.is_some_and(|(last_record, modified)| last_record > modified + CLOCK_SKEW)
}
