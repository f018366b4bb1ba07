//! OpenTelemetry: OTLP/JSON, Tempo exports and the Python console exporter. A run is one trace id.
//!
//! One request is often several spans that each carry its usage. The innermost counts as the model call, and the
//! others are kept as plain steps without tokens.

mod genai;
mod maida;
mod own;
mod shape;

pub use maida::Maida;

use foldhash::{HashMap, HashSet};

use crate::format::{Content, Reader, Session, Source};
use crate::json::Object;
use crate::model::{
    Kind, Name, Naming, Outcome, Position, RunBuilder, Runs, Span, SpanId, SpanIndex, Time, Usage,
};
use crate::source::{Record, Refusal};
use shape::Shape;

/// How far above a model call a wrapper is looked for.
const DEEPEST_WRAPPING: usize = 64;

#[derive(Default)]
pub struct Otel {
    traces: HashMap<String, Trace>,
    changed: HashSet<String>,
}

#[derive(Default)]
struct Trace {
    first_root: Option<(Time, SpanId)>,
    /// The spans that say they are model calls, and the agents that report usage.
    claims: Vec<Claim>,
}

struct Claim {
    span: SpanIndex,
    is_call: bool,
    /// Its name as a call, and as a plain span.
    names: (Name, Name),
    usage: Option<Box<Usage>>,
    response_id: Option<String>,
}

pub struct Item {
    shape: Shape,
    span: Span,
    response_id: Option<String>,
    resource: Option<Position>,
}

impl Reader for Otel {
    const NAME: &'static str = "otel";
    type Event = Vec<Item>;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        object
            .first(&["resourceSpans", "resource_spans"])
            .is_array()
            || object
                .get("batches")
                .items()
                .first()
                .is_some_and(|batch| batch.get("resource").exists())
            || object.get("context").get("span_id").exists() && object.has("start_time")
    }

    fn decode(record: &Record<'_>) -> Result<Vec<Item>, Refusal> {
        let object = record.object()?;
        let item = |object: &Object<'_>, position, resource| {
            let shape = Shape::read(object);
            let (span, response_id) = genai::span(&shape, position);
            Item {
                shape,
                span,
                response_id,
                resource,
            }
        };
        let batches = object.first(&["resourceSpans", "resource_spans", "batches"]);
        if object.get("context").get("span_id").exists() {
            return Ok(vec![item(&object, record.position(), None)]);
        }
        if !batches.is_array() && !object.has("resourceLogs") && !object.has("resourceMetrics") {
            return Err(Refusal::Foreign);
        }
        let mut items = Vec::new();
        for batch in batches.items().into_iter().map(|batch| batch.object()) {
            let resource = Some(batch.get("resource"))
                .filter(|r| r.is_object())
                .map(|r| record.position_of(r.raw()));
            let scopes = batch
                .first(&["scopeSpans", "scope_spans", "instrumentationLibrarySpans"])
                .items();
            for span in scopes
                .into_iter()
                .flat_map(|scope| scope.get("spans").items())
                .filter(|span| span.is_object())
            {
                items.push(item(
                    &span.object(),
                    record.position_of(span.raw()),
                    resource,
                ));
            }
        }
        Ok(items)
    }

    fn add(&mut self, items: Vec<Item>, source: Source<'_>, runs: &mut Runs) {
        for Item {
            shape,
            span,
            response_id,
            resource,
        } in items
        {
            let (run, trace) = (
                source.run(runs, &shape.trace),
                self.traces.entry(shape.trace.clone()).or_default(),
            );
            if run.info().records.is_empty() {
                run.info().records.extend(resource);
            }
            if shape.is_own_export() {
                own::add(&shape, span, run);
                continue;
            }
            let rank = Some((span.start, span.id.clone()));
            if shape.parent.is_none() {
                let info = run.info();
                info.outcome = info.outcome.max(Some(Outcome::failed_if(span.failed())));
                if trace.first_root.is_none() || rank < trace.first_root {
                    info.rename(Naming::Given, span.name.as_str());
                    trace.first_root = rank;
                }
            }
            let (is_call, usage) = (span.kind == Kind::Llm, span.usage.clone());
            let names = (span.name, Name::new(&shape.name).or("span"));
            if let Some(span) = run
                .add_once(span, shape.parent.as_ref())
                .filter(|_| is_call || usage.is_some())
            {
                trace.claims.push(Claim {
                    span,
                    is_call,
                    names,
                    usage,
                    response_id,
                });
            }
            self.changed.insert(shape.trace);
        }
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        genai::describe(span, records)
    }
}

