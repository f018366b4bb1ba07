//! The open run: its cursor, folds and zoom, and the walk over the rows that these leave visible.
//!
//! No list of visible rows is kept. A step to the next one skips a folded subtree whole, so a frame costs the rows on
//! screen and folding everything costs nothing.

use std::sync::Arc;

use foldhash::HashMap;

use super::Framing;
use crate::model::{Kind, Run, SpanId, SpanIndex};
use crate::query::{Filter, Marks};

/// A run with more spans than this opens as an outline of its steps or turns.
const OUTLINE_FROM: usize = 30;

/// A span's row, or with `None` the overview row above them all.
pub type Row = Option<SpanIndex>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Folding {
    /// Sub-agents are folded.
    Usual,
    /// So are steps and turns.
    Outline,
    All,
    Nothing,
}

pub struct OpenRun {
    pub run: Arc<Run>,
    pub cursor: Row,
    pub screen_row: usize,
    pub folding: Folding,
    /// The spans that were folded or unfolded one by one.
    pub folds: HashMap<SpanIndex, bool>,
    pub framing: Framing,
    /// The cursor has not been placed by the user, so it may still go to the failure when that is known.
    pub is_untouched: bool,
}

pub struct Rows<'a> {
    open: &'a OpenRun,
    marks: Option<&'a Marks>,
}

impl OpenRun {
    pub fn new(run: Arc<Run>) -> OpenRun {
        let folding = if run.len() > OUTLINE_FROM {
            Folding::Outline
        } else {
            Folding::Usual
        };
        OpenRun {
            run,
            cursor: None,
            screen_row: 0,
            folding,
            folds: HashMap::default(),
            framing: Framing::Fitted,
            is_untouched: true,
        }
    }

    /// Takes another state of the run. If its indices differ, the cursor and folds are found again by id.
    pub fn update(&mut self, run: Arc<Run>) {
        let old = std::mem::replace(&mut self.run, run);
        if self.run.continues(&old) {
            return;
        }
        let old_indices: HashMap<&SpanId, SpanIndex> = self
            .folds
            .keys()
            .copied()
            .chain(self.cursor)
            .map(|span| (&old[span].id, span))
            .collect();
        let old_cursor = self.cursor.take();
        let old_folds = std::mem::take(&mut self.folds);
        for (index, span) in self.run.spans() {
            let Some(&old_index) = old_indices.get(&span.id) else {
                continue;
            };
            if old_cursor == Some(old_index) {
                self.cursor = Some(index);
            }
            if let Some(&is_folded) = old_folds.get(&old_index) {
                self.folds.insert(index, is_folded);
            }
        }
    }

    pub fn rows<'a>(&'a self, filter: Option<&'a Filter>) -> Rows<'a> {
        Rows {
            open: self,
            marks: filter.and_then(|filter| filter.marks(&self.run)),
        }
    }

    /// Unfolds what hides a row, and puts the cursor on it.
    pub fn reveal(&mut self, row: Row, filter: Option<&Filter>) {
        self.cursor = row;
        let Some(span) = row else {
            return;
        };
        let rows = self.rows(filter);
        let hiding: Vec<SpanIndex> = self
            .run
            .tree
            .ancestors(span)
            .filter(|&above| rows.is_folded(above))
            .collect();
        for above in hiding {
            self.folds.insert(above, false);
        }
    }

    /// Unfolds the last folded row on screen, again and again, until the rows fill a pane of this height.
    pub fn unfold_to_fill(&mut self, height: usize) {
        for _ in 0..height {
            let rows = self.rows(None);
            let last = rows.last();
            let from_end: Vec<Row> = std::iter::once(last)
                .chain(rows.before(last))
                .take(height)
                .collect();
            let is_worth_unfolding = |&span: &SpanIndex| {
                rows.is_folded(span)
                    && !self.run[span].is_history()
                    && !holds_only_its_text(&self.run, span)
            };
            let folded = || {
                from_end
                    .iter()
                    .flatten()
                    .copied()
                    .filter(is_worth_unfolding)
            };
            match folded()
                .find(|&span| !is_aside(&self.run, span))
                .or_else(|| folded().next())
            {
                Some(span) if from_end.len() < height => self.folds.insert(span, false),
                _ => return,
            };
        }
    }
}

