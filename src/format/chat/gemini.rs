//! Gemini CLI's sessions, as one document or as lines. A message is written again each time it gains something.
//!
//! ```text
//! <project>/chats/session-<time>-<id>.json[l]
//! <project>/chats/<session>/<sub-agent>.json[l]
//! ```

use std::path::Path;

use super::is_uuid;
use crate::format::call::Tools;
use crate::format::conversation::failure::Failure;
use crate::format::conversation::item::{
    Ending, Entry, Item, ItemKind, Notice, Spawn, TitleSource, id_of_text, text_in,
};
use crate::format::conversation::{Chat, Habits, Place};
use crate::format::reader::stem;
use crate::format::{Companions, Content};
use crate::json::{Json, Object};
use crate::model::{Action, Digest, Duration, Folder, Kind, Name, Rule, Span, SpanId, Tokens};
use crate::source::Refusal;

/// How a message opens that has the user's type and is not the user's.
const INJECTED: &[&str] = &[
    "<session_context>",
    "<hook_context>",
    "<state_snapshot>",
    "System: ",
];

pub struct Gemini;

impl Chat for Gemini {
    const NAME: &'static str = "gemini-cli";
    const TOOLS: Tools = &[
        ("run_shell_command", Action::Shell),
        ("replace", Action::Edit),
        ("web_fetch", Action::Fetch),
        ("google_web_search", Action::Search),
        ("invoke_agent", Action::Spawn),
    ];
    /// A call is recorded only when it has ended, so a pause says little however long it is.
    const HABITS: Habits = Habits {
        rewrites_files: true,
        longest_pause: Duration::from_seconds(2),
        ..Habits::INTERACTIVE
    };
    const LISTS: &'static [&'static str] = &["messages"];
    const RESUME: &'static str = "gemini --resume";

    fn claims(record: &Object<'_>) -> bool {
        record.has_all(&["sessionId", "projectHash"])
    }

    fn translate(record: Json<'_>) -> Result<Entry<'_>, Refusal> {
        let fields = record.object();
        if fields.has_all(&["id", "type"]) {
            return Ok(Entry::of_several(message(&fields, Origin::Written)));
        }
        if let Some(id) = fields.get("$rewindTo").str() {
            let rewind = Item::new(ItemKind::UndoFrom(SpanId::new(id))).named(Name::new("rewind"));
            return Ok(Entry::at(
                None,
                vec![rewind.with_words("to an earlier message")],
            ));
        }
        if fields.has("$set") {
            return Ok(settings(&fields.get("$set").object(), Origin::History));
        }
        if !fields.first(&["sessionId", "summary", "kind"]).exists() {
            return Err(Refusal::Foreign);
        }
        let mut entry = settings(&fields, Origin::Written);
        entry.envelope.session = fields.get("sessionId").name();
        Ok(entry)
    }

    fn other_fields<'a>(mut record: Object<'a>, span: &Span, _content: &mut Content) -> Object<'a> {
        let calls = record.get("toolCalls").items();
        let own_call = calls
            .into_iter()
            .find(|&call| span.id.stems_from(&call_id(call)));
        if let Some(call) = own_call {
            record = call.object();
        }
        record.discard(&[
            "type",
            "timestamp",
            "content",
            "thoughts",
            "toolCalls",
            "name",
            "args",
            "result",
            "resultDisplay",
        ]);
        record
    }

    fn place(path: &Path) -> Place {
        match parent_session(path) {
            Some(session) => Place {
                session: Name::new(&session),
                agent: Name::new(&stem(path)),
                is_agents_alone: true,
                ..Place::default()
            },
            None => Place::default(),
        }
    }

    fn group(path: &Path) -> &Path {
        let levels = if parent_session(path).is_some() { 2 } else { 1 };
        path.ancestors().nth(levels).unwrap_or(path)
    }

    fn companions(path: &Path) -> Vec<Companions> {
        let is_in_chats = Gemini::group(path).ends_with("chats");
        vec![Companions {
            folder: Gemini::group(path).to_owned(),
            recursive: is_in_chats,
            marker: "\"projectHash\"",
            ..Companions::beside(path, |name| name.contains(".json"))
        }]
    }

    fn leaves_behind(path: &Path, _is_empty: bool) -> bool {
        let is_beside_chats = path.with_file_name("chats").is_dir();
        is_beside_chats
            && (path.ends_with("logs.json")
                || path.ends_with(".project_root")
                || stem(path).starts_with("checkpoint"))
    }
}

