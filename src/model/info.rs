//! What a reader knows about a run as a whole.

use super::{Duration, Finding, Folder, Position, Time};
use crate::text;

/// What a reader knows about a run as a whole.
#[derive(Clone, Debug)]
pub struct RunInfo {
    pub(super) name: String,
    naming: Naming,
    /// How it ended, once that is recorded.
    pub outcome: Option<Outcome>,
    /// Why it failed, where no span says.
    pub reason: String,
    /// What it counts as after `patience` without a recorded end. `None` is incomplete.
    pub outcome_when_idle: Option<Outcome>,
    pub patience: Duration,
    /// The producer's own figures, which win over those of the spans.
    pub start: Option<Time>,
    pub length: Option<Duration>,
    /// The time of the last record that made no span.
    pub last_record: Option<Time>,
    /// When the viewer last saw it grow.
    pub grew_at: Option<Time>,
    /// When its file was last written, which stands in where the records have no date.
    pub modified: Option<Time>,
    /// Its times count from an unknown start.
    pub undated: bool,
    pub has_turns: bool,
    /// A person gives its prompts, so the time between its turns is a wait for them.
    pub is_conversation: bool,
    /// Its records are only what a client leaves behind, so it is not listed.
    pub is_bookkeeping: bool,
    /// The id of the run whose history it starts with.
    pub forked_from: Option<String>,
    /// The folder that the agent was started in, and the Git branch there.
    pub cwd: Option<Folder>,
    pub branch: Option<String>,
    /// Records about the run that belong to no span.
    pub records: Vec<Position>,
    pub findings: Vec<RunFinding>,
    /// What the user should know about how it was read. Its part before a comma is short enough for a title.
    pub caveat: Option<String>,
}

impl Default for RunInfo {
    fn default() -> RunInfo {
        RunInfo {
            name: String::new(),
            naming: Naming::Unnamed,
            outcome: None,
            reason: String::new(),
            outcome_when_idle: None,
            patience: Duration::from_seconds(600),
            start: None,
            length: None,
            last_record: None,
            grew_at: None,
            modified: None,
            undated: false,
            has_turns: false,
            is_conversation: false,
            is_bookkeeping: false,
            forked_from: None,
            cwd: None,
            branch: None,
            records: Vec::new(),
            findings: Vec::new(),
            caveat: None,
        }
    }
}

impl RunInfo {
    /// Takes the name unless it has one from as good a source.
    pub fn offer_name(&mut self, naming: Naming, name: &str) {
        if naming > self.naming {
            self.rename(naming, name);
        }
    }

    /// Takes the name unless it has one from a better source.
    pub fn rename(&mut self, naming: Naming, name: &str) {
        let name = text::line(name, 120);
        if naming >= self.naming && !name.is_empty() {
            self.name = name;
            self.naming = naming;
        }
    }

    pub fn heard_at(&mut self, time: Option<Time>) {
        self.last_record = self.last_record.max(time);
    }
}

/// Where a run's name comes from. A later variant replaces an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Naming {
    Unnamed,
    Fallback,
    Derived,
    Given,
}

/// A finding of a format's own rules.
#[derive(Clone, Debug, PartialEq)]
pub struct RunFinding {
    pub finding: Finding,
    /// It is held back while the run is running.
    pub needs_end: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    Ok,
    Error,
}

impl Outcome {
    pub fn failed_if(failed: bool) -> Outcome {
        if failed { Outcome::Error } else { Outcome::Ok }
    }
}
