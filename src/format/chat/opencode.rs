//! What `opencode export` and `opencode run --format json` print. Both are made of the same parts.

use std::path::Path;

use crate::format::call::Tools;
use crate::format::conversation::failure::Failure;
use crate::format::conversation::item::{
    Ending, Entry, Facts, Header, Item, ItemKind, Notice, Spawn, TitleSource,
};
use crate::format::conversation::{Chat, Habits};
use crate::format::{Companions, Content};
use crate::json::{Json, Object};
use crate::model::{Action, Cost, Digest, Folder, Rule, Span, SpanId, Time, Tokens};
use crate::source::Refusal;

pub struct Opencode;

impl Chat for Opencode {
    const NAME: &'static str = "opencode";
    const TOOLS: Tools = &[
        ("apply_patch", Action::Edit),
        ("task", Action::Spawn),
        ("todowrite", Action::Plan),
        ("webfetch", Action::Fetch),
        ("question", Action::Ask),
    ];
    const HABITS: Habits = Habits {
        rewrites_files: true,
        ..Habits::INTERACTIVE
    };
    const LISTS: &'static [&'static str] = &["messages"];
    const RESUME: &'static str = "opencode --session";

    fn claims(record: &Object<'_>) -> bool {
        let is_session = |id: Json<'_>| id.quoted().is_some_and(|id| id.starts_with("ses_"));
        record.has("messages") && is_session(record.get("info").get("id"))
            || record.has("type") && record.has("timestamp") && is_session(record.get("sessionID"))
    }

    fn translate(record: Json<'_>) -> Result<Entry<'_>, Refusal> {
        let fields = record.object();
        if fields.has("messages") {
            Ok(export(&fields))
        } else if fields.has_all(&["info", "parts"]) {
            Ok(message(&fields))
        } else if fields.has_all(&["type", "sessionID", "timestamp"]) {
            Ok(streamed(&fields))
        } else {
            Err(Refusal::Foreign)
        }
    }

    /// A span's record may be one part of a message.
    fn recall(record: Json<'_>) -> Result<Entry<'_>, Refusal> {
        let fields = record.object();
        if fields.has("messageID") {
            Ok(Entry::of_several(part(&fields, None, Json::default())))
        } else {
            Opencode::translate(record)
        }
    }

    fn other_fields<'a>(record: Object<'a>, _span: &Span, _content: &mut Content) -> Object<'a> {
        let inner = record.first(&["part", "info"]);
        let mut fields = if inner.exists() {
            inner.object()
        } else {
            record
        };
        fields.fill_from(&fields.get("state").object());
        fields.discard(&[
            "type", "role", "text", "tool", "state", "input", "output", "error",
        ]);
        fields
    }

    /// A child session is exported to a file of its own.
    fn group(path: &Path) -> &Path {
        path.parent().unwrap_or(path)
    }

    fn companions(path: &Path) -> Vec<Companions> {
        vec![Companions {
            marker: "\"ses_",
            ..Companions::beside(path, |name| name.contains(".json") && name != "auth.json")
        }]
    }
}

fn export<'a>(fields: &Object<'a>) -> Entry<'a> {
    let info = fields.get("info").object();
    let header = Header {
        thread: info.get("id").name(),
        parent: info.get("parentID").name(),
        ..Header::default()
    };
    let items = vec![
        Item::new(ItemKind::Header(Box::new(header))),
        Item::new(ItemKind::Title(TitleSource::Client)).with_value(
            Some(info.get("title"))
                .filter(|title| !title.text().starts_with("New session - "))
                .unwrap_or_default(),
        ),
    ];
    let mut entry =
        Entry::at(info.get("time").get("created").time(), items).in_part(fields.get("info"));
    entry.envelope.cwd = Folder::new(&info.get("directory").text());
    let messages = fields
        .get("messages")
        .items()
        .into_iter()
        .map(|part| message(&part.object()).in_part(part));
    Entry::of_several([entry].into_iter().chain(messages).collect())
}

