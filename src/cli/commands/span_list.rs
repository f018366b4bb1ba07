//! Prints a list of spans, for the commands that find some.

use std::io::{self, Write};

use rayon::prelude::*;

use crate::analysis::Prices;
use crate::cli::context::Context;
use crate::cli::input::Loaded;
use crate::export::json::{self, SpanJson};
use crate::load::ContentReader;
use crate::model::SpanRef;
use crate::paint::{Fit, Ink, Pieces, Table, rows};
use crate::query::Query;

/// The spans whose JSON is held at a time, and those of them that one thread takes.
const BATCH: usize = 1_024;
const SHARE: usize = 64;

pub fn print(
    context: &mut Context,
    loaded: &Loaded,
    spans: &[SpanRef<'_>],
    query: &Query,
) -> io::Result<()> {
    if context.json || spans.is_empty() {
        return print_json(context, loaded, spans);
    }
    let theme = &context.settings.theme;
    let label = |reader: &mut ContentReader, found: &SpanRef<'_>| {
        let excerpt = query.excerpt(found.run, found.index, reader);
        rows::result(theme, found.run, found.index, query, excerpt.as_deref())
    };
    let labels: Vec<Pieces> = spans
        .par_iter()
        .map_init(|| loaded.reader(), label)
        .collect();

    let mut table = Table::default();
    table.add("RUN", Fit::Whole, spans, |found| {
        theme.text(Ink::Faint, found.run.short_id())
    });
    table.add("IN", Fit::Cut, spans, |found| {
        theme.text(Ink::Faint, rows::place(found.run, found.index))
    });
    table.add("DURATION", Fit::Figure, spans, |found| {
        theme.text(Ink::Plain, found.span().length_label())
    });
    table.add("SPAN", Fit::Cut, labels, |label| label);
    if context.out.columns.is_none() {
        table.add("FILE", Fit::Whole, spans, |found| {
            let place = found
                .run
                .position(Some(found.index))
                .map(|position| loaded.files.place(position));
            theme.text(Ink::Faint, place.unwrap_or_default())
        });
    }
    context.out.table(table)
}

pub fn print_json(context: &mut Context, loaded: &Loaded, spans: &[SpanRef<'_>]) -> io::Result<()> {
    for batch in spans.chunks(BATCH) {
        let texts: Vec<String> = batch
            .par_chunks(SHARE)
            .map(|share| json_lines(loaded, &context.settings.prices, share))
            .collect();
        for text in texts {
            context.out.write_all(text.as_bytes())?;
        }
    }
    Ok(())
}

fn json_lines(loaded: &Loaded, prices: &Prices, spans: &[SpanRef<'_>]) -> String {
    let mut reader = loaded.reader();
    let mut lines = String::new();
    for &SpanRef { run, index } in spans {
        let content = reader.content(run, Some(index)).unwrap_or_default();
        lines.push_str(&json::line(&SpanJson::new(
            run,
            index,
            &content,
            prices,
            &loaded.files,
        )));
        lines.push('\n');
    }
    lines
}
