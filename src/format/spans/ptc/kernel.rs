//! PtcRunner's kernel layout, and the `*.inspection.jsonl` sidecar that holds its content.
//!
//! The trace gives times and nesting and the sidecar gives text, so each only adds to a span and either may come first.

use std::path::Path;

use foldhash::HashMap;

use crate::format::Fate;
use crate::format::{Companions, Content, Reader, ReaderState, Role, Source, preview};
use crate::json::{Json, Object};
use crate::model::FileId;
use crate::model::{
    Cost, Duration, Kind, Name, Naming, Outcome, Rule, RunBuilder, Runs, Span, SpanId, SpanIndex,
    Status, Time, Timing, Traits,
};
use crate::source::{Record, Refusal};

#[derive(Default)]
pub struct Kernel {
    runs: HashMap<String, RunState>,
}

#[derive(Default)]
struct RunState {
    /// The open evaluations, innermost last, each with its environment and mission.
    evaluations: Vec<(SpanId, (Name, Name))>,
    last_model_call: Option<SpanIndex>,
    end: Option<Time>,
}

pub struct Event {
    run: String,
    what: What,
    span: Span,
    length: Option<Duration>,
    parent: Option<SpanId>,
    scope: (Name, Name),
    is_capability: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum What {
    RunStarted,
    RunStopped,
    Started,
    Stopped,
    /// The note after each model call that says which turn it was.
    Action,
    Instant,
    Sidecar,
    AboutRun,
    /// The workflow's calls to the kernel itself.
    Plumbing,
}

impl ReaderState for Kernel {
    fn forget_run(&mut self, id: &str) {
        self.runs.remove(id);
    }

    fn forget_file(&mut self, _file: FileId, _fate: Fate) {}
}

impl Reader for Kernel {
    const NAME: &'static str = "ptc";
    type Decoded = Event;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        let has = |keys: &[&str]| keys.iter().all(|key| object.has(key));
        has(&["run_id", "record_type", "correlation"])
            || has(&["run_id", "type", "sequence", "data"])
    }

    fn decode(record: &Record<'_>) -> Result<Event, Refusal> {
        let line = Some(record.object()?)
            .filter(|line| Self::claims(line, ""))
            .ok_or(Refusal::Foreign)?;
        let (data, correlation) = (
            line.first(&["data", "payload"]).object(),
            line.get("correlation").object(),
        );
        let ids = if line.has("record_type") {
            &correlation
        } else {
            &data
        };
        let (id, is_capability) = (
            ids.first(&["capability_id", "evaluation_id"]).text(),
            ids.has("capability_id"),
        );
        let time = line.get("timestamp").time().unwrap_or_default();
        let mut span = Span::new(SpanId::new(&*id), Kind::Event, Name::default(), time);
        span.records.push(record.position());
        let mut what = match line.has("record_type") {
            true if id.is_empty() => What::AboutRun,
            true => sidecar(&mut span, &data, is_capability),
            false => trace(&mut span, &line, &data, is_capability),
        };
        let name = span.name.as_str();
        if span.kind == Kind::Step
            && !span.failed()
            && (name.starts_with("kernel-") || name == "workflow-annotate")
        {
            what = What::Plumbing;
        }
        let parent_key = if is_capability || what == What::Instant {
            "evaluation_id"
        } else {
            "parent_evaluation_id"
        };
        Ok(Event {
            run: line.get("run_id").text().into_owned(),
            what,
            span,
            length: data.get("duration_ms").millis(),
            parent: data.get(parent_key).str().map(SpanId::new),
            scope: (
                data.get("environment").name(),
                data.get("mission_name").name(),
            ),
            is_capability,
        })
    }

