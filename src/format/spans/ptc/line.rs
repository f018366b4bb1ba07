//! Decodes a line of the spec's layout, v1 or v2 into one shape.

use compact_str::CompactString;

use crate::format::preview::{self, HEAD};
use crate::format::tokens;
use crate::json::{Json, Object};
use crate::model::{
    Digest, Duration, Kind, Name, Rule, Span, SpanId, Time, Timing, Tokens, Traits,
};
use crate::source::{Record, Refusal};

/// The fields that place a line, and that the span itself shows.
pub const ENVELOPE: &[&str] = &[
    "event",
    "ts",
    "timestamp",
    "span_id",
    "parent_span_id",
    "duration_ms",
];

pub struct TraceLine {
    pub trace: CompactString,
    /// `tool` of `tool.stop`.
    pub family: CompactString,
    pub phase: Phase,
    pub is_spec: bool,
    pub time: Option<Time>,
    pub length: Option<Duration>,
    pub parent: Option<SpanId>,
    pub turn: Option<u64>,
    /// What the line says of its span. The id is the line's `span_id`, which several spans can share.
    pub span: Span,
    pub extra: Option<Box<Extra>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    Start,
    Stop,
    Instant,
}

/// What only some lines have.
#[derive(Default)]
pub struct Extra {
    pub parent_trace: Option<String>,
    pub label: Option<String>,
    /// What the run could be called: the header's query, or the agent of a `turn` record.
    pub title: Option<String>,
    pub agent_id: CompactString,
    pub child_traces: Vec<String>,
    /// The numbers of the turns that a `run.stop` says failed.
    pub failed_turns: Vec<u64>,
    /// The tool calls of a `turn` record.
    pub tools: Vec<Span>,
    /// Ties a planner's task to the agent that carries it out.
    pub task_input: Digest,
    /// In 0.6 a failed tool has a null result, and only its turn's result says that it failed.
    pub has_null_result: bool,
    pub tool_failure: String,
}

impl TraceLine {
    fn extra(&mut self) -> &mut Extra {
        self.extra.get_or_insert_default()
    }
}