/// Only its folder says whose sub-agent a file is about.
fn parent_session(path: &Path) -> Option<String> {
    let folder = path.parent()?;
    let name = folder.file_name()?.to_str()?;
    let is_in_session =
        folder.parent()?.ends_with("chats") || is_uuid(name) && !stem(path).starts_with("session-");
    is_in_session.then(|| name.to_owned())
}

#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Written,
    /// It is part of a history that replaces the model's, and mostly repeats earlier messages.
    History,
}

fn settings<'a>(fields: &Object<'a>, origin: Origin) -> Entry<'a> {
    let mut entry = Entry::at(
        None,
        vec![Item::new(ItemKind::Title(TitleSource::Client)).with_value(fields.get("summary"))],
    );
    let messages = fields.get("messages").items();
    for (number, &part) in messages.iter().enumerate() {
        // A prompt has an answer from a model, and a summary one that the client has made up.
        let is_answered = messages
            .get(number + 1)
            .is_some_and(|next| next.get("model").exists());
        let origin = if is_answered { Origin::Written } else { origin };
        entry
            .later
            .push(Entry::of_several(message(&part.object(), origin)).in_part(part));
    }
    entry
}

fn message<'a>(fields: &Object<'a>, origin: Origin) -> Vec<Entry<'a>> {
    let content = fields.get("content");
    let text = text_in(content);
    let mut cwd = None;
    let items = match fields.get("type").quoted().unwrap_or_default() {
        "gemini" => return response(fields),
        "user" if text.is_empty() && content.raw().contains("\"functionResponse\"") => Vec::new(),
        "user"
            if INJECTED.iter().any(|opening| text.starts_with(opening))
                || origin == Origin::History =>
        {
            cwd = workspace(&text);
            vec![Item::notice(Notice::Context, "context").with_value(content)]
        }
        "user" => {
            let typed = text_in(fields.get("displayContent").or(content));
            vec![
                Item::new(ItemKind::Prompt)
                    .with_value(content)
                    .with_words(typed),
            ]
        }
        "info" if text.is_empty() => {
            vec![Item::notice(Notice::Noted(Rule::Compaction), "compacted")]
        }
        "info" if text.starts_with("Request cancelled") => Item::interruption(),
        "error" => Item::failure(content),
        "warning" => {
            vec![Item::notice(Notice::Plain(Kind::Warning), "warning").with_value(content)]
        }
        kind => vec![Item::event(kind).with_value(content)],
    };
    let mut entry = Entry::at(fields.get("timestamp").time(), items)
        .with_key(Digest::of(&fields.get("id").text()));
    entry.envelope.id = SpanId::new(fields.get("id").text());
    entry.envelope.cwd = cwd;
    vec![entry]
}

fn workspace(context: &str) -> Option<Folder> {
    let (_, list) = context.split_once("Workspace Directories:")?;
    Folder::new(list.lines().nth(1)?.trim().strip_prefix("- ")?)
}

