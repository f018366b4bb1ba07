//! Maida, spec 0.2: flat spans in `spans.jsonl`, and `meta.json`.
//!
//! Its call spans last no time and sit at the call's end, so a call is taken to start where the span before it ended.

use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::payloads::Producer;
use super::shape::{Shape, SpanEvent};
use super::{attributes, detail};
use crate::format::spans::agentdbg::{RunFile, make_error};
use crate::format::{Companions, Content, Fate, Reader, ReaderState, Source};
use crate::json::Object;
use crate::model::{
    Duration, FileId, Folder, Kind, Name, Naming, Outcome, RunBuilder, Runs, Span, SpanId,
    SpanIndex, Time, Timing,
};
use crate::source::{Record, Refusal};

/// A span shorter than this only marks an instant.
const SHORTEST_REAL_SPAN: Duration = Duration::from_micros(2_000);

#[derive(Default)]
pub struct Maida {
    traces: HashMap<String, Trace>,
    changed: HashSet<String>,
}

#[derive(Default)]
struct Trace {
    last_end: Option<Time>,
    guessed: Vec<GuessedCall>,
    /// Those whose guess is still to be made, or may have changed.
    to_guess: Vec<GuessedCall>,
    by_missing_parent: HashMap<SpanId, Vec<GuessedCall>>,
    /// The run's start when the guesses were last made.
    run_start: Option<Time>,
}

/// A call whose start is not recorded.
#[derive(Clone, Copy)]
struct GuessedCall {
    span: SpanIndex,
    previous_end: Option<Time>,
}

pub enum MaidaRecord {
    Meta(RunFile),
    Span {
        trace: String,
        parent: SpanId,
        span: Box<Span>,
    },
    Root {
        record: String,
        span: Box<Span>,
    },
}

impl Reader for Maida {
    const NAME: &'static str = "maida";
    type Decoded = MaidaRecord;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        is_span(object) || RunFile::is_one(object, "trace_id")
    }

    fn decode(record: &Record<'_>) -> Result<MaidaRecord, Refusal> {
        let object = record.object()?;
        if is_span(&object) {
            let shape = Shape::read(&object);
            let span = Box::new(attributes::read(&shape, Producer::Maida, record.position()).span);
            Ok(match shape.parent {
                Some(parent) => MaidaRecord::Span {
                    trace: shape.trace,
                    parent,
                    span,
                },
                None => MaidaRecord::Root {
                    record: record.text.to_owned(),
                    span,
                },
            })
        } else if RunFile::is_one(&object, "trace_id") {
            Ok(MaidaRecord::Meta(RunFile::read(
                &object,
                "trace_id",
                record.position(),
            )))
        } else {
            Err(Refusal::Foreign)
        }
    }

    fn add(&mut self, record: MaidaRecord, source: Source<'_>, runs: &mut Runs) {
        match record {
            MaidaRecord::Meta(file) => {
                file.apply(source.run(runs, &file.id));
                self.changed.insert(file.id);
            }
            MaidaRecord::Span {
                trace,
                parent,
                span,
            } => {
                self.traces.entry(trace.clone()).or_default().add(
                    *span,
                    &parent,
                    source.run(runs, &trace),
                );
                self.changed.insert(trace);
            }
            MaidaRecord::Root { record, span } => {
                let shape = Shape::read(&Object::parse(&record).unwrap_or_default());
                add_root(&shape, *span, source.run(runs, &shape.trace));
                self.changed.insert(shape.trace);
            }
        }
    }

    fn companions(path: &Path) -> Vec<Companions> {
        vec![Companions::beside(path, |name| {
            matches!(name, "meta.json" | "spans.jsonl")
        })]
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        detail::describe(span, records, Producer::Maida)
    }
}

impl ReaderState for Maida {
    fn forget_run(&mut self, id: &str) {
        self.traces.remove(id);
        self.changed.remove(id);
    }

    fn forget_file(&mut self, _file: FileId, _fate: Fate) {}

    fn flush(&mut self, runs: &mut Runs) {
        for id in self.changed.drain() {
            if let Some(trace) = self.traces.get_mut(&id) {
                trace.guess_starts(runs.open(&id));
            }
        }
    }
}

fn is_span(object: &Object<'_>) -> bool {
    object.has_all(&[
        "trace_id",
        "span_id",
        "start_time",
        "status_code",
        "attributes",
    ])
}

/// The root is the run itself. Only its exception makes a row.
fn add_root(shape: &Shape, mut root: Span, run: &mut RunBuilder) {
    let info = run.info();
    info.offer_name(Naming::Derived, &shape.name);
    info.records.extend(root.records.first());
    info.cwd = Folder::new(&shape.attributes().get("maida.cwd").text());
    info.start = info.start.or(shape.start);
    info.length = info.length.or(root.duration());
    info.outcome = info.outcome.or(Some(Outcome::failed_if(root.failed())));
    if let Some(exception) = SpanEvent::find(&shape.events(), "exception") {
        root.id = SpanId::new("exception");
        root.name = Name::default();
        root.set_times(root.end, root.end, Timing::Instant);
        make_error(&mut root, exception);
        run.add_once(root, None);
    }
}

impl Trace {
    fn add(&mut self, mut span: Span, parent: &SpanId, run: &mut RunBuilder) {
        let is_point = span.timing == Timing::Exact && span.end - span.start < SHORTEST_REAL_SPAN;
        let is_guessed = is_point && span.is_call();
        let previous_end = self.last_end.replace(span.end);
        if is_guessed || span.kind == Kind::Warning {
            span.set_times(span.end, span.end, Timing::Instant);
        }
        self.to_guess
            .extend(self.by_missing_parent.remove(&span.id).unwrap_or_default());
        let Some(span) = run.add_once(span, Some(parent)).filter(|_| is_guessed) else {
            return;
        };
        let call = GuessedCall { span, previous_end };
        self.guessed.push(call);
        self.to_guess.push(call);
        if run.parent(span).is_none() {
            self.by_missing_parent
                .entry(parent.clone())
                .or_default()
                .push(call);
        }
    }

    fn guess_starts(&mut self, run: &mut RunBuilder) {
        if self.run_start != run.info().start {
            self.run_start = run.info().start;
            self.to_guess.clone_from(&self.guessed);
        }
        for call in std::mem::take(&mut self.to_guess) {
            call.guess_start(run);
        }
    }
}

impl GuessedCall {
    /// A call cannot start before its parent or the run, and both are written after it.
    fn guess_start(&self, run: &mut RunBuilder) {
        let end = run[self.span].end;
        let parent_start = run.parent(self.span).map(|parent| run[parent].start);
        let start = self
            .previous_end
            .max(parent_start)
            .max(run.info().start)
            .filter(|&start| start <= end);
        if run[self.span].start == start.unwrap_or(end) {
            return;
        }
        match start {
            Some(start) => run.edit(self.span).set_times(start, end, Timing::Estimated),
            None => run.edit(self.span).set_times(end, end, Timing::Instant),
        }
    }
}
