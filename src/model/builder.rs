//! Builds a run from spans that arrive in any order: it finds them by id and joins children to late parents.

use std::hash::BuildHasher;
use std::ops::Index;
use std::sync::atomic::{AtomicU64, Ordering};

use arcstr::ArcStr;
use foldhash::HashMap;
use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::chunks::{CHUNK_LEN, Chunks};
use super::parents::Parents;
use super::tree::Shape;
use super::{FileId, Run, RunInfo, RunKey, Span, SpanId, SpanIndex, Time, Totals, Tree};
use crate::text;

pub struct RunBuilder {
    run: Run,
    by_id: HashTable<SpanIndex>,
    /// Children by the id of a parent that has not come.
    waiting: HashMap<SpanId, Vec<SpanIndex>>,
    parents: Parents,
    /// Spans of the tree that were edited since the last `settle`, with the shape that they had then.
    edited: HashMap<SpanIndex, Shape>,
    /// The old rows that the last `settle` had to lay out again.
    moved_rows: usize,
    chunk_totals: Vec<Totals>,
}

impl RunBuilder {
    pub(super) fn new(key: RunKey, id: &str, format: &'static str, reader: usize) -> RunBuilder {
        static EPOCHS: AtomicU64 = AtomicU64::new(0);
        let run = Run {
            key,
            epoch: EPOCHS.fetch_add(1, Ordering::Relaxed),
            id: text::line(id, 200),
            format,
            reader,
            info: RunInfo::default(),
            totals: Totals::default(),
            tree: Tree::default(),
            files: Vec::new(),
            spans: Chunks::default(),
            revision: 1,
        };
        RunBuilder {
            run,
            by_id: HashTable::new(),
            waiting: HashMap::default(),
            parents: Parents::default(),
            edited: HashMap::default(),
            moved_rows: 0,
            chunk_totals: Vec::new(),
        }
    }

    pub fn info(&mut self) -> &mut RunInfo {
        &mut self.run.info
    }

    /// For a run whose own id is not the one that its records are joined by.
    pub fn set_id(&mut self, id: &str) {
        self.run.id = text::line(id, 200);
    }

    /// Notes that a file has a record of this run, and when that was seen to arrive.
    pub(super) fn read_from(&mut self, file: FileId, arrived: Option<Time>) {
        if !self.has_file(file) {
            self.run.files.push(file);
        }
        self.run.info.grew_at = self.run.info.grew_at.max(arrived);
    }

    pub(super) fn has_file(&self, file: FileId) -> bool {
        // The file that was added last is nearly always the one that is asked about.
        self.run.files.iter().rev().any(|&known| known == file)
    }

    pub(super) fn files(&self) -> &[FileId] {
        &self.run.files
    }

    /// The spans from an index on, in order of arrival.
    pub fn indices_from(&self, first: usize) -> impl Iterator<Item = SpanIndex> + use<> {
        (first as u32..self.len() as u32).map(SpanIndex)
    }

    /// The parents above a span, nearest first, as far as any real trace goes. They may lead in a circle.
    pub fn ancestors(&self, span: SpanIndex) -> impl Iterator<Item = SpanIndex> {
        const DEEPEST: usize = 64;
        std::iter::successors(self.parent(span), |&above| self.parent(above)).take(DEEPEST)
    }

    pub fn spans(&self) -> impl Iterator<Item = (SpanIndex, &Span)> {
        self.run.spans()
    }

    pub fn len(&self) -> usize {
        self.run.len()
    }

    pub fn find(&self, id: &SpanId) -> Option<SpanIndex> {
        self.by_id
            .find(hash(id), |&index| self.run[index].id == *id)
            .copied()
    }

    /// The parent that the span has been given. Following these may lead in a circle.
    pub fn parent(&self, span: SpanIndex) -> Option<SpanIndex> {
        self.parents.of(span, &self.run.tree).some()
    }

    /// Adds a span. If its id is taken it gets a numbered one, since a reused id must lose nothing.
    pub fn add(&mut self, mut span: Span, parent: Option<SpanIndex>) -> SpanIndex {
        let index = SpanIndex(self.len() as u32);
        self.make_id_unique(&mut span);
        self.parents.push(parent.unwrap_or(SpanIndex::NONE));
        self.run.spans.push(span);
        self.register(index);
        index
    }

    /// Puts a span in the place of one that stood in for it.
    pub fn replace(&mut self, index: SpanIndex, mut span: Span, parent: Option<SpanIndex>) {
        if let Ok(entry) = self
            .by_id
            .find_entry(hash(&self.run[index].id), |&known| known == index)
        {
            entry.remove();
        }
        self.make_id_unique(&mut span);
        *self.edit(index) = span;
        self.adopt(index, parent);
        self.register(index);
    }

