//! The run list: newest first, under the local day that each started on.

use jiff::civil::Date;
use ratatui::layout::Rect;

use super::{Canvas, Selection};
use crate::model::{Run, RunStatus, Severity};
use crate::paint::Ink;
use crate::paint::tables::{figure, started};
use crate::text;
use crate::ui::layout::inside;
use crate::ui::state::{Pane, State};

#[derive(Clone, Copy, PartialEq)]
pub enum RunRow {
    Day(Option<Date>),
    Run(usize),
}

/// The rows on screen. The top one always names a day.
pub fn run_rows(state: &State, height: usize) -> Vec<RunRow> {
    let day = |index: usize| {
        state.runs[index]
            .started_at()
            .map(|start| start.local(&state.settings.zone).date())
    };
    let rows_from = |top: usize| {
        let with_day = move |index: usize| {
            [
                (index == top || day(index) != day(index - 1)).then(|| RunRow::Day(day(index))),
                Some(RunRow::Run(index)),
            ]
        };
        (top..state.runs.len())
            .flat_map(with_day)
            .flatten()
            .take(height)
            .collect::<Vec<_>>()
    };
    let (first, selected) = (
        state.run_cursor.visible(state.runs.len(), height / 2).start,
        state.run_cursor.index,
    );
    let first = first.min(selected.saturating_sub(state.run_cursor.screen_row.min(height)));
    (first..=selected)
        .map(rows_from)
        .find(|rows| rows.contains(&RunRow::Run(selected)))
        .unwrap_or_default()
}

pub fn draw(canvas: &mut Canvas<'_>, pane: Rect) {
    let (state, theme, area) = (canvas.state, &canvas.state.settings.theme, inside(pane));
    let (has_focus, today) = (
        state.focus == Pane::Runs,
        state.now.local(&state.settings.zone).date(),
    );
    let place = format!(
        "{} of {}",
        state.run_cursor.index + 1,
        text::grouped(state.runs.len() as u64)
    );
    canvas.frame(
        pane,
        has_focus,
        vec![theme.paint(Ink::Strong, "Runs")],
        &place,
    );
    let line = |row: RunRow| match row {
        RunRow::Run(index) => {
            let run = &state.runs[index];
            let has_warnings = state.findings.of(run).and_then(|report| report.severity());
            let status = run.status(state.moment());
            let mut left = vec![
                theme.status(status),
                theme.paint(
                    Ink::Faint,
                    format!(" {:>5} ", started(run, &state.settings.zone, "%H:%M")),
                ),
            ];
            left.extend(
                state
                    .marked
                    .as_ref()
                    .filter(|marked| marked.key == run.key)
                    .map(|_| theme.paint(Ink::Accent, "◆ ")),
            );
            left.push(theme.paint(Ink::Plain, run.name()));
            let mark = has_warnings.filter(|&severity| {
                severity == Severity::Warning
                    || matches!(status, RunStatus::Ok | RunStatus::Running)
            });
            let mut right: Vec<_> = mark
                .map(|severity| theme.paint(Ink::of_severity(severity), " ▲"))
                .into_iter()
                .collect();
            right.push(match state.gone.contains(&run.key) {
                true => theme.paint(Ink::Warning, " deleted"),
                false => theme.paint(Ink::Faint, format!(" {:>6}", length(state, run))),
            });
            canvas.row(
                left,
                right,
                area.width.into(),
                Selection::of(index == state.run_cursor.index, has_focus),
            )
        }
        RunRow::Day(day) => {
            let name = match day {
                None => "No date".to_owned(),
                Some(day) if day == today => "Today".to_owned(),
                Some(day) if Some(day) == today.yesterday().ok() => "Yesterday".to_owned(),
                Some(day) => day.strftime("%a %-d %b %Y").to_string(),
            };
            vec![theme.paint(Ink::Strong, format!(" {name}"))]
        }
    };
    let lines: Vec<_> = run_rows(state, area.height.into())
        .into_iter()
        .map(line)
        .collect();
    canvas.lines(area, lines);
}

/// A run's length, which grows while it is running.
pub fn length(state: &State, run: &Run) -> String {
    let length = run
        .info
        .length
        .or_else(|| Some(run.horizon(state.moment()) - run.origin()?));
    figure(length.map(|length| length.marked(run.info.undated)))
}
