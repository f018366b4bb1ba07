//! Codex CLI's rollouts.
//!
//! ```text
//! sessions/YYYY/MM/DD/rollout-<time>-<thread>.jsonl
//! sessions/YYYY/MM/DD/rollout-<time>-<thread>_<segment>.jsonl
//! archived_sessions/rollout-<time>-<thread>.jsonl
//! ```

mod event;
mod exec;
mod line;
mod output;
#[cfg(test)]
mod tests;

use std::path::Path;

pub use exec::CodexExec;

use super::is_uuid;
use crate::format::call::Tools;
use crate::format::conversation::item::Entry;
use crate::format::conversation::{Chat, Habits, OWN_WORDS};
use crate::format::reader::stem;
use crate::format::{Companions, Content, Skimming};
use crate::json::{Json, Object};
use crate::model::{Action, Span};
use crate::source::Refusal;

pub struct Codex;

impl Chat for Codex {
    const NAME: &'static str = "codex";
    const TOOLS: Tools = &[
        ("exec_command", Action::Shell),
        ("shell_command", Action::Shell),
        ("shell", Action::Shell),
        ("write_stdin", Action::Shell),
        ("apply_patch", Action::Edit),
        ("view_image", Action::Read),
        ("spawn_agent", Action::Spawn),
        ("update_plan", Action::Plan),
        ("request_user_input", Action::Ask),
    ];

    const HABITS: Habits = Habits {
        copies_records: true,
        ..Habits::INTERACTIVE
    };
    const RESUME: &'static str = "codex resume";
    const SKIMMING: Option<Skimming> = Some(Skimming {
        tie_keys: &["id", "forked_from_id", "parent_thread_id", "thread_id"],
        session_of: stem,
        own_words: &[OWN_WORDS, "rewind taken"],
    });

    fn claims(record: &Object<'_>) -> bool {
        let is_header = record.get("type").is("session_meta") && record.get("payload").is_object();
        is_header || line::is_bare_header(record)
    }

    fn translate(record: Json<'_>) -> Result<Entry<'_>, Refusal> {
        line::translate(record)
    }

    fn other_fields<'a>(record: Object<'a>, _span: &Span, content: &mut Content) -> Object<'a> {
        let mut payload = if record.has("payload") {
            record.get("payload").object()
        } else {
            record
        };
        if payload.take("encrypted_content").exists() {
            content.note("‹its reasoning is encrypted›");
        }
        if payload.take("replacement_history").exists() {
            content.note("‹the compacted history repeats earlier items, and is in the raw record›");
        }
        let mut fields = payload.take("item").object();
        fields.fill_from(&payload);
        fields.take_first(&["arguments", "input", "action"]);
        fields.discard(&[
            "type",
            "role",
            "name",
            "message",
            "content",
            "summary",
            "output",
            "aggregated_output",
            "last_agent_message",
        ]);
        fields
    }

    /// A thread's files and its children's may be in any day's folder, or in the archive.
    fn group(path: &Path) -> &Path {
        let is_number = |folder: &Path| {
            folder
                .file_name()
                .is_some_and(|name| name.as_encoded_bytes().iter().all(u8::is_ascii_digit))
        };
        let is_dated = path.ancestors().skip(1).take(3).all(is_number);
        let folder = path
            .ancestors()
            .nth(if is_dated { 4 } else { 1 })
            .unwrap_or(path);
        let is_in_store = folder.ends_with("sessions") || folder.ends_with("archived_sessions");
        folder.parent().filter(|_| is_in_store).unwrap_or(folder)
    }

    fn companions(path: &Path) -> Vec<Companions> {
        let template = Companions {
            marker: "parent_thread_id",
            namesake: thread_in_name(&stem(path)).map(str::to_owned),
            ..Companions::beside(path, |name| name.starts_with("rollout"))
        };
        let below = |folder| Companions {
            folder,
            recursive: true,
            ..template.clone()
        };
        let group = Codex::group(path);
        let top = path
            .strip_prefix(group)
            .ok()
            .and_then(|rest| rest.iter().next());
        if Some(group) == path.parent() {
            vec![template]
        } else if top.is_some_and(|top| top == "sessions" || top == "archived_sessions") {
            vec![
                below(group.join("sessions")),
                below(group.join("archived_sessions")),
            ]
        } else {
            vec![below(group.to_owned())]
        }
    }
}

fn thread_in_name(file_stem: &str) -> Option<&str> {
    let without_segment = file_stem.split('_').next()?;
    let thread = without_segment.get(without_segment.len().checked_sub(36)?..)?;
    is_uuid(thread).then_some(thread)
}
