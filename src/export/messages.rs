//! A model call's content as GenAI messages: each has a `role` and `parts`, and a text part's `content` is a string.

use serde::Serialize;
use serde_json::value::RawValue;

use super::json;
use crate::format::Body;
use crate::json::Json;

#[derive(Serialize)]
struct Message {
    role: String,
    parts: Vec<Part>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Part {
    Text {
        r#type: &'static str,
        content: String,
    },
    /// A part of another type, as it was recorded.
    Other(Box<RawValue>),
}

/// A list of messages keeps its roles. Anything else becomes one message with this role.
pub fn to_gen_ai(role: &str, body: &Body) -> String {
    let recorded = body.to_json();
    let recorded = Json::parse(&recorded).unwrap_or_default();
    let items = recorded.items();
    if items.is_empty() || !items.iter().all(|item| item.get("role").is_string()) {
        return json::line(&[Message {
            role: role.to_owned(),
            parts: vec![Part::text(recorded)],
        }]);
    }
    let messages: Vec<Message> = items.into_iter().map(Message::new).collect();
    json::line(&messages)
}

impl Message {
    fn new(recorded: Json<'_>) -> Message {
        let mut fields = recorded.object();
        let role = fields.take("role").text().into_owned();
        let content = fields.take_first(&["parts", "content"]);
        let mut parts: Vec<Part> = content.items().into_iter().map(Part::new).collect();
        if content.exists() && !content.is_array() {
            parts.push(Part::text(content));
        }
        // What else a message has, such as calls in its producer's own shape, is kept as text.
        fields.retain(|key, value| value.exists() && key != "finish_reason");
        if !fields.fields().is_empty() {
            parts.push(Part::text(Json::checked(&fields.to_json())));
        }
        Message { role, parts }
    }
}

impl Part {
    fn new(recorded: Json<'_>) -> Part {
        let kind = recorded.get("type");
        let words = recorded.get("content").or(recorded.get("text"));
        if !kind.is_string() || kind.text().ends_with("text") {
            return Part::text(words.or(recorded));
        }
        RawValue::from_string(recorded.raw().to_owned())
            .map_or_else(|_| Part::text(recorded), Part::Other)
    }

    fn text(value: Json<'_>) -> Part {
        Part::Text {
            r#type: "text",
            content: value.text().into_owned(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_message_has_a_role_and_parts_whose_text_is_a_string() {
        let cases = [
            (
                r#"{"a":1}"#,
                r#"[{"role":"user","parts":[{"type":"text","content":"{\"a\":1}"}]}]"#,
            ),
            (
                r#"[{"role":"system","content":"Hi"}]"#,
                r#"[{"role":"system","parts":[{"type":"text","content":"Hi"}]}]"#,
            ),
            (
                r#"[{"role":"tool","content":[{"type":"input_text","text":"Hi"},{"type":"uri","uri":"x"}]}]"#,
                r#"[{"role":"tool","parts":[{"type":"text","content":"Hi"},{"type":"uri","uri":"x"}]}]"#,
            ),
        ];
        for (recorded, exported) in cases {
            assert_eq!(
                to_gen_ai("user", &Body::Json(recorded.to_owned())),
                exported
            );
        }
    }
}
