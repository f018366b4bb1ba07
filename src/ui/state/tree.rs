//! Moves and folds in the open run.

use std::sync::Arc;

use super::open_run::Folding;
use super::{Movement, OpenRun, Row, Rows, State};
use crate::model::{Kind, Outcome, Run, SpanIndex};
use crate::ui::layout::{Layout, Pane, View};

/// The newest span is looked for among this many that came last.
const LAST_ARRIVED: usize = 256;

impl State {
    /// The open run's rows, as folded and filtered.
    pub fn rows(&self) -> Option<Rows<'_>> {
        Some(self.open.as_ref()?.rows(self.filter.as_deref()))
    }

    /// The open run, to change it on the user's word, which ends following.
    fn touch(&mut self) -> Option<&mut OpenRun> {
        self.pause();
        let open = self.open.as_mut()?;
        open.is_untouched = false;
        Some(open)
    }

    pub(super) fn move_in_tree(&mut self, movement: Movement) {
        let height = self.tree_height();
        let filter = self.filter.clone();
        let Some(open) = self.touch() else {
            return;
        };
        let rows = open.rows(filter.as_deref());
        let screen_row = rows
            .before(open.cursor)
            .take(open.screen_row.min(height.saturating_sub(1)))
            .count();
        let passed: Vec<Row> = match movement {
            Movement::Up(steps) => rows.before(open.cursor).take(steps).collect(),
            Movement::Down(steps) => rows.after(open.cursor).take(steps).collect(),
            Movement::ToTop => vec![None],
            Movement::ToBottom => vec![rows.last()],
        };
        open.cursor = passed.last().copied().unwrap_or(open.cursor);
        open.screen_row = match movement {
            Movement::Up(_) => screen_row.saturating_sub(passed.len()),
            Movement::Down(_) => screen_row + passed.len(),
            Movement::ToTop => 0,
            Movement::ToBottom => height,
        };
    }

    /// Puts the cursor on a row, without scrolling if it is in sight.
    pub fn jump(&mut self, row: Row) {
        let height = self.tree_height();
        let filter = self.filter.clone();
        let Some(open) = self.touch() else {
            return;
        };
        let in_sight = open
            .rows(filter.as_deref())
            .visible(height)
            .iter()
            .position(|&other| other == row);
        open.reveal(row, filter.as_deref());
        let below = open
            .rows(filter.as_deref())
            .after(row)
            .take(height / 2)
            .count();
        open.screen_row = in_sight.unwrap_or(height.saturating_sub(below + 1));
    }

    /// After the pane has changed size, scrolls back so that no room is left empty below the last row.
    pub(super) fn fill_tree_pane(&mut self) {
        let height = self.tree_height();
        if !self.view.is_list()
            && let Some(open) = &mut self.open
        {
            let below = open
                .rows(self.filter.as_deref())
                .after(open.cursor)
                .take(height)
                .count();
            open.screen_row = open.screen_row.max(height.saturating_sub(below + 1));
        }
    }

    /// The cursor's span, if it has anything to fold.
    fn foldable(&self) -> Option<SpanIndex> {
        let open = self.open.as_ref()?;
        open.cursor.filter(|&span| open.run.holds_rows(span))
    }

    fn is_folded(&self, span: SpanIndex) -> bool {
        self.rows().is_some_and(|rows| rows.is_folded(span))
    }

    pub fn toggle_fold(&mut self) {
        let Some(span) = self.foldable() else {
            return;
        };
        let was_folded = self.is_folded(span);
        if let Some(open) = self.touch() {
            open.folds.insert(span, !was_folded);
        }
    }

    pub fn fold_or_go_to_parent(&mut self) {
        if self.foldable().is_some_and(|span| !self.is_folded(span)) {
            return self.toggle_fold();
        }
        let Some(open) = &self.open else {
            return;
        };
        let parent = open.cursor.and_then(|span| open.run.holders(span).next());
        self.jump(parent.or(open.cursor));
    }

    pub fn unfold_or_go_to_child(&mut self) {
        let is_on_overview = self.open.as_ref().is_some_and(|open| open.cursor.is_none());
        match self.foldable() {
            Some(span) if self.is_folded(span) => self.toggle_fold(),
            None if !is_on_overview => {}
            _ => self.move_in_tree(Movement::Down(1)),
        }
    }

    pub fn fold_all(&mut self) {
        if let Some(open) = self.touch() {
            open.folding = Folding::All;
            open.folds.clear();
            open.cursor = open
                .cursor
                .map(|span| open.run.holders(span).last().unwrap_or(span));
        }
    }

    pub fn unfold_all(&mut self) {
        if let Some(open) = self.touch() {
            open.folding = Folding::Nothing;
            open.folds.clear();
        }
    }

    /// Places a cursor that the user has not: on the failure, on the first match, or while following on the newest span.
    pub(super) fn place_cursor(&mut self) {
        if self.is_following() {
            return self.follow_newest_span();
        }
        let height = self.tree_height();
        let Some(open) = &self.open else {
            return;
        };
        let run = Arc::clone(&open.run);
        let first = match self.filter.as_ref().and_then(|filter| filter.marks(&run)) {
            Some(marks) => marks.matches().next(),
            None if self.is_live(&run) && run.info.outcome != Some(Outcome::Error) => {
                newest_span(&run)
            }
            None => self.failure_of(&run),
        };
        let Some(open) = &mut self.open else {
            return;
        };
        if !open.is_untouched {
            return open.reveal(open.cursor, self.filter.as_deref());
        }
        if self.filter.is_none() {
            open.unfold_to_fill(height);
        }
        if first.is_some() {
            self.jump(first);
        }
    }

    /// Where a run that has failed shows it.
    fn failure_of(&self, run: &Run) -> Row {
        self.findings
            .of(run)?
            .cause
            .map(|cause| run.origin_of(cause))
    }

    /// The height that the tree has when it is shown, though another view may be now.
    fn tree_height(&self) -> usize {
        let view = if self.view == View::Timeline {
            View::Timeline
        } else {
            View::Main
        };
        Layout::new(self.screen, view, Pane::Middle, self.run_columns.wanted).rows(Pane::Middle)
    }

    fn follow_newest_span(&mut self) {
        let Some(old) = &self.open else {
            return;
        };
        let run = &old.run;
        let filter = self.filter.as_deref();
        let is_running = self.is_running(run);
        let mut open = OpenRun::new(Arc::clone(run));
        open.framing = old.framing;
        let row = match filter.and_then(|filter| filter.marks(run)) {
            Some(marks) => marks.matches().next_back(),
            None if is_running => newest_span(run),
            None if self.is_watched(run) => self.failure_of(run).or_else(|| open.rows(None).last()),
            None => self.failure_of(run),
        };
        open.reveal(row, filter);
        let height = self.tree_height();
        if filter.is_none() {
            open.unfold_to_fill(height);
        }
        // A running run has one more row, which says what it waits for.
        let below = open.rows(filter).after(row).take(height / 2).count() + usize::from(is_running);
        open.screen_row = height.saturating_sub(below + 1);
        self.open = Some(open);
    }
}

/// The span that started last. A step that is nothing but its text stands for that text.
fn newest_span(run: &Run) -> Row {
    let (latest, span) = run
        .last_arrived(LAST_ARRIVED)
        .filter(|(_, span)| span.has_row())
        .max_by_key(|&(index, span)| (span.start, run.tree.row(index)))?;
    match run.tree.parent(latest) {
        Some(step) if span.kind == Kind::Text && run.tree.end(step) == run.tree.row(step) + 2 => {
            Some(step)
        }
        _ => Some(latest),
    }
}
