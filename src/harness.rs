//! Ways into the inside for the fuzzers and the property tests. Each panics if the input breaks a rule.

use std::path::{Path, PathBuf};

use crate::analysis::{Analyst, Axis, Diff, Split, critical_path};
use crate::document::Document;
use crate::json::repair::repair;
use crate::load::{ContentReader, Loader, Request};
use crate::model::{Moment, Time};
use crate::query::{Dialect, Query, Vocabulary, complete};
use crate::source::frame::{Framing, frame, split_line};
use crate::text;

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
    let snapshot = crate::load::load(
        &Request {
            paths: vec![path.to_owned()],
            format: None,
        },
        |_| {},
    );
    let (mut reader, mut out) = (ContentReader::new(&snapshot.files, &[]), std::io::sink());
    Analyst::default().update(&snapshot.runs, Moment::Final);
    for run in snapshot.runs.iter() {
        let horizon = run.horizon(Moment::Final);
        assert_eq!(run.tree.len(), run.len());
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
        assert!(
            Split::of(run, horizon).is_none_or(
                |split| split.untraced.micros() >= -1 - split.total().micros() / 1_000_000
            )
        );
        assert_eq!(critical_path(run, horizon).len(), run.len());
        crate::paint::bar::Scale::whole(run, Moment::Final, &Axis::squeezed(run, horizon), 60)
            .ruler();
        assert!(Diff::of(run, run).is_same());
    }
    assert!(
        crate::export::chrome(&snapshot.runs, &mut out)
            .and(crate::export::otlp(
                &snapshot.runs,
                Moment::Final,
                &mut reader,
                &mut out
            ))
            .is_ok()
    );
}

/// Parses and completes a query, and matches it against its own text.
pub fn query(text: &str) {
    let dialect = Dialect {
        is_fuzzy: true,
        now: Time::EPOCH,
        zone: jiff::tz::TimeZone::UTC,
    };
    complete(text, &Vocabulary::default());
    for query in Query::parse_partial(text, &dialect)
        .into_iter()
        .chain([Query::phrase(text)])
    {
        assert!(
            query
                .label_marks(text)
                .0
                .into_iter()
                .all(|mark| text.get(mark).is_some())
        );
    }
}

/// A loader that looks at the disk only when it is told to, as the viewer's does on a hint.
pub struct Follower(Loader);

impl Follower {
    pub fn new(path: PathBuf) -> Follower {
        Follower(crate::load::follow_by_hand(&path))
    }

    /// Reads all that has changed, and gives every run, span and skipped line as text.
    pub fn catch_up(&mut self) -> String {
        let snapshot = self.0.catch_up();
        let mut text = format!("{} skipped\n", snapshot.skipped);
        for run in snapshot.runs.iter() {
            let figures = (
                run.status(Moment::Final),
                run.duration(),
                run.totals.llm_calls,
                run.totals.tool_calls,
                run.totals.tokens(),
            );
            text += &format!("run {} {} {figures:?}\n", run.id, run.name());
            for (index, span) in run.tree.iter().map(|index| (index, &run[index])) {
                let place = (
                    run.tree.depth(index),
                    span.id.as_str(),
                    span.kind,
                    span.status,
                    span.start,
                    span.end,
                    span.tokens(),
                );
                text += &format!("{} {place:?}\n", span.label());
            }
        }
        text
    }
}
