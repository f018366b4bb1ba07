//! Finds the files that a search need not load, from their bytes alone.
//!
//! A file is needed if it may have the search's words, or has a part in the runs of one that may: as a sub-agent's
//! file, or as the session that a fork has copied.

use foldhash::{HashMap, HashSet};
use memchr::memmem::Finder;
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use super::inventory::Inventory;
use super::kin;
use super::reading::Skimmed;
use super::tracked::Tracked;
use crate::format::{FormatId, Skimming};
use crate::json::probe::Word;
use crate::model::FileId;

/// What a search looks for in the files of one format.
struct Sieve {
    skimming: Skimming,
    /// Each finds a key that ties files together, with its quotes.
    tie_keys: Vec<Finder<'static>>,
}

/// What the bytes of one file show.
struct Impression {
    file: FileId,
    size: u64,
    /// For each word, whether the file or its labels may have it.
    has_word: Vec<bool>,
    ties: Vec<u64>,
}

/// Takes the files that are not needed out of the queue, and returns their size.
pub fn pass_over_files(inventory: &mut Inventory, words: &[Word]) -> u64 {
    let sieves: HashMap<FormatId, Sieve> = FormatId::all()
        .filter_map(|format| Some((format, Sieve::of(format)?)))
        .collect();
    let files: Vec<(&FileId, &mut Tracked)> = inventory.tracked.iter_mut().collect();
    let skimmed: Vec<(Skimmed, Impression)> = files
        .into_par_iter()
        .map(|(&file, tracked)| Impression::of(file, tracked, &sieves, words))
        .collect();
    if skimmed
        .iter()
        .any(|(skimmed, _)| *skimmed == Skimmed::Partly)
    {
        return 0;
    }

    let whole = skimmed
        .into_iter()
        .filter(|(skimmed, _)| *skimmed == Skimmed::Whole);
    let unneeded = unneeded(
        whole.map(|(_, impression)| impression).collect(),
        words.len(),
    );
    let files: HashSet<FileId> = unneeded.iter().map(|impression| impression.file).collect();
    inventory.pass_over(&files);
    unneeded.iter().map(|impression| impression.size).sum()
}

/// The files whose set lacks a word. A label may take its words from several files of one run.
fn unneeded(mut files: Vec<Impression>, words: usize) -> Vec<Impression> {
    let has_all_words = |set: &[usize], files: &[Impression]| {
        (0..words).all(|word| set.iter().any(|&file| files[file].has_word[word]))
    };
    let all: Vec<usize> = (0..files.len()).collect();
    if !has_all_words(&all, &files) {
        return files;
    }
    let ties: Vec<Vec<u64>> = files
        .iter_mut()
        .map(|impression| std::mem::take(&mut impression.ties))
        .collect();
    let needed_sets = kin::sets(&ties)
        .into_iter()
        .filter(|set| has_all_words(set, &files));
    let needed: HashSet<FileId> = needed_sets
        .flatten()
        .map(|number| files[number].file)
        .collect();
    files.retain(|impression| !needed.contains(&impression.file));
    files
}

impl Sieve {
    fn of(format: FormatId) -> Option<Sieve> {
        let skimming = format.get().skimming?;
        let finder = |key: &&str| Finder::new(&format!("\"{key}\"")).into_owned();
        Some(Sieve {
            skimming,
            tie_keys: skimming.tie_keys.iter().map(finder).collect(),
        })
    }
}

impl Impression {
    fn of(
        file: FileId,
        tracked: &mut Tracked,
        sieves: &HashMap<FormatId, Sieve>,
        words: &[Word],
    ) -> (Skimmed, Impression) {
        let path = tracked.input.path();
        let mut impression = Impression {
            file,
            size: tracked.unread_bytes(),
            has_word: vec![false; words.len()],
            ties: Vec::new(),
        };
        let skimmed = tracked.skim(file, |format, bytes| {
            if let Some(sieve) = sieves.get(&format) {
                impression
                    .ties
                    .push(xxh3_64((sieve.skimming.session_of)(&path).as_bytes()));
                impression.look_at(bytes, sieve, words);
            }
        });
        impression.ties.dedup();
        (skimmed, impression)
    }

    fn look_at(&mut self, bytes: &[u8], sieve: &Sieve, words: &[Word]) {
        for (word, has_word) in words.iter().zip(&mut self.has_word) {
            *has_word = *has_word
                || sieve.skimming.may_make_up(word.text())
                || word.may_be_in_markdown(bytes);
        }
        for key in &sieve.tie_keys {
            let values = key
                .find_iter(bytes)
                .filter_map(|at| value_at(&bytes[at + key.needle().len()..]));
            self.ties.extend(values.map(xxh3_64));
        }
    }
}

/// The text of the string or number that follows a key.
fn value_at(after_key: &[u8]) -> Option<&[u8]> {
    let value = after_key
        .trim_ascii_start()
        .strip_prefix(b":")?
        .trim_ascii_start();
    match value.strip_prefix(b"\"") {
        Some(text) => text.get(..memchr::memchr(b'"', text)?),
        None => value
            .split(|byte| !byte.is_ascii_digit())
            .next()
            .filter(|digits| !digits.is_empty()),
    }
}