/// Each part has a key of its own, so that a later copy of the message adds only what is new.
fn response<'a>(fields: &Object<'a>) -> Vec<Entry<'a>> {
    let id = fields.get("id");
    let is_model_call = fields.first(&["model", "tokens"]).exists();
    let part = |name: &str, mut items: Vec<Item<'a>>| {
        if is_model_call {
            items.insert(
                0,
                Item::response(tokens(fields.get("tokens")), None)
                    .with_id(id)
                    .named(fields.get("model").name()),
            );
        }
        let mut entry = Entry::at(fields.get("timestamp").time(), items)
            .with_key(Digest::of(&id.text()).then(Digest::of(name)));
        entry.envelope.has_no_response = !is_model_call;
        entry
    };
    let mut entries = vec![part("", Vec::new())];
    if fields.get("tokens").exists() {
        entries.push(part(&fields.get("tokens").digest().to_hex(), Vec::new()));
    }
    if !fields.get("thoughts").is_blank() {
        let thought = |thought: Json<'_>| {
            format!(
                "**{}**: {}",
                thought.get("subject").text(),
                thought.get("description").text()
            )
        };
        let thoughts: Vec<String> = fields
            .get("thoughts")
            .items()
            .into_iter()
            .map(thought)
            .collect();
        entries.push(part(
            "thoughts",
            vec![Item::new(ItemKind::Thinking).with_text(thoughts.join("\n\n"))],
        ));
    }
    let reply = text_in(fields.get("content"));
    if !reply.trim().is_empty() {
        entries.push(part(
            "reply",
            vec![
                Item::new(ItemKind::Reply).with_text(reply),
                Item::turn_end(Ending::Perhaps),
            ],
        ));
    }
    for call in fields.get("toolCalls").items() {
        let request = part(call_id(call).as_str(), call_items(call));
        let key = request.envelope.key.then(Digest::of("result"));
        entries.push(request);
        entries.extend(result(call).map(|entry| entry.with_key(key)));
    }
    entries
}

fn tokens(counts: Json<'_>) -> Tokens {
    let counts = counts.object();
    let sum = |main: &str, extra: &str| {
        Some(
            counts
                .get(main)
                .count()?
                .saturating_add(counts.get(extra).count().unwrap_or(0)),
        )
    };
    Tokens::new(
        sum("input", "tool"),
        sum("output", "thoughts"),
        counts.get("total").count(),
    )
    .with_cache(counts.get("cached").count(), None)
}

fn call_id(call: Json<'_>) -> SpanId {
    call.get("id")
        .str()
        .map_or_else(|| id_of_text(call.get("args")), SpanId::new)
}

fn call_items(call: Json<'_>) -> Vec<Item<'_>> {
    let arguments = call.get("args");
    let mut items = vec![Item::call(call.get("name"), arguments).with_own_id(call_id(call))];
    if call.get("name").is("invoke_agent") {
        let prompt = Digest::of(arguments.get("prompt").text().trim());
        items.push(
            Item::spawn(Spawn::Requested { prompt })
                .with_own_id(call_id(call))
                .named(arguments.get("agent_name").name()),
        );
    }
    items
}

fn result(call: Json<'_>) -> Option<Entry<'_>> {
    let fields = call.object();
    let response = fields
        .get("result")
        .items()
        .into_iter()
        .map(|part| part.get("functionResponse").get("response"))
        .find(|response| response.exists())
        .unwrap_or_default();
    let output = response
        .get("output")
        .or(response.get("error"))
        .or(response);
    let failure = match fields.get("status").quoted() {
        Some("cancelled") => Some(Failure::declined("")),
        Some("error") => Some(Failure::of_output(&output.text())),
        Some("success") if fields.get("name").is("run_shell_command") => {
            exit_failure(&output.text())
        }
        Some("success") => None,
        _ if response.exists() => None,
        _ => return None,
    };
    let mut items = vec![
        Item::result(failure)
            .with_own_id(call_id(call))
            .with_value(output),
    ];
    items.extend(
        Item::applied(fields.get("resultDisplay").get("fileDiff"))
            .map(|item| item.with_own_id(call_id(call))),
    );
    let agent = fields.get("agentId").name();
    if !agent.is_empty() {
        items.push(Item::spawn(Spawn::Started { agent }).with_own_id(call_id(call)));
        items.push(Item::spawn(Spawn::Ended { agent }));
    }
    Some(Entry::at(fields.get("timestamp").time(), items))
}

/// The client adds the exit code among the last lines.
pub(super) fn exit_failure(output: &str) -> Option<Failure> {
    let line = output
        .lines()
        .rev()
        .take(5)
        .find(|line| line.starts_with("Exit Code: "))?;
    let code = line["Exit Code: ".len()..].trim();
    let printed = output
        .rsplit_once(line)
        .map_or(output, |(before, _)| before);
    let printed = printed
        .strip_prefix("Output: ")
        .unwrap_or(printed)
        .trim_start_matches("(empty)");
    code.parse::<i64>()
        .is_ok_and(|code| code != 0)
        .then(|| Failure::exit(code, printed))
}
