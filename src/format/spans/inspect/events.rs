//! Makes spans of a sample's events.

use foldhash::HashMap;

use super::attachments::Attachments;
use crate::format::preview;
use crate::json::{Json, Object};
use crate::model::{Cost, Kind, Name, Span, SpanId, Status, Time, Timing, Tokens, Traits};
use crate::source::Record;

/// Events within events are read this deep.
const DEEPEST: usize = 32;
/// A model call shows this many of the messages that are new since the call before it.
const MOST_NEW_MESSAGES: usize = 50;

pub struct Node {
    pub span: Span,
    /// The place of an earlier node.
    pub parent: Option<usize>,
}

struct Builder<'a, 'r> {
    record: &'r Record<'r>,
    attachments: Attachments<'a>,
    /// The messages that model events refer to by number.
    messages: Vec<Json<'a>>,
    nodes: Vec<Node>,
    by_id: HashMap<&'a str, usize>,
    /// The spans of type `tool` whose event has not come.
    open_tools: Vec<usize>,
    last_time: Time,
}

pub fn read<'a>(sample: &Object<'a>, record: &Record<'a>) -> Vec<Node> {
    let transcript = sample.get("transcript");
    let mut builder = Builder {
        record,
        attachments: Attachments::default(),
        messages: sample.get("events_data").get("messages").items(),
        nodes: Vec::new(),
        by_id: HashMap::default(),
        open_tools: Vec::new(),
        last_time: Time::EPOCH,
    };
    builder
        .attachments
        .add(sample.get("attachments").or(transcript.get("content")));
    builder.add_all(sample.get("events").or(transcript.get("events")), None, 0);
    builder.nodes
}

impl<'a> Builder<'a, '_> {
    fn add_all(&mut self, events: Json<'a>, holder: Option<usize>, depth: usize) {
        // Older logs nest their steps by order.
        let mut steps: Vec<usize> = Vec::new();
        for text in events.items() {
            let event = text.object();
            let kind = event.get("event").quoted().unwrap_or_default();
            let time = event.get("timestamp").time();
            self.last_time = time.unwrap_or(self.last_time);
            if kind == "span_end" || kind == "step" && event.get("action").is("end") {
                let ended = if kind == "step" {
                    steps.pop()
                } else {
                    self.node_of(event.get("id"))
                };
                self.end(ended, time);
                continue;
            }
            let named_parent = self.node_of(event.get(if kind == "span_begin" {
                "parent_id"
            } else {
                "span_id"
            }));
            let parent = steps.last().copied().or(named_parent).or(holder);
            let span = self.span(kind, text, &event);
            let node = self.place(Node { span, parent }, kind, &event);
            if kind == "step" {
                steps.push(node);
            } else if depth < DEEPEST {
                self.add_all(event.get("events"), Some(node), depth + 1);
            }
        }
    }

    fn node_of(&self, id: Json<'_>) -> Option<usize> {
        self.by_id.get(id.quoted()?).copied()
    }

    fn end(&mut self, node: Option<usize>, time: Option<Time>) {
        let Some(span) = node
            .map(|node| &mut self.nodes[node].span)
            .filter(|span| span.status == Status::Open && span.kind != Kind::Tool)
        else {
            return;
        };
        span.status = Status::Ok;
        span.set_times(span.start, time.unwrap_or(span.start), span.timing);
    }

    /// A tool's event takes the place of the span that has opened for it, which holds its sub-agent.
    fn place(&mut self, node: Node, kind: &str, event: &Object<'a>) -> usize {
        let stands_for_it = |&open: &usize| {
            self.nodes[open].span.name == node.span.name
                && (self.nodes[open].parent == node.parent || Some(open) == node.parent)
        };
        if kind == "tool"
            && let Some(at) = self.open_tools.iter().rposition(stands_for_it)
        {
            let open = self.open_tools.remove(at);
            self.nodes[open].span = node.span;
            return open;
        }
        let place = self.nodes.len();
        self.nodes.push(node);
        if kind == "span_begin" {
            self.by_id
                .extend(event.get("id").quoted().map(|id| (id, place)));
            self.open_tools
                .extend(event.get("type").is("tool").then_some(place));
        }
        place
    }

    fn span(&self, kind: &str, text: Json<'a>, event: &Object<'a>) -> Span {
        let id = event.first(&["id", "uuid"]).str().map_or_else(
            || SpanId::new(format!("event-{}", self.nodes.len())),
            SpanId::new,
        );
        let mut span = Span::new(id, Kind::Event, Name::new(kind).or("event"), self.last_time);
        span.records.push(self.record.position_of(text.raw()));
        match (event.get("timestamp").time(), event.get("completed").time()) {
            (Some(start), Some(end)) => span.set_times(start, end, Timing::Exact),
            (Some(_), None) => {}
            (None, _) => span.timing = Timing::Untimed,
        }
        match kind {
            "span_begin" | "step" => section(&mut span, event),
            "model" => self.model_call(&mut span, event),
            "tool" => self.tool_call(&mut span, event),
            _ => self.notice(&mut span, kind, event),
        }
        if kind != "model" {
            self.attach(&mut span, text);
        }
        if event.get("pending").is_true() {
            span.open();
        }
        span
    }

    /// Gives a span the records of the attachments that a value refers to.
    fn attach(&self, span: &mut Span, value: Json<'_>) {
        for (hash, text) in self.attachments.used_by(value) {
            let start = self.record.offset_of(hash).saturating_sub(1);
            let end = self.record.offset_of(text.raw()) + text.raw().len();
            let position = self
                .record
                .position_of(self.record.text.get(start..end).unwrap_or_default());
            if !span.records.iter().any(|known| known == position) {
                span.records.push(position);
            }
        }
    }

    fn model_call(&self, span: &mut Span, event: &Object<'a>) {
        let output = event.get("output");
        let model = event.get("model").or(output.get("model")).name();
        let message = output
            .get("choices")
            .items()
            .first()
            .map(|choice| choice.get("message"))
            .unwrap_or_default();
        span.kind = Kind::Llm;
        span.name = Name::new(model.as_str().rsplit('/').next().unwrap_or_default()).or("model");
        span.usage_mut().model = model;
        span.set_reply(Json::checked(&self.attachments.resolve(said(message))));
        // An answer from the local cache was not paid for.
        if !event.get("cache").is("read") {
            let usage = output.get("usage").object();
            span.set_tokens(tokens(&usage));
            span.usage_mut().cost = usage
                .get("total_cost")
                .number()
                .and_then(Cost::from_dollars);
        }
        if let Some(error) = event.get("error").or(output.get("error")).str() {
            span.fail(&error);
        }
        self.attach(span, message);
        let is_pooled = event.get("input").is_blank();
        let input = if is_pooled {
            self.pooled(event.get("input_refs"))
        } else {
            event.get("input").items()
        };
        for &message in new_messages(&input) {
            if is_pooled {
                span.records.push(self.record.position_of(message.raw()));
            }
            self.attach(span, message);
        }
    }

    /// The last of the messages in some ranges of numbers.
    fn pooled(&self, ranges: Json<'_>) -> Vec<Json<'a>> {
        let messages_in = |range: Json<'_>| match range.items()[..] {
            [start, end] => self
                .messages
                .get(start.count()? as usize..end.count()? as usize),
            _ => None,
        };
        let mut last: Vec<Json<'a>> = ranges
            .items()
            .into_iter()
            .filter_map(messages_in)
            .flatten()
            .rev()
            .take(MOST_NEW_MESSAGES)
            .copied()
            .collect();
        last.reverse();
        last
    }

    fn tool_call(&self, span: &mut Span, event: &Object<'a>) {
        span.kind = Kind::Tool;
        span.name = event.get("function").name().or("tool");
        span.set_arguments(Json::checked(
            &self.attachments.resolve(event.get("arguments")),
        ));
        span.set_result(Json::checked(
            &self.attachments.resolve(event.get("result")),
        ));
        let error = event.get("error");
        if error.exists() || event.get("failed").is_true() {
            span.fail(&Json::checked(&self.attachments.resolve(error.get("message"))).text());
            span.traits -= Traits::HIDES_FAILURE;
        }
    }

    fn notice(&self, span: &mut Span, kind: &str, event: &Object<'a>) {
        let message = event.get("message");
        let subject = match kind {
            "sample_init" => event.get("sample").get("input"),
            "score" => event.get("score").get("value"),
            "error" => event.get("error").get("message"),
            "logger" => message.get("message"),
            _ => event.first(&["message", "name", "cmd", "data", "input"]),
        };
        let words = preview::prose(Json::checked(&self.attachments.resolve(subject)));
        span.set_preview(&words);
        match kind {
            "sample_init" => span.name = Name::new("prompt"),
            "error" => {
                span.kind = Kind::Error;
                span.fail(&words);
            }
            "sample_limit" => span.kind = Kind::Warning,
            "subtask" => span.kind = Kind::Step,
            "state" | "store" => span.kind = Kind::State,
            _ => {}
        }
        span.traits.set(
            Traits::BOOKKEEPING,
            matches!(kind, "state" | "store" | "sandbox"),
        );
    }
}

