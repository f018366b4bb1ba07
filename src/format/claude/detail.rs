//! What the detail pane shows of a Claude Code span. A line can hold several spans' blocks, so each picks its own.

use crate::format::{Content, Role};
use crate::json::{Json, Object};
use crate::model::{Kind, Span};

pub fn describe(span: &Span, records: &[&str]) -> Content {
    let mut content = Content::default();
    let (mut rest, mut texts) = (Object::default(), Vec::new());
    for mut line in records
        .iter()
        .filter_map(|record| Object::parse(record).ok())
    {
        let mut message = line.take("message").object();
        let body = message.take("content").or(line.take("content"));
        let is_own = |block: &Object<'_>, key: &str| {
            span.id
                .as_str()
                .split('#')
                .next()
                .is_some_and(|id| block.get(key).is(id))
        };
        for block in body.items().into_iter().map(Json::object) {
            match span.kind {
                Kind::Tool if is_own(&block, "id") => {
                    content.value(Role::Input, "Arguments", block.get("input"))
                }
                Kind::Tool if is_own(&block, "tool_use_id") && span.failed() => {
                    content.value(Role::Error, "Error", block.get("content"))
                }
                Kind::Tool if is_own(&block, "tool_use_id") => {
                    content.value(Role::Output, "Result", block.get("content"))
                }
                Kind::Thinking => content.value(Role::Output, "Thinking", block.get("thinking")),
                Kind::Llm => texts.extend(block.get("text").str()),
                _ => {}
            }
        }
        match span.kind {
            Kind::Turn | Kind::Agent if !message.has("model") => {
                content.value(Role::Input, "Prompt", body)
            }
            Kind::Error => content.value(Role::Error, "Error", body),
            Kind::Event | Kind::Text | Kind::Warning => content.value(Role::Output, "Text", body),
            _ => {}
        }
        // The last line has the final usage.
        let mut fields = if span.kind == Kind::Llm {
            message
        } else {
            Object::default()
        };
        fields.fill_from(&line);
        fields.fill_from(&rest);
        rest = fields;
    }
    content.text(Role::Output, "Response", texts.join("\n"));
    rest.discard(&["type", "role", "timestamp"]);
    content.rest(&rest);
    content
}
