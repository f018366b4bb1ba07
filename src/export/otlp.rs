//! OTLP/JSON with the GenAI attributes. What OTLP has no field for goes in `traceview.*`, so that it reads back whole.

use std::io::{self, Write};
use std::sync::Arc;

use foldhash::HashSet;
use serde::Serialize;
use serde_json::value::RawValue;
use xxhash_rust::xxh3::xxh3_128;

use super::{json, messages};
use crate::format::{Body, Content};
use crate::load::ContentReader;
use crate::model::{
    Action, Cost, Duration, Folder, Kind, Moment, Run, RunStatus, Span, SpanIndex, Status, Time,
    Timing, TokenKind, Traits,
};

/// Spans are written in batches of about this size, so that no line grows past what a reader takes.
const BATCH_BYTES: usize = 64 << 20;

const KIND_INTERNAL: u8 = 1;
const STATUS_ERROR: u8 = 2;

/// Writes one request, or one a line if the runs are very large.
pub fn otlp(
    runs: &[Arc<Run>],
    moment: Moment,
    reader: &mut ContentReader,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut batch = Batch::default();
    let mut run_ids = HashSet::default();
    for run in runs {
        // Copies of a run share its id, and must not share a trace.
        let seed = if run_ids.insert(&run.id) {
            run.id.clone()
        } else {
            format!("{}{}", run.id, run.key.0)
        };
        let trace_id = format!("{:032x}", xxh3_128(seed.as_bytes()));
        batch.add(&root(&trace_id, run, moment))?;
        for index in run.tree.iter() {
            let content = reader.content(run, Some(index)).unwrap_or_default();
            batch.add(&span(&trace_id, run, index, &content))?;
            if batch.bytes > BATCH_BYTES {
                std::mem::take(&mut batch).write(out)?;
            }
        }
    }
    batch.write(out)
}

#[derive(Default)]
struct Batch {
    spans: Vec<Box<RawValue>>,
    bytes: usize,
}

impl Batch {
    fn add(&mut self, span: &OtlpSpan<'_>) -> io::Result<()> {
        let span = serde_json::value::to_raw_value(span)?;
        self.bytes += span.get().len();
        self.spans.push(span);
        Ok(())
    }

    fn write(self, out: &mut dyn Write) -> io::Result<()> {
        let mut attributes = Attributes::default();
        attributes.text("service.name", "traceview");
        let scope_spans = [ScopeSpans {
            scope: Scope { name: "traceview" },
            spans: self.spans,
        }];
        let request = Request {
            resource_spans: [ResourceSpans {
                resource: Resource { attributes },
                scope_spans,
            }],
        };
        writeln!(out, "{}", json::line(&request))
    }
}

fn root<'a>(trace_id: &'a str, run: &'a Run, moment: Moment) -> OtlpSpan<'a> {
    let status = run.status(moment);
    let info = &run.info;
    let mut attributes = Attributes::default();
    attributes.text("traceview.kind", "run");
    attributes.text("traceview.run.id", &run.id);
    attributes.text("traceview.run.format", run.format);
    attributes.text("traceview.run.status", status.name());
    attributes.text(
        "traceview.run.cwd",
        info.cwd.as_ref().map_or("", Folder::as_str),
    );
    attributes.text(
        "traceview.run.branch",
        info.branch.as_deref().unwrap_or_default(),
    );
    attributes.text(
        "traceview.run.forked_from",
        info.forked_from.as_deref().unwrap_or_default(),
    );
    attributes.number(
        "traceview.run.duration_ms",
        run.duration().map(Duration::millis),
    );
    attributes.flag("traceview.run.undated", info.undated);
    if let Some(attempt) = &info.attempt {
        attributes.text(
            "traceview.run.suite",
            attempt.suite.as_deref().unwrap_or_default(),
        );
        attributes.text(
            "traceview.run.task",
            attempt.task.as_deref().unwrap_or_default(),
        );
        attributes.count("traceview.run.trial", attempt.trial);
        attributes.number("traceview.run.score", attempt.score);
    }
    attributes.flag("traceview.run.unmarked_calls", info.has_unmarked_calls);
    attributes.count("traceview.run.turns", run.turns());
    attributes.count("traceview.run.llm_calls", run.model_calls());
    attributes.count("traceview.run.tool_calls", Some(run.totals.tool_calls));

    let start = run.origin().unwrap_or_default();
    OtlpSpan {
        trace_id,
        span_id: span_id(run, None),
        parent_span_id: None,
        name: run.name().to_owned(),
        kind: KIND_INTERNAL,
        start_time_unix_nano: nanos(start),
        end_time_unix_nano: nanos(start + run.duration().unwrap_or_default()),
        attributes,
        status: OtlpStatus::new(status == RunStatus::Error, &info.reason),
    }
}

