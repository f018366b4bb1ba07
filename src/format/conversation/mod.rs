//! What all producers share whose log is a conversation.
//!
//! ```text
//! record ─ Chat::translate ─▶ Entry ─▶ Draft ─▶ Transcript ─▶ Session ─▶ Thread ─▶ spans
//!                               │                whose is it?  a copy?    turns, responses, calls
//!                               └─▶ describe ─▶ the detail pane
//! ```
//!
//! A session is one run. It has a thread for its main conversation and one for each sub-agent.

mod agents;
mod awaited;
mod calls;
mod describe;
mod draft;
mod facts;
pub mod failure;
mod forks;
mod habits;
mod history;
pub mod item;
mod jobs;
mod links;
mod queue;
mod remainder;
mod replay;
mod responses;
mod session;
mod thread;
mod titles;
mod transcript;
mod turns;
mod usage;

use std::marker::PhantomData;
use std::path::Path;

use draft::{Draft, Drafts, add_drafts};
use facts::Verdicts;
use foldhash::{HashMap, HashSet};
use forks::Forks;
use item::{Entry, ItemKind, Spawn, Subject, TitleSource};
use links::Links;
use session::Session;
use titles::Summaries;
use transcript::Transcript;

use super::call::Tools;
use super::lineage::Lineage;
use super::{Companions, Content, Fate, Reader, ReaderState, Skimming, Source};
use crate::json::{Json, Object};
use crate::model::{FileId, Name, Runs, Span};
use crate::source::{Record, Refusal};

/// A producer whose log is a conversation. It only translates, and keeps nothing between records.
pub trait Chat: 'static {
    const NAME: &'static str;
    /// The tools whose action does not follow from a plain name.
    const TOOLS: Tools;
    const HABITS: Habits;
    /// See [`Reader::LISTS`].
    const LISTS: &'static [&'static str] = &[];
    /// The words of the command that resumes a session, before its id.
    const RESUME: &'static str = "";

    /// See [`Reader::SKIMMING`].
    const SKIMMING: Option<Skimming> = None;

    /// Whether a record shows that its file is of this format.
    fn claims(record: &Object<'_>) -> bool;

    fn translate(record: Json<'_>) -> Result<Entry<'_>, Refusal>;

    /// All that a span's record may say, for a producer whose parts mean more inside their document than alone.
    fn recall(record: Json<'_>) -> Result<Entry<'_>, Refusal> {
        Self::translate(record)
    }

    /// The fields of one of a span's records that none of its items holds. It may add notes.
    fn other_fields<'a>(record: Object<'a>, span: &Span, content: &mut Content) -> Object<'a>;

    fn place(_path: &Path) -> Place {
        Place::default()
    }

    /// The folder within which sessions can share records, and have files. Unless one is given, each file is alone.
    fn group(path: &Path) -> &Path {
        path
    }

    /// Where to find the other files of the session in a file that the user has named.
    fn companions(_path: &Path) -> Vec<Companions> {
        Vec::new()
    }

    /// Whether a file that holds no trace is one that the producer leaves beside its traces.
    fn leaves_behind(_path: &Path, _is_empty: bool) -> bool {
        false
    }

    /// See [`Reader::is_second_copy`].
    fn is_second_copy(_path: &Path, _root: &Path) -> bool {
        false
    }
}

/// What a file's path says about its records.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Place {
    /// The session that they all belong to, whichever one they name.
    pub session: Name,
    /// The session of those that name none.
    pub default_session: Name,
    /// The sub-agent that the file is about, and the batch of agents that it is one of.
    pub agent: Name,
    pub batch: Name,
    /// All its records are that sub-agent's, though they do not say so.
    pub is_agents_alone: bool,
}

pub use habits::Habits;

/// The words that this layer and `call` put in the labels of any conversation.
pub const OWN_WORDS: &str = "agent all another back by calls cleared command done dropped error for from in inherited \
    interrupted model prompt queued records run started task text the thinking tool_result turns types updated usage user";

type Sessions = HashMap<Name, Session>;

/// The reader of a [`Chat`].
pub struct Conversations<C> {
    transcripts: HashMap<FileId, Transcript>,
    sessions: Sessions,
    lineage: Lineage,
    summaries: Summaries,
    forks: Forks,
    links: Links,
    verdicts: Verdicts,
    has_new_verdicts: bool,
    /// The sessions that have changed since the last flush, and since the last catching up.
    unsettled: HashSet<Name>,
    behind: HashSet<Name>,
    /// The sessions that were given records which turned out to be another's.
    misled: Vec<Name>,
    /// The sessions whose files came in an order that gave a record to the wrong thread.
    out_of_order: HashSet<Name>,
    chat: PhantomData<fn() -> C>,
}

impl<C> Default for Conversations<C> {
    fn default() -> Self {
        Conversations {
            transcripts: HashMap::default(),
            sessions: HashMap::default(),
            lineage: Lineage::default(),
            summaries: Summaries::default(),
            forks: Forks::default(),
            links: Links::default(),
            verdicts: Verdicts::default(),
            has_new_verdicts: false,
            unsettled: HashSet::default(),
            behind: HashSet::default(),
            misled: Vec::new(),
            out_of_order: HashSet::default(),
            chat: PhantomData,
        }
    }
}

