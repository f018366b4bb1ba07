//! Steps through JSON whose exact layout is known in advance, several times faster than a general parser.
//!
//! It is only ever a first try: at the least surprise a reader parses the record with serde_json instead.

#![allow(clippy::inline_always, reason = "literals are compared in place")]

use super::Json;
use super::block::valid_string_end;

pub struct Quick<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Quick<'a> {
    pub fn new(text: &'a str) -> Quick<'a> {
        Quick { text, at: 0 }
    }

    pub fn is_at_end(&self) -> bool {
        self.at == self.text.len()
    }

    /// Moves past this very text, if it comes next.
    #[inline(always)]
    pub fn expect(&mut self, literal: &str) -> Option<&'a str> {
        let is_next =
            self.text.as_bytes().get(self.at..self.at + literal.len())? == literal.as_bytes();
        if is_next {
            self.take(self.at + literal.len())
        } else {
            None
        }
    }

    #[inline(always)]
    pub fn string(&mut self) -> Option<Json<'a>> {
        let bytes = self.text.as_bytes();
        if bytes.get(self.at) != Some(&b'"') {
            return None;
        }
        let end = valid_string_end(bytes, self.at + 1)?;
        self.take(end).map(Json::checked)
    }

    /// A whole number that is not negative.
    #[inline(always)]
    pub fn count(&mut self) -> Option<Json<'a>> {
        let digits = self.text.as_bytes()[self.at..]
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count();
        let number = self.take(self.at + digits)?;
        let is_valid = digits == 1 || digits > 1 && !number.starts_with('0');
        is_valid.then_some(Json::checked(number))
    }

    #[inline(always)]
    fn take(&mut self, end: usize) -> Option<&'a str> {
        let taken = self.text.get(self.at..end);
        self.at = end;
        taken
    }
}
