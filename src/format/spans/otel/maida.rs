//! Maida, spec 0.2: flat spans in `spans.jsonl`, and `meta.json`.
//!
//! Its call spans last no time and sit at the call's end, so a call is taken to start where the span before it ended.

use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::genai;
use super::shape::Shape;
use crate::format::spans::agentdbg::{RunFile, make_error};
use crate::format::{Companions, Content, Reader, Session, Source};
use crate::json::Object;
use crate::model::Folder;
use crate::model::{Duration, Kind, Name, Naming, Outcome, Runs, Span, SpanIndex, Time, Timing};
use crate::source::{Record, Refusal};

#[derive(Default)]
pub struct Maida {
    traces: HashMap<String, Trace>,
    changed: HashSet<String>,
}

#[derive(Default)]
struct Trace {
    last_end: Option<Time>,
    /// The calls whose start is a guess, each with the end of the span before it.
    guessed: Vec<(SpanIndex, Option<Time>)>,
}

pub enum Item {
    Meta(RunFile),
    Span(Box<(Shape, Span)>),
}

fn is_span(object: &Object<'_>) -> bool {
    [
        "trace_id",
        "span_id",
        "start_time",
        "status_code",
        "attributes",
    ]
    .iter()
    .all(|key| object.has(key))
}

impl Reader for Maida {
    const NAME: &'static str = "maida";
    type Event = Item;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        is_span(object) || RunFile::is_one(object, "trace_id")
    }

    fn decode(record: &Record<'_>) -> Result<Item, Refusal> {
        let object = Some(record.object()?)
            .filter(|object| Self::claims(object, ""))
            .ok_or(Refusal::Foreign)?;
        if !is_span(&object) {
            return Ok(Item::Meta(RunFile::read(
                &object,
                "trace_id",
                record.position(),
            )));
        }
        let shape = Shape::read(&object);
        let span = genai::span(&shape, record.position()).0;
        Ok(Item::Span(Box::new((shape, span))))
    }

    fn add(&mut self, item: Item, source: Source<'_>, runs: &mut Runs) {
        let (shape, mut span) = match item {
            Item::Span(span) => *span,
            Item::Meta(file) => {
                file.apply(source.run(runs, &file.id));
                self.changed.insert(file.id);
                return;
            }
        };
        let (run, trace) = (
            source.run(runs, &shape.trace),
            self.traces.entry(shape.trace.clone()).or_default(),
        );
        self.changed.insert(shape.trace.clone());
        if shape.parent.is_none() {
            // The root is the run itself. Only its exception makes a row.
            let info = run.info();
            info.offer_name(Naming::Derived, &shape.name);
            info.records.extend(span.records.first());
            info.cwd = Folder::new(&shape.attributes().get("maida.cwd").text());
            (info.start, info.length) =
                (info.start.or(shape.start), info.length.or(span.duration()));
            info.outcome = info.outcome.or(Some(Outcome::failed_if(span.failed())));
            if let Some((_, exception)) = shape.events().iter().find(|event| event.0 == "exception")
            {
                (span.id, span.name) = (crate::model::SpanId::new("exception"), Name::default());
                span.set_times(span.end, span.end, Timing::Instant);
                make_error(&mut span, exception);
                run.add_once(span, None);
            }
            return;
        }
        let is_point =
            span.end - span.start < Duration::from_micros(2_000) && span.timing == Timing::Exact;
        let (is_guessed, previous) = (is_point && span.is_call(), trace.last_end.replace(span.end));
        if is_guessed || span.kind == Kind::Warning {
            span.set_times(span.end, span.end, Timing::Instant);
        }
        let index = run.add_once(span, shape.parent.as_ref());
        trace
            .guessed
            .extend(index.filter(|_| is_guessed).map(|index| (index, previous)));
    }

    fn companions(path: &Path) -> Vec<Companions> {
        vec![Companions::beside(path, |name| {
            matches!(name, "meta.json" | "spans.jsonl")
        })]
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        genai::describe(span, records)
    }
}

impl Session for Maida {
    /// A call cannot start before its parent or the run, and both are written after it.
    fn flush(&mut self, runs: &mut Runs) {
        for id in self.changed.drain() {
            let (Some(trace), run) = (self.traces.get(&id), runs.open(&id)) else {
                continue;
            };
            let run_start = run.info().start;
            for &(call, previous) in &trace.guessed {
                let (end, parent_start) = (
                    run[call].end,
                    run.parent(call).map(|parent| run[parent].start),
                );
                let start = previous
                    .max(parent_start)
                    .max(run_start)
                    .filter(|&start| start <= end);
                if run[call].start != start.unwrap_or(end) {
                    run.edit(call).set_times(
                        start.unwrap_or(end),
                        end,
                        start.map_or(Timing::Instant, |_| Timing::Estimated),
                    );
                }
            }
        }
    }
}
