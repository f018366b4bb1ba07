//! What the detail pane shows of a Codex span.

use super::line::Output;
use crate::format::{Content, Role};
use crate::json::Object;
use crate::model::{Kind, Span};

pub fn describe(span: &Span, records: &[&str]) -> Content {
    let mut content = Content::default();
    for mut payload in records
        .iter()
        .filter_map(|record| Object::parse(record).ok())
        .map(|line| line.get("payload").object())
    {
        let (role, title) = match span.kind {
            Kind::Turn => (Role::Input, "Prompt"),
            Kind::Thinking => (Role::Output, "Thinking"),
            Kind::Error => (Role::Error, "Error"),
            _ => (Role::Output, "Response"),
        };
        let mut item = payload.take("item").object();
        let words = payload
            .take_first(&["message", "content", "summary"])
            .or(item.take("content"));
        if !words.is_blank() {
            content.value(role, title, words);
        }
        content.value(
            Role::Input,
            "Arguments",
            payload.take_first(&["arguments", "input", "action"]),
        );
        if payload.has("output") {
            let output = Output::read(payload.take("output"));
            content.text(
                if span.failed() {
                    Role::Error
                } else {
                    Role::Output
                },
                "Output",
                output.body,
            );
            content.text(Role::Other, "Status", output.header);
        }
        if payload.take("encrypted_content").exists() {
            content.note("‹its reasoning is encrypted›");
        }
        if payload.take("replacement_history").exists() {
            content.note("‹the compacted history repeats earlier items, and is in the raw record›");
        }
        payload.discard(&["type", "role", "name"]);
        content.rest(&item);
        content.rest(&payload);
    }
    content
}