    fn add(&mut self, event: Event, source: Source<'_>, runs: &mut Runs) {
        let (run, state) = (
            source.run(runs, &event.run),
            self.runs.entry(event.run.clone()).or_default(),
        );
        let (time, position, info) = (event.span.start, event.span.records[0], run.info());
        info.heard_at(Some(time).filter(|&time| time != Time::EPOCH));
        info.offer_name(Naming::Derived, &source.stem());
        match event.what {
            What::Plumbing => {}
            What::AboutRun => info.records.push(position),
            What::RunStarted | What::RunStopped => {
                info.records.insert(0, position);
                if event.what == What::RunStarted {
                    info.start = Some(time);
                } else {
                    (state.end, info.reason) = (Some(time), event.span.reason().to_owned());
                    info.outcome = Some(Outcome::failed_if(event.span.failed()));
                }
                info.length = state
                    .end
                    .zip(info.start)
                    .map(|(end, start)| end.max(start) - start);
            }
            What::Action if state.last_model_call.is_some() => {
                let Some(call) = state.last_model_call.take().map(|call| run.edit(call)) else {
                    return;
                };
                call.records.push(position);
                if call.preview.is_empty() {
                    call.preview = event.span.preview;
                }
            }
            What::Action | What::Instant => {
                run.add_once(
                    event.span,
                    event
                        .parent
                        .as_ref()
                        .or(state.evaluations.last().map(|open| &open.0)),
                );
            }
            What::Started | What::Stopped | What::Sidecar => state.join(event, run),
        }
    }

    fn companions(path: &Path) -> Vec<Companions> {
        vec![Companions::beside(path, |name| {
            name.ends_with(".inspection.jsonl")
        })]
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        let (mut content, mut has_sidecar) = (Content::default(), false);
        for mut line in records
            .iter()
            .filter_map(|record| Object::parse(record).ok())
        {
            has_sidecar |= line.has("record_type");
            let mut data = line.take_first(&["data", "payload"]).object();
            let result = data.get("result").get("value").or(data.take("result"));
            if span.kind == Kind::Llm {
                let (mut request, mut reply) = (data.take("arguments").object(), result.object());
                content.value(Role::Input, "Messages", request.take("messages"));
                content.value(Role::Other, "System prompt", request.take("system"));
                content.value(Role::Output, "Response", reply.take("content"));
                content.value(Role::Output, "Tool calls", reply.take("tool_calls"));
                content.rest(&request);
                content.rest(&reply);
            } else {
                content.call(data.take("arguments"), result);
                content.value(Role::Input, "Program", data.take("source"));
            }
            line.discard(&[
                "type",
                "record_type",
                "timestamp",
                "sequence",
                "correlation",
                "schema_version",
            ]);
            content.rest(&data);
            content.rest(&line);
        }
        content
            .sections
            .sort_by_key(|section| span.kind == Kind::Llm && section.role != Role::Output);
        content.text(
            Role::Error,
            "Error",
            if span.failed() { span.reason() } else { "" },
        );
        if !has_sidecar && span.is_call() {
            content.note("‹the kernel keeps content only in an .inspection.jsonl sidecar, and there is none›");
        }
        content
    }
}

