//! One run: it gives each record to one of its threads, once, and sums the threads up.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::agents::Agents;
use super::facts::Verdicts;
use super::forks::Provenance;
use super::item::{Facts, ItemKind};
use super::remainder::ReportedTotals;
use super::thread::{Progress, Thread};
use super::titles::{Summaries, Titles};
use super::transcript::{Claim, Routed, ThreadKey, ThreadRole};
use super::{Habits, history};
use crate::model::{Digest, Folder, Kind, Name, Naming, Outcome, Records, RunBuilder};

pub struct Session {
    id: Name,
    habits: Habits,
    /// The file that it was first seen in.
    path: PathBuf,
    facts: Facts,
    /// The latest totals, until they are applied.
    totals: Option<ReportedTotals>,
    threads: Vec<Thread>,
    by_key: BTreeMap<ThreadKey, ThreadIndex>,
    /// The owner of each record, by its fingerprint.
    owners: HashMap<Digest, Owner>,
    agents: Agents,
    pub titles: Titles,
    pub provenance: Provenance,
    /// Echoes wait for the end of the input, by when their agent's own file may have come.
    held_echoes: BTreeMap<Name, Vec<Routed>>,
    dropped_echoes: HashSet<Digest>,
    /// All records wait, if the session is being read again because they came in a bad order.
    held: Option<Vec<Routed>>,
    is_out_of_order: bool,
    /// The session that the records say this one is a fork of.
    declared_source: Name,
    /// A working folder that only a record about the conversation names.
    declared_folder: Option<Folder>,
}

type ThreadIndex = u32;

#[derive(Clone, Copy)]
struct Owner {
    thread: ThreadIndex,
    claim: Claim,
}

impl Session {
    pub fn new(id: Name, habits: Habits, path: &Path, sorts_records: bool) -> Session {
        Session {
            id,
            habits,
            path: path.to_owned(),
            facts: Facts::default(),
            totals: None,
            threads: Vec::new(),
            by_key: BTreeMap::new(),
            owners: HashMap::default(),
            agents: Agents::default(),
            titles: Titles::default(),
            provenance: Provenance::default(),
            held_echoes: BTreeMap::new(),
            dropped_echoes: HashSet::default(),
            held: sorts_records.then(Vec::new),
            is_out_of_order: false,
            declared_source: Name::default(),
            declared_folder: None,
        }
    }

    pub fn add(&mut self, routed: Routed, run: &mut RunBuilder) {
        if routed.draft.envelope.begins_run.is_some() {
            run.info().sequence = routed.draft.position.offset();
        }
        if routed.thread.role != ThreadRole::History {
            self.titles.learn(&routed);
            self.agents.learn(&routed);
        }
        if matches!(routed.thread.role, ThreadRole::Main | ThreadRole::History)
            && !routed.draft.envelope.copied_from.is_empty()
        {
            self.declared_source = routed.draft.envelope.copied_from;
        }
        if routed.thread.role == ThreadRole::Echo {
            self.hold_echo(routed);
        } else if let Some(held) = &mut self.held {
            held.push(routed);
        } else {
            self.assemble(routed, run);
        }
    }

    fn hold_echo(&mut self, echo: Routed) {
        if self.has_thread(ThreadRole::Agent, echo.thread.agent) {
            self.dropped_echoes.insert(echo.draft.fingerprint);
        } else {
            self.held_echoes
                .entry(echo.thread.agent)
                .or_default()
                .push(echo);
        }
    }

    /// Assembles the records that have waited for the end of the input.
    pub fn release_held(&mut self, run: &mut RunBuilder) {
        let mut held = self.held.take().unwrap_or_default();
        held.sort_by_key(|routed| routed.thread);
        for routed in held {
            self.assemble(routed, run);
        }
        for echo in std::mem::take(&mut self.held_echoes)
            .into_values()
            .flatten()
        {
            self.assemble(echo, run);
        }
        self.agents.link(run);
    }

    /// Whether a thread has taken a record that belongs to one which came later.
    pub fn is_out_of_order(&self) -> bool {
        self.is_out_of_order
    }

    fn note_facts(&mut self, routed: &Routed, run: &RunBuilder) {
        for piece in routed
            .draft
            .pieces
            .iter()
            .filter(|_| routed.thread.role == ThreadRole::Main)
        {
            match &piece.kind {
                ItemKind::Facts(facts) => self.facts.update(facts),
                ItemKind::Totals(by_model) if !by_model.is_empty() => {
                    self.totals = Some(ReportedTotals {
                        by_model: by_model.clone(),
                        record: routed.draft.position,
                        covered: run.len(),
                    });
                }
                _ => {}
            }
        }
    }

