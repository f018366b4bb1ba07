//! JSON that is parsed only as far as it is looked at, and read leniently.
//!
//! Values borrow from the record, so numbers keep every digit and objects keep their order. A value that is missing,
//! null or of an unexpected type reads as `None` or as empty; a number inside a string reads as the number.

use std::borrow::Cow;

use serde::de::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::members::Members;
use super::{index, scan};

/// The text of one valid JSON value, or nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Json<'a> {
    text: &'a str,
    /// Those of an object or array that an [`index::Index`] has read. Any other is searched for them when asked.
    members: Option<&'a [Member<'a>]>,
}

/// A key and its value. An item of an array has an empty key.
pub type Member<'a> = (&'a str, Json<'a>);

impl<'a> Json<'a> {
    pub fn parse(text: &'a str) -> Option<Json<'a>> {
        index::check(text).or_else(|| serde_json::from_str(text).ok())
    }

    /// The object or array that `text` holds, as strings so often do.
    pub fn embedded(text: &'a str) -> Option<Json<'a>> {
        if text.trim_start().starts_with(['{', '[']) {
            Json::parse(text)
        } else {
            None
        }
    }

    /// For text that is known to be one valid value.
    pub fn checked(text: &'a str) -> Json<'a> {
        Json {
            text,
            members: None,
        }
    }

    pub(super) fn indexed(text: &'a str, members: Option<&'a [Member<'a>]>) -> Json<'a> {
        Json { text, members }
    }

    pub(super) fn indexed_members(self) -> Option<&'a [Member<'a>]> {
        self.members
    }

    pub fn raw(self) -> &'a str {
        self.text
    }

    /// Present and not null.
    pub fn exists(self) -> bool {
        !self.text.is_empty() && self.text != "null"
    }

    /// Missing, null, or a string, array or object with nothing in it.
    pub fn is_blank(self) -> bool {
        if self.is_object() || self.is_array() {
            return self.text[1..].trim_start().len() == 1;
        }
        !self.exists() || self.text == "\"\""
    }

    pub fn is_string(self) -> bool {
        self.text.starts_with('"')
    }

    pub fn is_object(self) -> bool {
        self.text.starts_with('{')
    }

    pub fn is_array(self) -> bool {
        self.text.starts_with('[')
    }

    /// Whether it is this string, which must need no escapes.
    pub fn is(self, text: &str) -> bool {
        self.quoted() == Some(text)
    }

    pub fn or(self, fallback: Json<'a>) -> Json<'a> {
        if self.exists() { self } else { fallback }
    }

    /// A string's text as written, escapes and all.
    pub fn quoted(self) -> Option<&'a str> {
        self.text.strip_prefix('"')?.strip_suffix('"')
    }

    /// A string, or the spelling of a number or boolean.
    pub fn str(self) -> Option<Cow<'a, str>> {
        (self.exists() && !self.is_object() && !self.is_array()).then(|| self.text())
    }

    pub fn string(self) -> Option<String> {
        self.str().map(Cow::into_owned)
    }

    /// A string decoded, any other value as written, and nothing for null.
    pub fn text(self) -> Cow<'a, str> {
        self.prefix(usize::MAX)
    }

    /// Like `text`, but it may stop soon after `bytes`.
    pub fn prefix(self, bytes: usize) -> Cow<'a, str> {
        match self.quoted() {
            Some(quoted) => scan::unescape(quoted, bytes),
            None if self.exists() => {
                Cow::Borrowed(&self.text[..self.text.floor_char_boundary(bytes)])
            }
            None => Cow::Borrowed(""),
        }
    }

    pub fn bool(self) -> Option<bool> {
        match self.scalar() {
            "true" | "True" | "TRUE" | "1" => Some(true),
            "false" | "False" | "FALSE" | "0" => Some(false),
            _ => None,
        }
    }

    pub fn is_true(self) -> bool {
        self.bool() == Some(true)
    }

    pub fn is_false(self) -> bool {
        self.bool() == Some(false)
    }

    pub fn number(self) -> Option<f64> {
        let text = self.scalar();
        // Small whole numbers are the usual case, and are quicker to read as such.
        if let Ok(whole) = text.parse::<u32>() {
            return Some(f64::from(whole));
        }
        text.parse::<f64>().ok().filter(|number| number.is_finite())
    }

    /// A whole number that is not negative.
    pub fn count(self) -> Option<u64> {
        if let Ok(count) = self.scalar().parse() {
            return Some(count);
        }
        let number = self.number()?;
        let is_exactly_whole = (0.0..9e15).contains(&number) && number.fract() == 0.0;
        is_exactly_whole.then_some(number as u64)
    }

    /// One field. For several, take the `object` once.
    #[inline(always)]
    pub fn get(self, key: &str) -> Json<'a> {
        match self.members {
            Some(members) if self.is_object() => value_of(key, members),
            _ => self.search_text_for(key),
        }
    }

    fn search_text_for(self, key: &str) -> Json<'a> {
        let field = self.entries().find(|&(name, _)| name == key);
        field.map(|(_, value)| value).unwrap_or_default()
    }

    pub fn items(self) -> Vec<Json<'a>> {
        self.each_item().collect()
    }

    /// An array's items, one by one.
    pub fn each_item(self) -> impl Iterator<Item = Json<'a>> {
        let members = if self.is_array() {
            self.members()
        } else {
            Members::none()
        };
        members.map(|(_, item)| item)
    }

    /// An object's fields, one by one.
    pub fn entries(self) -> impl Iterator<Item = Member<'a>> {
        if self.is_object() {
            self.members()
        } else {
            Members::none()
        }
    }

    fn members(self) -> Members<'a> {
        match self.members {
            Some(members) => Members::Indexed(members.iter()),
            None => Members::in_text(self.text),
        }
    }

    fn scalar(self) -> &'a str {
        self.quoted().map_or(self.text, str::trim)
    }
}

impl PartialEq for Json<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

/// That of the first member with this key, or nothing.
#[inline(always)]
pub(super) fn value_of<'a>(key: &str, members: &[Member<'a>]) -> Json<'a> {
    let member = members.iter().find(|&&(name, _)| name == key);
    member.map(|&(_, value)| value).unwrap_or_default()
}

/// Text as a JSON string.
pub fn quote(text: &str) -> String {
    serde_json::to_string(text).unwrap_or_default()
}

impl<'de: 'a, 'a> Deserialize<'de> for Json<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Json<'a>, D::Error> {
        <&RawValue>::deserialize(deserializer).map(|raw| Json::checked(raw.get()))
    }
}

#[cfg(test)]
mod tests {
    use crate::json::Object;

    #[test]
    fn values_are_read_leniently() {
        let object =
            Object::parse(r#"{"n":"42","f":3.0,"big":123456789012345678901234567890,"o":null}"#)
                .unwrap();
        assert_eq!(
            (object.get("n").count(), object.get("f").count()),
            (Some(42), Some(3))
        );
        assert_eq!(object.get("big").text(), "123456789012345678901234567890");
        assert_eq!(object.get("big").count(), None);
        assert!(!object.get("o").get("deeper").exists());
    }
}
