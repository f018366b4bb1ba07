//! A run as a list of events in time order: a span's start, and its end if it has one.

use std::cmp::Reverse;

use serde::Serialize;

use super::json::Millis;
use crate::format::{Body, Content};
use crate::model::{Duration, Kind, Run, Span, SpanIndex, Status, Time, Timing};
use crate::text;

#[derive(Clone, Copy, Debug)]
pub struct ReplayEvent<'a> {
    pub run: &'a Run,
    pub index: SpanIndex,
    pub boundary: Boundary,
    pub time: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Boundary {
    Start,
    End,
}

#[derive(Serialize)]
pub struct ReplayJson<'a> {
    run: &'a str,
    id: &'a str,
    event: String,
    name: &'static str,
    elapsed_ms: Option<Millis>,
    estimated: bool,
    text: String,
}

impl<'a> ReplayEvent<'a> {
    /// The events of a span, as far as they are known.
    pub fn of_span(run: &'a Run, index: SpanIndex) -> Vec<ReplayEvent<'a>> {
        let span = &run[index];
        if span.is_inherited() {
            return Vec::new();
        }
        let start = ReplayEvent {
            run,
            index,
            boundary: Boundary::Start,
            time: span.start,
        };
        let has_end = matches!(
            span.kind,
            Kind::Tool | Kind::Llm | Kind::Step | Kind::Turn | Kind::Agent
        );
        if !has_end || span.status == Status::Open {
            return vec![start];
        }
        let time = if span.timing == Timing::Untimed {
            span.start
        } else {
            span.end
        };
        vec![
            start,
            ReplayEvent {
                boundary: Boundary::End,
                time,
                ..start
            },
        ]
    }

    pub fn of_run(run: &'a Run) -> impl Iterator<Item = ReplayEvent<'a>> {
        run.tree
            .iter()
            .flat_map(|span| ReplayEvent::of_span(run, span))
    }

    pub fn span(&self) -> &'a Span {
        &self.run[self.index]
    }

    /// At one instant, a span starts before what is under it and ends after that.
    pub fn order(&self) -> impl Ord + use<> {
        let tree = &self.run.tree;
        let row = match self.boundary {
            Boundary::Start => tree.row(self.index),
            Boundary::End => tree.end(self.index),
        };
        let is_start = self.boundary == Boundary::Start;
        (
            self.time,
            self.run.key,
            row,
            is_start,
            Reverse(tree.depth(self.index)),
        )
    }

    /// The time since the run's start, if the span has a time.
    pub fn elapsed(&self) -> Option<Duration> {
        self.span().started_at()?;
        Some(self.time - self.run.origin()?)
    }

    /// `tool_request`, `llm_response`, `step_start`, `text`.
    pub fn name(&self) -> String {
        let span = self.span();
        let suffix = match (span.kind, self.boundary) {
            (Kind::Tool | Kind::Llm, Boundary::Start) => "_request",
            (Kind::Tool | Kind::Llm, Boundary::End) if span.failed() => "_error",
            (Kind::Tool | Kind::Llm, Boundary::End) => "_response",
            (Kind::Step | Kind::Turn | Kind::Agent, Boundary::Start) => "_start",
            (Kind::Step | Kind::Turn | Kind::Agent, Boundary::End) => "_end",
            _ => "",
        };
        format!("{}{suffix}", span.kind.name())
    }

    /// What happened, on one line of at most `limit` characters.
    pub fn text(&self, content: &Content, limit: usize) -> String {
        let span = self.span();
        let text = match (span.kind, self.boundary) {
            (Kind::Tool | Kind::Llm, Boundary::Start) => {
                format!("{} {}", span.name, self.flat(content.input()))
            }
            (Kind::Tool | Kind::Llm | Kind::Text | Kind::Thinking, _) => {
                self.flat(content.output())
            }
            (_, Boundary::End) => format!(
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

    pub fn json(&self, content: &Content) -> ReplayJson<'a> {
        const WHOLE: usize = usize::MAX >> 1;
        let span = self.span();
        ReplayJson {
            run: &self.run.id,
            id: span.id.as_str(),
            event: self.name(),
            name: span.name.as_str(),
            elapsed_ms: self.elapsed().map(Millis),
            estimated: span.is_estimated(),
            text: self.text(content, WHOLE),
        }
    }

    fn flat(&self, body: Option<&Body>) -> String {
        let span = self.span();
        // A model call's preview is of its answer.
        let has_preview = self.boundary == Boundary::End || span.kind != Kind::Llm;
        match body {
            Some(json @ Body::Json(_)) if span.kind == Kind::Tool => json.to_json(),
            Some(Body::Text(text)) => text.clone(),
            Some(_) if has_preview => span.preview.to_string(),
            _ => String::new(),
        }
    }
}