    fn assemble(&mut self, routed: Routed, run: &mut RunBuilder) {
        self.note_facts(&routed, run);
        if !routed.draft.is_spoken() {
            if let Some(&index) = self.by_key.get(&routed.thread) {
                self.threads[index as usize].note_place(&routed.draft.envelope);
            }
            if routed.thread.role == ThreadRole::Main && self.declared_folder.is_none() {
                self.declared_folder = routed.draft.envelope.cwd;
            }
            return;
        }
        let index = self.thread_for(routed.thread);
        let may_be_copy = self.habits.copies_records || routed.draft.envelope.key.is_known();
        let owner = if may_be_copy {
            self.owner_of(&routed, index)
        } else {
            None
        };
        let thread = &mut self.threads[index as usize];
        thread.note_place(&routed.draft.envelope);
        match owner {
            Some(owner) if owner == index => return,
            Some(_) => return thread.pass_over(&routed.draft, run),
            None => {}
        }

        let first_new = run.len();
        let fingerprint = routed.draft.fingerprint;
        let time = routed.draft.envelope.time;
        thread.add(routed.draft, routed.model, run);
        if let Some(span) = thread.agent {
            let has_answered = thread.progress != Progress::Working;
            self.agents
                .hear_from(routed.thread.agent, span, routed.place, time, has_answered);
        }
        if routed.thread.role == ThreadRole::History {
            history::inherit_from(first_new, run);
        }
        if !self.habits.copies_records {
            return;
        }
        let is_main = routed.thread.role == ThreadRole::Main;
        self.provenance
            .note_spans(fingerprint, thread.take_replaced(), run);
        if is_main
            && run
                .indices_from(first_new)
                .any(|span| run[span].kind == Kind::Llm)
        {
            self.provenance.note_response(time.unwrap_or_default());
        }
    }

    fn thread_for(&mut self, key: ThreadKey) -> ThreadIndex {
        if let Some(&index) = self.by_key.get(&key) {
            return index;
        }
        if key.role == ThreadRole::Agent {
            self.is_out_of_order |= self.has_thread(ThreadRole::Echo, key.agent);
            let echoes = self.held_echoes.remove(&key.agent).unwrap_or_default();
            self.dropped_echoes
                .extend(echoes.iter().map(|echo| echo.draft.fingerprint));
        }
        let index = self.threads.len() as ThreadIndex;
        self.threads.push(Thread::new(key, self.id, self.habits));
        self.by_key.insert(key, index);
        index
    }

    fn has_thread(&self, role: ThreadRole, agent: Name) -> bool {
        self.by_key.contains_key(&ThreadKey {
            role,
            agent,
            part: None,
        })
    }

    /// The thread that has had this record before. If there is none, it is now this thread's.
    fn owner_of(&mut self, routed: &Routed, thread: ThreadIndex) -> Option<ThreadIndex> {
        let new_owner = Owner {
            thread,
            claim: routed.claim,
        };
        let mut fingerprint = routed.draft.fingerprint;
        if !routed.thread.agent.is_empty() && !routed.draft.has_ids() {
            // Agents that start together may be given the same words, so only a copy of the main thread's counts.
            let first = *self.owners.entry(fingerprint).or_insert(new_owner);
            if !self.threads[first.thread as usize].key.agent.is_empty() {
                fingerprint = fingerprint.then(Digest::of(routed.thread.agent.as_str()));
            }
        }
        let Some(owner) = self.owners.get(&fingerprint) else {
            self.owners.insert(fingerprint, new_owner);
            return None;
        };
        self.is_out_of_order |= routed.thread < self.threads[owner.thread as usize].key;
        Some(owner.thread)
    }

    /// How well it can claim a record, if it has it.
    pub fn claim_on(&self, fingerprint: Digest) -> Option<Claim> {
        if self.dropped_echoes.contains(&fingerprint) {
            return Some(Claim::Own);
        }
        self.owners.get(&fingerprint).map(|owner| owner.claim)
    }

    pub fn fingerprints(&self) -> impl Iterator<Item = Digest> {
        self.owners.keys().chain(&self.dropped_echoes).copied()
    }

