//! PtcRunner: the layout of its spec, v1 and v2 here, and the kernel's in [`Kernel`].
//!
//! A run is one top-level trace with its child traces folded in. From 0.7 a child's lines are in its own file and
//! in its parent's, so every line is applied in a way that gives the same span when it comes twice, in either order.

mod detail;
mod kernel;
mod line;
mod merge;
mod summary;
mod trace;

use std::path::Path;

use compact_str::CompactString;
use foldhash::{HashMap, HashSet};
pub use kernel::Kernel;
use line::TraceLine;
use summary::Summary;
use trace::Trace;

use crate::format::lineage::Lineage;
use crate::format::{Companions, Content, Fate, Reader, ReaderState, Source};
use crate::json::Object;
use crate::model::{FileId, Runs, Span};
use crate::source::{Record, Refusal};

#[derive(Default)]
pub struct Ptc {
    lineage: Lineage,
    files: HashMap<FileId, TraceFile>,
    summaries: HashMap<String, Summary>,
    changed: HashSet<String>,
    /// The runs that have each name.
    namesakes: HashMap<String, HashSet<String>>,
    /// The runs whose name is to be given again.
    to_name: HashSet<String>,
}

struct TraceFile {
    traces: HashMap<CompactString, Trace>,
    /// The trace of its last line, for lines that name none.
    last_trace: CompactString,
}

impl Reader for Ptc {
    const NAME: &'static str = "ptc";
    type Decoded = TraceLine;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        let event = object.get("event").text();
        let is_known_event = match event.split_once('.') {
            Some((family, _)) => ["trace", "run", "turn", "llm", "tool", "agent"].contains(&family),
            None => event == "turn" && object.has("driver"),
        };
        is_known_event && (object.has("trace_id") || object.has("span_id"))
    }

    fn decode(record: &Record<'_>) -> Result<TraceLine, Refusal> {
        line::decode(record)
    }

    fn add(&mut self, mut line: TraceLine, source: Source<'_>, runs: &mut Runs) {
        let file = self
            .files
            .entry(source.origin.file)
            .or_insert_with(|| TraceFile {
                traces: HashMap::default(),
                last_trace: source.stem().into(),
            });
        if !line.trace.is_empty() {
            file.last_trace = std::mem::take(&mut line.trace);
        }
        let id = &file.last_trace;
        let trace = file.traces.entry(id.clone()).or_insert_with(|| {
            if let Some(parent) = line
                .extra
                .as_ref()
                .and_then(|extra| extra.parent_trace.as_ref())
            {
                self.lineage.learn(id, parent, source.origin.file);
            }
            let trace = Trace::new(id, self.lineage.root(id));
            self.summaries
                .entry(trace.run.clone())
                .or_default()
                .note_trace(&trace, source);
            trace
        });
        if !self.changed.contains(&trace.run) {
            self.changed.insert(trace.run.clone());
        }
        if let Some(summary) = self.summaries.get_mut(&trace.run) {
            let run = source.run(runs, &trace.run);
            trace.add(line, run, summary);
        }
    }

    fn companions(path: &Path) -> Vec<Companions> {
        vec![Companions {
            marker: "parent_trace_id",
            ..Companions::beside(path, |name| name.starts_with("trace_"))
        }]
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        detail::describe(span, records)
    }
}

impl ReaderState for Ptc {
    fn flush(&mut self, runs: &mut Runs) {
        for id in std::mem::take(&mut self.changed) {
            let Some(summary) = self.summaries.get_mut(&id) else {
                continue;
            };
            let old_name = summary.name.clone();
            summary.apply(runs.open(&id));
            let new_name = summary.name.clone();
            if old_name != new_name {
                self.leave_name(&id, &old_name);
            }
            self.take_name(id, new_name);
        }
        for id in self.to_name.drain() {
            if let Some(summary) = self.summaries.get(&id) {
                let is_shared = self
                    .namesakes
                    .get(&summary.name)
                    .is_some_and(|ids| ids.len() > 1);
                summary.give_name(runs.open(&id), is_shared);
            }
        }
    }

    fn catch_up(&mut self, _runs: &mut Runs) -> Vec<String> {
        self.lineage.take_misjoined()
    }

    fn forget_run(&mut self, id: &str) {
        if let Some(summary) = self.summaries.remove(id) {
            self.leave_name(id, &summary.name);
        }
    }

    fn forget_file(&mut self, file: FileId, fate: Fate) {
        self.files.remove(&file);
        if fate == Fate::Gone {
            self.lineage.forget(file);
        }
    }
}

/// A name that comes to be shared, or ceases to be, changes for the other run that has it too.
impl Ptc {
    fn take_name(&mut self, id: String, name: String) {
        let namesakes = self.namesakes.entry(name).or_default();
        if namesakes.len() == 1 {
            self.to_name.extend(namesakes.iter().cloned());
        }
        namesakes.insert(id.clone());
        self.to_name.insert(id);
    }

    fn leave_name(&mut self, id: &str, name: &str) {
        if let Some(namesakes) = self.namesakes.get_mut(name) {
            namesakes.remove(id);
            if namesakes.len() == 1 {
                self.to_name.extend(namesakes.iter().cloned());
            }
        }
    }
}
