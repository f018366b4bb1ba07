//! Checks a record's grammar in one pass, and notes where its fields lie.
//!
//! It says only yes or no. After a no, serde_json has the last word and words the error.

use super::block::valid_string_end;

/// Whether the text is one valid value. If that is an object, `field` is told of each key and its value.
pub fn is_valid<'a>(text: &'a str, field: impl FnMut(&'a str, &'a str)) -> bool {
    let mut checker = Checker { text, at: 0 };
    checker.whole(field).is_some()
}

/// A deeper value is left to serde_json, which needs no stack for it.
const DEEPEST: usize = 64;

struct Checker<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Checker<'a> {
    fn whole(&mut self, mut field: impl FnMut(&'a str, &'a str)) -> Option<()> {
        if self.peek()? == b'{' {
            self.object(|checker, key| {
                checker.peek()?;
                let start = checker.at;
                checker.value(1)?;
                field(key, checker.text.get(start..checker.at)?);
                Some(())
            })?;
        } else {
            self.value(0)?;
        }
        self.peek().is_none().then_some(())
    }

    #[inline]
    fn value(&mut self, depth: usize) -> Option<()> {
        if self.peek()? == b'"' {
            return self.string().map(drop);
        }
        self.other_value(depth)
    }

    fn other_value(&mut self, depth: usize) -> Option<()> {
        match self.peek()? {
            b'{' if depth < DEEPEST => self.object(|checker, _| checker.value(depth + 1)),
            b'[' if depth < DEEPEST => self.array(depth + 1),
            b't' => self.word("true"),
            b'f' => self.word("false"),
            b'n' => self.word("null"),
            _ => self.number(),
        }
    }

    /// `value` is given each key, and moves past its value.
    #[inline]
    fn object(&mut self, mut value: impl FnMut(&mut Self, &'a str) -> Option<()>) -> Option<()> {
        self.at += 1;
        if self.takes(b'}') {
            return Some(());
        }
        loop {
            self.peek().filter(|&byte| byte == b'"')?;
            let key = self.string()?;
            self.takes(b':').then_some(())?;
            value(self, key)?;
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
            self.value(depth)?;
            if !self.takes(b',') {
                return self.takes(b']').then_some(());
            }
        }
    }

    /// Gives its text, without the quotes.
    #[inline]
    fn string(&mut self) -> Option<&'a str> {
        let start = self.at + 1;
        self.at = valid_string_end(self.text.as_bytes(), start)?;
        self.text.get(start..self.at - 1)
    }

    fn word(&mut self, word: &str) -> Option<()> {
        let is_next = self.text.as_bytes()[self.at..].starts_with(word.as_bytes());
        self.at += word.len();
        is_next.then_some(())
    }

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
    #[inline]
    fn takes(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == Some(byte);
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
            prop_assert_eq!(is_valid(&text, |_, _| {}), expected, "{}", text);
        }
    }
}
