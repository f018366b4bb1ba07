//! The ways in which producers of conversations differ, beyond their records.

use crate::model::Duration;

#[derive(Clone, Copy)]
pub struct Habits {
    /// Forks, resumes and side files copy records without saying so.
    pub copies_records: bool,
    /// A person gives the prompts, and may have to approve calls.
    pub is_attended: bool,
    /// A run that stops in the middle of a turn is incomplete.
    pub needs_ending: bool,
    pub marks_model_calls: bool,
    /// A file is written again from its start when it changes.
    pub rewrites_files: bool,
    /// A file names those that go on with it, and those of its sub-agents.
    pub names_files: bool,
    /// After this long a silence, an answer that may not have been the last is taken for that.
    pub longest_pause: Duration,
}

impl Habits {
    /// A coding agent that a person talks to.
    pub const INTERACTIVE: Habits = Habits {
        copies_records: false,
        is_attended: true,
        needs_ending: true,
        marks_model_calls: true,
        rewrites_files: false,
        names_files: false,
        longest_pause: Duration::from_seconds(15),
    };

    /// The same, run by a script.
    pub const HEADLESS: Habits = Habits {
        is_attended: false,
        ..Habits::INTERACTIVE
    };

    /// What a harness saves of a conversation.
    pub const SAVED: Habits = Habits {
        needs_ending: false,
        rewrites_files: true,
        ..Habits::HEADLESS
    };
}
