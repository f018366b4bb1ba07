//! What the frame around a run says.

use super::canvas::{Canvas, place_in};
use super::runs;
use crate::model::{Liveness, Run, RunStatus, SpanIndex};
use crate::paint::figures::started;
use crate::paint::{Ink, Pieces, styled};
use crate::text;

/// The name gives way to the facts down to this width. Then the last facts go.
const NARROWEST_NAME: usize = 28;

pub fn title(canvas: &Canvas<'_>, run: &Run, pane_columns: u16) -> Pieces {
    let columns = usize::from(pane_columns).saturating_sub(4);
    let name = canvas.theme.text(Ink::Strong, run.name());
    let room = columns.saturating_sub(styled::width(&name).min(NARROWEST_NAME.max(columns / 3)));
    let mut facts = Pieces::new();
    for fact in self::facts(canvas, run) {
        if styled::width(&facts) + 3 + fact.width() <= room {
            facts.extend([canvas.theme.paint(Ink::Faint, " · "), fact]);
        }
    }
    [styled::cut(name, columns - styled::width(&facts)), facts].concat()
}

/// Those that matter most come first.
fn facts(canvas: &Canvas<'_>, run: &Run) -> Pieces {
    let state = canvas.state;
    let theme = canvas.theme;
    let mut facts = Pieces::new();
    if state.is_gone(run) {
        facts.push(theme.paint(Ink::Warning, "deleted from disk"));
    }
    if let Some(caveat) = &run.info.caveat {
        facts.push(theme.paint(Ink::Warning, caveat.split(',').next().unwrap_or_default()));
    }
    facts.extend(
        run.project()
            .map(|project| theme.paint(Ink::Step, text::line(project, 20))),
    );
    let status = run.status(state.moment());
    let is_waiting =
        run.liveness(state.moment()) == Some(Liveness::Waiting) && status != RunStatus::Error;
    let status_name = match status {
        _ if is_waiting => "waiting",
        RunStatus::Running => "running",
        RunStatus::Ok => "ok",
        RunStatus::Error => "failed",
        RunStatus::Incomplete => "end not recorded",
    };
    facts.push(theme.paint(
        if is_waiting {
            Ink::Warning
        } else {
            Ink::of_status(status)
        },
        status_name,
    ));
    facts.extend(theme.score(run));
    facts.extend(
        run.task()
            .map(|task| theme.paint(Ink::Step, format!("task {}", text::line(task, 24)))),
    );
    let is_active_time = run.info.is_attended && run.totals.turns > 0 && run.has_times();
    let suffix = if is_active_time { " active" } else { "" };
    facts.extend(runs::length(state, run).map(|length| theme.paint(Ink::Plain, length + suffix)));
    let bill = state
        .ledger
        .of(run)
        .map(|figures| figures.bill)
        .filter(|bill| bill.known().is_some());
    facts.extend(bill.map(|bill| theme.paint(Ink::Plain, bill.to_string())));
    facts.push(theme.paint(Ink::Plain, text::counted(run.totals.tool_calls, "tool")));
    if run.totals.errors > 0 && !run.info.is_conversation {
        facts.push(theme.paint(Ink::Error, text::counted(run.totals.errors, "error")));
    }
    facts.extend(
        run.info
            .branch
            .as_ref()
            .map(|branch| theme.paint(Ink::Faint, text::line(branch, 24))),
    );
    facts.extend(run.started_at().map(|_| {
        theme.paint(
            Ink::Faint,
            started(run, &state.settings.zone, "%b %-d %H:%M"),
        )
    }));
    facts
}

/// Which of the run's rows a span has.
pub fn place(run: &Run, span: SpanIndex) -> String {
    let before = run.tree.counts_in(0..run.tree.row(span)).rows as usize;
    place_in(before, (run.tree.counts().rows as usize).max(before + 1))
}
