//! Claude Code transcripts: prompt, model call, tool, and sub-agents from their own files.

mod detail;
mod line;
mod thread;

use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::{Companions, Content, Reader, Session, Source};
use crate::json::Object;
use crate::model::{Digest, FileId, Name, Naming, Runs, Span};
use crate::source::{Record, Refusal};
use line::{Line, What};
use thread::{Agents, Thread};

#[derive(Default)]
pub struct Claude {
    threads: HashMap<(FileId, Name, Name), Thread>,
    agents: HashMap<Name, Agents>,
    /// In version 1.0 a sub-agent's lines name no agent, only the line before them.
    sidechains: HashMap<Digest, Name>,
    /// A summary names the line that it follows, which may be in another transcript.
    summaries: HashMap<Digest, String>,
    lines: Vec<(Digest, Name)>,
    changed: HashSet<Name>,
}

impl Reader for Claude {
    const NAME: &'static str = "claude-code";
    type Event = Line;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        ["sessionId", "uuid", "parentUuid"]
            .iter()
            .all(|key| object.has(key))
            || object.has("agentType") && !object.has("type")
    }

    fn decode(record: &Record<'_>) -> Result<Line, Refusal> {
        line::decode(record)
    }

    fn group(path: &Path) -> &Path {
        session_folder(path)
            .unwrap_or(path)
            .parent()
            .unwrap_or(path)
    }

    fn add(&mut self, mut line: Line, source: Source<'_>, runs: &mut Runs) {
        let (uuid, session) = (line.uuid, line.session);
        match line.what {
            What::Skipped => {}
            What::Summary(title) => match self.lines.iter().rfind(|line| line.0 == uuid) {
                Some((_, session)) => runs
                    .open(session.as_str())
                    .info()
                    .rename(Naming::Given, &title),
                None => _ = self.summaries.insert(uuid, title),
            },
            What::AgentFile { name, call } => {
                let session = Name::new(
                    &session_folder(source.path)
                        .and_then(Path::file_name)
                        .unwrap_or_default()
                        .to_string_lossy(),
                );
                let agent = self
                    .agents
                    .entry(session)
                    .or_default()
                    .get(source.stem().trim_start_matches("agent-"));
                (agent.name, agent.call) = (name, call.or(agent.call.take()));
                self.changed.insert(session);
            }
            _ if session.is_empty() => {}
            What::Title(title) => source
                .run(runs, session.as_str())
                .info()
                .rename(Naming::Given, &title),
            _ => {
                let run = source.run(runs, session.as_str());
                run.info().has_turns = true;
                self.summaries
                    .remove(&uuid)
                    .inspect(|title| run.info().rename(Naming::Given, title));
                self.lines.push((uuid, session));
                if let Some(previous) = line.sidechain.filter(|_| line.agent.is_empty()) {
                    line.agent = self
                        .sidechains
                        .get(&previous)
                        .copied()
                        .unwrap_or_else(|| Name::new(&uuid.to_hex()));
                    self.sidechains.insert(uuid, line.agent);
                }
                self.changed.insert(session);
                let thread = self
                    .threads
                    .entry((source.origin.file, session, line.agent))
                    .or_default();
                thread.add(line, run, self.agents.entry(session).or_default());
            }
        }
    }

    fn companions(path: &Path) -> Vec<Companions> {
        let is_agent = |name: &str| name.starts_with("agent-");
        let folder = path
            .with_file_name(path.file_prefix().unwrap_or_default())
            .join("subagents");
        vec![
            Companions {
                folder,
                recursive: true,
                ..Companions::beside(path, is_agent)
            },
            Companions::beside(path, is_agent),
        ]
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        detail::describe(span, records)
    }
}

impl Session for Claude {
    fn flush(&mut self, runs: &mut Runs) {
        for session in self.changed.drain() {
            if let Some(agents) = self
                .agents
                .get(&session)
                .filter(|_| runs.get(session.as_str()).is_some())
            {
                agents.link(runs.open(session.as_str()));
            }
        }
    }
}

/// The folder named after the session, for a file under its `subagents`.
fn session_folder(path: &Path) -> Option<&Path> {
    path.ancestors()
        .take(4)
        .find(|folder| folder.ends_with("subagents"))?
        .parent()
}
