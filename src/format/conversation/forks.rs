//! Gives a record that several sessions have to one of them, and marks it as inherited in the others.
//!
//! The owner is the session with the best claim. Among equals it is the one whose responses came first: a fork
//! shares its parent's up to some point, and from there on the parent has either stopped or answered earlier.

use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};

use super::session::Session;
use super::transcript::Claim;
use super::{Sessions, history};
use crate::model::{Digest, Kind, Name, RunBuilder, Runs, SpanIndex, Time, Traits};

#[derive(Default)]
pub struct Forks {
    /// The first session that was seen to have each response.
    holders: HashMap<Digest, Name>,
    /// Sessions that share a response. A family is all that can be reached through these.
    relatives: HashMap<Name, HashSet<Name>>,
}

/// Where a session's spans have come from.
#[derive(Default)]
pub struct Provenance {
    /// The fingerprint of the record that made each span.
    made_by: Vec<Digest>,
    /// The times of the main conversation's responses, in order.
    response_times: Vec<Time>,
    /// The number of spans that have been judged, and the order of the family when they were.
    judged: usize,
    family: Vec<Name>,
    /// The session that owns the last of its inherited spans.
    pub source: Name,
    pub folded_turns: usize,
}

#[derive(Default)]
pub struct Judgement {
    pub changed: Vec<Name>,
    /// The sessions whose row for inherited spans has nothing under it any more.
    pub to_rebuild: Vec<Name>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Bid {
    claim: Claim,
    /// The session's place in its family.
    rank: usize,
}

impl Provenance {
    /// Notes the record that has made the run's newest spans, and perhaps replaced an older one.
    pub fn note_spans(&mut self, record: Digest, replaced: Option<SpanIndex>, run: &RunBuilder) {
        self.made_by.resize(run.len(), record);
        if let Some(span) = replaced {
            self.made_by[span.get()] = record;
            self.judged = self.judged.min(span.get());
        }
    }

    pub fn note_response(&mut self, time: Time) {
        let place = self
            .response_times
            .partition_point(|&earlier| earlier <= time);
        self.response_times.insert(place, time);
    }

    fn unjudged(&self) -> &[Digest] {
        &self.made_by[self.judged..]
    }
}

impl Forks {
    pub fn judge(
        &mut self,
        changed: &[Name],
        sessions: &mut Sessions,
        runs: &mut Runs,
    ) -> Judgement {
        let changed: Vec<Name> = changed
            .iter()
            .copied()
            .filter(|id| sessions.contains_key(id))
            .collect();
        for &id in &changed {
            self.find_relatives(id, &sessions[&id].provenance, runs.open(id.as_str()));
        }

        let mut judgement = Judgement::default();
        let mut done = HashSet::default();
        for id in changed {
            if done.contains(&id) {
                continue;
            }
            let mut family = self.family_of(id);
            family.sort_by_key(|id| (&sessions[id].provenance.response_times, *id));
            if needs_judging(&family, sessions, runs) {
                judge_family(&family, sessions, runs, &mut judgement);
            }
            for member in &family {
                if let Some(session) = sessions.get_mut(member) {
                    session.provenance.judged = session.provenance.made_by.len();
                }
            }
            done.extend(family);
        }
        judgement
    }

    fn find_relatives(&mut self, id: Name, provenance: &Provenance, run: &RunBuilder) {
        for (span, &record) in run
            .indices_from(provenance.judged)
            .zip(provenance.unjudged())
        {
            if run[span].kind != Kind::Llm {
                continue;
            }
            let holder = *self.holders.entry(record).or_insert(id);
            if holder != id {
                self.relatives.entry(holder).or_default().insert(id);
                self.relatives.entry(id).or_default().insert(holder);
            }
        }
    }

    fn family_of(&self, id: Name) -> Vec<Name> {
        let mut family = HashSet::from_iter([id]);
        let mut pending = vec![id];
        while let Some(member) = pending.pop() {
            for &relative in self.relatives.get(&member).into_iter().flatten() {
                if family.insert(relative) {
                    pending.push(relative);
                }
            }
        }
        family.into_iter().collect()
    }

