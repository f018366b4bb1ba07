//! PtcRunner: the layout of its spec, v1 and v2 here, and the kernel's in [`Kernel`].
//!
//! A run is one top-level trace with its child traces folded in. From 0.7 a child's lines are in its own file and
//! in its parent's, so every line is applied in a way that gives the same span when it comes twice, in either order.

mod detail;
mod kernel;
mod line;
mod summary;
mod trace;

pub use kernel::Kernel;

use std::path::Path;

use compact_str::CompactString;
use foldhash::{HashMap, HashSet};

use crate::format::lineage::Lineage;
use crate::format::{Companions, Content, Reader, Session, Source};
use crate::json::Object;
use crate::model::{FileId, Runs, Span};
use crate::source::{Record, Refusal};
use line::Line;
use summary::Summary;
use trace::Trace;

#[derive(Default)]
pub struct Ptc {
    lineage: Lineage,
    traces: HashMap<(FileId, CompactString), Trace>,
    /// The trace of a file's last line, for lines that name none.
    last_trace: HashMap<FileId, CompactString>,
    summaries: HashMap<String, Summary>,
    changed: HashSet<String>,
    /// The runs that have each name.
    namesakes: HashMap<String, HashSet<String>>,
}

impl Reader for Ptc {
    const NAME: &'static str = "ptc";
    type Event = Line;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        let event = object.get("event").text();
        let is_known =
            |(family, _)| ["trace", "run", "turn", "llm", "tool", "agent"].contains(&family);
        (object.has("trace_id") || object.has("span_id"))
            && (event.split_once('.').is_some_and(is_known)
                || event == "turn" && object.has("driver"))
    }

    fn decode(record: &Record<'_>) -> Result<Line, Refusal> {
        line::decode(record)
    }

    fn add(&mut self, mut line: Line, source: Source<'_>, runs: &mut Runs) {
        let file = source.origin.file;
        let last = self
            .last_trace
            .entry(file)
            .or_insert_with(|| source.stem().into());
        if !line.trace.is_empty() {
            *last = std::mem::take(&mut line.trace);
        }
        let trace = self.traces.entry((file, last.clone())).or_insert_with(|| {
            let parent = line
                .extra
                .as_ref()
                .and_then(|extra| extra.parent_trace.as_ref());
            parent.inspect(|parent| self.lineage.learn(last, parent));
            let trace = Trace::new(last, self.lineage.root(last));
            self.summaries
                .entry(trace.run.clone())
                .or_default()
                .saw(&trace, source);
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

impl Session for Ptc {
    fn flush(&mut self, runs: &mut Runs) {
        let mut renamed = Vec::new();
        for id in self.changed.drain() {
            let Some(summary) = self.summaries.get_mut(&id) else {
                continue;
            };
            let old_name = summary.name.clone();
            summary.apply(runs.open(&id));
            self.namesakes
                .entry(old_name.clone())
                .or_default()
                .remove(&id);
            self.namesakes
                .entry(summary.name.clone())
                .or_default()
                .insert(id.clone());
            // A name that has just come to be shared, or ceased to be, changes for the other run too.
            let others = [&old_name, &summary.name]
                .map(|name| self.namesakes.get(name).filter(|ids| ids.len() <= 2));
            renamed.extend(others.into_iter().flatten().flatten().cloned().chain([id]));
        }
        for (id, summary) in renamed
            .iter()
            .filter_map(|id| self.summaries.get_key_value(id))
        {
            summary.give_name(
                runs.open(id),
                self.namesakes
                    .get(&summary.name)
                    .is_some_and(|ids| ids.len() > 1),
            );
        }
    }

    fn successor(&mut self) -> Option<Box<dyn Session>> {
        Some(Box::new(Ptc {
            lineage: self.lineage.corrected()?,
            ..Ptc::default()
        }))
    }
}
