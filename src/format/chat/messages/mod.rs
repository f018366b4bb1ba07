//! Lists of chat messages, as OpenAI's and Anthropic's APIs take them: bare, or in a harness's wrapper.

mod message;
mod wrapper;

use std::path::Path;

use message::Dialect;

use crate::format::call::Tools;
use crate::format::conversation::item::Entry;
use crate::format::conversation::{Chat, Habits};
use crate::format::reader::stem;
use crate::format::{Companions, Content};
use crate::json::{Json, Object};
use crate::model::{Action, Kind, Span};
use crate::source::Refusal;

/// The file in which SWE-bench says whether a task was solved.
const REPORT: &str = "report.json";

pub struct Messages;

impl Chat for Messages {
    const NAME: &'static str = "messages";
    const TOOLS: Tools = &[(message::SHELL, Action::Shell)];
    const HABITS: Habits = Habits::SAVED;
    const LISTS: &'static [&'static str] = &["simulations"];

    /// There is no signature, so it takes an answer to show a chat. A prompt alone may be a program's settings.
    fn claims(record: &Object<'_>) -> bool {
        message::is_answer(record) || wrapper::is_known(record)
    }

    fn translate(record: Json<'_>) -> Result<Entry<'_>, Refusal> {
        let fields = record.object();
        if message::is_item(&fields) {
            return Ok(message::read(&fields, Dialect::Plain));
        }
        wrapper::read(&fields, record).ok_or(Refusal::Foreign)
    }

    fn recall(record: Json<'_>) -> Result<Entry<'_>, Refusal> {
        let fields = record.object();
        if fields.has_all(&["action", "observation"]) {
            return Ok(wrapper::step(&fields));
        }
        if !message::is_item(&fields) {
            return Err(Refusal::Foreign);
        }
        let dialects = [Dialect::Plain, Dialect::Fenced, Dialect::Simulated];
        Ok(Entry::of_several(
            dialects
                .map(|dialect| message::read(&fields, dialect))
                .into(),
        ))
    }

    fn other_fields<'a>(mut record: Object<'a>, span: &Span, _content: &mut Content) -> Object<'a> {
        if span.kind == Kind::Tool && record.get("role").is("assistant") {
            return Object::default();
        }
        record.discard(&[
            "role",
            "type",
            "content",
            "tool_calls",
            "reasoning_content",
            "name",
            "arguments",
            "output",
            "summary",
            "thought",
            "action",
            "observation",
        ]);
        // These repeat the whole conversation, or the response.
        record.discard(&["query", "messages", "raw_data"]);
        record
    }

    /// A task's trajectory and its report lie in `<kind>/<task>/` under one folder.
    fn group(path: &Path) -> &Path {
        let is_in_task_folder = path.ends_with(REPORT)
            || path
                .parent()
                .is_some_and(|folder| folder.ends_with(stem(path)));
        path.ancestors()
            .nth(3)
            .filter(|_| is_in_task_folder)
            .unwrap_or(path)
    }

    fn companions(path: &Path) -> Vec<Companions> {
        let beside = Companions::beside(path, |name| name == REPORT);
        let in_logs = Companions {
            folder: Messages::group(path).join("logs").join(stem(path)),
            ..beside.clone()
        };
        if Messages::group(path) == path {
            Vec::new()
        } else {
            vec![beside, in_logs]
        }
    }
}
