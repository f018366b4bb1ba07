//! AgentDbg, spec 0.1: `events.jsonl`, `run.json`, and the documents that `agentdbg export` writes.
//!
//! An event's time is the end of its call. The real writer records no lengths, so a call is taken to start at the
//! event before it, unless a framework's own times are in `meta`.

use std::path::Path;

use foldhash::HashMap;

use crate::format::Fate;
use crate::format::action;
use crate::format::{Companions, Content, Reader, ReaderState, Role, Source, preview};
use crate::json::literal;
use crate::json::{Json, Object};
use crate::model::Folder;
use crate::model::{
    Duration, FileId, Kind, Name, Naming, Outcome, Position, Rule, RunBuilder, Runs, Span, SpanId,
    SpanIndex, Time, Timing,
};
use crate::source::{Record, Refusal};

#[derive(Default)]
pub struct AgentDbg {
    runs: HashMap<String, RunState>,
}

#[derive(Default)]
struct RunState {
    /// The time of its last event in each file.
    last_times: HashMap<FileId, Time>,
    /// Its `run.json` says how it ended.
    is_finished: bool,
    /// Spans by the id that a framework gave them, and the children that wait for one.
    framework_ids: HashMap<String, SpanIndex>,
    orphans: HashMap<String, Vec<SpanIndex>>,
}

pub enum Item {
    Run(RunFile),
    Event(Box<Event>),
}

pub struct Event {
    run: String,
    span: Span,
    time: Option<Time>,
    parent: Option<SpanId>,
    framework_id: Option<String>,
    framework_parent: Option<String>,
    run_name: Option<String>,
    cwd: Option<Folder>,
    outcome: Option<Outcome>,
    caveat: Option<String>,
}

impl ReaderState for AgentDbg {
    fn forget_run(&mut self, id: &str) {
        self.runs.remove(id);
    }

    fn forget_file(&mut self, _file: FileId, _fate: Fate) {}
}

impl Reader for AgentDbg {
    const NAME: &'static str = "agentdbg";
    type Decoded = Vec<Item>;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        is_event(object) && (object.has("spec_version") || object.has("event_id"))
            || RunFile::is_one(object, "run_id")
            || is_export(object)
    }

    fn decode(record: &Record<'_>) -> Result<Vec<Item>, Refusal> {
        let object = record.object()?;
        let run =
            |object: &Object<'_>, position| Item::Run(RunFile::read(object, "run_id", position));
        if is_event(&object) {
            Ok(vec![event(&object, record.position())])
        } else if is_export(&object) {
            let part = |json: Json<'_>| record.position_of(json.raw());
            let events = object
                .get("events")
                .items()
                .into_iter()
                .filter(|item| item.is_object());
            let first = run(&object.get("run").object(), part(object.get("run")));
            Ok([first]
                .into_iter()
                .chain(events.map(|item| event(&item.object(), part(item))))
                .collect())
        } else if RunFile::is_one(&object, "run_id") {
            Ok(vec![run(&object, record.position())])
        } else {
            Err(Refusal::Foreign)
        }
    }

    fn add(&mut self, items: Vec<Item>, source: Source<'_>, runs: &mut Runs) {
        for item in items {
            match item {
                Item::Event(event) => {
                    let run = source.run(runs, &event.run);
                    self.runs.entry(event.run.clone()).or_default().add(
                        *event,
                        source.origin.file,
                        run,
                    );
                }
                Item::Run(file) => {
                    file.apply(source.run(runs, &file.id));
                    self.runs.entry(file.id).or_default().is_finished |= file.outcome.is_some();
                }
            }
        }
    }

    fn companions(path: &Path) -> Vec<Companions> {
        vec![Companions::beside(path, |name| {
            matches!(name, "run.json" | "events.jsonl")
        })]
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        let mut content = Content::default();
        for mut envelope in records
            .iter()
            .filter_map(|record| Object::parse(record).ok())
        {
            let mut payload = envelope.get("payload").object();
            describe_payload(&mut content, span, &mut payload);
            envelope.retain(|key, value| !(key == "payload" && value.is_object()));
            envelope.discard(&["event_id", "ts", "name"]);
            content.rest(&payload);
            content.rest(&envelope);
        }
        content
    }
}

