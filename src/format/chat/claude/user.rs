//! Translates a line of the user's: tool results, a prompt, or one of the many things that the client writes there.

use super::line::{Block, Fields, Message};
use crate::format::conversation::item::{Ending, Item, ItemKind, Notice, Spawn, tagged};
use crate::json::Json;
use crate::model::{Digest, Kind, Name, Rule};

/// What the client may put before the user's words.
const CONTEXT_TAGS: &[&str] = &[
    "system-reminder",
    "ide_opened_file",
    "ide_selection",
    "ide_diagnostics",
];

pub fn items<'a>(fields: &Fields<'a>, said: &Message<'a>) -> Vec<Item<'a>> {
    let blocks = &said.content;
    let mut results = blocks
        .iter()
        .filter(|block| block.r#type.is("tool_result"))
        .peekable();
    if results.peek().is_some() {
        return super::result::items(results, fields.tool_use_result);
    }
    let content = said.written_content;
    if fields.is_meta.is_true() {
        let words = without_tags(&first_text(blocks));
        vec![
            Item::notice(Notice::Context, "context")
                .with_value(content)
                .with_words(words),
        ]
    } else if fields.is_compact_summary.is_true() {
        vec![Item::event("summary").with_value(content)]
    } else {
        message(blocks, content)
    }
}

/// The items of a message, whose `content` is these blocks.
pub fn message<'a>(blocks: &[Block<'a>], content: Json<'a>) -> Vec<Item<'a>> {
    let whole = first_text(blocks);
    let text = own_words(&whole);
    if text.starts_with("<task-notification>") || text.starts_with("<agent-notification>") {
        return notification(text, content);
    }
    if text.starts_with("[Request interrupted") {
        return vec![
            Item::notice(Notice::Noted(Rule::Interrupted), "interrupted")
                .with_value(content)
                .with_words("by the user"),
            Item::turn_end(Ending::Stopped),
        ];
    }
    let is_only_text = blocks.iter().all(|block| block.text.exists());
    let item = if text.starts_with("<local-command-") || text.starts_with("<bash-std") {
        Item::notice(Notice::CommandOutput, "output").with_text(without_tags(text))
    } else if text.starts_with("<bash-input>") {
        let command = without_tags(text);
        Item::notice(Notice::UserCommand, "command")
            .with_words(format!("! {command}"))
            .with_text(command)
    } else if text.starts_with("<command-") && text.contains("<command-name>") {
        Item::new(ItemKind::Command)
            .with_value(content)
            .with_words(without_tags(text))
    } else if text.is_empty() && is_only_text && whole.starts_with("<system-reminder>") {
        Item::notice(Notice::Context, "context")
            .with_value(content)
            .with_words(without_tags(&whole))
    } else if text.is_empty() && !is_only_text {
        Item::new(ItemKind::Prompt)
            .with_value(content)
            .with_words("‹attachment›")
    } else {
        Item::new(ItemKind::Prompt)
            .with_value(content)
            .with_words(text)
    };
    vec![item]
}

/// The end of an agent or command that ran in the background. Only here does such a command fail.
fn notification<'a>(text: &str, content: Json<'a>) -> Vec<Item<'a>> {
    let kind = if tagged(text, "status") == Some("failed") {
        Kind::Error
    } else {
        Kind::Event
    };
    let words = tagged(text, "summary").unwrap_or(text);
    let mut items = vec![
        Item::notice(Notice::Plain(kind), "notification")
            .with_value(content)
            .with_words(words),
    ];
    if let Some(agent) = tagged(text, "task-id").or_else(|| tagged(text, "agent-id")) {
        items.push(Item::new(ItemKind::JobEnded(Digest::of(agent))));
        items.push(Item::spawn(Spawn::Ended {
            agent: Name::new(agent),
        }));
    }
    items
}

/// The first text that has words of the user's, or else the first text.
fn first_text(blocks: &[Block<'_>]) -> String {
    let texts = blocks.iter().filter_map(|block| block.text.str());
    texts
        .min_by_key(|text| own_words(text).is_empty())
        .unwrap_or_default()
        .into_owned()
}

/// A prompt without what the client has put before it.
pub fn own_words(prompt: &str) -> &str {
    let mut words = prompt.trim();
    while let Some(tag) = CONTEXT_TAGS.iter().find(|tag| {
        words
            .strip_prefix('<')
            .is_some_and(|rest| rest.starts_with(**tag))
    }) {
        words = words
            .split_once(&format!("</{tag}>"))
            .map_or("", |(_, rest)| rest.trim_start());
    }
    match words.strip_prefix("Implement the following plan:") {
        Some(plan) if !plan.is_empty() => plan.trim_start().trim_start_matches(['#', ' ']),
        _ => words,
    }
}

/// What the client's own markup says: a slash command with its arguments, or the text inside its tags.
pub fn without_tags(text: &str) -> String {
    const TAGS: &[&str] = &[
        "command-name",
        "command-args",
        "bash-input",
        "bash-stdout",
        "bash-stderr",
        "local-command-stdout",
        "local-command-stderr",
        "local-command-caveat",
        "system-reminder",
    ];
    if !text.trim_start().starts_with('<') {
        return text.to_owned();
    }
    let parts: Vec<&str> = TAGS
        .iter()
        .filter_map(|tag| tagged(text, tag))
        .map(str::trim)
        .collect();
    if parts.is_empty() {
        return text.to_owned();
    }
    parts
        .join(if text.contains("<command-name>") {
            " "
        } else {
            "\n"
        })
        .trim()
        .to_owned()
}
