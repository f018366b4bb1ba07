//! Loads files that a reader's test makes up, and checks on the way that their order does not matter.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use serde_json::Value;

use crate::harness::Follower;
use crate::load::{self, ContentReader, Request, Snapshot};
use crate::model::{Moment, Run, SpanIndex};

pub struct Loaded {
    snapshot: Snapshot,
    _folder: tempfile::TempDir,
}

/// The time that is this many seconds after 10:00 on 2026-01-15.
pub fn at(seconds: i64) -> String {
    (jiff::Timestamp::from_second(1_768_471_200 + seconds).unwrap()).to_string()
}

/// Loads the files, and asserts that they give the same runs when they arrive in other orders, line by line.
pub fn load(files: &[(&str, Vec<Value>)]) -> Loaded {
    let folder = tempfile::tempdir().unwrap();
    for (name, lines) in files {
        append(folder.path(), name, lines);
    }
    assert_own_words_are_listed(folder.path(), files);
    let expected = Follower::new(folder.path()).catch_up();

    let one_by_one = |order: Vec<usize>| {
        order
            .into_iter()
            .flat_map(|file| vec![file; files[file].1.len()])
            .collect()
    };
    let longest = files.iter().map(|(_, lines)| lines.len()).max().unwrap();
    let interleaved = (0..longest).flat_map(|_| 0..files.len()).collect();
    let orders: [Vec<usize>; 3] = [
        one_by_one((0..files.len()).collect()),
        one_by_one((0..files.len()).rev().collect()),
        interleaved,
    ];
    for order in orders {
        assert_eq!(
            arrive(files, &order),
            expected,
            "lines arrived from the files {order:?}"
        );
    }

    let request = Request {
        paths: vec![folder.path().to_owned()],
        ..Request::default()
    };
    Loaded {
        snapshot: load::load(&request, |_| {}),
        _folder: folder,
    }
}

fn arrive(files: &[(&str, Vec<Value>)], order: &[usize]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let mut follower = Follower::new(folder.path());
    let mut unwritten: Vec<_> = files.iter().map(|(_, lines)| lines.chunks(1)).collect();
    for &file in order {
        append(
            folder.path(),
            files[file].0,
            unwritten[file].next().unwrap_or_default(),
        );
        follower.catch_up();
    }
    follower.catch_up()
}

/// A search passes over files that lack its words, so a word that a reader makes up must be known as such.
fn assert_own_words_are_listed(folder: &Path, files: &[(&str, Vec<Value>)]) {
    let written = serde_json::to_string(files).unwrap().to_lowercase();
    for run in crate::load::follow_by_hand(folder).catch_up().runs.iter() {
        let Some(skimming) = super::FormatId(run.reader).get().skimming else {
            continue;
        };
        for (_, span) in run.spans() {
            let label = span.label().to_lowercase();
            for word in label.split(|c: char| !c.is_ascii_alphanumeric() && c != '_') {
                assert!(
                    written.contains(word) || skimming.may_make_up(word),
                    "`{word}` in `{label}`"
                );
            }
        }
    }
}

fn append(folder: &Path, name: &str, lines: &[Value]) {
    let path = folder.join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    let mut file = fs::File::options()
        .create(true)
        .append(true)
        .open(path)
        .unwrap();
    for line in lines {
        file.write_all(format!("{line}\n").as_bytes()).unwrap();
    }
}

impl Loaded {
    pub fn runs(&self) -> &[Arc<Run>] {
        &self.snapshot.runs
    }

    /// The one run.
    pub fn only(&self) -> &Run {
        assert_eq!(self.runs().len(), 1);
        &self.runs()[0]
    }

    pub fn run(&self, id: &str) -> &Run {
        self.runs().iter().find(|run| run.id == id).unwrap()
    }

    /// Whether nothing is said of any file or line.
    pub fn is_quiet(&self) -> bool {
        self.snapshot.skipped == 0 && self.snapshot.ignored.is_empty()
    }

    pub fn input(&self, run: &Run, span: SpanIndex) -> String {
        self.content(run, span)
            .input()
            .map(super::Body::to_json)
            .unwrap_or_default()
    }

    pub fn output(&self, run: &Run, span: SpanIndex) -> String {
        self.content(run, span)
            .output()
            .map(super::Body::to_json)
            .unwrap_or_default()
    }

    fn content(&self, run: &Run, span: SpanIndex) -> super::Content {
        ContentReader::new(&self.snapshot.files, &[])
            .content(run, Some(span))
            .unwrap()
    }
}

/// Each row as `depth:name`, with `!` after a failure.
pub fn outline(run: &Run) -> String {
    let row = |span: SpanIndex| {
        format!(
            "{}:{}{}",
            run.tree.depth(span),
            run[span].name,
            if run[span].failed() { "!" } else { "" }
        )
    };
    run.tree.iter().map(row).collect::<Vec<_>>().join(" ")
}

/// The status, and the numbers of turns, model calls, tool calls and tokens.
pub fn figures(run: &Run) -> String {
    let totals = &run.totals;
    let status = run.status(Moment::Final).name();
    format!(
        "{status} {} {} {} {}",
        totals.turns,
        totals.llm_calls,
        totals.tool_calls,
        totals.tokens().total().unwrap_or(0)
    )
}

/// The first span with this name.
pub fn named(run: &Run, name: &str) -> SpanIndex {
    run.tree
        .iter()
        .find(|&span| run[span].name.as_str() == name)
        .unwrap()
}
