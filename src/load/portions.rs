//! Reads a large input for a command a portion at a time: several side by side, or only up to its newest runs.
//!
//! Records join only within a group of files, so a portion that has whole groups needs nothing from any other.

use std::path::PathBuf;

use parking_lot::Mutex;
use rayon::prelude::*;

use super::{Loader, Progress, kin, skim};
use crate::format;
use crate::json::probe::Word;
use crate::model::{Duration, FileId, Run, Time};

/// How far the clock of a producer may be ahead of that of its files.
const CLOCK_SKEW: Duration = Duration::from_micros(300_000_000);

#[derive(Clone, Copy)]
pub struct Sizes {
    /// Less than this is read at once, which is quick, reports all damage and relies on no file's time.
    pub large_input: u64,
    pub smallest_portion: u64,
}

impl Sizes {
    pub const USUAL: Sizes = Sizes {
        large_input: 32 << 20,
        smallest_portion: 4 << 20,
    };
}

#[derive(Clone)]
pub struct HeldFile {
    pub file: FileId,
    pub path: PathBuf,
    pub modified: Time,
    pub size: u64,
}

/// Reads all files, each portion with a loader of its own. Only the runs of a portion are kept.
///
/// Where each thread has a portion, a record is decoded, assembled and freed by the same one, which costs least.
pub fn read_all(
    loader: &mut Loader,
    smallest: u64,
    needed_words: &[Word],
    report: impl FnMut(Progress) + Send,
) {
    let mut held = loader.inventory.hold_back_files();
    let progress = Mutex::new((loader.inventory.progress, report));
    let advance = |bytes: u64| {
        let (progress, report) = &mut *progress.lock();
        progress.done += bytes;
        report(*progress);
    };

    // The named files are not held, and may have others in their groups.
    while loader.is_busy() {
        read_queue(loader, advance);
        let theirs: Vec<HeldFile> = held
            .extract_if(.., |file| loader.has_begun_group_of(&file.path))
            .collect();
        loader.inventory.release(&theirs);
    }

    let parts: Vec<Loader> = portions(&held, smallest)
        .iter()
        .map(|portion| loader.split_off(portion))
        .collect();
    let read_part = |mut part: Loader| {
        if !needed_words.is_empty() {
            advance(skim::pass_over_files(&mut part.inventory, needed_words));
        }
        read_queue(&mut part, advance);
        part.close_groups();
        part
    };
    let finished: Vec<Loader> = parts.into_iter().par_bridge().map(read_part).collect();
    for part in finished {
        loader.take_back(part);
    }
}

/// The largest come first, so that no thread is left alone with one at the end.
fn portions(files: &[HeldFile], smallest: u64) -> Vec<Vec<HeldFile>> {
    let size = |files: &[HeldFile]| files.iter().map(|file| file.size).sum::<u64>();
    let mut portions = Vec::new();
    let mut portion = Vec::new();
    let mut bytes = 0;
    let groups: Vec<_> = files
        .iter()
        .map(|file| format::possible_groups(&file.path))
        .collect();
    for set in kin::sets(&groups) {
        for number in set {
            bytes += files[number].size;
            portion.push(files[number].clone());
        }
        if bytes >= smallest {
            portions.push(std::mem::take(&mut portion));
            bytes = 0;
        }
    }
    portions.push(portion);
    portions.sort_by_cached_key(|portion| std::cmp::Reverse(size(portion)));
    portions
}

/// `advance` is told of the bytes that each round has read.
fn read_queue(loader: &mut Loader, advance: impl Fn(u64)) {
    let mut done = loader.inventory.progress.done;
    while loader.round() {
        let now = loader.inventory.progress.done;
        advance(now - done);
        done = now;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_project_is_one_portion_with_its_sub_agents_and_a_stray_file_joins_no_two() {
        let paths = [
            "/p/one/a/subagents/agent-1.jsonl",
            "/p/two/c.jsonl",
            "/p/notes.txt",
            "/p/one/b.jsonl",
            "/p/one/b/subagents/workflows/w/agent-2.jsonl",
        ];
        let held = |(number, path): (u32, &str)| HeldFile {
            file: FileId(number),
            path: path.into(),
            modified: Time::EPOCH,
            size: 1,
        };
        let files: Vec<HeldFile> = (0..).zip(paths).map(held).collect();
        let numbers =
            |portion: &Vec<HeldFile>| portion.iter().map(|held| held.file.0).collect::<Vec<_>>();
        let portions: Vec<_> = portions(&files, 1).iter().map(numbers).collect();
        assert_eq!(portions, [vec![0, 3, 4], vec![1], vec![2], vec![]]);
    }
}
