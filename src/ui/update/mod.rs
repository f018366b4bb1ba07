//! The one way in: a message changes the state, and then the jobs that this calls for are planned.

mod clipboard;
mod keys;
mod mouse;
mod replies;

use crossterm::event::{KeyEvent, MouseEvent};
use ratatui::layout::Rect;

use super::jobs::Outcome;
use super::plan::plan;
use super::state::State;
use crate::load::Snapshot;
use crate::model::Time;

pub enum Message {
    Key(KeyEvent),
    Mouse(MouseEvent),
    Paste(String),
    Resize(Rect),
    Snapshot(Snapshot),
    Job(Outcome),
    Tick,
}

/// What a message calls for that needs I/O.
#[derive(Debug, PartialEq)]
pub enum Effect {
    Copy(String),
    Page(String),
    OpenAgents,
    Suspend,
    Quit,
}

pub fn update(state: &mut State, message: Message, now: Time) -> Option<Effect> {
    state.now = now;
    let mut effect = None;
    match message {
        Message::Key(key) => effect = keys::press(state, key),
        Message::Job(outcome) => effect = replies::take(state, outcome),
        Message::Mouse(mouse) => mouse::handle(state, mouse),
        Message::Paste(text) => state.edit_prompt(|prompt| prompt.paste(&text)),
        Message::Resize(screen) => state.resize(screen),
        Message::Snapshot(snapshot) => state.take_snapshot(&snapshot),
        Message::Tick => {}
    }
    state.review_live_runs();
    plan(state);
    effect
}
