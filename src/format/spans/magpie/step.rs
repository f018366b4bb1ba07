//! Turns one line into a step and its children: streamed text joined, requests paired with responses.
//!
//! Each child gets the position of its own events, which spares reading the whole line back for it.

use std::collections::VecDeque;
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::event::{Event, Line, join};
use super::{request, task_in};
use crate::format::preview::HEAD;
use crate::json::Object;
use crate::json::scan;
use crate::model::{Digest, Kind, Name, Position, Span, SpanId, Status, Time, Timing, Traits};
use crate::source::{Origin, Record, Refusal};

pub const PROMPT_LIMIT: usize = 200;

pub struct Step {
    /// Derived from the record's content, so that it is the same in every copy.
    pub hash: u64,
    pub origin: Origin,
    pub task: Option<Task>,
    /// The step itself, then its children. Their ids are given when they are placed in a run.
    pub spans: Vec<Span>,
}

#[derive(Clone, Debug)]
pub struct Task {
    pub text: Arc<str>,
    /// The preview ended inside it.
    pub is_cut: bool,
}

pub fn is_step(fields: &Object<'_>, has_events: bool) -> bool {
    let others = ["started_at", "prompt_preview", "tool_call_count"]
        .iter()
        .filter(|key| fields.has(key))
        .count();
    fields.has("step_name") && (has_events || others > 0) || has_events && others > 1
}

pub fn decode(record: &Record<'_>) -> Result<Step, Refusal> {
    let Line { fields, events } = Line::parse(record.text)?;
    if !is_step(&fields, events.is_some()) {
        return Err(Refusal::Foreign);
    }
    let (started_at, duration) = (
        fields.get("started_at").time(),
        fields.get("duration_ms").millis(),
    );
    let start = started_at.unwrap_or_default();
    let mut step = Span::new(
        SpanId::default(),
        Kind::Step,
        fields.get("step_name").name().or("agent"),
        start,
    );
    let (prompt, response) = (fields.get("prompt_preview"), fields.get("response_preview"));
    step.traits = Traits::MODEL_CALL;
    step.records.push(record.position());
    step.input = prompt.digest();
    step.set_preview(&response.prefix(HEAD));
    step.set_result(response);

    let prompt = prompt.prefix(8 * PROMPT_LIMIT);
    let hash = xxh3_64_with_seed(step.name.as_str().as_bytes(), start.micros() as u64);
    let hash = xxh3_64_with_seed(prompt.as_bytes(), hash);
    let mut children = Children {
        record,
        start,
        last: start,
        spans: vec![step],
        requests: VecDeque::new(),
    };
    children.read(&events.unwrap_or_default());
    let Children {
        mut spans, last, ..
    } = children;

    let timing = if duration.is_some() {
        Timing::Exact
    } else {
        Timing::Estimated
    };
    spans[0].set_times(
        start,
        duration.map_or(last, |duration| start + duration),
        timing,
    );
    let listed = spans.iter().filter(|span| span.kind == Kind::Tool).count() as u64;
    if let Some(counted) = fields
        .get("tool_call_count")
        .count()
        .filter(|&counted| counted > listed)
    {
        spans[0].remark_mut().unlisted_tools = counted - listed;
    }
    if started_at.is_none() {
        spans
            .iter_mut()
            .for_each(|span| span.timing = Timing::Untimed);
    }
    spans.shrink_to_fit();
    let is_whole = prompt.chars().count() < PROMPT_LIMIT;
    let task = task_in(&prompt).map(|(text, at_end)| Task {
        text: text.into(),
        is_cut: at_end && !is_whole,
    });
    Ok(Step {
        hash,
        origin: record.origin,
        task,
        spans,
    })
}

struct Children<'r, 'a> {
    record: &'r Record<'a>,
    start: Time,
    /// The time of the last event.
    last: Time,
    spans: Vec<Span>,
    /// The requests that wait for a response, oldest first.
    requests: VecDeque<usize>,
}

impl Children<'_, '_> {
    fn read(&mut self, events: &[Event<'_>]) {
        let mut joined = String::new();
        let is_streamed = |event: &Event<'_>| event.kind.is("text") || event.kind.is("thinking");
        for events in events.chunk_by(|a, b| a.kind == b.kind && is_streamed(a)) {
            let event = &events[0];
            let at = event
                .elapsed
                .millis()
                .map_or(self.last, |elapsed| self.start + elapsed);
            let last = events[events.len() - 1]
                .elapsed
                .millis()
                .map_or(at, |elapsed| self.start + elapsed);
            let position = self.position(events);
            self.last = last;
            match event.kind.quoted().unwrap_or_default() {
                "tool_response" => self.response(event, at, position),
                "tool_request" => {
                    self.requests.push_back(self.spans.len());
                    let span = self.push(Kind::Tool, Name::default(), at, position);
                    request::label(span, &event.content.prefix(HEAD), || event.content.text());
                    span.input = event.content.digest();
                    span.open();
                }
                name @ ("text" | "thinking") => {
                    join(events, &mut joined);
                    let span = self.push(
                        if name == "text" {
                            Kind::Text
                        } else {
                            Kind::Thinking
                        },
                        Name::new(name),
                        at,
                        position,
                    );
                    span.set_preview(&scan::unescape(scan::unquote(&joined), HEAD));
                    span.set_output(Digest::new(scan::hash(&joined)), joined.len());
                    span.traits.set(Traits::STREAMED, events.len() > 1);
                    if last > at {
                        span.set_times(at, last, Timing::Exact);
                    }
                }
                other => {
                    let kind = if other == "error" {
                        Kind::Error
                    } else {
                        Kind::Event
                    };
                    let text = event.content.prefix(HEAD);
                    self.push(kind, event.kind.name().or("event"), at, position)
                        .set_preview(&text);
                    if kind == Kind::Error {
                        self.spans[0].fail(&text);
                        self.spans[0].traits |= Traits::ECHO;
                    }
                }
            }
        }
    }

    fn response(&mut self, event: &Event<'_>, at: Time, position: Position) {
        let span = match self.requests.pop_front() {
            Some(request) => {
                let span = &mut self.spans[request];
                span.set_times(span.start, at, Timing::Exact);
                span.records.push(position);
                span
            }
            None => {
                let span = self.push(Kind::Event, Name::new("tool_response"), at, position);
                span.set_preview(&event.content.prefix(HEAD));
                span
            }
        };
        span.status = Status::Ok;
        span.set_result(event.content);
        if event.content.raw().starts_with("\"[ToolResponse") {
            request::failure(&event.content.prefix(HEAD)).inspect(|reason| span.fail(reason));
        }
    }

    fn push(&mut self, kind: Kind, name: Name, at: Time, position: Position) -> &mut Span {
        let span = self
            .spans
            .push_mut(Span::new(SpanId::default(), kind, name, at));
        span.records.push(position);
        span
    }

    /// From the opening brace of the first event to the closing brace of the last.
    fn position(&self, events: &[Event<'_>]) -> Position {
        let (text, last) = (self.record.text, events[events.len() - 1].last_value);
        let (first, end) = (
            self.record.offset_of(events[0].first_key),
            self.record.offset_of(last) + last.len(),
        );
        let part = || text.get(text.get(..first)?.rfind('{')?..=end + text.get(end..)?.find('}')?);
        self.record.position_of(part().unwrap_or(text))
    }
}
