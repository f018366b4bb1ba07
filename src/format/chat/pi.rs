//! The sessions of pi and of OpenClaw, and what `pi --mode json` prints. A file is one session.

use crate::format::Content;
use crate::format::call::Tools;
use crate::format::conversation::failure::Failure;
use crate::format::conversation::item::{
    Ending, Entry, Envelope, Header, Item, ItemKind, Notice, Response, TitleSource, text_in,
};
use crate::format::conversation::{Chat, Habits};
use crate::format::tokens::TokenKeys;
use crate::json::{Json, Object};
use crate::model::{Cost, Digest, Folder, Kind, Name, Rule, Span, SpanId};
use crate::source::Refusal;

const USAGE: TokenKeys = TokenKeys {
    input: &["input"],
    output: &["output"],
    total: &["totalTokens"],
    cache_read: &["cacheRead"],
    cache_write: &["cacheWrite"],
    input_includes_cache: false,
};

pub struct Pi;

impl Chat for Pi {
    const NAME: &'static str = "pi";
    const TOOLS: Tools = &[];
    const HABITS: Habits = Habits {
        rewrites_files: true,
        ..Habits::INTERACTIVE
    };
    const RESUME: &'static str = "pi --session";

    fn claims(record: &Object<'_>) -> bool {
        record.get("type").is("session") && record.has_all(&["id", "timestamp", "cwd"])
    }

    fn translate(record: Json<'_>) -> Result<Entry<'_>, Refusal> {
        let line = record.object();
        let message = line.get("message").object();
        let summary = line.get("summary");
        let mut items = match line.get("type").quoted().ok_or(Refusal::Foreign)? {
            "session" => vec![header(&line)],
            "message" | "message_end" => items(&message, line.has("timestamp")),
            "compaction" => {
                vec![Item::notice(Notice::Noted(Rule::Compaction), "compacted").with_value(summary)]
            }
            "branch_summary" => vec![Item::event("branch_summary").with_value(summary)],
            "custom_message" => vec![Item::event("message").with_value(line.get("content"))],
            "session_info" => {
                vec![Item::new(ItemKind::Title(TitleSource::User)).with_value(line.get("name"))]
            }
            // The stream repeats a message under other types, but a session's file does not.
            other if message.has("role") && line.has("parentId") => {
                return Err(Refusal::unknown_message(other));
            }
            _ => Vec::new(),
        };
        if line.get("usage").exists() {
            items.push(Item::new(ItemKind::SideUsage(usage(line.get("usage")))));
        }
        let envelope = Envelope {
            id: SpanId::new(line.get("id").text()),
            follows: line
                .get("parentId")
                .str()
                .map(|id| Digest::of(&id))
                .unwrap_or_default(),
            time: line.get("timestamp").or(message.get("timestamp")).time(),
            cwd: Folder::new(&line.get("cwd").text()),
            // It asks for no approval.
            is_unattended: Some(true),
            ..Envelope::default()
        };
        Ok(Entry::new(envelope, items))
    }

    fn other_fields<'a>(record: Object<'a>, span: &Span, _content: &mut Content) -> Object<'a> {
        let mut fields = record.get("message").object();
        if span.kind != Kind::Llm && fields.get("role").is("assistant") {
            fields = Object::default();
        }
        fields.fill_from(&record);
        fields.discard(&[
            "type",
            "role",
            "timestamp",
            "message",
            "content",
            "summary",
            "retainedTail",
            "toolName",
            "output",
        ]);
        fields
    }
}

fn header<'a>(line: &Object<'a>) -> Item<'a> {
    let parent = line.get("parentSession").text();
    let parent_file = parent.rsplit(['/', '\\']).next().unwrap_or_default();
    let parent_id = parent_file
        .trim_end_matches(".jsonl")
        .rsplit('_')
        .next()
        .unwrap_or_default();
    Item::new(ItemKind::Header(Box::new(Header {
        thread: line.get("id").name(),
        created: line.get("timestamp").time(),
        forked_from: Name::new(parent_id),
        copies_keep_times: !parent.is_empty(),
        ..Header::default()
    })))
}

fn usage(usage: Json<'_>) -> Response {
    Response {
        tokens: USAGE.read(&usage.object()),
        cost: usage
            .get("cost")
            .get("total")
            .number()
            .and_then(Cost::from_dollars),
        ..Response::default()
    }
}

fn items<'a>(message: &Object<'a>, has_end: bool) -> Vec<Item<'a>> {
    let content = message.get("content");
    match message.get("role").quoted().unwrap_or_default() {
        "user" => vec![Item::new(ItemKind::Prompt).with_value(content)],
        // OpenClaw's echo of what it has sent to a chat.
        "assistant" if message.get("provider").is("openclaw") => {
            vec![Item::notice(Notice::Context, "delivered").with_value(content)]
        }
        "assistant" => response(message, has_end),
        "toolResult" => result(message),
        "bashExecution" => vec![
            Item::notice(Notice::UserCommand, "command")
                .with_value(message.get("output"))
                .with_words(format!("! {}", message.get("command").text())),
        ],
        _ => Vec::new(),
    }
}

fn response<'a>(message: &Object<'a>, has_end: bool) -> Vec<Item<'a>> {
    let stop = message.get("stopReason").quoted().unwrap_or_default();
    let began = message.get("timestamp").time().filter(|_| has_end);
    let mut items = vec![
        Item::new(ItemKind::Response(usage(message.get("usage"))))
            .named(message.get("model").name())
            .since(began),
    ];
    for block in message.get("content").items().into_iter().map(Json::object) {
        match block.get("type").quoted() {
            Some("text") => items.push(Item::new(ItemKind::Reply).with_value(block.get("text"))),
            Some("thinking") => {
                items.push(Item::new(ItemKind::Thinking).with_value(block.get("thinking")));
            }
            // The calls of a response that broke off were never run.
            Some("toolCall") if !matches!(stop, "error" | "aborted") => items.push(
                Item::call(block.get("name"), block.get("arguments")).with_id(block.get("id")),
            ),
            _ => {}
        }
    }
    match stop {
        "stop" | "length" => items.push(Item::turn_end(Ending::Done)),
        "error" => items.extend(Item::failure(
            message.get("errorMessage").or(message.get("stopReason")),
        )),
        "aborted" => items.extend(Item::interruption()),
        _ => {}
    }
    items
}

fn result<'a>(message: &Object<'a>) -> Vec<Item<'a>> {
    let output = text_in(message.get("content"));
    let failure = message.get("isError").is_true().then(|| {
        match output.rsplit_once("Command exited with code ") {
            Some((printed, code)) => {
                Failure::exit(code.trim(), printed.trim_start_matches("(no output)"))
            }
            None => Failure::of_output(&output),
        }
    });
    let mut items = vec![
        Item::result(failure)
            .with_id(message.get("toolCallId"))
            .with_text(output),
    ];
    if message.get("usage").exists() {
        items.push(Item::new(ItemKind::SideUsage(usage(message.get("usage")))));
    }
    items
}
