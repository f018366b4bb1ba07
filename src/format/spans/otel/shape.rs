//! Reads a span of OTLP/JSON, the console exporter or Maida into one shape, with its attributes as a plain object.

use base64::Engine;

use crate::json::{Json, Object};
use crate::model::{SpanId, Time};

pub struct Shape {
    pub trace: String,
    pub id: SpanId,
    pub parent: Option<SpanId>,
    pub name: String,
    pub start: Option<Time>,
    pub end: Option<Time>,
    /// The status message, if the status is an error.
    pub error: Option<String>,
    attributes: String,
    events: Vec<StoredEvent>,
}

/// The fields that the shape takes over.
pub const FIELDS: &[&str] = &[
    "traceId",
    "spanId",
    "parentSpanId",
    "trace_id",
    "span_id",
    "parent_span_id",
    "parent_id",
    "context",
    "name",
    "attributes",
    "events",
    "startTimeUnixNano",
    "endTimeUnixNano",
    "start_time",
    "end_time",
    "duration_ms",
    "status",
    "status_code",
    "status_description",
    "start_time_unix_nano",
    "end_time_unix_nano",
];

/// Values nested deeper than this are kept as they are written.
const DEEPEST_VALUE: usize = 16;

struct StoredEvent {
    name: String,
    attributes: String,
}

pub struct SpanEvent<'a> {
    pub name: &'a str,
    pub fields: Object<'a>,
}

impl<'a> SpanEvent<'a> {
    /// The fields of the first event with this name.
    pub fn find<'e>(events: &'e [SpanEvent<'a>], name: &str) -> Option<&'e Object<'a>> {
        events
            .iter()
            .find(|event| event.name == name)
            .map(|event| &event.fields)
    }
}

impl Shape {
    pub fn read(span: &Object<'_>) -> Shape {
        let context = span.get("context").object();
        let parent = id(span.first(&["parentSpanId", "parent_span_id", "parent_id"]));
        let has_parent = parent.bytes().any(|digit| digit != b'0');
        let start = span
            .first(&["startTimeUnixNano", "start_time_unix_nano"])
            .nanos();
        let end = span
            .first(&["endTimeUnixNano", "end_time_unix_nano"])
            .nanos();
        let stored = |event: Json<'_>| StoredEvent {
            name: event.get("name").text().into_owned(),
            attributes: plain_object(event.get("attributes"), 0),
        };
        Shape {
            trace: id(span
                .first(&["traceId", "trace_id"])
                .or(context.get("trace_id"))),
            id: SpanId::new(id(span
                .first(&["spanId", "span_id"])
                .or(context.get("span_id")))),
            parent: has_parent.then(|| SpanId::new(parent)),
            name: span.get("name").prefix(400).into_owned(),
            start: start.or_else(|| span.get("start_time").time()),
            end: end.or_else(|| span.get("end_time").time()),
            error: error(span),
            attributes: plain_object(span.get("attributes"), 0),
            events: span.get("events").items().into_iter().map(stored).collect(),
        }
    }

    pub fn attributes(&self) -> Object<'_> {
        Object::parse(&self.attributes).unwrap_or_default()
    }

    pub fn events(&self) -> Vec<SpanEvent<'_>> {
        let events = self.events.iter();
        events
            .map(|event| SpanEvent {
                name: &event.name,
                fields: Object::parse(&event.attributes).unwrap_or_default(),
            })
            .collect()
    }

    pub fn is_own_export(&self) -> bool {
        self.attributes.contains("\"traceview.kind\":")
    }
}

fn error(span: &Object<'_>) -> Option<String> {
    let status = span.get("status").object();
    let code = status
        .first(&["code", "status_code"])
        .or(span.get("status_code"));
    let message = status
        .first(&["message", "description"])
        .or(span.get("status_description"));
    let has_failed = code.count() == Some(2) || code.text().ends_with("ERROR");
    has_failed.then(|| message.text().into_owned())
}

/// An id in lower-case hex, from hex with or without `0x`, or from base64.
fn id(value: Json<'_>) -> String {
    let text = value.text();
    if text.ends_with('=')
        && let Ok(bytes) = base64::engine::general_purpose::STANDARD.decode(&*text)
    {
        let digits: Vec<String> = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        return digits.concat();
    }
    text.trim_start_matches("0x").to_lowercase()
}

/// A list of keys and typed values as a JSON object. A map is one already.
fn plain_object(attributes: Json<'_>, depth: usize) -> String {
    if attributes.is_object() {
        return attributes.raw().to_owned();
    }
    let mut fields = Vec::new();
    for pair in attributes.items().into_iter().map(Json::object) {
        let key = pair.get("key");
        if key.is_string() {
            fields.push(format!(
                "{}:{}",
                key.raw(),
                plain_value(pair.get("value"), depth)
            ));
        }
    }
    format!("{{{}}}", fields.join(","))
}

fn plain_value(typed: Json<'_>, depth: usize) -> String {
    match typed
        .object()
        .fields()
        .first()
        .filter(|_| depth < DEEPEST_VALUE)
    {
        Some(("kvlistValue" | "kvlist_value", list)) => plain_object(list.get("values"), depth + 1),
        Some(("arrayValue" | "array_value", list)) => {
            let items: Vec<_> = list
                .get("values")
                .items()
                .into_iter()
                .map(|item| plain_value(item, depth + 1))
                .collect();
            format!("[{}]", items.join(","))
        }
        Some(("intValue", number)) => number
            .count()
            .map_or_else(|| number.raw().to_owned(), |count| count.to_string()),
        Some((_, inner)) => inner.raw().to_owned(),
        None if typed.exists() => typed.raw().to_owned(),
        None => "null".to_owned(),
    }
}
