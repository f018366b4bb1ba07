//! Follows one file, and says of each record which session and thread it belongs to.

use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::draft::Draft;
use super::item::{Facts, Header, ItemKind, Speaker, Subject};
use super::links::{Links, Standing};
use super::replay::Replay;
use super::usage::UsageFilter;
use super::{Habits, Place};
use crate::format::lineage::Lineage;
use crate::format::reader::stem;
use crate::model::{Attempt, Digest, Name, Time};

pub struct Transcript {
    place: Place,
    path: PathBuf,
    habits: Habits,
    /// Its place among files that name each other.
    standing: Option<Standing>,
    /// How many of its runs have begun with each label.
    run_labels: HashMap<Digest, u32>,
    /// What it has said of all its runs.
    common: Attempt,
    /// Sessions that went on under another id in this file. It is known before the file is read again.
    renames: HashMap<Name, Name>,
    /// The session that has just turned out to be one of those.
    renamed: Option<Name>,
    /// Set where a header, and not each record, says whose the records are.
    declared: Option<Declared>,
    previous: Previous,
    /// The time of each session's first record here, which tells its files apart.
    first_times: HashMap<Name, Option<Time>>,
    /// The unnamed sub-agent of each such record, by the record's id.
    chains: HashMap<Digest, Name>,
    twins: Twins,
    model: Name,
    usage: UsageFilter,
}

struct Declared {
    header: Header,
    time: Option<Time>,
    session: Name,
    replay: Replay,
}

/// The last record that had an id.
#[derive(Default)]
struct Previous {
    id: Digest,
    session: Name,
}

/// A record with its address.
pub struct Routed {
    pub draft: Draft,
    pub session: Name,
    pub thread: ThreadKey,
    pub claim: Claim,
    pub place: Place,
    /// The model that the file last named.
    pub model: Name,
}

/// Names a thread. Of two threads that have the same record, the lesser owns it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ThreadKey {
    pub role: ThreadRole,
    pub agent: Name,
    /// When the file began, for a conversation that may lie in several.
    pub part: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ThreadRole {
    Main,
    /// What a fork says that it has copied.
    History,
    Agent,
    Echo,
}

/// How well a session can claim a record that another one has too. The best comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Claim {
    Own,
    Echoed,
    NamesOtherSession,
    MarkedAsCopy,
}

impl Transcript {
    pub fn new(place: Place, path: &Path, habits: Habits) -> Transcript {
        Transcript {
            place,
            path: path.to_owned(),
            habits,
            standing: None,
            run_labels: HashMap::default(),
            common: Attempt::default(),
            renames: HashMap::default(),
            renamed: None,
            declared: None,
            previous: Previous::default(),
            first_times: HashMap::default(),
            chains: HashMap::default(),
            twins: Twins::default(),
            model: Name::default(),
            usage: UsageFilter::default(),
        }
    }

    pub fn start_over(&mut self) {
        let renames = std::mem::take(&mut self.renames);
        *self = Transcript::new(self.place, &self.path, self.habits);
        self.renames = renames;
    }

    pub fn take_renamed(&mut self) -> Option<Name> {
        self.renamed.take()
    }

    /// Asks once in each reading of the file.
    pub fn find_standing(&mut self, links: &mut Links) {
        if self.standing.is_some() {
            return;
        }
        let standing = links.standing(&self.path);
        self.previous.session = self
            .place
            .session
            .or(derived_id(&standing.root, "", 0).as_str());
        links.note_use(&self.path, self.previous.session, standing.clone());
        self.standing = Some(standing);
    }

    fn file_stem(&self) -> Name {
        Name::new(&stem(&self.path))
    }

    fn begin_run(&mut self, label: &str) {
        let earlier = self.run_labels.entry(Digest::of(label)).or_default();
        self.previous.session = derived_id(&self.path, label, *earlier);
        *earlier += 1;
        self.first_times.clear();
    }

    /// Completes a run's facts by what the file says. False for facts that are about other runs.
    fn complete(&mut self, facts: &mut Facts) -> bool {
        match facts.subject {
            Subject::ThisRun | Subject::RunOfTask => {}
            Subject::RunOfFileTask => facts.attempt.task = Some(stem(&self.path)),
            Subject::RunsOfFile => self.common = facts.attempt.clone(),
        }
        facts.attempt = std::mem::take(&mut facts.attempt).or(&self.common);
        matches!(facts.subject, Subject::ThisRun | Subject::RunOfFileTask)
    }

