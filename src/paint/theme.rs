//! Every colour, and the plain stand-ins for every special character.
//!
//! Colours come from the terminal's own palette, so they suit light and dark backgrounds. Whatever a colour says is
//! also said by a character or by bold, dim, reverse or underline, which survive `NO_COLOR`.

use ratatui::style::{Color, Modifier, Style};

use super::{Piece, Pieces};
use crate::document::Tone;
use crate::document::label::Phrase;
use crate::model::{Kind, Run, RunStatus, Severity, SpanIndex};
use crate::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ink {
    Plain,
    Faint,
    Strong,
    Accent,
    Ok,
    Error,
    Warning,
    Match,
    Agent,
    Step,
    Llm,
    Tool,
    Key,
    String,
    Number,
}

/// In the order of [`Ink`], each with its name in `config.toml`.
const INKS: [(&str, Style); 15] = [
    ("text", Style::new()),
    ("faint", Style::new().dim()),
    ("strong", Style::new().bold()),
    ("accent", Style::new().cyan()),
    ("ok", Style::new().green()),
    ("error", Style::new().red()),
    ("warning", Style::new().yellow()),
    ("match", Style::new().yellow().bold().underlined()),
    ("agent", Style::new().green()),
    ("step", Style::new().blue()),
    ("llm", Style::new().magenta()),
    ("tool", Style::new().cyan()),
    ("key", Style::new().blue()),
    ("string", Style::new().green()),
    ("number", Style::new().magenta()),
];

#[derive(Clone, Debug)]
pub struct Theme {
    styles: [Style; 15],
    pub has_colour: bool,
    pub is_ascii: bool,
}

impl Default for Theme {
    fn default() -> Theme {
        Theme {
            styles: INKS.map(|(_, style)| style),
            has_colour: true,
            is_ascii: false,
        }
    }
}

impl Theme {
    pub fn names() -> [&'static str; 15] {
        INKS.map(|(name, _)| name)
    }

    /// False if nothing has that name.
    pub fn set(&mut self, name: &str, colour: Color) -> bool {
        let Some(at) = Theme::names().iter().position(|&known| known == name) else {
            return false;
        };
        self.styles[at] = self.styles[at].fg(colour).remove_modifier(Modifier::DIM);
        true
    }

    pub fn style(&self, ink: Ink) -> Style {
        let style = self.styles[ink as usize];
        if self.has_colour {
            style
        } else {
            Style { fg: None, ..style }
        }
    }

    pub fn paint(&self, ink: Ink, text: impl Into<String>) -> Piece {
        Piece::styled(text.into(), self.style(ink))
    }

    /// A line or a cell in one ink.
    pub fn text(&self, ink: Ink, text: impl Into<String>) -> Pieces {
        vec![self.paint(ink, text)]
    }

    pub fn phrases(&self, phrases: Vec<Phrase>) -> Pieces {
        phrases
            .into_iter()
            .map(|phrase| Piece::styled(phrase.text, self.tone(phrase.tone)))
            .collect()
    }

    /// Joins the parts with dots.
    pub fn dotted(&self, parts: Pieces) -> Pieces {
        let mut line = Vec::new();
        for part in parts {
            if !line.is_empty() {
                line.push(self.paint(Ink::Faint, " · "));
            }
            line.push(part);
        }
        line
    }

    /// A count that stands out unless it is zero.
    pub fn failures(&self, count: u64) -> Pieces {
        self.text(
            if count > 0 { Ink::Error } else { Ink::Faint },
            text::grouped(count),
        )
    }

    pub fn status(&self, status: RunStatus) -> Piece {
        let mark = match status {
            RunStatus::Running => "●",
            RunStatus::Ok => "✓",
            RunStatus::Error => "✗",
            RunStatus::Incomplete => "○",
        };
        self.paint(Ink::of_status(status), mark)
    }

