//! Checks a record's grammar in one pass, and notes where the members of its objects and arrays lie.
//!
//! It accepts only plain JSON: valid, shallow, and with no escape that needs repair. For anything else, serde_json has
//! the last word and words the error.

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;

use super::Object;
use super::block::valid_string_end;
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
        Checker::new(text, Some(BumpVec::with_capacity_in(64, &self.0))).whole()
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
    Checker::new(text, None).whole()
}

struct Checker<'a> {
    text: &'a str,
    at: usize,
    /// The members so far of all the containers that are open, outermost first. `None` once they are not noted.
    open_members: Option<BumpVec<'a, Member<'a>>>,
    noted: usize,
}

#[allow(
    clippy::inline_always,
    reason = "a call would cost more than a short string does"
)]
impl<'a> Checker<'a> {
    fn new(text: &'a str, open_members: Option<BumpVec<'a, Member<'a>>>) -> Checker<'a> {
        Checker {
            text,
            at: 0,
            open_members,
            noted: 0,
        }
    }

    fn whole(&mut self) -> Option<Json<'a>> {
        let value = self.value(0)?;
        self.peek().is_none().then_some(value)
    }

    #[inline(always)]
    fn value(&mut self, depth: usize) -> Option<Json<'a>> {
        let first = self.peek()?;
        let start = self.at;
        let mut members = None;
        match first {
            b'"' => self.at = valid_string_end(self.text.as_bytes(), start + 1)?,
            b'{' | b'[' if depth < DEEPEST => {
                let first_member = self.open_members.as_ref().map_or(0, BumpVec::len);
                if first == b'{' {
                    self.object(depth + 1)?;
                } else {
                    self.array(depth + 1)?;
                }
                members = self.store_members(first_member);
            }
            b't' => self.word("true")?,
            b'f' => self.word("false")?,
            b'n' => self.word("null")?,
            _ => self.number()?,
        }
        Some(Json::indexed(self.text.get(start..self.at)?, members))
    }

    fn object(&mut self, depth: usize) -> Option<()> {
        self.at += 1;
        if self.takes(b'}') {
            return Some(());
        }
        loop {
            let key = self.key()?;
            let value = self.value(depth)?;
            self.note(key, value);
            if !self.takes(b',') {
                return self.takes(b'}').then_some(());
            }
        }
    }

    fn array(&mut self, depth: usize) -> Option<()> {
        self.at += 1;
        if self.takes(b']') {
            return Some(());
        }
        loop {
            let item = self.value(depth)?;
            self.note("", item);

            if !self.takes(b',') {
                return self.takes(b']').then_some(());
            }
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

    /// Gives its text without the quotes, and moves past its colon.
    #[inline(always)]
    fn key(&mut self) -> Option<&'a str> {
        self.takes(b'"').then_some(())?;
        let start = self.at;
        self.at = valid_string_end(self.text.as_bytes(), start)?;
        let key = self.text.get(start..self.at - 1)?;
        self.takes(b':').then_some(key)
    }

    #[inline(always)]
    fn word(&mut self, word: &str) -> Option<()> {
        let is_next = self.text.as_bytes()[self.at..].starts_with(word.as_bytes());
        self.at += word.len();
        is_next.then_some(())
    }

    #[inline(always)]
    fn number(&mut self) -> Option<()> {
        self.takes_one_of(b"-");
        if !self.takes_one_of(b"0") {
            self.digits()?;
        }
        if self.takes_one_of(b".") {
            self.digits()?;
        }
        if self.takes_one_of(b"eE") {
            self.takes_one_of(b"+-");
            self.digits()?;
        }
        Some(())
    }

    #[inline(always)]
    fn digits(&mut self) -> Option<()> {
        let rest = &self.text.as_bytes()[self.at..];
        let count = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
        self.at += count;
        (count > 0).then_some(())
    }

    /// Moves past white space, and gives the byte after it.
    #[inline]
    fn peek(&mut self) -> Option<u8> {
        loop {
            let byte = *self.text.as_bytes().get(self.at)?;
            if byte > b' ' || !matches!(byte, b' ' | b'\n' | b'\t' | b'\r') {
                return Some(byte);
            }
            self.at += 1;
        }
    }

    /// Moves past this byte, if it comes next after any white space.
    #[inline(always)]
    fn takes(&mut self, byte: u8) -> bool {
        let is_next = self.text.as_bytes().get(self.at) == Some(&byte) || self.peek() == Some(byte);
        if is_next {
            self.at += 1;
        }
        is_next
    }

    /// The same inside a number, where there is no white space.
    #[inline]
    fn takes_one_of(&mut self, bytes: &[u8]) -> bool {
        let is_next = self
            .text
            .as_bytes()
            .get(self.at)
            .is_some_and(|next| bytes.contains(next));
        self.at += usize::from(is_next);
        is_next
    }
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
