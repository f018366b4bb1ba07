//! The calls that have no result yet. The producer's ids for them need not be unique, and a result may have none.

use std::collections::VecDeque;

use crate::model::{SpanId, SpanIndex};

/// A call that this many others have overtaken is left open, and can still be found by its id.
const MOST_AWAITED: usize = 1_024;

/// Oldest first.
#[derive(Default)]
pub struct Awaited(VecDeque<Call>);

struct Call {
    id: SpanId,
    span: SpanIndex,
    turn: Option<SpanIndex>,
}
impl Awaited {
    pub fn add(&mut self, id: SpanId, span: SpanIndex, turn: Option<SpanIndex>) {
        if self.0.len() == MOST_AWAITED {
            self.0.pop_front();
        }
        self.0.push_back(Call { id, span, turn });
    }

    pub fn get(&self, id: &SpanId) -> Option<SpanIndex> {
        self.place_of(id).map(|place| self.0[place].span)
    }

    pub fn take(&mut self, id: &SpanId) -> Option<SpanIndex> {
        self.0.remove(self.place_of(id)?).map(|call| call.span)
    }

    pub fn into_calls(self) -> impl Iterator<Item = SpanIndex> {
        self.0.into_iter().map(|call| call.span)
    }

    /// Of the calls that fit, the oldest of the latest turn: one from an earlier turn was never answered.
    fn place_of(&self, id: &SpanId) -> Option<usize> {
        let fits = |call: &Call| id.is_empty() || call.id == *id;
        let turn = self.0.iter().rfind(|call| fits(call))?.turn;
        self.0
            .iter()
            .position(|call| fits(call) && call.turn == turn)
    }
}
