//! Makes a span of one event. Maida's errors and loop warnings have the same fields.

use crate::format::{preview, tokens};
use crate::json::{Json, Object, literal};
use crate::model::{Folder, Kind, Name, Outcome, Position, Rule, Span, SpanId, Time, Timing};

pub struct DbgEvent {
    pub run: String,
    pub span: Span,
    pub time: Option<Time>,
    pub parent: Option<SpanId>,
    pub framework_id: Option<String>,
    pub framework_parent: Option<String>,
    /// What the events that start and end a run say about it.
    pub run_name: Option<String>,
    pub cwd: Option<Folder>,
    pub outcome: Option<Outcome>,
    pub caveat: Option<String>,
}

impl DbgEvent {
    pub fn read(event: &Object<'_>, position: Position) -> DbgEvent {
        let payload = event.get("payload").object();
        let meta = event.get("meta").object();
        let framework = meta.get("openai_agents").object();
        let time = event.get("ts").time();
        let event_type = event.get("event_type").text();

        let id = event
            .get("event_id")
            .str()
            .unwrap_or_else(|| format!("line-{}", position.line).into());
        let mut span = Span::new(
            SpanId::new(id),
            Kind::Event,
            event.get("name").name(),
            time.unwrap_or_default(),
        );
        span.records.push(position);
        fill(&mut span, &event_type, &payload);
        let length = event
            .get("duration_ms")
            .or(meta.get("crewai").get("duration_ms"))
            .millis();
        if let Some((start, end)) = framework
            .get("started_at")
            .time()
            .zip(framework.get("ended_at").time())
        {
            span.set_times(start, end, Timing::Exact);
        } else if let Some(length) = length.filter(|_| !event_type.starts_with("RUN_")) {
            span.set_times(span.end - length, span.end, Timing::Exact);
        }

        let starts_run = event_type == "RUN_START";
        let version = event.get("spec_version").name();
        let is_known_version = matches!(version.as_str(), "" | "0.1");
        DbgEvent {
            run: event.get("run_id").text().into_owned(),
            span,
            time,
            parent: event.get("parent_id").str().map(SpanId::new),
            framework_id: framework.get("span_id").string(),
            framework_parent: framework.get("parent_id").string(),
            run_name: payload
                .get("run_name")
                .or(event.get("name"))
                .string()
                .filter(|_| starts_run),
            cwd: Folder::new(&payload.get("cwd").text()).filter(|_| starts_run),
            outcome: (event_type == "RUN_END")
                .then(|| Outcome::failed_if(payload.get("status").is("error"))),
            caveat: (!is_known_version)
                .then(|| format!("spec_version {version} is not known, and is read as 0.1")),
        }
    }
}

fn fill(span: &mut Span, event_type: &str, payload: &Object<'_>) {
    match event_type {
        "LLM_CALL" => make_model_call(span, payload),
        "TOOL_CALL" => make_tool_call(span, payload),
        "ERROR" => make_error(span, payload),
        "LOOP_WARNING" => make_loop_warning(span, payload),
        "STATE_UPDATE" => {
            span.kind = Kind::State;
            span.name = span.name.or("state");
            span.set_preview(&preview::arguments(payload.get("state")));
        }
        "RUN_START" => {
            // Events that name it as their parent belong at the top, not under this row.
            span.id = SpanId::new(format!("start-{}", span.id.as_str()));
            span.name = Name::new("start");
            let arguments: Vec<_> = payload
                .get("argv")
                .items()
                .into_iter()
                .map(Json::text)
                .collect();
            span.set_preview(&arguments.join(" "));
        }
        "RUN_END" => {
            span.name = Name::new("end");
            span.set_preview(&payload.get("status").text());
        }
        other => {
            span.set_preview(&format!("{} {}", span.name, preview::fields(payload)));
            span.name = Name::new(other).or("event");
        }
    }
    if span.is_call() && payload.get("status").is("error") {
        span.fail_with(payload.get("error"));
    }
}

fn make_model_call(span: &mut Span, payload: &Object<'_>) {
    span.kind = Kind::Llm;
    span.name = payload
        .get("model")
        .name()
        .or(span.name.as_str())
        .or("model");
    span.input = payload.get("prompt").digest();
    span.set_reply(payload.get("response"));
    span.usage_mut().model = span.name;
    span.set_tokens(tokens::usual(&payload.get("usage").object()));
}

fn make_tool_call(span: &mut Span, payload: &Object<'_>) {
    span.kind = Kind::Tool;
    span.name = payload
        .get("tool_name")
        .name()
        .or(span.name.as_str())
        .or("tool");
    let arguments = payload.get("args");
    span.set_arguments(arguments);
    if let Some(json) = from_python(arguments) {
        span.read_arguments(&[], Json::checked(&json), None);
    }
    span.set_result(payload.get("result"));
}

/// Makes a span the error in `fields`. A guardrail's abort is named as one, with its threshold and actual value.
pub fn make_error(span: &mut Span, fields: &Object<'_>) {
    let field = |name: &str| {
        fields
            .get(name)
            .or(fields.get(&format!("maida.{name}")))
            .text()
    };
    span.kind = Kind::Error;
    if field("guardrail").is_empty() {
        span.name = fields
            .first(preview::ERROR_TYPE)
            .name()
            .or(span.name.as_str())
            .or("error");
        span.set_preview(&fields.first(preview::ERROR_MESSAGE).prefix(preview::HEAD));
        span.fail(&preview::error_text(fields));
    } else {
        let limit = format!(
            "{} (threshold {}, actual {})",
            field("guardrail"),
            field("threshold"),
            field("actual")
        );
        span.name = Name::new("guardrail");
        span.set_preview(&limit);
        span.fail(&format!("stopped by the guardrail {limit}"));
    }
}

pub fn make_loop_warning(span: &mut Span, fields: &Object<'_>) {
    let pattern = fields.get("pattern").prefix(1000);
    let names: Vec<&str> = pattern.split(" -> ").map(name_in_pattern).collect();
    let times = match fields.get("repetitions").count() {
        Some(count) => format!("{count} times"),
        None => "repeatedly".to_owned(),
    };
    let summary = format!("{}, {times}", names.join(" → "));
    span.kind = Kind::Warning;
    span.name = Name::new("loop");
    span.set_preview(&summary);
    span.report(
        Rule::Loop,
        &format!("The producer warned of a loop: {summary}."),
    );

    let evidence = fields.get("evidence_event_ids").text();
    let ids = Json::embedded(&evidence).unwrap_or_default().items();
    span.remark_mut().evidence = ids
        .iter()
        .filter(|id| !id.is("__MISSING__"))
        .map(|id| SpanId::new(id.text()))
        .collect();
}

/// `search` of `TOOL_CALL:search args:…`.
fn name_in_pattern(call: &str) -> &str {
    let name = call.split_once(':').map_or(call, |(_, name)| name);
    name.split_once(" args:").map_or(name, |(name, _)| name)
}

/// Through LangChain, a call's arguments can be a Python `repr` in a string.
pub fn from_python(arguments: Json<'_>) -> Option<String> {
    literal::to_json(&arguments.str()?, false)
}
