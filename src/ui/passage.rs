//! The part of a conversation around the place where it is read, and the search through all of it. Jobs call this.

use std::sync::Arc;

use foldhash::HashSet;

use super::state::Direction;
use crate::document::{Document, Extent, Narrator};
use crate::model::{Run, SpanIndex, Traits};
use crate::query::Query;

pub struct Passage {
    pub run: Arc<Run>,
    pub document: Document,
    pub entries: Vec<PassageEntry>,
}

#[derive(Clone, Copy)]
pub struct PassageEntry {
    pub span: SpanIndex,
    /// Its first line in the document.
    pub line: usize,
    pub can_open: bool,
}

#[derive(Clone, Copy)]
pub struct FoundEntry {
    pub span: SpanIndex,
    /// The match is not in its one line.
    pub is_inside: bool,
    pub direction: Direction,
}

impl Passage {
    /// Up to `reach` entries on each side of a row of the tree.
    pub fn around(
        run: &Arc<Run>,
        row: usize,
        reach: usize,
        opened: &HashSet<SpanIndex>,
        narrator: &mut Narrator<'_>,
    ) -> Passage {
        let row = row.min(run.len());
        let mut spans: Vec<SpanIndex> = run.shown(0..row).rev().take(reach).collect();
        spans.reverse();
        spans.extend(run.shown(row..run.len()).take(reach));
        let mut document = Document::default();
        let mut entries = Vec::new();
        for span in spans {
            let line = document.len();
            let can_open = narrator.tell(
                &mut document,
                span,
                if opened.contains(&span) {
                    Extent::Whole
                } else {
                    Extent::Line
                },
            );
            entries.push(PassageEntry {
                span,
                line,
                can_open,
            });
        }
        Passage {
            run: Arc::clone(run),
            document,
            entries,
        }
    }
}

/// The nearest entry with a match, going round from `from` and ending with that one.
pub fn find(
    narrator: &mut Narrator<'_>,
    query: &Query,
    from: SpanIndex,
    direction: Direction,
    is_cancelled: &dyn Fn() -> bool,
) -> Option<FoundEntry> {
    let run = narrator.run;
    let first_row = run.tree.row(from);
    for steps in (1..=run.len()).take_while(|_| !is_cancelled()) {
        let span = run.tree.at(direction.around(first_row, steps, run.len()))?;
        if !run[span].has_row() || !may_match(narrator, query, span) {
            continue;
        }
        for extent in [Extent::Line, Extent::Whole] {
            let mut document = Document::default();
            narrator.tell(&mut document, span, extent);
            if query.next_in(&document, 0).is_some() {
                return Some(FoundEntry {
                    span,
                    is_inside: extent == Extent::Whole,
                    direction,
                });
            }
        }
    }
    None
}

/// A look at the records is much quicker than laying them out.
fn may_match(narrator: &mut Narrator<'_>, query: &Query, span: SpanIndex) -> bool {
    let run = narrator.run;
    let mut parts = std::iter::once(span).chain(run[span].sequels().iter().copied());
    run[span].traits.contains(Traits::STREAMED)
        || !query.marks(&run[span].preview).is_empty()
        || parts.any(|part| {
            narrator
                .reader
                .fetch(run, Some(part))
                .is_ok_and(|records| query.may_be_in(records))
        })
}
