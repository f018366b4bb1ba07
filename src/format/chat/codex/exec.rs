//! What `codex exec --json` prints. It has no times and no prompts, and does not mark its model calls.

use super::Codex;
use super::event::command_failure;
use crate::format::call::Tools;
use crate::format::conversation::failure::Failure;
use crate::format::conversation::item::{
    Ending, Entry, Envelope, Item, ItemKind, ModelTotal, Notice, text_in,
};
use crate::format::conversation::{Chat, Habits};
use crate::format::{Content, tokens};
use crate::json::{Json, Object};
use crate::model::{Action, Kind, Name, Rule, Span};
use crate::source::Refusal;

pub struct CodexExec;

impl Chat for CodexExec {
    const NAME: &'static str = Codex::NAME;
    const TOOLS: Tools = &[
        ("shell", Action::Shell),
        ("apply_patch", Action::Edit),
        ("spawn_agent", Action::Spawn),
    ];
    const HABITS: Habits = Habits {
        marks_model_calls: false,
        ..Habits::HEADLESS
    };
    const RESUME: &'static str = Codex::RESUME;

    fn claims(record: &Object<'_>) -> bool {
        let is_item =
            record.get("type").is("item.completed") && record.get("item").get("type").exists();
        is_item || record.get("type").is("thread.started") && record.has("thread_id")
    }

    fn translate(record: Json<'_>) -> Result<Entry<'_>, Refusal> {
        let line = record.object();
        let items = match line.get("type").quoted().ok_or(Refusal::Foreign)? {
            "turn.started" => vec![
                Item::new(ItemKind::NoResults),
                Item::new(ItemKind::TurnStart),
            ],
            "turn.completed" => {
                let total = ModelTotal {
                    tokens: tokens::usual(&line.get("usage").object()),
                    ..ModelTotal::default()
                };
                vec![
                    Item::new(ItemKind::NoResults),
                    Item::turn_end(Ending::Done),
                    Item::new(ItemKind::Totals(vec![total])),
                ]
            }
            "turn.failed" => Item::failure(line.get("error").get("message")),
            "error" if line.get("message").text().starts_with("Reconnecting") => {
                vec![
                    Item::notice(Notice::Noted(Rule::ApiRetry), "stream_error")
                        .with_value(line.get("message")),
                ]
            }
            "error" => vec![warning(line.get("message"))],
            "item.started" | "item.updated" => items(line.get("item"), false),
            "item.completed" => items(line.get("item"), true),
            kind if kind.contains('.') => Vec::new(),
            _ => return Err(Refusal::Foreign),
        };
        let envelope = Envelope {
            session: line.get("thread_id").name(),
            has_no_response: true,
            restates_call: true,
            ..Envelope::default()
        };
        Ok(Entry::new(envelope, items))
    }

    fn other_fields<'a>(record: Object<'a>, _span: &Span, _content: &mut Content) -> Object<'a> {
        let mut fields = if record.has("item") {
            record.get("item").object()
        } else {
            record
        };
        fields.discard(&[
            "type",
            "text",
            "command",
            "aggregated_output",
            "changes",
            "arguments",
            "result",
            "message",
            "items",
        ]);
        fields
    }
}

fn warning(message: Json<'_>) -> Item<'_> {
    Item::notice(Notice::Plain(Kind::Warning), "warning").with_value(message)
}

/// Each event has the whole of its item as it is by then.
fn items(whole: Json<'_>, is_complete: bool) -> Vec<Item<'_>> {
    let item = whole.object();
    let call = |name: Name, arguments| Item::new(ItemKind::Call).named(name).with_value(arguments);
    let (call, result) = match item.get("type").quoted().unwrap_or_default() {
        "agent_message" if is_complete => {
            return vec![Item::new(ItemKind::Reply).with_value(item.get("text"))];
        }
        "reasoning" if is_complete => {
            return vec![Item::new(ItemKind::Thinking).with_value(item.get("text"))];
        }
        "error" if is_complete => return vec![warning(item.get("message"))],
        "todo_list" if !is_complete => return vec![checklist(item.get("items"))],
        "command_execution" => (
            call(Name::new("shell"), item.get("command")),
            item.get("aggregated_output"),
        ),
        "file_change" => (
            call(Name::new("apply_patch"), item.get("changes")),
            Json::default(),
        ),
        "web_search" => (
            call(Name::new("web_search"), item.get("query")),
            Json::default(),
        ),
        "mcp_tool_call" => {
            let name = format!(
                "mcp__{}__{}",
                item.get("server").text(),
                item.get("tool").text()
            );
            (
                call(Name::new(&name), item.get("arguments")),
                item.get("error")
                    .get("message")
                    .or(item.get("result").get("content")),
            )
        }
        "collab_tool_call" => (
            call(item.get("tool").name(), whole),
            item.get("agents_states"),
        ),
        _ => return Vec::new(),
    };
    let mut items = vec![call.with_id(item.get("id"))];
    if is_complete {
        let mut failure = command_failure(&item);
        if item.get("error").exists() {
            failure = Some(Failure::new(text_in(result)));
        }
        items.push(
            Item::result(failure)
                .with_id(item.get("id"))
                .with_value(result),
        );
    }
    items
}

fn checklist(list: Json<'_>) -> Item<'_> {
    let tasks = list.items();
    let is_done = |task: &&Json<'_>| task.get("completed").is_true();
    let next = tasks
        .iter()
        .find(|task| !is_done(task))
        .map_or("all done".into(), |task| task.get("text").text());
    let words = format!(
        "{}/{} {next}",
        tasks.iter().filter(is_done).count(),
        tasks.len()
    );
    Item::notice(Notice::Plain(Kind::State), "plan")
        .with_value(list)
        .with_words(words)
}
