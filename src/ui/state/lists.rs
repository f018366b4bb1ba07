//! Moves in the search results, findings, statistics, diff and help, and opens what is selected there.

use std::ops::Range;
use std::sync::Arc;

use super::{Cursor, Direction, Movement, State, Subject};
use crate::analysis::{Diff, GroupStats, Grouping, Pair, tasks};
use crate::query::field_term;
use crate::ui::help;
use crate::ui::keys::Command;
use crate::ui::layout::{Pane, View};
use crate::ui::problems::Problem;

pub struct Stats {
    pub grouping: Grouping,
    of_all_runs: bool,
    /// `None` until they are counted.
    pub groups: Option<Vec<GroupStats>>,
}

impl Stats {
    /// One run is one trial of one task, so that table is always of all.
    pub fn is_of_all_runs(&self) -> bool {
        self.of_all_runs || self.grouping == Grouping::Task
    }
}

impl Default for Stats {
    fn default() -> Stats {
        Stats {
            grouping: Grouping::Tool,
            of_all_runs: false,
            groups: None,
        }
    }
}

impl State {
    pub fn list_cursor(&self) -> Cursor {
        if self.view == View::Search {
            self.search.cursor
        } else {
            self.list_cursor
        }
    }

    pub fn list_len(&self) -> usize {
        match self.view {
            View::Search => self.search.found.hits.len(),
            View::Findings => self.problems.len(),
            View::Stats => self.stats.groups.as_ref().map_or(0, Vec::len),
            View::Diff => self.diff.as_ref().map_or(0, |diff| diff.pairs.len()),
            View::Changes => self
                .changes
                .as_ref()
                .map_or(0, |changes| changes.value().rows.len()),
            View::Tokens => self
                .context_use
                .as_ref()
                .map_or(0, |usage| usage.value().steps.len()),
            View::RunTable => self.run_table.runs.len(),
            View::Main | View::Timeline | View::Detail | View::Help | View::Conversation => 0,
        }
    }

    pub fn visible_in_list(&self) -> Range<usize> {
        self.list_cursor()
            .visible(self.list_len(), self.layout().rows(Pane::Middle))
    }

    pub fn selected_pair(&self) -> Option<Pair> {
        self.diff
            .as_ref()?
            .pairs
            .get(self.list_cursor.index)
            .copied()
    }

    pub fn selected_problem(&self) -> Option<&Problem> {
        self.problems.get(self.list_cursor.index)
    }

    pub(super) fn move_in_list(&mut self, movement: Movement) {
        let index = movement.from(self.list_cursor().index);
        if self.view == View::Help {
            // The help has no selection, so its cursor is the top row.
            let lines = help::lines(&self.settings, self.screen.width).len();
            self.list_cursor.index =
                index.min(lines.saturating_sub(self.layout().rows(Pane::Middle)));
        } else {
            self.select_in_list(index);
        }
    }

    /// A heading is passed over.
    pub fn select_in_list(&mut self, mut index: usize) {
        if let Some(Problem::Heading(_)) = self.problems.get(index) {
            let is_going_up = index > 0 && index < self.list_cursor.index;
            index = if is_going_up { index - 1 } else { index + 1 };
        }
        let len = self.list_len();
        let height = self.layout().rows(Pane::Middle);
        let cursor = if self.view == View::Search {
            &mut self.search.cursor
        } else {
            &mut self.list_cursor
        };
        cursor.move_to(index, len, height);
    }

    /// After the list has been made anew.
    pub(super) fn keep_cursor_in_list(&mut self) {
        self.select_in_list(self.list_cursor().index);
    }

    pub(super) fn open_selected(&mut self) {
        match self.view {
            View::Stats => self.search_for_group(),
            View::Help => self.show(View::Main),
            View::RunTable => {
                if let Some(run) = self.run_table.runs.get(self.list_cursor.index).cloned() {
                    self.show(View::Main);
                    self.select_in_sight(&run);
                }
            }
            _ => {
                if let Some(Subject { run, span }) = self.subject() {
                    let run = Arc::clone(run);
                    self.go_to(&run, span);
                }
            }
        }
    }

