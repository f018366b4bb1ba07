//! Work that is done off the UI thread, and what comes back from it.
//!
//! Each lane does one job at a time. A job about something new cancels the one before it; a job about newer data
//! waits for it, so a busy writer cannot keep a result from ever arriving.

use std::hash::{BuildHasher, Hash};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use foldhash::HashMap;

use super::change_list::ChangeList;
use super::passage::{FoundEntry, Passage};
use super::problems::Problem;
use crate::analysis::{Axis, ContextUse, CriticalPath, Diff, Findings, GroupStats, Ledger};
use crate::document::Document;
use crate::model::{Derived, Run};
use crate::query::{Filter, Found, Hit, Vocabulary};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lane {
    Detail,
    Search,
    Excerpts,
    Filter,
    Findings,
    /// The content of a view that is a list.
    List,
    Axis,
    CriticalPath,
    Vocabulary,
    /// Costs, active times and the like, of all runs.
    Ledger,
    Conversation,
    /// The syntax colours of the document that is shown.
    Colours,
    /// Copies the open run's records, so that it outlives its file.
    Keep,
    /// What a key asked for once: text to copy, or the next match in a document.
    Errand,
}

impl Lane {
    /// How long a job about something new waits for the user to stay with that.
    pub fn delay(self) -> Duration {
        if self == Lane::Keep {
            Duration::from_millis(700)
        } else {
            Duration::ZERO
        }
    }
}

/// Whatever holds span indices also holds the copy of the run that they belong to.
pub enum Reply {
    Nothing,
    NewDocument {
        document: Document,
        first_match: Option<Range<usize>>,
    },
    /// A later state of the document that is shown.
    GrownDocument(Document),
    Match {
        document: Arc<Document>,
        found: Option<Range<usize>>,
    },
    Found(Found),
    Excerpts(HashMap<Hit, String>),
    Filter(Filter),
    Findings(Findings),
    Problems(Vec<Problem>),
    Stats(Vec<GroupStats>),
    /// `None` if there is no run to compare with.
    Diff(Option<Diff>),
    Axis(Derived<Axis>),
    CriticalPath(Derived<CriticalPath>),
    Vocabulary(Vocabulary),
    Copy(String),
    Page(String),
    Ledger(Ledger),
    Passage(Passage),
    MatchInConversation(Option<Derived<FoundEntry>>),
    Changes(Derived<ChangeList>),
    ContextUse(Derived<ContextUse>),
    RunTable(Vec<Arc<Run>>),
    /// A message for the footer.
    Say(String),
}

pub struct Outcome {
    lane: Lane,
    ticket: u64,
    is_last: bool,
    reply: Reply,
}

pub struct Job {
    pub lane: Lane,
    pub ticket: u64,
    /// It is about the same thing as the job before it, with newer data.
    pub is_refresh: bool,
    work: Box<dyn FnOnce(&Running<'_>) -> Reply + Send>,
}

/// What a job can ask and tell while it runs.
pub struct Running<'a> {
    pub is_cancelled: &'a (dyn Fn() -> bool + Sync),
    /// Sends a reply ahead of the last one.
    pub tell: &'a dyn Fn(Reply),
    pub is_refresh: bool,
}

impl Job {
    pub fn run(self, is_cancelled: &(dyn Fn() -> bool + Sync), send: &dyn Fn(Outcome)) {
        let Job {
            lane,
            ticket,
            is_refresh,
            work,
        } = self;
        let tell = |reply| {
            send(Outcome {
                lane,
                ticket,
                is_last: false,
                reply,
            });
        };
        let reply = work(&Running {
            is_cancelled,
            tell: &tell,
            is_refresh,
        });
        send(Outcome {
            lane,
            ticket,
            is_last: true,
            reply,
        });
    }
}

/// What each lane was last asked for.
#[derive(Default)]
pub struct Jobs {
    slots: HashMap<Lane, Slot>,
    new: Vec<Job>,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    subject: Option<u64>,
    version: u64,
    ticket: u64,
    is_busy: bool,
}

/// A job that is due, and waits to be given its work.
pub struct Due<'a> {
    jobs: &'a mut Jobs,
    lane: Lane,
    is_refresh: bool,
}

impl Jobs {
    /// `None` if the lane has done this version of this subject, or is still busy with the subject.
    pub fn due(&mut self, lane: Lane, subject: impl Hash, version: impl Hash) -> Option<Due<'_>> {
        let hasher = foldhash::fast::FixedState::default();
        let subject = Some(hasher.hash_one(subject));
        let version = hasher.hash_one(version);
        let slot = self.slots.entry(lane).or_default();
        let is_refresh = slot.subject == subject;
        if is_refresh && (slot.version == version || slot.is_busy) {
            return None;
        }
        slot.subject = subject;
        slot.version = version;
        Some(Due {
            jobs: self,
            lane,
            is_refresh,
        })
    }

    pub fn errand(&mut self, work: impl FnOnce(&Running<'_>) -> Reply + Send + 'static) {
        Due {
            jobs: self,
            lane: Lane::Errand,
            is_refresh: false,
        }
        .start(work);
    }

    /// Cancels the lane's job, and forgets what it was about.
    pub fn rest(&mut self, lane: Lane) {
        let had_subject = self
            .slots
            .get_mut(&lane)
            .is_some_and(|slot| slot.subject.take().is_some());
        if had_subject {
            Due {
                jobs: self,
                lane,
                is_refresh: false,
            }
            .start(|_| Reply::Nothing);
        }
    }

    /// The reply, if it is still wanted.
    pub fn accept(&mut self, outcome: Outcome) -> Option<Reply> {
        let slot = self
            .slots
            .get_mut(&outcome.lane)
            .filter(|slot| slot.ticket == outcome.ticket)?;
        if outcome.is_last {
            slot.is_busy = false;
        }
        Some(outcome.reply)
    }

    pub fn is_busy(&self, lane: Lane) -> bool {
        self.slots.get(&lane).is_some_and(|slot| slot.is_busy)
    }

    pub fn take_new(&mut self) -> Vec<Job> {
        std::mem::take(&mut self.new)
    }
}

impl Due<'_> {
    pub fn start(self, work: impl FnOnce(&Running<'_>) -> Reply + Send + 'static) {
        let slot = self.jobs.slots.entry(self.lane).or_default();
        slot.ticket += 1;
        slot.is_busy = true;
        self.jobs.new.push(Job {
            lane: self.lane,
            ticket: slot.ticket,
            is_refresh: self.is_refresh,
            work: Box::new(work),
        });
    }
}
