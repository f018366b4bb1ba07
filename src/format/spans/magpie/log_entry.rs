//! One entry of Magpie's `--trace` output: `[step] LABEL: text`, and what the detail pane shows of it.

use super::detail;
use crate::format::{Content, Role};
use crate::json::scan;
use crate::model::{Kind, Span};
use crate::text;

/// Magpie cuts the content of each entry at this many characters.
pub const CONTENT_LIMIT: usize = 120;

pub struct LogEntry<'a> {
    pub step: &'a str,
    pub label: Label,
    pub text: &'a str,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Label {
    Call,
    Done,
    Text,
    Thinking,
    Request,
    Response,
    Error,
}

impl LogEntry<'_> {
    pub fn parse(line: &str) -> Option<LogEntry<'_>> {
        let (step, rest) = line.strip_prefix('[')?.split_once("] ")?;
        let (word, text) = rest.split_once(':')?;
        Some(LogEntry {
            step,
            label: Label::parse(word)?,
            text: text.strip_prefix(' ').unwrap_or(text),
        })
    }

    /// Many logs have `[name] ERROR:` lines, so only Magpie's own labels tell.
    pub fn is_telling(&self) -> bool {
        match self.label {
            Label::Call => self.text.starts_with('"'),
            Label::Done => self.text.contains("tool call"),
            Label::Request | Label::Response => true,
            Label::Text | Label::Thinking | Label::Error => false,
        }
    }
}

impl Label {
    fn parse(word: &str) -> Option<Label> {
        match word {
            "CALL" => Some(Label::Call),
            "DONE" => Some(Label::Done),
            "TEXT" => Some(Label::Text),
            "THINK" => Some(Label::Thinking),
            "TOOL_REQ" => Some(Label::Request),
            "TOOL_RES" => Some(Label::Response),
            "ERROR" => Some(Label::Error),
            _ => None,
        }
    }

    /// The kind of event that the JSONL has for it.
    pub fn event_name(self) -> &'static str {
        match self {
            Label::Call => "call",
            Label::Done => "done",
            Label::Text => "text",
            Label::Thinking => "thinking",
            Label::Request => "tool_request",
            Label::Response => "tool_response",
            Label::Error => "error",
        }
    }

    /// The kind of span that it starts.
    pub fn kind(self) -> Kind {
        match self {
            Label::Call | Label::Done => Kind::Step,
            Label::Text => Kind::Text,
            Label::Thinking => Kind::Thinking,
            Label::Request => Kind::Tool,
            Label::Response => Kind::Event,
            Label::Error => Kind::Error,
        }
    }
}

/// The prompt of a `CALL` line, which is in Rust's debug quoting.
pub fn prompt(text: &str) -> String {
    let quoted = text
        .strip_prefix('"')
        .and_then(|rest| rest.rsplit_once('"'));
    scan::unescape(quoted.map_or(text, |(inside, _)| inside), usize::MAX).into_owned()
}

/// An entry with the lines that continue it.
struct Joined {
    label: Label,
    text: String,
}

pub fn describe(span: &Span, records: &[&str]) -> Content {
    let mut content = Content::default();
    for Joined { label, text } in join(records) {
        match label {
            Label::Call => content.text(Role::Input, "Prompt", prompt(&text)),
            Label::Done => content.text(Role::Output, "Response", &*span.preview),
            _ if span.kind == Kind::Step => continue,
            _ => detail::add_event(&mut content, label.event_name(), &text),
        }
        let is_cut =
            |text: &str| text.chars().count() >= CONTENT_LIMIT || text.ends_with("(truncated)");
        if text.lines().any(is_cut) || label != Label::Text && is_cut(&text) {
            content.note(format!(
                "‹cut: --trace keeps the first {CONTENT_LIMIT} characters›"
            ));
        }
    }
    content
}

fn join(records: &[&str]) -> Vec<Joined> {
    let mut joined: Vec<Joined> = Vec::new();
    for line in records.iter().map(|line| text::plain(line)) {
        let follows_text = joined.last().is_some_and(|last| last.label == Label::Text);
        let continuation = match LogEntry::parse(&line) {
            Some(entry) if entry.label == Label::Text && follows_text => entry.text,
            Some(entry) => {
                joined.push(Joined {
                    label: entry.label,
                    text: entry.text.to_owned(),
                });
                continue;
            }
            None => &line,
        };
        if let Some(last) = joined.last_mut() {
            last.text.push('\n');
            last.text.push_str(continuation);
        }
    }
    joined
}
