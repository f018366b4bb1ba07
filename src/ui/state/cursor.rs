//! A place in a list. It keeps its row on screen and not the list's top, so what arrives above never moves it.

use std::ops::Range;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cursor {
    pub index: usize,
    pub screen_row: usize,
}

impl Cursor {
    pub fn move_by(&mut self, steps: isize, len: usize, height: usize) {
        self.move_to(self.index.saturating_add_signed(steps), len, height);
    }

    pub fn move_to(&mut self, index: usize, len: usize, height: usize) {
        let (top, index) = (
            self.visible(len, height).start,
            index.min(len.saturating_sub(1)),
        );
        *self = Cursor {
            index,
            screen_row: index.saturating_sub(top).min(height.saturating_sub(1)),
        };
    }

    pub fn visible(self, len: usize, height: usize) -> Range<usize> {
        let top = self
            .index
            .saturating_sub(self.screen_row.min(height.saturating_sub(1)))
            .min(len.saturating_sub(height));
        top..(top + height).min(len)
    }
}
