//! What fills the screen while there is no run to show: why, and what to do.

use ratatui::layout::Margin;

use super::canvas::Canvas;
use crate::load::Snapshot;
use crate::paint::{Ink, styled};
use crate::ui::keys::Command;
use crate::ui::state::State;

const LISTED_REASONS: usize = 5;

struct Welcome {
    heading: String,
    lines: Vec<String>,
}

pub fn draw(canvas: &mut Canvas<'_>) {
    let theme = canvas.theme;
    let body = canvas.layout.body;
    canvas.border(body, Ink::Faint, theme.text(Ink::Strong, "Runs"), "");
    let area = body.inner(Margin::new(4, (body.height / 4).max(1)));
    let columns = usize::from(area.width);
    let wrapped = |ink: Ink, line: &str| -> Vec<_> {
        styled::wrap(line, columns, columns)
            .into_iter()
            .map(|row| theme.text(ink, &line[row]))
            .collect()
    };

    let welcome = Welcome::of(canvas.state);
    let mut rows = wrapped(Ink::Strong, &welcome.heading);
    rows.push(Vec::new());
    for line in &welcome.lines {
        rows.extend(wrapped(Ink::Plain, line));
    }
    canvas.lines(area, rows);
}

impl Welcome {
    fn of(state: &State) -> Welcome {
        match &state.snapshot {
            Some(_) if state.filter.is_some() => Welcome {
                heading: "Nothing matches the filter".to_owned(),
                lines: vec![format!(
                    "Matches will appear as they arrive. {} clears it.",
                    state.key(Command::Back)
                )],
            },
            Some(snapshot) if snapshot.progress.is_none() => Welcome::without_runs(state, snapshot),
            _ => Welcome {
                heading: "Loading…".to_owned(),
                lines: Vec::new(),
            },
        }
    }

    fn without_runs(state: &State, snapshot: &Snapshot) -> Welcome {
        let heading = if snapshot.has_stores {
            format!("No sessions of {} yet", state.settings.title)
        } else if !snapshot.missing.is_empty() {
            format!(
                "Waiting for {}, which does not exist yet",
                snapshot.missing.join(", ")
            )
        } else if snapshot.has_ended {
            "The input ended without a trace".to_owned()
        } else {
            format!("No runs in {} yet", state.settings.title)
        };
        let mut lines = Vec::new();
        if !snapshot.has_ended {
            lines.push(
                "Start your agent, and its run will appear here as it is written.".to_owned(),
            );
        }
        if snapshot.missing.is_empty() {
            lines.push(format!(
                "Known formats: {}.",
                crate::format::names().join(", ")
            ));
        }
        let agents = state.settings.present_agents.join(", ");
        if state.may_open_agents() && !agents.is_empty() {
            lines.push(String::new());
            lines.push(format!("There are folders of {agents}. Press {} to open their sessions, this project's first.", state.key(Command::Agents)));
            lines.push(String::new());
        }
        lines.push("To look around first, run: traceview --demo".to_owned());
        lines.push(String::new());
        let ignored = snapshot.ignored.iter().map(ToString::to_string);
        let skipped = snapshot.skips.iter().map(ToString::to_string);
        lines.extend(ignored.chain(skipped).take(LISTED_REASONS));
        Welcome { heading, lines }
    }
}
