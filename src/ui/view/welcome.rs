//! What fills the screen while there is no run to show: why, and what to do.

use ratatui::layout::{Margin, Rect};

use super::Canvas;
use crate::paint::Ink;
use crate::paint::styled;
use crate::ui::keys::Action;

pub fn draw(canvas: &mut Canvas<'_>, area: Rect) {
    let (state, theme) = (canvas.state, &canvas.state.settings.theme);
    let formats = format!("Known formats: {}.", crate::format::names().join(", "));
    let watching = "Start your agent, and its run will appear here as it is written.".to_owned();
    let (heading, mut lines) = match &state.snapshot {
        Some(_) if state.filter.is_some() => (
            "Nothing matches the filter".to_owned(),
            vec![format!(
                "Matches will appear as they arrive. {} clears it.",
                state.settings.keys.name(Action::Back)
            )],
        ),
        Some(snapshot) if snapshot.progress.is_none() => match &snapshot.missing[..] {
            [] if snapshot.has_ended => {
                ("The input ended without a trace".to_owned(), vec![formats])
            }
            [] => (
                format!("No runs in {} yet", state.settings.title),
                vec![watching, formats],
            ),
            missing => (
                format!(
                    "Waiting for {}, which does not exist yet",
                    missing.join(", ")
                ),
                vec![watching],
            ),
        },
        _ => ("Loading…".to_owned(), Vec::new()),
    };
    if let Some(snapshot) = state
        .snapshot
        .as_ref()
        .filter(|snapshot| snapshot.runs.is_empty() && snapshot.progress.is_none())
    {
        lines.extend([
            "To look around first, run: traceview --demo".to_owned(),
            String::new(),
        ]);
        lines.extend(
            snapshot
                .ignored
                .iter()
                .map(ToString::to_string)
                .chain(snapshot.skips.iter().map(ToString::to_string))
                .take(5),
        );
    }
    canvas.frame(area, false, vec![theme.paint(Ink::Strong, "Runs")], "");
    let area = area.inner(Margin::new(4, (area.height / 4).max(1)));
    let inks = [Ink::Strong]
        .into_iter()
        .chain(std::iter::repeat(Ink::Plain));
    let rows = [heading, String::new()]
        .into_iter()
        .chain(lines)
        .zip(inks)
        .flat_map(|(line, ink)| {
            styled::wrap(&line, area.width.into(), area.width.into())
                .into_iter()
                .map(move |row| vec![theme.paint(ink, &line[row])])
        });
    canvas.lines(area, rows);
}
