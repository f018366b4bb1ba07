//! Goes between views and panes, and moves in whichever has the focus.

use ratatui::layout::Rect;

use super::{Cursor, Direction, Movement, Search, State};
use crate::query::Query;
use crate::ui::layout::{Pane, View};

impl State {
    /// The pane that keys act on.
    pub fn active_pane(&self) -> Pane {
        if matches!(self.view, View::Detail | View::Conversation) {
            Pane::Detail
        } else {
            self.focus
        }
    }

    pub fn show(&mut self, view: View) {
        self.view = view;
        self.focus = Pane::Middle;
        self.list_cursor = Cursor::default();
        self.stats.groups = None;
        self.diff = None;
        self.problems.clear();
        self.changes = None;
        self.context_use = None;
        self.run_table.runs.clear();
    }

    /// Shows the main view, unless the timeline is shown, which has the tree too.
    pub(super) fn show_tree(&mut self) {
        if self.view != View::Timeline {
            self.show(View::Main);
        }
    }

    pub fn toggle_view(&mut self, view: View) {
        if view.is_list() && view != View::Help {
            self.pause();
        }
        self.show(if self.view == view { View::Main } else { view });
        self.fill_tree_pane();
    }

    pub fn change_pane(&mut self, direction: Direction) {
        let panes: &[Pane] = match self.view {
            View::Main => &[Pane::Runs, Pane::Middle, Pane::Detail],
            View::Diff | View::Findings | View::Changes => &[Pane::Middle, Pane::Detail],
            View::Stats => return self.toggle_stats_scope(),
            _ => return self.show(View::Main),
        };
        let at = panes
            .iter()
            .position(|&pane| pane == self.focus)
            .unwrap_or(0);
        self.focus = panes[direction.around(at, 1, panes.len())];
    }

    pub fn go_deeper(&mut self) {
        match self.view {
            View::Detail => {}
            View::Main if self.focus == Pane::Runs => self.focus = Pane::Middle,
            View::Main | View::Timeline => {
                self.pause();
                if let Some(evidence) = self.evidence_of_warning() {
                    self.jump(Some(evidence));
                } else {
                    self.view_before = self.view;
                    self.view = View::Detail;
                }
            }
            _ => self.open_selected(),
        }
    }

    /// Takes back one step, or clears one query.
    pub fn go_back(&mut self) {
        if !self.detail.query.is_empty() {
            return self.detail.clear_search();
        }
        match (self.view, self.focus) {
            (View::Conversation, _) => self.leave_conversation(),
            (View::Detail, _) => self.view = self.view_before,
            (_, Pane::Detail) => self.focus = Pane::Middle,
            (View::Main, _) if !self.search.query.is_empty() => self.search = Search::default(),
            (View::Main, _) if !self.filter_query.is_empty() => self.set_filter(Query::default()),
            (View::Main, Pane::Middle) => self.focus = Pane::Runs,
            _ => self.show(View::Main),
        }
    }

    pub fn move_in(&mut self, pane: Pane, movement: Movement) {
        match pane {
            Pane::Runs => self.select_run_at(movement.from(self.run_cursor.index)),
            Pane::Middle if self.view.is_list() => self.move_in_list(movement),
            Pane::Middle => self.move_in_tree(movement),
            Pane::Detail if self.view == View::Conversation => self.move_in_conversation(movement),
            Pane::Detail => {
                self.pause();
                let area = self.layout().detail_text();
                self.detail.scroll(movement, area);
            }
        }
    }

    pub fn resize(&mut self, screen: Rect) {
        self.screen = screen;
        self.place_cursor();
        self.fill_tree_pane();
        let area = self.layout().detail_text();
        self.detail.fill(area);
        if self.view == View::Conversation {
            self.keep_reading_in_sight();
        }
    }
}
