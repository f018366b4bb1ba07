//! Reads a span into one shape, with its attributes as a plain object: that of OTLP/JSON, the console exporter or Maida.

use std::borrow::Cow;

use base64::Engine;

use super::{langfuse, stores};
use crate::json::{Json, Object};
use crate::model::{SpanId, Time};

#[derive(Default)]
pub struct Shape<'a> {
    pub trace: String,
    pub id: SpanId,
    pub parent: Option<SpanId>,
    pub name: Cow<'a, str>,
    pub start: Option<Time>,
    pub end: Option<Time>,
    /// The status message, if the status is an error.
    pub error: Option<String>,
    pub(super) attributes: Attributes<'a>,
    pub(super) events: Vec<StoredEvent<'a>>,
    /// The fields of the record that it has taken over.
    pub fields: &'static [&'static str],
}

/// Keys as they are written, and values as valid JSON.
pub(super) type Attributes<'a> = Vec<(&'a str, Cow<'a, str>)>;

const FIELDS: &[&str] = &[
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

pub(super) struct StoredEvent<'a> {
    pub name: Cow<'a, str>,
    pub attributes: Attributes<'a>,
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

impl<'a> Shape<'a> {
    pub fn read(span: &Object<'a>) -> Shape<'a> {
        if span.has("startTimeUnixNano") {
            Shape::of_otlp(span)
        } else if span.has("operationName") {
            stores::jaeger(span)
        } else if langfuse::is_observation(span) {
            langfuse::shape(span)
        } else if stores::is_from_zipkin(span) {
            stores::zipkin(span)
        } else {
            Shape::of_otlp(span)
        }
    }

    fn of_otlp(span: &Object<'a>) -> Shape<'a> {
        let context = span.get("context").object();
        let parent = id(span.first(&["parentSpanId", "parent_span_id", "parent_id"]));
        let has_parent = parent.bytes().any(|digit| digit != b'0');
        let start = span
            .first(&["startTimeUnixNano", "start_time_unix_nano"])
            .nanos();
        let end = span
            .first(&["endTimeUnixNano", "end_time_unix_nano"])
            .nanos();
        let stored = |event: Json<'a>| StoredEvent {
            name: event.get("name").text(),
            attributes: plain(event.get("attributes"), 0),
        };
        Shape {
            trace: id(span
                .first(&["traceId", "trace_id"])
                .or(context.get("trace_id"))),
            id: SpanId::new(id(span
                .first(&["spanId", "span_id"])
                .or(context.get("span_id")))),
            parent: has_parent.then(|| SpanId::new(parent)),
            name: span.get("name").prefix(400),
            fields: FIELDS,
            start: start.or_else(|| span.get("start_time").time()),
            end: end.or_else(|| span.get("end_time").time()),
            error: error(span),
            attributes: plain(span.get("attributes"), 0),
            events: span.get("events").items().into_iter().map(stored).collect(),
        }
    }

    pub fn attributes(&self) -> Object<'_> {
        object_of(&self.attributes)
    }

    pub fn events(&self) -> Vec<SpanEvent<'_>> {
        let events = self.events.iter();
        events
            .map(|event| SpanEvent {
                name: &event.name,
                fields: object_of(&event.attributes),
            })
            .collect()
    }

    pub fn is_own_export(&self) -> bool {
        self.attributes
            .iter()
            .any(|&(key, _)| key == "traceview.kind")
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
pub(super) fn id(value: Json<'_>) -> String {
    let text = value.text();
    if text.ends_with('=')
        && let Ok(bytes) = base64::engine::general_purpose::STANDARD.decode(&*text)
    {
        let digits: Vec<String> = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
        return digits.concat();
    }
    text.trim_start_matches("0x").to_lowercase()
}

fn object_of<'a>(attributes: &'a Attributes<'_>) -> Object<'a> {
    let mut object = Object::default();
    for (key, value) in attributes {
        object.push(key, Json::checked(value));
    }
    object
}

/// The attributes in a map, or in a list of keys and typed values.
pub(super) fn plain(attributes: Json<'_>, depth: usize) -> Attributes<'_> {
    if attributes.is_object() {
        return attributes
            .entries()
            .map(|(key, value)| (key, Cow::Borrowed(value.raw())))
            .collect();
    }
    let pair = |pair| {
        let pair = Json::object(pair);
        Some((
            pair.get("key").quoted()?,
            plain_value(pair.get("value"), depth),
        ))
    };
    attributes.items().into_iter().filter_map(pair).collect()
}

fn plain_value(typed: Json<'_>, depth: usize) -> Cow<'_, str> {
    match typed.entries().next().filter(|_| depth < DEEPEST_VALUE) {
        Some(("kvlistValue" | "kvlist_value", list)) => {
            object_of(&plain(list.get("values"), depth + 1))
                .to_json()
                .into()
        }
        Some(("arrayValue" | "array_value", list)) => {
            let items: Vec<_> = list
                .get("values")
                .items()
                .into_iter()
                .map(|item| plain_value(item, depth + 1))
                .collect();
            format!("[{}]", items.join(",")).into()
        }
        Some(("intValue", number)) => number
            .count()
            .map_or(number.raw().into(), |count| count.to_string().into()),
        Some((_, inner)) => inner.raw().into(),
        None if typed.exists() => typed.raw().into(),
        None => "null".into(),
    }
}
