//! Draws a span as a bar.

use super::Scale;
use crate::model::{Run, Span, Timing};

/// A cell filled from its left, by one to eight eighths.
const EIGHTHS: [char; 8] = ['▏', '▎', '▍', '▌', '▋', '▊', '▉', '█'];

#[derive(Default)]
pub struct Bar {
    pub column: usize,
    pub cells: Vec<char>,
}

impl Bar {
    /// `None` for a span with no time. Any other is never invisible: one out of sight points to where it is.
    pub fn of(span: &Span, scale: &Scale<'_>) -> Option<Bar> {
        if span.timing == Timing::Untimed || span.is_inherited() || scale.columns == 0 {
            return None;
        }
        let limit = scale.columns * 8;
        let from = scale.column(span.start) * 8.0;
        let to = scale.column(Run::end_of(span, scale.horizon)) * 8.0;
        if to < -0.5 {
            return Some(Bar {
                column: 0,
                cells: vec!['‹'],
            });
        }
        if from > limit as f64 + 0.5 {
            return Some(Bar {
                column: scale.columns - 1,
                cells: vec!['›'],
            });
        }

        let from = (from.round() as usize).min(limit - 1);
        let to = (to.round() as usize).clamp(from + 1, limit);
        let cell = |column: usize| match span.timing {
            Timing::Instant => '•',
            Timing::Estimated => '▒',
            _ => exact_cell(column, from, to),
        };
        Some(Bar {
            column: from / 8,
            cells: (from / 8..to.div_ceil(8)).map(cell).collect(),
        })
    }
}

/// The character that is nearest to a bar's part of a column. The bar's ends are in eighths.
fn exact_cell(column: usize, from: usize, to: usize) -> char {
    let start = from.saturating_sub(column * 8);
    let end = (to - column * 8).min(8);
    let ends_here = to <= column * 8 + 8;
    match start {
        0..3 if to - from >= 8 => EIGHTHS[end - 1],
        0..4 if ends_here => EIGHTHS[(to - from).min(end) - 1],
        0..6 if end == 8 => '▐',
        4.. => '▕',
        _ => EIGHTHS[end - start - 1],
    }
}
