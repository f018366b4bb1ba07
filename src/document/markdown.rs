//! Lays Markdown out for a terminal. Line breaks stay where they were written, and HTML stays text.

use pulldown_cmark::{CodeBlockKind, Event, Options, Parser, Tag, TagEnd};
use unicode_width::UnicodeWidthStr;

use super::{Document, Tone};

/// A longer text is a log or data, whatever it was sent as.
const LONGEST_MARKDOWN: usize = 300_000;
const DEEPEST_INDENT: u16 = 24;
const WIDEST_CELL: usize = 48;

impl Document {
    /// Starts on the current line, and goes on at `indent`.
    pub fn markdown(&mut self, text: &str, indent: u16, tone: Tone) {
        if text.len() > LONGEST_MARKDOWN || text.contains('\x1b') {
            return self.write(text.trim_end(), tone);
        }
        let mut writer = Writer {
            document: self,
            base: indent,
            indents: Vec::new(),
            tones: vec![tone],
            pending: Pending::Nothing,
            has_written: false,
            numbers: Vec::new(),
            links: Vec::new(),
            code: None,
            table: None,
        };
        let options = Options::ENABLE_TABLES | Options::ENABLE_TASKLISTS;
        for event in Parser::new_ext(text, options) {
            writer.take(event);
        }
    }
}

struct Writer<'a> {
    document: &'a mut Document,
    base: u16,
    /// Of the list items and quotes that are open.
    indents: Vec<u16>,
    tones: Vec<Tone>,
    pending: Pending,
    has_written: bool,
    /// For each open list, the number of its next item if it has numbers.
    numbers: Vec<Option<u64>>,
    links: Vec<String>,
    code: Option<Fenced>,
    table: Option<Vec<Vec<String>>>,
}

/// What has to come before the next text.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Pending {
    Nothing,
    Line,
    BlankLine,
}

#[derive(Default)]
struct Fenced {
    language: String,
    text: String,
}

