//! The context's size over a run as a chart, and the steps that filled it as a table.

use super::rows::label;
use super::{Fit, Ink, Pieces, Table, Theme, styled};
use crate::analysis::{ContextStep, ContextUse, Reading};
use crate::document::label::Wording;
use crate::model::{Run, TokenKind};
use crate::text;

pub const NO_USAGE: &str =
    "This run records no token usage, so nothing says what filled its context.";

const LEVELS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
const SCALE_COLUMNS: usize = 7;
const WIDEST_CALL: usize = 4;

/// The rows of the chart, then one of marks and one that explains it. A column is the largest of the calls in it.
pub fn chart(theme: &Theme, usage: &ContextUse, columns: usize, rows: usize) -> Vec<Pieces> {
    let readings = &usage.readings;
    let width = columns
        .saturating_sub(SCALE_COLUMNS)
        .min(readings.len() * WIDEST_CALL);
    let calls_of = |column: usize| {
        let first = column * readings.len() / width;
        &readings[first..((column + 1) * readings.len() / width).max(first + 1)]
    };
    let largest = |calls: &[Reading]| calls.iter().map(|call| call.tokens).max().unwrap_or(0);
    let sizes: Vec<u64> = (0..width).map(|column| largest(calls_of(column))).collect();
    let peak = sizes.iter().copied().max().unwrap_or(0).max(1);
    let mut lines = Vec::new();
    for row in (0..rows).rev() {
        let cell = |&size: &u64| {
            LEVELS[((size as f64 / peak as f64 * (rows * 8) as f64).ceil() as usize)
                .saturating_sub(row * 8)
                .min(8)]
        };
        let scale = match row {
            _ if row + 1 == rows => text::compact(peak),
            0 => "0".to_owned(),
            _ => String::new(),
        };
        lines.push(vec![
            theme.paint(Ink::Faint, format!("{scale:>6} ")),
            theme.paint(Ink::Llm, sizes.iter().map(cell).collect::<String>()),
        ]);
    }
    let mark = |column: usize| {
        let is_repeat = column > 0 && std::ptr::eq(calls_of(column - 1), calls_of(column));
        let has =
            |is_marked: fn(&Reading) -> bool| !is_repeat && calls_of(column).iter().any(is_marked);
        if has(|call| call.follows_compaction) {
            theme.paint(Ink::Accent, "C")
        } else if has(|call| call.rebuilds_cache) {
            theme.paint(Ink::Warning, "R")
        } else {
            theme.paint(Ink::Faint, "─")
        }
    };
    lines.push(styled::indented(
        SCALE_COLUMNS,
        (0..width).map(mark).collect(),
    ));
    lines.push(styled::indented(SCALE_COLUMNS, legend(theme, usage)));
    lines
}

fn legend(theme: &Theme, usage: &ContextUse) -> Pieces {
    let count = |is_marked: fn(&Reading) -> bool| {
        usage.readings.iter().filter(|call| is_marked(call)).count()
    };
    let whose = if usage.agents > 1 {
        "main agent's "
    } else {
        ""
    };
    let mut parts = theme.text(
        Ink::Faint,
        format!(
            "{whose}context, {}",
            text::counted(usage.readings.len(), "call")
        ),
    );
    if let compactions @ 1.. = count(|call| call.follows_compaction) {
        parts.push(theme.paint(
            Ink::Accent,
            format!("C {}", text::counted(compactions, "compaction")),
        ));
    }
    if let rebuilds @ 1.. = count(|call| call.rebuilds_cache) {
        parts.push(theme.paint(
            Ink::Warning,
            format!("R {}", text::counted(rebuilds, "cache rebuild")),
        ));
    }
    theme.dotted(parts)
}

pub fn table(theme: &Theme, run: &Run, steps: &[ContextStep], columns: usize) -> Table {
    let input = run
        .totals
        .tokens()
        .get(TokenKind::Input)
        .unwrap_or(0)
        .max(1);
    let figure = |text: String| styled::spread(Vec::new(), theme.text(Ink::Plain, text), 7);
    let mut table = Table::default();
    table.add("CARRIED", Fit::Figure, steps, |step| {
        figure(text::compact(step.carried))
    });
    table.add("SHARE", Fit::Figure, steps, |step| {
        theme.text(
            Ink::Faint,
            format!("{:.1}%", step.carried as f64 * 100.0 / input as f64),
        )
    });
    table.add("ADDED", Fit::Figure, steps, |step| {
        figure(text::compact(step.added))
    });
    table.add("STEP", Fit::Cut, steps, |step| {
        let mut line = if step.is_base {
            theme.text(Ink::Faint, "opening context · ")
        } else {
            Vec::new()
        };
        line.extend(label(
            theme,
            run,
            step.span,
            Wording::Plain,
            columns.saturating_sub(26 + styled::width(&line)),
        ));
        line
    });
    table
}
