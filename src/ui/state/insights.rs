//! The lists that explain runs: the files changed, where the tokens went, and the table of runs.

use std::sync::Arc;

use super::{Cursor, Direction, State};
use crate::analysis::ContextUse;
use crate::model::{Derived, Run, SpanRef};
use crate::ui::change_list::{ChangeList, ChangeRow};
use crate::ui::run_order::{RunOrder, SortKey};

#[derive(Default)]
pub struct RunTable {
    pub order: RunOrder,
    pub runs: Vec<Arc<Run>>,
    /// The order has changed, so the cursor goes to the top and not with its run.
    is_reordered: bool,
}

impl State {
    pub fn selected_change(&self) -> Option<ChangeRow> {
        self.changes
            .as_ref()?
            .value()
            .rows
            .get(self.list_cursor.index)
            .copied()
    }

    /// For a file, its first edit.
    pub(super) fn selected_edit(&self) -> Option<SpanRef<'_>> {
        let changes = self.changes.as_ref()?;
        let index = changes
            .value()
            .edits_of(&self.selected_change()?)
            .first()?
            .call;
        Some(SpanRef {
            run: changes.run(),
            index,
        })
    }

    pub fn take_changes(&mut self, changes: Derived<ChangeList>) {
        let selected = self.selected_change();
        let is_same_run = self
            .changes
            .as_ref()
            .is_some_and(|old| changes.run().continues(old.run()));
        let index = changes
            .value()
            .rows
            .iter()
            .position(|&row| is_same_run && Some(row) == selected);
        self.list_cursor.index = index.unwrap_or(0);
        self.changes = Some(changes);
        self.keep_cursor_in_list();
    }

    /// Goes from file to file, past their edits.
    pub fn go_to_file(&mut self, direction: Direction) {
        let Some((changes, row)) = self.changes.as_ref().zip(self.selected_change()) else {
            return;
        };
        let file = match direction {
            Direction::Forward => row.file + 1,
            Direction::Backward if row.edit.is_some() => row.file,
            Direction::Backward => row.file.saturating_sub(1),
        };
        self.select_in_list(
            changes
                .value()
                .rows
                .partition_point(|other| other.file < file),
        );
    }

    pub(super) fn selected_step(&self) -> Option<SpanRef<'_>> {
        let usage = self.context_use.as_ref()?;
        Some(SpanRef {
            run: usage.run(),
            index: usage.value().steps.get(self.list_cursor.index)?.span,
        })
    }

    pub fn take_context_use(&mut self, usage: Derived<ContextUse>) {
        let selected = self
            .selected_step()
            .filter(|step| usage.run().continues(step.run))
            .map(|step| step.index);
        self.list_cursor.index = usage
            .value()
            .steps
            .iter()
            .position(|step| Some(step.span) == selected)
            .unwrap_or(0);
        self.context_use = Some(usage);
        self.keep_cursor_in_list();
    }

    pub fn take_run_table(&mut self, runs: Vec<Arc<Run>>) {
        let selected = self
            .run_table
            .runs
            .get(self.list_cursor.index)
            .or(self.open_run())
            .map(|run| run.key);
        if std::mem::take(&mut self.run_table.is_reordered) {
            self.list_cursor = Cursor::default();
        } else if let Some(index) = runs.iter().position(|run| Some(run.key) == selected) {
            let screen_row = if self.run_table.runs.is_empty() {
                index
            } else {
                self.list_cursor.screen_row
            };
            self.list_cursor = Cursor { index, screen_row };
        }
        self.run_table.runs = runs;
        self.keep_cursor_in_list();
    }

    pub fn sort_runs_by_next(&mut self, direction: Direction) {
        let next = direction.around(self.run_table.order.key as usize, 1, SortKey::ALL.len());
        self.run_table.order = RunOrder {
            key: SortKey::ALL[next],
            is_ascending: false,
        };
        self.run_table.is_reordered = true;
    }

    pub fn reverse_runs(&mut self) {
        self.run_table.order.is_ascending = !self.run_table.order.is_ascending;
        self.run_table.is_reordered = true;
    }
}
