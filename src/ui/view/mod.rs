//! Draws the state. One file a pane; none of them changes anything or does I/O.

mod detail;
mod footer;
mod header;
mod help;
mod lists;
mod runs;
mod tree;
mod welcome;

pub use help::help_lines;
pub use runs::{RunRow, run_rows};
pub use tree::scale;

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::style::Modifier;
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType, Widget};

use super::layout::Layout;
use super::state::{State, View};
use crate::paint::Ink;
use crate::paint::styled::{self, Spans};

/// Returns where the terminal's cursor goes, if it is shown.
pub fn draw(state: &State, buffer: &mut Buffer) -> Option<Position> {
    let (layout, mut canvas) = (Layout::of(state), Canvas { state, buffer });
    header::draw(&mut canvas, layout.header);
    match state.view {
        View::Help => help::draw(&mut canvas, &layout),
        view if view.is_list() => {
            lists::draw(&mut canvas, &layout);
            detail::draw(&mut canvas, &layout);
        }
        _ if state.open.is_none() => welcome::draw(&mut canvas, layout.body),
        _ => {
            runs::draw(&mut canvas, layout.runs);
            tree::draw(&mut canvas, &layout);
            detail::draw(&mut canvas, &layout);
        }
    }
    let cursor = footer::draw(&mut canvas, layout.footer);
    for cell in buffer
        .content
        .iter_mut()
        .filter(|_| state.settings.theme.is_ascii)
    {
        cell.symbol()
            .chars()
            .next()
            .and_then(|c| state.settings.theme.stand_in(c))
            .map(|plain| cell.set_char(plain));
    }
    cursor
}

struct Canvas<'a> {
    state: &'a State,
    buffer: &'a mut Buffer,
}

impl Canvas<'_> {
    /// Fills an area from its top, cutting what does not fit.
    fn lines(&mut self, area: Rect, lines: impl IntoIterator<Item = Spans>) {
        for (row, line) in area.rows().zip(lines) {
            Line::from(styled::cut(line, area.width.into())).render(row, self.buffer);
        }
    }

    /// A pane's border, with a title at its top and a note at its bottom right.
    fn frame(&mut self, area: Rect, has_focus: bool, title: Spans, note: &str) {
        let theme = &self.state.settings.theme;
        let padded = |spans: Spans| {
            let plain = |piece: ratatui::text::Span<'static>| {
                piece
                    .clone()
                    .style(ratatui::style::Style::reset().patch(piece.style))
            };
            let spans = styled::cut(spans, usize::from(area.width).saturating_sub(4));
            Line::from_iter(
                [" ".into()]
                    .into_iter()
                    .chain(spans)
                    .chain([" ".into()])
                    .map(plain),
            )
        };
        let style = theme.style(if has_focus { Ink::Accent } else { Ink::Faint });
        let mut block = Block::bordered()
            .border_type(BorderType::Rounded)
            .border_style(style)
            .title(padded(title));
        if !note.is_empty() {
            block = block.title_bottom(padded(vec![theme.paint(Ink::Faint, note)]).right_aligned());
        }
        block.render(area, self.buffer);
    }

    /// A row of a list with its cursor mark, `columns` wide in all.
    fn row(&self, left: Spans, right: Spans, columns: usize, selection: Selection) -> Spans {
        let theme = &self.state.settings.theme;
        let mut row = styled::spread(left, right, columns.saturating_sub(1));
        for piece in &mut row {
            piece.style = match selection {
                Selection::None => piece.style,
                Selection::Unfocused => piece.style.remove_modifier(Modifier::DIM).bold(),
                // One colour throughout, since reversed colours would turn the row into stripes.
                Selection::Focused => theme
                    .style(Ink::Plain)
                    .add_modifier(piece.style.add_modifier - Modifier::DIM)
                    .reversed(),
            };
        }
        row.insert(
            0,
            theme.paint(
                Ink::Accent,
                if selection == Selection::None {
                    " "
                } else {
                    "▶"
                },
            ),
        );
        row
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Selection {
    None,
    Unfocused,
    Focused,
}

impl Selection {
    fn of(is_selected: bool, has_focus: bool) -> Selection {
        if !is_selected {
            Selection::None
        } else if has_focus {
            Selection::Focused
        } else {
            Selection::Unfocused
        }
    }
}

/// Joins the parts that are there with dots.
fn dotted(state: &State, parts: impl IntoIterator<Item = Option<(Ink, String)>>) -> Spans {
    let theme = &state.settings.theme;
    parts
        .into_iter()
        .flatten()
        .flat_map(|(ink, text)| [theme.paint(Ink::Faint, " · "), theme.paint(ink, text)])
        .skip(1)
        .collect()
}
