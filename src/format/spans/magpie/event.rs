//! The events in a step's line. Most of a Magpie file is tiny text events, so none is copied.

use crate::json::{Json, quote, scan};

pub struct StepEvent<'a> {
    pub kind: Json<'a>,
    pub content: Json<'a>,
    pub elapsed: Json<'a>,
    /// The event as its line has it.
    pub text: &'a str,
}

impl StepEvent<'_> {
    pub const KEYS: [&'static str; 3] = ["kind", "content", "elapsed_ms"];
}

/// The items of a list that are objects with a field.
pub fn events_in(list: Json<'_>) -> Vec<StepEvent<'_>> {
    let items = list.each_item();
    let mut events = Vec::with_capacity(items.size_hint().0);
    for item in items {
        let fields = item.object();
        if !fields.fields().is_empty() {
            events.push(StepEvent {
                kind: fields.get("kind"),
                content: fields.get("content"),
                elapsed: fields.get("elapsed_ms"),
                text: item.raw(),
            });
        }
    }
    events
}

/// The contents of events as one JSON string. Escapes stay as they are, so a pair split between two events joins.
pub fn join(events: &[StepEvent<'_>], joined: &mut String) {
    joined.clear();
    joined.push('"');
    for event in events {
        match event.content.quoted() {
            Some(quoted) => joined.push_str(quoted),
            None => joined.push_str(scan::unquote(&quote(&event.content.text()))),
        }
    }
    joined.push('"');
}
