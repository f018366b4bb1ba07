//! LangSmith's objects, uploads and exports. What it calls a run is a span here, and may come in two halves.

use foldhash::{HashMap, HashSet};

use super::otel::Operation;
use super::requests::{Requests, UsageClaim, Verdict};
use crate::format::reader::{Fate, Reader, ReaderState, Source};
use crate::format::{Content, Role, preview};
use crate::json::{Json, Object, literal};
use crate::model::{
    Attempt, Cost, Digest, FileId, Naming, Outcome, RunBuilder, Runs, Span, SpanId, Time, Timing,
    Tokens, Traits, Usage,
};
use crate::source::{Record, Refusal};

const LIST_KEYS: [&str; 3] = ["runs", "post", "patch"];
/// The length of the id that ends each part of a `dotted_order`.
const ID_LENGTH: usize = 36;

#[derive(Default)]
pub struct LangSmith {
    traces: HashMap<String, Trace>,
    changed: HashSet<String>,
}

#[derive(Default)]
struct Trace {
    /// The halves whose other one may still come.
    waiting: HashMap<SpanId, Half>,
    whole: HashSet<SpanId>,
    requests: Requests,
}

/// What one object says of a span. One that has both `operation` and `end` is all of it.
pub struct Half {
    trace: String,
    parent: Option<SpanId>,
    operation: Option<Operation>,
    start: Option<Time>,
    end: Option<Time>,
    /// It has the id, the name, the record and what follows from the inputs.
    span: Span,
    answer: Answer,
    attempt: Attempt,
}

#[derive(Default)]
struct Answer {
    words: String,
    digest: Digest,
    size: usize,
    usage: Usage,
    error: Option<String>,
    /// The failure that a tool has turned into its output.
    handled_error: Option<String>,
}

impl Reader for LangSmith {
    const NAME: &'static str = "langsmith";
    const LISTS: &'static [&'static str] = &["runs"];
    type Decoded = Vec<Half>;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        let lists_one = |key: &&str| {
            object
                .get(key)
                .items()
                .first()
                .is_some_and(|first| is_span(&first.object()))
        };
        is_span(object) || LIST_KEYS.iter().any(lists_one)
    }

    fn decode(record: &Record<'_>) -> Result<Vec<Half>, Refusal> {
        let object = record.object()?;
        let mut pending: Vec<(Json<'_>, Option<SpanId>)> =
            if is_span(&object) || object.has("operation") {
                vec![(record.json()?, None)]
            } else if LIST_KEYS.iter().any(|key| object.has(key)) {
                LIST_KEYS
                    .iter()
                    .flat_map(|key| object.get(key).items())
                    .rev()
                    .map(|span| (span, None))
                    .collect()
            } else {
                return Err(Refusal::Foreign);
            };
        let mut halves: Vec<Half> = Vec::new();
        while let Some((text, holder)) = pending.pop() {
            let fields = text.object();
            let mut half = Half::read(&fields, holder, halves.last());
            half.span.records.push(record.position_of(text.raw()));
            pending.extend(
                fields
                    .get("child_runs")
                    .items()
                    .into_iter()
                    .rev()
                    .filter(|child| child.is_object())
                    .map(|child| (child, Some(half.span.id.clone()))),
            );
            halves.push(half);
        }
        Ok(halves)
    }

    fn add(&mut self, halves: Vec<Half>, source: Source<'_>, runs: &mut Runs) {
        for half in halves {
            let run = source.run(runs, &half.trace);
            self.changed.insert(half.trace.clone());
            self.traces
                .entry(half.trace.clone())
                .or_default()
                .add(half, run);
        }
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        let mut fields = Object::default();
        for record in records
            .iter()
            .rev()
            .filter_map(|record| Object::parse(record).ok())
        {
            fields.fill_from(&record);
        }
        let inputs = fields.take("inputs");
        let outputs = fields.take("outputs");
        let mut content = Content::default();
        content.error(fields.take("error"));
        if span.is_model_call() {
            content.value(
                Role::Output,
                "Response",
                Json::checked(&flattened(reply(outputs))),
            );
            content.value(
                Role::Input,
                "Messages",
                Json::checked(&flattened(inputs.get("messages").or(inputs))),
            );
            fields.push("outputs", outputs);
        } else if span.is_call() {
            content.call(Json::checked(&arguments(inputs)), result(outputs));
        } else {
            content.value(Role::Input, "Input", Json::checked(&flattened(inputs)));
            content.value(Role::Output, "Output", Json::checked(&flattened(outputs)));
        }
        fields.discard(&["name", "operation", "child_runs", "start_time", "end_time"]);
        content.rest(&fields);
        content
    }
}

