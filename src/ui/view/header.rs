//! The top line: what is open, whether it is followed, and what was passed over.

use ratatui::layout::Rect;

use super::{Canvas, dotted};
use crate::paint::Ink;
use crate::paint::styled;
use crate::text::{counted, grouped};
use crate::ui::keys::Action;

pub fn draw(canvas: &mut Canvas<'_>, area: Rect) {
    let (state, theme) = (canvas.state, &canvas.state.settings.theme);
    let left = vec![
        theme.paint(Ink::Strong, " traceview  "),
        theme.paint(Ink::Faint, &state.settings.title),
    ];
    let Some(snapshot) = &state.snapshot else {
        return canvas.lines(area, [left]);
    };
    let news = state.paused_at.map(|(runs, spans)| {
        match (
            snapshot.runs.len().saturating_sub(runs),
            snapshot.spans.saturating_sub(spans),
        ) {
            (0, 0) => (Ink::Faint, "○ paused".to_owned()),
            (0, spans) => (
                Ink::Accent,
                format!(
                    "○ {}, {} follows",
                    counted(spans, "new span"),
                    state.settings.keys.name(Action::Follow)
                ),
            ),
            (runs, _) => (
                Ink::Accent,
                format!(
                    "○ {}, {} follows",
                    counted(runs, "new run"),
                    state.settings.keys.name(Action::Follow)
                ),
            ),
        }
    });
    let is_wide = area.width >= 110;
    let runs = counted(snapshot.runs.len(), "run");
    let parts = [
        snapshot
            .progress
            .map(|progress| (Ink::Accent, format!("loading {}%", progress.percent()))),
        Some(if snapshot.has_ended {
            (Ink::Faint, "input ended".to_owned())
        } else {
            news.unwrap_or((Ink::Ok, "● following".to_owned()))
        }),
        snapshot.polling.as_ref().map(|why| {
            (
                Ink::Warning,
                if is_wide {
                    format!("polling ({why})")
                } else {
                    "polling".to_owned()
                },
            )
        }),
        Some((
            Ink::Plain,
            state.filter.as_ref().map_or(runs.clone(), |filter| {
                format!("{} of {runs}", grouped(filter.runs.len() as u64))
            }),
        )),
        (snapshot.failed_runs > 0).then(|| {
            (
                Ink::Error,
                format!("{} failed", grouped(snapshot.failed_runs as u64)),
            )
        }),
        (snapshot.skipped > 0).then(|| {
            (
                Ink::Warning,
                format!("{} skipped", counted(snapshot.skipped, "line")),
            )
        }),
        (!snapshot.ignored.is_empty()).then(|| {
            (
                Ink::Faint,
                format!("{} not read", counted(snapshot.ignored.len(), "file")),
            )
        }),
    ];
    let right = [vec!["  ".into()], dotted(state, parts), vec![" ".into()]].concat();
    canvas.lines(area, [styled::spread(left, right, area.width.into())]);
}
