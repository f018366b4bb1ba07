//! The run list: the live runs, and then the others, newest first under the local day that each started on.

use super::activity::Activity;
use super::canvas::{Canvas, place_in};
use crate::model::{Duration, Liveness, Run, RunStatus, Severity};
use crate::paint::figures::started;
use crate::paint::styled::Piece;
use crate::paint::{Ink, Pieces, styled};
use crate::ui::layout::{Pane, inside};
use crate::ui::state::{Heading, RunRow, State, tag_of};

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
            RunRow::Heading(heading) => canvas
                .theme
                .text(Ink::Strong, format!(" {}", heading_name(state, heading))),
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

fn run_row(canvas: &Canvas<'_>, run: &Run, columns: usize) -> Pieces {
    let state = canvas.state;
    let theme = canvas.theme;
    let project_columns = state.run_columns.project.min(columns / 5);
    let mut left = vec![status_mark(canvas, run), styled::blank(1)];
    if (project_columns == 0 || columns >= COLUMNS_FOR_ALL) && run.started_at().is_some() {
        left.push(theme.paint(
            Ink::Faint,
            format!("{} ", started(run, &state.settings.zone, "%H:%M")),
        ));
    }
    if project_columns > 0 {
        left.extend(styled::fit(
            theme.text(Ink::Step, tag_of(run).unwrap_or_default()),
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
    } else if let Some(activity) = Activity::of(state, run) {
        let ink = if matches!(activity, Activity::Waiting(_)) {
            Ink::Warning
        } else {
            Ink::Accent
        };
        right.push(theme.paint(ink, format!(" {}", activity.brief(run, columns * 2 / 5))));
    } else {
        right.extend(figures(canvas, run, columns, project_columns > 0));
    }
    styled::spread(left, right, columns)
}

/// The score, the length and the cost, as far as they are known and have room.
fn figures(canvas: &Canvas<'_>, run: &Run, columns: usize, is_crowded: bool) -> Pieces {
    let state = canvas.state;
    let theme = canvas.theme;
    let mut figures = Pieces::new();
    if let Some(score) = theme.score(run) {
        figures.extend([styled::blank(1), score]);
    }
    let is_brief = is_crowded && columns < COLUMNS_FOR_COST;
    match measured_length(state, run) {
        Some(length) if is_brief && length >= Duration::from_seconds(1) => {
            figures.push(theme.paint(Ink::Faint, format!(" {:>4}", length.rounded())));
        }
        Some(_) if is_brief => figures.push(theme.paint(Ink::Faint, "  <1s")),
        Some(length) => figures.push(theme.paint(
            Ink::Faint,
            format!(" {:>7}", length.marked(run.info.undated)),
        )),
        None => {}
    }
    let bill = state.ledger.last_seen(run).map(|figures| figures.bill);
    if let Some(bill) = bill.filter(|bill| bill.known().is_some() && columns >= COLUMNS_FOR_COST) {
        figures.push(theme.paint(Ink::Faint, format!(" {:>7}", bill.to_string())));
    }
    figures
}

pub fn status_mark(canvas: &Canvas<'_>, run: &Run) -> Piece {
    let status = run.status(canvas.state.moment());
    if run.liveness(canvas.state.moment()) == Some(Liveness::Waiting) && status != RunStatus::Error
    {
        canvas.theme.paint(Ink::Warning, "◉")
    } else {
        canvas.theme.status(status)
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

pub fn length(state: &State, run: &Run) -> Option<String> {
    measured_length(state, run).map(|length| length.marked(run.info.undated))
}

/// A conversation's active time, or any other run's length. It grows while the run is running.
fn measured_length(state: &State, run: &Run) -> Option<Duration> {
    let horizon = run.horizon(state.moment());
    if !run.has_times() {
        return run.duration();
    }
    if run.info.is_attended && run.totals.turns > 0 {
        let since_last_record = horizon - run.last_heard().unwrap_or(horizon);
        return Some(state.ledger.last_seen(run)?.active? + since_last_record);
    }
    run.info.length.or_else(|| Some(horizon - run.origin()?))
}

fn heading_name(state: &State, heading: Heading) -> String {
    let today = state.now.local(&state.settings.zone).date();
    match heading {
        Heading::Live => "Live".to_owned(),
        Heading::ThisProject => "This project".to_owned(),
        Heading::Day(None) => "No date".to_owned(),
        Heading::Day(Some(day)) if day == today => "Today".to_owned(),
        Heading::Day(Some(day)) if Some(day) == today.yesterday().ok() => "Yesterday".to_owned(),
        Heading::Day(Some(day)) => day.strftime("%a %-d %b %Y").to_string(),
    }
}
