//! Text to look for, literally or fuzzily, and whole values with `*` for anything.

use std::ops::Range;

use regex::{Regex, RegexBuilder};

use crate::document::Document;

/// How many other characters may lie among those of a fuzzy match. More would match almost any sentence.
const MOST_SKIPPED: usize = 24;

#[derive(Clone, Debug)]
pub struct Pattern {
    pub text: String,
    pub regex: Regex,
    /// A record whose content matches must match one of these: a word that JSON writes as it is, or an escape that
    /// could hide that word.
    pub probes: Option<[Regex; 2]>,
    pub is_literal: bool,
    pub ignores_case: bool,
}

impl Pattern {
    /// White space in a phrase matches any white space, line breaks included.
    pub fn literal(text: &str) -> Result<Pattern, regex::Error> {
        let source = text
            .split_whitespace()
            .map(regex::escape)
            .collect::<Vec<_>>()
            .join(r"\s+");
        let ignores_case = !text.chars().any(char::is_uppercase);
        let longest = text
            .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
            .max_by_key(|word| word.len());
        let probes = longest.filter(|word| !word.is_empty()).and_then(|word| {
            let hiding = format!(r"\\u00[3-7]|[{word}](?:\\u001b\[[0-9;]*[a-z])+[{word}]");
            Some([build(word, ignores_case).ok()?, build(&hiding, true).ok()?])
        });
        Ok(Pattern {
            text: text.to_owned(),
            regex: build(&source, ignores_case)?,
            probes,
            is_literal: true,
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
            probes: None,
            is_literal: false,
            ignores_case,
        })
    }

    /// The matches in a document's content, from an offset on.
    pub fn matches<'a>(
        &'a self,
        document: &'a Document,
        mut from: usize,
    ) -> impl Iterator<Item = Range<usize>> + 'a {
        std::iter::from_fn(move || {
            loop {
                document.text.get(from..)?;
                let range = self.regex.find_at(&document.text, from)?.range();
                let is_content = document.is_content(&range);
                let next = range.start
                    + document.text[range.start..]
                        .chars()
                        .next()
                        .map_or(1, char::len_utf8);
                from = if is_content {
                    range.end.max(next)
                } else {
                    next
                };
                if is_content {
                    return Some(range);
                }
            }
        })
    }

    /// The first stretch of a label that has the text's characters in order and close together. This settles most
    /// labels cheaply, and leaves the fuzzy matcher only a few bytes to score.
    pub fn window(&self, label: &str) -> Option<Range<usize>> {
        let (word, bytes) = (self.text.as_bytes(), label.as_bytes());
        let find = |wanted: u8, from: usize| {
            let other = if self.ignores_case {
                wanted.to_ascii_uppercase()
            } else {
                wanted
            };
            bytes[from..]
                .iter()
                .position(|&byte| byte == wanted || byte == other)
                .map(|at| from + at)
        };
        let mut from = 0;
        loop {
            let start = find(*word.first()?, from)?;
            let end = word[1..]
                .iter()
                .try_fold(start + 1, |at, &wanted| Some(find(wanted, at)? + 1))?;
            if end - start <= word.len() + MOST_SKIPPED {
                // One character before it tells the matcher whether the match starts a word.
                return Some(
                    label.floor_char_boundary(start.saturating_sub(1))
                        ..label.ceil_char_boundary(end),
                );
            }
            from = (start + 1).max(end - word.len() - MOST_SKIPPED);
        }
    }
}

fn build(source: &str, ignores_case: bool) -> Result<Regex, regex::Error> {
    RegexBuilder::new(source)
        .case_insensitive(ignores_case)
        .multi_line(true)
        .size_limit(1 << 22)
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
