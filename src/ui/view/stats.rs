//! The statistics: a tab for each grouping, above its table.

use ratatui::style::Modifier;

use super::canvas::Canvas;
use super::list::{List, row_columns};
use crate::analysis::Grouping;
use crate::paint::{self, Ink};
use crate::text;

pub fn draw(canvas: &mut Canvas<'_>) {
    let state = canvas.state;
    let theme = canvas.theme;
    let stats = &state.stats;
    let tab = |grouping: Grouping| {
        let name = format!(" by {} ", grouping.name());
        if grouping == stats.grouping {
            theme
                .paint(Ink::Accent, name)
                .patch_style(Modifier::REVERSED)
        } else {
            theme.paint(Ink::Faint, name)
        }
    };
    let scope = match state.open_run() {
        Some(run) if !stats.is_of_all_runs() => run.name().to_owned(),
        _ => format!("all {}", text::counted(state.runs.len(), "run")),
    };
    let groups = &stats.groups.as_deref().unwrap_or_default()[state.visible_in_list()];
    let mut rows = paint::stats::table(theme, groups, stats.grouping)
        .lines(theme, row_columns(canvas).saturating_sub(1));
    let titles = rows.remove(0);
    let whole = stats
        .groups
        .as_deref()
        .filter(|_| stats.grouping == Grouping::Task)
        .and_then(|tasks| paint::stats::reliability(theme, tasks));
    let list = List {
        title: theme.dotted(vec![
            theme.paint(Ink::Strong, "Statistics"),
            theme.paint(Ink::Plain, scope),
        ]),
        heading: vec![
            Grouping::ALL.map(tab).to_vec(),
            whole.unwrap_or_default(),
            titles,
        ],
        rows,
        if_empty: match stats.groups {
            Some(_) => "Nothing of this kind is recorded here. Try another table, or all runs.",
            None => "Counting…",
        },
    };
    list.draw(canvas);
}
