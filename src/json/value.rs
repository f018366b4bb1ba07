//! JSON that is parsed only as far as it is looked at, and read leniently.
//!
//! Values borrow from the record, so numbers keep every digit and objects keep their order. A value that is missing,
//! null or of an unexpected type reads as `None` or as empty; a number inside a string reads as the number.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use smallvec::SmallVec;

use super::members::Members;
use super::{check, scan};

/// The text of one valid JSON value, or nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Json<'a>(&'a str);

/// The fields of an object, in order. Keys are as written, without their quotes.
#[derive(Clone, Debug, Default)]
pub struct Object<'a>(SmallVec<[(&'a str, Json<'a>); 16]>);

impl<'a> Json<'a> {
    pub fn parse(text: &'a str) -> Option<Json<'a>> {
        if check::is_valid(text, |_, _| {}) {
            return Some(Json(text.trim_ascii()));
        }
        serde_json::from_str(text).ok()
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
        Json(text)
    }

    pub fn raw(self) -> &'a str {
        self.0
    }

    /// Present and not null.
    pub fn exists(self) -> bool {
        !self.0.is_empty() && self.0 != "null"
    }

    /// Missing, null, or a string, array or object with nothing in it.
    pub fn is_blank(self) -> bool {
        if self.is_object() || self.is_array() {
            return self.0[1..].trim_start().len() == 1;
        }
        !self.exists() || self.0 == "\"\""
    }

    pub fn is_string(self) -> bool {
        self.0.starts_with('"')
    }

    pub fn is_object(self) -> bool {
        self.0.starts_with('{')
    }

    pub fn is_array(self) -> bool {
        self.0.starts_with('[')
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
        self.0.strip_prefix('"')?.strip_suffix('"')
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
            None if self.exists() => Cow::Borrowed(&self.0[..self.0.floor_char_boundary(bytes)]),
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

    pub fn object(self) -> Object<'a> {
        Object(self.entries().collect())
    }

    /// One field. For several, take the `object` once.
    pub fn get(self, key: &str) -> Json<'a> {
        let field = self.entries().find(|&(name, _)| name == key);
        field.map(|(_, value)| value).unwrap_or_default()
    }

    pub fn items(self) -> Vec<Json<'a>> {
        if self.is_array() {
            Members::of(self.0).map(Json).collect()
        } else {
            Vec::new()
        }
    }

    /// An object's fields, one by one.
    pub fn entries(self) -> impl Iterator<Item = (&'a str, Json<'a>)> {
        let mut members = Members::of(if self.is_object() { self.0 } else { "{}" });
        std::iter::from_fn(move || {
            let key = scan::unquote(members.next()?);
            Some((key, Json(members.next()?)))
        })
    }

    fn scalar(self) -> &'a str {
        self.quoted().map_or(self.0, str::trim)
    }
}

impl<'a> Object<'a> {
    pub fn parse(text: &'a str) -> serde_json::Result<Object<'a>> {
        let mut object = Object::default();
        if text.starts_with('{')
            && check::is_valid(text, |key, value| object.push(key, Json(value)))
        {
            return Ok(object);
        }
        serde_json::from_str(text)
    }

    pub fn get(&self, key: &str) -> Json<'a> {
        let field = self.0.iter().find(|(name, _)| *name == key);
        field.map(|&(_, value)| value).unwrap_or_default()
    }

    /// The first of these fields that exists.
    pub fn first(&self, keys: &[&str]) -> Json<'a> {
        keys.iter()
            .map(|key| self.get(key))
            .find(|value| value.exists())
            .unwrap_or_default()
    }

    /// Whether the key is there, even with null.
    pub fn has(&self, key: &str) -> bool {
        self.0.iter().any(|(name, _)| *name == key)
    }

    pub fn has_all(&self, keys: &[&str]) -> bool {
        keys.iter().all(|key| self.has(key))
    }

    /// Removes a field, so that what is left at the end is what no section has shown.
    pub fn take(&mut self, key: &str) -> Json<'a> {
        let Some(at) = self.0.iter().position(|(name, _)| *name == key) else {
            return Json::default();
        };
        let (_, value) = self.0.remove(at);
        value
    }

    /// Removes the first of these fields that exists.
    pub fn take_first(&mut self, keys: &[&str]) -> Json<'a> {
        match keys.iter().find(|key| self.get(key).exists()) {
            Some(key) => self.take(key),
            None => Json::default(),
        }
    }

    pub fn discard(&mut self, keys: &[&str]) {
        self.retain(|key, _| !keys.contains(&key));
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&'a str, Json<'a>) -> bool) {
        self.0.retain(|&mut (key, value)| keep(key, value));
    }

    pub fn push(&mut self, key: &'a str, value: Json<'a>) {
        self.0.push((key, value));
    }

    /// Adds the fields of another object that this one lacks or has as null.
    pub fn fill_from(&mut self, other: &Object<'a>) {
        for &(key, value) in other.fields() {
            // Only the first few are compared, which keeps an object of very many keys linear.
            match self.0.iter_mut().take(256).find(|(name, _)| *name == key) {
                Some((_, own)) => *own = own.or(value),
                None => self.push(key, value),
            }
        }
    }

    pub fn fields(&self) -> &[(&'a str, Json<'a>)] {
        &self.0
    }

    /// The object as compact JSON.
    pub fn to_json(&self) -> String {
        let fields: Vec<String> = self
            .0
            .iter()
            .map(|(key, value)| format!("\"{key}\":{}", value.raw()))
            .collect();
        format!("{{{}}}", fields.join(","))
    }
}

/// Text as a JSON string.
pub fn quote(text: &str) -> String {
    serde_json::to_string(text).unwrap_or_default()
}

impl<'de: 'a, 'a> Deserialize<'de> for Json<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Json<'a>, D::Error> {
        <&RawValue>::deserialize(deserializer).map(|raw| Json(raw.get()))
    }
}

impl<'de> Deserialize<'de> for Object<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Object<'de>, D::Error> {
        struct Fields;
        impl<'de> Visitor<'de> for Fields {
            type Value = Object<'de>;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("an object")
            }
            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Object<'de>, A::Error> {
                let mut object = Object::default();
                while let Some((key, value)) = map.next_entry::<Json<'de>, Json<'de>>()? {
                    object.push(key.quoted().unwrap_or_default(), value);
                }
                Ok(object)
            }
        }
        deserializer.deserialize_map(Fields)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
