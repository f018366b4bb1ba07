//! GitHub Copilot CLI's `events.jsonl`. A file is one session, with its sub-agents.

use std::path::Path;

use crate::format::Content;
use crate::format::call::Tools;
use crate::format::conversation::failure::Failure;
use crate::format::conversation::item::{
    Ending, Entry, Envelope, Facts, Item, ItemKind, ModelTotal, Notice, Response, Spawn, Speaker,
};
use crate::format::conversation::{Chat, Habits};
use crate::format::tokens::TokenKeys;
use crate::json::{Json, Object};
use crate::model::{Action, Folder, Kind, Name, Rule, Span, SpanId, Tokens};
use crate::source::Refusal;

const USAGE: TokenKeys = TokenKeys {
    input: &["inputTokens", "input"],
    output: &["outputTokens", "output"],
    total: &[],
    cache_read: &["cacheReadTokens", "cachedInput"],
    cache_write: &["cacheWriteTokens"],
    input_includes_cache: true,
};

pub struct Copilot;

impl Chat for Copilot {
    const NAME: &'static str = "copilot-cli";
    const TOOLS: Tools = &[
        ("apply_patch", Action::Edit),
        ("task", Action::Spawn),
        ("update_todo", Action::Plan),
        ("ask_user", Action::Ask),
    ];
    const HABITS: Habits = Habits {
        rewrites_files: true,
        ..Habits::INTERACTIVE
    };
    const RESUME: &'static str = "copilot --resume";

    fn claims(record: &Object<'_>) -> bool {
        record.get("type").is("session.start") && record.get("data").get("sessionId").exists()
    }

    fn translate(record: Json<'_>) -> Result<Entry<'_>, Refusal> {
        let line = record.object();
        let kind = line
            .get("type")
            .quoted()
            .filter(|_| line.has("data"))
            .ok_or(Refusal::Foreign)?;
        let data = line.get("data").object();
        let context = data.get("context").object();
        let mut envelope = Envelope {
            id: SpanId::new(line.get("id").text()),
            time: line.get("timestamp").time(),
            cwd: Folder::new(&context.get("cwd").text()),
            branch: context.get("branch").name(),
            is_unattended: data.get("allowAllPermissions").bool(),
            ..Envelope::default()
        };
        if kind == "session.start" {
            envelope.session = data.get("sessionId").name();
        }
        let is_about_agent = kind.starts_with("subagent.");
        let agent = line
            .get("agentId")
            .or(data.get("parentToolCallId"))
            .or(if is_about_agent {
                data.get("toolCallId")
            } else {
                Json::default()
            });
        let mut items = items(kind, &data, agent.name());
        if agent.exists() {
            envelope.speaker = Speaker::Agent(agent.name());
            let call = data.get("parentToolCallId").or(if is_about_agent {
                data.get("toolCallId")
            } else {
                Json::default()
            });
            items.push(
                Item::spawn(Spawn::Started {
                    agent: agent.name(),
                })
                .with_id(call),
            );
        }
        Ok(Entry::new(envelope, items))
    }

    fn other_fields<'a>(record: Object<'a>, _span: &Span, _content: &mut Content) -> Object<'a> {
        let mut fields = record.get("data").object();
        fields.fill_from(&record);
        fields.discard(&[
            "type",
            "timestamp",
            "data",
            "content",
            "reasoningText",
            "toolRequests",
            "toolName",
            "arguments",
            "result",
            "message",
        ]);
        fields
    }

    fn leaves_behind(path: &Path, _is_empty: bool) -> bool {
        path.ancestors().skip(1).take(3).any(|folder| {
            folder.join("workspace.yaml").exists() && folder.join("events.jsonl").exists()
        })
    }
}