impl ReaderState for LangSmith {
    fn flush(&mut self, runs: &mut Runs) {
        for id in self.changed.drain() {
            if let Some(trace) = self.traces.get_mut(&id) {
                trace.requests.count_once(runs.open(&id));
            }
        }
    }

    fn forget_run(&mut self, id: &str) {
        self.traces.remove(id);
        self.changed.remove(id);
    }

    fn forget_file(&mut self, _file: FileId, _fate: Fate) {}
}

fn is_span(object: &Object<'_>) -> bool {
    object.has("dotted_order") || object.has_all(&["run_type", "start_time"])
}

impl Trace {
    fn add(&mut self, half: Half, run: &mut RunBuilder) {
        let id = half.span.id.clone();
        if self.whole.contains(&id) {
            return;
        }
        let half = match self.waiting.remove(&id) {
            Some(earlier) if earlier.operation.is_some() => earlier.completed_by(half),
            Some(earlier) => half.completed_by(earlier),
            None => half,
        };
        self.place(&half, run);
        if half.operation.is_some() && half.end.is_some() {
            self.whole.insert(id);
        } else {
            self.waiting.insert(id, half);
        }
    }

    fn place(&mut self, half: &Half, run: &mut RunBuilder) {
        let span = half.to_span();
        if half.parent.is_none() {
            let info = run.info();
            info.rename(Naming::Given, span.name.as_str());
            info.outcome = half.end.map(|_| Outcome::failed_if(span.failed()));
            info.set_attempt(half.attempt.clone());
        }
        let claim = half
            .operation
            .filter(|operation| operation.is_request())
            .map(|operation| UsageClaim {
                operation,
                name: span.name,
                plain_name: half.span.name,
                usage: span.usage.clone(),
                response: Digest::default(),
                parent: half.parent.clone(),
                scope: Digest::default(),
                verdict: Verdict::default(),
            });
        let index = if let Some(known) = run.find(&span.id) {
            run.replace(known, span, None);
            known
        } else {
            run.add(span, None)
        };
        if let Some(parent) = &half.parent {
            run.link(index, parent);
        }
        self.requests.note_span(index, half.parent.as_ref(), run);
        if let Some(claim) = claim {
            self.requests.add(index, claim, run);
        }
    }
}

