//! A span's content laid out as text for reading. This text is what the detail pane shows and what searches match.
//!
//! Indentation is kept beside the text and not in it, so a phrase is found across lines as it was written.

mod ansi;
mod code;
mod conversation;
mod edits;
pub mod label;
mod layout;
mod markdown;
mod placeholder;
mod reading;
pub mod words;

use std::ops::Range;

pub use conversation::{Extent, Narrator};
pub use reading::Envelope;

use crate::format::{Body, Content};
use crate::json::{Json, scan};
use crate::model::Kind;
use crate::text::{self, Fragment};

/// Longer lines are indexed in pieces, so that wrapping one costs no more than a screen.
const LONGEST_PIECE: usize = 4096;

/// How far back from the end of a piece a space to break at is looked for.
const SPACE_SEARCH: usize = 100;

#[derive(Clone, Debug, Default)]
pub struct Document {
    /// Free of control characters, but for line breaks and tabs.
    pub text: String,
    lines: Vec<TextLine>,
    tones: Vec<ToneChange>,
    sections: Vec<SectionStart>,
    code: Vec<code::CodeBlock>,
    /// Added to the indent of every line that is started.
    margin: u16,
}

#[derive(Clone, Copy, Debug)]
struct ToneChange {
    offset: usize,
    tone: Tone,
}

#[derive(Clone, Debug)]
struct SectionStart {
    line: usize,
    /// What copying it gives, where that is not its lines.
    body: Option<Body>,
}

#[derive(Clone, Copy, Debug)]
pub struct TextLine {
    pub start: usize,
    pub indent: u16,
    /// The further indent of its wrapped rows.
    pub hang: u16,
    /// It is cut where it does not fit, and never wrapped.
    pub is_one_row: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tone {
    Plain,
    Key,
    String,
    Number,
    Faint,
    Added,
    Removed,
    Error,
    Warning,
    /// One of the terminal's 16 colours, or bold, as the trace asked.
    Ansi {
        colour: Option<u8>,
        is_bold: bool,
    },
    /// The words of a line that an edit has changed.
    AddedWords,
    RemovedWords,
    Strong,
    Emphasis,
    Code,
    Keyword,
    /// What a person asked.
    Prompt,
    /// The name of a span of this kind.
    Of(Kind),
    Heading,
    Role,
    /// A key of the record's envelope, or our own words.
    Label,
}

impl Document {
    pub fn of(content: Content) -> Document {
        let mut document = Document::default();
        document.content(content);
        document
    }

    /// Adds a record as indented JSON under a title.
    pub fn record(&mut self, title: &str, text: String) {
        self.heading(title);
        self.line(2);
        // Several neighbouring events can make one record, so this is not always a single value.
        if Json::parse(&format!("[{text}]")).is_some() {
            scan::indent(&text, |depth, token| {
                if let Some(depth) = depth {
                    self.line(2 + 2 * depth as u16);
                }
                self.write(token, layout::tone_of(token));
            });
        } else {
            self.write(&text, Tone::Plain);
        }
        self.end_section(Body::Text(text));
    }

    pub fn heading(&mut self, title: &str) {
        self.sections.push(SectionStart {
            line: self.lines.len(),
            body: None,
        });
        self.line(0);
        self.write(title, Tone::Heading);
    }

    fn end_section(&mut self, body: Body) {
        if let Some(section) = self.sections.last_mut() {
            section.body = Some(body);
        }
    }

    /// Starts a line.
    pub fn line(&mut self, indent: u16) {
        if !self.lines.is_empty() {
            self.text.push('\n');
        }
        self.lines.push(TextLine {
            start: self.text.len(),
            indent: indent + self.margin,
            hang: 0,
            is_one_row: false,
        });
    }

    /// Sets the further indent of the current line's wrapped rows.
    pub fn hang(&mut self, hang: usize) {
        if let Some(line) = self.lines.last_mut() {
            line.hang = hang as u16;
        }
    }

    fn hang_further(&mut self, hang: usize) {
        if let Some(line) = self.lines.last_mut() {
            line.hang = line.hang.saturating_add(hang as u16);
        }
    }

    pub fn keep_to_one_row(&mut self) {
        if let Some(line) = self.lines.last_mut() {
            line.is_one_row = true;
        }
    }

    /// Adds a line of text.
    pub fn say(&mut self, indent: u16, text: &str, tone: Tone) {
        self.line(indent);
        self.write(text, tone);
    }

    /// Adds text, whose own lines start at the indent of the current one. Colour codes become tones.
    pub fn write(&mut self, text: &str, tone: Tone) {
        let indent = self.lines.last().map_or(0, |line| line.indent);
        let mut current = tone;
        text::fragments(text, |fragment| match fragment {
            Fragment::Printable("") => {}
            Fragment::Printable(printable) => self.append(printable, current, indent),
            Fragment::Escape(escape) => current = ansi::tone_after(escape, current, tone),
        });
    }

