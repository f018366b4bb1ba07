//! A place in a list. It keeps its row on screen and not the list's top, so what arrives above never moves it.

use std::ops::Range;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cursor {
    pub index: usize,
    pub screen_row: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Movement {
    Up(usize),
    Down(usize),
    ToTop,
    ToBottom,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Forward,
    Backward,
}

impl Cursor {
    /// Stops at the ends of a list of `len` rows, of which `height` are on screen.
    pub fn move_to(&mut self, index: usize, len: usize, height: usize) {
        let top = self.visible(len, height).start;
        self.index = index.min(len.saturating_sub(1));
        self.screen_row = self.index.saturating_sub(top).min(height.saturating_sub(1));
    }

    pub fn visible(self, len: usize, height: usize) -> Range<usize> {
        let above = self.screen_row.min(height.saturating_sub(1));
        let top = self
            .index
            .saturating_sub(above)
            .min(len.saturating_sub(height));
        top..len.min(top + height)
    }
}

impl Movement {
    /// Where it leads from an index, in a list without an end.
    pub fn from(self, index: usize) -> usize {
        match self {
            Movement::Up(rows) => index.saturating_sub(rows),
            Movement::Down(rows) => index.saturating_add(rows),
            Movement::ToTop => 0,
            Movement::ToBottom => usize::MAX,
        }
    }
}

impl Direction {
    /// The index some steps away in a list that goes round. The list is not empty.
    pub fn around(self, index: usize, steps: usize, len: usize) -> usize {
        match self {
            Direction::Forward => (index + steps) % len,
            Direction::Backward => (index + len - steps % len) % len,
        }
    }
}
