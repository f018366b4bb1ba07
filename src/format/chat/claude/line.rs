//! Translates one line of a transcript.

use smallvec::{SmallVec, smallvec};

use super::{assistant, user};
use crate::format::conversation::item::{
    Delivery, Ending, Entry, Envelope, Item, ItemKind, Notice, Spawn, Speaker, TitleSource,
};
use crate::json::{Json, Object};
use crate::model::{Digest, Folder, Kind, Rule, SpanId};
use crate::source::Refusal;

#[derive(Default)]
pub struct Fields<'a> {
    r#type: Json<'a>,
    session_id: Json<'a>,
    agent_id: Json<'a>,
    cwd: Json<'a>,
    git_branch: Json<'a>,
    uuid: Json<'a>,
    parent_uuid: Json<'a>,
    timestamp: Json<'a>,
    forked_from: Json<'a>,
    is_sidechain: Json<'a>,
    permission_mode: Json<'a>,
    data: Json<'a>,
    parent_call: Json<'a>,
    pub is_meta: Json<'a>,
    pub is_compact_summary: Json<'a>,
    pub is_api_error_message: Json<'a>,
    pub request_id: Json<'a>,
    pub cost: Json<'a>,
    pub tool_use_result: Json<'a>,
    message: Json<'a>,
}

#[derive(Default)]
pub struct Message<'a> {
    pub id: Json<'a>,
    pub model: Json<'a>,
    pub usage: Json<'a>,
    pub stop_reason: Json<'a>,
    pub content: Blocks<'a>,
    /// The same, as it is written.
    pub written_content: Json<'a>,
    /// Only Qwen Code has these, whose lines are otherwise alike.
    parts: Json<'a>,
}

impl<'a> Message<'a> {
    pub fn of(message: Json<'a>) -> Message<'a> {
        let message = message.object();
        Message {
            id: message.get("id"),
            model: message.get("model"),
            usage: message.get("usage"),
            stop_reason: message.get("stop_reason"),
            content: blocks(message.get("content")),
            written_content: message.get("content"),
            parts: message.get("parts"),
        }
    }
}

impl<'a> Fields<'a> {
    fn of(line: &Object<'a>) -> Fields<'a> {
        let mut fields = Fields::default();
        for &(key, value) in line.fields() {
            match key {
                "type" => fields.r#type = value,
                "sessionId" => fields.session_id = value,
                "agentId" => fields.agent_id = value,
                "cwd" => fields.cwd = value,
                "gitBranch" => fields.git_branch = value,
                "uuid" => fields.uuid = value,
                "parentUuid" => fields.parent_uuid = value,
                "timestamp" => fields.timestamp = value,
                "forkedFrom" => fields.forked_from = value,
                "isSidechain" => fields.is_sidechain = value,
                "permissionMode" => fields.permission_mode = value,
                "data" => fields.data = value,
                "parentToolUseID" => fields.parent_call = value,
                "isMeta" => fields.is_meta = value,
                "isCompactSummary" => fields.is_compact_summary = value,
                "isApiErrorMessage" => fields.is_api_error_message = value,
                "requestId" => fields.request_id = value,
                "costUSD" => fields.cost = value,
                "toolUseResult" => fields.tool_use_result = value,
                "message" => fields.message = value,
                _ => {}
            }
        }
        fields
    }

    /// Those that a line of the headless stream has, under names of its own.
    pub fn of_stream(line: &Object<'a>) -> Fields<'a> {
        Fields {
            is_meta: line.get("isSynthetic"),
            is_api_error_message: Json::checked(if line.get("error").exists() {
                "true"
            } else {
                ""
            }),
            tool_use_result: line.get("tool_use_result"),
            ..Fields::default()
        }
    }
}

/// Nearly every line has one.
type Blocks<'a> = SmallVec<[Block<'a>; 1]>;

#[derive(Default)]
pub struct Block<'a> {
    pub r#type: Json<'a>,
    pub text: Json<'a>,
    pub thinking: Json<'a>,
    pub id: Json<'a>,
    pub name: Json<'a>,
    pub input: Json<'a>,
    pub tool_use_id: Json<'a>,
    pub content: Json<'a>,
    pub is_error: Json<'a>,
}

impl<'a> Block<'a> {
    fn of(json: Json<'a>) -> Block<'a> {
        let mut block = Block::default();
        for (key, value) in json.entries() {
            match key {
                "type" => block.r#type = value,
                "text" => block.text = value,
                "thinking" => block.thinking = value,
                "id" => block.id = value,
                "name" => block.name = value,
                "input" => block.input = value,
                "tool_use_id" => block.tool_use_id = value,
                "content" => block.content = value,
                "is_error" => block.is_error = value,
                _ => {}
            }
        }
        block
    }
}

pub fn translate(line: Json<'_>) -> Result<Entry<'_>, Refusal> {
    read(&line.object())
}

fn blocks(content: Json<'_>) -> Blocks<'_> {
    if content.is_string() {
        return smallvec![Block {
            text: content,
            ..Block::default()
        }];
    }
    content
        .each_item()
        .filter(|block| block.is_object())
        .map(Block::of)
        .collect()
}

fn read<'a>(line: &Object<'a>) -> Result<Entry<'a>, Refusal> {
    let fields = &Fields::of(line);
    let message = &Message::of(fields.message);
    if message.parts.exists() {
        return Err(Refusal::Foreign);
    }
    let mut envelope = envelope(fields);
    let items = match fields.r#type.quoted() {
        Some("assistant") => assistant::items(fields, message),
        Some("user") => {
            envelope.is_warm_up = envelope.speaker != Speaker::Main
                && matches!(&message.content[..], [only] if only.text.is("Warmup"));
            user::items(fields, message)
        }
        Some("progress") => return Ok(progress(fields, envelope)),
        Some("system") => system(line),
        Some("queue-operation") => {
            envelope.delivery = Delivery::Queued;
            queue_operation(line)
        }
        Some("attachment") => {
            envelope.delivery = Delivery::MidTurn;
            let attachment = line.get("attachment");
            if attachment.get("type").is("queued_command") {
                delivered(attachment.get("prompt"))
            } else {
                Vec::new()
            }
        }
        Some(kind @ ("custom-title" | "ai-title" | "summary")) => {
            vec![title(kind, line)]
        }
        Some(_) => Vec::new(),
        None => vec![agent_description(line)?],
    };
    Ok(Entry::new(envelope, items))
}

fn envelope(fields: &Fields<'_>) -> Envelope {
    let agent = fields.agent_id.name();
    let speaker = if !agent.is_empty() {
        Speaker::Agent(agent)
    } else if fields.is_sidechain.is_true() {
        Speaker::UnnamedAgent
    } else {
        Speaker::Main
    };
    Envelope {
        id: SpanId::new(fields.uuid.text()),
        follows: fields
            .parent_uuid
            .str()
            .map(|id| Digest::of(&id))
            .unwrap_or_default(),
        time: fields.timestamp.time(),
        session: fields.session_id.name(),
        speaker,
        cwd: Folder::new(&fields.cwd.text()),
        branch: fields.git_branch.name(),
        copied_from: fields.forked_from.get("sessionId").name(),
        is_unattended: fields
            .permission_mode
            .quoted()
            .map(|mode| matches!(mode, "bypassPermissions" | "dontAsk")),
        ..Envelope::default()
    }
}

fn progress<'a>(fields: &Fields<'a>, mut envelope: Envelope) -> Entry<'a> {
    let data = fields.data.object();
    let mut items = Vec::new();
    if let Some(length) = data.get("elapsedTimeSeconds").seconds() {
        items.push(Item::new(ItemKind::RanFor(length)).with_id(fields.parent_call));
    }
    // An echo of an echo would say nothing new, and could be nested without end.
    if data.get("type").is("agent_progress")
        && let echoed = data.get("message").object()
        && matches!(echoed.get("type").quoted(), Some("assistant" | "user"))
        && let Ok(echo) = read(&echoed)
    {
        let agent = data.get("agentId").or(fields.parent_call).name();
        envelope.speaker = Speaker::Echo(agent.or("unknown"));
        envelope.time = echo.envelope.time.or(envelope.time);
        items = echo.items;
        items.push(Item::spawn(Spawn::Started { agent }).with_id(fields.parent_call));
    }
    Entry::new(envelope, items)
}