fn message<'a>(fields: &Object<'a>) -> Entry<'a> {
    let info = fields.get("info").object();
    let id = info.get("id");
    let parts = fields.get("parts").items();
    let created = info.get("time").get("created").time();
    if info.get("role").is("user") {
        let mut entry = Entry::at(created, vec![prompt(&parts)]).with_key(Digest::of(&id.text()));
        entry.envelope.id = SpanId::new(id.text());
        return entry;
    }
    // The message's own times include its tools.
    let first_tool = parts
        .iter()
        .find_map(|part| part.get("state").get("time").get("start").time());
    let end = first_tool.or(info.get("time").get("completed").time());
    let opening = Entry::at(
        end.or(created),
        vec![
            response(id)
                .named(info.get("modelID").name())
                .since(end.and(created)),
        ],
    );
    let mut entries = vec![
        opening
            .with_key(Digest::of(&id.text()))
            .in_part(fields.get("info")),
    ];
    let mut steps = Vec::new();
    for &raw in &parts {
        if raw.get("type").is("step-finish") {
            steps.push(raw.object());
        } else {
            entries.push(
                Entry::of_several(part(&raw.object(), end.or(created), Json::default()))
                    .in_part(raw),
            );
        }
    }
    // Without a finished step, only the message has its figures.
    if steps.is_empty() && info.get("time").get("completed").exists() {
        steps.push(info.clone());
    }
    if let Some(last) = steps.last() {
        let mut items = vec![usage(&steps).with_id(id).named(info.get("modelID").name())];
        items.extend(ending(last));
        entries.push(
            Entry::at(None, items)
                .with_key(Digest::of(&last.get("id").text()).then(Digest::of("usage")))
                .in_part(fields.get("info")),
        );
    }
    if info.get("error").exists() {
        entries.push(Entry::at(
            info.get("time").get("completed").time().or(created),
            error(info.get("error")),
        ));
    }
    Entry::of_several(entries)
}

fn prompt<'a>(parts: &[Json<'a>]) -> Item<'a> {
    let texts = |is_wanted: fn(Json<'_>) -> bool| {
        let texts: Vec<_> = parts
            .iter()
            .filter(|&&part| is_wanted(part))
            .filter_map(|part| part.get("text").str())
            .collect();
        texts.join("\n")
    };
    let typed = texts(|part| !part.get("synthetic").is_true());
    if parts.iter().any(|part| part.get("type").is("compaction")) {
        Item::notice(Notice::Noted(Rule::Compaction), "compacted")
    } else if typed.is_empty() && parts.iter().all(|part| part.get("type").is("text")) {
        Item::notice(Notice::Context, "context").with_text(texts(|_| true))
    } else {
        // `opencode run` stores its argument in quotes.
        let unquoted = typed
            .trim()
            .strip_prefix('"')
            .and_then(|rest| rest.strip_suffix('"'));
        Item::new(ItemKind::Prompt)
            .with_text(texts(|_| true))
            .with_words(unquoted.unwrap_or(&typed))
    }
}

fn streamed<'a>(line: &Object<'a>) -> Entry<'a> {
    let time = line.get("timestamp").time();
    let fields = line.get("part").object();
    let id = fields.get("messageID");

    let mut entries = match line.get("type").quoted() {
        Some("step_start") => {
            vec![Entry::at(time, vec![response(id)]).with_key(Digest::of(&id.text()))]
        }
        Some("step_finish") => {
            let key = Digest::of(&fields.get("id").text()).then(Digest::of("usage"));
            let figures = Entry::at(None, vec![usage(std::slice::from_ref(&fields)).with_id(id)])
                .with_key(key);
            vec![
                figures,
                Entry::at(time, ending(&fields).into_iter().collect()).with_key(key.then(key)),
            ]
        }
        Some("error") => vec![Entry::at(time, error(line.get("error")))],
        _ => part(&fields, time, id),
    };
    for entry in &mut entries {
        entry.envelope.session = line.get("sessionID").name();
        entry.envelope.is_unattended = Some(true);
    }
    // A script runs it, so it waits for nobody.
    entries.push(Entry::at(
        None,
        vec![Item::facts(Facts {
            is_closed: Some(true),
            ..Facts::default()
        })],
    ));
    Entry::of_several(entries)
}

fn response<'a>(id: Json<'_>) -> Item<'a> {
    Item::response(Tokens::default(), None).with_id(id)
}

