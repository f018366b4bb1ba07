//! What the detail pane shows of a span. A record can hold the items of several spans, so each picks its own.

use super::Chat;
use super::item::{Entry, Item, ItemKind, Payload};
use crate::format::call::edit::Hunk;
use crate::format::{Content, Role};
use crate::json::{Index, Json, Object};
use crate::model::{Kind, Span, Traits};

pub fn describe<C: Chat>(span: &Span, records: &[&str]) -> Content {
    let index = Index::default();
    let records: Vec<Json<'_>> = records
        .iter()
        .filter_map(|record| index.parse_object(record).ok())
        .collect();
    let mut content = Content::default();
    let mut replies = Vec::new();
    let mut so_far = String::new();
    let mut entries = Vec::new();
    for entry in records.iter().filter_map(|&record| C::recall(record).ok()) {
        add_entries(entry, &mut entries);
    }
    for items in entries {
        let mut is_own_response = true;
        for item in items {
            match item.kind {
                ItemKind::Response(_) => {
                    is_own_response = item.id.is_empty() || span.id.stems_from(&item.id);
                }
                ItemKind::Reply
                    if matches!(span.kind, Kind::Llm | Kind::Text) && is_own_response =>
                {
                    replies.push(item.content.text().into_owned());
                }
                ItemKind::ReplySoFar => so_far.push_str(&item.content.text()),
                _ => add_item(item, span, &mut content),
            }
        }
    }
    // A record that is written again says the same again.
    replies.dedup();
    replies.extend(Some(so_far).filter(|words| !words.is_empty()));
    content.text(Role::Output, "Response", replies.join("\n"));
    content
        .sections
        .dedup_by(|later, earlier| later.role == earlier.role && later.body == earlier.body);
    if span.traits.contains(Traits::NO_RESULT) {
        content.note("‹no result is recorded›");
    }

    // A later record's value wins, since it has the final usage.
    let mut rest = Object::default();
    for record in records {
        let mut fields = C::other_fields(record.object(), span, &mut content);
        fields.fill_from(&rest);
        rest = fields;
    }
    content.rest(&rest);
    content
}

/// The items of an entry and of those after it, but not of parts that are records in their own right.
fn add_entries<'a>(entry: Entry<'a>, entries: &mut Vec<Vec<Item<'a>>>) {
    entries.push(entry.items);
    for later in entry.later.into_iter().filter(|later| later.part.is_none()) {
        add_entries(later, entries);
    }
}

fn add_item(item: Item<'_>, span: &Span, content: &mut Content) {
    let is_about_span = item.id.is_empty() || span.id.stems_from(&item.id);
    let is_message = matches!(
        item.kind,
        ItemKind::Prompt | ItemKind::Command | ItemKind::Notice(_) | ItemKind::Undo(_)
    );
    match (item.kind, span.kind) {
        (ItemKind::Call, Kind::Tool) if is_about_span => {
            add(content, Role::Input, "Arguments", item.content);
        }
        (ItemKind::Result(completion), Kind::Tool | Kind::Event) if is_about_span => {
            add_result(content, span, item.content);
            content.text(Role::Other, "Status", completion.status);
        }
        (ItemKind::Applied(mut applied), Kind::Tool) if is_about_span => {
            if let Payload::Value(hunks) = item.content {
                applied.hunks.extend(hunks.each_item().map(Hunk::of_json));
            }
            content.applied = Some(applied);
        }
        (ItemKind::Subcommand(_), Kind::Event) => {
            content.text(Role::Input, "Command", item.words.unwrap_or_default());
            add_result(content, span, item.content);
        }
        (ItemKind::Thinking, Kind::Thinking) if is_about_span => {
            content.text(Role::Output, "Thinking", item.content.text());
        }
        (ItemKind::Prompt | ItemKind::Command, Kind::Turn | Kind::Agent) => {
            content.own_words = content.own_words.take().or(item.words);
            add(content, Role::Input, "Prompt", item.content);
        }
        (_, Kind::Error) if is_message => add(content, Role::Error, "Error", item.content),
        (_, Kind::Event | Kind::Text | Kind::Warning | Kind::State | Kind::Step) if is_message => {
            content.own_words = content.own_words.take().or(item.words);
            add(content, Role::Output, "Text", item.content);
        }
        _ => {}
    }
}

fn add_result(content: &mut Content, span: &Span, result: Payload<'_>) {
    let is_empty = matches!(&result, Payload::Text(text) if text.is_empty());
    if !span.failed() {
        add(content, Role::Output, "Result", result);
    } else if is_empty {
        content.text(Role::Error, "Error", span.reason());
    } else {
        add(content, Role::Error, "Error", result);
    }
}

fn add(content: &mut Content, role: Role, title: &'static str, payload: Payload<'_>) {
    match payload {
        Payload::Value(value) => content.value(role, title, value),
        text => content.text(role, title, text.text()),
    }
}
