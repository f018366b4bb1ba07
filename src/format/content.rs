//! What a span's records say, as titled sections. The detail pane, search, diff and export all work from this.

use super::call::edit::{self, Applied, FileEdit};
use super::preview;
use crate::json::{Json, Object, quote, scan};

#[derive(Clone, Debug, Default)]
pub struct Content {
    pub sections: Vec<Section>,
    /// The fields that no section shows.
    pub rest: Vec<Field>,
    /// What an edit has really done, where that is recorded.
    pub applied: Option<Applied>,
    /// What a person wrote, where the client has put more into the message.
    pub own_words: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub key: String,
    pub json: String,
}

#[derive(Clone, Debug)]
pub struct Section {
    pub title: &'static str,
    pub role: Role,
    pub body: Body,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Input,
    Output,
    Error,
    Other,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Body {
    Text(String),
    /// Valid JSON that is not a string.
    Json(String),
    /// Lines that start with `+`, `-` or a space.
    Diff(String),
    /// Our own words, which searches pass over.
    Note(String),
}

impl Content {
    /// Every field of some records, with no sections.
    pub fn of_fields(records: &[&str]) -> Content {
        let mut content = Content::default();
        for record in records {
            content.rest(&Object::parse(record).unwrap_or_default());
        }
        content
    }

    /// Adds a section for a value, if there is one.
    pub fn value(&mut self, role: Role, title: &'static str, value: Json<'_>) {
        if value.exists() {
            self.add(role, title, Body::of(value));
        }
    }

    /// Adds a section for a text, if it is not empty.
    pub fn text(&mut self, role: Role, title: &'static str, text: impl Into<String>) {
        let text = text.into();
        if !text.is_empty() {
            self.add(role, title, Body::of_text(text));
        }
    }

    pub fn note(&mut self, note: impl Into<String>) {
        self.add(Role::Other, "", Body::Note(note.into()));
    }

    pub fn add(&mut self, role: Role, title: &'static str, body: Body) {
        self.sections.push(Section { title, role, body });
    }

    /// A call's arguments and its result.
    pub fn call(&mut self, arguments: Json<'_>, result: Json<'_>) {
        self.value(Role::Input, "Arguments", arguments);
        self.value(Role::Output, "Result", result);
    }

    /// An error, given as text or as an object, with its stack.
    pub fn error(&mut self, error: Json<'_>) {
        if error.is_object() {
            let mut fields = error.object();
            self.error_fields(&mut fields);
            self.rest(&fields);
        } else {
            self.value(Role::Error, "Error", error);
        }
    }

    /// Takes an error's type, message and stack out of an object.
    pub fn error_fields(&mut self, fields: &mut Object<'_>) {
        self.text(Role::Error, "Error", preview::error_text(fields));
        fields.take_first(preview::ERROR_TYPE);
        fields.take_first(preview::ERROR_MESSAGE);
        self.value(
            Role::Other,
            "Stack",
            fields.take_first(preview::ERROR_STACK),
        );
    }

    /// A state and what changed in it. A change given as a pair of old and new is shown as a diff.
    pub fn state(&mut self, state: Json<'_>, changes: Json<'_>) {
        match diff_of_pairs(changes) {
            Some(diff) => self.add(Role::Other, "Changes", Body::Diff(diff)),
            None => self.value(Role::Other, "Changes", changes),
        }
        self.value(Role::Output, "State", state);
    }

    /// Lists what is left of an object. A field that an earlier record had with the same value is listed once.
    pub fn rest(&mut self, fields: &Object<'_>) {
        for &(key, value) in fields.fields() {
            // Only the last few are compared, which keeps an object of very many keys linear.
            let is_listed = self
                .rest
                .iter()
                .rev()
                .take(64)
                .any(|known| known.key == key && known.json == value.raw());
            if !is_listed {
                self.rest.push(Field {
                    key: key.to_owned(),
                    json: value.raw().to_owned(),
                });
            }
        }
    }

    pub fn first(&self, role: Role) -> Option<&Body> {
        self.sections
            .iter()
            .find(|section| section.role == role)
            .map(|section| &section.body)
    }

    pub fn input(&self) -> Option<&Body> {
        self.first(Role::Input)
    }

    /// What came back: the result, or else the error.
    pub fn output(&self) -> Option<&Body> {
        self.first(Role::Output).or_else(|| self.first(Role::Error))
    }

    /// The edits of a call whose action is to edit.
    pub fn edits(&self) -> Vec<FileEdit> {
        let arguments = self.input().map(Body::to_json).unwrap_or_default();
        let arguments = Json::parse(&arguments).unwrap_or_default();
        let mut edits = edit::requested(arguments, &arguments.object());
        if let ([only], Some(applied)) = (&mut edits[..], &self.applied) {
            only.correct(applied.clone());
        }
        edits
    }
}

/// `None` unless every field is a pair of an old and a new value.
fn diff_of_pairs(changes: Json<'_>) -> Option<String> {
    let text = changes.text();
    let mut lines = Vec::new();
    for (key, change) in Json::embedded(&text)?.object().fields() {
        let [old, new] = change.items()[..] else {
            return None;
        };
        lines.push(format!("- {key}: {}\n+ {key}: {}\n", old.raw(), new.raw()));
    }
    (!lines.is_empty()).then(|| lines.concat())
}

impl Body {
    pub fn of(value: Json<'_>) -> Body {
        if value.is_string() {
            Body::of_text(value.text().into_owned())
        } else {
            Body::Json(value.raw().to_owned())
        }
    }

    pub fn of_text(text: String) -> Body {
        let is_json = Json::embedded(&text).is_some() && !scan::nests_deeper_than(&text, 100);
        if is_json {
            Body::Json(text.trim().to_owned())
        } else {
            Body::Text(text)
        }
    }

    /// As one JSON value.
    pub fn to_json(&self) -> String {
        match self {
            Body::Json(json) => scan::compact(json),
            Body::Text(text) | Body::Diff(text) | Body::Note(text) => quote(text),
        }
    }

    /// As text to paste. A lone argument, or a command with nothing but its settings, is given bare.
    pub fn to_text(&self) -> String {
        match self {
            Body::Json(json) => preview::sole_argument(&Object::parse(json).unwrap_or_default())
                .unwrap_or_else(|| scan::pretty(json)),
            Body::Text(text) | Body::Diff(text) | Body::Note(text) => text.clone(),
        }
    }
}
