//! Finds a span's input and output, which each convention keeps in a place of its own.

use std::collections::BTreeMap;

use super::shape::SpanEvent;
use crate::json::{Json, Object, literal, quote};
use crate::model::Kind;

/// Each is valid JSON.
pub struct Payloads {
    input: Option<String>,
    output: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Producer {
    /// It writes a model's answer in the event that all others use for history.
    Maida,
    Other,
}

/// Where the attributes may have one of the two.
struct Side {
    /// Keys that go on with the number of a message.
    prefixes: [&'static str; 2],
    keys: &'static [&'static str],
    /// The key on the event that holds a request's details.
    details_key: &'static str,
}

const INPUT: Side = Side {
    prefixes: ["llm.input_messages.", "gen_ai.prompt."],
    keys: &[
        "traceview.input",
        "gen_ai.input.messages",
        "gen_ai.tool.call.arguments",
        "input.value",
        "traceloop.entity.input",
        "gcp.vertex.agent.tool_call_args",
        "gcp.vertex.agent.llm_request",
        "ai.toolCall.args",
        "ai.prompt.messages",
        "ai.prompt",
    ],
    details_key: "gen_ai.input.messages",
};

const OUTPUT: Side = Side {
    prefixes: ["llm.output_messages.", "gen_ai.completion."],
    keys: &[
        "traceview.output",
        "gen_ai.output.messages",
        "gen_ai.tool.call.result",
        "output.value",
        "traceloop.entity.output",
        "gcp.vertex.agent.tool_response",
        "gcp.vertex.agent.llm_response",
        "final_result",
        "ai.toolCall.result",
        "ai.response.text",
        "ai.response.object",
        "ai.response.toolCalls",
    ],
    details_key: "gen_ai.output.messages",
};

impl Payloads {
    /// Takes them out of the attributes and events.
    pub fn take(
        kind: Kind,
        producer: Producer,
        attributes: &mut Object<'_>,
        events: &mut Vec<SpanEvent<'_>>,
    ) -> Payloads {
        let input = INPUT
            .take(attributes, events)
            .or_else(|| input_in_events(kind, producer, events));
        let output = OUTPUT
            .take(attributes, events)
            .or_else(|| output_in_events(producer, events));
        Payloads { input, output }
    }

    pub fn input(&self) -> Json<'_> {
        self.input
            .as_deref()
            .and_then(Json::parse)
            .unwrap_or_default()
    }

    pub fn output(&self) -> Json<'_> {
        self.output
            .as_deref()
            .and_then(Json::parse)
            .unwrap_or_default()
    }
}

impl Side {
    fn take(&self, attributes: &mut Object<'_>, events: &mut [SpanEvent<'_>]) -> Option<String> {
        if let Some(messages) = self
            .prefixes
            .iter()
            .find_map(|prefix| take_flattened(attributes, prefix))
        {
            return Some(messages);
        }
        let value = match self.keys.iter().find(|key| !attributes.get(key).is_blank()) {
            Some(key) => attributes.take(key),
            None => attributes.take_first(self.keys),
        };
        unwrapped(value).or_else(|| {
            let details = events
                .iter_mut()
                .find(|event| event.name == "gen_ai.client.inference.operation.details")?;
            unwrapped(details.fields.take(self.details_key))
        })
    }
}

fn input_in_events(
    kind: Kind,
    producer: Producer,
    events: &mut Vec<SpanEvent<'_>>,
) -> Option<String> {
    let input = if producer == Producer::Maida {
        take_event(events, "gen_ai.user.message", &["content"])
    } else if kind == Kind::Tool {
        take_event(events, "gen_ai.tool.message", &["content"])
    } else {
        take_message_events(events)
    };
    input.or_else(|| take_event(events, "maida.tool.args", &["args"]))
}

