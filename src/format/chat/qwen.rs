//! Qwen Code's transcripts. The envelope is like Claude Code's, and the messages are like Gemini's.

use super::gemini::{Gemini, exit_failure};
use crate::format::Content;
use crate::format::call::Tools;
use crate::format::conversation::failure::Failure;
use crate::format::conversation::item::{
    Ending, Entry, Envelope, Item, ItemKind, Notice, id_of_text,
};
use crate::format::conversation::{Chat, Habits};
use crate::json::{Json, Object};
use crate::model::{Digest, Folder, Rule, Span, SpanId, Tokens};
use crate::source::Refusal;

pub struct Qwen;

impl Chat for Qwen {
    const NAME: &'static str = "qwen-code";
    const TOOLS: Tools = Gemini::TOOLS;
    const HABITS: Habits = Habits::INTERACTIVE;
    const RESUME: &'static str = "qwen --resume";

    fn claims(record: &Object<'_>) -> bool {
        record.has_all(&["sessionId", "uuid"])
            && (record.get("message").get("parts").exists() || record.has("systemPayload"))
    }

    fn translate(record: Json<'_>) -> Result<Entry<'_>, Refusal> {
        let line = record.object();
        let parts = line.get("message").get("parts");
        let items = match line.get("type").quoted().ok_or(Refusal::Foreign)? {
            "user" => vec![Item::new(ItemKind::Prompt).with_value(parts)],
            "assistant" => response(&line, &parts.items()),
            "tool_result" => parts
                .items()
                .into_iter()
                .filter_map(|part| result(part, line.get("toolCallResult")))
                .collect(),
            "system" if line.get("subtype").is("chat_compression") => {
                vec![Item::notice(Notice::Noted(Rule::Compaction), "compacted")]
            }
            "system" => Vec::new(),
            other if parts.exists() => return Err(Refusal::unknown_message(other)),
            _ => Vec::new(),
        };
        let envelope = Envelope {
            id: SpanId::new(line.get("uuid").text()),
            follows: line
                .get("parentUuid")
                .str()
                .map(|id| Digest::of(&id))
                .unwrap_or_default(),
            time: line.get("timestamp").time(),
            session: line.get("sessionId").name(),
            cwd: Folder::new(&line.get("cwd").text()),
            branch: line.get("gitBranch").name(),
            ..Envelope::default()
        };
        Ok(Entry::new(envelope, items))
    }

    fn other_fields<'a>(
        mut record: Object<'a>,
        _span: &Span,
        _content: &mut Content,
    ) -> Object<'a> {
        record.discard(&["type", "timestamp", "message"]);
        record
    }
}

fn response<'a>(line: &Object<'a>, parts: &[Json<'a>]) -> Vec<Item<'a>> {
    let usage = line.get("usageMetadata").object();
    let input = usage.get("promptTokenCount").count();
    // Whether the thoughts are within the candidates depends on the provider, and the total has both once.
    let beside_input = usage
        .get("totalTokenCount")
        .count()
        .zip(input)
        .and_then(|(total, input)| total.checked_sub(input));
    let tokens = Tokens::new(
        input,
        beside_input.or(usage.get("candidatesTokenCount").count()),
        None,
    )
    .with_cache(usage.get("cachedContentTokenCount").count(), None);
    let mut items = vec![Item::response(tokens, None).named(line.get("model").name())];
    for part in parts {
        let call = part.get("functionCall");
        if call.exists() {
            let id = call
                .get("id")
                .str()
                .map_or_else(|| id_of_text(call), SpanId::new);
            items.push(Item::call(call.get("name"), call.get("args")).with_own_id(id));
        } else if part.get("text").exists() {
            let kind = if part.get("thought").is_true() {
                ItemKind::Thinking
            } else {
                ItemKind::Reply
            };
            items.push(Item::new(kind).with_value(part.get("text")));
        }
    }
    if items
        .last()
        .is_some_and(|item| item.kind == ItemKind::Reply)
        && items.iter().all(|item| item.kind != ItemKind::Call)
    {
        items.push(Item::turn_end(Ending::Done));
    }
    items
}

fn result<'a>(part: Json<'a>, outcome: Json<'a>) -> Option<Item<'a>> {
    let answer = Some(part.get("functionResponse")).filter(|answer| answer.exists())?;
    let response = answer.get("response");
    let output = response
        .get("output")
        .or(response.get("error"))
        .or(response);
    let failure = match outcome.get("status").quoted() {
        Some("cancelled") => Some(Failure::declined("")),
        Some("error") => Some(Failure::of_output(&output.text())),
        _ if answer.get("name").is("run_shell_command") => exit_failure(&output.text()),
        _ => None,
    };
    Some(
        Item::result(failure)
            .with_id(answer.get("id"))
            .with_value(output),
    )
}
