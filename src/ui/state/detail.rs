//! The detail pane's document, and the place in it. A place is a line and a row of it, so nothing is wrapped off screen.

use std::ops::Range;
use std::sync::Arc;

use crate::document::Document;
use crate::paint::styled;
use crate::query::Query;

#[derive(Default)]
pub struct Detail {
    pub document: Arc<Document>,
    pub top: Place,
    pub column: usize,
    pub is_unwrapped: bool,
    pub is_raw: bool,
    /// The search inside the pane, and the match that it is at.
    pub query: Query,
    pub current: Option<Range<usize>>,
}

pub type Place = (usize, usize);

impl Detail {
    /// A line's rows, each with its indent and its place in the text.
    pub fn rows(&self, number: usize, columns: usize) -> Vec<(usize, Range<usize>)> {
        let Some((line, range)) = self.document.get(number) else {
            return Vec::new();
        };
        let (first, other) = (
            usize::from(line.indent),
            usize::from(line.indent + line.hang),
        );
        if self.is_unwrapped {
            return vec![(first, range)];
        }
        let (first, other) = (first.min(columns / 2), other.min(columns / 2));
        let rows = styled::wrap(
            &self.document.text[range.clone()],
            columns - first,
            columns - other,
        )
        .into_iter();
        rows.map(|row| {
            (
                if row.start == 0 { first } else { other },
                range.start + row.start..range.start + row.end,
            )
        })
        .collect()
    }

    pub fn visible(&self, columns: usize, height: usize) -> Vec<(usize, Range<usize>)> {
        (self.top.0..self.document.len())
            .flat_map(|line| self.rows(line, columns))
            .skip(self.top.1)
            .take(height)
            .collect()
    }

    /// Scrolls, stopping where the last row is at the bottom.
    pub fn scroll(&mut self, steps: isize, columns: usize, height: usize) {
        let end = self.moved((self.document.len(), 0), -(height as isize), columns);
        self.top = match steps {
            isize::MIN => (0, 0),
            isize::MAX => end,
            _ => self.moved(self.top, steps, columns).min(end),
        };
    }

    fn moved(&self, (mut line, row): Place, steps: isize, columns: usize) -> Place {
        let mut row = row as isize + steps;
        while row < 0 && line > 0 {
            line -= 1;
            row += self.rows(line, columns).len() as isize;
        }
        while let Some(rows) =
            Some(self.rows(line, columns).len() as isize).filter(|&rows| rows > 0 && row >= rows)
        {
            (line, row) = (line + 1, row - rows);
        }
        (line, row.max(0) as usize)
    }

    /// Makes a match the current one, and scrolls to it if it is out of sight.
    pub fn show(&mut self, found: Range<usize>, columns: usize, height: usize) {
        let line = self.document.line_of(found.start);
        let rows = self.rows(line, columns);
        if !self
            .visible(columns, height)
            .iter()
            .any(|row| row.1.contains(&found.start))
        {
            self.top = (
                line,
                rows.iter()
                    .position(|row| found.start < row.1.end)
                    .unwrap_or(0),
            );
            self.scroll(-(height as isize / 3), columns, height);
        }
        if let Some((indent, row)) = rows.first().filter(|_| self.is_unwrapped) {
            self.column = (indent + self.document.text[row.start..found.start].chars().count())
                .saturating_sub(columns / 2);
        }
        self.current = Some(found);
    }
}
