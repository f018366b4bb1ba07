//! Langfuse's exports. An observation is read as the OpenTelemetry span that it would have been.

use std::borrow::Cow;

use super::shape::Shape;
use super::{DecodedSpan, Otel};
use crate::format::Content;
use crate::format::reader::{Fate, Reader, ReaderState, Source};
use crate::json::{Json, Object};
use crate::model::{Digest, FileId, Naming, Outcome, Position, Runs, Span, SpanId, Timing};
use crate::source::{Record, Refusal};

const FIELDS: &[&str] = &[
    "id",
    "traceId",
    "trace_id",
    "parentObservationId",
    "parent_observation_id",
    "startTime",
    "start_time",
    "endTime",
    "end_time",
    "name",
    "input",
    "output",
    "statusMessage",
    "status_message",
    "latency",
];

#[derive(Default)]
pub struct Langfuse(Otel);

#[derive(Default)]
pub struct Export {
    spans: Vec<DecodedSpan>,
    traces: Vec<TraceFacts>,
}

struct TraceFacts {
    id: String,
    name: String,
    /// Scores are free-form, and high can be bad, so they are only shown.
    scores: Vec<Position>,
}

impl Reader for Langfuse {
    const NAME: &'static str = "langfuse";
    const LISTS: &'static [&'static str] = &["data"];
    type Decoded = Export;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        let first_of = |list: Json<'_>| {
            list.items()
                .first()
                .map(|&item| is_observation(&item.object()))
        };
        let has_observations =
            |trace: &Object<'_>| first_of(trace.get("observations")) == Some(true);
        let first_in_page = object
            .get("data")
            .items()
            .first()
            .map(|item| item.object())
            .unwrap_or_default();
        [object, &object.get("trace").object(), &first_in_page]
            .into_iter()
            .any(|holder| is_observation(holder) || has_observations(holder))
    }

    fn decode(record: &Record<'_>) -> Result<Export, Refusal> {
        let object = record.object()?;
        let mut export = Export::default();
        if is_observation(&object) {
            export.add_observation(&object, record.position());
        } else if object.has("observations") || object.has("trace") {
            export.add_trace(&object, record);
        } else if object.get("data").is_array() {
            for item in object.get("data").items() {
                export.add_item(item, record);
            }
        } else {
            return Err(Refusal::Foreign);
        }
        Ok(export)
    }

    fn add(&mut self, export: Export, source: Source<'_>, runs: &mut Runs) {
        for span in &export.spans {
            // An export is of traces that have ended, whether or not it has their top.
            let info = source.run(runs, &span.trace).info();
            info.outcome = info.outcome.max(Some(Outcome::Ok));
        }
        self.0.add(export.spans, source, runs);
        for trace in export.traces {
            if runs.get(&trace.id).is_some() {
                let run = runs.open(&trace.id);
                self.0.keep_name(&trace.id, &trace.name);
                run.info().rename(Naming::Given, &trace.name);
                run.info().records.extend(trace.scores);
            }
        }
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        Otel::describe(span, records)
    }
}

impl ReaderState for Langfuse {
    fn flush(&mut self, runs: &mut Runs) {
        self.0.flush(runs);
    }

    fn forget_run(&mut self, id: &str) {
        self.0.forget_run(id);
    }

    fn forget_file(&mut self, _file: FileId, _fate: Fate) {}
}

impl Export {
    fn add_item(&mut self, item: Json<'_>, record: &Record<'_>) {
        let fields = item.object();
        if is_observation(&fields) {
            self.add_observation(&fields, record.position_of(item.raw()));
        } else if fields.has("observations") {
            self.add_trace(&fields, record);
        }
    }

    /// The list inside the trace repeats the one beside it, and may hold only ids.
    fn add_trace(&mut self, download: &Object<'_>, record: &Record<'_>) {
        let trace = if download.has("trace") {
            download.get("trace").object()
        } else {
            download.clone()
        };
        let observations = Some(download.get("observations"))
            .filter(|list| !list.is_blank())
            .unwrap_or(trace.get("observations"));
        for item in observations.items() {
            let fields = item.object();
            if is_observation(&fields) {
                self.add_observation(&fields, record.position_of(item.raw()));
            }
        }
        if let Some(last) = self.spans.last() {
            let scores = trace
                .get("scores")
                .items()
                .into_iter()
                .filter(|score| score.is_object());
            self.traces.push(TraceFacts {
                id: last.trace.clone(),
                name: trace.get("name").text().into_owned(),
                scores: scores
                    .map(|score| record.position_of(score.raw()))
                    .collect(),
            });
        }
    }

