//! Checks a record's grammar in one pass, and notes where the members of its objects and arrays lie.
//!
//! It accepts only plain JSON: valid, shallow, and with no escape that needs repair. For anything else, serde_json has
//! the last word and words the error.

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;

use super::Object;
use super::strings::{Masks, Strings};
use super::value::{Json, Member};

/// A deeper value is left to serde_json, which needs no stack for it.
const DEEPEST: usize = 64;
/// The index of one record stops at this many members, which take up to 40 MB. The rest is only checked.
const MOST_MEMBERS: usize = 200_000;

/// Holds the members of the values that it has read, so that looking into them reads no text again.
#[derive(Default)]
pub struct Index(Bump);

impl Index {
    /// `None` unless the text is one plain value.
    pub fn read<'a>(&'a self, text: &'a str) -> Option<Json<'a>> {
        read(text, Some(BumpVec::with_capacity_in(64, &self.0)))
    }

    /// Reads any valid object, plain or not.
    pub fn parse_object<'a>(&'a self, text: &'a str) -> serde_json::Result<Json<'a>> {
        match self.read(text) {
            Some(value) if value.is_object() => Ok(value),
            _ => serde_json::from_str::<Object<'_>>(text).map(|_| Json::checked(text.trim_ascii())),
        }
    }

    /// Keeps its memory for the next record.
    pub fn clear(&mut self) {
        self.0.reset();
    }
}

/// Like [`Index::read`], and notes nothing.
pub fn check(text: &str) -> Option<Json<'_>> {
    read(text, None)
}

fn read<'a>(text: &'a str, open_members: Option<BumpVec<'a, Member<'a>>>) -> Option<Json<'a>> {
    let mut masks = Masks::new();
    let mut checker = Checker {
        text,
        strings: Strings::find(text, &mut masks)?,
        open_members,
        noted: 0,
    };
    let (value, end) = checker.value(0, 0)?;
    checker.next_token(end).is_none().then_some(value)
}

/// Each method is given the place where its part starts, and gives the place after it.
struct Checker<'a, 's> {
    text: &'a str,
    strings: Strings<'s>,
    /// The members so far of all the containers that are open, outermost first. `None` once they are not noted.
    open_members: Option<BumpVec<'a, Member<'a>>>,
    noted: usize,
}

impl<'a> Checker<'a, '_> {
    #[inline(always)]
    fn value(&mut self, at: usize, depth: usize) -> Option<(Json<'a>, usize)> {
        let (first, start) = self.next_token(at)?;
        let mut members = None;
        let end = if first == b'"' {
            self.strings.end_of(start)?
        } else if matches!(first, b'{' | b'[') {
            if depth == DEEPEST {
                return None;
            }
            let first_member = self.open_members.as_ref().map_or(0, BumpVec::len);
            let end = if first == b'{' {
                self.object(start, depth + 1)?
            } else {
                self.array(start, depth + 1)?
            };
            members = self.store_members(first_member);
            end
        } else {
            start + word_len(&self.text.as_bytes()[start..])?
        };
        Some((Json::indexed(self.text.get(start..end)?, members), end))
    }

    fn object(&mut self, start: usize, depth: usize) -> Option<usize> {
        let (mut next, mut at) = self.next_token(start + 1)?;
        if next == b'}' {
            return Some(at + 1);
        }
        while next == b'"' {
            let key_end = self.strings.end_of(at)?;
            let key = self.text.get(at + 1..key_end - 1)?;
            let (b':', colon) = self.next_token(key_end)? else {
                return None;
            };
            let (value, end) = self.value(colon + 1, depth)?;
            self.note(key, value);
            let (after, place) = self.next_token(end)?;
            if after != b',' {
                return (after == b'}').then_some(place + 1);
            }
            (next, at) = self.next_token(place + 1)?;
        }
        None
    }

    fn array(&mut self, start: usize, depth: usize) -> Option<usize> {
        let (next, mut at) = self.next_token(start + 1)?;
        if next == b']' {
            return Some(at + 1);
        }
        loop {
            let (item, end) = self.value(at, depth)?;
            self.note("", item);
            let (after, place) = self.next_token(end)?;
            if after != b',' {
                return (after == b']').then_some(place + 1);
            }
            at = place + 1;
        }
    }

    #[inline(always)]
    fn note(&mut self, key: &'a str, value: Json<'a>) {
        if let Some(members) = &mut self.open_members {
            members.push((key, value));
            self.noted += 1;
            if self.noted > MOST_MEMBERS {
                self.open_members = None;
            }
        }
    }

    /// Takes the members of the container that has just ended.
    #[inline(always)]
    fn store_members(&mut self, first: usize) -> Option<&'a [Member<'a>]> {
        let open_members = self.open_members.as_mut()?;
        let members = open_members.bump().alloc_slice_copy(&open_members[first..]);
        open_members.truncate(first);
        Some(members)
    }

    /// The first byte from here on that is no white space, and its place.
    #[inline(always)]
    fn next_token(&self, mut at: usize) -> Option<(u8, usize)> {
        loop {
            let byte = *self.text.as_bytes().get(at)?;
            if byte > b' ' || !matches!(byte, b' ' | b'\n' | b'\t' | b'\r') {
                return Some((byte, at));
            }
            at += 1;
        }
    }
}

