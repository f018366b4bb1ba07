//! Translates one line of a rollout.

use super::event;
use super::output::Output;
use crate::format::chat::is_uuid;
use crate::format::conversation::item::{
    Ending, Entry, Envelope, Header, Item, ItemKind, Notice, Spawn, UsageReport, tagged,
};
use crate::format::tokens;
use crate::json::{Json, Object};
use crate::model::{Folder, Rule, Time};
use crate::source::Refusal;

/// How a message opens that has the user's role and is not the user's.
const INJECTED: &[&str] = &[
    "<environment_context>",
    "<user_instructions>",
    "# AGENTS.md",
    "<turn_aborted>",
    "<subagent_notification>",
];

pub fn translate(line: Json<'_>) -> Result<Entry<'_>, Refusal> {
    let fields = line.object();
    let mut envelope = Envelope {
        time: fields.get("timestamp").time(),
        ordinal: fields.get("ordinal").count(),
        ..Envelope::default()
    };
    if !fields.has_all(&["type", "payload"]) {
        let items = bare_items(&fields, &mut envelope)?;
        return Ok(Entry::new(envelope, items));
    }

    let payload = fields.get("payload").object();
    let kind = fields.get("type").quoted().unwrap_or_default();
    if kind == "turn_context" || payload.get("type").is("task_started") {
        envelope.turn_created = creation_time(payload.get("turn_id"));
    }
    let items = match kind {
        "session_meta" => vec![header(&payload, &mut envelope)],
        "turn_context" => vec![Item::new(ItemKind::Model).named(payload.get("model").name())],
        "compacted" => vec![
            Item::notice(Notice::Noted(Rule::Compaction), "compacted")
                .with_value(payload.get("message")),
        ],
        "token_usage_record" => {
            let tokens = tokens::usual(&payload.get("usage").object());
            vec![Item::new(ItemKind::Usage(UsageReport {
                tokens,
                running_total: None,
            }))]
        }
        "response_item" => response_items(&payload),
        "event_msg" => event::items(&payload),
        _ => Vec::new(),
    };
    Ok(Entry::new(envelope, items))
}

/// The first line of the oldest files, which have no `payload`.
pub fn is_bare_header(fields: &Object<'_>) -> bool {
    let is_known_key = |key: &str| ["id", "timestamp", "instructions", "git"].contains(&key);
    is_uuid(&fields.get("id").text())
        && fields.has("timestamp")
        && (fields.has("instructions") || fields.has("git"))
        && fields.fields().iter().all(|&(key, _)| is_known_key(key))
}

/// The oldest files have no events, so their prompts are told from injected context by its words.
fn bare_items<'a>(fields: &Object<'a>, envelope: &mut Envelope) -> Result<Vec<Item<'a>>, Refusal> {
    if fields.has("record_type") {
        return Ok(Vec::new());
    }
    if !fields.has("type") {
        let is_header = fields.has_all(&["id", "timestamp"]);
        return if is_header {
            Ok(vec![header(fields, envelope)])
        } else {
            Err(Refusal::Foreign)
        };
    }
    if !fields.get("role").is("user") {
        return Ok(response_items(fields));
    }
    let text = event::first_text(fields.get("content"));
    if INJECTED
        .iter()
        .any(|opening| text.trim_start().starts_with(opening))
    {
        envelope.cwd = tagged(&text, "cwd").and_then(Folder::new);
        return Ok(Vec::new());
    }
    Ok(vec![event::prompt(fields.get("content"))])
}

fn header<'a>(payload: &Object<'a>, envelope: &mut Envelope) -> Item<'a> {
    envelope.cwd = Folder::new(&payload.get("cwd").text());
    envelope.branch = payload.get("git").get("branch").name();
    let subagent = payload.get("source").get("subagent");
    let spawn = subagent.get("thread_spawn").object();
    let mut header = Header {
        thread: payload.get("id").name(),
        created: creation_time(payload.get("id")),
        parent: spawn.get("parent_thread_id").name(),
        forked_from: payload.get("forked_from_id").name(),
        first_own_ordinal: payload.get("subagent_history_start_ordinal").count(),
        ..Header::default()
    };
    if subagent.exists() && header.parent.is_empty() {
        header.parent = payload.get("parent_thread_id").name();
        header.is_automatic = true;
    }
    let base = payload.get("history_base");
    let base_thread = base.get("thread_id").name();
    if base.exists()
        && (base_thread.is_empty() || base_thread == header.thread || header.forked_from.is_empty())
    {
        header.resumes_at = Some(
            base.get("end_ordinal_exclusive")
                .count()
                .unwrap_or(u64::MAX),
        );
    }
    let name = spawn
        .get("agent_nickname")
        .or(subagent.get("other"))
        .or(subagent)
        .name();
    Item::new(ItemKind::Header(Box::new(header))).named(name)
}

fn response_items<'a>(payload: &Object<'a>) -> Vec<Item<'a>> {
    let call = payload.get("call_id");
    match payload.get("type").quoted().unwrap_or_default() {
        "message" if payload.get("role").is("assistant") => {
            vec![
                Item::new(ItemKind::Reply).with_value(payload.get("content")),
                Item::turn_end(Ending::Perhaps),
            ]
        }
        "reasoning" => {
            let summary = payload.get("summary");
            let readable = if summary.is_blank() {
                payload.get("content")
            } else {
                summary
            };
            vec![Item::new(ItemKind::Thinking).with_value(readable)]
        }
        kind if kind.ends_with("_call") => {
            let arguments = payload.first(&["arguments", "input", "action"]);

            let name = payload
                .get("name")
                .name()
                .or(kind.trim_end_matches("_call"));
            vec![
                Item::new(ItemKind::Call)
                    .with_id(call)
                    .named(name)
                    .with_value(arguments),
            ]
        }
        kind if kind.ends_with("_output") => {
            let output = Output::read(payload.get("output"));
            let agent = output.spawned_agent;
            let mut result = Item::new(ItemKind::Result(output.completion)).with_id(call);
            result.content = output.body;
            let mut items = vec![result];
            if !agent.is_empty() {
                items.push(Item::spawn(Spawn::Started { agent }).with_id(call));
            }
            items
        }
        _ => Vec::new(),
    }
}

/// The time that a version 7 UUID starts with.
fn creation_time(id: Json<'_>) -> Option<Time> {
    let id = id
        .quoted()
        .filter(|id| is_uuid(id) && id.as_bytes()[14] == b'7')?;
    let millis = i64::from_str_radix(&id[..13].replace('-', ""), 16).ok()?;
    Some(Time::from_micros(millis * 1_000))
}
