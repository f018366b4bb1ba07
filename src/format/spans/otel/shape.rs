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
    /// Each event's name and attributes.
    events: Vec<(String, String)>,
}

/// The fields that the shape takes over.
pub const FIELDS: &str = "traceId spanId parentSpanId trace_id span_id parent_span_id parent_id context name attributes \
                          events startTimeUnixNano endTimeUnixNano start_time end_time duration_ms status status_code \
                          status_description start_time_unix_nano end_time_unix_nano";

impl Shape {
    pub fn read(span: &Object<'_>) -> Shape {
        let (context, status) = (span.get("context").object(), span.get("status").object());
        let own = |keys: [&str; 2]| id(span.first(&keys).or(context.get(keys[1])));
        let time = |nanos: [&str; 2], iso: &str| {
            span.first(&nanos).nanos().or_else(|| span.get(iso).time())
        };
        let code = status
            .first(&["code", "status_code"])
            .or(span.get("status_code"));
        let message = status
            .first(&["message", "description"])
            .or(span.get("status_description"));
        let event = |event: Json<'_>| {
            (
                event.get("name").text().into_owned(),
                plain(event.get("attributes"), 0),
            )
        };
        let parent = id(span.first(&["parentSpanId", "parent_span_id", "parent_id"]));
        Shape {
            trace: own(["traceId", "trace_id"]),
            id: SpanId::new(own(["spanId", "span_id"])),
            parent: Some(parent)
                .filter(|id| id.bytes().any(|digit| digit != b'0'))
                .map(SpanId::new),
            name: span.get("name").prefix(400).into_owned(),
            start: time(["startTimeUnixNano", "start_time_unix_nano"], "start_time"),
            end: time(["endTimeUnixNano", "end_time_unix_nano"], "end_time"),
            error: (code.count() == Some(2) || code.text().ends_with("ERROR"))
                .then(|| message.text().into_owned()),
            attributes: plain(span.get("attributes"), 0),
            events: span.get("events").items().into_iter().map(event).collect(),
        }
    }

    pub fn attributes(&self) -> Object<'_> {
        Object::parse(&self.attributes).unwrap_or_default()
    }

    pub fn events(&self) -> Vec<(&str, Object<'_>)> {
        self.events
            .iter()
            .map(|(name, fields)| (name.as_str(), Object::parse(fields).unwrap_or_default()))
            .collect()
    }

    pub fn is_own_export(&self) -> bool {
        self.attributes.contains("\"traceview.kind\":")
    }
}

/// An id in lower-case hex, from hex with or without `0x`, or from base64.
fn id(value: Json<'_>) -> String {
    let text = value.text();
    match base64::engine::general_purpose::STANDARD
        .decode(&*text)
        .ok()
        .filter(|_| text.ends_with('='))
    {
        Some(bytes) => bytes.iter().map(|byte| format!("{byte:02x}")).collect(),
        None => text.trim_start_matches("0x").to_lowercase(),
    }
}

/// A list of keys and typed values as a JSON object. A map is one already.
fn plain(attributes: Json<'_>, depth: usize) -> String {
    if attributes.is_object() {
        return attributes.raw().to_owned();
    }
    let pairs = attributes
        .items()
        .into_iter()
        .map(Json::object)
        .filter(|pair| pair.get("key").is_string());
    let pairs: Vec<_> = pairs
        .map(|pair| {
            format!(
                "{}:{}",
                pair.get("key").raw(),
                value(pair.get("value"), depth)
            )
        })
        .collect();
    format!("{{{}}}", pairs.join(","))
}

fn value(typed: Json<'_>, depth: usize) -> String {
    match typed.object().fields().first().filter(|_| depth < 16) {
        Some(("kvlistValue" | "kvlist_value", list)) => plain(list.get("values"), depth + 1),
        Some(("arrayValue" | "array_value", list)) => {
            let items: Vec<_> = list
                .get("values")
                .items()
                .into_iter()
                .map(|item| value(item, depth + 1))
                .collect();
            format!("[{}]", items.join(","))
        }
        Some(("intValue", number)) if number.count().is_some() => {
            number.count().unwrap_or(0).to_string()
        }
        Some((_, inner)) => inner.raw().to_owned(),
        None => if typed.exists() { typed.raw() } else { "null" }.to_owned(),
    }
}