/// The length of the number, boolean or null that the bytes start with.
#[inline(always)]
fn word_len(bytes: &[u8]) -> Option<usize> {
    match bytes {
        [b'-' | b'0'..=b'9', ..] => Some(bytes.len() - after_number(bytes)?.len()),
        _ => ["null", "false", "true"]
            .into_iter()
            .find(|word| bytes.starts_with(word.as_bytes()))
            .map(str::len),
    }
}

#[inline(always)]
fn after_number(bytes: &[u8]) -> Option<&[u8]> {
    let unsigned = bytes.strip_prefix(b"-").unwrap_or(bytes);
    let mut rest = unsigned
        .strip_prefix(b"0")
        .or_else(|| after_digits(unsigned))?;
    if let [b'.', fraction @ ..] = rest {
        rest = after_digits(fraction)?;
    }
    match rest {
        [b'e' | b'E', b'+' | b'-', exponent @ ..] | [b'e' | b'E', exponent @ ..] => {
            after_digits(exponent)
        }
        _ => Some(rest),
    }
}

#[inline(always)]
fn after_digits(bytes: &[u8]) -> Option<&[u8]> {
    let count = bytes
        .iter()
        .take_while(|byte| byte.is_ascii_digit())
        .count();
    (count > 0).then(|| &bytes[count..])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::json::members::tests::any_value;

    proptest! {
        #![proptest_config(crate::seeded(3_000))]

        #[test]
        fn damaged_json_is_valid_just_when_serde_json_says_so(
            value in any_value(),
            is_indented in any::<bool>(),
            place in any::<prop::sample::Index>(),
            removed in 0..3usize,
            added in r#"[-+.eE01"\\,:{}\[\] \tn]{0,2}"#,
        ) {
            let mut text = if is_indented { format!("{value:#}") } else { value.to_string() };
            let start = text.floor_char_boundary(place.index(text.len()));
            text.replace_range(start..text.floor_char_boundary(start + removed), &added);
            let expected = serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok();
            prop_assert_eq!(check(&text).is_some(), expected, "{}", text);
            prop_assert_eq!(Index::default().read(&text).is_some(), expected, "{}", text);
        }
    }

    #[test]
    fn a_record_with_more_members_than_an_index_holds_is_read_whole() {
        let text = format!(
            r#"{{"a":{{"b":1}},"list":[{}{{"c":2}}],"z":3}}"#,
            "0,".repeat(MOST_MEMBERS)
        );
        let index = Index::default();
        let record = index.read(&text).unwrap();
        let list = record.get("list").items();
        assert_eq!(list.len(), MOST_MEMBERS + 1);
        let figures = [
            record.get("a").get("b"),
            list[MOST_MEMBERS].get("c"),
            record.get("z"),
        ];
        assert_eq!(figures.map(Json::raw), ["1", "2", "3"]);
    }

    #[test]
    fn an_escaped_letter_is_not_plain_and_still_parses() {
        let text = r#"{"\u0074ype":1}"#;
        assert!(Index::default().read(text).is_none());
        assert_eq!(Index::default().parse_object(text).unwrap().raw(), text);
    }
}