fn section(span: &mut Span, event: &Object<'_>) {
    let kind = event.get("type");
    span.kind = if kind.is("agent") {
        Kind::Agent
    } else {
        Kind::Step
    };
    span.name = event.get("name").name().or("span");
    // These only hold the rows that matter.
    span.traits.set(
        Traits::BOOKKEEPING,
        matches!(kind.quoted(), Some("init" | "solvers" | "scorers")),
    );
    span.open();
}

/// A message's words, without its reasoning.
fn said(message: Json<'_>) -> Json<'_> {
    let content = message.get("content");
    let text = content
        .items()
        .into_iter()
        .map(|part| part.get("text"))
        .find(|text| !text.is_blank());
    let words = text.or(Some(content).filter(|content| content.is_string() && !content.is_blank()));
    words.unwrap_or_default()
}

/// The messages after the last answer. Those before it are in the earlier calls.
pub fn new_messages<'m, 'a>(input: &'m [Json<'a>]) -> &'m [Json<'a>] {
    let last_answer = input
        .iter()
        .rposition(|message| message.get("role").is("assistant"));
    &input[last_answer
        .map_or(0, |at| at + 1)
        .max(input.len().saturating_sub(MOST_NEW_MESSAGES))..]
}

/// Only the total tells whether the input includes the cache.
fn tokens(usage: &Object<'_>) -> Tokens {
    let read = usage.get("input_tokens_cache_read").count();
    let written = usage.get("input_tokens_cache_write").count();
    let mut input = usage.get("input_tokens").count();
    let output = usage.get("output_tokens").count();
    if Tokens::new(input, output, None).total() != usage.get("total_tokens").count() {
        input = input.map(|input| {
            input
                .saturating_add(read.unwrap_or(0))
                .saturating_add(written.unwrap_or(0))
        });
    }
    Tokens::new(input, output, None).with_cache(read, written)
}
