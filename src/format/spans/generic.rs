//! Any other JSONL: one run a file, from the usual field names where there are any, else the records in order.

use std::path::Path;

use crate::format::{Content, Fate, Reader, ReaderState, Source, preview};
use crate::json::{Object, scan};
use crate::model::{Duration, FileId, Kind, Naming, Outcome, Runs, Span, SpanId, Time, Timing};
use crate::source::{Record, Refusal};

const START: &[&str] = &[
    "start_time",
    "startTime",
    "started_at",
    "start",
    "timestamp",
    "ts",
    "time",
    "@timestamp",
];
const END: &[&str] = &["end_time", "endTime", "ended_at", "end"];
const NAME: &[&str] = &[
    "name",
    "event",
    "event_type",
    "type",
    "operation",
    "op",
    "kind",
    "action",
];
const MESSAGE: &[&str] = &["message", "msg", "text"];
const ID: &[&str] = &["span_id", "spanId", "id", "uuid"];
const PARENT: &[&str] = &[
    "parent_span_id",
    "parentSpanId",
    "parent_id",
    "parentId",
    "parent",
];
const LEVEL: &[&str] = &["level", "severity", "levelname", "status"];
const MILLIS: &[&str] = &[
    "duration_ms",
    "durationMs",
    "elapsed_ms",
    "latency_ms",
    "duration",
];

#[derive(Default)]
pub struct Generic {
    run: Option<String>,
    /// Keeps records with no time in their place.
    last_time: Time,
}

pub struct GenericRecord {
    span: Span,
    parent: Option<SpanId>,
    /// That of a file's first record gives the run its id.
    hash: u64,
}

impl ReaderState for Generic {
    fn forget_run(&mut self, _id: &str) {}

    fn forget_file(&mut self, _file: FileId, _fate: Fate) {
        *self = Generic::default();
    }
}

impl Reader for Generic {
    const NAME: &'static str = "generic";
    const IS_AGENTS_OUTPUT: bool = true;
    type Decoded = GenericRecord;

    fn claims(_object: &Object<'_>, _text: &str) -> bool {
        false
    }

    fn decode(record: &Record<'_>) -> Result<GenericRecord, Refusal> {
        let mut fields = record.object()?;
        let position = record.position();
        let id = fields
            .take_first(ID)
            .string()
            .unwrap_or_else(|| format!("line-{}", position.line));
        let parent = fields.take_first(PARENT).str().map(SpanId::new);
        let start = fields.take_first(START).time();
        let length = take_length(&mut fields, start);
        let level = fields.take_first(LEVEL).prefix(20).to_lowercase();
        let kind = match level.as_str() {
            "error" | "err" | "fatal" | "critical" | "panic" | "failed" | "50" | "60" => {
                Kind::Error
            }
            "warn" | "warning" | "40" => Kind::Warning,
            _ if length.is_some() => Kind::Step,
            _ => Kind::Event,
        };
        let timing = match (start, length) {
            (None, _) => Timing::Untimed,
            (Some(_), None) => Timing::Instant,
            (Some(_), Some(_)) => Timing::Exact,
        };

        let name = fields.take_first(NAME).name().or(&level).or("record");
        let mut span = Span::new(SpanId::new(id), kind, name, start.unwrap_or_default());
        span.set_times(span.start, span.start + length.unwrap_or_default(), timing);
        let message = fields.take_first(MESSAGE).prefix(preview::HEAD);
        span.set_preview(&format!("{message} {}", preview::fields(&fields)));
        span.records.push(position);
        Ok(GenericRecord {
            span,
            parent,
            hash: scan::hash(record.text),
        })
    }

    fn group(path: &Path) -> &Path {
        path
    }

    fn add(&mut self, record: GenericRecord, source: Source<'_>, runs: &mut Runs) {
        let id = self
            .run
            .get_or_insert_with(|| format!("{:012x}", record.hash >> 16));
        let run = source.run(runs, id);
        if run.len() == 0 {
            let info = run.info();
            info.rename(
                Naming::Fallback,
                &source
                    .path
                    .file_name()
                    .unwrap_or_default()
                    .to_string_lossy(),
            );
            info.outcome_when_idle = Some(Outcome::Ok);
            info.caveat =
                Some("format not recognised, so its records are shown as generic JSONL".to_owned());
        }
        let mut span = record.span;
        match span.started_at() {
            Some(time) => self.last_time = time,
            None => span.set_times(
                self.last_time,
                self.last_time + (span.end - span.start),
                Timing::Untimed,
            ),
        }
        run.add_once(span, record.parent.as_ref());
    }

    fn describe(_span: &Span, records: &[&str]) -> Content {
        Content::of_fields(records)
    }
}

fn take_length(fields: &mut Object<'_>, start: Option<Time>) -> Option<Duration> {
    let end = fields.take_first(END).time();
    let given = fields.take_first(MILLIS);
    let given = given.millis().or_else(|| Duration::parse(&given.text()));
    given.or_else(|| Some(end? - start?))
}
