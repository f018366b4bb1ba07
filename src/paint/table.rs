//! Lines up cells in columns.

use super::styled::{self, Pieces};
use super::{Ink, Theme};

/// The narrowest that a column is squeezed.
const NARROWEST: usize = 12;
const GAP: usize = 2;

#[derive(Default)]
pub struct Table {
    columns: Vec<Column>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Fit {
    /// Text that is always whole.
    Whole,
    /// Text that is cut where the table is too wide.
    Cut,
    /// Figures, which line up on the right.
    Figure,
}

struct Column {
    title: String,
    fit: Fit,
    cells: Vec<Pieces>,
    width: usize,
}

impl Table {
    /// Adds a column, with a cell for each row.
    pub fn add<R>(
        &mut self,
        title: &str,
        fit: Fit,
        rows: impl IntoIterator<Item = R>,
        cell: impl FnMut(R) -> Pieces,
    ) {
        let cells: Vec<Pieces> = rows.into_iter().map(cell).collect();
        let widest = cells
            .iter()
            .map(|cell| styled::width(cell))
            .max()
            .unwrap_or(0);
        self.columns.push(Column {
            title: title.to_owned(),
            fit,
            cells,
            width: widest.max(title.chars().count()),
        });
    }

    /// The titles and then the rows, no wider than `columns` if the text can give that much.
    pub fn lines(mut self, theme: &Theme, columns: usize) -> Vec<Pieces> {
        self.squeeze(columns);
        let rows = self.columns.first().map_or(0, |column| column.cells.len());
        let mut lines = vec![Pieces::new(); rows + 1];
        for (number, column) in self.columns.into_iter().enumerate() {
            let title = theme.text(Ink::Faint, column.title);
            for (line, cell) in lines
                .iter_mut()
                .zip([title].into_iter().chain(column.cells))
            {
                if number > 0 {
                    line.push(styled::blank(GAP));
                }
                line.extend(match column.fit {
                    Fit::Figure => styled::spread(Vec::new(), cell, column.width),
                    Fit::Whole | Fit::Cut => styled::fit(cell, column.width),
                });
            }
        }
        lines
    }

    fn squeeze(&mut self, columns: usize) {
        let with_gaps: usize = self.columns.iter().map(|column| column.width + GAP).sum();
        for _ in columns..with_gaps.saturating_sub(GAP) {
            let widest = self
                .columns
                .iter_mut()
                .filter(|column| column.fit == Fit::Cut && column.width > NARROWEST)
                .max_by_key(|column| column.width);
            if let Some(column) = widest {
                column.width -= 1;
            }
        }
    }
}