    /// Writes what follows from all threads together. It does not depend on the order of the files.
    pub fn settle(&mut self, summaries: &Summaries, verdicts: &Verdicts, run: &mut RunBuilder) {
        if let Some(totals) = self.totals.take() {
            totals.apply(run);
        }
        self.agents.link(run);
        let threads: Vec<&Thread> = self
            .by_key
            .values()
            .map(|&index| &self.threads[index as usize])
            .collect();
        for (position, thread) in threads.iter().enumerate() {
            let is_same_conversation = |other: &&&Thread| {
                other.key.role == thread.key.role && other.key.agent == thread.key.agent
            };
            for later in threads[position + 1..]
                .iter()
                .take_while(is_same_conversation)
            {
                thread.give_way_to(later, run);
            }
        }

        let source = if self.declared_source.is_empty() {
            self.provenance.source
        } else {
            self.declared_source
        };
        let inherited_turns = threads
            .iter()
            .filter(|thread| thread.key.role == ThreadRole::History)
            .map(|thread| thread.turns.len());
        history::label(
            source,
            inherited_turns.sum::<usize>() + self.provenance.folded_turns,
            run,
        );
        let title = self.titles.best(&threads, summaries, run);

        let info = run.info();
        info.has_turns = true;
        info.is_conversation = true;
        info.is_attended = self.habits.is_attended;
        info.has_unmarked_calls = !self.habits.marks_model_calls;
        info.rename(
            Naming::Given,
            Some(&title)
                .filter(|title| !title.is_empty())
                .or(self.facts.attempt.task.as_ref())
                .map_or("", String::as_str),
        );
        info.forked_from = (!source.is_empty() && source != self.id).then(|| source.to_string());
        info.cwd = threads
            .iter()
            .find_map(|thread| thread.cwd.clone())
            .or_else(|| self.declared_folder.clone());
        info.branch = threads
            .iter()
            .map(|thread| thread.branch)
            .find(|branch| !branch.is_empty())
            .map(|branch| branch.to_string());
        info.is_bookkeeping =
            self.facts.outcome.is_none() && threads.iter().all(|thread| thread.is_warm_up);
        settle_bounds(&threads, self.habits, run);

        // The main threads come first, so this one is an agent only if its parent is missing.
        let stands_alone = threads
            .first()
            .filter(|first| first.opening.is_some_and(|opening| opening.is_automatic));
        let id = stands_alone
            .map(|thread| thread.key.agent)
            .unwrap_or_default()
            .or(self.id.as_str());
        run.set_id(id.as_str());
        if let Some(task) = &self.facts.attempt.task
            && self.facts.attempt.score.is_none()
        {
            let mut facts = self.facts.clone();
            facts.attempt.score = verdicts.score(task, &self.path);
            facts.apply(run);
        } else {
            self.facts.apply(run);
        }
    }
}

/// The run starts with the first file of its main conversation, and ends as the last one does.
fn settle_bounds(threads: &[&Thread], habits: Habits, run: &mut RunBuilder) {
    let has_spans = run.len() > 0;
    let last_at_work = threads
        .iter()
        .rfind(|thread| thread.key.role == ThreadRole::Main && thread.progress != Progress::Idle);
    let waits_after = last_at_work
        .filter(|_| habits.is_attended)
        .and_then(|thread| thread.waits_after(run));
    let info = run.info();
    let main = || {
        threads
            .iter()
            .filter(|thread| thread.key.role == ThreadRole::Main)
    };
    if let Some(opening) = main().next().and_then(|thread| thread.opening) {
        info.start = opening.time;
        info.records = Records::from_iter([opening.record]);
    }
    let progress = if main().next().is_some() {
        main()
            .map(|thread| thread.progress)
            .rfind(|&progress| progress != Progress::Idle)
    } else {
        // Only sub-agents are left of it, and it is as far as the least finished of them.
        threads.iter().map(|thread| thread.progress).min()
    };
    info.outcome = match progress {
        Some(Progress::Ended(outcome)) => Some(outcome),
        _ => None,
    };
    let may_be_over = match progress {
        Some(progress) => progress == Progress::PerhapsEnded,
        // Nothing was asked of the model, so nothing is left unanswered.
        None => has_spans && main().next().is_some(),
    };
    info.outcome_when_idle = (may_be_over || !habits.needs_ending).then_some(Outcome::Ok);
    info.waits_after = waits_after;
    info.length = main()
        .filter_map(|thread| thread.length)
        .reduce(|sum, length| sum + length);
}