    fn append(&mut self, piece: &str, tone: Tone, indent: u16) {
        let base = self.text.len();
        if self.tones.last().is_none_or(|last| last.tone != tone) {
            self.tones.push(ToneChange { offset: base, tone });
        }
        self.text.push_str(piece);
        for at in memchr::memchr_iter(b'\n', piece.as_bytes()) {
            self.split_long_line(base + at);
            self.lines.push(TextLine {
                start: base + at + 1,
                indent,
                hang: 0,
                is_one_row: false,
            });
        }
        self.split_long_line(self.text.len());
    }

    fn split_long_line(&mut self, end: usize) {
        while let Some(&line) = self
            .lines
            .last()
            .filter(|line| end - line.start > LONGEST_PIECE)
        {
            let cut = self.text.floor_char_boundary(line.start + LONGEST_PIECE);
            let search_start = cut - SPACE_SEARCH;
            let space = self.text.as_bytes()[search_start..cut]
                .iter()
                .rposition(|&byte| byte == b' ');
            let start = space.map_or(cut, |at| search_start + at + 1);
            self.lines.push(TextLine { start, ..line });
        }
    }

    pub fn len(&self) -> usize {
        self.lines.len()
    }

    /// A line and its place in `text`.
    pub fn get(&self, number: usize) -> Option<(TextLine, Range<usize>)> {
        let line = *self.lines.get(number)?;
        let next_start = self
            .lines
            .get(number + 1)
            .map_or(self.text.len(), |next| next.start);
        let has_break = self.text[line.start..next_start].ends_with('\n');
        let end = if has_break {
            next_start - 1
        } else {
            next_start
        };
        Some((line, line.start..end))
    }

    pub fn line_of(&self, offset: usize) -> usize {
        self.lines
            .partition_point(|line| line.start <= offset)
            .saturating_sub(1)
    }

    pub fn tone_at(&self, offset: usize) -> Tone {
        let after = self.tones.partition_point(|change| change.offset <= offset);
        match self.tones[..after]
            .last()
            .map_or(Tone::Plain, |change| change.tone)
        {
            Tone::Plain => self.syntax_at(offset).unwrap_or(Tone::Plain),
            tone => tone,
        }
    }

    /// Whether a stretch of the text comes from the trace's content throughout.
    pub fn is_content(&self, range: &Range<usize>) -> bool {
        let is_ours = |tone: Tone| matches!(tone, Tone::Heading | Tone::Role | Tone::Label);
        let after = self
            .tones
            .partition_point(|change| change.offset <= range.start);
        let mut inside = self.tones[after..]
            .iter()
            .take_while(|change| change.offset < range.end);
        !is_ours(self.tone_at(range.start)) && !inside.any(|change| is_ours(change.tone))
    }

    /// The text of the section that a line is in, for copying.
    pub fn section_text(&self, line: usize) -> Option<String> {
        let at = self
            .sections
            .partition_point(|section| section.line <= line)
            .saturating_sub(1);
        let section = self.sections.get(at)?;
        let end = self
            .sections
            .get(at + 1)
            .map_or(self.len(), |next| next.line);
        Some(
            section
                .body
                .as_ref()
                .map_or_else(|| self.plain(section.line + 1..end), Body::to_text),
        )
    }

    /// Lines with their indents, for a pager or a report.
    pub fn plain(&self, lines: Range<usize>) -> String {
        let mut out = String::new();
        for (line, range) in lines.filter_map(|number| self.get(number)) {
            if !range.is_empty() && (line.start == 0 || self.text[..line.start].ends_with('\n')) {
                out.extend(std::iter::repeat_n(' ', line.indent.into()));
            }
            out.push_str(&self.text[range.clone()]);
            if self
                .text
                .as_bytes()
                .get(range.end)
                .is_none_or(|&next| next == b'\n')
            {
                out.push('\n');
            }
        }
        out
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::Role;

    fn shown(json: &str) -> String {
        let mut content = Content::default();
        content.value(Role::Input, "In", Json::parse(json).unwrap());
        let document = Document::of(content);
        document.plain(1..document.len())
    }

    #[test]
    fn each_kind_of_value_gets_its_layout() {
        assert_eq!(
            shown(r#""a\r\n\u001b[31mb\u001b]0;x\u0007\u0000""#),
            "  a\n  b\n"
        );
        assert_eq!(
            shown(r#""{\"id\": 123456789012345678901234567890}""#),
            "  id  123456789012345678901234567890\n"
        );
        assert_eq!(
            shown(r#"[{"type":"human","content":[{"type":"text","text":"Hi"}]}]"#),
            "  human\n    Hi\n"
        );
        assert_eq!(
            shown(r#"{"old_string":"a\nb","new_string":"a\nc"}"#),
            "    a\n  - b\n  + c\n"
        );
    }

    #[test]
    fn placeholders_say_what_they_stand_for() {
        assert!(shown(r#""List(42)""#).contains("a list of 42 items"));
        assert!(
            shown(r#"{"chart":{"__binary__":true,"size":2048}}"#).contains("2.0 kB of binary data")
        );
        assert!(
            shown(&format!(r#""data:image/png;base64,{}""#, "A".repeat(4000)))
                .contains("an image, 3.0 kB")
        );
    }
}