    /// `None` for a record that belongs to no session, or is a sub-agent's copy of its parent's.
    pub fn route(&mut self, mut draft: Draft, lineage: &mut Lineage) -> Option<Routed> {
        self.read_settings(&draft, lineage);
        if let Some(label) = &draft.envelope.begins_run {
            self.begin_run(label);
        }
        for piece in &mut draft.pieces {
            if let ItemKind::Facts(facts) = &mut piece.kind
                && !self.complete(facts)
            {
                return None;
            }
        }
        self.usage.drop_repeats(&mut draft.pieces);
        if self.habits.copies_records && draft.is_spoken() {
            draft.fingerprint = self.twins.tell_apart(&draft);
        }
        if self.declared.is_some() {
            self.route_by_header(draft)
        } else {
            self.route_by_envelope(draft)
        }
    }

    fn read_settings(&mut self, draft: &Draft, lineage: &mut Lineage) {
        for piece in &draft.pieces {
            match &piece.kind {
                ItemKind::Model => self.model = piece.span.name,
                ItemKind::Header(header) => self.read_header(header, draft, lineage),
                _ => {}
            }
        }
    }

    fn read_header(&mut self, header: &Header, draft: &Draft, lineage: &mut Lineage) {
        if let Some(declared) = &mut self.declared
            && declared.replay.takes_header(header, &declared.header)
        {
            return;
        }
        let mut header = header.clone();
        header.thread = header.thread.or(self.file_stem().as_str());
        if !header.parent.is_empty() {
            lineage.learn(
                header.thread.as_str(),
                header.parent.as_str(),
                draft.position.file,
            );
        }
        self.usage = UsageFilter::new(header.resumes_at.is_some());
        self.declared = Some(Declared {
            time: draft.envelope.time,
            session: Name::new(&lineage.root(header.thread.as_str())),
            replay: Replay::new(draft.envelope.time),
            header,
        });
    }

    fn route_by_header(&mut self, mut draft: Draft) -> Option<Routed> {
        let declared = self.declared.as_mut()?;
        let header = &declared.header;
        let is_main = header.thread == declared.session;
        let role = match (declared.replay.includes(&draft, header), is_main) {
            (false, true) => ThreadRole::Main,
            (false, false) => ThreadRole::Agent,
            (true, true) => ThreadRole::History,
            (true, false) => return None,
        };
        if is_main {
            draft.envelope.copied_from = declared.replay.source(header);
        }
        // Such a producer copies a record as it is only within one thread.
        if !draft.envelope.key.is_known() {
            draft.fingerprint = draft.fingerprint.then(Digest::of(header.thread.as_str()));
        }
        let thread = ThreadKey {
            role,
            agent: if is_main {
                Name::default()
            } else {
                header.thread
            },
            part: header.resumes_at.and(declared.time),
        };
        Some(Routed {
            draft,
            session: declared.session,
            thread,
            claim: Claim::Own,
            place: self.place,
            model: self.model,
        })
    }

    fn route_by_envelope(&mut self, draft: Draft) -> Option<Routed> {
        let session = self.session_of(&draft)?;
        let thread = self.thread_of(&draft, session);
        let envelope = &draft.envelope;
        let claim = if !envelope.copied_from.is_empty() {
            Claim::MarkedAsCopy
        } else if !envelope.session.is_empty() && envelope.session != session {
            Claim::NamesOtherSession
        } else if thread.role == ThreadRole::Echo {
            Claim::Echoed
        } else {
            Claim::Own
        };
        Some(Routed {
            draft,
            session,
            thread,
            claim,
            place: self.place,
            model: self.model,
        })
    }

    fn session_of(&mut self, draft: &Draft) -> Option<Name> {
        if !self.place.session.is_empty() {
            return Some(self.place.session);
        }
        let envelope = &draft.envelope;
        if envelope.session.is_empty() {
            let known = [self.previous.session, self.place.default_session];
            let session = match known.into_iter().find(|session| !session.is_empty()) {
                Some(session) => session,
                None if draft.is_spoken() => self.file_stem(),
                None => return None,
            };
            return Some(self.latest_name(session));
        }
        if !envelope.id.is_empty() || !self.habits.copies_records {
            if envelope.session != self.previous.session
                && envelope.follows.is_known()
                && envelope.follows == self.previous.id
            {
                self.rename(self.previous.session, envelope.session);
            }
            self.previous = Previous {
                id: Digest::of(envelope.id.as_str()),
                session: envelope.session,
            };
        }
        Some(self.latest_name(envelope.session))
    }

