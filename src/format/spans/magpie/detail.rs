//! What the detail pane shows of a Magpie step and its events.

use super::event::{StepEvent, events_in, join};
use super::request;
use super::step::PROMPT_LIMIT;
use crate::format::{Body, Content, Role};
use crate::json::{Index, Json, Object, scan};
use crate::model::{Kind, Span, Status};
use crate::text;

const RESPONSE_LIMIT: usize = 500;

pub fn describe(span: &Span, records: &[&str]) -> Content {
    let mut content = Content::default();
    if span.kind == Kind::Step {
        for record in records {
            add_step(&mut content, span, record);
        }
        return content;
    }

    // A span's records are events with commas between them.
    let text = format!("[{}]", records.join(","));
    let index = Index::default();
    let list = index
        .read(&text)
        .or_else(|| Json::parse(&text))
        .unwrap_or_default();
    let events = events_in(list);
    if matches!(span.kind, Kind::Text | Kind::Thinking) {
        let mut joined = String::new();
        join(&events, &mut joined);
        add_event(
            &mut content,
            span.kind.name(),
            &scan::unescape(scan::unquote(&joined), usize::MAX),
        );
    } else {
        for event in &events {
            add_event(&mut content, event.kind, &event.content().text());
        }
    }
    if span.kind == Kind::Tool && span.status == Status::Open {
        content.note("‹no response is recorded›");
    }
    for mut fields in list.each_item().map(Json::object) {
        if fields
            .fields()
            .iter()
            .any(|(key, _)| !StepEvent::KEYS.contains(key))
        {
            fields.discard(&StepEvent::KEYS);
            content.rest(&fields);
        }
    }
    content
}

/// Adds the section for an event of this kind.
pub fn add_event(content: &mut Content, kind: &str, text: &str) {
    match (kind, request::failure(text)) {
        ("tool_request", _) => content.add(Role::Input, "Arguments", request::arguments(text)),
        ("tool_response", Some(message)) => content.text(Role::Error, "Error", message),
        ("tool_response", None) => {
            content.add(Role::Output, "Result", Body::of_text(text.to_owned()));
        }
        ("error", _) => content.text(Role::Error, "Error", text),
        ("thinking", _) => content.text(Role::Output, "Thinking", text),
        ("text", _) => content.text(Role::Output, "Text", text),
        _ => content.text(Role::Output, "Content", text),
    }
}

fn add_step(content: &mut Content, span: &Span, record: &str) {
    let mut fields = Object::parse(record).unwrap_or_default();
    content.text(Role::Error, "Error", span.reason());
    add_preview(
        content,
        Role::Input,
        "Prompt",
        &fields.take("prompt_preview").text(),
        PROMPT_LIMIT,
    );
    add_preview(
        content,
        Role::Output,
        "Response",
        &fields.take("response_preview").text(),
        RESPONSE_LIMIT,
    );
    if span.unlisted_tools() > 0 {
        let calls = text::counted(span.unlisted_tools(), "tool call");
        content.note(format!("‹Magpie counted {calls} that it did not record›"));
    }
    fields.discard(&[
        "step_name",
        "started_at",
        "duration_ms",
        "tool_call_count",
        "events",
    ]);
    content.rest(&fields);
}

fn add_preview(content: &mut Content, role: Role, title: &'static str, text: &str, limit: usize) {
    content.text(role, title, text);
    if text.chars().count() == limit {
        content.note(format!("‹cut: Magpie keeps the first {limit} characters›"));
    }
}
