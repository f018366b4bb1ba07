//! The fields of a JSON object, to look up by key and to take away one by one.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};

use super::Json;
use super::value::{Member, value_of};

/// Its fields are in order. Keys are as written, without their quotes.
#[derive(Clone, Debug, Default)]
pub struct Object<'a> {
    /// Those that an index holds. They move to `own` before any is changed.
    indexed: &'a [Member<'a>],
    own: Vec<Member<'a>>,
}

impl<'a> Json<'a> {
    /// It is empty for any other value than an object.
    pub fn object(self) -> Object<'a> {
        match self.indexed_members() {
            Some(indexed) if self.is_object() => Object {
                indexed,
                own: Vec::new(),
            },
            _ => Object {
                indexed: &[],
                own: self.entries().collect(),
            },
        }
    }
}

impl<'a> Object<'a> {
    pub fn parse(text: &'a str) -> serde_json::Result<Object<'a>> {
        match Json::parse(text) {
            Some(value) if value.is_object() => Ok(value.object()),
            _ => serde_json::from_str(text),
        }
    }

    #[inline]
    pub fn get(&self, key: &str) -> Json<'a> {
        value_of(key, self.fields())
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
        self.fields().iter().any(|(name, _)| *name == key)
    }

    pub fn has_all(&self, keys: &[&str]) -> bool {
        keys.iter().all(|key| self.has(key))
    }

    /// Removes a field, so that what is left at the end is what no section has shown.
    pub fn take(&mut self, key: &str) -> Json<'a> {
        let Some(at) = self.fields().iter().position(|(name, _)| *name == key) else {
            return Json::default();
        };
        let (_, value) = self.own_fields().remove(at);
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
        self.own_fields().retain(|&(key, value)| keep(key, value));
    }

    pub fn push(&mut self, key: &'a str, value: Json<'a>) {
        self.own_fields().push((key, value));
    }

    /// Adds the fields of another object that this one lacks or has as null.
    pub fn fill_from(&mut self, other: &Object<'a>) {
        for &(key, value) in other.fields() {
            // Only the first few are compared, which keeps an object of very many keys linear.
            match self
                .own_fields()
                .iter_mut()
                .take(256)
                .find(|(name, _)| *name == key)
            {
                Some((_, own)) => *own = own.or(value),
                None => self.push(key, value),
            }
        }
    }

    #[inline]
    pub fn fields(&self) -> &[Member<'a>] {
        if self.indexed.is_empty() {
            &self.own
        } else {
            self.indexed
        }
    }

    fn own_fields(&mut self) -> &mut Vec<Member<'a>> {
        self.own
            .extend_from_slice(std::mem::take(&mut self.indexed));
        &mut self.own
    }

    /// The object as compact JSON.
    pub fn to_json(&self) -> String {
        let fields: Vec<String> = self
            .fields()
            .iter()
            .map(|(key, value)| format!("\"{key}\":{}", value.raw()))
            .collect();
        format!("{{{}}}", fields.join(","))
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
