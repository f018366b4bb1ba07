//! Draws a span as a bar. How long it is drawn depends on its length alone, so a short call never looks the longer.

use super::Scale;
use crate::model::{Run, SpanIndex, Timing};

/// A cell filled from its left, by one to eight eighths.
const EIGHTHS: [char; 8] = ['▏', '▎', '▍', '▌', '▋', '▊', '▉', '█'];

#[derive(Default)]
pub struct Bar {
    pub column: usize,
    pub cells: Vec<char>,
}

impl Bar {
    /// `None` for a span with no time. Any other is never invisible: one out of sight points to where it is.
    pub fn of(run: &Run, index: SpanIndex, scale: &Scale<'_>) -> Option<Bar> {
        let span = &run[index];
        if span.timing == Timing::Untimed || span.is_inherited() || scale.columns == 0 {
            return None;
        }
        let work = run.work_of(index, scale.horizon);
        let columns = scale.columns as f64;
        let from = scale.column(work.start);
        let to = if run.holds_rows(index) || !scale.axis.counts_work() {
            scale.column(work.end)
        } else {
            // Another call's wait may lie within this one, and takes nothing from it.
            from + (work.end - work.start).micros() as f64 / scale.micros_per_column()
        };
        if to < -0.05 {
            return Some(Bar {
                column: 0,
                cells: vec!['‹'],
            });
        }
        if from > columns + 0.05 {
            return Some(Bar {
                column: scale.columns - 1,
                cells: vec!['›'],
            });
        }
        let eighths = (((to.min(columns) - from.max(0.0)) * 8.0).round() as usize).max(1);
        let mut cells = vec![if span.is_estimated() { '▒' } else { '█' }; eighths / 8];
        if span.timing == Timing::Instant && span.sequels().is_empty() {
            cells = vec!['•'];
        } else if !eighths.is_multiple_of(8) {
            cells.push(EIGHTHS[eighths % 8 - 1]);
        }
        Some(Bar {
            column: (from as usize).min(scale.columns - cells.len()),
            cells,
        })
    }
}
