//! Reads back what `export --to otlp` writes, through its `traceview.*` attributes.

use super::shape::Shape;
use crate::model::{Digest, Kind, Naming, Outcome, Rule, RunBuilder, Span, Time, Timing, Traits};

pub fn add(shape: &Shape, mut span: Span, run: &mut RunBuilder) {
    let attributes = shape.attributes();
    let get = |name: &str| attributes.get(&format!("traceview.{name}"));
    let is_set = |name: &str| get(name).bool() == Some(true);
    // The root stands for the run, and is no span of it.
    let Some(kind) = Kind::from_name(&get("kind").text()) else {
        run.set_id(&get("run.id").text());
        let info = run.info();
        info.rename(Naming::Given, &shape.name);
        info.outcome = ["ok", "error"]
            .iter()
            .position(|name| get("run.status").is(name))
            .map(|at| Outcome::failed_if(at == 1));
        (info.has_turns, info.undated) = (get("run.turns").exists(), is_set("run.undated"));
        info.reason = crate::text::line(shape.error.as_deref().unwrap_or_default(), 240);
        if let Some(length) = get("run.duration_ms").millis() {
            (info.start, info.length) = (shape.start, Some(length));
            info.heard_at(shape.end);
        }
        return;
    };
    (span.kind, span.name) = (kind, get("name").name());
    span.preview = crate::text::line(&get("preview").text(), 200).into();
    let timings = [
        ("estimated", Timing::Estimated),
        ("instant", Timing::Instant),
        ("untimed", Timing::Untimed),
    ];
    let timing = timings
        .into_iter()
        .find(|timing| is_set(timing.0))
        .map_or(Timing::Exact, |timing| timing.1);
    span.set_times(
        shape.start.unwrap_or_default(),
        shape.end.unwrap_or(Time::EPOCH),
        timing,
    );
    span.traits.set(Traits::MODEL_CALL, is_set("model_call"));
    span.traits.set(Traits::ECHO, is_set("repeats_failure"));
    [span.input, span.output] =
        ["input_hash", "output_hash"].map(|name| Digest::from_hex(&get(name).text()));
    if is_set("open") {
        span.open();
    }
    if let Some(count) = get("unlisted_tool_calls").count() {
        span.remark_mut().unlisted_tools = count;
    }
    if let Some(rule) = Rule::REPORTED
        .into_iter()
        .find(|rule| get("finding").is(rule.name()))
    {
        span.report(rule, &get("finding.message").text());
    }
    run.add_once(span, shape.parent.as_ref());
}
