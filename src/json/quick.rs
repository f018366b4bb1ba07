//! Steps through JSON whose exact layout is known in advance, several times faster than a general parser.
//!
//! It is only ever a first try: at the least surprise a reader parses the record with serde_json instead.

#![allow(
    clippy::inline_always,
    clippy::needless_bitwise_bool,
    reason = "literals are compared in place, and checks have no branches"
)]

use super::Json;
use super::scan::string_end;

pub struct Quick<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Quick<'a> {
    /// `None` if the text may have a control character or a wrong escape. Ruling those out for all of it at once
    /// leaves nothing to look for in a string but its closing quote.
    pub fn new(text: &'a str) -> Option<Quick<'a>> {
        let bytes = text.as_bytes();
        // Without an early exit or a branch, the compiler checks many bytes at once.
        let mut is_odd = false;
        for (&byte, &next) in bytes.iter().zip(bytes.get(1..)?) {
            let is_usual_escape = (next == b'n')
                | (next == b'"')
                | (next == b'\\')
                | (next == b't')
                | (next == b'u')
                | (next == b'r');
            is_odd |= (byte < 0x20) | ((byte == b'\\') & !is_usual_escape);
        }
        (!is_odd).then_some(Quick { text, at: 0 })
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
        let end = string_end(bytes, self.at + 1)?;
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn a_string_ends_where_serde_json_ends_it(text in "[a\"\\\\\né!#]{0,40}") {
            let quoted = crate::json::quote(&text);
            let line = format!("{quoted},\"and the rest of the line\"");
            prop_assert!(Quick::new(&line).is_none_or(|mut quick| quick.string() == Json::parse(&quoted)));
        }
    }
}