    pub fn take_problems(&mut self, problems: Vec<Problem>) {
        self.problems = problems;
        self.keep_cursor_in_list();
    }

    pub fn take_stats(&mut self, groups: Vec<GroupStats>) {
        self.stats.groups = Some(groups);
        self.keep_cursor_in_list();
    }

    pub fn regroup(&mut self, direction: Direction) {
        let next = direction.around(self.stats.grouping as usize, 1, Grouping::ALL.len());
        self.stats.grouping = Grouping::ALL[next];
        self.show(View::Stats);
    }

    pub(super) fn toggle_stats_scope(&mut self) {
        self.stats.of_all_runs = !self.stats.of_all_runs;
        self.list_cursor = Cursor::default();
    }

    fn search_for_group(&mut self) {
        let Some(group) = self
            .stats
            .groups
            .as_ref()
            .and_then(|groups| groups.get(self.list_cursor.index))
        else {
            return;
        };
        let name = group.name.as_str();
        let mut terms = vec![match self.stats.grouping {
            _ if name.is_empty() => return,
            Grouping::Tool => field_term("tool:", name),
            Grouping::Step => field_term("in:", name),
            Grouping::Model => field_term("model:", name),
            Grouping::Project => field_term("project:", name),
            Grouping::Error => field_term("cause:", name),
            Grouping::Task => {
                return self.filter_by(&field_term(
                    "task:",
                    &group.task.clone().unwrap_or_default(),
                ));
            }
            Grouping::Day => format!("since:{name} until:{name}"),
        }];
        if !self.stats.of_all_runs
            && let Some(run) = self.open_run()
        {
            terms.push(field_term("id:", run.short_id()));
        }
        self.search_for(&terms.join(" "));
    }

    /// With no run marked, the other side is the most similar run of the same task that passed.
    pub fn toggle_diff(&mut self) {
        if self.view == View::Diff {
            return self.show(View::Main);
        }
        let Some((open, snapshot)) = self.open_run().zip(self.snapshot.as_ref()) else {
            return;
        };
        match &self.marked {
            None if tasks::passing_peers(open, &snapshot.runs).is_empty() => {
                self.say_that_no_run_passed();
            }
            Some(marked) if marked.key == open.key => self.say(format!(
                "This is the marked run. Go to another with {} or {} first.",
                self.key(Command::NewerRun),
                self.key(Command::OlderRun)
            )),
            _ => {
                self.pause();
                self.show(View::Diff);
            }
        }
    }

    fn say_that_no_run_passed(&mut self) {
        self.say(format!(
            "No other run of this task passed. Mark a run with {}, then press {} on another.",
            self.key(Command::Mark),
            self.key(Command::Diff)
        ));
    }

    pub fn take_diff(&mut self, diff: Option<Diff>) {
        let Some(diff) = diff else {
            self.show(View::Main);
            return self.say_that_no_run_passed();
        };
        if self.diff.as_ref().is_none_or(|old| old.b.key != diff.b.key) {
            self.list_cursor = Cursor {
                index: diff.first_divergence().unwrap_or(0),
                screen_row: 3,
            };
        }
        self.diff = Some(Arc::new(diff));
        self.keep_cursor_in_list();
    }

    pub fn go_to_difference(&mut self, direction: Direction) {
        let Some(diff) = &self.diff else {
            return;
        };
        let here = self.list_cursor.index;
        let next = match direction {
            Direction::Forward => diff.differences().find(|&index| index > here),
            Direction::Backward => diff.differences().rfind(|&index| index < here),
        };
        match next {
            Some(index) => self.select_in_list(index),
            None => self.say("There are no more differences that way."),
        }
    }
}