impl RunState {
    fn add(&mut self, mut event: Event, file: FileId, run: &mut RunBuilder) {
        self.place_in_time(&mut event.span, event.time, file);
        let info = run.info();
        info.offer_name(
            Naming::Derived,
            event.run_name.as_deref().unwrap_or_default(),
        );
        if event.outcome.is_some() && !self.is_finished {
            info.outcome = event.outcome;
        }
        if event.caveat.is_some() {
            info.caveat = event.caveat;
        }
        if event.cwd.is_some() {
            info.cwd = event.cwd;
        }

        let Some(index) = run.add_once(event.span, event.parent.as_ref()) else {
            return;
        };
        if let Some(id) = event.framework_id {
            for child in self.orphans.remove(&id).unwrap_or_default() {
                run.adopt(child, Some(index));
            }
            self.framework_ids.insert(id, index);
        }
        if event.parent.is_none()
            && let Some(parent_id) = event.framework_parent
        {
            match self.framework_ids.get(&parent_id) {
                Some(&parent) => run.adopt(index, Some(parent)),
                None => self.orphans.entry(parent_id).or_default().push(index),
            }
        }
    }

    /// A call with no length is taken to start at the event before it, and an event with no time follows that one.
    fn place_in_time(&mut self, span: &mut Span, time: Option<Time>, file: FileId) {
        let Some(end) = time else {
            let previous = self.last_times.get(&file).copied().unwrap_or_default();
            span.set_times(previous, previous, Timing::Untimed);
            return;
        };
        let previous = self.last_times.insert(file, end);
        let lacks_length = span.is_call() && span.timing == Timing::Instant;
        if let Some(start) = previous.filter(|&start| lacks_length && start <= end) {
            span.set_times(start, end, Timing::Estimated);
        }
    }
}

fn is_event(object: &Object<'_>) -> bool {
    object.has("event_type") && object.has("run_id")
}

fn is_export(object: &Object<'_>) -> bool {
    object.get("events").is_array() && object.get("run").get("run_id").exists()
}

fn event(object: &Object<'_>, position: Position) -> Item {
    let (payload, meta) = (object.get("payload").object(), object.get("meta").object());
    let (time, event_type) = (object.get("ts").time(), object.get("event_type").text());
    let id = object
        .get("event_id")
        .str()
        .unwrap_or_else(|| format!("line-{}", position.line).into());
    let mut span = Span::new(
        SpanId::new(id),
        Kind::Event,
        object.get("name").name(),
        time.unwrap_or_default(),
    );
    span.records.push(position);
    fill(&mut span, &event_type, &payload);

    let framework = meta.get("openai_agents").object();
    let length = object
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
    let version = object.get("spec_version").name();
    Item::Event(Box::new(Event {
        run: object.get("run_id").text().into_owned(),
        span,
        time,
        parent: object.get("parent_id").str().map(SpanId::new),
        framework_id: framework.get("span_id").string(),
        framework_parent: framework.get("parent_id").string(),
        run_name: payload
            .get("run_name")
            .or(object.get("name"))
            .string()
            .filter(|_| event_type == "RUN_START"),
        cwd: Folder::new(&payload.get("cwd").text()).filter(|_| event_type == "RUN_START"),
        outcome: (event_type == "RUN_END")
            .then(|| Outcome::failed_if(payload.get("status").is("error"))),
        caveat: (!matches!(version.as_str(), "" | "0.1"))
            .then(|| format!("spec_version {version} is not known, and is read as 0.1")),
    }))
}