    /// Returns the rest of the session's family, which has to be judged again.
    pub fn forget(&mut self, id: Name, session: &Session, sessions: &mut Sessions) -> Vec<Name> {
        for record in &session.provenance.made_by {
            if self.holders.get(record) == Some(&id) {
                self.holders.remove(record);
            }
        }
        let family = self.family_of(id);
        for member in &family {
            self.relatives.remove(member);
            if let Some(relative) = sessions.get_mut(member) {
                relative.provenance.judged = 0;
            }
        }
        family
    }
}

/// Spares the work while sessions only add records of their own.
fn needs_judging(family: &[Name], sessions: &Sessions, runs: &Runs) -> bool {
    let eldest = &sessions[&family[0]].provenance;
    if family.len() == 1 {
        return !eldest.source.is_empty();
    }
    if eldest.family != family {
        return true;
    }
    family.iter().any(|id| {
        let provenance = &sessions[id].provenance;
        let others = || {
            family
                .iter()
                .filter(|&other| other != id)
                .map(|other| &sessions[other])
        };
        let is_shared = |&record: &Digest| others().any(|other| other.claim_on(record).is_some());
        let has_grown_under_fold = runs.get(id.as_str()).is_some_and(|run| {
            run.indices_from(provenance.judged)
                .any(|span| run.ancestors(span).any(|above| run[above].is_history()))
        });
        has_grown_under_fold || provenance.unjudged().iter().any(is_shared)
    })
}

fn judge_family(
    family: &[Name],
    sessions: &mut Sessions,
    runs: &mut Runs,
    judgement: &mut Judgement,
) {
    let winners = winning_bids(family, sessions);
    for (rank, id) in family.iter().enumerate() {
        let Some(session) = sessions.get_mut(id) else {
            continue;
        };
        let provenance = &mut session.provenance;
        provenance.family = if rank == 0 {
            family.to_vec()
        } else {
            Vec::new()
        };
        let run = runs.open(id.as_str());

        let mut inherited = Vec::new();
        for (span, record) in run.indices_from(0).zip(&provenance.made_by) {
            if run[span].is_history() {
                continue;
            }
            let owner = winners.get(record).map_or(rank, |bid| bid.rank);
            if run[span].is_inherited() != (owner != rank) {
                run.edit(span).traits.toggle(Traits::INHERITED);
            }
            if owner != rank {
                inherited.push((run[span].start, Reverse(owner)));
            }
        }
        provenance.source = inherited
            .into_iter()
            .max()
            .map(|(_, Reverse(owner))| family[owner])
            .unwrap_or_default();

        let folded = fold_inherited(run);
        provenance.folded_turns = folded
            .iter()
            .filter(|&&span| run[span].kind == Kind::Turn)
            .count();
        provenance.made_by.resize(run.len(), Digest::default());
        judgement.changed.push(*id);
        if folded.is_empty() && history::find(run).is_some() {
            judgement.to_rebuild.push(*id);
        }
    }
}

fn winning_bids(family: &[Name], sessions: &Sessions) -> HashMap<Digest, Bid> {
    let mut winners: HashMap<Digest, Bid> = HashMap::default();
    for (rank, id) in family.iter().enumerate() {
        let session = &sessions[id];
        for record in session.fingerprints() {
            let Some(claim) = session.claim_on(record) else {
                continue;
            };
            let bid = Bid { claim, rank };
            let winner = winners.entry(record).or_insert(bid);
            *winner = bid.min(*winner);
        }
    }
    winners
}

/// Folds the spans at the top that have nothing of the run's own under them, and returns them.
fn fold_inherited(run: &mut RunBuilder) -> Vec<SpanIndex> {
    let row = history::find(run);
    let top_of = |span: SpanIndex| {
        run.ancestors(span)
            .take_while(|&above| Some(above) != row)
            .last()
            .unwrap_or(span)
    };
    let own_spans = run.spans().filter(|(_, span)| !span.is_inherited());
    let holds_own: HashSet<SpanIndex> = own_spans.map(|(span, _)| top_of(span)).collect();
    let tops: Vec<SpanIndex> = run
        .indices_from(0)
        .filter(|&span| Some(span) != row && top_of(span) == span)
        .collect();

    let mut folded = Vec::new();
    for span in tops {
        if !holds_own.contains(&span) {
            history::fold(span, run);
            folded.push(span);
        } else if run.parent(span).is_some() {
            run.adopt(span, None);
        }
    }
    folded
}
