//! The agent lab schema: one flat event a line, with the review rules of its appendix.

use foldhash::{HashMap, HashSet};

use crate::format::Fate;
use crate::format::{Content, Reader, ReaderState, Role, Source, preview};
use crate::json::Object;
use crate::json::scan;
use crate::model::FileId;
use crate::model::{
    Cost, Duration, Kind, Name, Naming, Outcome, Rule, RunFinding, Runs, Span, SpanId, Time, Timing,
};
use crate::source::{Record, Refusal};

const TYPES: &str = "agent_start policy_check tool_call context_observation eval_check agent_finish model_call \
                     policy_violation warning prompt_assembly artifact_written human_approval";

#[derive(Default)]
pub struct Lab {
    reviews: HashMap<String, Review>,
    changed: HashSet<String>,
}

/// What the review rules need to know of a run.
#[derive(Default)]
struct Review {
    starts: Vec<Mark>,
    finishes: Vec<(Mark, Outcome)>,
    first_policy: Option<Mark>,
    first_tool: Option<Mark>,
    /// Orders events that have no time.
    last_time: Time,
}

/// An event's time, line and id, which sort as it happened.
type Mark = (Time, u32, SpanId);

pub struct Event {
    run: String,
    event_type: String,
    span: Span,
    parent: Option<SpanId>,
    length: Option<Duration>,
    time: Option<Time>,
}

impl Reader for Lab {
    const NAME: &'static str = "lab";
    type Decoded = Event;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        object.has("run_id") && TYPES.split(' ').any(|name| object.get("type").is(name))
    }

    fn decode(record: &Record<'_>) -> Result<Event, Refusal> {
        let mut fields = record.object()?;
        let (run, event_type) = fields
            .take("run_id")
            .string()
            .zip(fields.take("type").string())
            .ok_or(Refusal::Foreign)?;
        let time = fields.take("timestamp").time();
        let id = fields
            .take("event_id")
            .string()
            .unwrap_or_else(|| format!("{:08x}", scan::hash(record.text) >> 32));
        let mut span = Span::new(
            SpanId::new(id),
            Kind::Event,
            Name::new(&event_type),
            time.unwrap_or_default(),
        );
        span.records.push(record.position());
        let parent = fields.take("parent_event_id").str().map(SpanId::new);
        fill(&mut span, &event_type, &fields);
        let length = fields
            .first(&["latency_ms", "duration_ms"])
            .millis()
            .filter(|_| event_type != "agent_finish");
        Ok(Event {
            run,
            event_type,
            span,
            parent,
            length,
            time,
        })
    }

    fn add(&mut self, event: Event, source: Source<'_>, runs: &mut Runs) {
        let (review, mut span) = (
            self.reviews.entry(event.run.clone()).or_default(),
            event.span,
        );
        let time = event.time.unwrap_or(review.last_time);
        review.last_time = time;
        match (event.time, event.length) {
            (None, length) => {
                span.set_times(time, time + length.unwrap_or_default(), Timing::Untimed)
            }
            // An event's time is its end.
            (_, Some(length)) => span.set_times(time - length, time, Timing::Exact),
            _ => {}
        }
        let run = source.run(runs, &event.run);
        let Some(index) = run.add_once(span, event.parent.as_ref()) else {
            return;
        };
        let mark = (time, run[index].records[0].line, run[index].id.clone());
        let earliest = |first: &mut Option<Mark>| {
            *first = first.take().into_iter().chain([mark.clone()]).min()
        };
        match event.event_type.as_str() {
            "policy_check" => earliest(&mut review.first_policy),
            "tool_call" => earliest(&mut review.first_tool),
            "agent_finish" => review
                .finishes
                .push((mark, Outcome::failed_if(run[index].failed()))),
            "agent_start" => review.starts.push(mark),
            _ => {}
        }
        self.changed.insert(event.run);
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        let mut content = Content::default();
        for mut fields in records
            .iter()
            .filter_map(|record| Object::parse(record).ok())
        {
            if span.kind == Kind::Llm {
                content.value(
                    Role::Output,
                    "Response",
                    fields.take_first(&["response", "output"]),
                );
                content.value(
                    Role::Input,
                    "Prompt",
                    fields.take_first(&["messages", "prompt"]),
                );
            }
            content.call(
                fields.take("args"),
                fields.take_first(&["result", "output"]),
            );
            content.error(fields.take("error"));
            content.value(Role::Input, "Policy", fields.take("policy"));
            fields.discard(&["type", "timestamp", "run_id"]);
            content.rest(&fields);
        }
        content
    }
}

impl ReaderState for Lab {
    fn forget_run(&mut self, id: &str) {
        self.reviews.remove(id);
        self.changed.remove(id);
    }

