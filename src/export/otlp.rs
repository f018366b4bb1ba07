//! OTLP/JSON with the GenAI attributes. What OTLP has no field for goes in `traceview.*`, so that it reads back whole.

use std::io::{self, Write};
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_128;

use super::json::{Fields, list};
use crate::format::{Body, Content};
use crate::json::Json;
use crate::load::ContentReader;
use crate::model::{Kind, Moment, Run, RunStatus, Span, Status, Time, Timing, TokenKind, Traits};

/// Spans are written in batches of about this size, so that no line grows past what a reader takes.
const BATCH_BYTES: usize = 64 << 20;

/// Writes one request, or one a line if the runs are very large.
pub fn otlp(
    runs: &[Arc<Run>],
    moment: Moment,
    reader: &mut ContentReader,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (mut batch, mut bytes, mut ids) = (Vec::new(), 0, foldhash::HashSet::default());
    for run in runs {
        // Copies of a run share its id, and must not share a trace.
        let seed = if ids.insert(&run.id) {
            run.id.clone()
        } else {
            format!("{}{}", run.id, run.key.0)
        };
        let trace = format!("{:032x}", xxh3_128(seed.as_bytes()));
        let id = |row: Option<usize>| format!("{:016x}", row.map_or(1, |row| row + 2));
        let head = |row: Option<usize>| {
            Fields::default()
                .with("traceId", &trace)
                .with("spanId", id(row))
        };
        batch.push(root(head(None), run, moment));
        for (row, index) in run.tree.iter().enumerate() {
            let parent = id(run.tree.parent(index).map(|parent| run.tree.row(parent)));
            let content = reader.content(run, Some(index)).unwrap_or_default();
            bytes += batch
                .push_mut(span(
                    head(Some(row)).with("parentSpanId", parent),
                    &run[index],
                    &content,
                ))
                .len();
            if bytes > BATCH_BYTES {
                write_request(std::mem::take(&mut batch), out)?;
                bytes = 0;
            }
        }
    }
    write_request(batch, out)
}

fn write_request(spans: Vec<String>, out: &mut dyn Write) -> io::Result<()> {
    let mut resource = Attributes::default();
    resource.text("service.name", "traceview");
    let scope = format!(
        r#"{{"scope":{{"name":"traceview"}},"spans":{}}}"#,
        list(spans)
    );
    writeln!(
        out,
        r#"{{"resourceSpans":[{{"resource":{{"attributes":{}}},"scopeSpans":[{scope}]}}]}}"#,
        list(resource.0)
    )
}

fn root(head: Fields, run: &Run, moment: Moment) -> String {
    let (status, totals, mut attributes) = (run.status(moment), &run.totals, Attributes::default());
    for (key, text) in [
        ("kind", "run"),
        ("run.id", &run.id),
        ("run.format", run.format),
        ("run.status", status.name()),
    ] {
        attributes.text(&format!("traceview.{key}"), text);
    }
    attributes.number(
        "traceview.run.duration_ms",
        run.duration().map(|length| length.millis()),
    );
    attributes.flag("traceview.run.undated", run.info.undated);
    for (key, count) in [
        ("turns", run.turns()),
        ("llm_calls", Some(totals.llm_calls)),
        ("tool_calls", Some(totals.tool_calls)),
    ] {
        attributes.count(&format!("traceview.run.{key}"), count);
    }
    let start = run.origin().unwrap_or_default();
    let error = (status == RunStatus::Error).then_some(&*run.info.reason);
    finish(
        head,
        run.name(),
        (start, start + run.duration().unwrap_or_default()),
        attributes,
        error,
    )
}