impl Half {
    /// A nested object need name neither its trace nor its parent: `holder` and the half before it do.
    fn read(fields: &Object<'_>, holder: Option<SpanId>, previous: Option<&Half>) -> Half {
        let order = fields.get("dotted_order").text();
        let path: Vec<&str> = order
            .split('.')
            .filter_map(|part| part.get(part.len().checked_sub(ID_LENGTH)?..))
            .collect();
        let id = fields
            .first(&["id", "run_id"])
            .str()
            .unwrap_or_else(|| path.last().copied().unwrap_or_default().into());
        let holders_trace = previous
            .filter(|_| holder.is_some())
            .map(|half| half.trace.as_str());
        let trace = fields.get("trace_id").string().unwrap_or_else(|| {
            path.first()
                .copied()
                .or(holders_trace)
                .unwrap_or(&id)
                .to_owned()
        });
        let parent = fields
            .get("parent_run_id")
            .str()
            .map(SpanId::new)
            .or_else(|| path.iter().nth_back(1).map(|&id| SpanId::new(id)))
            .or(holder);
        let operation = fields.get("run_type").quoted().map(|kind| match kind {
            "llm" => Operation::Chat,
            "embedding" => Operation::Embedding,
            "tool" => Operation::Tool,
            _ if parent.is_none() => Operation::Agent,
            _ => Operation::Other,
        });
        let kind = operation.unwrap_or(Operation::Other).kind();
        let mut span = Span::new(
            SpanId::new(&*id),
            kind,
            fields.get("name").name(),
            Time::EPOCH,
        );
        let inputs = fields.get("inputs");
        match operation {
            Some(Operation::Tool) => span.set_arguments(Json::checked(&arguments(inputs))),
            Some(Operation::Chat) => span.input = inputs.digest(),
            _ if !inputs.is_blank() => span.set_preview(&preview::prose(Json::checked(
                &flattened(inputs.get("messages").or(inputs)),
            ))),
            _ => {}
        }
        span.traits.set(
            Traits::BOOKKEEPING,
            fields.get("tags").raw().contains("\"langsmith:hidden\""),
        );
        let feedback = fields
            .get("feedback_stats")
            .entries()
            .find_map(|(_, stats)| stats.get("avg").number());
        Half {
            trace,
            parent,
            operation,
            start: fields.get("start_time").time(),
            end: fields.get("end_time").time(),
            span,
            answer: Answer::read(fields),
            attempt: Attempt {
                task: fields.get("reference_example_id").string(),
                score: feedback,
                ..Attempt::default()
            },
        }
    }

    /// What the other half leaves out erases nothing.
    fn completed_by(mut self, patch: Half) -> Half {
        self.operation = self.operation.or(patch.operation);
        self.parent = self.parent.or(patch.parent);
        self.start = self.start.or(patch.start);
        self.end = patch.end.or(self.end);
        self.attempt = patch.attempt.or(&self.attempt);
        self.span.name = self.span.name.or(patch.span.name.as_str());
        self.span.records.extend(patch.span.records.iter());
        let model = patch
            .answer
            .usage
            .model
            .or(self.answer.usage.model.as_str());
        if patch.answer.digest.is_known() || patch.answer.error.is_some() {
            self.answer = patch.answer;
        }
        self.answer.usage.model = model;
        self
    }

    fn to_span(&self) -> Span {
        let answer = &self.answer;
        let mut span = self.span.clone();
        span.name = span.name.or("span");
        match (self.start, self.end) {
            (Some(start), Some(end)) => span.set_times(start, end, Timing::Exact),
            (Some(time), None) | (None, Some(time)) => span.set_times(time, time, Timing::Instant),
            (None, None) => span.timing = Timing::Untimed,
        }
        if self.end.is_none() {
            span.open();
        }
        span.set_output(answer.digest, answer.size);
        if span.is_model_call() {
            span.name = answer.usage.model.or(span.name.as_str());
            span.set_preview(&answer.words);
        }
        // The service adds a span's figures into all above it. The root's count only where no call has any.
        let has_figures = self.operation.is_some_and(|operation| {
            operation.is_request()
                || operation == Operation::Agent && answer.usage.tokens.is_known()
        });
        span.usage = has_figures.then(|| Box::new(answer.usage.clone()));
        if let Some(error) = answer.error.as_ref().or(answer
            .handled_error
            .as_ref()
            .filter(|_| self.operation == Some(Operation::Tool)))
        {
            span.fail(error);
        }
        span
    }
}

impl Answer {
    fn read(fields: &Object<'_>) -> Answer {
        let outputs = fields.get("outputs");
        let metadata = fields
            .get("extra")
            .get("metadata")
            .or(fields.get("custom_metadata"))
            .object();
        let output = outputs.get("output");
        let is_handled_error = output.get("kwargs").or(output).get("status").is("error");
        let cost = fields
            .get("total_cost")
            .or(fields.get("costs").get("total_cost"))
            .number();
        let first_line = |text: &str| {
            text.lines()
                .next()
                .unwrap_or_default()
                .split("Traceback (")
                .next()
                .unwrap_or_default()
                .to_owned()
        };
        let usage = reply(outputs)
            .get("kwargs")
            .get("usage_metadata")
            .or(outputs.get("usage_metadata"))
            .or(metadata.get("usage_metadata"));
        Answer {
            words: preview::prose(Json::checked(&flattened(reply(outputs)))),
            digest: if outputs.is_blank() {
                Digest::default()
            } else {
                result(outputs).digest()
            },
            size: result(outputs).raw().len(),
            usage: Usage {
                model: metadata
                    .get("ls_model_name")
                    .or(outputs.get("model"))
                    .name(),
                tokens: tokens(usage, outputs, fields),
                cost: cost.filter(|&cost| cost > 0.0).and_then(Cost::from_dollars),
                ..Usage::default()
            },
            error: fields
                .get("error")
                .str()
                .filter(|error| !error.is_empty())
                .map(|error| first_line(&error)),
            handled_error: is_handled_error.then(|| first_line(&result(outputs).text())),
        }
    }
}

