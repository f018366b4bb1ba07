//! What the detail pane shows of an event.

use super::event::from_python;
use crate::format::{Content, Role};
use crate::json::{Json, Object};
use crate::model::{Kind, Span};

pub fn describe(span: &Span, records: &[&str]) -> Content {
    let mut content = Content::default();
    for mut envelope in records
        .iter()
        .filter_map(|record| Object::parse(record).ok())
    {
        let mut payload = envelope.get("payload").object();
        add_payload(&mut content, span, &mut payload);
        envelope.retain(|key, value| !(key == "payload" && value.is_object()));
        envelope.discard(&["event_id", "ts", "name"]);
        content.rest(&payload);
        content.rest(&envelope);
    }
    content
}

fn add_payload(content: &mut Content, span: &Span, payload: &mut Object<'_>) {
    match span.kind {
        Kind::Llm => {
            content.error(payload.take("error"));
            content.value(Role::Output, "Response", payload.take("response"));
            content.value(Role::Input, "Prompt", payload.take("prompt"));
            if payload.get("usage").raw().contains("__REDACTED__") {
                content.note("‹token counts are redacted: run the agent with AGENTDBG_REDACT=0 to record them›");
            }
        }
        Kind::Tool => {
            let arguments = payload.take("args");
            let json = from_python(arguments);
            content.call(
                json.as_deref().map_or(arguments, Json::checked),
                payload.take("result"),
            );
            content.error(payload.take("error"));
            payload.discard(&["tool_name", "status"]);
        }
        Kind::State => content.state(payload.take("state"), payload.take("diff")),
        Kind::Error => content.error_fields(payload),
        _ => {}
    }
}