fn span(head: Fields, span: &Span, content: &Content) -> String {
    let mut attributes = Attributes::default();
    let (operation, name_key, keys) = match span.kind {
        Kind::Tool => (
            "execute_tool",
            "gen_ai.tool.name",
            ["gen_ai.tool.call.arguments", "gen_ai.tool.call.result"],
        ),
        Kind::Agent => (
            "invoke_agent",
            "gen_ai.agent.name",
            ["traceview.input", "traceview.output"],
        ),
        _ if span.is_model_call() => (
            "chat",
            "",
            ["gen_ai.input.messages", "gen_ai.output.messages"],
        ),
        _ => ("", "", ["traceview.input", "traceview.output"]),
    };
    attributes.text("gen_ai.operation.name", operation);
    attributes.text(name_key, span.name.as_str());
    attributes.text("gen_ai.request.model", span.model().as_str());
    let usage = [
        "input_tokens",
        "output_tokens",
        "total_tokens",
        "cache_read.input_tokens",
        "cache_creation.input_tokens",
    ];
    for (kind, key) in TokenKind::ALL.into_iter().zip(usage) {
        attributes.count(&format!("gen_ai.usage.{key}"), span.tokens().get(kind));
    }
    attributes.number(
        "gen_ai.usage.cost",
        span.usage
            .as_ref()
            .and_then(|usage| usage.cost)
            .map(|cost| cost.dollars()),
    );
    for ((key, role), body) in keys
        .into_iter()
        .zip(["user", "assistant"])
        .zip([content.input(), content.output()])
    {
        match body {
            Some(body) if operation == "chat" => attributes.text(key, &messages(role, body)),
            Some(Body::Text(text)) => attributes.text(key, text),
            Some(body) => attributes.text(key, &body.to_json()),
            None => {}
        }
    }
    let rule = span.remark.as_ref().and_then(|remark| remark.rule);
    let texts = [
        ("kind", span.kind.name()),
        ("id", span.id.as_str()),
        ("name", span.name.as_str()),
        ("preview", &span.preview),
        ("input_hash", &span.input.to_hex()),
        ("output_hash", &span.output.to_hex()),
        ("finding", rule.map_or("", |rule| rule.name())),
        ("finding.message", rule.map_or("", |_| span.reason())),
    ];
    texts
        .into_iter()
        .for_each(|(key, text)| attributes.text(&format!("traceview.{key}"), text));
    let flags = [
        ("estimated", span.timing == Timing::Estimated),
        ("instant", span.timing == Timing::Instant),
        ("untimed", span.timing == Timing::Untimed),
        ("open", span.status == Status::Open),
        ("model_call", span.traits.contains(Traits::MODEL_CALL)),
        ("repeats_failure", span.traits.contains(Traits::ECHO)),
    ];
    flags
        .into_iter()
        .for_each(|(key, is_set)| attributes.flag(&format!("traceview.{key}"), is_set));
    attributes.count(
        "traceview.unlisted_tool_calls",
        Some(span.unlisted_tools()).filter(|&count| count > 0),
    );
    finish(
        head,
        format!("{operation} {}", span.name).trim(),
        (span.start, span.end),
        attributes,
        span.failed().then(|| span.reason()),
    )
}

/// Messages as they were recorded, or anything else as one message.
fn messages(role: &str, body: &Body) -> String {
    let json = body.to_json();
    if Json::parse(&json)
        .unwrap_or_default()
        .items()
        .first()
        .is_some_and(|first| first.get("role").exists())
    {
        return json;
    }
    let part = Fields::default()
        .with("type", "text")
        .raw("content", &json)
        .finish();
    list([Fields::default()
        .with("role", role)
        .raw("parts", &list([part]))
        .finish()])
}

fn finish(
    head: Fields,
    name: &str,
    (start, end): (Time, Time),
    attributes: Attributes,
    error: Option<&str>,
) -> String {
    let nanos = |time: Time| {
        (time.micros().max(0) as u64)
            .saturating_mul(1_000)
            .to_string()
    };
    let status = error.map_or_else(Fields::default, |message| {
        Fields::default().with("code", 2).with("message", message)
    });
    let times = head
        .with("name", name)
        .with("kind", 1)
        .with("startTimeUnixNano", nanos(start))
        .with("endTimeUnixNano", nanos(end));
    times
        .raw("attributes", &list(attributes.0))
        .raw("status", &status.finish())
        .finish()
}

/// Attributes that are empty, unknown or false are left out.
#[derive(Default)]
struct Attributes(Vec<String>);

impl Attributes {
    fn add(&mut self, key: &str, kind: &str, value: Option<impl serde::Serialize>) {
        let value = value.map(|value| Fields::default().with(kind, value).finish());
        self.0.extend(value.map(|value| {
            Fields::default()
                .with("key", key)
                .raw("value", &value)
                .finish()
        }));
    }

    fn text(&mut self, key: &str, text: &str) {
        self.add(
            key,
            "stringValue",
            Some(text).filter(|text| !text.is_empty() && !key.is_empty()),
        );
    }

    fn count(&mut self, key: &str, count: Option<u64>) {
        self.add(
            key,
            "intValue",
            count.map(|count| count.min(i64::MAX as u64).to_string()),
        );
    }

    fn number(&mut self, key: &str, number: Option<f64>) {
        self.add(key, "doubleValue", number);
    }

    fn flag(&mut self, key: &str, is_set: bool) {
        self.add(key, "boolValue", is_set.then_some(true));
    }
}
