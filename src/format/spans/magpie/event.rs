//! The events in a step's line. Most of a Magpie file is tiny text events, so none is copied.

use crate::json::{Json, quote, scan};
use crate::model::Duration;

#[derive(Clone, Copy)]
pub struct StepEvent<'a> {
    /// As it is written, without its quotes. Empty unless it is a string.
    pub kind: &'a str,
    pub fields: Json<'a>,
}

impl<'a> StepEvent<'a> {
    pub const KEYS: [&'static str; 3] = ["kind", "content", "elapsed_ms"];

    pub fn content(&self) -> Json<'a> {
        self.fields.get("content")
    }

    pub fn elapsed(&self) -> Option<Duration> {
        self.fields.get("elapsed_ms").millis()
    }
}

/// The items of a list that are objects with a field.
pub fn events_in(list: Json<'_>) -> Vec<StepEvent<'_>> {
    let items = list.each_item();
    let mut events = Vec::with_capacity(items.size_hint().0);
    for fields in items {
        let kind = fields.get("kind").quoted().unwrap_or_default();
        if !kind.is_empty() || fields.is_object() && !fields.is_blank() {
            events.push(StepEvent { kind, fields });
        }
    }
    events
}

/// The contents of events as one JSON string. Escapes stay as they are, so a pair split between two events joins.
pub fn join(events: &[StepEvent<'_>], joined: &mut String) {
    joined.clear();
    joined.push('"');
    for event in events {
        match event.content().quoted() {
            Some(quoted) => joined.push_str(quoted),
            None => joined.push_str(scan::unquote(&quote(&event.content().text()))),
        }
    }
    joined.push('"');
}
