//! Lines up cells in columns.

use ratatui::text::Span;

use super::styled::{self, Spans};
use super::{Ink, Theme};

/// The narrowest that a column is squeezed.
const NARROWEST: usize = 12;

pub struct Table {
    /// A title that starts with `>` is of a column of numbers, and one with `*` of text that may be cut.
    pub titles: Vec<&'static str>,
    pub rows: Vec<Vec<Spans>>,
}

impl Table {
    /// The titles and then the rows, no wider than `columns` if the text can give that much.
    pub fn lines(self, theme: &Theme, columns: usize) -> Vec<Spans> {
        let title =
            |title: &&str| vec![theme.paint(Ink::Faint, title.trim_start_matches(['>', '*']))];
        let rows: Vec<Vec<Spans>> = [self.titles.iter().map(title).collect()]
            .into_iter()
            .chain(self.rows)
            .collect();
        let widest = |column: usize| {
            rows.iter()
                .map(|row| styled::width(&row[column]))
                .max()
                .unwrap_or(0)
        };
        let mut widths: Vec<usize> = (0..self.titles.len()).map(widest).collect();
        for _ in columns..widths.iter().map(|width| width + 2).sum::<usize>() - 2 {
            let cuttable = widths
                .iter_mut()
                .zip(&self.titles)
                .filter(|(width, title)| title.starts_with('*') && **width > NARROWEST);
            cuttable
                .map(|(width, _)| width)
                .max()
                .into_iter()
                .for_each(|width| *width -= 1);
        }
        let line = |row: Vec<Spans>| {
            let mut line = Vec::new();
            for (at, (cell, title)) in row.into_iter().zip(&self.titles).enumerate() {
                line.extend((at > 0).then(|| Span::raw("  ")));
                line.extend(if title.starts_with('>') {
                    styled::spread(vec![], cell, widths[at])
                } else {
                    styled::fit(cell, widths[at])
                });
            }
            line
        };
        rows.into_iter().map(line).collect()
    }
}
