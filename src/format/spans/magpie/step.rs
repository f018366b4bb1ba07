//! Turns one line into a step and its children: streamed text joined, requests paired with responses.
//!
//! Each child gets the position of its own events, which spares reading the whole line back for it.

use std::collections::VecDeque;
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::event::{StepEvent, events_in, join};
use super::{request, task_in};
use crate::format::preview::HEAD;
use crate::json::{Object, scan};
use crate::model::{Digest, Kind, Name, Position, Span, SpanId, Status, Time, Timing, Traits};
use crate::source::{Origin, Record, Refusal, Thoroughness};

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

pub fn is_step(fields: &Object<'_>) -> bool {
    let has_events = fields.has("events");
    let others = ["started_at", "prompt_preview", "tool_call_count"]
        .iter()
        .filter(|key| fields.has(key))
        .count();
    fields.has("step_name") && (has_events || others > 0) || has_events && others > 1
}

pub fn decode(record: &Record<'_>) -> Result<Step, Refusal> {
    let fields = record.object()?;
    if !is_step(&fields) {
        return Err(Refusal::Foreign);
    }
    let started_at = fields.get("started_at").time();
    let start = started_at.unwrap_or_default();
    let mut builder = StepBuilder {
        record,
        start,
        end: fields
            .get("duration_ms")
            .millis()
            .map(|length| start + length),
        last_event: start,
        spans: vec![step_span(&fields, start, record.position())],
        requests: VecDeque::new(),
    };
    builder.add_events(&events_in(fields.get("events")));
    let mut spans = builder.finish(&fields);
    if started_at.is_none() {
        for span in &mut spans {
            span.timing = Timing::Untimed;
        }
    }

    let prompt = fields.get("prompt_preview").prefix(8 * PROMPT_LIMIT);
    let name_hash = xxh3_64_with_seed(spans[0].name.as_str().as_bytes(), start.micros() as u64);
    let is_whole = prompt.chars().count() < PROMPT_LIMIT;
    Ok(Step {
        hash: xxh3_64_with_seed(prompt.as_bytes(), name_hash),
        origin: record.origin,
        task: task_in(&prompt).map(|task| Task {
            text: task.text.into(),
            is_cut: task.ends_prompt && !is_whole,
        }),
        spans,
    })
}

fn step_span(fields: &Object<'_>, start: Time, position: Position) -> Span {
    let mut step = Span::new(
        SpanId::default(),
        Kind::Step,
        fields.get("step_name").name().or("agent"),
        start,
    );
    let response = fields.get("response_preview");
    step.traits = Traits::MODEL_CALL;
    step.records.push(position);
    step.input = fields.get("prompt_preview").digest();
    step.set_preview(&response.prefix(HEAD));
    step.set_result(response);
    step
}

struct StepBuilder<'r, 'a> {
    record: &'r Record<'a>,
    start: Time,
    /// If the step's length is recorded.
    end: Option<Time>,
    last_event: Time,
    /// The step itself, then its children.
    spans: Vec<Span>,
    /// The requests that wait for a response, oldest first.
    requests: VecDeque<usize>,
}

