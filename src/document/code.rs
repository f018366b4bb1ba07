//! Syntax colours for the code in a document.
//!
//! Working them out is slow, so a document is shown without them, and a job adds them afterwards.

use std::ops::Range;
use std::sync::{Arc, LazyLock, OnceLock};

use foldhash::HashMap;
use parking_lot::Mutex;
use syntect::easy::ScopeRangeIterator;
use syntect::parsing::{ParseState, Scope, ScopeStack, SyntaxSet};

use super::{Document, Tone};
use crate::model::Digest;

/// The rest of a longer block stays plain, and so does a longer line.
const MOST_LINES: usize = 2_000;
const LONGEST_LINE: usize = 500;
const MOST_REMEMBERED: usize = 400;

/// The first that a token's scopes have, from the innermost, gives its tone.
const SCOPE_TONES: &[(&str, Tone)] = &[
    ("comment", Tone::Faint),
    ("string.unquoted.argument", Tone::Plain),
    ("string", Tone::String),
    ("constant", Tone::Number),
    ("keyword.operator", Tone::Plain),
    ("keyword", Tone::Keyword),
    ("storage", Tone::Keyword),
    ("entity.name", Tone::Key),
    ("variable.function", Tone::Key),
    ("support.function", Tone::Key),
    ("support.type", Tone::Key),
    ("markup.heading", Tone::Strong),
    ("markup.inserted", Tone::Added),
    ("markup.deleted", Tone::Removed),
];

static SYNTAXES: LazyLock<SyntaxSet> = LazyLock::new(two_face::syntax::extra_newlines);

/// A document that is made anew as its run grows has its colours at once, and does not flicker.
static REMEMBERED: LazyLock<Mutex<HashMap<Digest, Colours>>> = LazyLock::new(Mutex::default);

/// The tokens of each line.
type Colours = Arc<Vec<Vec<Token>>>;

#[derive(Clone, Copy, Debug)]
struct Token {
    /// From the start of its line.
    end: usize,
    tone: Tone,
}

#[derive(Clone, Debug)]
pub struct CodeBlock {
    /// A language's name, or a file's extension or name.
    language: String,
    /// In the document's text, without their line numbers.
    lines: Vec<Range<usize>>,
    digest: Digest,
    colours: OnceLock<Colours>,
}

impl CodeBlock {
    pub fn new(language: &str) -> CodeBlock {
        let language = language.rsplit(['/', '\\', '.']).next().unwrap_or_default();
        CodeBlock {
            language: language.to_owned(),
            lines: Vec::new(),
            digest: Digest::of(language),
            colours: OnceLock::new(),
        }
    }

    fn tone_at(&self, offset: usize) -> Option<Tone> {
        let number = self.lines.partition_point(|line| line.end <= offset);
        let column = offset.checked_sub(self.lines.get(number)?.start)?;
        let tokens = self.colours.get()?.get(number)?;
        Some(
            tokens
                .get(tokens.partition_point(|token| token.end <= column))?
                .tone,
        )
    }

    /// `None` if it was cancelled.
    fn parse(&self, text: &str, is_cancelled: &dyn Fn() -> bool) -> Option<Colours> {
        let Some(syntax) = SYNTAXES.find_syntax_by_token(&self.language) else {
            return Some(Colours::default());
        };
        let scope_tones: Vec<(Scope, Tone)> = SCOPE_TONES
            .iter()
            .filter_map(|&(name, tone)| Some((Scope::new(name).ok()?, tone)))
            .collect();
        let tone_of = |scope: &Scope| {
            scope_tones
                .iter()
                .find(|(known, _)| known.is_prefix_of(*scope))
                .map(|&(_, tone)| tone)
        };
        let mut parser = ParseState::new(syntax);
        let mut scopes = ScopeStack::new();
        let mut colours = Vec::new();
        for range in &self.lines {
            if is_cancelled() {
                return None;
            }
            let line = if range.len() > LONGEST_LINE {
                "\n".to_owned()
            } else {
                format!("{}\n", &text[range.clone()])
            };
            let Ok(operations) = parser.parse_line(&line, &SYNTAXES) else {
                break;
            };
            let mut tokens = Vec::new();
            for (token, operation) in ScopeRangeIterator::new(&operations, &line) {
                if scopes.apply(operation).is_ok() && !token.is_empty() {
                    tokens.push(Token {
                        end: token.end,
                        tone: scopes
                            .as_slice()
                            .iter()
                            .rev()
                            .find_map(tone_of)
                            .unwrap_or(Tone::Plain),
                    });
                }
            }
            colours.push(tokens);
        }
        Some(Arc::new(colours))
    }
}

impl Document {
    /// Code on lines of its own, the first of which has been started.
    pub fn code(&mut self, text: &str, language: &str, indent: u16) {
        let mut block = CodeBlock::new(language);
        for (number, line) in text.trim_end().lines().enumerate() {
            if number > 0 {
                self.line(indent);
            }
            self.write_code(line, &mut block);
        }
        self.end_code(block);
    }

    /// The rest of the current line, as one line of a block.
    pub(super) fn write_code(&mut self, line: &str, block: &mut CodeBlock) {
        let start = self.text.len();
        self.write(line, Tone::Plain);
        if block.lines.len() < MOST_LINES {
            block.lines.push(start..self.text.len());
            block.digest = block.digest.then(Digest::of(line));
        }
    }

    pub(super) fn end_code(&mut self, mut block: CodeBlock) {
        if block.lines.is_empty() || block.language.is_empty() {
            return;
        }
        if let Some(colours) = REMEMBERED.lock().get(&block.digest) {
            block.colours = OnceLock::from(Arc::clone(colours));
        }
        self.code.push(block);
    }

    pub fn lacks_colours(&self) -> bool {
        self.code.iter().any(|block| block.colours.get().is_none())
    }

    /// Works out the colours, which every holder of the document then sees.
    pub fn add_colours(&self, is_cancelled: &dyn Fn() -> bool) {
        for block in self
            .code
            .iter()
            .filter(|block| block.colours.get().is_none())
        {
            let Some(colours) = block.parse(&self.text, is_cancelled) else {
                return;
            };
            let mut remembered = REMEMBERED.lock();
            if remembered.len() >= MOST_REMEMBERED {
                remembered.clear();
            }
            remembered.insert(
                block.digest,
                Arc::clone(block.colours.get_or_init(|| colours)),
            );
        }
    }

    pub(super) fn syntax_at(&self, offset: usize) -> Option<Tone> {
        let started = self
            .code
            .partition_point(|block| block.lines[0].start <= offset);
        self.code[..started].last()?.tone_at(offset)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn code_is_plain_until_its_colours_are_added() {
        let mut document = Document::default();
        document.line(0);
        document.code("def total():\n    return \"none\"  # yet", "src/cart.py", 0);
        let tone_of = |word: &str| document.tone_at(document.text.find(word).unwrap());
        assert_eq!(tone_of("return"), Tone::Plain);
        document.add_colours(&|| false);
        assert_eq!(
            [
                tone_of("total"),
                tone_of("return"),
                tone_of("none"),
                tone_of("yet")
            ],
            [Tone::Key, Tone::Keyword, Tone::String, Tone::Faint]
        );
    }
}
