//! The rows of the run list that are on screen: runs, under the local day that each started on.

use jiff::civil::Date;

use super::State;

#[derive(Clone, Copy, PartialEq)]
pub enum RunRow {
    Day(Option<Date>),
    Run(usize),
}

impl State {
    /// The top row always names a day.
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
            let heading = RunRow::Day(
                run.started_at()
                    .map(|start| start.local(&self.settings.zone).date()),
            );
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