fn items<'a>(kind: &str, data: &Object<'a>, agent: Name) -> Vec<Item<'a>> {
    let call = data.get("toolCallId");
    let is_closed = |is_closed| {
        Item::facts(Facts {
            is_closed: Some(is_closed),
            ..Facts::default()
        })
    };
    match kind {
        "session.start" | "session.resume" => {
            vec![is_closed(false), Item::new(ItemKind::NoResults)]
        }
        "user.message" => {
            let is_typed = !data.get("isAutopilotContinuation").is_true()
                && !data.get("source").text().starts_with("skill");
            let item = if is_typed {
                Item::new(ItemKind::Prompt)
            } else {
                Item::notice(Notice::Context, "context")
            };
            vec![item.with_value(data.get("content"))]
        }
        "assistant.turn_start" => vec![Item::new(ItemKind::Request)],
        "assistant.message" => response(data),
        "tool.execution_start" => {
            vec![Item::call(data.get("toolName"), data.get("arguments")).with_id(call)]
        }
        "tool.execution_complete" => result(data),
        "tool.user_requested" => {
            let command = data
                .get("arguments")
                .get("command")
                .or(data.get("arguments"));
            vec![
                Item::notice(Notice::UserCommand, "command")
                    .with_value(command)
                    .with_words(format!("! {}", command.text())),
            ]
        }
        "subagent.started" => vec![
            Item::spawn(Spawn::Described)
                .with_id(call)
                .named(data.get("agentName").name()),
        ],
        // Its failure is that of its call.
        "subagent.completed" | "subagent.failed" => vec![Item::spawn(Spawn::Ended { agent })],
        "session.error" => Item::failure(data.get("message")),
        "session.warning" => vec![
            Item::notice(Notice::Plain(Kind::Warning), "warning").with_value(data.get("message")),
        ],
        "session.info" => vec![Item::event("info").with_value(data.get("message"))],
        "session.compaction_complete" => {
            let tokens = USAGE.read(&data.get("compactionTokensUsed").object());
            vec![
                Item::notice(Notice::Noted(Rule::Compaction), "compacted")
                    .with_value(data.get("summaryContent")),
                Item::new(ItemKind::SideUsage(Response {
                    tokens,
                    ..Response::default()
                })),
            ]
        }
        "abort" => Item::interruption(),
        "permission.requested" => vec![Item::new(ItemKind::AwaitsApproval(true))],
        "permission.completed" => vec![Item::new(ItemKind::AwaitsApproval(false))],
        "session.shutdown" => {
            let mut items = if data.get("shutdownType").is("error") {
                Item::failure(data.get("errorReason").or(data.get("shutdownType")))
            } else {
                vec![Item::turn_end(Ending::Stopped)]
            };
            items.extend([
                Item::new(ItemKind::NoResults),
                is_closed(true),
                totals(data.get("modelMetrics")),
            ]);
            items
        }
        _ => Vec::new(),
    }
}

fn response<'a>(data: &Object<'a>) -> Vec<Item<'a>> {
    let output = data.get("outputTokens").count();
    let chunk = data.get("chunkIndex").count().unwrap_or(0);
    let mut items = Vec::new();
    if chunk == 0 {
        let response = Item::response(Tokens::new(None, output, None), None);
        items.push(
            response
                .with_id(data.get("messageId"))
                .named(data.get("model").name()),
        );
    } else {
        items.extend(output.map(ItemKind::MoreOutput).map(Item::new));
    }
    if !data.get("reasoningText").is_blank() {
        items.push(Item::new(ItemKind::Thinking).with_value(data.get("reasoningText")));
    }
    items.push(Item::new(ItemKind::Reply).with_value(data.get("content")));
    let is_last_chunk = data
        .get("chunkCount")
        .count()
        .is_none_or(|count| chunk.saturating_add(1) >= count);
    if is_last_chunk && data.get("toolRequests").is_blank() {
        items.push(Item::turn_end(Ending::Done));
    }
    items
}

fn result<'a>(data: &Object<'a>) -> Vec<Item<'a>> {
    let call = data.get("toolCallId");
    let error = data.get("error");
    let output = data.get("result").get("content").or(error.get("message"));
    let failure = if !data.get("success").is_false() {
        exit_failure(&output.text())
    } else if error.get("code").is("denied") || error.get("code").is("rejected") {
        Some(Failure::declined(""))
    } else {
        Some(Failure::of_output(&output.text()))
    };
    let mut items = vec![Item::result(failure).with_id(call).with_value(output)];
    items.extend(
        Item::applied(data.get("result").get("detailedContent")).map(|item| item.with_id(call)),
    );
    items
}

/// A command's output ends in `<… with exit code N>`.
fn exit_failure(output: &str) -> Option<Failure> {
    let (printed, note) = output.trim_end().strip_suffix('>')?.rsplit_once('<')?;
    let (_, code) = note.rsplit_once(" with exit code ")?;
    (code != "0").then(|| Failure::exit(code, printed))
}

/// The input is recorded nowhere else.
fn totals<'a>(metrics: Json<'_>) -> Item<'a> {
    let of_model = |&(model, metrics): &(&str, Json<'_>)| ModelTotal {
        model: Name::new(model),
        tokens: USAGE.read(&metrics.get("usage").object()),
        cost: None,
        has_doubtful_output: true,
    };
    Item::new(ItemKind::Totals(
        metrics.object().fields().iter().map(of_model).collect(),
    ))
}