    /// `pass`, `fail`, or a score between the two.
    pub fn score(&self, run: &Run) -> Option<Piece> {
        Some(match run.score()? {
            _ if run.has_passed()? => self.paint(Ink::Ok, "pass"),
            0.0 => self.paint(Ink::Error, "fail"),
            score => self.paint(Ink::Warning, format!("{score:.2}")),
        })
    }

    pub fn tone(&self, tone: Tone) -> Style {
        match tone {
            Tone::Ansi { colour, is_bold } => Style {
                fg: colour.filter(|_| self.has_colour).map(Color::Indexed),
                ..self.style(if is_bold { Ink::Strong } else { Ink::Plain })
            },
            Tone::Plain => self.style(Ink::Plain),
            Tone::AddedWords => self.style(Ink::Ok).reversed(),
            Tone::RemovedWords => self.style(Ink::Error).reversed(),
            Tone::Emphasis => self.style(Ink::Plain).italic(),
            Tone::Code => self.style(Ink::Tool),
            Tone::Keyword => self.style(Ink::Llm),
            Tone::Prompt => self.style(Ink::Step).bold(),
            Tone::Of(kind) => self.style(Ink::of_kind(kind)),
            Tone::Key => self.style(Ink::Key),
            Tone::String => self.style(Ink::String),
            Tone::Number => self.style(Ink::Number),
            Tone::Faint | Tone::Label => self.style(Ink::Faint),
            Tone::Added => self.style(Ink::Ok),
            Tone::Removed | Tone::Error => self.style(Ink::Error),
            Tone::Warning => self.style(Ink::Warning),
            Tone::Heading | Tone::Strong => self.style(Ink::Strong),
            Tone::Role => self.style(Ink::Llm).bold(),
        }
    }

    /// The stand-in for a character, if only ASCII is wanted and it has one.
    pub fn stand_in(&self, c: char) -> Option<char> {
        if !self.is_ascii {
            return None;
        }
        Some(match c {
            '█' | '▉' | '▊' | '▋' | '▌' | '▐' => '#',
            '▍' | '▎' | '▏' | '▕' | '▆' | '▇' | '│' | '├' => '|',
            '▒' | '≡' => '=',
            '░' | '─' | '▾' | '·' | '−' => '-',
            '▁' | '▂' => '_',
            '▃' => '.',
            '▄' | '▅' | '┊' => ':',
            '╭' | '╮' | '╰' | '╯' | '▸' => '+',
            '└' => '`',
            '▶' | '›' | '→' => '>',
            '‹' | '←' => '<',
            '●' | '•' | '◆' => '*',
            '◉' => '@',
            '○' => 'o',
            '✓' | '↓' => 'v',
            '✗' => 'x',
            '▲' => '!',
            '≈' | '…' => '~',
            '↑' => '^',
            'µ' => 'u',
            '“' | '”' => '"',
            _ => return None,
        })
    }
}

impl Ink {
    pub fn of_kind(kind: Kind) -> Ink {
        match kind {
            Kind::Agent => Ink::Agent,
            Kind::Step | Kind::Turn => Ink::Step,
            Kind::Llm | Kind::Text | Kind::Thinking => Ink::Llm,
            Kind::Tool => Ink::Tool,
            Kind::Error => Ink::Error,
            Kind::Warning => Ink::Warning,
            Kind::State | Kind::Event => Ink::Plain,
        }
    }

    pub fn of_span(run: &Run, span: SpanIndex) -> Ink {
        if run.ending(span).went_wrong() {
            Ink::Error
        } else {
            Ink::of_kind(run[span].kind)
        }
    }

    pub fn of_status(status: RunStatus) -> Ink {
        match status {
            RunStatus::Running => Ink::Accent,
            RunStatus::Ok => Ink::Ok,
            RunStatus::Error => Ink::Error,
            RunStatus::Incomplete => Ink::Warning,
        }
    }

    pub fn of_severity(severity: Severity) -> Ink {
        match severity {
            Severity::Error => Ink::Error,
            Severity::Warning => Ink::Warning,
            Severity::Note => Ink::Faint,
        }
    }
}