impl StepBuilder<'_, '_> {
    fn add_events(&mut self, events: &[StepEvent<'_>]) {
        let mut joined = String::new();
        let is_streamed = |event: &StepEvent<'_>| matches!(event.kind, "text" | "thinking");
        for events in events.chunk_by(|a, b| a.kind == b.kind && is_streamed(a)) {
            let first = &events[0];
            let at = self.time_of(first).unwrap_or(self.last_event);
            let position = self.position(events);
            self.last_event = self.time_of(&events[events.len() - 1]).unwrap_or(at);
            match first.kind {
                "tool_request" => self.add_request(first, at, position),
                "tool_response" => self.add_response(first, at, position),
                "text" => self.add_stream(Kind::Text, events, &mut joined, at, position),
                "thinking" => self.add_stream(Kind::Thinking, events, &mut joined, at, position),
                _ => self.add_other(first, at, position),
            }
        }
    }

    fn time_of(&self, event: &StepEvent<'_>) -> Option<Time> {
        event.elapsed().map(|elapsed| self.start + elapsed)
    }

    fn reads_content(&self) -> bool {
        self.record.origin.thoroughness == Thoroughness::Everything
    }

    fn add_request(&mut self, event: &StepEvent<'_>, at: Time, position: Position) {
        self.requests.push_back(self.spans.len());
        let reads_content = self.reads_content();
        let span = self.push(Kind::Tool, Name::default(), at, position);
        if reads_content {
            request::label(span, &event.content().prefix(HEAD), || {
                event.content().text()
            });
            span.input = event.content().digest();
        }
        span.open();
    }

    fn add_response(&mut self, event: &StepEvent<'_>, at: Time, position: Position) {
        let reads_content = self.reads_content();
        let span = if let Some(request) = self.requests.pop_front() {
            let span = &mut self.spans[request];
            span.set_times(span.start, at, Timing::Exact);
            span.records.push(position);
            span
        } else {
            let span = self.push(Kind::Event, Name::new("tool_response"), at, position);
            span.set_preview(&event.content().prefix(HEAD));
            span
        };
        span.status = Status::Ok;
        if reads_content {
            span.set_result(event.content());
        }
        if event.content().raw().starts_with("\"[ToolResponse")
            && let Some(reason) = request::failure(&event.content().prefix(HEAD))
        {
            span.fail(reason);
        }
    }

    /// `joined` is only a buffer, which the streams of one step share.
    fn add_stream(
        &mut self,
        kind: Kind,
        events: &[StepEvent<'_>],
        joined: &mut String,
        at: Time,
        position: Position,
    ) {
        let reads_content = self.reads_content();
        let end = self.last_event;
        // Words count in no total, unless they lie outside their step and so lengthen the run.
        let is_inside_step = self.start <= at && Some(at.max(end)) <= self.end;
        if !reads_content && is_inside_step {
            return;
        }
        let span = self.push(kind, Name::new(kind.name()), at, position);
        if reads_content {
            join(events, joined);
            span.set_preview(&scan::unescape(scan::unquote(joined), HEAD));
            span.set_output(Digest::new(scan::hash(joined)), joined.len());
        }
        span.traits.set(Traits::STREAMED, events.len() > 1);
        if end > at {
            span.set_times(at, end, Timing::Exact);
        }
    }

    fn add_other(&mut self, event: &StepEvent<'_>, at: Time, position: Position) {
        let kind = if event.kind == "error" {
            Kind::Error
        } else {
            Kind::Event
        };
        let text = event.content().prefix(HEAD);
        self.push(
            kind,
            event.fields.get("kind").name().or("event"),
            at,
            position,
        )
        .set_preview(&text);
        if kind == Kind::Error {
            let step = &mut self.spans[0];
            step.fail(&text);
            step.traits |= Traits::ECHO;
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
    fn position(&self, events: &[StepEvent<'_>]) -> Position {
        let last = events[events.len() - 1].fields.raw();
        let start = self.record.offset_of(events[0].fields.raw());
        let end = self.record.offset_of(last) + last.len();
        self.record.position_of(&self.record.text[start..end])
    }

    /// Gives the step its length, and the calls that it counted without recording them.
    fn finish(mut self, fields: &Object<'_>) -> Vec<Span> {
        let listed = self
            .spans
            .iter()
            .filter(|span| span.kind == Kind::Tool)
            .count() as u64;
        let step = &mut self.spans[0];
        match self.end {
            Some(end) => step.set_times(self.start, end, Timing::Exact),
            None => step.set_times(self.start, self.last_event, Timing::Estimated),
        }
        if let Some(counted) = fields
            .get("tool_call_count")
            .count()
            .filter(|&counted| counted > listed)
        {
            step.remark_mut().unlisted_tools = counted - listed;
        }
        self.spans.shrink_to_fit();
        self.spans
    }
}
