//! The spellings of Jaeger and Zipkin. Both count in microseconds.

use std::borrow::Cow;

use super::shape::{Shape, StoredEvent, id, plain};
use crate::json::{Json, Object, quote};
use crate::model::{Duration, SpanId, Time};

/// The traces in a download from Jaeger, or the one that a record is.
pub fn jaeger_traces<'a>(record: &Object<'a>) -> Vec<Object<'a>> {
    let is_trace = |trace: &Object<'_>| trace.has_all(&["traceID", "spans"]);
    if is_trace(record) {
        return vec![record.clone()];
    }
    record
        .get("data")
        .items()
        .into_iter()
        .map(Json::object)
        .take_while(is_trace)
        .collect()
}

pub fn jaeger<'a>(span: &Object<'a>) -> Shape<'a> {
    let references = span.get("references").items();
    let parent = references
        .iter()
        .find(|reference| reference.get("refType").is("CHILD_OF"))
        .or(references.first());
    let event = |log: Json<'a>| {
        let mut attributes = plain(log.get("fields"), 0);
        let name = attributes.extract_if(.., |(key, _)| *key == "event").next();
        let name = name.map_or("log".to_owned(), |(_, name)| {
            Json::checked(&name).text().into_owned()
        });
        StoredEvent {
            name: name.into(),
            attributes,
        }
    };
    let mut shape = Shape {
        trace: padded(span.get("traceID"), 32),
        id: SpanId::new(padded(span.get("spanID"), 16)),
        parent: parent.map(|parent| SpanId::new(padded(parent.get("spanID"), 16))),
        name: span.get("operationName").prefix(400),
        attributes: plain(span.get("tags"), 0),
        events: span.get("logs").items().into_iter().map(event).collect(),
        fields: &[
            "traceID",
            "spanID",
            "references",
            "startTime",
            "duration",
            "tags",
            "logs",
            "operationName",
        ],
        ..timed(span.get("startTime"), span.get("duration"))
    };
    let tags = shape.attributes();
    let has_failed = tags.get("error").is_true() || tags.get("otel.status_code").is("ERROR");
    let error = has_failed.then(|| tags.get("otel.status_description").text().into_owned());
    drop(tags);
    shape.error = error;
    shape
}

pub fn is_from_zipkin(span: &Object<'_>) -> bool {
    span.has_all(&["traceId", "id"])
        && (span.has("localEndpoint")
            || span.has_all(&["timestamp", "duration"])
            || span.get("tags").is_object())
}

pub fn zipkin<'a>(span: &Object<'a>) -> Shape<'a> {
    let tags = span.get("tags");
    let mut shape = Shape {
        trace: id(span.get("traceId")),
        id: SpanId::new(id(span.get("id"))),
        parent: span
            .get("parentId")
            .exists()
            .then(|| SpanId::new(id(span.get("parentId")))),
        name: span.get("name").prefix(400),
        error: tags
            .object()
            .has("error")
            .then(|| tags.get("error").text().into_owned()),
        attributes: plain(tags, 0),
        events: span
            .get("annotations")
            .items()
            .into_iter()
            .map(annotation)
            .collect(),
        fields: &[
            "traceId",
            "id",
            "parentId",
            "name",
            "timestamp",
            "duration",
            "tags",
            "annotations",
        ],
        ..timed(span.get("timestamp"), span.get("duration"))
    };
    if span.get("shared").is_true() {
        // The server's half of a request has the id of the client's.
        let own_id = shape.id.numbered("server");
        shape.parent = Some(std::mem::replace(&mut shape.id, own_id));
    }
    shape
}

/// Its value is an event's name with the attributes, as JSON in a string that may be cut off.
fn annotation(annotation: Json<'_>) -> StoredEvent<'_> {
    let text = annotation.get("value").text();
    let Some((name, fields)) = Json::embedded(&text).and_then(|event| event.entries().next())
    else {
        return StoredEvent {
            name: "annotation".into(),
            attributes: vec![("value", quote(&text).into())],
        };
    };
    // Keys have to outlive the decoded text, and the few that there are can be interned.
    let owned = |(key, value): (&str, Json<'_>)| {
        (
            crate::model::Name::new(key).as_str(),
            Cow::Owned(value.raw().to_owned()),
        )
    };
    StoredEvent {
        name: name.to_owned().into(),
        attributes: fields.entries().map(owned).collect(),
    }
}

fn timed<'a>(start: Json<'_>, length: Json<'_>) -> Shape<'a> {
    let micros = |value: Json<'_>| i64::try_from(value.count()?).ok();
    let start = micros(start).map(Time::from_micros);
    Shape {
        start,
        end: start
            .zip(micros(length))
            .map(|(start, length)| start + Duration::from_micros(length)),
        ..Shape::default()
    }
}

/// An id may have lost its leading zeros.
fn padded(value: Json<'_>, digits: usize) -> String {
    format!("{:0>digits$}", id(value))
}
