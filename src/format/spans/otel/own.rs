//! Reads back what `export --to otlp` writes, through its `traceview.*` attributes.

use super::shape::Shape;
use crate::json::{Json, Object};
use crate::model::{
    Action, Attempt, Digest, Folder, Kind, Naming, Outcome, Paths, Rule, RunBuilder, Span, Time,
    Timing, Traits,
};
use crate::text;

/// The attributes, by their names without the prefix.
struct Own<'a>(Object<'a>);

impl<'a> Own<'a> {
    fn get(&self, name: &str) -> Json<'a> {
        self.0.get(&format!("traceview.{name}"))
    }

    fn line(&self, name: &str) -> Option<String> {
        self.get(name).str().map(|value| text::line(&value, 200))
    }
}

pub fn add(shape: &Shape, mut span: Span, run: &mut RunBuilder) {
    let own = Own(shape.attributes());
    // The root stands for the run, and is no span of it.
    let Some(kind) = Kind::from_name(&own.get("kind").text()) else {
        return restore_run(shape, &own, run);
    };
    span.kind = kind;
    span.set_times(
        shape.start.unwrap_or_default(),
        shape.end.unwrap_or_default(),
        timing(&own),
    );
    restore_span(&own, &mut span);
    run.add_once(span, shape.parent.as_ref());
}

fn restore_run(shape: &Shape, own: &Own<'_>, run: &mut RunBuilder) {
    run.set_id(&own.get("run.id").text());
    let info = run.info();
    info.rename(Naming::Given, &shape.name);
    info.outcome = match own.get("run.status").quoted() {
        Some("ok") => Some(Outcome::Ok),
        Some("error") => Some(Outcome::Error),
        _ => None,
    };
    info.reason = text::line(shape.error.as_deref().unwrap_or_default(), 240);
    info.has_turns = own.get("run.turns").exists();
    info.undated = own.get("run.undated").is_true();
    info.cwd = Folder::new(&own.get("run.cwd").text());
    info.branch = own.line("run.branch");
    info.has_unmarked_calls = own.get("run.unmarked_calls").is_true();
    info.set_attempt(Attempt {
        suite: own.line("run.suite"),
        task: own.line("run.task"),
        trial: own.get("run.trial").count(),
        score: own.get("run.score").number(),
    });
    info.forked_from = own.line("run.forked_from");
    if let Some(length) = own.get("run.duration_ms").millis() {
        info.length = Some(length);
        // A run that has a length and no times is written as if it began with the epoch.
        if info.undated || shape.start.is_some_and(|start| start != Time::EPOCH) {
            info.start = shape.start;
            info.heard_at(shape.end);
        }
    }
}

fn timing(own: &Own<'_>) -> Timing {
    if own.get("estimated").is_true() {
        Timing::Estimated
    } else if own.get("instant").is_true() {
        Timing::Instant
    } else if own.get("untimed").is_true() {
        Timing::Untimed
    } else {
        Timing::Exact
    }
}

fn restore_span(own: &Own<'_>, span: &mut Span) {
    span.name = own.get("name").name();
    span.preview = own.line("preview").unwrap_or_default().into();
    span.input = Digest::from_hex(&own.get("input_hash").text());
    span.output = Digest::from_hex(&own.get("output_hash").text());
    span.action = Action::from_name(&own.get("action").text());
    span.paths = Paths::new(own.get("paths").text().lines());
    for (name, flag) in Traits::EXPORTED {
        span.traits.set(flag, own.get(name).is_true());
    }
    if own.get("open").is_true() {
        span.open();
    }
    if let Some(count) = own.get("unlisted_tool_calls").count() {
        span.remark_mut().unlisted_tools = count;
    }
    if let Some(length) = own.get("ran_for_ms").millis() {
        span.remark_mut().ran_for = Some(length);
    }
    if let Some(rule) = Rule::REPORTED
        .into_iter()
        .find(|rule| own.get("finding").is(rule.name()))
    {
        span.report(rule, &own.get("finding.message").text());
    }
}