    /// An unbroken chain of records is one session, which goes by its last id.
    fn rename(&mut self, old: Name, new: Name) {
        let old = self.latest_name(old);
        let new = self.latest_name(new);
        if old == new {
            return;
        }
        for name in self.renames.values_mut().filter(|name| **name == old) {
            *name = new;
        }
        self.renames.insert(old, new);
        self.renamed = Some(old);
    }

    fn latest_name(&self, session: Name) -> Name {
        self.renames.get(&session).copied().unwrap_or(session)
    }

    fn thread_of(&mut self, draft: &Draft, session: Name) -> ThreadKey {
        let of_agent = |role, agent| ThreadKey {
            role,
            agent,
            part: None,
        };
        if let (Some(standing), Speaker::Main) = (&self.standing, draft.envelope.speaker) {
            return ThreadKey {
                role: if standing.agent.is_empty() {
                    ThreadRole::Main
                } else {
                    ThreadRole::Agent
                },
                agent: standing.agent,
                // Such parts need have no times, and these keep them in order.
                part: (standing.part > 0).then(|| Time::from_micros(standing.part)),
            };
        }
        match draft.envelope.speaker {
            Speaker::Main if self.place.is_agents_alone => {
                of_agent(ThreadRole::Agent, self.place.agent)
            }
            Speaker::Agent(agent) => of_agent(ThreadRole::Agent, agent),
            Speaker::Echo(agent) => of_agent(ThreadRole::Echo, agent),
            Speaker::UnnamedAgent => of_agent(ThreadRole::Agent, self.chain_of(draft)),
            Speaker::Main => {
                let part = if draft.is_spoken() {
                    *self
                        .first_times
                        .entry(session)
                        .or_insert(draft.envelope.time)
                } else {
                    None
                };
                ThreadKey {
                    role: ThreadRole::Main,
                    agent: Name::default(),
                    part,
                }
            }
        }
    }

    /// An unnamed sub-agent is named after its first record.
    fn chain_of(&mut self, draft: &Draft) -> Name {
        let id = Digest::of(draft.envelope.id.as_str());
        let known = self.chains.get(&draft.envelope.follows).copied();
        let agent = known.unwrap_or_else(|| Name::new(&id.to_hex()));
        self.chains.insert(id, agent);
        agent
    }
}

/// The id of a run whose producer gives none. It starts with what tells it from all others.
fn derived_id(path: &Path, label: &str, earlier_with_label: u32) -> Name {
    let mut digest = Digest::of(label).then(Digest::new(u64::from(earlier_with_label) << 1));
    for part in path.iter().rev().take(3) {
        digest = digest.then(Digest::of(&part.to_string_lossy()));
    }
    let label = if label.is_empty() {
        stem(path)
    } else {
        label.to_owned()
    };
    Name::new(&format!("{:.12}-{label:.60}", digest.to_hex()))
}

/// Numbers the records of one instant that say the same and are no copies of each other.
#[derive(Default)]
struct Twins {
    time: Option<Time>,
    latest: HashMap<Digest, Twin>,
}

struct Twin {
    record: Digest,
    fingerprint: Digest,
}

impl Twins {
    fn tell_apart(&mut self, draft: &Draft) -> Digest {
        if draft.envelope.time != self.time {
            self.time = draft.envelope.time;
            self.latest.clear();
            self.latest.shrink_to(16);
        }
        let record = Digest::of(draft.envelope.id.as_str());
        let fingerprint = match self.latest.get(&draft.fingerprint) {
            None => draft.fingerprint,
            Some(twin) if twin.record == record && !draft.envelope.id.is_empty() => {
                twin.fingerprint
            }
            Some(twin) => twin.fingerprint.then(draft.fingerprint),
        };
        self.latest.insert(
            draft.fingerprint,
            Twin {
                record,
                fingerprint,
            },
        );
        fingerprint
    }
}
