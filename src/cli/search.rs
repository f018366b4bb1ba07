//! `traceview search` and `traceview slowest`: lists of spans.

use std::io::Write;

use rayon::prelude::*;

use super::args::Input;
use super::context::Loaded;
use super::{Answer, Context};
use crate::analysis;
use crate::export::json;
use crate::load::ContentReader;
use crate::model::{Run, SpanIndex};
use crate::paint::table::Table;
use crate::paint::{Ink, rows};
use crate::query::Query;

#[derive(clap::Args)]
pub struct SearchArgs {
    /// Words, "phrases", re:PATTERN, kind: status: tool: action: path: in: model: run: project: id: since: until: dur> tokens>, and !term
    query: String,
    #[command(flatten)]
    input: Input,
    /// Match words literally, not fuzzily
    #[arg(long)]
    exact: bool,
    /// List at most N spans
    #[arg(short = 'n', long, value_name = "N")]
    limit: Option<usize>,
}

#[derive(clap::Args)]
pub struct SlowestArgs {
    #[command(flatten)]
    input: Input,
    /// List at most N calls
    #[arg(short = 'n', long, value_name = "N", default_value_t = 10)]
    limit: usize,
    /// Only the calls that match
    #[arg(long)]
    query: Option<String>,
}

pub fn search(context: &mut Context, args: SearchArgs) -> Answer {
    let query = context.query(&args.query, !args.exact)?;
    let loaded = context.load(args.input)?;
    let found = loaded.search(&query);
    let spans: Vec<_> = found
        .spans()
        .take(args.limit.unwrap_or(usize::MAX))
        .map(|(run, span)| (&**run, span))
        .collect();
    print(context, &loaded, &spans, &query)?;
    Ok(found.count > 0)
}

pub fn slowest(context: &mut Context, args: SlowestArgs) -> Answer {
    let query = context.query(&args.query.unwrap_or_default(), false)?;
    let loaded = context.load(args.input)?;
    let found = loaded.search(&query);
    let spans = analysis::slowest(found.spans().map(|(run, span)| (&**run, span)), args.limit);
    print(context, &loaded, &spans, &query)?;
    Ok(!spans.is_empty())
}

fn print(
    context: &mut Context,
    loaded: &Loaded,
    spans: &[(&Run, SpanIndex)],
    query: &Query,
) -> std::io::Result<()> {
    if context.json || spans.is_empty() {
        return print_json(context, loaded, spans);
    }
    let theme = &context.settings.theme;
    let row = |reader: &mut ContentReader, &(run, span): &(&Run, SpanIndex)| {
        let faint = |text: String| vec![theme.paint(Ink::Faint, text)];
        let place = run
            .position(Some(span))
            .map(|at| format!("{}:{}", loaded.files.name(at.file), at.line));
        let label = rows::result(
            theme,
            run,
            span,
            query,
            query.excerpt(run, span, reader).as_deref(),
        );
        let mut cells = vec![
            faint(run.short_id().to_owned()),
            faint(rows::place(run, span)),
            vec![theme.paint(Ink::Plain, run[span].length_label())],
            label,
        ];
        cells.extend(
            context
                .out
                .columns
                .is_none()
                .then(|| faint(place.unwrap_or_default())),
        );
        cells
    };
    let rows = spans.par_iter().map_init(|| loaded.reader(), row).collect();
    let titles = ["RUN", "*IN", ">DURATION", "*SPAN"]
        .into_iter()
        .chain(context.out.columns.is_none().then_some("FILE"))
        .collect();
    context.out.table(Table { titles, rows })
}

pub fn print_json(
    context: &mut Context,
    loaded: &Loaded,
    spans: &[(&Run, SpanIndex)],
) -> std::io::Result<()> {
    let lines = |spans: &[(&Run, SpanIndex)]| {
        let mut reader = loaded.reader();
        let line = |&(run, span): &(&Run, SpanIndex)| {
            json::span(
                run,
                span,
                &reader.content(run, Some(span)).unwrap_or_default(),
                &loaded.files,
            )
            .finish()
                + "\n"
        };
        spans.iter().map(line).collect::<String>()
    };
    for batch in spans.chunks(1024) {
        batch
            .par_chunks(64)
            .map(lines)
            .collect::<Vec<_>>()
            .iter()
            .try_for_each(|text| context.out.write_all(text.as_bytes()))?;
    }
    Ok(())
}
