//! What every pane draws with: frames, lines, and rows that can be selected.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};
use ratatui::text::Line;
use ratatui::widgets::{Block, BorderType, Widget};

use crate::paint::styled::Piece;
use crate::paint::{Ink, Pieces, Theme, styled};
use crate::text;
use crate::ui::layout::{Layout, Pane};
use crate::ui::state::State;

pub struct Canvas<'a> {
    pub state: &'a State,
    pub theme: &'a Theme,
    pub layout: Layout,
    buffer: &'a mut Buffer,
}

impl<'a> Canvas<'a> {
    pub fn new(state: &'a State, buffer: &'a mut Buffer) -> Canvas<'a> {
        Canvas {
            state,
            theme: &state.settings.theme,
            layout: state.layout(),
            buffer,
        }
    }

    /// Fills an area from its top, cutting what does not fit.
    pub fn lines(&mut self, area: Rect, lines: impl IntoIterator<Item = Pieces>) {
        for (row, line) in area.rows().zip(lines) {
            Line::from(styled::cut(line, area.width.into())).render(row, self.buffer);
        }
    }

    /// A pane's border, with a title at its top and a note at its bottom right.
    pub fn frame(&mut self, pane: Pane, title: Pieces, note: &str) {
        let has_focus = self.state.active_pane() == pane;
        self.border(
            self.layout.area(pane),
            if has_focus { Ink::Accent } else { Ink::Faint },
            title,
            note,
        );
    }

    pub fn border(&mut self, area: Rect, ink: Ink, title: Pieces, note: &str) {
        let mut block = Block::bordered()
            .border_type(BorderType::Rounded)
            .border_style(self.theme.style(ink))
            .title(on_border(title, area));
        if !note.is_empty() {
            block = block
                .title_bottom(on_border(self.theme.text(Ink::Faint, note), area).right_aligned());
        }
        block.render(area, self.buffer);
    }

    /// Puts the cursor's mark, or a space, before a row of a pane.
    pub fn row(&self, pane: Pane, mut row: Pieces, is_selected: bool) -> Pieces {
        if !is_selected {
            return styled::indented(1, row);
        }
        for piece in &mut row {
            piece.style = if self.state.active_pane() == pane {
                self.highlighted(piece)
            } else {
                piece.style.remove_modifier(Modifier::DIM).bold()
            };
        }
        row.insert(0, self.theme.paint(Ink::Accent, "▶"));
        row
    }

    /// Text has one colour throughout, since reversed colours would turn the row into stripes. A bar keeps its own.
    fn highlighted(&self, piece: &Piece) -> Style {
        let is_bar = piece.content.chars().all(|c| ('▀'..='▟').contains(&c));
        let plain = self
            .theme
            .style(Ink::Plain)
            .add_modifier(piece.style.add_modifier - Modifier::DIM)
            .reversed();
        Style {
            bg: piece.style.fg.filter(|_| is_bar),
            ..plain
        }
    }

    /// Swaps in the plain stand-ins, if only ASCII is wanted.
    pub fn finish(self) {
        if !self.theme.is_ascii {
            return;
        }
        for cell in &mut self.buffer.content {
            if let Some(plain) = cell
                .symbol()
                .chars()
                .next()
                .and_then(|c| self.theme.stand_in(c))
            {
                cell.set_char(plain);
            }
        }
    }
}

/// Text with a space on each side, and none of the border's style.
fn on_border(text: Pieces, area: Rect) -> Line<'static> {
    let mut pieces = styled::indented(
        1,
        styled::cut(text, usize::from(area.width).saturating_sub(4)),
    );
    pieces.push(styled::blank(1));
    for piece in &mut pieces {
        piece.style = Style::reset().patch(piece.style);
    }
    Line::from(pieces)
}

/// `3 of 1,200`.
pub fn place_in(index: usize, len: usize) -> String {
    format!(
        "{} of {}",
        text::grouped(index as u64 + 1),
        text::grouped(len as u64)
    )
}
