//! The rows of the run list that are on screen: the live runs, and the others under the local day that each started on.

use std::borrow::Cow;
use std::sync::Arc;

use jiff::civil::Date;
use unicode_width::UnicodeWidthStr;

use super::State;
use crate::model::Run;

#[derive(Clone, Copy, PartialEq)]
pub enum RunRow {
    Heading(Heading),
    Run(usize),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Heading {
    Live,
    ThisProject,
    Day(Option<Date>),
}

/// The list's width is that of this many of the newest runs.
const MEASURED_RUNS: usize = 200;
const WIDEST_PROJECT: usize = 12;

/// The borders, the marks, the time of day and the length.
const COLUMNS_BESIDE_TITLE: usize = 22;
const COST_COLUMNS: usize = 8;

/// What the rows of the run list need.
#[derive(Clone, Copy, Default)]
pub struct RunColumns {
    /// For the task or the project. Nothing, if all runs have the same.
    pub project: usize,
    pub has_scores: bool,
    pub wanted: u16,
}

impl RunColumns {
    pub fn of(runs: &[Arc<Run>]) -> RunColumns {
        let newest = || runs.iter().take(MEASURED_RUNS);
        let has_several = newest()
            .chain(runs.last())
            .any(|run| tag_of(run) != tag_of(&runs[0]));
        let widest_project = newest()
            .filter_map(|run| tag_of(run))
            .map(|tag| tag.width())
            .max();
        let project = widest_project
            .filter(|_| has_several)
            .map_or(0, |widest| widest.min(WIDEST_PROJECT) + 1);
        let title = newest().map(|run| run.name().width()).max().unwrap_or(0);
        let cost = if newest().any(|run| run.totals.tokens().is_known()) {
            COST_COLUMNS
        } else {
            0
        };
        RunColumns {
            project,
            has_scores: newest().any(|run| run.score().is_some()),
            wanted: (COLUMNS_BESIDE_TITLE + project + title.min(200) + cost) as u16,
        }
    }
}

impl State {
    /// The top row is always a heading.
    pub fn run_rows(&self, height: usize) -> Vec<RunRow> {
        let cursor = self.run_cursor;
        // Days take up to half of the rows, so the top is moved down until the selected run is in sight.
        let highest_top = cursor
            .visible(self.runs.len(), height / 2)
            .start
            .min(cursor.index.saturating_sub(cursor.screen_row.min(height)));
        (highest_top..=cursor.index)
            .map(|top| self.run_rows_from(top, height))
            .find(|rows| rows.contains(&RunRow::Run(cursor.index)))
            .unwrap_or_default()
    }

    fn run_rows_from(&self, top: usize, height: usize) -> Vec<RunRow> {
        let mut rows = Vec::new();
        let mut last_heading = None;
        for (index, run) in self.runs.iter().enumerate().skip(top).take(height) {
            let heading = RunRow::Heading(if index < self.live.len() {
                Heading::Live
            } else if index < self.live.lifted() {
                Heading::ThisProject
            } else {
                Heading::Day(
                    run.started_at()
                        .map(|start| start.local(&self.settings.zone).date()),
                )
            });
            if last_heading != Some(heading) {
                rows.push(heading);
                last_heading = Some(heading);
            }
            rows.push(RunRow::Run(index));
        }
        rows.truncate(height);
        rows
    }
}

/// What tells a run from others with its title: its task and trial, or else its project.
pub fn tag_of(run: &Run) -> Option<Cow<'_, str>> {
    let trial = run.info.attempt.as_ref().and_then(|attempt| attempt.trial);
    match (run.task(), trial) {
        (Some(task), Some(trial)) => Some(format!("{task}·{trial}").into()),
        (task, _) => task.or(run.project()).map(Cow::Borrowed),
    }
}
