//! The findings of all runs, and the input that was passed over.

use super::canvas::Canvas;
use super::list::List;
use crate::paint::{self, Ink, styled};
use crate::ui::problems::Problem;

pub fn draw(canvas: &mut Canvas<'_>) {
    let theme = canvas.theme;
    let row = |problem: &Problem| match problem {
        Problem::Heading(text) => theme.text(Ink::Strong, text),
        Problem::Finding {
            finding,
            is_recovered,
            ..
        } => styled::indented(1, paint::findings::finding(theme, finding, *is_recovered)),
        Problem::Input(text) => styled::indented(1, theme.text(Ink::Plain, text)),
    };
    let list = List {
        title: theme.text(Ink::Strong, "Findings and skipped input"),
        heading: Vec::new(),
        rows: canvas.state.problems[canvas.state.visible_in_list()]
            .iter()
            .map(row)
            .collect(),
        if_empty: "No run has a finding, and every line was read.",
    };
    list.draw(canvas);
}
