//! Chooses a readable form for each value: fields in columns, messages by role, edits as diffs, the rest as JSON.

use std::time::Duration;

use similar::{ChangeTag, TextDiff};

use super::placeholder::{self, Placeholder};
use super::{Document, Tone};
use crate::format::{Body, Content, Field, Role, preview};
use crate::json::{Json, Object, scan};

/// Values indented further than this are shown as plain JSON, which bounds the recursion.
const DEEPEST_INDENT: u16 = 16;
const WIDEST_KEY: usize = 28;
const LONGEST_INLINE: usize = 56;

const EDIT_KEYS: [[&str; 2]; 2] = [["old_string", "new_string"], ["old_str", "new_str"]];
/// More lines around a change than any text has.
const WHOLE_CONTEXT: usize = usize::MAX >> 2;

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
        if !content.rest.is_empty() {
            self.other_fields(&content.rest);
        }
    }

    pub(super) fn other_fields(&mut self, fields: &[Field]) {
        self.heading(if self.sections.is_empty() {
            "Fields"
        } else {
            "Other fields"
        });
        let mut filled = Vec::new();
        let mut blank_keys = Vec::new();
        for field in fields {
            let value = Json::parse(&field.json).unwrap_or_default();
            if value.is_blank() {
                blank_keys.push(field.key.as_str());
            } else {
                filled.push((field.key.as_str(), value));
            }
        }
        self.fields(&filled, 2, Tone::Label);
        if !blank_keys.is_empty() {
            self.line(2);
            self.write(&format!("empty: {}", blank_keys.join(", ")), Tone::Label);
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
            let items = value.items();
            if items
                .first()
                .is_some_and(|first| is_message(&first.object()))
            {
                for item in items {
                    self.message(item, indent, tone);
                }
                return;
            }
            let object = value.object();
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

    /// An object's fields. An old and a new text among them are shown as a diff.
    fn object(&mut self, mut object: Object<'_>, indent: u16) {
        let is_edit = |keys: &[&str; 2]| keys.iter().all(|key| object.get(key).is_string());
        let Some([old_key, new_key]) = EDIT_KEYS.into_iter().find(is_edit) else {
            return self.fields(object.fields(), indent, Tone::Key);
        };
        let old = object.take(old_key).text();
        let new = object.take(new_key).text();
        self.fields(object.fields(), indent, Tone::Key);
        self.changes(&old, &new, indent, WHOLE_CONTEXT);
    }

    /// The arguments that say how a call is made. Short ones share a faint line.
    pub(super) fn settings(&mut self, fields: &[(&str, Json<'_>)]) {
        let (short, long): (Vec<_>, Vec<_>) = fields
            .iter()
            .copied()
            .filter(|(_, value)| !value.is_blank())
            .partition(|(_, value)| value.raw().len() <= 200);
        for (number, (key, value)) in short.into_iter().enumerate() {
            if number == 0 {
                self.line(2);
            } else {
                self.write(" · ", Tone::Label);
            }
            self.write(&format!("{key} {}", value.text()), Tone::Faint);
        }
        self.fields(&long, 2, Tone::Key);
    }

    fn fields(&mut self, fields: &[(&str, Json<'_>)], indent: u16, key_tone: Tone) {
        let key_width = fields
            .iter()
            .map(|(key, _)| key.len())
            .filter(|&len| len <= WIDEST_KEY)
            .max()
            .unwrap_or(0);
        for &(key, value) in fields {
            self.field(
                &scan::unescape(key, usize::MAX),
                value,
                key_width,
                indent,
                key_tone,
            );
        }
    }

    /// A short value goes beside its key, and any other below it.
    fn field(&mut self, key: &str, value: Json<'_>, key_width: usize, indent: u16, key_tone: Tone) {
        let is_command = matches!(key, "command" | "cmd");
        let text = if is_command {
            preview::command(value, usize::MAX)
        } else {
            value.text()
        };
        let structure = if value.is_string() || is_command {
            Json::embedded(&text)
        } else {
            Some(value)
        };
        let is_short = match structure {
            Some(json) => json.raw().len() <= LONGEST_INLINE,
            None => !text.trim_end().contains('\n'),
        };
        self.line(indent);
        self.write(key, key_tone);
        if is_short {
            self.write(
                &" ".repeat(key_width.saturating_sub(key.chars().count()) + 2),
                key_tone,
            );
            self.hang(key_width + 2);
        }
        match structure {
            Some(json) if is_short => self.json(json, key_tone),
            Some(list)
                if key_tone == Tone::Key
                    && list.is_array()
                    && matches!(key, "edits" | "messages") =>
            {
                for item in list.items() {
                    self.value(item, indent + 2, Tone::Plain);
                }
            }
            Some(json) => {
                self.line(indent + 2);
                self.json(json, key_tone);
            }
            None if is_short => self.words(text.trim_end_matches('\n'), Tone::Plain),
            None => self.block(&text, indent + 2, Tone::Plain),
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
        let json = value.raw();
        let base = self
            .lines
            .last()
            .map_or(0, |line| line.indent.saturating_sub(self.margin));
        let mut previous = "";
        scan::indent(json, |depth, token| {
            match depth {
                Some(depth) if json.len() > LONGEST_INLINE => self.line(base + 2 * depth as u16),
                Some(_) if previous == "," => self.write(" ", Tone::Faint),
                _ => {}
            }
            previous = token;
            if token.starts_with('"') {
                let end = token.as_ptr().addr() - json.as_ptr().addr() + token.len();
                let is_key = json[end..].trim_start().starts_with(':');
                self.json_string(
                    token,
                    if is_key { key_tone } else { Tone::String },
                    base,
                    key_tone,
                );
            } else {
                self.write(token, tone_of(token));
            }
        });
    }

    /// A long string that holds JSON is shown as that.
    fn json_string(&mut self, token: &str, tone: Tone, indent: u16, key_tone: Tone) {
        let text = scan::unescape(scan::unquote(token), usize::MAX);
        if indent < DEEPEST_INDENT
            && text.len() > LONGEST_INLINE
            && let Some(inner) = Json::embedded(&text)
        {
            return self.json(inner, key_tone);
        }
        self.write("\"", tone);
        self.words(&text, tone);
        self.write("\"", tone);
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
        let Some(Placeholder { kept, meaning }) = placeholder::of_text(text) else {
            return self.write(text, tone);
        };
        self.write(kept, if kept == text { Tone::Faint } else { tone });
        let gap = if kept.is_empty() { "" } else { " " };
        self.write(&format!("{gap}‹{meaning}›"), Tone::Label);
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
        let old: Vec<&str> = old.lines().collect();
        let new: Vec<&str> = new.lines().collect();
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