/// `message` is given where the part's time is that of its response.
fn part<'a>(fields: &Object<'a>, time: Option<Time>, message: Json<'_>) -> Vec<Entry<'a>> {
    let key = Digest::of(&fields.get("id").text());
    let state = fields.get("state").object();
    let (time, item) = match fields.get("type").quoted().unwrap_or_default() {
        "text" => (
            time,
            Item::new(ItemKind::Reply).with_value(fields.get("text")),
        ),
        "reasoning" => (
            fields.get("time").get("start").time().or(time),
            Item::new(ItemKind::Thinking).with_value(fields.get("text")),
        ),
        "retry" => (
            time,
            Item::notice(Notice::Noted(Rule::ApiRetry), "retry")
                .with_value(fields.get("error").get("data").get("message")),
        ),
        kind if kind == "tool" || fields.has_all(&["callID", "tool"]) => (
            state.get("time").get("start").time().or(time),
            Item::call(fields.get("tool"), state.get("input")).with_id(fields.get("callID")),
        ),
        _ => return Vec::new(),
    };
    let items = if message.exists() && item.kind != ItemKind::Call {
        vec![response(message), item]
    } else {
        vec![item]
    };
    let mut entries = vec![Entry::at(time, items).with_key(key)];
    if let Some(items) = result(fields, &state) {
        entries.push(
            Entry::at(state.get("time").get("end").time().or(time), items).with_key(key.then(key)),
        );
    }
    entries
}

fn result<'a>(part: &Object<'a>, state: &Object<'a>) -> Option<Vec<Item<'a>>> {
    let call = part.get("callID");
    let output = state.first(&["output", "error"]);
    let metadata = state.get("metadata").object();
    let exit = metadata.get("exit");
    let failure = match state.get("status").quoted()? {
        "error" if output.text().contains("rejected permission") => Some(Failure::declined("")),
        "error" if output.is("Tool execution aborted") => Some(Failure::stopped("interrupted")),
        "error" => Some(Failure::of_output(&output.text())),
        "completed" if part.get("tool").is("invalid") => Some(Failure::of_output(&output.text())),
        "completed" => exit.number().is_some_and(|code| code != 0.0).then(|| {
            Failure::exit(
                &exit.text(),
                output.text().trim_start_matches("(no output)"),
            )
        }),
        _ => return None,
    };
    let mut items = vec![Item::result(failure).with_id(call).with_value(output)];
    items.extend(Item::applied(metadata.get("diff")).map(|item| item.with_id(call)));
    let agent = metadata.get("sessionId").name();
    if !agent.is_empty() {
        items.push(Item::spawn(Spawn::Started { agent }).with_id(call));
        items.push(Item::spawn(Spawn::Ended { agent }));
    }
    Some(items)
}

fn usage<'a>(steps: &[Object<'_>]) -> Item<'a> {
    let mut sum = Tokens::default();
    let mut cost = None;
    for step in steps {
        sum = sum.plus(tokens(&step.get("tokens").object()));
        cost = Cost::sum(cost, step.get("cost").number().and_then(Cost::from_dollars));
    }
    Item::response(sum, cost)
}

/// Only the total tells whether the output includes the reasoning.
fn tokens(counts: &Object<'_>) -> Tokens {
    let read = counts.get("cache").get("read").count();
    let written = counts.get("cache").get("write").count();
    let input = counts.get("input").count().map(|input| {
        input
            .saturating_add(read.unwrap_or(0))
            .saturating_add(written.unwrap_or(0))
    });
    let mut output = counts.get("output").count();
    if counts.get("total").count() > Tokens::new(input, output, None).total() {
        output = output
            .map(|output| output.saturating_add(counts.get("reasoning").count().unwrap_or(0)));
    }
    Tokens::new(input, output, None).with_cache(read, written)
}

fn ending<'a>(step: &Object<'_>) -> Option<Item<'a>> {
    matches!(
        step.first(&["reason", "finish"]).quoted(),
        Some("stop" | "length")
    )
    .then(|| Item::turn_end(Ending::Done))
}

fn error(error: Json<'_>) -> Vec<Item<'_>> {
    if error.get("name").is("MessageAbortedError") {
        Item::interruption()
    } else {
        Item::failure(error.get("data").get("message").or(error.get("name")))
    }
}