    fn make_id_unique(&self, span: &mut Span) {
        if self.find(&span.id).is_none() {
            return;
        }
        let line = span
            .records
            .first()
            .map_or(0, |record| record.line as usize);
        let numbers = [line].into_iter().chain(self.len()..);
        let mut numbered = numbers.map(|number| span.id.numbered(number));
        span.id = numbered
            .find(|id| self.find(id).is_none())
            .unwrap_or_default();
    }

    /// Makes a span known by its id, and gives it the children that have waited for it.
    fn register(&mut self, index: SpanIndex) {
        let id = &self.run[index].id;
        self.by_id
            .insert_unique(hash(id), index, |&known| hash(&self.run[known].id));
        if self.waiting.is_empty() {
            return;
        }
        for child in self.waiting.remove(id).unwrap_or_default() {
            self.adopt(child, Some(index));
        }
    }

    /// Adds a span that one record describes whole. `None` if another file has given the same span.
    pub fn add_once(&mut self, span: Span, parent: Option<&SpanId>) -> Option<SpanIndex> {
        if let Some(known) = self.find(&span.id)
            && is_copy_in_other_file(&self[known], &span)
        {
            return None;
        }
        let index = self.add(span, None);
        if let Some(parent) = parent {
            self.link(index, parent);
        }
        Some(index)
    }

    pub fn edit(&mut self, index: SpanIndex) -> &mut Span {
        if index.get() < self.run.tree.len() && !self.edited.contains_key(&index) {
            self.edited.insert(index, self.shape(index));
        }
        self.run.spans.get_mut(index.get())
    }

    fn shape(&self, span: SpanIndex) -> Shape {
        Shape::of(&self.run[span], self.parents.of(span, &self.run.tree))
    }

    pub fn adopt(&mut self, child: SpanIndex, parent: Option<SpanIndex>) {
        // A span that moves has changed, though nothing in it has.
        self.edit(child);
        let parent = parent.filter(|&parent| parent != child);
        self.parents
            .set(child, parent.unwrap_or(SpanIndex::NONE), &self.run.tree);
    }

    /// Puts a span under the one with that id, now or when it comes.
    pub fn link(&mut self, child: SpanIndex, parent: &SpanId) {
        match self.find(parent) {
            Some(parent) => self.adopt(child, Some(parent)),
            None => self.waiting.entry(parent.clone()).or_default().push(child),
        }
    }

    /// Brings the tree and the totals up to date, and returns a copy to publish.
    pub(super) fn settle(&mut self) -> Run {
        let stale = self.stale_chunks();
        self.update_totals(&stale);
        let reshaped: Vec<SpanIndex> = std::mem::take(&mut self.edited)
            .into_iter()
            .filter(|&(span, old_shape)| self.shape(span) != old_shape)
            .map(|(span, _)| span)
            .collect();
        let run = &mut self.run;
        for &number in &stale {
            if let Some(spans) = run.spans.own_chunk_mut(number) {
                join_previews(spans);
            }
        }
        self.moved_rows = run.tree.update(&run.spans, &reshaped, &mut self.parents);
        run.spans.shrink();
        let copy = run.clone();
        run.revision = run.revision.wrapping_add(1);
        copy
    }

    /// False while the new spans are few beside the rows that they are likely to move. Waiting for more keeps the
    /// work linear where spans come out of order.
    pub(super) fn is_worth_settling(&self) -> bool {
        (self.len() - self.run.tree.len()) * 2 >= self.moved_rows
    }

    /// The numbers of the chunks with a new or edited span.
    fn stale_chunks(&self) -> Vec<usize> {
        let mut stale: Vec<usize> = self
            .edited
            .keys()
            .map(|span| span.get() / CHUNK_LEN)
            .collect();
        stale.extend(self.run.tree.len() / CHUNK_LEN..self.len().div_ceil(CHUNK_LEN));
        stale.sort_unstable();
        stale.dedup();
        stale
    }

    fn update_totals(&mut self, stale_chunks: &[usize]) {
        let run = &mut self.run;
        self.chunk_totals
            .resize(run.len().div_ceil(CHUNK_LEN), Totals::default());
        for &number in stale_chunks {
            let totals = &mut self.chunk_totals[number];
            *totals = Totals::default();
            for span in run.spans.chunk(number) {
                totals.add_span(span);
            }
        }
        run.totals = Totals::default();
        for totals in &self.chunk_totals {
            run.totals.add(totals);
        }
    }
}

impl Index<SpanIndex> for RunBuilder {
    type Output = Span;
    fn index(&self, index: SpanIndex) -> &Span {
        &self.run[index]
    }
}

