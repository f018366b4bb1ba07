//! The files that a run changed through its edit calls. What a shell command changes is not recorded.

use std::ops::Range;

use foldhash::{HashMap, HashSet};

use crate::model::{Action, Aim, FileFate, LineCounts, Run, SpanIndex, Status, Traits};

pub const NOT_SEEN: &str = "Changes made by shell commands are not seen.";

#[derive(Debug)]
pub struct ChangedFile {
    /// Relative to the working folder, where it is inside it.
    pub path: String,
    /// Never `Written`.
    pub fate: FileFate,
    pub lines: LineCounts,
    /// In order of time.
    pub edits: Vec<Edit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Edit {
    pub call: SpanIndex,
    /// Its place among the call's changes.
    pub number: usize,
}

/// In the order in which they were first changed.
pub fn changed_files(run: &Run) -> Vec<ChangedFile> {
    let mut calls: Vec<SpanIndex> = edit_calls(run, 0..run.len()).collect();
    calls.sort_by_key(|&call| run[call].start);
    let first_reads = first_reads(run, &calls);
    let mut files: Vec<ChangedFile> = Vec::new();
    let mut places: HashMap<String, usize> = HashMap::default();
    for call in calls {
        for (number, change) in run[call].changes().iter().enumerate() {
            let path = run.relative(change.path()).into_owned();
            let place = *places.entry(path.clone()).or_insert(files.len());
            if place == files.len() {
                let was_read = first_reads
                    .get(&path)
                    .is_some_and(|&read| run.tree.row(read) < run.tree.row(call));
                let fate = match change.fate {
                    FileFate::Written if was_read => FileFate::Modified,
                    FileFate::Written => FileFate::Added,
                    fate => fate,
                };
                files.push(ChangedFile {
                    path,
                    fate,
                    lines: LineCounts::default(),
                    edits: Vec::new(),
                });
            }
            let file = &mut files[place];
            file.fate = match (file.fate, change.fate) {
                (_, FileFate::Deleted) => FileFate::Deleted,
                (FileFate::Deleted, _) => FileFate::Modified,
                (so_far, _) => so_far,
            };
            file.lines += change.lines;
            file.edits.push(Edit { call, number });
        }
    }
    files
}

/// The calls in some rows that changed files.
pub fn edit_calls(run: &Run, rows: Range<usize>) -> impl DoubleEndedIterator<Item = SpanIndex> {
    run.tree.counted(rows, |counts| counts.edits)
}

/// The number of files that were changed under a span.
pub fn files_below(run: &Run, span: SpanIndex) -> usize {
    let changes = edit_calls(run, run.tree.below(span)).flat_map(|call| run[call].changes());
    changes
        .map(|change| run.relative(change.path()))
        .collect::<HashSet<_>>()
        .len()
}

/// A file that was read before it was written whole was there already.
fn first_reads(run: &Run, edits: &[SpanIndex]) -> HashMap<String, SpanIndex> {
    let mut reads = HashMap::default();
    if edits
        .iter()
        .flat_map(|&call| run[call].changes())
        .all(|change| change.fate != FileFate::Written)
    {
        return reads;
    }
    for call in run
        .tree
        .iter()
        .filter(|&call| run[call].action == Some(Action::Read) && run[call].status == Status::Ok)
    {
        for path in run.paths(call) {
            reads.entry(path.into_owned()).or_insert(call);
        }
    }
    reads
}

/// How a command that runs tests came out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TestResult {
    Passed,
    /// No exit status of the tests' own is recorded, and their output shows no failure.
    NoFailureSeen,
    Failed,
    NotRun,
    Unfinished,
    Unrecorded,
}

impl TestResult {
    pub fn of(run: &Run, call: SpanIndex) -> TestResult {
        let ending = run.ending(call);
        if ending.went_wrong() {
            TestResult::Failed
        } else if ending.failed() {
            TestResult::NotRun
        } else if run.is_unfinished(call) {
            TestResult::Unfinished
        } else if ending.traits.contains(Traits::NO_RESULT) {
            TestResult::Unrecorded
        } else if run[call].traits.contains(Traits::MASKS_STATUS) || !run.info.is_conversation {
            TestResult::NoFailureSeen
        } else {
            TestResult::Passed
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            TestResult::Passed => "passed",
            TestResult::NoFailureSeen => "showed no failure",
            TestResult::Failed => "failed",
            TestResult::NotRun => "were stopped",
            TestResult::Unfinished => "have not ended",
            TestResult::Unrecorded => "have no recorded result",
        }
    }
}

/// The command that last ran tests.
pub fn last_test(run: &Run) -> Option<SpanIndex> {
    let tests = run
        .own_spans()
        .filter(|(_, span)| span.programs.have(Aim::Test));
    tests
        .max_by_key(|(_, span)| span.start)
        .map(|(index, _)| index)
}
