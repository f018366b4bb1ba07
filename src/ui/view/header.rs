//! The top line: what is open, whether it is followed, and what was passed over.

use super::canvas::Canvas;
use crate::load::Snapshot;
use crate::paint::{Ink, Piece, Pieces, styled};
use crate::text::{counted, grouped};
use crate::ui::keys::Command;

/// From this width on, there is room to say why changes are found by polling.
const COLUMNS_FOR_REASON: u16 = 110;

pub fn draw(canvas: &mut Canvas<'_>) {
    let theme = canvas.theme;
    let area = canvas.layout.header;
    let left = vec![
        theme.paint(Ink::Strong, " traceview  "),
        theme.paint(Ink::Faint, &canvas.state.settings.title),
    ];
    let mut right = Vec::new();
    if let Some(snapshot) = &canvas.state.snapshot {
        right = styled::indented(2, theme.dotted(facts(canvas, snapshot)));
        right.push(styled::blank(1));
    }
    canvas.lines(area, [styled::spread(left, right, area.width.into())]);
}

fn facts(canvas: &Canvas<'_>, snapshot: &Snapshot) -> Pieces {
    let theme = canvas.theme;
    let mut facts = Vec::new();
    if let Some(progress) = snapshot.progress {
        facts.push(theme.paint(Ink::Accent, format!("loading {}%", progress.percent())));
    }
    let live = &canvas.state.live;
    if live.waiting > 0 {
        facts.push(theme.paint(Ink::Warning, format!("◉ {} waiting", live.waiting)));
    }
    if live.working > 0 {
        facts.push(theme.paint(Ink::Accent, format!("● {} working", live.working)));
    }
    facts.push(following(canvas, snapshot));
    match &snapshot.polling {
        Some(why) if canvas.layout.header.width >= COLUMNS_FOR_REASON => {
            facts.push(theme.paint(Ink::Warning, format!("polling ({why})")));
        }
        Some(_) => facts.push(theme.paint(Ink::Warning, "polling")),
        None => {}
    }
    let runs = counted(snapshot.runs.len(), "run");
    facts.push(match &canvas.state.filter {
        Some(filter) => theme.paint(
            Ink::Plain,
            format!("{} of {runs}", grouped(filter.runs.len() as u64)),
        ),
        None => theme.paint(Ink::Plain, runs),
    });
    if snapshot.failed_runs > 0 {
        facts.push(theme.paint(
            Ink::Error,
            format!("{} failed", grouped(snapshot.failed_runs as u64)),
        ));
    }
    let today = canvas.state.ledger.today;
    if today.known().is_some() {
        facts.push(theme.paint(Ink::Plain, format!("today {today}")));
    }
    if snapshot.skipped > 0 {
        facts.push(theme.paint(
            Ink::Warning,
            format!("{} skipped", counted(snapshot.skipped, "line")),
        ));
    }
    if !snapshot.ignored.is_empty() {
        facts.push(theme.paint(
            Ink::Faint,
            format!("{} not read", counted(snapshot.ignored.len(), "file")),
        ));
    }
    facts
}

fn following(canvas: &Canvas<'_>, snapshot: &Snapshot) -> Piece {
    let theme = canvas.theme;
    if snapshot.has_ended {
        return theme.paint(Ink::Faint, "input ended");
    }
    let Some(seen) = canvas.state.paused_at else {
        return theme.paint(Ink::Ok, "following");
    };
    let news = if snapshot.runs.len() > seen.runs {
        counted(snapshot.runs.len() - seen.runs, "new run")
    } else if snapshot.spans > seen.spans {
        counted(snapshot.spans - seen.spans, "new span")
    } else {
        return theme.paint(Ink::Faint, "○ paused");
    };
    theme.paint(
        Ink::Accent,
        format!("○ {news}, {} follows", canvas.state.key(Command::Follow)),
    )
}
