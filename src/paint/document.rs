//! A document's lines in their styles, for the commands that print one.

use super::{Pieces, Theme, styled};
use crate::document::Document;

/// Without `columns`, nothing is wrapped or cut.
pub fn lines<'a>(
    theme: &'a Theme,
    document: &'a Document,
    columns: Option<usize>,
) -> impl Iterator<Item = Pieces> + 'a {
    let mut unfinished = Pieces::new();
    (0..document.len())
        .filter_map(|number| document.get(number))
        .flat_map(move |(line, range)| {
            let styled = |row: std::ops::Range<usize>| {
                let start = range.start + row.start;
                styled::in_styles(&document.text[start..range.start + row.end], |at| {
                    theme.tone(document.tone_at(start + at))
                })
            };
            let indent = usize::from(line.indent);
            let Some(columns) =
                columns.map(|columns| columns.max(indent + usize::from(line.hang) + 20))
            else {
                // A very long line is held in pieces.
                if unfinished.is_empty() {
                    unfinished.push(styled::blank(indent));
                }
                unfinished.extend(styled(0..range.len()));
                let is_finished = document
                    .text
                    .as_bytes()
                    .get(range.end)
                    .is_none_or(|&next| next == b'\n');
                return if is_finished {
                    vec![std::mem::take(&mut unfinished)]
                } else {
                    Vec::new()
                };
            };
            if line.is_one_row {
                return vec![styled::cut(
                    styled::indented(indent, styled(0..range.len())),
                    columns,
                )];
            }
            let further = indent + usize::from(line.hang);
            let rows = styled::wrap(
                &document.text[range.clone()],
                columns - indent,
                columns - further,
            );
            rows.into_iter()
                .map(|row| {
                    styled::indented(if row.start == 0 { indent } else { further }, styled(row))
                })
                .collect()
        })
}