impl Session for Otel {
    fn flush(&mut self, runs: &mut Runs) {
        for id in self.changed.drain() {
            let (Some(trace), run) = (self.traces.get(&id), runs.open(&id)) else {
                continue;
            };
            count_once(&trace.claims, run);
            if trace.first_root.is_none() {
                let first = run
                    .spans()
                    .map(|(_, span)| span)
                    .min_by_key(|span| (span.start, &span.id))
                    .map(|span| span.name);
                run.info()
                    .rename(Naming::Derived, first.unwrap_or_default().as_str());
            }
        }
    }
}

/// Decides which of the claims are model calls, and which keep their usage.
fn count_once(claims: &[Claim], run: &mut RunBuilder) {
    let has_tokens = |claim: &Claim| {
        claim
            .usage
            .as_ref()
            .is_some_and(|usage| usage.tokens.is_known())
    };
    let (mut wrappers, mut repeats) = (HashSet::default(), HashSet::default());
    let with_usage: HashSet<SpanIndex> = claims
        .iter()
        .filter(|claim| !claim.is_call)
        .map(|claim| claim.span)
        .collect();
    for claim in claims {
        let above = std::iter::successors(run.parent(claim.span), |&span| run.parent(span))
            .take(DEEPEST_WRAPPING);
        if !claim.is_call {
            repeats.extend(
                above
                    .into_iter()
                    .any(|span| with_usage.contains(&span))
                    .then_some(claim.span),
            );
            continue;
        }
        for span in above.take_while(|&span| {
            span != claim.span && !matches!(run[span].kind, Kind::Tool | Kind::Agent)
        }) {
            wrappers.insert(span);
            repeats.extend(has_tokens(claim).then_some(span));
        }
    }
    // Of siblings for one response, the one with the messages is the call.
    let mut twins: Vec<&Claim> = claims
        .iter()
        .filter(|claim| claim.response_id.is_some() && !wrappers.contains(&claim.span))
        .collect();
    twins.sort_by_key(|claim| {
        let span = &run[claim.span];
        (
            &claim.response_id,
            run.parent(claim.span),
            !has_tokens(claim),
            !span.input.is_known(),
            span.start,
            &span.id,
        )
    });
    for pair in twins.windows(2) {
        if pair[0].response_id == pair[1].response_id
            && run.parent(pair[0].span) == run.parent(pair[1].span)
        {
            wrappers.insert(pair[1].span);
            repeats.insert(pair[1].span);
        }
    }
    for claim in claims {
        let (kind, name) = match claim.is_call {
            true if wrappers.contains(&claim.span) => (Kind::Step, claim.names.1),
            true => (Kind::Llm, claim.names.0),
            false => (run[claim.span].kind, claim.names.0),
        };
        let usage = claim
            .usage
            .as_ref()
            .filter(|_| !repeats.contains(&claim.span));
        if (run[claim.span].kind, run[claim.span].usage.as_ref()) != (kind, usage) {
            let span = run.edit(claim.span);
            (span.kind, span.name, span.usage) = (kind, name, usage.cloned());
        }
    }
}

/// Binary OTLP starts with the field of its first resource, after a length if the collector wrote it.
pub fn advice_for_binary(head: &[u8]) -> Option<&'static str> {
    let is_protobuf = matches!(head, [0x0a, ..] | [0, _, _, _, 0x0a | 0x28, ..]);
    is_protobuf.then_some(
        "binary data that looks like protobuf OTLP; to write JSON, give the collector's file exporter `format: json` \
         and no `compression`",
    )
}
