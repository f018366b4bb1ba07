//! The run list: newest first, under the local day that each started on.

use jiff::civil::Date;

use super::canvas::{Canvas, place_in};
use crate::model::{Run, RunStatus, Severity};
use crate::paint::figures::{figure, started};
use crate::paint::{Ink, Pieces, styled};
use crate::ui::layout::{Pane, inside};
use crate::ui::state::{RunRow, State};

pub fn draw(canvas: &mut Canvas<'_>) {
    let state = canvas.state;
    let area = inside(canvas.layout.runs);
    canvas.frame(
        Pane::Runs,
        canvas.theme.text(Ink::Strong, "Runs"),
        &place_in(state.run_cursor.index, state.runs.len()),
    );
    let mut lines = Vec::new();
    for row in state.run_rows(area.height.into()) {
        lines.push(match row {
            RunRow::Day(day) => canvas
                .theme
                .text(Ink::Strong, format!(" {}", day_name(state, day))),
            RunRow::Run(index) => {
                let row = run_row(
                    canvas,
                    &state.runs[index],
                    usize::from(area.width).saturating_sub(1),
                );
                canvas.row(Pane::Runs, row, index == state.run_cursor.index)
            }
        });
    }
    canvas.lines(area, lines);
}

fn day_name(state: &State, day: Option<Date>) -> String {
    let today = state.now.local(&state.settings.zone).date();
    match day {
        None => "No date".to_owned(),
        Some(day) if day == today => "Today".to_owned(),
        Some(day) if Some(day) == today.yesterday().ok() => "Yesterday".to_owned(),
        Some(day) => day.strftime("%a %-d %b %Y").to_string(),
    }
}

fn run_row(canvas: &Canvas<'_>, run: &Run, columns: usize) -> Pieces {
    let state = canvas.state;
    let theme = canvas.theme;
    let status = run.status(state.moment());
    let mut left = vec![
        theme.status(status),
        theme.paint(
            Ink::Faint,
            format!(" {:>5} ", started(run, &state.settings.zone, "%H:%M")),
        ),
    ];
    if state
        .marked
        .as_ref()
        .is_some_and(|marked| marked.key == run.key)
    {
        left.push(theme.paint(Ink::Accent, "◆ "));
    }
    left.push(theme.paint(Ink::Plain, run.name()));

    let mut right = Vec::new();
    // A run that has failed or stopped has said so with its own mark.
    let looks_well = matches!(status, RunStatus::Ok | RunStatus::Running);
    if let Some(severity) = state.findings.severity(run)
        && (looks_well || severity == Severity::Warning)
    {
        right.push(theme.paint(Ink::of_severity(severity), " ▲"));
    }
    right.push(if state.is_gone(run) {
        theme.paint(Ink::Warning, " deleted")
    } else {
        theme.paint(Ink::Faint, format!(" {:>6}", length(state, run)))
    });
    styled::spread(left, right, columns)
}

/// A run's length, which grows while it is running.
pub fn length(state: &State, run: &Run) -> String {
    let length = run
        .info
        .length
        .or_else(|| Some(run.horizon(state.moment()) - run.origin()?));
    figure(length.map(|length| length.marked(run.info.undated)))
}
