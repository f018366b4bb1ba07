//! All that has been loaded, at one instant. It never changes, so any thread can hold it for as long as it likes.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use crate::model::Run;
use crate::source::Files;

#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    /// Newest first.
    pub runs: Arc<Vec<Arc<Run>>>,
    /// Rises whenever `runs` changes.
    pub version: u64,
    pub failed_runs: usize,
    pub spans: usize,
    pub files: Files,
    /// The lines that could not be read. Only the first of each file are listed.
    pub skips: Arc<Vec<Skip>>,
    pub skipped: usize,
    pub ignored: Arc<Vec<Ignored>>,
    /// The named paths that do not exist.
    pub missing: Vec<String>,
    /// Set while files wait to be read.
    pub progress: Option<Progress>,
    /// Nothing waits to be read.
    pub is_caught_up: bool,
    /// Why changes are found by polling, if they are.
    pub polling: Option<String>,
    /// Every input is a pipe that has ended.
    pub has_ended: bool,
    /// The agents' own folders are among the inputs.
    pub has_stores: bool,
    /// Some traces were left unread, because the search that they were wanted for can find nothing in them.
    pub has_passed_over: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Skip {
    pub file: Arc<str>,
    pub line: u32,
    pub cause: String,
}

/// A file that is no trace, or could not be read to its end.
#[derive(Clone, Debug, PartialEq)]
pub struct Ignored {
    pub file: Arc<str>,
    pub cause: String,
    /// The user named it, or an error stopped it. Any other is just a neighbour of the traces.
    pub matters: bool,
}

impl fmt::Display for Skip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: {}", self.file, self.line, self.cause)
    }
}

impl fmt::Display for Ignored {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.file, self.cause)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Progress {
    pub done: u64,
    pub total: u64,
}

impl Progress {
    pub fn percent(self) -> u64 {
        (self.done.saturating_mul(100) / self.total.max(1)).min(99)
    }
}

impl Snapshot {
    /// The order of `runs`.
    pub fn order(a: &Run, b: &Run) -> Ordering {
        let newest_first = b.listed_at().cmp(&a.listed_at());
        newest_first
            .then(b.info.sequence.cmp(&a.info.sequence))
            .then_with(|| a.id.cmp(&b.id))
            .then(a.key.cmp(&b.key))
    }

    /// Finds the present state of a run.
    pub fn find(&self, run: &Run) -> Option<&Arc<Run>> {
        match self
            .runs
            .binary_search_by(|other| Snapshot::order(other, run))
        {
            Ok(at) => self.runs.get(at),
            // Its start may have changed, and with that its place.
            Err(_) => self.runs.iter().find(|other| other.key == run.key),
        }
    }
}