    fn forget_file(&mut self, _file: FileId, _fate: Fate) {}
    fn flush(&mut self, runs: &mut Runs) {
        for id in self.changed.drain() {
            let (Some(review), run) = (self.reviews.get_mut(&id), runs.open(&id)) else {
                continue;
            };
            review.starts.sort();
            review.finishes.sort();
            let goal = review
                .starts
                .first()
                .and_then(|start| run.find(&start.2))
                .map(|start| run[start].preview.clone());
            let info = run.info();
            info.rename(Naming::Given, &goal.unwrap_or_default());
            info.outcome = review
                .finishes
                .last()
                .filter(|end| Some(&end.0) > review.starts.last())
                .map(|end| end.1);
            info.findings = review.findings();
        }
    }
}

fn fill(span: &mut Span, event_type: &str, fields: &Object<'_>) {
    let says_no = |keys: &[&str]| {
        let value = fields.first(keys);
        value.bool() == Some(false)
            || ["fail", "failed", "error", "deny", "denied"]
                .iter()
                .any(|word| value.is(word))
    };
    let summary = preview::fields(fields);
    span.set_preview(&summary);
    match event_type {
        "agent_start" => span.set_preview(&fields.get("goal").prefix(preview::HEAD)),
        "policy_check" => {
            let policy = fields.get("policy");
            (span.kind, span.input) = (Kind::State, policy.digest());
            span.set_preview(&preview::arguments(policy));
            if let Some(&first) = policy.get("violations").items().first() {
                span.report(
                    Rule::PolicyViolation,
                    &format!("The policy records a violation: {}.", preview::prose(first)),
                );
            }
        }
        "tool_call" => {
            (span.kind, span.name) = (Kind::Tool, fields.get("tool").name().or("tool"));
            span.set_arguments(fields.get("args"));
            span.set_result(fields.first(&["result", "output"]));
            fields
                .get("output_chars")
                .count()
                .inspect(|&chars| span.set_output(span.output, chars as usize));
        }
        "model_call" => {
            (span.kind, span.name) = (Kind::Llm, fields.get("model").name().or("model"));
            span.input = fields
                .first(&["messages", "prompt", "prompt_hash"])
                .digest();
            span.set_reply(fields.first(&["response", "output"]));
            span.usage_mut().model = span.name;
            span.usage_mut().cost = fields.get("cost_usd").number().and_then(Cost::from_dollars);
            span.set_tokens(
                preview::tokens(&fields.first(&["usage", "tokens"]).object())
                    .or(preview::tokens(fields)),
            );
        }
        "policy_violation" => {
            span.kind = Kind::Error;
            span.fail("");
            span.report(
                Rule::PolicyViolation,
                &format!("The policy was violated: {summary}."),
            );
        }
        "eval_check" if says_no(&["passed", "pass", "success", "status", "result"]) => {
            span.fail("");
            span.report(
                Rule::EvalFailed,
                &format!("An eval check failed: {summary}."),
            );
        }
        "warning" => span.kind = Kind::Warning,
        _ => {}
    }
    if (span.is_call() || event_type == "agent_finish") && says_no(&["success"]) {
        span.fail_with(fields.first(&["error", "error_type", "failure_type"]));
    }
    if span.kind == Kind::Tool && says_no(&["policy_decision"]) {
        span.report(
            Rule::PolicyViolation,
            &format!("The policy denied {}.", span.label()),
        );
    }
}

impl Review {
    fn findings(&self) -> Vec<RunFinding> {
        let mut findings = Vec::new();
        let mut report = |rule, message: &str, marks: Vec<&Mark>| {
            let spans: Vec<SpanId> = marks
                .into_iter()
                .take(16)
                .map(|mark| mark.2.clone())
                .collect();
            let message = format!("The run {message}.");
            findings.push(RunFinding {
                rule: Rule::Named(rule),
                message,
                needs_end: spans.is_empty(),
                spans,
            });
        };
        let (starts, finishes) = (
            self.starts.iter().skip(1),
            self.finishes.iter().skip(1).map(|finish| &finish.0),
        );
        match self.starts.len() {
            0 => report("one-start", "has no agent_start event", vec![]),
            1 => {}
            count => report(
                "one-start",
                &format!("has {count} agent_start events, so its id was reused"),
                starts.collect(),
            ),
        }
        match self.finishes.len() {
            0 => report("one-finish", "has no agent_finish event", vec![]),
            1 => {}
            count => report(
                "one-finish",
                &format!("has {count} agent_finish events"),
                finishes.collect(),
            ),
        }
        match &self.first_tool {
            None => report(
                "has-tool-call",
                "has no tool_call event to show what it inspected",
                vec![],
            ),
            Some(tool)
                if self
                    .first_policy
                    .as_ref()
                    .is_none_or(|policy| policy > tool) =>
            {
                report(
                    "policy-before-tools",
                    "called a tool before any policy_check",
                    vec![tool],
                );
            }
            Some(_) => {}
        }
        findings
    }
}