/// From the first place that has them. The service writes 0 where it has none.
fn tokens<'a>(usage: Json<'a>, outputs: Json<'a>, fields: &Object<'a>) -> Tokens {
    let of_service = if fields.has("token_usage") {
        fields.get("token_usage").object()
    } else {
        fields.clone()
    };
    let places = [
        usage.object(),
        outputs.get("llm_output").get("token_usage").object(),
        outputs.get("usage").object(),
        of_service,
    ];
    let read = |place: &Object<'_>| {
        let details = place
            .first(&[
                "input_token_details",
                "prompt_token_details",
                "prompt_tokens_details",
            ])
            .object();
        let tokens = Tokens::new(
            place.first(&["input_tokens", "prompt_tokens"]).count(),
            place.first(&["output_tokens", "completion_tokens"]).count(),
            place.get("total_tokens").count(),
        );
        tokens.with_cache(
            details.first(&["cache_read", "cached_tokens"]).count(),
            details.get("cache_creation").count(),
        )
    };
    places
        .iter()
        .map(read)
        .find(|tokens| tokens.total() > Some(0))
        .unwrap_or_default()
}

/// A model's message, as LangChain or the provider has it.
fn reply(outputs: Json<'_>) -> Json<'_> {
    let first = |list| Json::items(list).first().copied().unwrap_or(list);
    let generation = first(first(outputs.get("generations")));
    generation
        .get("message")
        .or(generation.get("text"))
        .or(first(outputs.get("choices")).get("message"))
        .or(outputs)
}

fn result(outputs: Json<'_>) -> Json<'_> {
    let output = outputs.get("output").or(outputs);
    let message = output.get("kwargs").or(output);
    if message.get("tool_call_id").exists() {
        message.get("content")
    } else {
        output
    }
}

/// A tool's input may be a Python literal in a string.
fn arguments(inputs: Json<'_>) -> String {
    let only = match inputs.object().fields() {
        &[("input", input)] => input,
        _ => inputs,
    };
    only.str()
        .and_then(|text| literal::to_json(&text, false))
        .unwrap_or_else(|| only.raw().to_owned())
}

/// LangChain's messages as a role with content, and anything else as it is.
fn flattened(value: Json<'_>) -> String {
    let items = match value.items()[..] {
        [only] if only.is_array() => only.items(),
        [] => return flat_message(value),
        ref items => items.to_vec(),
    };
    let messages: Vec<String> = items.into_iter().map(flat_message).collect();
    format!("[{}]", messages.join(","))
}

fn flat_message(message: Json<'_>) -> String {
    let fields = message.get("kwargs").or(message).object();
    let class = message
        .get("id")
        .items()
        .last()
        .map(|class| class.text())
        .unwrap_or_default();
    let role = match fields.get("type").quoted().unwrap_or(&class) {
        "human" | "HumanMessage" => "\"user\"",
        "ai" | "AIMessage" | "AIMessageChunk" => "\"assistant\"",
        "tool" | "ToolMessage" => "\"tool\"",
        "system" | "SystemMessage" => "\"system\"",
        _ => return message.raw().to_owned(),
    };
    let mut flat = Object::default();
    flat.push("role", Json::checked(role));
    for key in ["content", "tool_calls"]
        .into_iter()
        .filter(|key| !fields.get(key).is_blank())
    {
        flat.push(key, fields.get(key));
    }
    flat.to_json()
}
