//! Parses a line and its events in one pass. Most of a Magpie file is tiny text events, so none is copied.

use crate::json::{Json, Object, Quick, quote, scan};

/// One finished agent call.
#[derive(Default)]
pub struct CallLine<'a> {
    pub fields: Object<'a>,
    pub events: Option<Vec<StepEvent<'a>>>,
}

#[derive(Default)]
pub struct StepEvent<'a> {
    pub kind: Json<'a>,
    pub content: Json<'a>,
    pub elapsed: Json<'a>,
    pub has_other_fields: bool,
    /// These tell where the event lies in its line.
    pub first_key: &'a str,
    pub last_value: &'a str,
}

impl<'a> CallLine<'a> {
    pub fn parse(text: &'a str) -> serde_json::Result<CallLine<'a>> {
        if let Some(line) = CallLine::as_written(text) {
            return Ok(line);
        }
        let mut fields = Object::parse(text)?;
        let has_events = fields.has("events");
        let items = fields.take("events").items();
        let events = items
            .iter()
            .filter_map(|&item| StepEvent::of(item))
            .collect();
        Ok(CallLine {
            fields,
            events: has_events.then_some(events),
        })
    }

    /// A line that is spelled just as Magpie writes it.
    fn as_written(text: &'a str) -> Option<CallLine<'a>> {
        let mut quick = Quick::new(text);
        let mut line = CallLine::default();
        quick.expect("{")?;
        loop {
            let key = quick.string()?.quoted()?;
            if key == "events" {
                quick.expect(":[")?;
                line.events = Some(events_as_written(&mut quick, text.len())?);
                quick.expect("]")?;
            } else {
                quick.expect(":")?;
                line.fields
                    .push(key, quick.string().or_else(|| quick.count())?);
            }
            if quick.expect(",").is_none() {
                break;
            }
        }
        quick.expect("}")?;
        (quick.is_at_end() && line.events.is_some()).then_some(line)
    }
}

impl<'a> StepEvent<'a> {
    /// `None` unless it is an object with a field.
    fn of(item: Json<'a>) -> Option<StepEvent<'a>> {
        let fields = item.object();
        let (&(first_key, _), &(_, last_value)) =
            fields.fields().first().zip(fields.fields().last())?;
        let is_known = |key: &str| matches!(key, "kind" | "content" | "elapsed_ms");
        Some(StepEvent {
            kind: fields.get("kind"),
            content: fields.get("content"),
            elapsed: fields.get("elapsed_ms"),
            has_other_fields: fields.fields().iter().any(|(key, _)| !is_known(key)),
            first_key,
            last_value: last_value.raw(),
        })
    }
}

/// The events that follow, if each is spelled just as Magpie writes it.
fn events_as_written<'a>(quick: &mut Quick<'a>, bytes: usize) -> Option<Vec<StepEvent<'a>>> {
    let mut events = Vec::with_capacity((bytes / 64).min(4096));
    while events.is_empty() || quick.expect(",").is_some() {
        let first_key = &quick.expect("{\"kind\":")?[1..];
        let kind = quick.string()?;
        quick.expect(",\"content\":")?;
        let content = quick.string()?;
        quick.expect(",\"elapsed_ms\":")?;
        let elapsed = quick.count()?;
        quick.expect("}")?;
        events.push(StepEvent {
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
pub fn parse_events(text: &str) -> Vec<StepEvent<'_>> {
    let mut quick = Quick::new(text);
    if let Some(events) = events_as_written(&mut quick, text.len())
        && quick.is_at_end()
    {
        return events;
    }
    values(text)
        .iter()
        .filter_map(|&item| StepEvent::of(item))
        .collect()
}

/// JSON values with commas between them.
pub fn values(mut text: &str) -> Vec<Json<'_>> {
    let mut values = Vec::new();
    loop {
        let mut stream = serde_json::Deserializer::from_str(text).into_iter::<Json<'_>>();
        let Some(Ok(value)) = stream.next() else {
            return values;
        };
        values.push(value);
        text = text[stream.byte_offset()..]
            .trim_start()
            .trim_start_matches(',');
    }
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
