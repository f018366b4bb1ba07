//! What `claude -p --output-format stream-json` prints, and the Agent SDK yields. Its messages are a transcript's.

use super::line::{Fields, Message};
use super::{Claude, assistant, user};
use crate::format::Content;
use crate::format::call::Tools;
use crate::format::conversation::failure::Failure;
use crate::format::conversation::item::{
    Ending, Entry, Envelope, Item, ItemKind, ModelTotal, Notice, Spawn, Speaker,
};
use crate::format::conversation::{Chat, Habits};
use crate::format::tokens::{ANTHROPIC, TokenKeys};
use crate::json::{Json, Object};
use crate::model::{Cost, Digest, Folder, Kind, Name, Rule, Span, SpanId};
use crate::source::Refusal;
use crate::text;

const MODEL_USAGE: TokenKeys = TokenKeys {
    input: &["inputTokens"],
    output: &["outputTokens"],
    total: &[],
    cache_read: &["cacheReadInputTokens"],
    cache_write: &["cacheCreationInputTokens"],
    input_includes_cache: false,
};

pub struct ClaudeStream;

impl Chat for ClaudeStream {
    const NAME: &'static str = Claude::NAME;
    const TOOLS: Tools = Claude::TOOLS;
    const HABITS: Habits = Habits::HEADLESS;
    const RESUME: &'static str = Claude::RESUME;

    fn claims(record: &Object<'_>) -> bool {
        let is_known = match record.get("type").quoted() {
            Some("system" | "result") => record.has("subtype"),
            Some("assistant" | "user") => record.get("message").is_object(),
            Some("stream_event") => record.has("event"),
            _ => false,
        };
        is_known && record.has("session_id")
    }

    fn translate(record: Json<'_>) -> Result<Entry<'_>, Refusal> {
        let line = record.object();
        let caller = line.get("parent_tool_use_id");
        let mut items = match line.get("type").quoted().ok_or(Refusal::Foreign)? {
            "assistant" | "user" => message(&line),
            "stream_event" => partial(&line.get("event").object()),
            "system" => system(&line),
            "result" => result(&line),
            "tool_call" => {
                return Err(Refusal::Unreadable(
                    "a tool call of Cursor's stream, which is not read".to_owned(),
                ));
            }
            _ if line.has("session_id") || line.get("type").text().starts_with("control_") => {
                Vec::new()
            }
            _ => return Err(Refusal::Foreign),
        };
        let mut envelope = Envelope {
            id: SpanId::new(line.get("uuid").text()),
            time: line.get("timestamp").time(),
            session: line.get("session_id").name(),
            cwd: Folder::new(&line.get("cwd").text()),
            ..Envelope::default()
        };
        if caller.exists() {
            envelope.speaker = Speaker::Agent(caller.name());
            items.push(
                Item::spawn(Spawn::Started {
                    agent: caller.name(),
                })
                .with_id(caller),
            );
        }
        Ok(Entry::new(envelope, items))
    }

    fn other_fields<'a>(mut record: Object<'a>, span: &Span, content: &mut Content) -> Object<'a> {
        record.discard(&["event", "result"]);
        Claude::other_fields(record, span, content)
    }
}

fn message<'a>(line: &Object<'a>) -> Vec<Item<'a>> {
    let fields = Fields::of_stream(line);
    let message = Message::of(line.get("message"));
    if line.get("type").is("user") {
        let mut items = user::items(&fields, &message);
        // Here a sub-agent is known by the call that started it.
        let has_agent_ended = items
            .iter()
            .any(|item| matches!(item.kind, ItemKind::Spawn(Spawn::Ended { .. })))
            || fields
                .tool_use_result
                .raw()
                .contains("\"totalToolUseCount\"");
        if let Some(block) = message.content.first().filter(|_| has_agent_ended) {
            items.push(Item::spawn(Spawn::Ended {
                agent: block.tool_use_id.name(),
            }));
        }
        return items;
    }
    let mut items = assistant::items(&fields, &message);
    if !line.get("parent_tool_use_id").exists() {
        // Only `result` says that the prompt is dealt with.
        items.retain(|item| !matches!(item.kind, ItemKind::TurnEnd(_)));
    }
    items
}