fn span<'a>(trace_id: &'a str, run: &'a Run, index: SpanIndex, content: &Content) -> OtlpSpan<'a> {
    let span = &run[index];
    let operation = operation(span);
    let mut attributes = Attributes::default();
    attributes.text("gen_ai.operation.name", operation);
    match span.kind {
        Kind::Tool => attributes.text("gen_ai.tool.name", span.name.as_str()),
        Kind::Agent => attributes.text("gen_ai.agent.name", span.name.as_str()),
        _ => {}
    }
    attributes.add_usage(span);
    attributes.add_content(span, content);
    attributes.add_own(span);
    OtlpSpan {
        trace_id,
        span_id: span_id(run, Some(index)),
        parent_span_id: Some(span_id(run, run.tree.parent(index))),
        name: format!("{operation} {}", span.name).trim().to_owned(),
        kind: KIND_INTERNAL,
        start_time_unix_nano: nanos(span.start),
        end_time_unix_nano: nanos(span.end),
        attributes,
        status: OtlpStatus::new(span.failed(), span.reason()),
    }
}

fn operation(span: &Span) -> &'static str {
    match span.kind {
        Kind::Tool => "execute_tool",
        Kind::Agent => "invoke_agent",
        _ if span.is_model_call() => "chat",
        _ => "",
    }
}

/// The root is number 1, and the spans follow in the order of the tree.
fn span_id(run: &Run, span: Option<SpanIndex>) -> String {
    format!("{:016x}", span.map_or(1, |span| run.tree.row(span) + 2))
}

fn nanos(time: Time) -> String {
    u64::try_from(time.micros())
        .unwrap_or(0)
        .saturating_mul(1_000)
        .to_string()
}

/// Attributes that are empty, unknown or false are left out.
#[derive(Default, Serialize)]
struct Attributes(Vec<Attribute>);

impl Attributes {
    fn add_usage(&mut self, span: &Span) {
        let tokens = span.tokens();
        self.text("gen_ai.request.model", span.model().as_str());
        self.count("gen_ai.usage.input_tokens", tokens.get(TokenKind::Input));
        self.count("gen_ai.usage.output_tokens", tokens.get(TokenKind::Output));
        self.count("gen_ai.usage.total_tokens", tokens.get(TokenKind::Total));
        self.count(
            "gen_ai.usage.cache_read.input_tokens",
            tokens.get(TokenKind::CacheRead),
        );
        self.count(
            "gen_ai.usage.cache_creation.input_tokens",
            tokens.get(TokenKind::CacheWrite),
        );
        self.number(
            "gen_ai.usage.cost",
            span.usage
                .as_ref()
                .and_then(|usage| usage.cost)
                .map(Cost::dollars),
        );
    }

    fn add_content(&mut self, span: &Span, content: &Content) {
        if span.kind == Kind::Tool {
            self.body("gen_ai.tool.call.arguments", content.input());
            self.body("gen_ai.tool.call.result", content.output());
        } else if span.is_model_call() {
            self.messages("gen_ai.input.messages", "user", content.input());
            self.messages("gen_ai.output.messages", "assistant", content.output());
        } else {
            self.body("traceview.input", content.input());
            self.body("traceview.output", content.output());
        }
    }

