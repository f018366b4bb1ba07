//! What the detail pane shows of a span of the kernel's.

use crate::format::{Content, Role};
use crate::json::{Json, Object};
use crate::model::{Kind, Span};

pub fn describe(span: &Span, records: &[&str]) -> Content {
    let mut content = Content::default();
    let mut has_sidecar = false;
    for mut line in records
        .iter()
        .filter_map(|record| Object::parse(record).ok())
    {
        has_sidecar |= line.has("record_type");
        let mut data = line.take_first(&["data", "payload"]).object();
        let result = data.take("result");
        let result = result.get("value").or(result);
        if span.kind == Kind::Llm {
            add_model_call(&mut content, data.take("arguments"), result);
        } else {
            content.call(data.take("arguments"), result);
            content.value(Role::Input, "Program", data.take("source"));
        }
        line.discard(&[
            "type",
            "record_type",
            "timestamp",
            "sequence",
            "correlation",
            "schema_version",
        ]);
        content.rest(&data);
        content.rest(&line);
    }
    if span.kind == Kind::Llm {
        // The answer goes before the long request.
        content
            .sections
            .sort_by_key(|section| section.role != Role::Output);
    }
    if span.failed() {
        content.text(Role::Error, "Error", span.reason());
    }
    if !has_sidecar && span.is_call() {
        content.note(
            "‹the kernel keeps content only in an .inspection.jsonl sidecar, and there is none›",
        );
    }
    content
}

fn add_model_call(content: &mut Content, request: Json<'_>, reply: Json<'_>) {
    let mut request = request.object();
    let mut reply = reply.object();
    content.value(Role::Input, "Messages", request.take("messages"));
    content.value(Role::Other, "System prompt", request.take("system"));
    content.value(Role::Output, "Response", reply.take("content"));
    content.value(Role::Output, "Tool calls", reply.take("tool_calls"));
    content.rest(&request);
    content.rest(&reply);
}
