//! The line that a query is typed in.

use tui_input::Input;

use crate::query::QueryError;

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
    /// How far back in the history it is, and what was typed before going there.
    pub recalled: Option<(usize, String)>,
    /// The completions that Tab is going through, and the one that it is at.
    pub completions: Option<(Vec<String>, usize)>,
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

    /// Goes to an older or a newer query.
    pub fn recall(&mut self, history: &[String], older: bool) {
        let (back, typed) = self
            .recalled
            .take()
            .unwrap_or_else(|| (0, self.input.value().to_owned()));
        let back = if older {
            (back + 1).min(history.len())
        } else {
            back.saturating_sub(1)
        };
        self.input = Input::new(history.get(history.len() - back).unwrap_or(&typed).clone());
        self.recalled = (back > 0).then_some((back, typed));
    }

    pub fn complete(&mut self, candidates: impl FnOnce(&str) -> Vec<String>) {
        let next = self
            .completions
            .take()
            .filter(|(all, _)| all.len() > 1)
            .map(|(all, at)| ((at + 1) % all.len(), all));
        let (at, all) = next.unwrap_or_else(|| (0, candidates(self.input.value())));
        if let Some(text) = all.get(at) {
            self.input = Input::new(text.clone());
            self.completions = Some((all, at));
        }
    }
}
