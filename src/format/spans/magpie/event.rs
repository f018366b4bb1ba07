//! Parses a line and its events in one pass. Most of a Magpie file is tiny text events, so none is copied.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};

use crate::json::Quick;
use crate::json::scan;
use crate::json::{Json, Object, quote};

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
        Line::as_written(text)
            .map_or_else(|| serde_json::from_str(text), Ok)
            .or_else(|_| {
                // Not every event is an object.
                let mut fields = Object::parse(text)?;
                let has_events = fields.has("events");
                let events = fields
                    .take("events")
                    .items()
                    .into_iter()
                    .filter_map(|e| serde_json::from_str(e.raw()).ok());
                Ok(Line {
                    events: has_events.then(|| events.collect()),
                    fields,
                })
            })
    }

    /// A line that is spelled just as Magpie writes it.
    fn as_written(text: &'a str) -> Option<Line<'a>> {
        let (mut quick, mut line) = (
            Quick::new(text)?,
            Line {
                fields: Object::default(),
                events: None,
            },
        );
        let mut before = "{";
        while quick.expect(std::mem::replace(&mut before, ",")).is_some() {
            let key = quick.string()?.quoted()?;
            if quick
                .expect(if key == "events" { ":[" } else { ":" })?
                .len()
                == 1
            {
                line.fields
                    .push(key, quick.string().or_else(|| quick.count())?);
            } else {
                line.events = Some(events_as_written(&mut quick, text.len())?);
                quick.expect("]")?;
            }
        }
        (quick.expect("}").is_some() && quick.is_at_end() && line.events.is_some()).then_some(line)
    }
}

/// The events that follow, if each is spelled just as Magpie writes it.
fn events_as_written<'a>(quick: &mut Quick<'a>, bytes: usize) -> Option<Vec<Event<'a>>> {
    let mut events = Vec::with_capacity((bytes / 64).min(4096));
    while events.is_empty() || quick.expect(",").is_some() {
        let first_key = &quick.expect("{\"kind\":")?[1..];
        let kind = quick.string()?;
        let content = quick.expect(",\"content\":").and_then(|_| quick.string())?;
        let elapsed = quick
            .expect(",\"elapsed_ms\":")
            .and_then(|_| quick.count())?;
        quick.expect("}")?;
        events.push(Event {
            kind,
            content,
            elapsed,
            has_other_fields: false,
            first_key,
            last_value: elapsed.raw(),
        });
    }
    Some(events)
}

/// Events with commas between them, as a span's records hold them.
pub fn parse_events(text: &str) -> Vec<Event<'_>> {
    let as_written = Quick::new(text).and_then(|mut quick| {
        events_as_written(&mut quick, text.len()).filter(|_| quick.is_at_end())
    });
    as_written.unwrap_or_else(|| {
        values(text)
            .filter_map(|item| serde_json::from_str(item.raw()).ok())
            .collect()
    })
}

/// JSON values with commas between them.
pub fn values(mut text: &str) -> impl Iterator<Item = Json<'_>> {
    std::iter::from_fn(move || {
        let mut stream = serde_json::Deserializer::from_str(text).into_iter::<Json<'_>>();
        let value = stream.next()?.ok()?;
        text = text[stream.byte_offset()..]
            .trim_start()
            .trim_start_matches(',');
        Some(value)
    })
}

/// The contents of events as one JSON string. Escapes stay as they are, so a pair split between two events joins.
pub fn join(events: &[Event<'_>], joined: &mut String) {
    joined.clear();
    joined.push('"');
    for content in events.iter().map(|event| event.content) {
        match content.quoted() {
            Some(quoted) => joined.push_str(quoted),
            None => joined.push_str(scan::unquote(&quote(&content.text()))),
        }
    }
    joined.push('"');
}

impl<'de> Deserialize<'de> for Line<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Line<'de>, D::Error> {
        deserializer.deserialize_map(Line {
            fields: Object::default(),
            events: None,
        })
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
        if event.first_key.is_empty() {
            Err(serde::de::Error::custom("an empty event"))
        } else {
            Ok(event)
        }
    }
}
