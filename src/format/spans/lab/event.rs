//! Makes a span of one event.

use crate::format::{preview, tokens};
use crate::json::{Json, Object, scan};
use crate::model::{Cost, Duration, Kind, Name, Rule, Span, SpanId, Time};
use crate::source::{Record, Refusal};

pub struct LabEvent {
    pub run: String,
    pub event_type: String,
    pub span: Span,
    pub parent: Option<SpanId>,
    pub length: Option<Duration>,
    pub time: Option<Time>,
}

impl LabEvent {
    pub fn read(record: &Record<'_>) -> Result<LabEvent, Refusal> {
        let mut fields = record.object()?;
        let run = fields.take("run_id").string().ok_or(Refusal::Foreign)?;
        let event_type = fields.take("type").string().ok_or(Refusal::Foreign)?;
        let time = fields.take("timestamp").time();
        let id = fields
            .take("event_id")
            .string()
            .unwrap_or_else(|| format!("{:08x}", scan::hash(record.text) >> 32));
        let parent = fields.take("parent_event_id").str().map(SpanId::new);

        let mut span = Span::new(
            SpanId::new(id),
            Kind::Event,
            Name::new(&event_type),
            time.unwrap_or_default(),
        );
        span.records.push(record.position());
        fill(&mut span, &event_type, &fields);
        let length = fields
            .first(&["latency_ms", "duration_ms"])
            .millis()
            .filter(|_| event_type != "agent_finish");
        Ok(LabEvent {
            run,
            event_type,
            span,
            parent,
            length,
            time,
        })
    }
}

fn fill(span: &mut Span, event_type: &str, fields: &Object<'_>) {
    let summary = preview::fields(fields);
    span.set_preview(&summary);
    match event_type {
        "agent_start" => span.set_preview(&fields.get("goal").prefix(preview::HEAD)),
        "policy_check" => make_policy_check(span, fields.get("policy")),
        "tool_call" => make_tool_call(span, fields),
        "model_call" => make_model_call(span, fields),
        "policy_violation" => {
            span.kind = Kind::Error;
            span.fail("");
            span.report(
                Rule::PolicyViolation,
                &format!("The policy was violated: {summary}."),
            );
        }
        "eval_check"
            if says_no(fields.first(&["passed", "pass", "success", "status", "result"])) =>
        {
            span.fail("");
            span.report(
                Rule::EvalFailed,
                &format!("An eval check failed: {summary}."),
            );
        }
        "warning" => span.kind = Kind::Warning,
        _ => {}
    }
    if (span.is_call() || event_type == "agent_finish") && says_no(fields.get("success")) {
        span.fail_with(fields.first(&["error", "error_type", "failure_type"]));
    }
    if span.kind == Kind::Tool && says_no(fields.get("policy_decision")) {
        span.report(
            Rule::PolicyViolation,
            &format!("The policy denied {}.", span.label()),
        );
    }
}

fn says_no(value: Json<'_>) -> bool {
    value.is_false()
        || matches!(
            value.quoted(),
            Some("fail" | "failed" | "error" | "deny" | "denied")
        )
}

fn make_policy_check(span: &mut Span, policy: Json<'_>) {
    span.kind = Kind::State;
    span.input = policy.digest();
    span.set_preview(&preview::arguments(policy));
    if let Some(&first) = policy.get("violations").items().first() {
        span.report(
            Rule::PolicyViolation,
            &format!("The policy records a violation: {}.", preview::prose(first)),
        );
    }
}

fn make_tool_call(span: &mut Span, fields: &Object<'_>) {
    span.kind = Kind::Tool;
    span.name = fields.get("tool").name().or("tool");
    span.set_arguments(fields.get("args"));
    span.set_result(fields.first(&["result", "output"]));
    if let Some(chars) = fields.get("output_chars").count() {
        span.set_output(span.output, chars as usize);
    }
}

fn make_model_call(span: &mut Span, fields: &Object<'_>) {
    span.kind = Kind::Llm;
    span.name = fields.get("model").name().or("model");
    span.input = fields
        .first(&["messages", "prompt", "prompt_hash"])
        .digest();
    span.set_reply(fields.first(&["response", "output"]));
    span.usage_mut().model = span.name;
    span.usage_mut().cost = fields.get("cost_usd").number().and_then(Cost::from_dollars);
    let usage = fields.first(&["usage", "tokens"]).object();
    span.set_tokens(tokens::usual(&usage).or(tokens::usual(fields)));
}
