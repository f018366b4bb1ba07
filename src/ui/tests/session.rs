//! A viewer without a terminal, whose jobs run on the test's own thread.

use std::cell::RefCell;
use std::path::Path;

use ratatui::buffer::{Buffer, Cell};
use ratatui::layout::Rect;
use unicode_width::UnicodeWidthStr;

use crate::load::{self, Loader};
use crate::model::Time;
use crate::ui::jobs::{Job, Outcome};
use crate::ui::state::State;
use crate::ui::update::{Effect, Message, update};
use crate::ui::{Settings, keys, view};

pub struct Session {
    pub state: State,
    loader: Loader,
    pub clipboard: Option<String>,
    /// Jobs are left for the test to run, in any order.
    pub defers_jobs: bool,
}

impl Session {
    pub fn on(path: &Path, columns: u16, rows: u16) -> Session {
        let mut settings = Settings::new(jiff::tz::TimeZone::UTC);
        settings.title = "traces".to_owned();
        let state = State::new(
            settings,
            Rect::new(0, 0, columns, rows),
            Time::from_micros(1_768_485_600_000_000),
        );
        let mut session = Session {
            state,
            loader: load::follow_by_hand(path),
            clipboard: None,
            defers_jobs: false,
        };
        session.reload();
        session
    }

    pub fn demo(columns: u16, rows: u16) -> Session {
        Session::on("assets/demo".as_ref(), columns, rows)
    }

    /// The demo's long coding run.
    pub fn coding(columns: u16, rows: u16) -> Session {
        Session::on("assets/session".as_ref(), columns, rows)
    }

    pub fn reload(&mut self) {
        let snapshot = self.loader.catch_up();
        self.send(Message::Snapshot(snapshot));
    }

    pub fn send(&mut self, message: Message) {
        let now = self.state.now;
        if let Some(Effect::Copy(text)) = update(&mut self.state, message, now) {
            self.clipboard = Some(text);
        }
        if !self.defers_jobs {
            for outcome in self.state.jobs.take_new().into_iter().flat_map(outcomes_of) {
                self.send(Message::Job(outcome));
            }
        }
    }

    /// A word that names no key is typed letter by letter.
    pub fn press(&mut self, words: &str) -> String {
        for word in words.split_whitespace() {
            let typed = || {
                word.chars()
                    .filter_map(|c| keys::parse(&c.to_string()))
                    .collect()
            };
            for key in keys::parse(word).map_or_else(typed, |key| vec![key]) {
                self.send(Message::Key(key));
            }
        }
        self.screen()
    }

    pub fn screen(&self) -> String {
        let mut buffer = Buffer::empty(self.state.screen);
        view::draw(&self.state, &mut buffer);
        buffer
            .content
            .chunks(self.state.screen.width.into())
            .map(text_of)
            .collect()
    }

    pub fn selected(&self) -> String {
        let open = self.state.open.as_ref().unwrap();
        open.cursor
            .map_or_else(|| "overview".to_owned(), |span| open.run[span].label())
    }
}

pub fn outcomes_of(job: Job) -> Vec<Outcome> {
    let outcomes = RefCell::new(Vec::new());
    job.run(&|| false, &|outcome| outcomes.borrow_mut().push(outcome));
    outcomes.into_inner()
}

/// A wide character stands for the cell after it too.
fn text_of(cells: &[Cell]) -> String {
    let mut text = String::new();
    while let Some(cell) = cells.get(text.width()) {
        text.push_str(if cell.symbol().width() == 0 {
            " "
        } else {
            cell.symbol()
        });
    }
    format!("{}\n", text.trim_end())
}

/// A Magpie step with one tool call.
pub fn step(name: &str, task: &str, at: i64, result: &str) -> String {
    let events = serde_json::json!([
        {"kind": "tool_request", "content": format!("get {{ of: \"{task}\" }}")},
        {"kind": "tool_response", "content": result},
    ]);
    let step = serde_json::json!({
        "step_name": name,
        "started_at": 1_768_485_000_000 + at,
        "prompt_preview": format!("Task: {task}\n"),
        "duration_ms": 500,
        "events": events,
    });
    format!("{step}\n")
}

/// A line of a Claude Code session that is being written, at a second of its last minute.
pub fn claude(session: &str, second: usize, role: &str, content: &serde_json::Value) -> String {
    let line = serde_json::json!({
        "type": role,
        "sessionId": session,
        "uuid": format!("{session}-{role}-{second}"),
        "parentUuid": null,
        "cwd": "/shop",
        "timestamp": Time::from_micros(1_768_485_000_000_000 + second as i64 * 1_000_000).iso(),
        "message": {"id": format!("{session}-{second}"), "role": role, "model": "m", "content": content},
    });
    format!("{line}\n")
}

pub fn claude_call(session: &str, second: usize, command: &str, fails: bool) -> String {
    let id = format!("{session}-call-{second}");
    let call = serde_json::json!([{"type": "tool_use", "id": id, "name": "Bash", "input": {"command": command}}]);
    let result = serde_json::json!([{"type": "tool_result", "tool_use_id": id, "content": "out", "is_error": fails}]);
    claude(session, second, "assistant", &call) + &claude(session, second, "user", &result)
}

/// Compares a screen with its snapshot in `tests/screens`.
pub fn assert_screen(name: &str, screen: &str) {
    insta::with_settings!({snapshot_path => "../../../tests/screens", prepend_module_to_snapshot => false}, {
        insta::assert_snapshot!(name, screen);
    });
}
