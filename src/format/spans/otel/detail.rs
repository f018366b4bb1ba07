//! What the detail pane shows of a span.

use super::payloads::{Payloads, Producer};
use super::shape::{Shape, SpanEvent};
use crate::format::{Body, Content, Role};
use crate::json::{Object, quote};
use crate::model::{Kind, Span};

pub fn describe(span: &Span, records: &[&str], producer: Producer) -> Content {
    let mut content = Content::default();
    for record in records
        .iter()
        .filter_map(|record| Object::parse(record).ok())
    {
        add_record(span, record, producer, &mut content);
    }
    content
}

fn add_record(span: &Span, mut record: Object<'_>, producer: Producer, content: &mut Content) {
    let shape = Shape::read(&record);
    let mut attributes = shape.attributes();
    let mut events = shape.events();
    let payloads = Payloads::take(span.kind, producer, &mut attributes, &mut events);

    match span.kind {
        Kind::Llm => {}
        Kind::Tool => content.value(Role::Input, "Arguments", payloads.input()),
        _ => content.value(Role::Input, "Input", payloads.input()),
    }
    add_errors_and_states(&shape, &mut events, content);
    match span.kind {
        Kind::Llm => {
            content.value(Role::Output, "Response", payloads.output());
            content.value(Role::Input, "Messages", payloads.input());
            content.value(
                Role::Other,
                "System prompt",
                attributes.take("gen_ai.system_instructions"),
            );
        }
        Kind::Tool => content.value(Role::Output, "Result", payloads.output()),
        _ => content.value(Role::Output, "Output", payloads.output()),
    }
    add_other_events(&events, content);

    let shows_name = shape.name != span.name.as_str();
    record.retain(|key, _| !shape.fields.contains(&key) || key == "name" && shows_name);
    content.rest(&attributes);
    content.rest(&record);
}

fn add_errors_and_states(shape: &Shape, events: &mut [SpanEvent<'_>], content: &mut Content) {
    for event in events {
        match event.name {
            "exception" => content.error_fields(&mut event.fields),
            "state" => content.state(event.fields.take("state"), event.fields.take("diff")),
            _ => {}
        }
    }
    if content.first(Role::Error).is_none() {
        content.text(
            Role::Error,
            "Error",
            shape.error.clone().unwrap_or_default(),
        );
    }
}

fn add_other_events(events: &[SpanEvent<'_>], content: &mut Content) {
    let is_used_up = |event: &SpanEvent<'_>| {
        matches!(event.name, "exception" | "state") && event.fields.fields().is_empty()
    };
    let listed: Vec<String> = events
        .iter()
        .filter(|event| !is_used_up(event))
        .map(|event| format!("{}:{}", quote(event.name), event.fields.to_json()))
        .collect();
    if !listed.is_empty() {
        content.add(
            Role::Other,
            "Events",
            Body::Json(format!("{{{}}}", listed.join(","))),
        );
    }
}
