//! The detail pane's document, and the place in it. A place is a line and a row of it, so nothing is wrapped off screen.

use std::ops::Range;
use std::sync::Arc;

use ratatui::layout::Rect;

use super::{Direction, Movement};
use crate::document::Document;
use crate::paint::styled;
use crate::query::Query;

const PAN_COLUMNS: usize = 16;

#[derive(Default)]
pub struct Detail {
    pub document: Arc<Document>,
    pub top: TextPlace,
    /// The columns that are scrolled off to the left.
    pub column: usize,
    pub is_unwrapped: bool,
    pub is_raw: bool,
    /// The envelope's fields are listed, and not folded into a line.
    pub shows_fields: bool,
    /// The search is to be repeated when the document with those fields comes.
    pub awaits_fields: bool,
    /// The search inside the pane, and the match that it is at.
    pub query: Query,
    pub current: Option<Range<usize>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct TextPlace {
    pub line: usize,
    pub row: usize,
}

/// One row on screen.
pub struct TextRow {
    pub place: TextPlace,
    pub indent: usize,
    /// In the document's text.
    pub range: Range<usize>,
}

impl Detail {
    pub fn open(&mut self, document: Document) {
        self.document = Arc::new(document);
        self.current = None;
        self.top = TextPlace::default();
        self.column = 0;
    }

    /// Takes a later state of the document, and stays where it is in it.
    pub fn refresh(&mut self, document: Document, area: Rect) {
        self.document = Arc::new(document);
        self.current = None;
        self.fill(area);
    }

    pub fn visible(&self, area: Rect) -> Vec<TextRow> {
        (self.top.line..self.document.len())
            .flat_map(|line| self.rows(line, area))
            .skip(self.top.row)
            .take(area.height.into())
            .collect()
    }

    pub fn scroll(&mut self, movement: Movement, area: Rect) {
        self.top = match movement {
            Movement::ToTop => TextPlace::default(),
            Movement::ToBottom => self.last_top(area),
            Movement::Up(rows) => self.above(self.top, rows, area),
            Movement::Down(rows) => self.below(self.top, rows, area),
        };
        self.fill(area);
    }

    /// Scrolls back so that no room is left empty below the last row.
    pub fn fill(&mut self, area: Rect) {
        self.top = self.below(self.top, 0, area).min(self.last_top(area));
    }

    pub fn pan(&mut self, direction: Direction) {
        if self.is_unwrapped {
            self.column = match direction {
                Direction::Forward => self.column + PAN_COLUMNS,
                Direction::Backward => self.column.saturating_sub(PAN_COLUMNS),
            };
        }
    }

    pub fn toggle_wrapping(&mut self) {
        self.is_unwrapped = !self.is_unwrapped;
        self.top.row = 0;
        self.column = 0;
    }

    /// Makes a match the current one, and scrolls to it if it is out of sight.
    pub fn show(&mut self, found: Range<usize>, area: Rect) {
        let line = self.document.line_of(found.start);
        let rows = self.rows(line, area);
        if !self
            .visible(area)
            .iter()
            .any(|row| row.range.contains(&found.start))
        {
            self.top = self.place_of(found.start, area);
            self.scroll(Movement::Up(usize::from(area.height) / 3), area);
        }
        if self.is_unwrapped
            && let Some(row) = rows.first()
        {
            let before = self.document.text[row.range.start..found.start]
                .chars()
                .count();
            self.column = (row.indent + before).saturating_sub(usize::from(area.width) / 2);
        }
        self.current = Some(found);
    }

    pub fn clear_search(&mut self) {
        self.query = Query::default();
        self.current = None;
    }

    fn rows(&self, number: usize, area: Rect) -> Vec<TextRow> {
        let Some((line, range)) = self.document.get(number) else {
            return Vec::new();
        };
        if self.is_unwrapped || line.is_one_row {
            return vec![TextRow {
                place: TextPlace {
                    line: number,
                    row: 0,
                },
                indent: line.indent.into(),
                range,
            }];
        }
        let columns = usize::from(area.width);
        let first_indent = usize::from(line.indent).min(columns / 2);
        let other_indent = (usize::from(line.indent) + usize::from(line.hang)).min(columns / 2);
        let rows = styled::wrap(
            &self.document.text[range.clone()],
            columns - first_indent,
            columns - other_indent,
        );
        let in_document = |(row_number, row): (usize, Range<usize>)| TextRow {
            place: TextPlace {
                line: number,
                row: row_number,
            },
            indent: if row.start == 0 {
                first_indent
            } else {
                other_indent
            },
            range: range.start + row.start..range.start + row.end,
        };
        rows.into_iter().enumerate().map(in_document).collect()
    }

    /// The top from which the last row is at the bottom.
    fn last_top(&self, area: Rect) -> TextPlace {
        self.above(
            TextPlace {
                line: self.document.len(),
                row: 0,
            },
            area.height.into(),
            area,
        )
    }

    pub fn last_place(&self, area: Rect) -> TextPlace {
        self.above(
            TextPlace {
                line: self.document.len(),
                row: 0,
            },
            1,
            area,
        )
    }

    pub fn place_of(&self, offset: usize, area: Rect) -> TextPlace {
        let line = self.document.line_of(offset);
        TextPlace {
            line,
            row: self
                .rows(line, area)
                .iter()
                .position(|row| offset < row.range.end)
                .unwrap_or(0),
        }
    }

    pub fn above(&self, mut place: TextPlace, rows: usize, area: Rect) -> TextPlace {
        while place.row < rows && place.line > 0 {
            place.line -= 1;
            place.row += self.rows(place.line, area).len();
        }
        place.row = place.row.saturating_sub(rows);
        place
    }

    pub fn below(&self, mut place: TextPlace, rows: usize, area: Rect) -> TextPlace {
        place.row += rows;
        while place.line < self.document.len()
            && let Some(rest) = place.row.checked_sub(self.rows(place.line, area).len())
        {
            place = TextPlace {
                line: place.line + 1,
                row: rest,
            };
        }
        place
    }
}