fn partial<'a>(event: &Object<'a>) -> Vec<Item<'a>> {
    let delta = event.get("delta");
    let item = match event.get("type").quoted() {
        Some("message_start") => {
            let message = event.get("message").object();
            let tokens = ANTHROPIC.read(&message.get("usage").object());
            Some(
                Item::response(tokens, None)
                    .with_id(message.get("id"))
                    .named(message.get("model").name()),
            )
        }
        Some("content_block_delta") if delta.get("type").is("text_delta") => {
            Some(Item::new(ItemKind::ReplySoFar).with_value(delta.get("text")))
        }
        Some("message_delta") => event
            .get("usage")
            .get("output_tokens")
            .count()
            .map(ItemKind::FinalOutput)
            .map(Item::new),
        _ => None,
    };
    item.into_iter().collect()
}

fn system<'a>(line: &Object<'a>) -> Vec<Item<'a>> {
    match line.get("subtype").quoted().unwrap_or_default() {
        "init" => vec![Item::new(ItemKind::TurnStart)],
        "api_retry" => {
            let words = format!(
                "{} {}, retry {}",
                line.get("error_status").text(),
                line.get("error").text(),
                line.get("attempt").text()
            );
            vec![Item::notice(Notice::Noted(Rule::ApiRetry), "api_retry").with_words(words)]
        }
        "compact_boundary" => {
            let before = line.get("compact_metadata").get("pre_tokens").count();
            let words = before.map(|tokens| format!("from {} tokens", text::compact(tokens)));
            vec![
                Item::notice(Notice::Noted(Rule::Compaction), "compact_boundary")
                    .with_words(words.unwrap_or_default()),
            ]
        }
        "task_notification" => {
            let kind = if line.get("status").is("failed") {
                Kind::Error
            } else {
                Kind::Event
            };
            vec![
                Item::notice(Notice::Plain(kind), "notification").with_value(line.get("summary")),
                Item::new(ItemKind::JobEnded(Digest::of(&line.get("task_id").text()))),
                Item::spawn(Spawn::Ended {
                    agent: line.get("tool_use_id").name(),
                }),
            ]
        }
        _ => Vec::new(),
    }
}

fn result<'a>(line: &Object<'a>) -> Vec<Item<'a>> {
    let mut items = Vec::new();
    for denial in line.get("permission_denials").items() {
        items.push(
            Item::new(ItemKind::Verdict(Failure::declined(""))).with_id(denial.get("tool_use_id")),
        );
    }
    if line.get("is_error").is_true() {
        let first_error = line
            .get("errors")
            .items()
            .first()
            .copied()
            .unwrap_or_default();
        items.push(Item::notice(Notice::Recap, "text"));
        items.extend(Item::failure(
            first_error.or(line.get("result")).or(line.get("subtype")),
        ));
    } else {
        items.push(Item::notice(Notice::Recap, "text").with_value(line.get("result")));
        items.push(Item::turn_end(Ending::Done));
    }
    items.extend(
        line.get("duration_ms")
            .millis()
            .map(ItemKind::Lasted)
            .map(Item::new),
    );
    items.push(Item::new(ItemKind::Totals(totals(line))));
    items
}

/// Only `modelUsage` has the sub-agents, the client's own small calls and the true output counts.
fn totals(result: &Object<'_>) -> Vec<ModelTotal> {
    let dollars = |value: Json<'_>| value.number().and_then(Cost::from_dollars);
    let of_model = |&(model, usage): &(&str, Json<'_>)| ModelTotal {
        model: Name::new(model),
        tokens: MODEL_USAGE.read(&usage.object()),
        cost: dollars(usage.get("costUSD")),
        ..ModelTotal::default()
    };
    let by_model: Vec<ModelTotal> = result
        .get("modelUsage")
        .object()
        .fields()
        .iter()
        .map(of_model)
        .collect();
    if !by_model.is_empty() && by_model.iter().all(|total| total.cost.is_some()) {
        return by_model;
    }
    let of_all_models = by_model
        .iter()
        .map(|total| total.tokens)
        .reduce(crate::model::Tokens::plus);
    vec![ModelTotal {
        tokens: of_all_models.unwrap_or_else(|| ANTHROPIC.read(&result.get("usage").object())),
        cost: dollars(result.first(&["total_cost_usd", "cost_usd"])),
        ..ModelTotal::default()
    }]
}
