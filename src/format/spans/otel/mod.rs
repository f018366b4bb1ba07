//! OpenTelemetry: OTLP/JSON, the Python console exporter, and downloads from Tempo, Jaeger and Zipkin. A run is one
//! trace id.

mod attributes;
mod detail;
mod langfuse;
mod maida;
mod own;
mod payloads;
mod shape;
mod stores;
#[cfg(test)]
mod tests;

pub use attributes::Operation;
use attributes::Reading;
use foldhash::HashSet;
pub use langfuse::Langfuse;
pub use maida::Maida;
use payloads::Producer;
use shape::Shape;

use super::requests::{Requests, UsageClaim, Verdict};
use crate::format::{Content, Fate, Reader, ReaderState, Source};
use crate::json::{Json, Object};
use crate::model::{
    Digest, FileId, Name, Naming, Outcome, Position, RunBuilder, Runs, Span, SpanId, SpanIndex,
    Time,
};
use crate::source::{Record, Refusal};

const BATCH_KEYS: &[&str] = &["resourceSpans", "resource_spans", "batches"];
const SCOPE_KEYS: &[&str] = &["scopeSpans", "scope_spans", "instrumentationLibrarySpans"];

#[derive(Default)]
pub struct Otel {
    traces: hashbrown::HashMap<String, Trace>,
    changed: HashSet<String>,
}

#[derive(Default)]
struct Trace {
    /// The root that names the run.
    first_root: Option<SpanKey>,
    /// The span that names it until a root comes.
    first_span: Option<SpanIndex>,
    /// The producer has named the run itself.
    has_own_name: bool,
    requests: Requests,
    /// The spans that came with an id which was taken.
    renumbered: HashSet<SpanKey>,
}

/// An exporter that sends a batch again repeats these.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct SpanKey {
    start: Time,
    id: SpanId,
    end: Time,
}

pub struct DecodedSpan {
    trace: String,
    parent: Option<SpanId>,
    /// The name that its record gives it.
    plain_name: Name,
    /// The record, if it is one of our own export.
    own_record: Option<String>,
    reading: Reading,
    resource: Option<Position>,
    scope: Digest,
}

impl Reader for Otel {
    const NAME: &'static str = "otel";
    const IS_AGENTS_OUTPUT: bool = true;
    const LISTS: &'static [&'static str] = &["data"];
    type Decoded = Vec<DecodedSpan>;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        let is_request = object
            .first(&["resourceSpans", "resource_spans"])
            .is_array();
        let is_from_tempo = object
            .get("batches")
            .items()
            .first()
            .is_some_and(|batch| batch.get("resource").exists());
        is_request
            || is_from_tempo
            || stores::is_from_zipkin(object)
            || !stores::jaeger_traces(object).is_empty()
            || is_batch(object)
            || is_from_console(object) && object.has("start_time")
    }

    fn decode(record: &Record<'_>) -> Result<Vec<DecodedSpan>, Refusal> {
        let object = record.object()?;
        if is_from_console(&object) || stores::is_from_zipkin(&object) {
            return Ok(vec![DecodedSpan::new(
                &object,
                record.position(),
                None,
                Digest::default(),
            )]);
        }
        if is_batch(&object) {
            return Ok(decode_batch(&object, record));
        }
        if let traces @ [_, ..] = &stores::jaeger_traces(&object)[..] {
            return Ok(traces
                .iter()
                .flat_map(|trace| decode_jaeger(trace, record))
                .collect());
        }
        let batches = object.first(BATCH_KEYS);
        if !batches.is_array() && !object.has("resourceLogs") && !object.has("resourceMetrics") {
            return Err(Refusal::Foreign);
        }
        Ok(batches
            .items()
            .into_iter()
            .flat_map(|batch| decode_batch(&batch.object(), record))
            .collect())
    }

    fn add(&mut self, spans: Vec<DecodedSpan>, source: Source<'_>, runs: &mut Runs) {
        for decoded in spans {
            let run = source.run(runs, &decoded.trace);
            if run.info().records.is_empty() {
                run.info().records.extend(decoded.resource);
            }
            let trace = self.traces.entry_ref(&decoded.trace).or_default();
            if trace.has_had(&decoded.reading.span, run) {
                continue;
            }
            if let Some(record) = &decoded.own_record {
                own::add(
                    &Shape::read(&Object::parse(record).unwrap_or_default()),
                    decoded.reading.span,
                    run,
                );
            } else {
                self.changed.insert(decoded.trace.clone());
                trace.add(decoded, run);
            }
        }
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        detail::describe(span, records, Producer::Other)
    }
}

impl Otel {
    /// Lets no root's name replace this one.
    fn keep_name(&mut self, trace: &str, name: &str) {
        if let Some(trace) = self.traces.get_mut(trace) {
            trace.has_own_name |= !name.is_empty();
        }
    }
}

impl ReaderState for Otel {
    fn forget_run(&mut self, id: &str) {
        self.traces.remove(id);
        self.changed.remove(id);
    }

    fn forget_file(&mut self, _file: FileId, _fate: Fate) {}

