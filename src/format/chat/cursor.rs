//! Cursor's agent transcripts. They have no results, ids, tokens or times.
//!
//! ```text
//! <project>/agent-transcripts/<session>/<session>.jsonl
//! <project>/agent-transcripts/<session>/subagents/<sub-agent>.jsonl
//! ```

use std::path::Path;

use crate::format::call::Tools;
use crate::format::conversation::item::{
    Ending, Entry, Facts, Item, ItemKind, Spawn, id_of_text, tagged, text_in,
};
use crate::format::conversation::{Chat, Habits, Place};
use crate::format::reader::stem;
use crate::format::{Companions, Content};
use crate::json::{Json, Object};
use crate::model::{Action, Digest, Name, Span, Time, Tokens};
use crate::source::Refusal;

/// Cursor's mark for reasoning that it hides.
const HIDDEN: &str = "[REDACTED]";

pub struct Cursor;

impl Chat for Cursor {
    const NAME: &'static str = "cursor";
    const TOOLS: Tools = &[
        ("ApplyPatch", Action::Edit),
        ("Task", Action::Spawn),
        ("Subagent", Action::Spawn),
        ("AskQuestion", Action::Ask),
    ];
    const HABITS: Habits = Habits {
        rewrites_files: true,
        ..Habits::INTERACTIVE
    };
    const RESUME: &'static str = "cursor-agent --resume";

    fn claims(record: &Object<'_>) -> bool {
        let is_message = matches!(record.get("role").quoted(), Some("user" | "assistant"))
            && record.get("message").get("content").exists();
        is_message
            && !["type", "uuid", "sessionId"]
                .iter()
                .any(|key| record.has(key))
    }

    fn translate(record: Json<'_>) -> Result<Entry<'_>, Refusal> {
        let line = record.object();
        let content = line.get("message").get("content");
        let items = match line
            .first(&["role", "type"])
            .quoted()
            .ok_or(Refusal::Foreign)?
        {
            "user" => prompt(content),
            "assistant" => response(content),
            "turn_ended" if line.get("error").text().starts_with("User aborted") => {
                Item::interruption()
            }
            "turn_ended" if line.get("status").is("error") => {
                Item::failure(line.get("error").or(line.get("status")))
            }
            "turn_ended" if line.get("status").is("aborted") => Item::interruption(),
            "turn_ended" => vec![Item::turn_end(Ending::Done)],
            _ => Vec::new(),
        };
        Ok(Entry::at(None, items))
    }

    fn other_fields<'a>(mut record: Object<'a>, span: &Span, content: &mut Content) -> Object<'a> {
        if span.is_model_call() && record.get("message").raw().contains(HIDDEN) {
            content.note("‹Cursor hides its reasoning›");
        }
        record.discard(&["role", "type", "message"]);
        record
    }

    fn place(path: &Path) -> Place {
        match session_of_agent(path) {
            Some(folder) => Place {
                session: Name::new(&stem(folder)),
                agent: Name::new(&stem(path)),
                is_agents_alone: true,
                ..Place::default()
            },
            None => Place {
                session: Name::new(&stem(path)),
                ..Place::default()
            },
        }
    }

    fn group(path: &Path) -> &Path {
        let own_folder = path.parent().filter(|folder| stem(folder) == stem(path));
        session_of_agent(path)
            .or(own_folder)
            .unwrap_or(path)
            .parent()
            .unwrap_or(path)
    }

    fn companions(path: &Path) -> Vec<Companions> {
        let folder = Cursor::group(path).join(stem(path)).join("subagents");
        vec![Companions {
            folder,
            ..Companions::beside(path, |name| name.contains(".jsonl"))
        }]
    }
}

fn session_of_agent(path: &Path) -> Option<&Path> {
    path.parent()
        .filter(|folder| folder.ends_with("subagents"))?
        .parent()
}

fn prompt(content: Json<'_>) -> Vec<Item<'_>> {
    let text = text_in(content);
    let typed = tagged(&text, "user_query").unwrap_or(&text).trim();
    let start = tagged(&text, "timestamp").and_then(time);
    vec![
        Item::new(ItemKind::Prompt)
            .with_value(content)
            .with_words(typed),
        Item::facts(Facts {
            start,
            ..Facts::default()
        }),
    ]
}

/// Reads `Monday, Aug 24, 2026, 3:01 PM (UTC-5)`.
fn time(text: &str) -> Option<Time> {
    let (local, offset) = text
        .split_once(", ")?
        .1
        .strip_suffix(')')?
        .split_once(" (UTC")?;
    let local = jiff::civil::DateTime::strptime("%b %d, %Y, %I:%M %p", local).ok()?;
    let (hours, minutes) = offset.split_once(':').unwrap_or((offset, "0"));
    let hours = if hours.is_empty() {
        0
    } else {
        i32::from(hours.parse::<i8>().ok()?)
    };
    let minutes =
        i32::from(minutes.parse::<u8>().ok()?) * if offset.starts_with('-') { -1 } else { 1 };
    let offset = jiff::tz::Offset::from_seconds(hours * 3_600 + minutes * 60).ok()?;
    Time::from_local(local, &offset.to_time_zone())
}

fn response(content: Json<'_>) -> Vec<Item<'_>> {
    let mut items = vec![Item::response(Tokens::default(), None)];
    let blocks = if content.is_array() {
        content.items()
    } else {
        vec![content]
    };
    for block in blocks {
        if block.get("type").is("tool_use") {
            let arguments = block.get("input");
            items.push(Item::call(block.get("name"), arguments).with_own_id(id_of_text(block)));
            if let Some(prompt) = arguments.get("prompt").str() {
                let request = Item::spawn(Spawn::Requested {
                    prompt: Digest::of(prompt.trim()),
                });
                items.push(
                    request
                        .with_own_id(id_of_text(block))
                        .named(arguments.get("subagent_type").name()),
                );
            }
        } else if let Some(text) = block.get("text").or(block).str() {
            items.push(
                Item::new(ItemKind::Reply).with_text(
                    text.trim_end()
                        .trim_end_matches(HIDDEN)
                        .trim_end()
                        .to_owned(),
                ),
            );
        }
    }
    let has_calls = items.iter().any(|item| item.kind == ItemKind::Call);
    items.push(if has_calls {
        Item::new(ItemKind::NoResults)
    } else {
        Item::turn_end(Ending::Perhaps)
    });
    items
}
