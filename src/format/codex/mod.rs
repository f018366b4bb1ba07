//! Codex CLI rollouts: thread, turn, model call, tool, and the threads that a tool spawns.

mod detail;
mod line;
mod thread;

use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::lineage::Lineage;
use super::{Companions, Content, Reader, Session, Source};
use crate::json::Object;
use crate::model::{FileId, Kind, Runs, Span, SpanId};
use crate::source::{Record, Refusal};
use line::{Line, What};
use thread::Thread;

#[derive(Default)]
pub struct Codex {
    lineage: Lineage,
    /// `None` for a second copy of a thread.
    threads: HashMap<FileId, Option<Thread>>,
    seen: HashSet<String>,
    /// The call that spawned each thread.
    spawned_by: HashMap<String, SpanId>,
}

impl Reader for Codex {
    const NAME: &'static str = "codex";
    type Event = Line;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        object.get("type").is("session_meta") && object.get("payload").is_object()
    }

    fn decode(record: &Record<'_>) -> Result<Line, Refusal> {
        line::decode(record)
    }

    /// A child's file may be in another day's folder, so all of `YYYY/MM/DD` is one group.
    fn group(path: &Path) -> &Path {
        let is_number = |folder: &Path| {
            folder
                .file_name()
                .is_some_and(|name| name.as_encoded_bytes().iter().all(u8::is_ascii_digit))
        };
        let is_dated = path.ancestors().skip(1).take(3).all(is_number);
        path.ancestors()
            .nth(if is_dated { 4 } else { 1 })
            .unwrap_or(path)
    }

    fn add(&mut self, line: Line, source: Source<'_>, runs: &mut Runs) {
        let thread = self.threads.entry(source.origin.file).or_insert_with(|| {
            let meta = if let What::Meta(meta) = &line.what {
                Some(&**meta)
            } else {
                None
            };
            let id = meta.map_or_else(|| source.stem(), |meta| meta.id.clone());
            meta.and_then(|meta| meta.parent.as_ref())
                .inspect(|parent| self.lineage.learn(&id, parent));
            self.seen
                .insert(id.clone())
                .then(|| Thread::new(self.lineage.root(&id), id))
        });
        let Some(thread) = thread else { return };
        let (run, mut child) = (source.run(runs, &thread.run), None);
        if let Some((spawned, call)) = line.spawn.clone().filter(|_| !thread.is_replaying()) {
            child = Some(spawned.clone());
            self.spawned_by.insert(spawned, call);
        } else if matches!(line.what, What::Meta(_)) {
            child = Some(thread.id.clone());
        }
        thread.add(line, run);
        let agent = child
            .as_ref()
            .and_then(|child| run.find(&SpanId::new(child)))
            .filter(|&agent| run[agent].kind == Kind::Agent);
        if let Some((agent, call)) = agent.zip(child.and_then(|child| self.spawned_by.get(&child)))
        {
            run.link(agent, call);
        }
    }

    fn companions(path: &Path) -> Vec<Companions> {
        let folder = Self::group(path).to_owned();
        let recursive = Some(folder.as_path()) != path.parent();
        vec![Companions {
            folder,
            recursive,
            accepts_name: |name| name.starts_with("rollout"),
            marker: "parent_thread_id",
        }]
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        detail::describe(span, records)
    }
}

impl Session for Codex {
    fn successor(&mut self) -> Option<Box<dyn Session>> {
        Some(Box::new(Codex {
            lineage: self.lineage.corrected()?,
            ..Codex::default()
        }))
    }
}
