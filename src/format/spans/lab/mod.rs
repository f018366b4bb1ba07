//! The agent lab schema: one flat event a line, with the review rules of its appendix.

mod event;
mod review;

use event::LabEvent;
use foldhash::{HashMap, HashSet};
pub use review::RULES;
use review::Review;

use crate::format::{Content, Fate, Reader, ReaderState, Role, Source};
use crate::json::Object;
use crate::model::{FileId, Kind, Runs, Span, Time, Timing};
use crate::source::{Record, Refusal};

const EVENT_TYPES: &[&str] = &[
    "agent_start",
    "policy_check",
    "tool_call",
    "context_observation",
    "eval_check",
    "agent_finish",
    "model_call",
    "policy_violation",
    "warning",
    "prompt_assembly",
    "artifact_written",
    "human_approval",
];

#[derive(Default)]
pub struct Lab {
    runs: HashMap<String, RunState>,
    changed: HashSet<String>,
}

#[derive(Default)]
struct RunState {
    review: Review,
    /// Orders events that have no time.
    last_time: Time,
}

impl Reader for Lab {
    const NAME: &'static str = "lab";
    type Decoded = LabEvent;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        object.has("run_id")
            && object
                .get("type")
                .quoted()
                .is_some_and(|name| EVENT_TYPES.contains(&name))
    }

    fn decode(record: &Record<'_>) -> Result<LabEvent, Refusal> {
        LabEvent::read(record)
    }

    fn add(&mut self, event: LabEvent, source: Source<'_>, runs: &mut Runs) {
        let state = self.runs.entry(event.run.clone()).or_default();
        let time = event.time.unwrap_or(state.last_time);
        state.last_time = time;
        let mut span = event.span;
        if event.time.is_none() {
            span.set_times(
                time,
                time + event.length.unwrap_or_default(),
                Timing::Untimed,
            );
        } else if let Some(length) = event.length {
            // An event's time is its end.
            span.set_times(time - length, time, Timing::Exact);
        }

        let run = source.run(runs, &event.run);
        if let Some(index) = run.add_once(span, event.parent.as_ref()) {
            state.review.note(&event.event_type, time, index, run);
            self.changed.insert(event.run);
        }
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
        self.runs.remove(id);
        self.changed.remove(id);
    }

    fn forget_file(&mut self, _file: FileId, _fate: Fate) {}

    fn flush(&mut self, runs: &mut Runs) {
        for id in self.changed.drain() {
            if let Some(state) = self.runs.get_mut(&id) {
                state.review.conclude(runs.open(&id));
            }
        }
    }
}