/// A line's fields with those of the objects in which v1 and v2 keep most of it.
pub fn flatten(mut fields: Object<'_>) -> Object<'_> {
    for key in ["data", "metadata", "meta", "measurements"] {
        if fields.get(key).is_object() {
            let bag = fields.take(key).object();
            fields.fill_from(&bag);
        }
    }
    fields
}

pub fn decode(record: &Record<'_>) -> Result<TraceLine, Refusal> {
    let fields = flatten(record.object()?);
    let event = fields.get("event").str().ok_or(Refusal::Foreign)?;
    if !fields.has("trace_id") && !fields.has("span_id") && !event.contains('.') {
        return Err(Refusal::Foreign);
    }
    let (family, phase) = match event.rsplit_once('.') {
        Some((family, "start")) => (family, Phase::Start),
        Some((family, "stop" | "exception" | "error")) => (family, Phase::Stop),
        _ => (&*event, Phase::Instant),
    };
    let time = fields.first(&["ts", "timestamp"]).time();
    let mut line = TraceLine {
        trace: fields.get("trace_id").text().into(),
        family: family.into(),
        phase,
        is_spec: fields.has("ts"),
        time,
        length: fields.get("duration_ms").millis(),
        parent: fields.get("parent_span_id").str().map(SpanId::new),
        turn: fields.get("turn").count(),
        span: Span::new(
            SpanId::new(fields.get("span_id").text()),
            Kind::Step,
            Name::default(),
            time.unwrap_or_default(),
        ),
        extra: None,
    };
    line.span.records.push(record.position());
    match family {
        "trace" | "agent.config" => read_header(&mut line, &fields),
        "run" => read_agent(&mut line, &fields),
        "turn" => read_turn(&mut line, &fields, record),
        "llm" => read_model_call(&mut line, &fields),
        "tool" => read_tool_call(&mut line, &fields),
        _ => read_other(&mut line, &fields),
    }
    if phase != Phase::Start {
        read_ending(&mut line, &event, &fields);
    }
    Ok(line)
}

fn read_header(line: &mut TraceLine, fields: &Object<'_>) {
    let extra = line.extra();
    extra.parent_trace = fields.get("parent_trace_id").string();
    extra.label = fields.get("trace_label").string();
    extra.title = fields.get("query").string();
}

fn read_agent(line: &mut TraceLine, fields: &Object<'_>) {
    let definition = fields.get("agent").object();
    let step = fields.get("step").object();
    let span = &mut line.span;
    span.kind = Kind::Agent;
    span.name = fields
        .get("agent_name")
        .or(definition.get("name"))
        .or(step.get("name"))
        .or(fields.get("agent"))
        .name();
    span.set_preview(
        &step
            .get("original_prompt")
            .or(definition.get("prompt"))
            .prefix(HEAD),
    );
    span.set_tokens(tokens::usual(
        &step.get("usage").or(fields.get("tokens")).object(),
    ));
    let failed = step
        .get("turns")
        .items()
        .into_iter()
        .filter(|turn| turn.get("success?").is_false());
    line.extra().failed_turns = failed
        .filter_map(|turn| turn.get("number").count())
        .collect();
    line.extra().task_input = fields.get("context").get("input").digest();
}

fn read_turn(line: &mut TraceLine, fields: &Object<'_>, record: &Record<'_>) {
    line.span.kind = Kind::Turn;
    // The number goes in the preview: as part of the name, a long run would intern a name for every turn.
    line.span.name = Name::new("turn");
    line.span.set_preview(&format!(
        "{} {}",
        fields.get("turn").prefix(20),
        fields.get("program").prefix(HEAD)
    ));
    line.span.set_tokens(tokens(fields));
    if let Some(agent_id) = fields.get("agent_id").str() {
        line.extra().agent_id = agent_id.into();
    }
    let result = fields.get("result_preview");
    if result.raw().contains("Tool '") {
        line.extra().tool_failure = result.prefix(HEAD).into_owned();
    }
    if line.phase == Phase::Instant {
        line.span.id = SpanId::new(format!(
            "attempt-{}",
            fields.first(&["attempt", "seq"]).text()
        ));
        line.span
            .traits
            .set(Traits::MODEL_CALL, line.span.tokens().is_known());
        line.extra().title = fields.get("agent_name").string();
        line.extra().tools = fields
            .get("tool_calls")
            .items()
            .into_iter()
            .map(|call| listed_tool(call, record))
            .collect();
    }
}

/// A call as a `turn` record lists it, with a length and no time.
fn listed_tool(item: Json<'_>, record: &Record<'_>) -> Span {
    let call = item.object();
    let length = call.get("duration_ms").millis().unwrap_or_default();
    let mut tool = Span::new(
        SpanId::default(),
        Kind::Tool,
        call.get("tool").name().or("tool"),
        Time::EPOCH,
    );
    tool.set_times(Time::EPOCH, Time::EPOCH + length, Timing::Untimed);
    tool.input = call.first(&["args_hash", "args"]).digest();
    tool.read_arguments(&[], call.get("args"), None);
    tool.records.push(record.position_of(item.raw()));
    if call.get("outcome").exists() && !call.get("outcome").is("ok") {
        tool.fail_with(call.get("error"));
    }
    tool
}

fn read_model_call(line: &mut TraceLine, fields: &Object<'_>) {
    let span = &mut line.span;
    let model = fields.get("model");
    span.kind = Kind::Llm;
    if !model.raw().starts_with("\"#Function") {
        span.name = model.name();
        span.usage_mut().model = span.name;
    }
    span.input = fields.get("messages").digest();
    span.set_reply(fields.get("response"));
    span.set_tokens(tokens(fields));
    if line.phase == Phase::Stop && !line.is_spec && fields.get("response").raw() == "null" {
        span.fail("the provider gave no response");
    }
}

fn read_tool_call(line: &mut TraceLine, fields: &Object<'_>) {
    line.span.kind = Kind::Tool;
    line.span.name = fields.first(&["tool", "tool_name"]).name();
    line.span.set_arguments(fields.get("args"));
    line.span.set_result(fields.get("result"));
    if fields.get("result").raw() == "null" {
        line.extra().has_null_result = true;
    }
}

/// Whether it failed, and the child traces that it started.
fn read_ending(line: &mut TraceLine, event: &str, fields: &Object<'_>) {
    let has_failed = matches!(event.rsplit_once('.'), Some((_, "exception" | "error")))
        || matches!(fields.get("status").quoted(), Some("error" | "failed"))
        || fields.get("success").is_false();
    if has_failed {
        line.span.fail_with(
            fields
                .first(&["error", "fail", "reason"])
                .or(fields.get("step").get("fail")),
        );
    }
    let only_child = fields
        .get("child_trace_id")
        .or(fields.get("reason").get("child_trace_id"));
    let children = fields
        .get("child_trace_ids")
        .items()
        .into_iter()
        .chain([only_child]);
    for child in children.filter_map(Json::string) {
        line.extra().child_traces.push(child);
    }
}

fn read_other(line: &mut TraceLine, fields: &Object<'_>) {
    let span = &mut line.span;
    span.name = Name::new(&line.family);
    match line.family.as_str() {
        "pmap" | "pcalls" => {
            let failed = fields
                .get("error_count")
                .count()
                .filter(|&failed| failed > 0);
            let failed = failed
                .map(|failed| format!(", {failed} failed"))
                .unwrap_or_default();
            span.set_preview(&format!(
                "{} in parallel{failed}",
                fields.get("count").text()
            ));
        }
        "task" | "quality_gate" => {
            span.set_preview(&fields.get("task_id").prefix(HEAD));
            line.extra().task_input = fields.get("input").digest();
        }
        "execution" => span.set_preview(&fields.get("mission").prefix(HEAD)),
        "trace.event_omitted" => {
            let event = fields.get("original_event").name();
            span.kind = Kind::Warning;
            span.set_preview(event.as_str());
            span.report(
                Rule::Gap,
                &format!("The producer dropped an event that was too large: {event}."),
            );
        }
        _ => {
            let mut own = fields.clone();
            own.discard(ENVELOPE);
            own.discard(&["trace_id", "seq", "schema_version"]);
            span.set_preview(&preview::fields(&own));
            span.kind = if line.phase == Phase::Instant {
                Kind::Event
            } else {
                Kind::Step
            };
        }
    }
}

fn tokens(fields: &Object<'_>) -> Tokens {
    let tokens = fields.get("tokens");
    if tokens.is_object() {
        tokens::usual(&tokens.object())
    } else {
        tokens::usual(fields)
    }
}
