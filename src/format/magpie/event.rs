//! Parses a line and its events in one pass. Most of a Magpie file is tiny text events, so none is copied.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};

use crate::source::json::{Json, Object, quote};
use crate::source::tokens;

pub struct Line<'a> {
    pub fields: Object<'a>,
    pub events: Option<Vec<Event<'a>>>,
}

#[derive(Default)]
pub struct Event<'a> {
    pub kind: Json<'a>,
    pub content: Json<'a>,
    pub elapsed: Json<'a>,
    pub has_other_fields: bool,
    /// These tell where the event lies in its line.
    pub first_key: &'a str,
    pub last_value: &'a str,
}

impl<'a> Line<'a> {
    pub fn parse(text: &'a str) -> serde_json::Result<Line<'a>> {
        serde_json::from_str(text).or_else(|_| {
            // Not every event is an object.
            let mut fields = Object::parse(text)?;
            let has_events = fields.has("events");
            let events = fields.take("events").items().into_iter().filter_map(|e| serde_json::from_str(e.raw()).ok());
            Ok(Line { events: has_events.then(|| events.collect()), fields })
        })
    }
}

/// The contents of events as one JSON string. Escapes stay as they are, so a pair split between two events joins.
pub fn join(events: &[Event<'_>], joined: &mut String) {
    joined.clear();
    joined.push('"');
    for content in events.iter().map(|event| event.content) {
        match content.quoted() {
            Some(quoted) => joined.push_str(quoted),
            None => joined.push_str(tokens::unquote(&quote(&content.text()))),
        }
    }
    joined.push('"');
}

impl<'de> Deserialize<'de> for Line<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Line<'de>, D::Error> {
        deserializer.deserialize_map(Line { fields: Object::default(), events: None })
    }
}

impl<'de> Visitor<'de> for Line<'de> {
    type Value = Line<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an agent call")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Line<'de>, A::Error> {
        while let Some(key) = map.next_key::<&str>()? {
            match key {
                "events" => self.events = Some(map.next_value()?),
                _ => self.fields.push(key, map.next_value()?),
            }
        }
        Ok(self)
    }
}

impl<'de> Deserialize<'de> for Event<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Event<'de>, D::Error> {
        deserializer.deserialize_map(EventFields)
    }
}

struct EventFields;

impl<'de> Visitor<'de> for EventFields {
    type Value = Event<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an event")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Event<'de>, A::Error> {
        let mut event = Event::default();
        while let Some((key, value)) = map.next_entry::<Json<'de>, Json<'de>>()? {
            match key.raw() {
                "\"kind\"" => event.kind = value,
                "\"content\"" => event.content = value,
                "\"elapsed_ms\"" => event.elapsed = value,
                _ => event.has_other_fields = true,
            }
            if event.first_key.is_empty() {
                event.first_key = key.raw();
            }
            event.last_value = value.raw();
        }
        if event.first_key.is_empty() { Err(serde::de::Error::custom("an empty event")) } else { Ok(event) }
    }
}
