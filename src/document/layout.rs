//! Chooses a readable form for each value: fields in columns, messages by role, edits as diffs, the rest as JSON.

use std::time::Duration;

use similar::{ChangeTag, TextDiff};

use super::{Document, Tone, placeholder};
use crate::format::{Body, Content, Role, preview};
use crate::json::scan;
use crate::json::{Json, Object};

/// Values indented further than this are shown as plain JSON, which bounds the recursion.
const DEEPEST_INDENT: u16 = 16;
const WIDEST_KEY: usize = 28;
const LONGEST_INLINE: usize = 56;

impl Document {
    pub fn content(&mut self, content: Content) {
        for section in content.sections {
            if let Body::Note(note) = &section.body {
                self.line(2);
                self.write(note, Tone::Label);
                continue;
            }
            self.heading(section.title);
            self.body(
                &section.body,
                if section.role == Role::Error {
                    Tone::Error
                } else {
                    Tone::Plain
                },
            );
            self.end_section(section.body);
        }
        if content.rest.is_empty() {
            return;
        }
        self.heading(if self.sections.is_empty() {
            "Fields"
        } else {
            "Other fields"
        });
        let fields = content
            .rest
            .iter()
            .map(|(key, value)| (key.as_str(), Json::parse(value).unwrap_or_default()));
        let (blank, filled): (Vec<_>, Vec<_>) = fields.partition(|field| field.1.is_blank());
        self.fields(&filled, 2, Tone::Label);
        if !blank.is_empty() {
            self.line(2);
            let keys: Vec<&str> = blank.iter().map(|field| field.0).collect();
            self.write(&format!("empty: {}", keys.join(", ")), Tone::Label);
        }
    }

    pub fn body(&mut self, body: &Body, tone: Tone) {
        match body {
            Body::Text(text) | Body::Note(text) => self.block(text, 2, tone),
            Body::Json(json) => self.value(Json::parse(json).unwrap_or_default(), 2, tone),
            Body::Diff(diff) => self.diff(diff, 2),
        }
    }

    /// A value on lines of its own.
    fn value(&mut self, value: Json<'_>, indent: u16, tone: Tone) {
        if value.is_string() {
            let text = value.text();
            return match Json::embedded(&text).filter(|_| indent < DEEPEST_INDENT) {
                Some(inner) => self.value(inner, indent, tone),
                None => self.block(&text, indent, tone),
            };
        }
        if indent < DEEPEST_INDENT && !value.is_blank() {
            let (items, object) = (value.items(), value.object());
            if items
                .first()
                .is_some_and(|first| is_message(&first.object()))
            {
                return items
                    .into_iter()
                    .for_each(|item| self.message(item, indent, tone));
            }
            if object.get("role").is_string() {
                return self.message(value, indent, tone);
            }
            if value.is_object() && placeholder::of_object(value).is_none() {
                return self.object(object, indent);
            }
        }
        self.line(indent);
        self.json(value, Tone::Key);
    }

    fn object(&mut self, mut object: Object<'_>, indent: u16) {
        let has = |keys: [&str; 2]| keys.iter().all(|key| object.get(key).is_string());
        let edit = [["old_string", "new_string"], ["old_str", "new_str"]]
            .into_iter()
            .find(|&keys| has(keys));
        let edit = edit.map(|keys| keys.map(|key| object.take(key).text()));
        self.fields(object.fields(), indent, Tone::Key);
        edit.inspect(|[old, new]| self.changes(old, new, indent, usize::MAX >> 2));
    }