fn output_in_events(producer: Producer, events: &mut Vec<SpanEvent<'_>>) -> Option<String> {
    let output = match producer {
        Producer::Maida => take_event(events, "gen_ai.assistant.message", &["content"]),
        Producer::Other => take_event(
            events,
            "gen_ai.choice",
            &["message", "content", "message.content"],
        ),
    };
    output.or_else(|| take_event(events, "maida.tool.result", &["result"]))
}

fn take_event(events: &mut Vec<SpanEvent<'_>>, name: &str, keys: &[&str]) -> Option<String> {
    let place = events
        .iter()
        .position(|event| event.name == name && event.fields.first(keys).exists())?;
    unwrapped(events.remove(place).fields.first(keys))
}

/// Gathers the `gen_ai.<role>.message` events into a list of messages.
fn take_message_events(events: &mut Vec<SpanEvent<'_>>) -> Option<String> {
    let mut messages = Vec::new();
    for event in std::mem::take(events) {
        let role = event
            .name
            .strip_prefix("gen_ai.")
            .and_then(|rest| rest.strip_suffix(".message"));
        match role.zip(unwrapped(event.fields.get("content"))) {
            Some((role, content)) => {
                messages.push(format!(r#"{{"role":{},"content":{content}}}"#, quote(role)));
            }
            None => events.push(event),
        }
    }
    (!messages.is_empty()).then(|| list(&messages))
}

/// A value as JSON. A string may hold JSON or a Python literal.
fn unwrapped(value: Json<'_>) -> Option<String> {
    if !value.exists() {
        return None;
    }
    let text = value.str().unwrap_or_default();
    let inner = Json::parse(&text)
        .map(|json| json.raw().to_owned())
        .or_else(|| literal::to_json(&text, false));
    Some(inner.unwrap_or_else(|| value.raw().to_owned()))
}

/// A message's fields, and those of each of its numbered parts, as `"key":value`.
#[derive(Default)]
struct FlatMessage {
    fields: Vec<String>,
    parts: BTreeMap<u64, Vec<String>>,
}

/// Gathers `prefix.N.field` attributes into a list of messages, in the order of their numbers.
fn take_flattened(attributes: &mut Object<'_>, prefix: &str) -> Option<String> {
    let mut messages: BTreeMap<u64, FlatMessage> = BTreeMap::new();
    for &(key, value) in attributes.fields() {
        if let Some((number, field)) = numbered(key, prefix) {
            messages.entry(number).or_default().add(field, value);
        }
    }
    if messages.is_empty() {
        return None;
    }
    attributes.retain(|key, _| numbered(key, prefix).is_none());
    let messages: Vec<String> = messages.into_values().map(FlatMessage::into_json).collect();
    Some(list(&messages))
}

impl FlatMessage {
    fn add(&mut self, field: &str, value: Json<'_>) {
        let field = field.trim_start_matches("message.");
        if let Some((number, key)) = numbered(field, "contents.") {
            let key = key.trim_start_matches("message_content.");
            self.parts
                .entry(number)
                .or_default()
                .push(format!("{}:{}", quote(key), value.raw()));
        } else {
            let key = field
                .replace("tool_call.function.", "")
                .replace("tool_call.", "");
            self.fields.push(format!("{}:{}", quote(&key), value.raw()));
        }
    }

    fn into_json(mut self) -> String {
        if !self.parts.is_empty() {
            let parts: Vec<String> = self.parts.values().map(|fields| object(fields)).collect();
            self.fields.push(format!(r#""parts":{}"#, list(&parts)));
        }
        object(&self.fields)
    }
}

/// The number and the rest of a key of the form `<prefix>N.rest`.
fn numbered<'k>(key: &'k str, prefix: &str) -> Option<(u64, &'k str)> {
    let (number, rest) = key.strip_prefix(prefix)?.split_once('.')?;
    Some((number.parse().ok()?, rest))
}

fn list(items: &[String]) -> String {
    format!("[{}]", items.join(","))
}

fn object(fields: &[String]) -> String {
    format!("{{{}}}", fields.join(","))
}