    fn add_own(&mut self, span: &Span) {
        self.text("traceview.kind", span.kind.name());
        self.text("traceview.id", span.id.as_str());
        self.text("traceview.name", span.name.as_str());
        self.text("traceview.preview", &span.preview);
        self.text("traceview.input_hash", &span.input.to_hex());
        self.text("traceview.output_hash", &span.output.to_hex());
        self.text("traceview.action", span.action.map_or("", Action::name));
        self.text(
            "traceview.paths",
            &span.paths.iter().collect::<Vec<_>>().join("\n"),
        );
        self.flag("traceview.estimated", span.timing == Timing::Estimated);
        self.flag("traceview.instant", span.timing == Timing::Instant);
        self.flag("traceview.untimed", span.timing == Timing::Untimed);
        self.flag("traceview.open", span.status == Status::Open);
        for (name, flag) in Traits::EXPORTED {
            self.flag(&format!("traceview.{name}"), span.traits.contains(flag));
        }

        let Some(remark) = &span.remark else { return };
        if let Some(rule) = remark.rule {
            self.text("traceview.finding", rule.name());
            self.text("traceview.finding.message", &remark.reason);
        }
        self.count(
            "traceview.unlisted_tool_calls",
            Some(remark.unlisted_tools).filter(|&count| count > 0),
        );
        self.number("traceview.ran_for_ms", remark.ran_for.map(Duration::millis));
    }

    fn body(&mut self, key: &str, body: Option<&Body>) {
        match body {
            Some(Body::Text(text)) => self.text(key, text),
            Some(body) => self.text(key, &body.to_json()),
            None => {}
        }
    }

    fn messages(&mut self, key: &str, role: &str, body: Option<&Body>) {
        if let Some(body) = body {
            self.text(key, &messages::to_gen_ai(role, body));
        }
    }

    fn text(&mut self, key: &str, text: &str) {
        if !text.is_empty() {
            self.push(key, Value::Text(text.to_owned()));
        }
    }

    fn count(&mut self, key: &str, count: Option<u64>) {
        if let Some(count) = count {
            self.push(
                key,
                Value::Whole(i64::try_from(count).unwrap_or(i64::MAX).to_string()),
            );
        }
    }

    fn number(&mut self, key: &str, number: Option<f64>) {
        if let Some(number) = number {
            self.push(key, Value::Number(number));
        }
    }

    fn flag(&mut self, key: &str, is_set: bool) {
        if is_set {
            self.push(key, Value::Flag(true));
        }
    }

    fn push(&mut self, key: &str, value: Value) {
        self.0.push(Attribute {
            key: key.to_owned(),
            value,
        });
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Request {
    resource_spans: [ResourceSpans; 1],
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct ResourceSpans {
    resource: Resource,
    scope_spans: [ScopeSpans; 1],
}

#[derive(Serialize)]
struct Resource {
    attributes: Attributes,
}

#[derive(Serialize)]
struct ScopeSpans {
    scope: Scope,
    spans: Vec<Box<RawValue>>,
}

#[derive(Serialize)]
struct Scope {
    name: &'static str,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct OtlpSpan<'a> {
    trace_id: &'a str,
    span_id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    parent_span_id: Option<String>,
    name: String,
    kind: u8,
    start_time_unix_nano: String,
    end_time_unix_nano: String,
    attributes: Attributes,
    status: OtlpStatus<'a>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum OtlpStatus<'a> {
    Unset {},
    Error { code: u8, message: &'a str },
}

impl OtlpStatus<'_> {
    fn new(has_failed: bool, message: &str) -> OtlpStatus<'_> {
        if has_failed {
            OtlpStatus::Error {
                code: STATUS_ERROR,
                message,
            }
        } else {
            OtlpStatus::Unset {}
        }
    }
}

#[derive(Serialize)]
struct Attribute {
    key: String,
    value: Value,
}

#[derive(Serialize)]
enum Value {
    #[serde(rename = "stringValue")]
    Text(String),
    /// OTLP writes 64-bit numbers as strings.
    #[serde(rename = "intValue")]
    Whole(String),
    #[serde(rename = "doubleValue")]
    Number(f64),
    #[serde(rename = "boolValue")]
    Flag(bool),
}
