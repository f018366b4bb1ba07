//! AgentDbg, spec 0.1: `events.jsonl`, `run.json`, and the documents that `agentdbg export` writes.
//!
//! An event's time is the end of its call. The real writer records no lengths, so a call is taken to start at the
//! event before it, unless a framework's own times are in `meta`.

mod detail;
mod event;
mod run_file;

use std::path::Path;

use event::DbgEvent;
pub use event::{make_error, make_loop_warning};
use foldhash::HashMap;
pub use run_file::RunFile;

use crate::format::{Companions, Content, Fate, Reader, ReaderState, Source};
use crate::json::Object;
use crate::model::{FileId, Naming, RunBuilder, Runs, Span, SpanIndex, Time, Timing};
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

/// An event, a `run.json`, or an export with both.
#[derive(Default)]
pub struct DbgRecord {
    run_file: Option<Box<RunFile>>,
    events: Vec<DbgEvent>,
}

impl Reader for AgentDbg {
    const NAME: &'static str = "agentdbg";
    type Decoded = DbgRecord;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        let is_own_event =
            is_event(object) && (object.has("spec_version") || object.has("event_id"));
        is_own_event || RunFile::is_one(object, "run_id") || is_export(object)
    }

    fn decode(record: &Record<'_>) -> Result<DbgRecord, Refusal> {
        let object = record.object()?;
        let mut decoded = DbgRecord::default();
        if is_event(&object) {
            decoded.events = vec![DbgEvent::read(&object, record.position())];
        } else if is_export(&object) {
            let run = object.get("run");
            decoded.run_file = Some(Box::new(RunFile::read(
                &run.object(),
                "run_id",
                record.position_of(run.raw()),
            )));
            for event in object
                .get("events")
                .items()
                .into_iter()
                .filter(|event| event.is_object())
            {
                decoded.events.push(DbgEvent::read(
                    &event.object(),
                    record.position_of(event.raw()),
                ));
            }
        } else if RunFile::is_one(&object, "run_id") {
            decoded.run_file = Some(Box::new(RunFile::read(
                &object,
                "run_id",
                record.position(),
            )));
        } else {
            return Err(Refusal::Foreign);
        }
        Ok(decoded)
    }

    fn add(&mut self, record: DbgRecord, source: Source<'_>, runs: &mut Runs) {
        if let Some(file) = record.run_file {
            file.apply(source.run(runs, &file.id));
            self.runs.entry(file.id).or_default().is_finished |= file.outcome.is_some();
        }
        for event in record.events {
            let run = source.run(runs, &event.run);
            let state = self.runs.entry(event.run.clone()).or_default();
            state.add(event, source.origin.file, run);
        }
    }

    fn companions(path: &Path) -> Vec<Companions> {
        vec![Companions::beside(path, |name| {
            matches!(name, "run.json" | "events.jsonl")
        })]
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        detail::describe(span, records)
    }
}

impl ReaderState for AgentDbg {
    fn forget_run(&mut self, id: &str) {
        self.runs.remove(id);
    }

    fn forget_file(&mut self, _file: FileId, _fate: Fate) {}
}

fn is_event(object: &Object<'_>) -> bool {
    object.has_all(&["event_type", "run_id"])
}

fn is_export(object: &Object<'_>) -> bool {
    object.get("events").is_array() && object.get("run").get("run_id").exists()
}

impl RunState {
    fn add(&mut self, mut event: DbgEvent, file: FileId, run: &mut RunBuilder) {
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
