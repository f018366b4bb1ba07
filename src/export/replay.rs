//! A run as a list of events in time order: a span's start, and its end if it has one.

use crate::format::{Body, Content};
use crate::model::{Kind, Run, SpanIndex, Status, Time, Timing};
use crate::text;

#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub time: Time,
    pub span: SpanIndex,
    pub is_end: bool,
}

/// The events of a span, as far as they are known.
pub fn events(run: &Run, index: SpanIndex) -> impl Iterator<Item = Event> {
    let span = &run[index];
    let has_end = span.status != Status::Open
        && matches!(
            span.kind,
            Kind::Tool | Kind::Llm | Kind::Step | Kind::Turn | Kind::Agent
        );
    let end = if span.timing == Timing::Untimed {
        span.start
    } else {
        span.end
    };
    [Some((span.start, false)), has_end.then_some((end, true))]
        .into_iter()
        .flatten()
        .filter(|_| !span.is_inherited())
        .map(move |(time, is_end)| Event {
            time,
            span: index,
            is_end,
        })
}

impl Event {
    /// At one instant, a span starts before what is under it and ends after that.
    pub fn order(&self, run: &Run) -> (Time, usize, bool, std::cmp::Reverse<usize>) {
        let row = if self.is_end {
            run.tree.end(self.span)
        } else {
            run.tree.row(self.span)
        };
        (
            self.time,
            row,
            !self.is_end,
            std::cmp::Reverse(run.tree.depth(self.span)),
        )
    }

    /// `tool_request`, `llm_response`, `step_start`, `text`.
    pub fn name(&self, run: &Run) -> String {
        let span = &run[self.span];
        let suffix = match (span.kind, self.is_end) {
            (Kind::Tool | Kind::Llm, false) => "_request",
            (Kind::Tool | Kind::Llm, true) => {
                if span.failed() {
                    "_error"
                } else {
                    "_response"
                }
            }
            (Kind::Step | Kind::Turn | Kind::Agent, is_end) => {
                if is_end {
                    "_end"
                } else {
                    "_start"
                }
            }
            _ => "",
        };
        format!("{}{suffix}", span.kind.name())
    }

    /// What happened, on one line of at most `limit` characters.
    pub fn text(&self, run: &Run, content: &Content, limit: usize) -> String {
        let span = &run[self.span];
        let flat = |body: Option<&Body>| match body {
            Some(json @ Body::Json(_)) if span.kind == Kind::Tool => json.to_json(),
            Some(Body::Text(text)) => text.clone(),
            Some(_) if self.is_end || span.kind != Kind::Llm => span.preview.to_string(),
            _ => String::new(),
        };
        let text = match (span.kind, self.is_end) {
            (Kind::Tool | Kind::Llm, false) => format!("{} {}", span.name, flat(content.input())),
            (Kind::Tool | Kind::Llm, true) | (Kind::Text | Kind::Thinking, _) => {
                flat(content.output())
            }
            (_, true) => format!(
                "{} {} {} {}",
                span.name,
                span.status_name(),
                span.length_label(),
                span.reason()
            ),
            (Kind::Step, _) if span.is_model_call() => span.name.to_string(),
            (kind, _) if span.name.as_str() == kind.name() => span.preview.to_string(),
            _ => span.label(),
        };
        text::line(&text, limit)
    }
}