impl<C: Chat> Reader for Conversations<C> {
    const NAME: &'static str = C::NAME;
    const LISTS: &'static [&'static str] = C::LISTS;
    const REWRITES_FILES: bool = C::HABITS.rewrites_files;
    const RESUME: &'static str = C::RESUME;
    const SKIMMING: Option<Skimming> = C::SKIMMING;
    const IS_AGENTS_OUTPUT: bool = !C::HABITS.copies_records;
    type Decoded = Drafts;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        C::claims(object)
    }

    fn decode(record: &Record<'_>) -> Result<Drafts, Refusal> {
        let mut drafts = Drafts::new();
        add_drafts(
            C::translate(record.json()?)?,
            record,
            None,
            C::TOOLS,
            &mut drafts,
        );
        Ok(drafts)
    }

    fn add(&mut self, drafts: Drafts, source: Source<'_>, runs: &mut Runs) {
        for draft in drafts {
            self.add_draft(draft, source, runs);
        }
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        describe::describe::<C>(span, records)
    }

    fn group(path: &Path) -> &Path {
        C::group(path)
    }

    fn companions(path: &Path) -> Vec<Companions> {
        C::companions(path)
    }

    fn leaves_behind(path: &Path, is_empty: bool) -> bool {
        C::leaves_behind(path, is_empty)
    }

    fn is_second_copy(path: &Path, root: &Path) -> bool {
        C::is_second_copy(path, root)
    }
}

impl<C: Chat> Conversations<C> {
    fn add_draft(&mut self, mut draft: Draft, source: Source<'_>, runs: &mut Runs) {
        self.note_what_concerns_others(&mut draft, source);
        let transcript = self
            .transcripts
            .entry(source.origin.file)
            .or_insert_with(|| Transcript::new(C::place(source.path), source.path, C::HABITS));
        if C::HABITS.names_files {
            transcript.find_standing(&mut self.links);
        }
        let routed = transcript.route(draft, &mut self.lineage);
        self.misled.extend(transcript.take_renamed());
        let Some(routed) = routed else { return };
        let id = routed.session;
        let session = self.sessions.entry(id).or_insert_with(|| {
            Session::new(id, C::HABITS, source.path, self.out_of_order.remove(&id))
        });
        if C::HABITS.copies_records {
            session.titles.note_record(&routed.draft, &self.summaries);
        }
        session.add(routed, source.run(runs, id.as_str()));
        self.unsettled.insert(id);
        self.behind.insert(id);
    }

    /// A summary, a verdict or the name of a file may be about any session of the group.
    fn note_what_concerns_others(&mut self, draft: &mut Draft, source: Source<'_>) {
        let file = source.origin.file;
        for piece in &mut draft.pieces {
            if let Some(TitleSource::SummaryUpTo(record)) = piece.title() {
                self.summaries.add(record, file, &piece.span.preview);
            }
            match &piece.kind {
                ItemKind::Facts(facts) if facts.subject == Subject::RunOfTask => {
                    self.verdicts.add(facts, file, source.path);
                    self.has_new_verdicts = true;
                }
                ItemKind::Refers(reference) => {
                    let agent = self.links.learn(reference, source.path, file);
                    if !reference.is_continuation {
                        piece.kind = ItemKind::Spawn(Spawn::Started { agent });
                    }
                }
                _ => {}
            }
        }
    }

    fn hand_out_summaries(&mut self) {
        let records = std::mem::take(&mut self.summaries.new);
        if records.is_empty() {
            return;
        }
        for (&id, session) in &mut self.sessions {
            if session.titles.note_summaries(&records) {
                self.unsettled.insert(id);
            }
        }
    }
}

impl<C: Chat> ReaderState for Conversations<C> {
    fn flush(&mut self, runs: &mut Runs) {
        if std::mem::take(&mut self.has_new_verdicts) {
            self.unsettled.extend(self.sessions.keys());
        }
        for id in self.unsettled.drain() {
            if let Some(session) = self.sessions.get_mut(&id) {
                session.settle(&self.summaries, &self.verdicts, runs.open(id.as_str()));
            }
        }
    }

    fn catch_up(&mut self, runs: &mut Runs) -> Vec<String> {
        self.hand_out_summaries();
        let mut to_rebuild = std::mem::take(&mut self.misled);
        to_rebuild.extend(self.links.take_misled());
        let changed: Vec<Name> = std::mem::take(&mut self.behind).into_iter().collect();
        for &id in &changed {
            let Some(session) = self.sessions.get_mut(&id) else {
                continue;
            };
            session.release_held(runs.open(id.as_str()));
            self.unsettled.insert(id);
            if session.is_out_of_order() {
                self.out_of_order.insert(id);
                to_rebuild.push(id);
            }
        }

        if C::HABITS.copies_records {
            let judged = self.forks.judge(&changed, &mut self.sessions, runs);
            self.unsettled.extend(judged.changed);
            to_rebuild.extend(judged.to_rebuild);
        }

        let mut ids = self.lineage.take_misjoined();
        ids.extend(to_rebuild.iter().map(Name::to_string));
        ids
    }

    fn forget_run(&mut self, id: &str) {
        let id = Name::new(id);
        if let Some(session) = self.sessions.remove(&id) {
            let relatives = self.forks.forget(id, &session, &mut self.sessions);
            self.behind.extend(relatives);
        }
    }

    fn forget_file(&mut self, file: FileId, fate: Fate) {
        match fate {
            Fate::Gone => {
                self.transcripts.remove(&file);
                self.lineage.forget(file);
                self.links.forget(file);
            }
            Fate::ReadAgain => {
                if let Some(transcript) = self.transcripts.get_mut(&file) {
                    transcript.start_over();
                }
            }
        }
        self.has_new_verdicts |= self.verdicts.forget(file);
        if self.summaries.forget(file) {
            let summarised = self
                .sessions
                .iter()
                .filter(|(_, session)| session.titles.has_summary());
            self.unsettled.extend(summarised.map(|(&id, _)| id));
        }
    }
}