impl Rows<'_> {
    pub fn is_folded(&self, span: SpanIndex) -> bool {
        if !self.open.run.holds_rows(span) {
            return false;
        }
        if let Some(&is_folded) = self.open.folds.get(&span) {
            return is_folded;
        }
        match self.open.folding {
            Folding::All => true,
            Folding::Nothing => false,
            Folding::Usual | Folding::Outline if self.marks.is_some() => false,
            Folding::Usual => is_aside(&self.open.run, span),
            Folding::Outline => is_aside(&self.open.run, span) || is_chapter(&self.open.run, span),
        }
    }

    /// Whether it is shown only because a match is under it.
    pub fn is_context(&self, span: SpanIndex) -> bool {
        self.marks.is_some_and(|marks| !marks.is_match(span))
    }

    /// `None` after the last row.
    pub fn next(&self, row: Row) -> Option<SpanIndex> {
        let tree = &self.open.run.tree;
        self.kept_from(match row {
            None => 0,
            Some(span) if self.is_folded(span) => tree.end(span),
            Some(span) => tree.row(span) + 1,
        })
    }

    pub fn previous(&self, span: SpanIndex) -> Row {
        let run = &self.open.run;
        self.visible_before(run.tree.row(span), run.holders(span).next())
    }

    pub fn last(&self) -> Row {
        self.visible_before(self.open.run.tree.len(), None)
    }

    /// The rows after this one.
    pub fn after(&self, row: Row) -> impl Iterator<Item = Row> {
        std::iter::successors(self.next(row), |&span| self.next(Some(span))).map(Some)
    }

    /// The rows before this one, nearest first.
    pub fn before(&self, row: Row) -> impl Iterator<Item = Row> {
        let previous = |row: Row| row.map(|span| self.previous(span));
        std::iter::successors(previous(row), move |&row| previous(row))
    }

    pub fn visible(&self, height: usize) -> Vec<Row> {
        let cursor = self.open.cursor;
        let above = self.open.screen_row.min(height.saturating_sub(1));
        let mut rows: Vec<Row> = self.before(cursor).take(above).collect();
        rows.reverse();
        rows.push(cursor);
        rows.extend(self.after(cursor).take(height.saturating_sub(rows.len())));
        rows.truncate(height);
        rows
    }

    /// The last visible row before a place that is under `parent`, which is visible and unfolded.
    fn visible_before(&self, place: usize, parent: Row) -> Row {
        let span = self.kept_before(place)?;
        if Some(span) == parent {
            return parent;
        }
        let above = self
            .open
            .run
            .tree
            .ancestors(span)
            .take_while(|&above| Some(above) != parent);
        above
            .filter(|&above| self.is_folded(above))
            .last()
            .or(Some(span))
    }

    /// The first span at this place or after it that has a row.
    fn kept_from(&self, place: usize) -> Option<SpanIndex> {
        let run = &self.open.run;
        let kept = match self.marks {
            Some(marks) => std::iter::successors(marks.kept_from(run, place), |&span| {
                marks.kept_from(run, run.tree.row(span) + 1)
            })
            .find(|&span| run[span].has_row() || marks.is_match(span)),
            None => run.shown(place..run.len()).next(),
        };
        let to_cursor = self
            .way_to_cursor()
            .take_while(|&span| run.tree.row(span) >= place)
            .last();
        kept.into_iter()
            .chain(to_cursor)
            .min_by_key(|&span| run.tree.row(span))
    }

    fn kept_before(&self, place: usize) -> Option<SpanIndex> {
        let run = &self.open.run;
        let kept = match self.marks {
            Some(marks) => std::iter::successors(marks.kept_before(run, place), |&span| {
                marks.kept_before(run, run.tree.row(span))
            })
            .find(|&span| run[span].has_row() || marks.is_match(span)),
            None => run.shown(0..place).next_back(),
        };
        let to_cursor = self
            .way_to_cursor()
            .find(|&span| run.tree.row(span) < place);
        kept.into_iter()
            .chain(to_cursor)
            .max_by_key(|&span| run.tree.row(span))
    }

    /// The cursor's span and those that hold it, which are never taken away from under it.
    fn way_to_cursor(&self) -> impl Iterator<Item = SpanIndex> {
        let cursor = self.open.cursor;
        // Without a filter, what holds a row has one too.
        let holders = cursor
            .filter(|_| self.marks.is_some())
            .into_iter()
            .flat_map(|span| self.open.run.holders(span));
        cursor.into_iter().chain(holders)
    }
}

/// A fork's copied history, a sub-agent, a command's output, or a step that holds only its text.
fn is_aside(run: &Run, index: SpanIndex) -> bool {
    let span = &run[index];
    match span.kind {
        Kind::Tool => run
            .tree
            .at(run.tree.row(index) + 1)
            .is_some_and(|child| run[child].kind == Kind::Agent),
        Kind::Event => span.is_history() || run.info.is_conversation,
        _ => holds_only_its_text(run, index),
    }
}

fn holds_only_its_text(run: &Run, index: SpanIndex) -> bool {
    let below = run.tree.below(index);
    let is_text = run
        .tree
        .at(below.start)
        .is_some_and(|child| run[child].kind == Kind::Text);
    run[index].kind == Kind::Step && run[index].is_model_call() && below.len() == 1 && is_text
}

/// A step or a turn that is not all there is.
fn is_chapter(run: &Run, index: SpanIndex) -> bool {
    let span = &run[index];
    let is_alone = run.tree.row(index) == run.tree.depth(index) && run.tree.is_last_child(index);
    (span.kind == Kind::Turn || span.kind == Kind::Step && span.is_model_call()) && !is_alone
}
