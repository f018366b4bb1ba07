//! The long strings that a sample keeps apart, and refers to as `attachment://<hash>`.

use std::borrow::Cow;

use foldhash::HashMap;

use crate::json::Json;

const REFERENCE: &str = "\"attachment://";

#[derive(Default)]
pub struct Attachments<'a>(HashMap<&'a str, Json<'a>>);

impl<'a> Attachments<'a> {
    pub fn add(&mut self, map: Json<'a>) {
        self.0
            .extend(map.entries().filter(|(_, text)| text.is_string()));
    }

    /// The key and the text of each that a value refers to, as they are written.
    pub fn used_by(&self, value: Json<'_>) -> impl Iterator<Item = (&'a str, Json<'a>)> {
        let hashes = value
            .raw()
            .split(REFERENCE)
            .skip(1)
            .filter_map(|rest| rest.split('"').next());
        hashes
            .filter_map(|hash| self.0.get_key_value(hash))
            .map(|(&hash, &text)| (hash, text))
    }

    /// The value as JSON, with each text in the place of its reference.
    pub fn resolve<'v>(&self, value: Json<'v>) -> Cow<'v, str> {
        let mut parts = value.raw().split(REFERENCE);
        let start = parts.next().unwrap_or_default();
        if start.len() == value.raw().len() {
            return Cow::Borrowed(start);
        }
        let mut resolved = start.to_owned();
        for part in parts {
            let known = part
                .split_once('"')
                .and_then(|(hash, rest)| Some((self.0.get(hash)?, rest)));
            // Inside another string, the quote before it is an escaped one.
            match known.filter(|_| !resolved.ends_with('\\')) {
                Some((text, rest)) => resolved.extend([text.raw(), rest]),
                None => resolved.extend([REFERENCE, part]),
            }
        }
        Cow::Owned(resolved)
    }
}
