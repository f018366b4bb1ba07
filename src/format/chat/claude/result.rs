//! Translates a tool's result, and what the client records beside it.

use super::line::Block;
use crate::format::call::edit::Applied;
use crate::format::conversation::failure::Failure;
use crate::format::conversation::item::{Completion, Item, ItemKind, Spawn, tagged};
use crate::format::preview;
use crate::json::{Json, Object};
use crate::model::Digest;

/// `outcome` is the line's `toolUseResult`, which is about its first result.
pub fn items<'a, 'b>(
    results: impl Iterator<Item = &'b Block<'a>>,
    outcome: Json<'a>,
) -> Vec<Item<'a>>
where
    'a: 'b,
{
    let mut outcome = outcome.object();
    let mut items = Vec::new();
    for block in results {
        let outcome = std::mem::take(&mut outcome);
        items.push(
            Item::new(ItemKind::Result(completion(block, &outcome)))
                .with_id(block.tool_use_id)
                .with_value(block.content),
        );
        items.extend(applied(block, &outcome));
        add_spawns(&outcome, block.tool_use_id, &mut items);
    }
    items
}

fn completion(block: &Block<'_>, outcome: &Object<'_>) -> Completion {
    let task = outcome.get("task");
    let job = outcome
        .first(&["backgroundTaskId", "agentId"])
        .or(task.get("id"));
    Completion {
        failure: block.is_error.is_true().then(|| failure(block.content)),
        still_runs: outcome.has("backgroundTaskId") || task.get("status").is("running"),
        job: job.str().map(|id| Digest::of(&id)).unwrap_or_default(),
        ..Completion::default()
    }
}

fn failure(content: Json<'_>) -> Failure {
    let text = if content.is_string() {
        content.text()
    } else {
        preview::prose(content).into()
    };
    let text = tagged(&text, "tool_use_error").unwrap_or(&text);
    let (first_line, rest) = text.split_once('\n').unwrap_or((text, ""));
    let code = first_line.strip_prefix("Exit code ");
    let words = if code.is_some() { rest } else { text };
    let opens_with = |openings: &[&str]| openings.iter().any(|opening| words.starts_with(opening));
    if opens_with(&["The user doesn't want to", "User rejected"]) {
        Failure::declined(
            text.split_once("the user said:")
                .map_or("", |(_, said)| said.trim()),
        )
    } else if opens_with(&["[Request interrupted by user"]) {
        Failure::stopped("interrupted")
    } else if opens_with(&["Sibling tool call errored", "Cancelled: parallel tool call"]) {
        Failure::stopped("cancelled with its batch")
    } else if let Some(code) = code {
        Failure::exit(code.trim(), rest)
    } else {
        Failure::new(text.trim().lines().next().unwrap_or_default())
    }
}

fn applied<'a>(block: &Block<'_>, outcome: &Object<'a>) -> Option<Item<'a>> {
    let hunks = outcome.get("structuredPatch");
    // A sub-agent's lines have no outcome, and only the result's words tell.
    let says_created = block
        .content
        .raw()
        .starts_with("\"File created successfully");
    let is_new_file = outcome.get("type").is("create") || says_created;
    if !is_new_file && hunks.each_item().next().is_none() {
        return None;
    }
    let applied = Applied {
        is_new_file,
        hunks: Vec::new(),
    };
    Some(
        Item::new(ItemKind::Applied(applied))
            .with_id(block.tool_use_id)
            .with_value(hunks),
    )
}

fn add_spawns(outcome: &Object<'_>, call: Json<'_>, items: &mut Vec<Item<'_>>) {
    let agent = outcome.get("agentId").name();
    if !agent.is_empty() {
        items.push(Item::spawn(Spawn::Started { agent }).with_id(call));
        if !outcome.get("status").is("async_launched") {
            items.push(Item::spawn(Spawn::Ended { agent }));
        }
    }
    let batch = outcome.get("runId").name();
    if !batch.is_empty() {
        items.push(Item::spawn(Spawn::BatchStarted { batch }).with_id(call));
    }
}
