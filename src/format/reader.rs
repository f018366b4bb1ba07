//! What a producer's module implements, and the same with its types erased for the loader.

use std::any::Any;
use std::path::{Path, PathBuf};

use super::Content;
use crate::json::Object;
use crate::model::{FileId, RunBuilder, Runs, Span};
use crate::source::frame::Framing;
use crate::source::{Origin, Record, Refusal};

/// Reads one format. One value sees all the files of a group, each in order but the files in any order, and must
/// build the same runs whichever way they come.
pub trait Reader: ReaderState + Default + 'static {
    const NAME: &'static str;
    const FRAMING: Framing = Framing::Json;
    /// The keys of the lists in its documents that may be too long to read whole. `decode` is given either the
    /// document, or what stands around the list and then each item.
    const LISTS: &'static [&'static str] = &[];
    /// The producer may write a file again from its start, so a half-written one is waited out.
    const REWRITES_FILES: bool = false;
    /// The agent itself may print it, so a pipe that carries it must not be closed.
    const IS_AGENTS_OUTPUT: bool = false;
    /// Its files have one short run after another, and the last lines give the newest without those before them.
    const ENDS_IN_NEWEST_RUNS: bool = false;

    /// The words of the command that resumes a session, before its id.
    const RESUME: &'static str = "";

    /// Set if a search may pass over the files that lack its words.
    const SKIMMING: Option<Skimming> = None;

    /// What is kept of a record.
    type Decoded: Send + 'static;

    /// Whether a record shows that its file is of this format. `object` is empty for a line of text.
    fn claims(object: &Object<'_>, text: &str) -> bool;

    /// Pure, and run in parallel.
    fn decode(record: &Record<'_>) -> Result<Self::Decoded, Refusal>;

    fn add(&mut self, decoded: Self::Decoded, source: Source<'_>, runs: &mut Runs);

    /// What the detail pane shows of a span, from the text of its records.
    fn describe(span: &Span, records: &[&str]) -> Content;

    /// Records join a run only within one group of files.
    fn group(path: &Path) -> &Path {
        path.parent().unwrap_or(path)
    }

    /// Where to find the other files of the runs in a file that the user has named.
    fn companions(_path: &Path) -> Vec<Companions> {
        Vec::new()
    }

    /// Whether a file that holds no trace is one that the producer leaves beside its traces, and so is no news.
    fn leaves_behind(_path: &Path, _is_empty: bool) -> bool {
        false
    }

    /// Whether a file under `root` holds, in another format, a run that this reader has from a file of its own.
    fn is_second_copy(_path: &Path, _root: &Path) -> bool {
        false
    }
}

/// What the loader asks of a reader between records.
///
/// When a file is rewritten or deleted, the loader drops the runs that it had a part in and reads their other files
/// again. The reader is told of each such run and file, and keeps what it knows of all others.
pub trait ReaderState: Any + Send {
    /// Does the work that is best done once for many records, before the runs are published.
    fn flush(&mut self, _runs: &mut Runs) {}

    /// Does the work that has to wait until all files are read. Returns the ids of the runs that must be built again,
    /// because a late record has changed what earlier ones mean.
    fn catch_up(&mut self, _runs: &mut Runs) -> Vec<String> {
        Vec::new()
    }

    fn forget_run(&mut self, id: &str);

    fn forget_file(&mut self, file: FileId, fate: Fate);

    /// Whether it takes a forgotten file's spans out of the runs itself, so that no other file is read again.
    fn mends_runs(&self) -> bool {
        false
    }
}

/// What becomes of a file whose records are forgotten.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Gone,
    /// It has not changed, so what it has shown of how runs belong together still holds.
    ReadAgain,
}

/// What lets a search judge a format's files by their bytes alone. No word may be split between two records.
#[derive(Clone, Copy)]
pub struct Skimming {
    /// Two files affect each other's runs only if these keys have a value in common, or one is `session_of` the other.
    pub tie_keys: &'static [&'static str],
    pub session_of: fn(&Path) -> String,
    /// All the words that a label can have and its records need not, in lower case.
    pub own_words: &'static [&'static str],
}

impl Skimming {
    /// Whether a label could have this word, in lower case, from nothing but the reader. Labels also count things.
    pub fn may_make_up(&self, word: &str) -> bool {
        word.bytes().filter(u8::is_ascii_alphabetic).count() < 2
            || self.own_words.iter().any(|own| own.contains(word))
    }
}

/// The file that a record came from.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub origin: Origin,
    pub path: &'a Path,
}

