//! What a reader knows about a run as a whole.

use super::{Duration, Finding, Folder, Records, Time};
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
    /// Only the time of its file says when it was last heard from.
    pub is_timed_by_file: bool,
    pub has_turns: bool,
    /// Its turns are prompts with their answers.
    pub is_conversation: bool,
    /// A person gives its prompts and may have to approve its calls, so some of its time is a wait for them.
    pub is_attended: bool,
    /// After this long a silence, it is taken to wait for that person. `None` while it is known to be at work.
    pub waits_after: Option<Duration>,
    /// Its model calls make no spans, so their number is unknown.
    pub has_unmarked_calls: bool,
    pub attempt: Option<Box<Attempt>>,
    /// Orders the runs of one file that have no times.
    pub sequence: u64,
    /// Its records are only what a client leaves behind, so it is not listed.
    pub is_bookkeeping: bool,
    /// The id of the run whose history it starts with.
    pub forked_from: Option<String>,
    /// The folder that the agent was started in, and the Git branch there.
    pub cwd: Option<Folder>,
    pub branch: Option<String>,
    /// Records about the run that belong to no span.
    pub records: Records,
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
            is_timed_by_file: false,
            has_turns: false,
            is_conversation: false,
            is_attended: false,
            waits_after: None,
            has_unmarked_calls: false,
            attempt: None,
            sequence: 0,
            is_bookkeeping: false,
            forked_from: None,
            cwd: None,
            branch: None,
            records: Records::default(),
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

    pub fn set_attempt(&mut self, mut attempt: Attempt) {
        for id in [&mut attempt.suite, &mut attempt.task] {
            *id = id
                .as_ref()
                .map(|id| text::line(id, 200))
                .filter(|id| !id.is_empty());
        }
        self.attempt = (attempt != Attempt::default()).then(|| Box::new(attempt));
    }

    pub fn heard_at(&mut self, time: Option<Time>) {
        self.last_record = self.last_record.max(time);
    }
}

/// What a run of an evaluation was set to do, and how well it did.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Attempt {
    /// The set of tasks, within which a task's id means one thing.
    pub suite: Option<String>,
    pub task: Option<String>,
    pub trial: Option<u64>,
    /// 1 is a pass.
    pub score: Option<f64>,
}

impl Attempt {
    pub fn has_passed(&self) -> Option<bool> {
        self.score.map(|score| score >= 1.0 - 1e-6)
    }

    /// Fills what is unknown from another.
    pub fn or(self, other: &Attempt) -> Attempt {
        Attempt {
            suite: self.suite.or_else(|| other.suite.clone()),
            task: self.task.or_else(|| other.task.clone()),
            trial: self.trial.or(other.trial),
            score: self.score.or(other.score),
        }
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