impl Writer<'_> {
    fn take(&mut self, event: Event<'_>) {
        match event {
            Event::Start(tag) => self.start(tag),
            Event::End(tag) => self.end(tag),
            Event::Code(code) => self.write(&code, Tone::Code),
            Event::Html(html) => {
                self.write(html.trim_end(), self.tone());
                self.ask_for(Pending::Line);
            }
            Event::Text(text) | Event::InlineHtml(text) => self.write(&text, self.tone()),
            Event::SoftBreak | Event::HardBreak => self.ask_for(Pending::Line),
            Event::Rule => {
                self.write("────────", Tone::Label);
                self.ask_for(Pending::BlankLine);
            }
            Event::TaskListMarker(is_done) => {
                self.write(if is_done { "✓ " } else { "○ " }, Tone::Label);
            }
            _ => {}
        }
    }

    fn start(&mut self, tag: Tag<'_>) {
        match tag {
            Tag::Heading { .. } | Tag::Strong => self.tones.push(Tone::Strong),
            Tag::Emphasis => self.tones.push(Tone::Emphasis),
            Tag::BlockQuote(_) => {
                self.indents.push(2);
                self.tones.push(Tone::Faint);
            }
            Tag::List(first) => self.numbers.push(first),
            Tag::Item => self.start_item(),
            Tag::CodeBlock(CodeBlockKind::Fenced(info)) => {
                let language = info.split([' ', ',']).next().unwrap_or_default().to_owned();
                self.code = Some(Fenced {
                    language,
                    text: String::new(),
                });
            }
            Tag::CodeBlock(CodeBlockKind::Indented) => self.code = Some(Fenced::default()),
            Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. } => {
                self.links.push(dest_url.into_string());
            }
            Tag::Table(_) => self.table = Some(Vec::new()),
            Tag::TableHead | Tag::TableRow => self.table.get_or_insert_default().push(Vec::new()),
            Tag::TableCell => {
                if let Some(row) = self.table.as_mut().and_then(|rows| rows.last_mut()) {
                    row.push(String::new());
                }
            }
            _ => {}
        }
    }

    fn end(&mut self, tag: TagEnd) {
        if matches!(
            tag,
            TagEnd::Heading(_) | TagEnd::Strong | TagEnd::Emphasis | TagEnd::BlockQuote(_)
        ) {
            self.tones.pop();
        }
        match tag {
            TagEnd::Paragraph | TagEnd::HtmlBlock => self.ask_for(Pending::BlankLine),
            TagEnd::Heading(_) => self.ask_for(Pending::Line),
            TagEnd::Item | TagEnd::BlockQuote(_) => {
                self.indents.pop();
            }
            TagEnd::List(_) => {
                self.numbers.pop();
                self.ask_for(if self.numbers.is_empty() {
                    Pending::BlankLine
                } else {
                    Pending::Line
                });
            }
            TagEnd::CodeBlock => self.end_code(),
            TagEnd::Link | TagEnd::Image => self.end_link(),
            TagEnd::Table => self.end_table(),
            _ => {}
        }
    }

    fn start_item(&mut self) {
        let mark = match self.numbers.last_mut() {
            Some(Some(number)) => {
                format!("{}. ", std::mem::replace(number, number.saturating_add(1)))
            }
            _ => "• ".to_owned(),
        };
        self.ask_for(Pending::Line);
        self.write(&mark, Tone::Faint);
        self.document.hang_further(mark.width());
        self.indents.push(mark.width() as u16);
    }

    fn end_code(&mut self) {
        let code = self.code.take().unwrap_or_default();
        self.ask_for(Pending::Line);
        self.indents.push(2);
        self.break_line();
        self.document
            .code(&code.text, &code.language, self.indent());
        self.indents.pop();
        self.ask_for(Pending::BlankLine);
    }

    /// An address follows its words, unless they are the address or its file.
    fn end_link(&mut self) {
        let address = self.links.pop().unwrap_or_default();
        let file = address
            .rsplit('/')
            .next()
            .unwrap_or_default()
            .split([':', '#'])
            .next()
            .unwrap_or_default();
        let written = &self.document.text;
        let words =
            &written[written.ceil_char_boundary(written.len().saturating_sub(address.len() + 8))..];
        let is_said = words.contains(&address) || !address.contains("://") && words.contains(file);
        if !is_said {
            self.write(&format!(" ({address})"), Tone::Faint);
        }
    }

    fn end_table(&mut self) {
        let rows = self.table.take().unwrap_or_default();
        let width_of = |column: usize| {
            rows.iter()
                .filter_map(|row| row.get(column))
                .map(|cell| cell.width())
                .max()
                .unwrap_or(0)
                .min(WIDEST_CELL)
        };
        let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len))
            .map(width_of)
            .collect();
        for (number, row) in rows.iter().enumerate() {
            self.ask_for(Pending::Line);
            for (column, (cell, width)) in row.iter().zip(&widths).enumerate() {
                self.write(
                    cell,
                    if number == 0 {
                        Tone::Strong
                    } else {
                        self.tone()
                    },
                );
                if column + 1 < widths.len() {
                    self.write(
                        &format!("{} │ ", " ".repeat(width.saturating_sub(cell.width()))),
                        Tone::Faint,
                    );
                }
            }
        }
        self.ask_for(Pending::BlankLine);
    }

    fn write(&mut self, text: &str, tone: Tone) {
        if let Some(code) = &mut self.code {
            code.text.push_str(text);
        } else if let Some(cell) = self
            .table
            .as_mut()
            .and_then(|rows| rows.last_mut()?.last_mut())
        {
            cell.push_str(text);
        } else {
            self.break_line();
            self.document.write(text, tone);
        }
    }

    fn ask_for(&mut self, pending: Pending) {
        if self.has_written && pending > self.pending {
            self.pending = pending;
        }
    }

    fn break_line(&mut self) {
        let pending = std::mem::replace(&mut self.pending, Pending::Nothing);
        if pending == Pending::BlankLine {
            self.document.line(0);
        }
        if pending != Pending::Nothing {
            self.document.line(self.indent());
        }
        self.has_written = true;
    }

    fn indent(&self) -> u16 {
        self.base
            + self
                .indents
                .iter()
                .take(DEEPEST_INDENT.into())
                .sum::<u16>()
                .min(DEEPEST_INDENT)
    }

    fn tone(&self) -> Tone {
        self.tones.last().copied().unwrap_or(Tone::Plain)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rendered(markdown: &str) -> String {
        let mut document = Document::default();
        document.line(0);
        document.markdown(markdown, 0, Tone::Plain);
        document.plain(0..document.len())
    }

    #[test]
    fn marks_give_way_to_layout_and_no_word_is_lost() {
        let markdown = "## Done\nIt **now** reads `tax`:\n\n1. one\n   - inner\n2. [docs](https://a.b/c)\n\n```py\nx = 1\n```\n\n| a | bb |\n|-|-|\n| ccc | d |\n\n<b>kept</b>";
        let expected = "Done\nIt now reads tax:\n\n1. one\n   • inner\n2. docs (https://a.b/c)\n\n  x = 1\n\na   │ bb\nccc │ d\n\n<b>kept</b>\n";
        assert_eq!(rendered(markdown), expected);
    }
}
