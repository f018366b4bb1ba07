//! Tells from JSON as it is written that a phrase cannot be in the text that it holds.
//!
//! It errs only one way: bytes that pass may still lack the phrase.

use std::sync::LazyLock;

use memchr::memmem::Finder;
use regex::bytes::{Regex, RegexBuilder};

use super::repair::needlessly_escaped;

/// One word of a phrase. It is plain ASCII, which JSON writes as it is.
#[derive(Clone, Debug)]
pub struct Word {
    /// In lower case, as its neighbours are.
    text: String,
    regex: Regex,
    /// The words that the phrase has beside it, with only white space between. Empty where there is none.
    before: String,
    after: String,
}

/// Escaped control characters and terminal colours, which are not shown as text.
static UNSHOWN: LazyLock<Option<Regex>> =
    LazyLock::new(|| Regex::new(r"^(?:\\+u00[01][0-9a-fA-F](?:\[[0-9;]*[a-zA-Z])?){1,8}").ok());

/// The longest few words of a phrase, longest first. Text that has the phrase has each of them.
pub fn words_of(phrase: &str, ignores_case: bool) -> Vec<Word> {
    const MOST_WORDS: usize = 4;
    let is_apart = |c: char| !c.is_ascii() || !is_in_word(c as u8);
    let tokens: Vec<&str> = phrase.split_whitespace().collect();
    let mut words = Vec::new();
    for (number, token) in tokens.iter().enumerate() {
        let before = tokens[..number]
            .last()
            .and_then(|token| token.rsplit(is_apart).next());
        let after = tokens
            .get(number + 1)
            .and_then(|token| token.split(is_apart).next());
        let parts: Vec<&str> = token.split(is_apart).collect();
        for (place, part) in parts.iter().enumerate() {
            let before = before.filter(|_| place == 0).unwrap_or_default();
            let after = after
                .filter(|_| place == parts.len() - 1)
                .unwrap_or_default();
            words.push([before, part, after]);
        }
    }
    words.retain(|[_, word, _]| !word.is_empty());
    words.sort_by_key(|[_, word, _]| std::cmp::Reverse(word.len()));
    words.truncate(MOST_WORDS);

    let compile = |[before, word, after]: [&str; 3]| {
        Some(Word {
            text: word.to_ascii_lowercase(),
            regex: RegexBuilder::new(word)
                .case_insensitive(ignores_case)
                .build()
                .ok()?,
            before: before.to_ascii_lowercase(),
            after: after.to_ascii_lowercase(),
        })
    };
    words.into_iter().filter_map(compile).collect()
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

impl Word {
    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn may_be_in(&self, json: &[u8]) -> bool {
        let fits = |found: regex::bytes::Match<'_>| {
            self.may_follow(&json[..found.start()]) && self.may_precede(&json[found.end()..])
        };
        self.regex.find_iter(json).any(fits) || self.may_hide_behind_escape(json)
    }

    /// The same for text that is shown without its Markdown marks.
    pub fn may_be_in_markdown(&self, json: &[u8]) -> bool {
        let is_inside_word = |mark: usize| {
            let follows_letter = json[..mark]
                .last()
                .is_some_and(|&letter| self.has(&[letter]));
            let next = || json[mark..].iter().find(|byte| !b"`*".contains(byte));
            follows_letter
                && next().is_some_and(|&next| {
                    next == b'\\' && self.goes_on_after_unshown(json, mark)
                        || self.has(&[json[mark - 1], next])
                })
        };
        self.may_be_in(json) || memchr::memchr2_iter(b'`', b'*', json).any(is_inside_word)
    }

    /// False only after another word and a space. Anything else may be an escape, or where a label joins two parts.
    fn may_follow(&self, json: &[u8]) -> bool {
        let Some(rest) = json.strip_suffix(b" ").filter(|_| !self.before.is_empty()) else {
            return true;
        };
        let length = rest
            .iter()
            .rev()
            .take_while(|&&byte| is_in_word(byte))
            .count();
        let (rest, neighbour) = rest.split_at(rest.len() - length);
        let is_plain_word = length > 0 && rest.ends_with(b" ");
        !is_plain_word
            || neighbour
                .to_ascii_lowercase()
                .ends_with(self.before.as_bytes())
    }

    /// False only before a space and another word, which an escape may have cut short.
    fn may_precede(&self, json: &[u8]) -> bool {
        let neighbour = json
            .strip_prefix(b" ")
            .unwrap_or_default()
            .iter()
            .take_while(|&&byte| is_in_word(byte));
        neighbour
            .zip(self.after.as_bytes())
            .all(|(written, sought)| written.eq_ignore_ascii_case(sought))
    }

    /// Whether one of its letters is escaped, or two of them have something between them that is not shown.
    fn may_hide_behind_escape(&self, json: &[u8]) -> bool {
        static OPENING: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new("\\u00"));
        OPENING
            .find_iter(json)
            .any(|at| match needlessly_escaped(&json[at..]) {
                Some(letter) => self.has(&[letter as u8]),
                None => self.goes_on_after_unshown(json, at),
            })
    }

    /// Whether the letters before and after the escapes and marks at this place are neighbours in the word.
    fn goes_on_after_unshown(&self, json: &[u8], at: usize) -> bool {
        let before = json[..at].iter().rev().find(|byte| !b"\\`*".contains(byte));
        let Some(&before) = before.filter(|&&letter| self.has(&[letter])) else {
            return false;
        };
        let rest = &json[at..];
        let rest = &rest[rest.iter().take_while(|byte| b"`*".contains(byte)).count()..];
        let Some(unshown) = UNSHOWN.as_ref().and_then(|unshown| unshown.find(rest)) else {
            return false;
        };
        match rest[unshown.end()..] {
            [b'\\', b'u', ..] | [b'`' | b'*', ..] => true,
            [after, ..] => self.has(&[before, after]),
            [] => false,
        }
    }

    fn has(&self, letters: &[u8]) -> bool {
        self.text
            .as_bytes()
            .windows(letters.len())
            .any(|own| own.eq_ignore_ascii_case(letters))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::json::quote;

    fn passes(phrase: &str, json: &str) -> bool {
        words_of(phrase, true)
            .iter()
            .all(|word| word.may_be_in(json.as_bytes()))
    }

    /// Some words in a row of a text.
    fn phrase_in(shown: &str, first: usize, count: usize) -> String {
        let words: Vec<&str> = shown.split_whitespace().collect();
        let rest = words.into_iter().skip(first).take(count);
        rest.collect::<Vec<_>>().join(" ").to_lowercase()
    }

    proptest! {
        #![proptest_config(crate::seeded(400))]

        #[test]
        fn json_passes_for_every_phrase_that_its_text_has(
            text in "(no|su|ch|SUCH|file|é|\"|-| | |[\n\t\x07]|\x1b\\[31m){0,16}",
            first in 0..3usize,
            count in 1..4usize,
            escapes_letters in any::<bool>(),
        ) {
            let json = if escapes_letters { quote(&text).replace('h', "\\u0068") } else { quote(&text) };
            let phrase = phrase_in(&crate::text::plain(&text), first, count);
            prop_assert!(passes(&phrase, &json), "{phrase} in {json}");
        }

        #[test]
        fn markdown_passes_for_every_phrase_that_it_has_without_its_marks(
            text in "(no|su|ch|file| | |`|\\*\\*|\x1b\\[31m){0,16}",
            first in 0..3usize,
            count in 1..4usize,
        ) {
            let phrase = phrase_in(&crate::text::plain(&text).replace(['`', '*'], ""), first, count);
            for word in words_of(&phrase, true) {
                prop_assert!(word.may_be_in_markdown(quote(&text).as_bytes()), "{phrase} in {text:?}");
            }
        }
    }

    #[test]
    fn a_word_that_is_missing_or_has_other_neighbours_stops_it() {
        assert!(!passes("no such file", r#""no file here""#));
        assert!(!passes("no such file", r#""no file, such as this""#));
        assert!(!passes("no such file", r#""no file, and as such\nfile""#));
        assert!(passes("no such file", r#""open: No\n such  file""#));
    }
}
