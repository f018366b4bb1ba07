//! Translates a line that holds part of a response.

use super::line::{Block, Fields, Message};
use super::user;
use crate::format::conversation::item::{Ending, Item, ItemKind, Notice, Response, Spawn};
use crate::format::tokens;
use crate::json::Object;
use crate::model::{Cost, Digest, Duration, Kind, SpanId};

pub fn items<'a>(fields: &Fields<'a>, message: &Message<'a>) -> Vec<Item<'a>> {
    if message.model.is("<synthetic>") {
        return written_by_client(fields, message);
    }
    let usage = message.usage.object();
    let request = fields
        .request_id
        .str()
        .map(|id| Digest::of(&id))
        .unwrap_or_default();
    let response = Response {
        request,
        tokens: tokens::ANTHROPIC.read(&usage),
        cost: fields.cost.number().and_then(Cost::from_dollars),
        hour_cache_write: hour_cache_write(&usage),
    };

    let mut items = Vec::with_capacity(3);
    items.push(
        Item::new(ItemKind::Response(response))
            .with_id(message.id)
            .named(message.model.name()),
    );
    for block in &message.content {
        add_block(block, &mut items);
    }
    let ending = ending(message, &items);
    add_advisors(&usage, message, request, &mut items);
    items.extend(ending.map(Item::turn_end));
    items
}

fn hour_cache_write(usage: &Object<'_>) -> u64 {
    usage
        .get("cache_creation")
        .get("ephemeral_1h_input_tokens")
        .count()
        .unwrap_or(0)
}

/// An API error, or what there was of an interrupted reply. No model call stands behind it.
fn written_by_client<'a>(fields: &Fields<'a>, message: &Message<'a>) -> Vec<Item<'a>> {
    let text = message
        .content
        .iter()
        .map(|block| block.text)
        .find(|text| text.exists())
        .unwrap_or_default();
    if fields.is_api_error_message.is_true() {
        vec![
            Item::notice(Notice::Plain(Kind::Error), "api_error").with_value(text),
            Item::turn_end(Ending::Failed),
        ]
    } else {
        vec![
            Item::notice(Notice::Plain(Kind::Text), "text").with_value(text),
            Item::turn_end(Ending::Stopped),
        ]
    }
}

fn add_block<'a>(block: &Block<'a>, items: &mut Vec<Item<'a>>) {
    if block.r#type.is("tool_use") {
        items.push(
            Item::new(ItemKind::Call)
                .with_id(block.id)
                .named(block.name.name())
                .with_value(block.input),
        );
        if block.name.is("ExitPlanMode") {
            // All of its time is a wait for the user's approval.
            items.push(Item::new(ItemKind::RanFor(Duration::ZERO)).with_id(block.id));
        } else if block.name.is("Task") || block.name.is("Agent") {
            let prompt = Digest::of(user::own_words(&block.input.get("prompt").text()));
            items.push(
                Item::spawn(Spawn::Requested { prompt })
                    .with_id(block.id)
                    .named(block.input.get("subagent_type").name()),
            );
        }
    } else if block.r#type.is("advisor_tool_result") {
        items.push(
            Item::notice(Notice::Plain(Kind::Text), "advice")
                .with_value(block.content.get("text").or(block.content)),
        );
    } else if !block.thinking.is_blank() {
        items.push(Item::new(ItemKind::Thinking).with_value(block.thinking));
    } else if block.text.exists() {
        items.push(Item::new(ItemKind::Reply).with_value(block.text));
    }
}

fn ending(message: &Message<'_>, items: &[Item<'_>]) -> Option<Ending> {
    let has = |kind: ItemKind| items.iter().any(|item| item.kind == kind);
    if has(ItemKind::Call) {
        return None;
    }
    match message.stop_reason.quoted() {
        Some("end_turn" | "stop_sequence" | "refusal") => Some(Ending::Done),
        // Older versions give no reason, not even at the end of a turn.
        None if has(ItemKind::Reply) => Some(Ending::Perhaps),
        _ => None,
    }
}

/// An advisor is another model, whose tokens are not in the usage around it.
fn add_advisors(
    usage: &Object<'_>,
    message: &Message<'_>,
    request: Digest,
    items: &mut Vec<Item<'_>>,
) {
    let iterations = usage.get("iterations");
    if !iterations.raw().contains("advisor_message") {
        return;
    }
    let advisors = iterations
        .items()
        .into_iter()
        .filter(|iteration| iteration.get("type").is("advisor_message"));
    for (number, advisor) in (1..).zip(advisors) {
        let response = Response {
            request,
            tokens: tokens::ANTHROPIC.read(&advisor.object()),
            cost: None,
            hour_cache_write: hour_cache_write(&advisor.object()),
        };
        let mut item = Item::new(ItemKind::Response(response)).named(advisor.get("model").name());
        item.id = SpanId::new(format!("{}.advisor-{number}", message.id.text()));
        items.push(item);
    }
}
