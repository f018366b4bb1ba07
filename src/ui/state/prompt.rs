//! The line that a query is typed in.

use crossterm::event::{Event, KeyEvent};
use tui_input::backend::crossterm::to_input_request;
use tui_input::{Input, InputRequest};

use super::Direction;
use crate::query::{QueryError, Vocabulary, complete};
use crate::text;

const LONGEST_PASTE: usize = 1_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    Search,
    Filter,
    /// The search inside the detail pane.
    Find,
}

pub struct Prompt {
    pub purpose: Purpose,
    pub input: Input,
    pub error: Option<QueryError>,
    recalled: Option<Recalled>,
    completions: Option<Completions>,
}

struct Recalled {
    /// How far back in the history it is.
    back: usize,
    typed_before: String,
}

/// What Tab is going through.
struct Completions {
    all: Vec<String>,
    at: usize,
}

impl Prompt {
    pub fn new(purpose: Purpose, text: &str) -> Prompt {
        Prompt {
            purpose,
            input: Input::new(text.to_owned()),
            error: None,
            recalled: None,
            completions: None,
        }
    }

    pub fn edit(&mut self, key: KeyEvent) {
        if let Some(request) = to_input_request(&Event::Key(key)) {
            self.input.handle(request);
        }
        self.recalled = None;
        self.completions = None;
    }

    pub fn paste(&mut self, text: &str) {
        for c in text::line(text, LONGEST_PASTE).chars() {
            self.input.handle(InputRequest::InsertChar(c));
        }
        self.completions = None;
    }

    pub fn is_in_history(&self) -> bool {
        self.recalled.is_some()
    }

    /// Goes back to an older query, or forward to a newer one.
    pub fn recall(&mut self, history: &[String], direction: Direction) {
        let mut recalled = self.recalled.take().unwrap_or_else(|| Recalled {
            back: 0,
            typed_before: self.input.value().to_owned(),
        });
        recalled.back = match direction {
            Direction::Backward => history.len().min(recalled.back + 1),
            Direction::Forward => recalled.back.saturating_sub(1),
        };
        let text = history
            .get(history.len() - recalled.back)
            .unwrap_or(&recalled.typed_before);
        self.input = Input::new(text.clone());
        self.completions = None;
        if recalled.back > 0 {
            self.recalled = Some(recalled);
        }
    }

    pub fn complete(&mut self, vocabulary: &Vocabulary) {
        let completions = match self.completions.take() {
            Some(Completions { all, at }) if all.len() > 1 => Completions {
                at: (at + 1) % all.len(),
                all,
            },
            _ => Completions {
                all: complete(self.input.value(), vocabulary),
                at: 0,
            },
        };
        if let Some(text) = completions.all.get(completions.at) {
            self.input = Input::new(text.clone());
            self.completions = Some(completions);
        }
    }
}
