//! The help screen, made from the key table as the user has it.

use super::Canvas;
use super::lists::query_help;
use crate::paint::Ink;
use crate::paint::styled::{self, Spans};
use crate::ui::keys::SECTIONS;
use crate::ui::layout::{Layout, inside};
use crate::ui::state::State;

const COLUMN: usize = 38;
const LEGEND: &str = "● running  ✓ ok  ✗ failed  ○ no end  ▲ finding  ◆ marked  ~ ▒ estimated";

pub fn help_lines(state: &State) -> Vec<Spans> {
    let (theme, keys) = (&state.settings.theme, &state.settings.keys);
    let mut columns = vec![
        Vec::<Spans>::new();
        (usize::from(state.screen.width.saturating_sub(3)) / COLUMN).clamp(1, 4)
    ];
    for (title, bindings) in SECTIONS {
        let Some(column) = columns.iter_mut().min_by_key(|column| column.len()) else {
            break;
        };
        column.push(vec![theme.paint(Ink::Strong, *title)]);
        for &(action, _, _, text) in *bindings {
            column.push(vec![
                theme.paint(
                    Ink::Accent,
                    format!("{:<10} ", keys.names(action).collect::<Vec<_>>().join(" ")),
                ),
                theme.paint(Ink::Plain, text),
            ]);
        }
        column.push(Vec::new());
    }
    let height = columns.iter().map(Vec::len).max().unwrap_or(0);
    let row = |row: usize| {
        columns
            .iter()
            .flat_map(|column| styled::fit(column.get(row).cloned().unwrap_or_default(), COLUMN))
            .collect()
    };
    let heading = |text: &str| vec![theme.paint(Ink::Strong, text)];
    let ending = [
        vec![heading("Queries")],
        query_help(state),
        vec![
            vec![],
            heading("Marks"),
            vec![theme.paint(Ink::Plain, LEGEND)],
        ],
    ];
    (0..height)
        .map(row)
        .chain(ending.into_iter().flatten())
        .map(|line| [vec![" ".into()], line].concat())
        .collect()
}

pub fn draw(canvas: &mut Canvas<'_>, layout: &Layout) {
    let (state, area, lines) = (canvas.state, inside(layout.list), help_lines(canvas.state));
    let has_more = state.list_cursor.index + usize::from(area.height) < lines.len();
    canvas.frame(
        layout.list,
        true,
        vec![state.settings.theme.paint(Ink::Strong, "Help")],
        if has_more { "↓ more" } else { "" },
    );
    canvas.lines(area, lines.into_iter().skip(state.list_cursor.index));
}