    fn add_observation(&mut self, observation: &Object<'_>, position: Position) {
        let mut decoded = DecodedSpan::new(observation, position, None, Digest::default());
        if !observation.first(&["endTime", "end_time"]).exists()
            || observation.get("type").is("EVENT")
        {
            let span = &mut decoded.reading.span;
            span.set_times(span.start, span.start, Timing::Instant);
        }
        if let Some(name) = observation.first(&["traceName", "trace_name"]).string() {
            self.traces.push(TraceFacts {
                id: decoded.trace.clone(),
                name,
                scores: Vec::new(),
            });
        }
        self.spans.push(decoded);
    }
}

pub fn is_observation(object: &Object<'_>) -> bool {
    let is_upper_case = object
        .get("type")
        .quoted()
        .is_some_and(|kind| !kind.is_empty() && kind.bytes().all(|byte| byte.is_ascii_uppercase()));
    is_upper_case
        && (object.has_all(&["traceId", "startTime"])
            || object.has_all(&["trace_id", "start_time", "id"]))
}

pub fn shape<'a>(observation: &Object<'a>) -> Shape<'a> {
    let kind = observation.get("type").quoted().unwrap_or_default();
    let operation = match kind {
        "GENERATION" => "\"chat\"",
        "EMBEDDING" => "\"embeddings\"",
        "TOOL" => "\"execute_tool\"",
        "AGENT" => "\"invoke_agent\"",
        _ => "\"other\"",
    };
    let mut attributes = vec![("gen_ai.operation.name", Cow::Borrowed(operation))];
    let mut add = |key: &'static str, value: Json<'a>| {
        attributes.extend(value.exists().then_some((key, Cow::Borrowed(value.raw()))));
    };
    add("input.value", observation.get("input"));
    add("output.value", observation.get("output"));
    // The usage of any other observation need not match that of the calls under it.
    if matches!(kind, "GENERATION" | "EMBEDDING") {
        let costs = observation.first(&["costDetails", "cost_details"]);
        let older_cost =
            Some(observation.first(&["calculatedTotalCost", "totalCost", "total_cost"]))
                .filter(|cost| cost.number() > Some(0.0));
        add(
            "gen_ai.response.model",
            observation.first(&["model", "provided_model_name", "providedModelName"]),
        );
        add(
            "gen_ai.usage.cost",
            costs.get("total").or(older_cost.unwrap_or_default()),
        );
        attributes
            .extend(usage(observation).map(|(key, count)| (key, Cow::Owned(count.to_string()))));
    }
    Shape {
        trace: observation
            .first(&["traceId", "trace_id"])
            .text()
            .into_owned(),
        id: SpanId::new(observation.get("id").text()),
        parent: observation
            .first(&["parentObservationId", "parent_observation_id"])
            .str()
            .filter(|id| !id.is_empty())
            .map(SpanId::new),
        name: observation.get("name").prefix(400),
        start: observation.first(&["startTime", "start_time"]).time(),
        end: observation.first(&["endTime", "end_time"]).time(),
        error: observation.get("level").is("ERROR").then(|| {
            observation
                .first(&["statusMessage", "status_message"])
                .text()
                .into_owned()
        }),
        attributes,
        events: Vec::new(),
        fields: FIELDS,
    }
}

/// Each key that has `input` in it is a part of the input, unless a dot makes it a detail of another.
fn usage(observation: &Object<'_>) -> impl Iterator<Item = (&'static str, u64)> {
    let older = Some(observation.get("usage")).filter(|usage| usage.get("total").count() > Some(0));
    let details = Some(observation.first(&["usageDetails", "usage_details"]))
        .filter(|details| !details.is_blank())
        .or(older)
        .unwrap_or_default()
        .object();
    let sum = |words: &[&str]| {
        let parts = details
            .fields()
            .iter()
            .filter(|(key, _)| !key.contains('.') && words.iter().all(|word| key.contains(word)));
        parts
            .filter_map(|(_, count)| count.count())
            .reduce(u64::saturating_add)
    };
    let counts = [
        ("gen_ai.usage.input_tokens", sum(&["input"])),
        ("gen_ai.usage.output_tokens", sum(&["output"])),
        ("gen_ai.usage.total_tokens", details.get("total").count()),
        (
            "gen_ai.usage.cache_read_tokens",
            sum(&["input", "cache_read"]).or(sum(&["input", "cached"])),
        ),
        (
            "gen_ai.usage.cache_write_tokens",
            sum(&["input", "cache_creation"]),
        ),
    ];
    counts
        .into_iter()
        .filter_map(|(key, count)| Some((key, count?)))
}
