//! The open run: its cursor, folds and zoom, and the walk over the rows that these leave visible.
//!
//! No list of visible rows is kept. A step to the next one skips a folded subtree whole, so a frame costs the rows on
//! screen and folding everything costs nothing.

use std::sync::Arc;

use foldhash::HashMap;

use crate::model::{Kind, Run, SpanIndex};
use crate::query::{Filter, Marks};

/// A run with more spans than this opens as an outline of its steps or turns.
const OUTLINE_FROM: usize = 30;

/// A span's row, or with `None` the overview row above them all.
pub type Row = Option<SpanIndex>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Folding {
    /// Sub-agents are folded, and with `true` also steps and turns.
    Usual(bool),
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
    /// The start and length of the stretch of the axis that is zoomed to.
    pub window: Option<(f64, f64)>,
    /// The cursor has not been placed by the user, so it may still go to the failure when that is known.
    pub is_untouched: bool,
}

pub struct Rows<'a> {
    open: &'a OpenRun,
    marks: Option<&'a Marks>,
}

impl OpenRun {
    pub fn new(run: Arc<Run>) -> OpenRun {
        let folding = Folding::Usual(run.len() > OUTLINE_FROM);
        OpenRun {
            run,
            cursor: None,
            screen_row: 0,
            folding,
            folds: HashMap::default(),
            window: None,
            is_untouched: true,
        }
    }

    /// Takes a later state of the run. If it was built anew, the cursor and folds are found again by id.
    pub fn update(&mut self, run: Arc<Run>) {
        let old = std::mem::replace(&mut self.run, run);
        if old.epoch != self.run.epoch {
            let ids: HashMap<_, _> = self
                .folds
                .keys()
                .copied()
                .chain(self.cursor)
                .map(|span| (&old[span].id, span))
                .collect();
            let moved: HashMap<_, _> = self
                .run
                .spans()
                .filter_map(|(new, span)| Some((*ids.get(&span.id)?, new)))
                .collect();
            self.cursor = self.cursor.and_then(|span| moved.get(&span).copied());
            self.folds = self
                .folds
                .iter()
                .filter_map(|(span, &folded)| Some((*moved.get(span)?, folded)))
                .collect();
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
        let rows = self.rows(filter);
        let hiding: Vec<_> = row
            .into_iter()
            .flat_map(|span| self.run.tree.ancestors(span))
            .filter(|&up| rows.is_folded(up))
            .collect();
        self.folds
            .extend(hiding.into_iter().map(|span| (span, false)));
        self.cursor = row;
    }
}

impl Rows<'_> {
    pub fn is_folded(&self, span: SpanIndex) -> bool {
        let (run, tree) = (&self.open.run, &self.open.run.tree);
        let usual = |outline: bool| {
            let first = tree.at(tree.row(span) + 1).map(|child| run[child].kind);
            let is_step = run[span].kind == Kind::Step && run[span].is_model_call();
            let has_siblings = || tree.row(span) > tree.depth(span) || !tree.is_last_child(span);
            run[span].is_history()
                || run[span].kind == Kind::Tool && first == Some(Kind::Agent)
                || is_step && first == Some(Kind::Text) && tree.end(span) == tree.row(span) + 2
                || outline && (is_step || run[span].kind == Kind::Turn) && has_siblings()
        };
        tree.has_children(span)
            && self
                .open
                .folds
                .get(&span)
                .copied()
                .unwrap_or_else(|| match self.open.folding {
                    Folding::Usual(outline) => self.marks.is_none() && usual(outline),
                    folding => folding == Folding::All,
                })
    }

    /// The cursor's own row is never filtered away from under it.
    pub fn is_kept(&self, span: SpanIndex) -> bool {
        let tree = &self.open.run.tree;
        let holds_cursor = || {
            self.open
                .cursor
                .is_some_and(|cursor| (tree.row(span)..tree.end(span)).contains(&tree.row(cursor)))
        };
        self.marks
            .is_none_or(|marks| marks.keeps(span) || holds_cursor())
    }

    /// Whether it is shown only because a match is under it.
    pub fn is_context(&self, span: SpanIndex) -> bool {
        self.marks.is_some_and(|marks| !marks.is_match(span))
    }

    pub fn next(&self, row: Row) -> Option<Row> {
        let tree = &self.open.run.tree;
        let first = row.map_or(0, |span| {
            if self.is_folded(span) {
                tree.end(span)
            } else {
                tree.row(span) + 1
            }
        });
        std::iter::successors(tree.at(first), |&span| tree.at(tree.end(span)))
            .find(|&span| self.is_kept(span))
            .map(Some)
    }

    pub fn previous(&self, row: Row) -> Option<Row> {
        row.map(|span| {
            self.before(
                self.open.run.tree.row(span),
                self.open.run.tree.parent(span),
            )
        })
    }

    pub fn last(&self) -> Row {
        self.before(self.open.run.tree.len(), None)
    }

    /// The last visible row before a place that is under `parent`, which is visible and unfolded.
    fn before(&self, place: usize, parent: Row) -> Row {
        let tree = &self.open.run.tree;
        let span = (0..place)
            .rev()
            .filter_map(|row| tree.at(row))
            .find(|&span| self.is_kept(span))?;
        let above = tree
            .ancestors(span)
            .take_while(|&up| Some(span) != parent && Some(up) != parent);
        above.filter(|&up| self.is_folded(up)).last().or(Some(span))
    }

    /// The row some steps away, or the first or last, and the steps that it took.
    pub fn step(&self, from: Row, steps: isize) -> (Row, usize) {
        let walk = std::iter::successors(Some(from), |&row| {
            if steps < 0 {
                self.previous(row)
            } else {
                self.next(row)
            }
        });
        walk.take(steps.unsigned_abs() + 1)
            .zip(0..)
            .last()
            .unwrap_or((from, 0))
    }

    pub fn visible(&self, height: usize) -> Vec<Row> {
        let top = self
            .step(
                self.open.cursor,
                -(self.open.screen_row.min(height.saturating_sub(1)) as isize),
            )
            .0;
        std::iter::successors(Some(top), |&row| self.next(row))
            .take(height)
            .collect()
    }
}
