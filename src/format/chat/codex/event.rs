//! Translates an `event_msg`. Most events only repeat other records, and give no item.

use crate::format::conversation::failure::Failure;
use crate::format::conversation::item::{
    Ending, Item, ItemKind, Notice, Spawn, Subcommand, TitleSource, UsageReport,
};
use crate::format::preview::{self, HEAD};
use crate::format::tokens;
use crate::json::{Json, Object};
use crate::model::{Kind, Name, Rule};
use crate::text;

/// An editor puts its context before this, and the user's words after it.
const REQUEST_HEADING: &str = "## My request for Codex:";

pub fn items<'a>(event: &Object<'a>) -> Vec<Item<'a>> {
    let message = event.get("message");
    let call = event.get("call_id");
    match event.get("type").quoted().unwrap_or_default() {
        "task_started" => vec![Item::new(ItemKind::TurnStart).with_id(event.get("turn_id"))],
        "user_message" => vec![prompt(message)],
        "task_complete" if event.get("error").exists() => {
            let error = event.get("error");
            Item::failure(error.get("message").or(error))
        }
        "task_complete" => vec![Item::turn_end(Ending::Done)],
        "turn_aborted" => {
            let reason = event.get("reason").text();
            let words = if reason == "interrupted" {
                "by the user"
            } else {
                &reason
            };
            vec![
                Item::notice(Notice::Noted(Rule::Interrupted), "interrupted").with_words(words),
                Item::turn_end(Ending::Stopped),
            ]
        }
        "error" => Item::failure(message),
        "stream_error" => {
            vec![Item::notice(Notice::Noted(Rule::ApiRetry), "stream_error").with_value(message)]
        }
        "warning" => {
            vec![Item::notice(Notice::Plain(Kind::Warning), "warning").with_value(message)]
        }
        "thread_rolled_back" => {
            let turns = event.get("num_turns").count().unwrap_or(0);
            let words = format!("{} taken back", text::counted(turns, "turn"));
            vec![
                Item::new(ItemKind::Undo(turns))
                    .named(Name::new("rewind"))
                    .with_words(words),
            ]
        }
        "thread_name_updated" => vec![
            Item::new(ItemKind::Title(TitleSource::Client)).with_value(event.get("thread_name")),
        ],
        "token_count" => {
            let info = event.get("info").object();
            let report = UsageReport {
                tokens: tokens::usual(&info.get("last_token_usage").object()),
                running_total: Some(tokens::usual(&info.get("total_token_usage").object())),
            };
            vec![Item::new(ItemKind::Usage(report))]
        }
        "exec_command_end" => verdict(call, command_failure(event)),
        "patch_apply_end" => verdict(call, patch_failure(event)),
        "mcp_tool_call_end" => verdict(call, mcp_failure(event.get("result"))),
        "collab_agent_spawn_end" => spawned(event.get("new_thread_id"), call),
        "sub_agent_activity" => spawned(event.get("agent_thread_id"), event.get("event_id")),
        "item_completed" => completed(&event.get("item").object(), event),
        _ => Vec::new(),
    }
}

fn completed<'a>(item: &Object<'a>, event: &Object<'a>) -> Vec<Item<'a>> {
    match item.get("type").quoted().unwrap_or_default() {
        "UserMessage" => vec![prompt(item.get("content"))],
        "SubAgentActivity" => spawned(item.get("agent_thread_id"), item.get("id")),
        "CommandExecution" => {
            let command = Subcommand {
                start: event.get("started_at_ms").time(),
                end: event.get("completed_at_ms").time(),
                failure: command_failure(item),
            };
            let words = preview::command(item.get("command"), usize::MAX);
            let item = Item::new(ItemKind::Subcommand(command))
                .with_id(item.get("id"))
                .with_value(item.get("aggregated_output"));
            vec![item.named(Name::new("command")).with_words(words)]
        }
        _ => Vec::new(),
    }
}

pub fn prompt(content: Json<'_>) -> Item<'_> {
    let text = first_text(content);
    let words = text
        .split_once(REQUEST_HEADING)
        .map_or(text.as_str(), |(_, request)| request);
    Item::new(ItemKind::Prompt)
        .with_value(content)
        .with_words(words.trim())
}

/// A text, or the first one in a list of blocks.
pub fn first_text(content: Json<'_>) -> String {
    let in_block = content
        .items()
        .into_iter()
        .find_map(|block| block.get("text").string());
    in_block.or_else(|| content.string()).unwrap_or_default()
}

fn spawned<'a>(thread: Json<'_>, call: Json<'_>) -> Vec<Item<'a>> {
    let agent = thread.name();
    if agent.is_empty() {
        Vec::new()
    } else {
        vec![Item::spawn(Spawn::Started { agent }).with_id(call)]
    }
}

fn verdict<'a>(call: Json<'_>, failure: Option<Failure>) -> Vec<Item<'a>> {
    match failure {
        Some(failure) => vec![Item::new(ItemKind::Verdict(failure)).with_id(call)],
        None => Vec::new(),
    }
}

pub fn command_failure(command: &Object<'_>) -> Option<Failure> {
    let code = command.get("exit_code");
    let output = command.get("aggregated_output");
    if command.get("status").is("declined") {
        Some(Failure::declined(""))
    } else if code.number().is_some_and(|code| code != 0.0) {
        Some(Failure::exit(&code.text(), &output.text()))
    } else {
        command
            .get("status")
            .is("failed")
            .then(|| Failure::new(output.prefix(HEAD)))
    }
}

fn patch_failure(event: &Object<'_>) -> Option<Failure> {
    if !event.get("success").is_false() {
        None
    } else if event.get("status").is("declined") {
        Some(Failure::declined(""))
    } else {
        Some(Failure::new(event.get("stderr").prefix(HEAD)))
    }
}

fn mcp_failure(result: Json<'_>) -> Option<Failure> {
    let answer = result.get("Ok");
    if result.get("Err").exists() {
        Some(Failure::new(result.get("Err").prefix(HEAD)))
    } else {
        answer
            .get("isError")
            .is_true()
            .then(|| Failure::new(preview::prose(answer.get("content"))))
    }
}
