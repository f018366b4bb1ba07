//! Decodes a line of the kernel's trace or of its sidecar.

use crate::format::{preview, tokens};
use crate::json::{Json, Object};
use crate::model::{Cost, Duration, Kind, Name, Rule, Span, SpanId};
use crate::source::Record;

pub struct KernelEvent {
    pub run: String,
    pub meaning: Meaning,
    pub span: Span,
    pub length: Option<Duration>,
    pub parent: Option<SpanId>,
    pub setting: Setting,
    /// It is about a call to a capability, and not about an evaluation.
    pub is_capability: bool,
}

/// Where an evaluation runs.
#[derive(Clone, Copy, PartialEq)]
pub struct Setting {
    environment: Name,
    mission: Name,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    RunStarted,
    RunStopped,
    Started,
    Stopped,
    /// The note after each model call that says which turn it was.
    TurnNote,
    Instant,
    Sidecar,
    AboutRun,
    /// The workflow's calls to the kernel itself.
    Plumbing,
}

impl KernelEvent {
    pub fn read(line: &Object<'_>, record: &Record<'_>) -> KernelEvent {
        let data = line.first(&["data", "payload"]).object();
        let correlation = line.get("correlation").object();
        let is_sidecar = line.has("record_type");
        let ids = if is_sidecar { &correlation } else { &data };
        let is_capability = ids.has("capability_id");
        let id = SpanId::new(ids.first(&["capability_id", "evaluation_id"]).text());
        let mut span = Span::new(
            id,
            Kind::Event,
            Name::default(),
            line.get("timestamp").time().unwrap_or_default(),
        );
        span.records.push(record.position());

        let mut meaning = if !is_sidecar {
            read_trace(&mut span, line, &data, is_capability)
        } else if span.id.is_empty() {
            Meaning::AboutRun
        } else {
            read_sidecar(&mut span, &data, is_capability);
            Meaning::Sidecar
        };
        if is_plumbing(&span) {
            meaning = Meaning::Plumbing;
        }
        let parent_key = if is_capability || meaning == Meaning::Instant {
            "evaluation_id"
        } else {
            "parent_evaluation_id"
        };
        KernelEvent {
            run: line.get("run_id").text().into_owned(),
            meaning,
            span,
            length: data.get("duration_ms").millis(),
            parent: data.get(parent_key).str().map(SpanId::new),
            setting: Setting {
                environment: data.get("environment").name(),
                mission: data.get("mission_name").name(),
            },
            is_capability,
        }
    }
}

fn is_plumbing(span: &Span) -> bool {
    let name = span.name.as_str();
    span.kind == Kind::Step
        && !span.failed()
        && (name.starts_with("kernel-") || name == "workflow-annotate")
}

fn read_trace(
    span: &mut Span,
    line: &Object<'_>,
    data: &Object<'_>,
    is_capability: bool,
) -> Meaning {
    if let Some(reason) = failure(data) {
        span.fail(&reason);
    }
    let event_type = line.get("type").text();
    let meaning = match &*event_type {
        "run-started" => return Meaning::RunStarted,
        "run-stopped" => return Meaning::RunStopped,
        "evaluation-started" | "capability-started" => Meaning::Started,
        "evaluation-stopped" | "capability-stopped" => Meaning::Stopped,
        _ => {
            span.id = SpanId::new(format!("event-{}", line.get("sequence").text()));
            return read_instant(span, &event_type, data);
        }
    };
    classify(span, data, is_capability);
    if span.kind == Kind::Llm {
        span.usage_mut().model = data.get("alias").name();
        set_usage(span, data.get("usage"));
    }
    meaning
}

fn failure(data: &Object<'_>) -> Option<String> {
    if matches!(
        &*data.first(&["outcome", "status"]).text(),
        "" | "ok" | "returned" | "continued"
    ) {
        return None;
    }
    let words: Vec<_> = ["failure_kind", "kind", "reason"]
        .iter()
        .filter_map(|key| data.get(key).str())
        .collect();
    Some(if words.is_empty() {
        data.get("status").text().into_owned()
    } else {
        words.join(": ")
    })
}

fn read_instant(span: &mut Span, event_type: &str, data: &Object<'_>) -> Meaning {
    span.name = Name::new(event_type);
    span.set_preview(&preview::fields(data));
    if event_type == "limit-exceeded" {
        span.kind = Kind::Error;
        span.fail(&data.get("reason").text());
    } else if event_type == "events-dropped" {
        span.kind = Kind::Warning;
        span.report(
            Rule::Gap,
            &format!(
                "The producer dropped events: {}.",
                preview::arguments(data.get("counts"))
            ),
        );
    } else if data.get("annotation_type").is("agent-action") {
        let note = data.get("data");
        let turn = note.get("turn").count().unwrap_or(0).saturating_add(1);
        span.set_preview(&format!("turn {turn} {}", note.get("kind").text()));
        return Meaning::TurnNote;
    }
    Meaning::Instant
}

fn read_sidecar(span: &mut Span, payload: &Object<'_>, is_capability: bool) {
    classify(span, payload, is_capability);
    let value = payload.get("result").get("value").or(payload.get("result"));
    if span.kind == Kind::Llm {
        span.input = payload.get("arguments").get("messages").digest();
        span.set_reply(value.get("content"));
        set_usage(span, value.get("tokens"));
    } else if is_capability {
        span.set_arguments(payload.get("arguments"));
        span.set_result(value);
    } else {
        span.set_preview(&payload.get("source").prefix(preview::HEAD));
    }
}

/// Gives the span of an evaluation or capability its kind and name.
fn classify(span: &mut Span, data: &Object<'_>, is_capability: bool) {
    let is_workflow = data.get("environment").is("workflow");
    let name = data.get("name").name();
    if !is_capability {
        span.kind = if is_workflow { Kind::Agent } else { Kind::Step };
        span.name = Name::new(if is_workflow {
            "workflow"
        } else {
            "evaluation"
        });
    } else if name.as_str() == "llm-request" {
        span.kind = Kind::Llm;
        span.name = data.get("alias").name().or("llm");
    } else {
        span.kind = if is_workflow { Kind::Step } else { Kind::Tool };
        span.name = name.or("capability");
    }
}

/// The cost is dollars in some builds and `{"microunits": N}` in others.
fn set_usage(span: &mut Span, usage: Json<'_>) {
    let cost = usage.get("total_cost");
    let dollars = cost
        .number()
        .or(cost.get("microunits").number().map(|micro| micro / 1e6));
    span.set_tokens(tokens::usual(&usage.object()));
    span.usage_mut().cost = dollars.and_then(Cost::from_dollars);
}