    fn fields(&mut self, fields: &[(&str, Json<'_>)], indent: u16, key_tone: Tone) {
        let width = fields
            .iter()
            .map(|field| field.0.len())
            .filter(|&len| len <= WIDEST_KEY)
            .max()
            .unwrap_or(0);
        for &(key, value) in fields {
            let key = scan::unescape(key, usize::MAX);
            let is_command = matches!(&*key, "command" | "cmd");
            let text = if is_command {
                preview::command(value, usize::MAX)
            } else {
                value.text()
            };
            let inner = if value.is_string() || is_command {
                Json::embedded(&text)
            } else {
                Some(value)
            };
            self.line(indent);
            self.write(&key, key_tone);
            let fits = inner.map_or_else(
                || !text.trim_end().contains('\n'),
                |inner| inner.raw().len() <= LONGEST_INLINE,
            );
            if fits {
                self.write(
                    &" ".repeat(width.saturating_sub(key.chars().count()) + 2),
                    key_tone,
                );
                self.hang(width + 2);
            }
            match inner {
                Some(inner) if fits => self.json(inner, key_tone),
                Some(inner)
                    if key_tone == Tone::Key
                        && inner.is_array()
                        && matches!(&*key, "edits" | "messages") =>
                {
                    inner
                        .items()
                        .into_iter()
                        .for_each(|item| self.value(item, indent + 2, Tone::Plain));
                }
                Some(inner) => {
                    self.line(indent + 2);
                    self.json(inner, key_tone);
                }
                None if fits => self.words(text.trim_end_matches('\n'), Tone::Plain),
                None => self.block(&text, indent + 2, Tone::Plain),
            }
        }
    }

    /// A message under its role, or one block of a message.
    fn message(&mut self, message: Json<'_>, indent: u16, tone: Tone) {
        let mut fields = message.object();
        if !is_message(&fields) {
            return self.value(message, indent + 2, tone);
        }
        let kind = fields.take_first(&["role", "type"]).text();
        let is_plain = kind.to_lowercase().ends_with("text");
        if !is_plain {
            self.line(indent);
            self.write(&kind, Tone::Role);
        }
        let body = fields.take_first(&["content", "parts", "text", "thinking"]);
        if !body.is_blank() {
            self.value(
                body,
                indent + if is_plain && body.is_string() { 0 } else { 2 },
                tone,
            );
        }
        fields.retain(|_, value| !value.is_blank());
        self.fields(fields.fields(), indent + 2, Tone::Key);
    }

    /// JSON from the current place on: on one line if it is short, else indented.
    fn json(&mut self, value: Json<'_>, key_tone: Tone) {
        if let Some(meaning) = placeholder::of_object(value) {
            return self.write(&format!("‹{meaning}›"), Tone::Label);
        }
        let base = self.lines.last().map_or(0, |line| line.indent);
        let mut previous = "";
        scan::indent(value.raw(), |depth, token| {
            match depth {
                Some(depth) if value.raw().len() > LONGEST_INLINE => {
                    self.line(base + 2 * depth as u16)
                }
                Some(_) if previous == "," => self.write(" ", Tone::Faint),
                _ => {}
            }
            previous = token;
            if !token.starts_with('"') {
                return self.write(token, tone_of(token));
            }
            let end = token.as_ptr().addr() - value.raw().as_ptr().addr() + token.len();
            let tone = if value.raw()[end..].trim_start().starts_with(':') {
                key_tone
            } else {
                Tone::String
            };
            let text = scan::unescape(scan::unquote(token), usize::MAX);
            match Json::embedded(&text)
                .filter(|_| base < DEEPEST_INDENT && text.len() > LONGEST_INLINE)
            {
                Some(inner) => self.json(inner, key_tone),
                None => {
                    self.write("\"", tone);
                    self.words(&text, tone);
                    self.write("\"", tone);
                }
            }
        });
    }

    /// Text on lines of its own.
    fn block(&mut self, text: &str, indent: u16, tone: Tone) {
        if ["*** Begin Patch", "diff --git ", "--- a/"]
            .iter()
            .any(|start| text.starts_with(start))
        {
            return self.diff(text, indent);
        }
        self.line(indent);
        match text.trim_end_matches(['\n', '\r']) {
            "" => self.write("‹empty›", Tone::Label),
            text => self.words(text, tone),
        }
    }

    /// Text from the current place on, or what it stands for.
    fn words(&mut self, text: &str, tone: Tone) {
        let Some((kept, meaning)) = placeholder::of_text(text) else {
            return self.write(text, tone);
        };
        self.write(kept, if kept == text { Tone::Faint } else { tone });
        self.write(
            &format!("{}‹{meaning}›", if kept.is_empty() { "" } else { " " }),
            Tone::Label,
        );
    }

    fn diff(&mut self, diff: &str, indent: u16) {
        for line in diff.lines() {
            self.line(indent);
            let tone = match line.as_bytes() {
                [b'@', b'@', ..] | [b'*', b'*', b'*', ..] => Tone::Key,
                [b'+', ..] => Tone::Added,
                [b'-', ..] => Tone::Removed,
                _ => Tone::Plain,
            };
            self.write(line, tone);
        }
    }

    /// The lines that differ between two texts, with up to `context` others around each change.
    pub fn changes(&mut self, old: &str, new: &str, indent: u16, context: usize) {
        let (old, new): (Vec<&str>, Vec<&str>) = (old.lines().collect(), new.lines().collect());
        let diff = TextDiff::configure()
            .timeout(Duration::from_millis(300))
            .diff_slices(&old, &new);
        for (number, group) in diff.grouped_ops(context).iter().enumerate() {
            if number > 0 {
                self.line(indent);
                self.write("…", Tone::Label);
            }
            for change in group.iter().flat_map(|op| diff.iter_changes(op)) {
                let (sign, tone) = match change.tag() {
                    ChangeTag::Equal => ("  ", Tone::Plain),
                    ChangeTag::Delete => ("- ", Tone::Removed),
                    ChangeTag::Insert => ("+ ", Tone::Added),
                };
                self.line(indent);
                self.write(&format!("{sign}{}", change.value()), tone);
                self.hang(2);
            }
        }
    }
}

pub(super) fn tone_of(token: &str) -> Tone {
    match token.as_bytes().first() {
        Some(b'"') => Tone::String,
        Some(b'{' | b'}' | b'[' | b']' | b',' | b':') => Tone::Faint,
        _ => Tone::Number,
    }
}

/// A message, or a block of one.
fn is_message(object: &Object<'_>) -> bool {
    let kind = object.get("type").prefix(40).to_lowercase();
    object.get("role").is_string()
        || ["human", "ai", "system", "thinking"].contains(&kind.as_str())
        || kind.starts_with("tool")
        || kind.ends_with("text")
        || kind.ends_with("image")
}