    fn flush(&mut self, runs: &mut Runs) {
        for id in self.changed.drain() {
            let Some(trace) = self.traces.get_mut(&id) else {
                continue;
            };
            let run = runs.open(&id);
            trace.requests.count_once(run);
            if let Some(first) = trace.first_span.filter(|_| trace.first_root.is_none()) {
                let name = run[first].name;
                run.info().rename(Naming::Derived, name.as_str());
            }
        }
    }
}

fn is_from_console(object: &Object<'_>) -> bool {
    object.get("context").get("span_id").exists()
}

/// One element of `resourceSpans`, which some exporters write by itself.
fn is_batch(object: &Object<'_>) -> bool {
    object.first(SCOPE_KEYS).is_array()
}

fn decode_batch(batch: &Object<'_>, record: &Record<'_>) -> Vec<DecodedSpan> {
    let resource = batch.get("resource");
    let resource = resource
        .is_object()
        .then(|| record.position_of(resource.raw()));
    let mut spans = Vec::new();
    for scope in batch
        .first(SCOPE_KEYS)
        .items()
        .into_iter()
        .map(Json::object)
    {
        let name = Digest::of(
            &scope
                .first(&["scope", "instrumentationLibrary"])
                .get("name")
                .text(),
        );
        for span in scope
            .get("spans")
            .items()
            .into_iter()
            .filter(|span| span.is_object())
        {
            spans.push(DecodedSpan::new(
                &span.object(),
                record.position_of(span.raw()),
                resource,
                name,
            ));
        }
    }
    spans
}

fn decode_jaeger(trace: &Object<'_>, record: &Record<'_>) -> Vec<DecodedSpan> {
    let processes = trace.get("processes");
    let resource = processes
        .is_object()
        .then(|| record.position_of(processes.raw()));
    let decode = |span: Json<'_>| {
        let tags = span.get("tags").items();
        let scope = tags.iter().find(|tag| {
            tag.get("key").is("otel.scope.name") || tag.get("key").is("otel.library.name")
        });
        let scope = scope
            .map(|tag| tag.get("value").digest())
            .unwrap_or_default();
        DecodedSpan::new(
            &span.object(),
            record.position_of(span.raw()),
            resource,
            scope,
        )
    };
    trace
        .get("spans")
        .items()
        .into_iter()
        .filter(|span| span.get("operationName").exists())
        .map(decode)
        .collect()
}

impl DecodedSpan {
    fn new(
        span: &Object<'_>,
        position: Position,
        resource: Option<Position>,
        scope: Digest,
    ) -> DecodedSpan {
        let shape = Shape::read(span);
        let reading = attributes::read(&shape, Producer::Other, position);
        DecodedSpan {
            own_record: shape.is_own_export().then(|| span.to_json()),
            plain_name: Name::new(&shape.name).or("span"),
            trace: shape.trace,
            parent: shape.parent,
            reading,
            resource,
            scope,
        }
    }
}

impl SpanKey {
    fn of(span: &Span) -> SpanKey {
        SpanKey {
            start: span.start,
            id: span.id.clone(),
            end: span.end,
        }
    }
}

impl Trace {
    fn has_had(&mut self, span: &Span, run: &RunBuilder) -> bool {
        let Some(namesake) = run.find(&span.id).filter(|_| !span.id.is_empty()) else {
            return false;
        };
        let identity = SpanKey::of(span);
        identity == SpanKey::of(&run[namesake]) || !self.renumbered.insert(identity)
    }

    fn add(&mut self, decoded: DecodedSpan, run: &mut RunBuilder) {
        let DecodedSpan {
            parent,
            plain_name,
            reading,
            scope,
            ..
        } = decoded;
        if parent.is_none() {
            self.add_root(&reading.span, run);
        }
        let name = reading.span.name;
        let usage = reading.span.usage.clone();
        let span = run.add(reading.span, None);
        if let Some(parent) = &parent {
            run.link(span, parent);
        }
        if self
            .first_span
            .is_none_or(|first| SpanKey::of(&run[span]) < SpanKey::of(&run[first]))
        {
            self.first_span = Some(span);
        }

        self.requests.note_span(span, parent.as_ref(), run);
        if reading.operation.is_request() || usage.is_some() {
            let claim = UsageClaim {
                operation: reading.operation,
                name,
                plain_name,
                usage,
                response: reading
                    .response_id
                    .map(|id| Digest::of(&id))
                    .unwrap_or_default(),
                parent,
                scope,
                verdict: Verdict::default(),
            };
            self.requests.add(span, claim, run);
        }
    }

    fn add_root(&mut self, root: &Span, run: &mut RunBuilder) {
        let info = run.info();
        info.outcome = info.outcome.max(Some(Outcome::failed_if(root.failed())));
        let identity = SpanKey::of(root);
        if !self.has_own_name
            && self
                .first_root
                .as_ref()
                .is_none_or(|first| identity < *first)
        {
            info.rename(Naming::Given, root.name.as_str());
            self.first_root = Some(identity);
        }
    }
}

/// Binary OTLP starts with the field of its first resource, after a length if the collector wrote it.
pub fn advice_for_binary(head: &[u8]) -> Option<&'static str> {
    let is_protobuf = matches!(head, [0x0a, ..] | [0, _, _, _, 0x0a | 0x28, ..]);
    is_protobuf.then_some(
        "binary data that looks like protobuf OTLP; to write JSON, give the collector's file exporter `format: json` \
         and no `compression`",
    )
}