fn fill(span: &mut Span, event_type: &str, payload: &Object<'_>) {
    match event_type {
        "LLM_CALL" => {
            (span.kind, span.name) = (
                Kind::Llm,
                payload
                    .get("model")
                    .name()
                    .or(span.name.as_str())
                    .or("model"),
            );
            span.input = payload.get("prompt").digest();
            span.set_reply(payload.get("response"));
            span.usage_mut().model = span.name;
            span.set_tokens(preview::tokens(&payload.get("usage").object()));
        }
        "TOOL_CALL" => {
            (span.kind, span.name) = (
                Kind::Tool,
                payload
                    .get("tool_name")
                    .name()
                    .or(span.name.as_str())
                    .or("tool"),
            );
            let arguments = payload.get("args");
            span.set_arguments(arguments);
            if let Some(json) = from_python(arguments) {
                action::assign(span, &[], Json::checked(&json), None);
            }
            span.set_result(payload.get("result"));
        }
        "STATE_UPDATE" => {
            (span.kind, span.name) = (Kind::State, span.name.or("state"));
            span.set_preview(&preview::arguments(payload.get("state")));
        }
        "ERROR" => make_error(span, payload),
        "LOOP_WARNING" => make_loop_warning(span, payload),
        "RUN_START" => {
            // Events that name it as their parent belong at the top, not under this row.
            (span.id, span.name) = (
                SpanId::new(format!("start-{}", span.id.as_str())),
                Name::new("start"),
            );
            span.set_preview(
                &payload
                    .get("argv")
                    .items()
                    .into_iter()
                    .map(Json::text)
                    .collect::<Vec<_>>()
                    .join(" "),
            );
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
    let names = pattern
        .split(" -> ")
        .map(|call| call.split_once(':').map_or(call, |(_, name)| name));
    let names: Vec<_> = names
        .map(|name| name.split(" args:").next().unwrap_or(name))
        .collect();
    let times = fields
        .get("repetitions")
        .count()
        .map_or_else(|| "repeatedly".to_owned(), |n| format!("{n} times"));
    let summary = format!("{}, {times}", names.join(" → "));
    (span.kind, span.name) = (Kind::Warning, Name::new("loop"));
    span.set_preview(&summary);
    span.report(
        Rule::Loop,
        &format!("The producer warned of a loop: {summary}."),
    );
    let evidence = fields.get("evidence_event_ids").text();
    let evidence = Json::embedded(&evidence)
        .unwrap_or_default()
        .items()
        .into_iter();
    span.remark_mut().evidence = evidence
        .filter(|id| !id.is("__MISSING__"))
        .map(|id| SpanId::new(id.text()))
        .collect();
}

fn describe_payload(content: &mut Content, span: &Span, payload: &mut Object<'_>) {
    match span.kind {
        Kind::Llm => {
            content.error(payload.take("error"));
            content.value(Role::Output, "Response", payload.take("response"));
            content.value(Role::Input, "Prompt", payload.take("prompt"));
            if payload.get("usage").raw().contains("__REDACTED__") {
                content.note("‹token counts are redacted: run the agent with AGENTDBG_REDACT=0 to record them›");
            }
        }
        Kind::Tool => {
            let arguments = payload.take("args");
            let json = from_python(arguments);
            content.call(
                json.as_deref().map_or(arguments, Json::checked),
                payload.take("result"),
            );
            content.error(payload.take("error"));
            payload.discard(&["tool_name", "status"]);
        }
        Kind::State => content.state(payload.take("state"), payload.take("diff")),
        Kind::Error => content.error_fields(payload),
        _ => {}
    }
}

/// `run.json`, or Maida's `meta.json`. For a finished run it has the last word on name, length and status.
pub struct RunFile {
    pub id: String,
    pub outcome: Option<Outcome>,
    name: String,
    start: Option<Time>,
    length: Option<Duration>,
    position: Position,
}

impl RunFile {
    pub fn is_one(object: &Object<'_>, id_key: &str) -> bool {
        [id_key, "spec_version", "status", "started_at"]
            .iter()
            .all(|key| object.has(key))
    }

    pub fn read(object: &Object<'_>, id_key: &str, position: Position) -> RunFile {
        let status = object.get("status");
        let outcome =
            (status.is("ok") || status.is("error")).then(|| Outcome::failed_if(status.is("error")));
        RunFile {
            id: object.get(id_key).text().into_owned(),
            outcome,
            name: object.get("run_name").prefix(preview::HEAD).into_owned(),
            start: object.get("started_at").time(),
            length: outcome.and(object.get("duration_ms").millis()),
            position,
        }
    }

    pub fn apply(&self, run: &mut RunBuilder) {
        let info = run.info();
        info.rename(Naming::Given, &self.name);
        info.records.insert(0, self.position);
        info.start = self.start.or(info.start);
        info.length = self.length.or(info.length);
        info.outcome = self.outcome.or(info.outcome);
    }
}

/// Through LangChain, a call's arguments can be a Python `repr` in a string.
fn from_python(arguments: Json<'_>) -> Option<String> {
    literal::to_json(&arguments.str()?, false)
}
