//! Claude Code's transcripts.
//!
//! ```text
//! <project>/<session>.jsonl
//! <project>/agent-<id>.jsonl                                   up to version 2.0
//! <project>/<session>/subagents/agent-<id>.jsonl               with agent-<id>.meta.json
//! <project>/<session>/subagents/workflows/<batch>/agent-<id>.jsonl
//! ```

mod assistant;
mod line;
mod result;
mod stream;
#[cfg(test)]
mod tests;
mod user;

use std::path::Path;

pub use stream::ClaudeStream;

use super::is_uuid;
use crate::format::call::Tools;
use crate::format::conversation::item::Entry;
use crate::format::conversation::{Chat, Habits, OWN_WORDS, Place};
use crate::format::reader::stem;
use crate::format::{Companions, Content, Skimming};
use crate::json::{Json, Object};
use crate::model::{Action, Kind, Name, Span};
use crate::source::Refusal;

pub struct Claude;

impl Chat for Claude {
    const NAME: &'static str = "claude-code";
    const TOOLS: Tools = &[
        ("Bash", Action::Shell),
        ("BashOutput", Action::Shell),
        ("TaskOutput", Action::Shell),
        ("Read", Action::Read),
        ("Edit", Action::Edit),
        ("MultiEdit", Action::Edit),
        ("Write", Action::Edit),
        ("NotebookEdit", Action::Edit),
        ("Grep", Action::Search),
        ("Glob", Action::Search),
        ("WebFetch", Action::Fetch),
        ("Task", Action::Spawn),
        ("Agent", Action::Spawn),
        ("Workflow", Action::Spawn),
        ("TodoWrite", Action::Plan),
        ("TaskCreate", Action::Plan),
        ("TaskUpdate", Action::Plan),
        ("AskUserQuestion", Action::Ask),
    ];

    const HABITS: Habits = Habits {
        copies_records: true,
        ..Habits::INTERACTIVE
    };
    const RESUME: &'static str = "claude --resume";
    const SKIMMING: Option<Skimming> = Some(Skimming {
        // A copy of a record keeps its time, and mostly its id.
        tie_keys: &["sessionId", "timestamp", "uuid"],
        session_of: |path| stem(session_folder(path).unwrap_or(path)),
        own_words: &[
            OWN_WORDS,
            "advice api_error attachment context notification output retry stop_hook summary system tokens",
        ],
    });

    fn claims(record: &Object<'_>) -> bool {
        match record.get("type").quoted() {
            None if record.has("agentType") => true,
            Some("summary") => record.has("leafUuid"),
            Some("file-history-snapshot") => record.has("snapshot"),
            Some(
                "queue-operation" | "custom-title" | "ai-title" | "last-prompt" | "permission-mode",
            ) => record.has("sessionId"),
            _ => record.has_all(&["sessionId", "uuid", "parentUuid"]),
        }
    }

    fn translate(record: Json<'_>) -> Result<Entry<'_>, Refusal> {
        line::translate(record)
    }

    fn other_fields<'a>(mut record: Object<'a>, span: &Span, content: &mut Content) -> Object<'a> {
        if record.get("data").get("type").is("agent_progress") {
            let mut echoed = record.take("data").get("message").object();
            echoed.fill_from(&record);
            record = echoed;
        }
        if let Some(length) = span.remark.as_ref().and_then(|remark| remark.ran_for)
            && span.duration() != Some(length)
            && record.has("toolUseResult")
        {
            content.note(format!("‹the command itself ran for about {length}›"));
        }
        if record.get("attachment").get("type").is("queued_command") {
            record.take("attachment");
        }
        let message = record.take("message");
        let mut fields = if span.kind == Kind::Llm {
            message.object()
        } else {
            Object::default()
        };
        fields.fill_from(&record);
        fields.discard(&["type", "role", "timestamp", "content"]);
        fields
    }

    fn place(path: &Path) -> Place {
        let file_stem = stem(path);
        let folder = session_folder(path);
        let session = folder.map_or_else(|| file_stem.clone(), stem);
        let batch = path.parent().filter(|parent| {
            parent
                .parent()
                .is_some_and(|above| above.ends_with("workflows"))
        });
        Place {
            session: if is_uuid(&session) {
                Name::new(&session)
            } else {
                Name::default()
            },
            default_session: if folder.is_some() {
                Name::new(&session)
            } else {
                Name::default()
            },
            agent: Name::new(file_stem.strip_prefix("agent-").unwrap_or_default()),
            is_agents_alone: false,
            batch: Name::new(
                &batch
                    .and_then(Path::file_name)
                    .unwrap_or_default()
                    .to_string_lossy(),
            ),
        }
    }

    fn group(path: &Path) -> &Path {
        session_folder(path)
            .unwrap_or(path)
            .parent()
            .unwrap_or(path)
    }

    fn companions(path: &Path) -> Vec<Companions> {
        let beside = Companions::beside(path, |name| name.starts_with("agent-"));
        let below = Companions {
            folder: path.with_file_name(stem(path)).join("subagents"),
            recursive: true,
            ..beside.clone()
        };
        vec![below, beside]
    }

    fn leaves_behind(path: &Path, is_empty: bool) -> bool {
        let is_transcript = is_uuid(&stem(path))
            && path
                .extension()
                .is_some_and(|extension| extension == "jsonl");
        let is_journal = stem(path) == "journal" && session_folder(path).is_some();
        let is_large_output = path
            .parent()
            .is_some_and(|folder| folder.ends_with("tool-results"));
        is_empty && is_transcript || is_journal || is_large_output
    }
}

/// The folder named after the session, for a file under its `subagents`.
fn session_folder(path: &Path) -> Option<&Path> {
    path.ancestors()
        .take(4)
        .find(|folder| folder.ends_with("subagents"))?
        .parent()
}
