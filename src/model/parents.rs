//! The parents that a run's spans have been given. The tree holds nearly all, so only the others are kept here.

use foldhash::HashMap;

use super::tree::Link;
use super::{SpanIndex, Tree};

#[derive(Default)]
pub struct Parents {
    /// Those of the spans that are not in the tree yet, in order.
    of_new: Vec<SpanIndex>,
    /// Those that differ from the tree's, because they have changed since or a cycle was cut there.
    differing: HashMap<SpanIndex, SpanIndex>,
}

impl Parents {
    /// `NONE` for a span at the top.
    pub fn of(&self, span: SpanIndex, tree: &Tree) -> SpanIndex {
        if let Some(number) = span.get().checked_sub(tree.len()) {
            return self.of_new[number];
        }
        let parent = self.differing.get(&span).copied();
        parent
            .or_else(|| tree.parent(span))
            .unwrap_or(SpanIndex::NONE)
    }

    /// Adds that of the next span.
    pub fn push(&mut self, parent: SpanIndex) {
        self.of_new.push(parent);
    }

    pub fn set(&mut self, span: SpanIndex, parent: SpanIndex, tree: &Tree) {
        if let Some(number) = span.get().checked_sub(tree.len()) {
            self.of_new[number] = parent;
        } else {
            self.differing.insert(span, parent);
        }
    }

    /// Forgets them all, now that the tree has them, but for those of the links that it has cut.
    pub fn hand_over(&mut self, cut: &[Link]) {
        self.of_new = Vec::new();
        self.differing = cut.iter().map(|link| (link.child, link.parent)).collect();
    }
}
