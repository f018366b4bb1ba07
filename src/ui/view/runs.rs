//! The run list: newest first, under the local day that each started on.

use jiff::civil::Date;

use super::canvas::{Canvas, place_in};
use crate::model::{Run, RunStatus, Severity};
use crate::paint::figures::{figure, started};
use crate::paint::{Ink, Pieces, styled};
use crate::ui::layout::{Pane, inside};
use crate::ui::state::{RunRow, State};

/// From these widths on, a row has room for the cost, and for the time of day beside the project.
const COLUMNS_FOR_COST: usize = 56;
const COLUMNS_FOR_ALL: usize = 68;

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
    let project_columns = state.run_columns.project.min(columns / 5);
    let mut left = vec![theme.status(run.status(state.moment())), styled::blank(1)];
    if project_columns == 0 || columns >= COLUMNS_FOR_ALL {
        left.push(theme.paint(
            Ink::Faint,
            format!("{:>5} ", started(run, &state.settings.zone, "%H:%M")),
        ));
    }
    if project_columns > 0 {
        left.extend(styled::fit(
            theme.text(Ink::Step, run.project().unwrap_or_default()),
            project_columns - 1,
        ));
        left.push(styled::blank(1));
    }
    if state
        .marked
        .as_ref()
        .is_some_and(|marked| marked.key == run.key)
    {
        left.push(theme.paint(Ink::Accent, "◆ "));
    }
    left.push(theme.paint(Ink::Plain, run.name()));

    let mut right = finding_mark(canvas, run);
    if state.is_gone(run) {
        right.push(theme.paint(Ink::Warning, " deleted"));
        return styled::spread(left, right, columns);
    }
    let length = length(state, run);
    let length = if project_columns > 0 && columns < COLUMNS_FOR_COST {
        format!(" {:>4}", coarse(&length))
    } else {
        format!(" {length:>7}")
    };
    right.push(theme.paint(Ink::Faint, length));
    if let Some(bill) = state
        .ledger
        .last_seen(run)
        .map(|figures| figures.bill)
        .filter(|bill| bill.known().is_some() && columns >= COLUMNS_FOR_COST)
    {
        right.push(theme.paint(Ink::Faint, format!(" {:>7}", bill.to_string())));
    }
    styled::spread(left, right, columns)
}

/// A length without its seconds, if it has minutes: `12m`, `1h16`.
fn coarse(length: &str) -> String {
    match length.split_once(' ') {
        Some((minutes, _)) if minutes.ends_with('m') => minutes.to_owned(),
        Some((larger, smaller)) => {
            format!("{larger}{}", smaller.trim_end_matches(char::is_alphabetic))
        }
        None => length.to_owned(),
    }
}

/// Only what is unresolved marks a run.
pub fn finding_mark(canvas: &Canvas<'_>, run: &Run) -> Pieces {
    // A run that has failed or stopped has said so with its own mark.
    let looks_well = matches!(
        run.status(canvas.state.moment()),
        RunStatus::Ok | RunStatus::Running
    );
    match canvas.state.findings.severity(run) {
        Some(severity) if looks_well || severity == Severity::Warning => {
            canvas.theme.text(Ink::of_severity(severity), " ▲")
        }
        _ => Vec::new(),
    }
}

/// A conversation's active time, or any other run's length. It grows while the run is running.
pub fn length(state: &State, run: &Run) -> String {
    let horizon = run.horizon(state.moment());
    if run.info.is_conversation && run.totals.turns > 0 {
        let since_last_record = horizon - run.last_heard().unwrap_or(horizon);
        return match state.ledger.last_seen(run) {
            Some(figures) => figure(figures.active.map(|active| active + since_last_record)),
            None => "…".to_owned(),
        };
    }
    let length = run.info.length.or_else(|| Some(horizon - run.origin()?));
    figure(length.map(|length| length.marked(run.info.undated)))
}
