//! What the detail pane shows of a Magpie step and its events.

use super::event::{Line, join, parse_events, values};
use super::request;
use super::step::PROMPT_LIMIT;
use crate::format::{Body, Content, Role};
use crate::json::Json;
use crate::json::scan;
use crate::model::{Kind, Span, Status};
use crate::text;

const RESPONSE_LIMIT: usize = 500;

pub fn describe(span: &Span, records: &[&str]) -> Content {
    let mut content = Content::default();
    if span.kind == Kind::Step {
        records
            .iter()
            .for_each(|record| step(&mut content, span, record));
        return content;
    }
    let list = records.join(",");
    let events = parse_events(&list);
    if matches!(span.kind, Kind::Text | Kind::Thinking) {
        let mut joined = String::new();
        join(&events, &mut joined);
        event(
            &mut content,
            span.kind.name(),
            &scan::unescape(scan::unquote(&joined), usize::MAX),
        );
    } else {
        events
            .iter()
            .for_each(|each| event(&mut content, &each.kind.text(), &each.content.text()));
    }
    if span.kind == Kind::Tool && span.status == Status::Open {
        content.note("‹no response is recorded›");
    }
    if events.iter().any(|event| event.has_other_fields) {
        for mut fields in values(&list).map(Json::object) {
            fields.discard(&["kind", "content", "elapsed_ms"]);
            content.rest(&fields);
        }
    }
    content
}

/// Adds the section for an event of this kind.
pub fn event(content: &mut Content, kind: &str, text: &str) {
    match (kind, request::failure(text)) {
        ("tool_request", _) => content.add(Role::Input, "Arguments", request::arguments(text)),
        ("tool_response", Some(message)) => content.text(Role::Error, "Error", message),
        ("tool_response", None) => {
            content.add(Role::Output, "Result", Body::of_text(text.to_owned()))
        }
        ("error", _) => content.text(Role::Error, "Error", text),
        ("thinking", _) => content.text(Role::Output, "Thinking", text),
        ("text", _) => content.text(Role::Output, "Text", text),
        _ => content.text(Role::Output, "Content", text),
    }
}

fn step(content: &mut Content, span: &Span, record: &str) {
    let mut fields = Line::parse(record)
        .map(|line| line.fields)
        .unwrap_or_default();
    content.text(Role::Error, "Error", span.reason());
    let previews = [
        (Role::Input, "Prompt", "prompt_preview", PROMPT_LIMIT),
        (Role::Output, "Response", "response_preview", RESPONSE_LIMIT),
    ];
    for (role, title, key, limit) in previews {
        let text = fields.take(key).text();
        let is_cut = text.chars().count() == limit;
        content.text(role, title, text);
        if is_cut {
            content.note(format!("‹cut: Magpie keeps the first {limit} characters›"));
        }
    }
    if span.unlisted_tools() > 0 {
        let calls = text::counted(span.unlisted_tools(), "tool call");
        content.note(format!("‹Magpie counted {calls} that it did not record›"));
    }
    fields.discard(&["step_name", "started_at", "duration_ms", "tool_call_count"]);
    content.rest(&fields);
}