/// An allocation for each would cost some 30 bytes beside its text, and pin the gaps around it.
fn join_previews(spans: &mut [Span]) {
    let mut joined = String::with_capacity(spans.iter().map(|span| span.preview.len()).sum());
    joined.extend(spans.iter().map(|span| span.preview.as_str()));
    let joined = ArcStr::from(joined);
    let mut start = 0;
    for span in spans.iter_mut().filter(|span| !span.preview.is_empty()) {
        let end = start + span.preview.len();
        span.preview = joined.substr(start..end);
        start = end;
    }
}

fn hash(id: &SpanId) -> u64 {
    FixedState::default().hash_one(id)
}

fn is_copy_in_other_file(known: &Span, span: &Span) -> bool {
    let file_of = |span: &Span| span.records.first().map(|record| record.file);
    known.kind == span.kind
        && known.name == span.name
        && known.end == span.end
        && file_of(known) != file_of(span)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::{Kind, Name};

    fn builder() -> RunBuilder {
        RunBuilder::new(RunKey(0), "run", "test", 0)
    }

    fn add(builder: &mut RunBuilder, id: usize, parent: Option<usize>, start: i64) -> SpanIndex {
        let span = Span::new(
            SpanId::new(id.to_string()),
            Kind::Tool,
            Name::new("t"),
            Time::from_micros(start),
        );
        builder
            .add_once(
                span,
                parent
                    .map(|parent| SpanId::new(parent.to_string()))
                    .as_ref(),
            )
            .unwrap()
    }

    use crate::model::counts::Counts;

    fn outline(run: &Run) -> Vec<(String, usize, usize, Counts)> {
        let tree = &run.tree;
        tree.iter()
            .map(|s| {
                (
                    run[s].id.as_str().to_owned(),
                    tree.depth(s),
                    tree.end(s),
                    tree.counts_below(s),
                )
            })
            .collect()
    }

    proptest! {
        #![proptest_config(crate::seeded(600))]

        #[test]
        fn the_tree_is_the_same_in_any_order_of_arrival(
            spans in prop::collection::vec((prop::option::of(0..26usize), 0..9i64, 0..9i64, any::<u8>(), any::<bool>()), 1..24)
        ) {
            let mut whole = builder();
            for (id, &(parent, _, start, ..)) in spans.iter().enumerate() {
                add(&mut whole, id, parent, start);
            }
            let mut shuffled: Vec<_> = spans.iter().enumerate().collect();
            shuffled.sort_by_key(|(_, span)| span.3);
            let mut pieces = builder();
            for (id, &(parent, first_start, start, _, settles)) in shuffled {
                let index = add(&mut pieces, id, parent, first_start);
                if settles {
                    pieces.settle();
                }
                pieces.edit(index).set_times(Time::from_micros(start), Time::EPOCH, crate::model::Timing::Instant);
            }
            pieces.settle();
            for (id, &(parent, ..)) in spans.iter().enumerate() {
                let find = |id: usize| pieces.find(&SpanId::new(id.to_string()));
                let named = parent.filter(|&parent| parent != id).and_then(find);
                prop_assert_eq!(pieces.parent(find(id).unwrap()), named);
            }
            let (whole, pieces) = (whole.settle(), pieces.settle());
            prop_assert_eq!(whole.tree.len(), spans.len());
            prop_assert_eq!(outline(&whole), outline(&pieces));
            prop_assert_eq!(whole.totals, pieces.totals);
        }
    }

    #[test]
    fn a_published_run_does_not_change_and_later_ones_tell_what_did() {
        let mut builder = builder();
        let spans: Vec<_> = (0..600)
            .map(|id| add(&mut builder, id, None, id as i64))
            .collect();
        let before = builder.settle();
        builder.edit(spans[3]).fail("no");
        let new = add(&mut builder, 600, Some(3), 4);
        let after = builder.settle();
        assert_eq!(
            (before.totals.errors, before.len(), after.totals.errors),
            (0, 600, 1)
        );
        assert_eq!(after.changed_since(&before), Some(vec![spans[3], new]));
        assert_eq!(after.tree.row(new), 4);
    }

    #[test]
    fn a_span_that_gets_its_parent_has_changed_and_one_that_is_left_as_it_was_has_not() {
        let mut builder = builder();
        let child = add(&mut builder, 0, Some(2), 1);
        let other = add(&mut builder, 1, None, 2);
        let before = builder.settle();
        builder.edit(other).name = Name::new("t");
        let parent = add(&mut builder, 2, None, 0);
        let changed = builder.settle().changed_since(&before);
        assert_eq!(changed, Some(vec![child, parent]));
    }

    #[test]
    fn a_reused_id_keeps_both_spans() {
        let mut builder = builder();
        for start in 0..3 {
            add(&mut builder, 7, None, start);
        }
        assert_eq!(builder.settle().totals.tool_calls, 3);
    }
}