impl Source<'_> {
    /// Opens the run with this id, and notes that the file is part of it.
    pub fn run<'r>(&self, runs: &'r mut Runs, id: &str) -> &'r mut RunBuilder {
        runs.open_from(id, self.origin.file, self.origin.arrived)
    }

    pub fn stem(&self) -> String {
        stem(self.path)
    }
}

/// A file's name up to its first dot.
pub fn stem(path: &Path) -> String {
    path.file_prefix()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

/// Files that may belong with a named one. Their runs are shown only if they join one of its runs.
#[derive(Clone, Debug)]
pub struct Companions {
    pub folder: PathBuf,
    pub recursive: bool,
    pub accepts_name: fn(&str) -> bool,
    /// Text that such a file has near its start, which spares reading those that cannot belong.
    pub marker: &'static str,
    /// Text in the name of a file that belongs even without the marker.
    pub namesake: Option<String>,
}

impl Companions {
    pub fn beside(path: &Path, accepts_name: fn(&str) -> bool) -> Companions {
        Companions {
            folder: path.parent().unwrap_or(path).to_owned(),
            recursive: false,
            accepts_name,
            marker: "",
            namesake: None,
        }
    }

    /// The text that this file must have near its start.
    pub fn marker_for(&self, path: &Path) -> &'static str {
        let is_namesake = self
            .namesake
            .as_ref()
            .is_some_and(|name| stem(path).contains(name));
        if is_namesake { "" } else { self.marker }
    }
}

/// A vector of the [`Reader::Decoded`] of any one format.
pub type AnyDecoded = Box<dyn Any + Send>;

/// The functions of a [`Reader`].
pub struct Format {
    pub name: &'static str,
    pub framing: Framing,
    pub(super) lists: &'static [&'static str],
    pub rewrites_files: bool,
    pub is_agents_output: bool,
    pub ends_in_newest_runs: bool,
    /// The words of the command that resumes a session, before its id. Empty if there is none.
    pub resume: &'static str,
    pub skimming: Option<Skimming>,
    pub(super) claims: fn(&Object<'_>, &str) -> bool,
    /// Makes an empty vector with room for some records, to which `decode` appends.
    pub new_decoded: fn(usize) -> AnyDecoded,
    pub decode: fn(&Record<'_>, &mut AnyDecoded) -> Result<(), Refusal>,
    pub add: fn(&mut dyn ReaderState, AnyDecoded, Source<'_>, &mut Runs),
    pub describe: fn(&Span, &[&str]) -> Content,
    pub group: fn(&Path) -> &Path,
    pub companions: fn(&Path) -> Vec<Companions>,
    pub(super) leaves_behind: fn(&Path, bool) -> bool,
    pub(super) is_second_copy: fn(&Path, &Path) -> bool,
    pub new_reader: fn() -> Box<dyn ReaderState>,
}

impl Format {
    pub(super) const fn of<R: Reader>() -> Format {
        Format {
            name: R::NAME,
            framing: R::FRAMING,
            lists: R::LISTS,
            rewrites_files: R::REWRITES_FILES,
            is_agents_output: R::IS_AGENTS_OUTPUT,
            ends_in_newest_runs: R::ENDS_IN_NEWEST_RUNS,
            resume: R::RESUME,
            skimming: R::SKIMMING,
            claims: R::claims,
            new_decoded: |room| Box::new(Vec::<R::Decoded>::with_capacity(room)),
            decode: decode_erased::<R>,
            add: add_erased::<R>,
            describe: R::describe,
            group: R::group,
            companions: R::companions,
            leaves_behind: R::leaves_behind,
            is_second_copy: R::is_second_copy,
            new_reader: || Box::new(R::default()),
        }
    }
}

/// The same holds for the reader.
fn add_erased<R: Reader>(
    reader: &mut dyn ReaderState,
    decoded: AnyDecoded,
    source: Source<'_>,
    runs: &mut Runs,
) {
    let reader: &mut dyn Any = reader;
    if let Some(reader) = reader.downcast_mut::<R>()
        && let Ok(records) = decoded.downcast::<Vec<R::Decoded>>()
    {
        for record in *records {
            reader.add(record, source, runs);
        }
    }
}

/// The vector comes from the same [`Format`], so it is of the type that this was made for.
fn decode_erased<R: Reader>(record: &Record<'_>, decoded: &mut AnyDecoded) -> Result<(), Refusal> {
    if let Some(decoded) = decoded.downcast_mut::<Vec<R::Decoded>>() {
        decoded.push(R::decode(record)?);
    }
    Ok(())
}
