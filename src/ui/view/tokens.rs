//! Where the open run's tokens went: its context's size, above the steps that cost most.

use super::canvas::Canvas;
use super::list::{List, row_columns};
use crate::model::TokenKind;
use crate::paint::{Ink, context};
use crate::text;

pub fn draw(canvas: &mut Canvas<'_>) {
    let theme = canvas.theme;
    let mut title = theme.text(Ink::Strong, "Tokens");
    let mut list = List {
        title: Vec::new(),
        heading: Vec::new(),
        rows: Vec::new(),
        if_empty: "Counting…",
    };
    if let Some(derived) = &canvas.state.context_use {
        let run = derived.run();
        let usage = derived.value();
        let input = run.totals.tokens().get(TokenKind::Input);
        title.extend(input.map(|input| {
            theme.paint(
                Ink::Plain,
                format!("{} read by the model", text::compact(input)),
            )
        }));
        let bill = canvas
            .state
            .ledger
            .of(run)
            .map(|figures| figures.bill)
            .filter(|bill| bill.known().is_some());
        title.extend(bill.map(|bill| theme.paint(Ink::Plain, bill.to_string())));
        title.push(theme.paint(Ink::Faint, run.name()));
        list.if_empty = context::NO_USAGE;
        if !usage.steps.is_empty() {
            let columns = row_columns(canvas).saturating_sub(1);
            list.heading = context::chart(theme, usage, columns, canvas.layout.chart_rows().into());
            list.heading.push(theme.text(
                Ink::Faint,
                "What a step adds is read again, and so carried, by every later model call.",
            ));
            list.rows = context::table(
                theme,
                run,
                &usage.steps[canvas.state.visible_in_list()],
                columns,
            )
            .lines(theme, columns);
            list.heading.push(list.rows.remove(0));
        }
    }
    List {
        title: theme.dotted(title),
        ..list
    }
    .draw(canvas);
}
