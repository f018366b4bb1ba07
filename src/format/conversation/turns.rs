//! A thread's turns, and which of them the user has taken back.

use foldhash::HashMap;

use super::item::Envelope;
use crate::model::{Digest, RunBuilder, SpanId, SpanIndex, Status, Traits};

#[derive(Default)]
pub struct Turns {
    pub current: Option<SpanIndex>,
    all: Vec<SpanIndex>,
    /// The turns that have not been taken back.
    standing: Vec<Standing>,
    /// The place in `standing` of the turn whose prompt went on from each record.
    by_predecessor: HashMap<Digest, usize>,
}

struct Standing {
    span: SpanIndex,
    follows: Digest,
    ordinal: Option<u64>,
}

impl Turns {
    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = SpanIndex> {
        self.all.iter().copied()
    }

    /// A prompt that goes on from the same record as an earlier one takes the turns since then back.
    pub fn begin(&mut self, span: SpanIndex, envelope: &Envelope, run: &mut RunBuilder) {
        self.close(run);
        if let Some(&place) = self.by_predecessor.get(&envelope.follows) {
            self.undo_from(place, run);
        }
        if envelope.follows.is_known() {
            self.by_predecessor
                .insert(envelope.follows, self.standing.len());
        }
        self.standing.push(Standing {
            span,
            follows: envelope.follows,
            ordinal: envelope.ordinal,
        });
        self.all.push(span);
        self.current = Some(span);
    }

    pub fn close(&self, run: &mut RunBuilder) {
        if let Some(turn) = self.current
            && run[turn].status == Status::Open
        {
            run.edit(turn).status = Status::Ok;
        }
    }

    pub fn undo_last(&mut self, count: u64, run: &mut RunBuilder) {
        let count = usize::try_from(count).unwrap_or(usize::MAX);
        self.undo_from(self.standing.len().saturating_sub(count), run);
    }

    pub fn undo_since(&mut self, prompt: &SpanId, run: &mut RunBuilder) {
        if let Some(place) = self
            .standing
            .iter()
            .rposition(|turn| run[turn.span].id == *prompt)
        {
            self.undo_from(place, run);
        }
    }

    /// Marks the turns that began with this record of the history, or a later one.
    pub fn undo_from_ordinal(&self, first: u64, run: &mut RunBuilder) {
        for turn in self
            .standing
            .iter()
            .rev()
            .take_while(|turn| turn.ordinal >= Some(first))
        {
            mark_undone(turn.span, run);
        }
    }

    fn undo_from(&mut self, place: usize, run: &mut RunBuilder) {
        for turn in self.standing.drain(place..) {
            self.by_predecessor.remove(&turn.follows);
            mark_undone(turn.span, run);
        }
    }
}

fn mark_undone(turn: SpanIndex, run: &mut RunBuilder) {
    if !run[turn].traits.contains(Traits::UNDONE) {
        run.edit(turn).traits |= Traits::UNDONE;
    }
}
