//! Ways into the inside for the fuzzers and the property tests. Each panics if the input breaks a rule.

use std::path::Path;
use std::sync::Arc;

use crate::analysis::{Analyst, Axis, CriticalPath, Diff, Split};
use crate::document::Document;
use crate::json::repair::repair;
use crate::load::{self, ContentReader, Loader, Request};
use crate::model::{Moment, Run, SpanIndex, Time};
use crate::paint::{Scale, ruler};
use crate::query::{Dialect, Query, Vocabulary, complete};
use crate::source::Thoroughness;
use crate::source::frame::{Framing, frame, split_line};
use crate::{export, text};

/// Frames bytes in two pieces, and repairs and splits what comes out.
pub fn framer(bytes: &[u8]) {
    let cut = bytes.first().map_or(0, |&at| usize::from(at) % bytes.len());
    for framing in [Framing::Json, Framing::Lines] {
        let first = frame(&bytes[..cut], 1, framing, false);
        let rest = &bytes[first.consumed..];
        let second = frame(rest, first.line, framing, true);
        assert_eq!(second.consumed, rest.len());
        for frame in second.frames {
            let repaired = repair(&rest[frame.range.clone()]);
            assert_eq!(
                repaired.original_offset(repaired.text.len()),
                frame.range.len()
            );
            split_line(&rest[frame.range], frame.line);
        }
    }
}

/// Loads a file, and puts each of its runs through the content reader, the analyses and the exports.
pub fn readers(path: &Path) {
    let snapshot = load_and_check_totals(path);
    let mut reader = ContentReader::new(&snapshot.files, &[]);
    Analyst::default().update(&snapshot.runs, Moment::Final);
    for run in snapshot.runs.iter() {
        check_text(run, &mut reader);
        check_analyses(run);
    }
    let mut out = std::io::sink();
    assert!(export::chrome(&snapshot.runs, &mut out).is_ok());
    assert!(export::otlp(&snapshot.runs, Moment::Final, &mut reader, &mut out).is_ok());
}

/// Reading only for the totals gives the same totals.
pub fn totals(path: &Path) {
    load_and_check_totals(path);
}

fn load_and_check_totals(path: &Path) -> load::Snapshot {
    let mut request = Request {
        paths: vec![path.to_owned()],
        ..Request::default()
    };
    let whole = load::load(&request, |_| {});
    request.thoroughness = Thoroughness::Totals;
    let quick = load::load_as_if_large(&request);

    let describe = |run: &Arc<Run>| {
        let bill = crate::analysis::Prices::default().of_run(run);
        let tools: u64 = run.own_spans().map(|(_, span)| span.tool_calls()).sum();
        // Only the viewer asks for the size of a run's records.
        let mut totals = run.totals;
        totals.bytes = 0;
        format!(
            "{} {totals:?} {:?} {:?} {bill} {tools}",
            describe_run(run),
            run.info.waits_after,
            run.active()
        )
    };
    let figures =
        |snapshot: &load::Snapshot| snapshot.runs.iter().map(describe).collect::<Vec<_>>();
    assert_eq!(figures(&quick), figures(&whole));
    whole
}

fn check_text(run: &Run, reader: &mut ContentReader) {
    for (index, span) in run.spans() {
        let content = reader.content(run, Some(index));
        assert!(content.is_ok(), "a record cannot be read back");
        let text = Document::of(content.unwrap_or_default()).text
            + &span.label()
            + span.id.as_str()
            + run.name();
        assert!(
            !text.contains(|c| text::is_unprintable(c) && c != '\n' && c != '\t'),
            "{text:?}"
        );
    }
}

fn check_analyses(run: &Arc<Run>) {
    let horizon = run.horizon(Moment::Final);
    assert_eq!(run.tree.len(), run.len());
    if let Some(split) = Split::of(run, horizon) {
        let rounding = 1 + split.total().micros() / 1_000_000;
        assert!(split.untraced.micros() >= -rounding);
    }
    CriticalPath::of(run, horizon);
    ruler(&Scale::whole(
        run,
        Moment::Final,
        &Axis::squeezed(run, horizon),
        60,
    ));
    assert!(Diff::of(run, run).is_same());
}

/// Parses and completes a query, and matches it against its own text.
pub fn query(text: &str) {
    let dialect = Dialect {
        is_fuzzy: true,
        now: Time::EPOCH,
        zone: jiff::tz::TimeZone::UTC,
        prices: std::sync::Arc::default(),
    };
    complete(text, &Vocabulary::default());
    for query in Query::parse_partial(text, &dialect)
        .into_iter()
        .chain([Query::phrase(text)])
    {
        assert!(
            query
                .label_marks(text)
                .into_iter()
                .all(|mark| text.get(mark).is_some())
        );
    }
}

/// A loader that looks at the disk only when it is told to, as the viewer's does on a hint.
pub struct Follower(Loader);

impl Follower {
    pub fn new(path: &Path) -> Follower {
        Follower(load::follow_by_hand(path))
    }

    /// Reads all that has changed, and gives every run, span and skipped line as text.
    pub fn catch_up(&mut self) -> String {
        let snapshot = self.0.catch_up();
        let mut lines = vec![format!("{} skipped", snapshot.skipped)];
        // Runs without times are listed by when their records were written, which a later load cannot know.
        let mut runs: Vec<_> = snapshot.runs.iter().collect();
        runs.sort_by_key(|run| run.started_at().is_none().then(|| run.id.clone()));
        for run in runs {
            lines.push(describe_run(run));
            lines.extend(run.tree.iter().map(|span| describe_span(run, span)));
        }
        lines.join("\n")
    }
}

fn describe_run(run: &Run) -> String {
    let totals = &run.totals;
    let figures = (
        run.status(Moment::Final),
        run.duration(),
        totals.turns,
        totals.llm_calls,
        totals.tool_calls,
        totals.tokens(),
    );
    let place = (&run.info.cwd, &run.info.branch, &run.info.forked_from);
    format!("run {} {} {figures:?} {place:?}", run.id, run.name())
}

fn describe_span(run: &Run, index: SpanIndex) -> String {
    let span = &run[index];
    let facts = (
        run.tree.depth(index),
        span.id.as_str(),
        span.kind,
        span.status,
        span.start,
        span.end,
        span.tokens(),
        span.is_inherited(),
    );
    format!("{} {facts:?}", span.label())
}
