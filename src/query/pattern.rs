//! Text to look for, literally or fuzzily, and whole values with `*` for anything.

use std::ops::Range;

use fuzzy_matcher::skim::SkimMatcherV2;
use regex::{Regex, RegexBuilder};

use crate::document::Document;
use crate::json::probe::{self, Word};

/// How many other characters may lie among those of a fuzzy match. More would match almost any sentence.
const MOST_SKIPPED: usize = 24;
/// The memory that a compiled pattern may take. `\w` alone takes 50 kB, since it holds all of Unicode's letters.
const LARGEST_REGEX: usize = 32 << 20;

#[derive(Clone, Debug)]
pub struct Pattern {
    pub text: String,
    pub regex: Regex,
    /// Records whose content matches have each of these.
    pub(super) words: Vec<Word>,
    pub is_literal: bool,
    /// It also matches a label that has its characters in order and close together.
    pub is_fuzzy: bool,
    pub ignores_case: bool,
}

impl Pattern {
    /// White space in a phrase matches any white space, line breaks included.
    pub fn literal(text: &str) -> Result<Pattern, regex::Error> {
        let words: Vec<String> = text.split_whitespace().map(regex::escape).collect();
        let ignores_case = !text.chars().any(char::is_uppercase);
        Ok(Pattern {
            text: text.to_owned(),
            regex: build(&words.join(r"\s+"), ignores_case)?,
            words: probe::words_of(text, ignores_case),
            is_literal: true,
            is_fuzzy: false,
            ignores_case,
        })
    }

    pub fn regex(source: &str) -> Result<Pattern, regex::Error> {
        // The capital of `\S` is syntax, not text.
        let ignores_case = !source
            .char_indices()
            .any(|(at, c)| c.is_uppercase() && !source[..at].ends_with('\\'));
        Ok(Pattern {
            text: source.to_owned(),
            regex: build(source, ignores_case)?,
            words: Vec::new(),
            is_literal: false,
            is_fuzzy: false,
            ignores_case,
        })
    }

    /// False if the content of these records cannot match.
    pub fn may_be_in(&self, records: &str) -> bool {
        self.words
            .iter()
            .all(|word| word.may_be_in(records.as_bytes()))
    }

    /// The first match in a document's content, from an offset on.
    pub fn find_in(&self, document: &Document, mut from: usize) -> Option<Range<usize>> {
        while document.text.is_char_boundary(from) {
            let found = self.regex.find_at(&document.text, from)?.range();
            if document.is_content(&found) {
                return Some(found);
            }
            from = after_character(&document.text, found.start);
        }
        None
    }

    /// The last match in a document's content that starts within a stretch of it.
    pub fn find_last_in(&self, document: &Document, stretch: Range<usize>) -> Option<Range<usize>> {
        let mut last = None;
        let mut from = stretch.start;
        while let Some(found) = self.find_in(document, from)
            && found.start < stretch.end
        {
            from = found.end.max(after_character(&document.text, found.start));
            last = Some(found);
        }
        last
    }

    /// The first stretch of a label that has the text's characters in order and close together. This settles most
    /// labels cheaply, and leaves the fuzzy matcher only a few bytes to score.
    pub fn window(&self, label: &str) -> Option<Range<usize>> {
        let (&first, rest) = self.text.as_bytes().split_first()?;
        let longest = self.text.len() + MOST_SKIPPED;
        let mut from = 0;
        loop {
            let start = self.find_byte(label, first, from)?;
            let mut end = start + 1;
            for &wanted in rest {
                end = self.find_byte(label, wanted, end)? + 1;
            }
            if end - start <= longest {
                // One character before it tells the matcher whether the match starts a word.
                return Some(
                    label.floor_char_boundary(start.saturating_sub(1))
                        ..label.ceil_char_boundary(end),
                );
            }
            from = (start + 1).max(end - longest);
        }
    }

    fn find_byte(&self, label: &str, wanted: u8, from: usize) -> Option<usize> {
        let capital = if self.ignores_case {
            wanted.to_ascii_uppercase()
        } else {
            wanted
        };
        let found = label.as_bytes()[from..]
            .iter()
            .position(|&byte| byte == wanted || byte == capital)?;
        Some(from + found)
    }

    pub fn fuzzy_matcher(&self) -> SkimMatcherV2 {
        if self.ignores_case {
            SkimMatcherV2::default().ignore_case()
        } else {
            SkimMatcherV2::default().respect_case()
        }
    }
}

/// The offset after the character at this one. At the text's end, that is beyond it.
fn after_character(text: &str, at: usize) -> usize {
    at + text[at..].chars().next().map_or(1, char::len_utf8)
}

fn build(source: &str, ignores_case: bool) -> Result<Regex, regex::Error> {
    RegexBuilder::new(source)
        .case_insensitive(ignores_case)
        .multi_line(true)
        .size_limit(LARGEST_REGEX)
        .build()
}

/// A whole value, in which `*` stands for anything.
#[derive(Clone, Debug)]
pub struct Glob(Regex);

impl Glob {
    pub fn new(text: &str) -> Result<Glob, regex::Error> {
        Glob::between("^", text, "$")
    }

    /// Matches a file, and all that is in a folder. Text without a `/` may be any part of a path.
    pub fn for_paths(text: &str) -> Result<Glob, regex::Error> {
        let before = if text.contains('/') {
            "^"
        } else {
            r"(?:^|[/\\])"
        };
        let path = text.trim_start_matches("./").trim_end_matches('/');
        Glob::between(before, path, r"(?:$|[/\\])")
    }

    fn between(before: &str, text: &str, after: &str) -> Result<Glob, regex::Error> {
        let literals: Vec<String> = text.split('*').map(regex::escape).collect();
        let source = format!("{before}{}{after}", literals.join(".*"));
        let ignores_case = !text.chars().any(char::is_uppercase);
        build(&source, ignores_case).map(Glob)
    }

    /// Whether it is for paths that start at the root.
    pub fn is_absolute(&self) -> bool {
        self.0.as_str().starts_with("^/")
    }

    pub fn matches(&self, value: &str) -> bool {
        self.0.is_match(value)
    }
}