fn system<'a>(fields: &Object<'a>) -> Vec<Item<'a>> {
    let subtype = fields.get("subtype").text();
    match &*subtype {
        "turn_duration" => vec![Item::turn_end(Ending::Done)],
        "stop_hook_summary" if fields.get("hookErrors").is_blank() => {
            vec![Item::turn_end(Ending::Done)]
        }
        "stop_hook_summary" => vec![
            Item::notice(Notice::Plain(Kind::Warning), "stop_hook")
                .with_value(fields.get("hookErrors")),
        ],
        "api_error" => {
            let error = fields.get("error");
            let words = format!(
                "{} {}, retry {}",
                error.get("status").text(),
                error.get("type").text(),
                fields.get("retryAttempt").text()
            );
            vec![Item::notice(Notice::Noted(Rule::ApiRetry), "api_error").with_words(words)]
        }
        "compact_boundary" => {
            let before = fields.get("compactMetadata").get("preTokens").count();
            let words = before
                .map(|tokens| format!("from {} tokens", crate::text::compact(tokens)))
                .unwrap_or_default();
            vec![
                Item::notice(Notice::Noted(Rule::Compaction), &subtype)
                    .with_value(fields.get("content"))
                    .with_words(words),
            ]
        }
        "" => vec![Item::event("system").with_value(fields.get("content"))],
        _ => {
            let content = fields.get("content");
            let words = user::without_tags(&content.text());
            vec![Item::event(&subtype).with_value(content).with_words(words)]
        }
    }
}

fn queue_operation<'a>(fields: &Object<'a>) -> Vec<Item<'a>> {
    match fields.get("operation").quoted() {
        Some("enqueue") => delivered(fields.get("content")),
        Some("remove") => vec![Item::new(ItemKind::LeftQueue)],
        _ => Vec::new(),
    }
}

/// The items of a message that is not written as a line of the user's.
fn delivered(content: Json<'_>) -> Vec<Item<'_>> {
    if content.is_blank() {
        Vec::new()
    } else {
        user::message(&blocks(content), content)
    }
}

fn title<'a>(kind: &str, fields: &Object<'a>) -> Item<'a> {
    let source = match kind {
        "custom-title" => TitleSource::User,
        "ai-title" => TitleSource::Client,
        _ => TitleSource::SummaryUpTo(Digest::of(&fields.get("leafUuid").text())),
    };
    Item::new(ItemKind::Title(source)).with_value(fields.first(&[
        "customTitle",
        "aiTitle",
        "summary",
    ]))
}

/// The one record of a sub-agent's `.meta.json`.
fn agent_description<'a>(fields: &Object<'a>) -> Result<Item<'a>, Refusal> {
    if !fields.has("agentType") {
        return Err(Refusal::Foreign);
    }
    Ok(Item::spawn(Spawn::Described)
        .with_id(fields.get("toolUseId"))
        .named(fields.get("agentType").name()))
}