impl RunState {
    fn join(&mut self, event: Event, run: &mut RunBuilder) {
        let Event {
            span: mut from,
            what,
            ..
        } = event;
        let new = || Span::new(from.id.clone(), from.kind, from.name, from.start);
        let index = run.find(&from.id).unwrap_or_else(|| run.add(new(), None));
        let started = run[index].traits.contains(Traits::STARTED);
        if what != What::Sidecar && !started {
            let same_scope = self
                .evaluations
                .iter()
                .rfind(|open| open.1 == event.scope && event.is_capability);
            let parent = event
                .parent
                .as_ref()
                .or(same_scope.or(self.evaluations.last()).map(|open| &open.0));
            parent.inspect(|parent| run.link(index, parent));
        }
        let span = run.edit(index);
        match what {
            What::Started => {
                if span.timing == Timing::Instant {
                    span.open();
                    self.evaluations
                        .extend((!event.is_capability).then(|| (from.id.clone(), event.scope)));
                }
                span.set_times(
                    from.start,
                    from.start + (span.end - span.start),
                    Timing::Exact,
                );
                span.traits |= Traits::STARTED;
                span.records.insert(0, from.records[0]);
                self.last_model_call = Some(index)
                    .filter(|_| from.kind == Kind::Llm)
                    .or(self.last_model_call);
            }
            What::Stopped => {
                let start = if started {
                    span.start
                } else {
                    from.start - event.length.unwrap_or_default()
                };
                span.set_times(
                    start,
                    event.length.map_or(from.start, |length| start + length),
                    Timing::Exact,
                );
                span.records.insert(usize::from(started), from.records[0]);
                (span.status, span.remark) = (Status::failed_if(from.failed()), from.remark.take());
                self.evaluations.retain(|open| open.0 != from.id);
            }
            _ => {
                span.records.push(from.records[0]);
                (span.input, span.output) =
                    (span.input.then(from.input), span.output.then(from.output));
                span.output_size = span.output_size.max(from.output_size);
                if from.action.is_some() {
                    span.action = from.action;
                    span.paths = from.paths;
                }
                if !from.preview.is_empty() {
                    span.preview = from.preview;
                }
            }
        }
        if what != What::Sidecar {
            (span.kind, span.name) = (from.kind, from.name);
        }
        if let Some(usage) = from.usage {
            let own = span.usage_mut();
            let (first, second) = if what == What::Sidecar {
                (own.clone(), *usage)
            } else {
                (*usage, own.clone())
            };
            (own.model, own.cost) = (
                first.model.or(second.model.as_str()),
                first.cost.or(second.cost),
            );
            own.tokens = first.tokens.or(second.tokens);
        }
    }
}

/// Gives the span of an evaluation or capability its kind and name.
fn classify(span: &mut Span, data: &Object<'_>, is_capability: bool) {
    let is_workflow = data.get("environment").is("workflow");
    (span.kind, span.name) = match data.get("name").name() {
        _ if !is_capability && is_workflow => (Kind::Agent, Name::new("workflow")),
        _ if !is_capability => (Kind::Step, Name::new("evaluation")),
        name if name.as_str() == "llm-request" => (Kind::Llm, data.get("alias").name().or("llm")),
        name => (
            if is_workflow { Kind::Step } else { Kind::Tool },
            name.or("capability"),
        ),
    };
}

fn trace(span: &mut Span, line: &Object<'_>, data: &Object<'_>, is_capability: bool) -> What {
    let event_type = line.get("type").text();
    if !matches!(
        &*data.first(&["outcome", "status"]).text(),
        "" | "ok" | "returned" | "continued"
    ) {
        let words: Vec<_> = ["failure_kind", "kind", "reason"]
            .iter()
            .filter_map(|key| data.get(key).str())
            .collect();
        span.fail(&if words.is_empty() {
            data.get("status").text().into()
        } else {
            words.join(": ")
        });
    }
    match event_type.split_once('-') {
        Some(("run", "started")) => return What::RunStarted,
        Some(("run", "stopped")) => return What::RunStopped,
        Some(("evaluation" | "capability", phase @ ("started" | "stopped"))) => {
            classify(span, data, is_capability);
            if span.kind == Kind::Llm {
                span.usage_mut().model = data.get("alias").name();
                set_usage(span, data.get("usage"));
            }
            return if phase == "started" {
                What::Started
            } else {
                What::Stopped
            };
        }
        _ => {}
    }
    (span.id, span.name) = (
        SpanId::new(format!("event-{}", line.get("sequence").text())),
        Name::new(&event_type),
    );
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
        let turn = data
            .get("data")
            .get("turn")
            .count()
            .unwrap_or(0)
            .saturating_add(1);
        span.set_preview(&format!(
            "turn {turn} {}",
            data.get("data").get("kind").text()
        ));
        return What::Action;
    }
    What::Instant
}

fn sidecar(span: &mut Span, payload: &Object<'_>, is_capability: bool) -> What {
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
    What::Sidecar
}

/// The cost is dollars in some builds and `{"microunits": N}` in others.
fn set_usage(span: &mut Span, usage: Json<'_>) {
    let cost = usage.get("total_cost");
    let dollars = cost
        .number()
        .or(cost.get("microunits").number().map(|micro| micro / 1e6));
    span.set_tokens(preview::tokens(&usage.object()));
    span.usage_mut().cost = dollars.and_then(Cost::from_dollars);
}
