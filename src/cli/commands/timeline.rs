//! `traceview timeline`: a run's tree with bars, as text.

use std::io;

use anyhow::Result;

use super::span_list;
use crate::analysis::Axis;
use crate::cli::context::Context;
use crate::cli::input::Input;
use crate::document::label::Wording;
use crate::model::{Duration, Run, Span, SpanRef, TokenKind};
use crate::paint::figures::figure;
use crate::paint::rows::{self, LENGTH_COLUMNS};
use crate::paint::{Ink, Pieces, Scale, Theme, ruler, styled};
use crate::text;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// The width in columns [default: the terminal's, or 100]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(30..=2000))]
    width: Option<u16>,
    /// Show each span's input and output tokens
    #[arg(long)]
    tokens: bool,
}

pub fn run(context: &mut Context, args: &Args) -> Result<()> {
    let loaded = args.input.load_newest(context)?;
    for run in loaded.runs.iter() {
        if context.json {
            let spans: Vec<_> = SpanRef::all(run).collect();
            span_list::print_json(context, &loaded, &spans)?;
        } else {
            print(context, run, args)?;
        }
    }
    Ok(())
}

fn print(context: &mut Context, run: &Run, args: &Args) -> io::Result<()> {
    let theme = &context.settings.theme;
    let columns = args
        .width
        .map(usize::from)
        .or(context.out.columns)
        .unwrap_or(100)
        .max(30);
    let label_columns = if run.has_times() {
        (columns - LENGTH_COLUMNS) * 3 / 5
    } else {
        columns - LENGTH_COLUMNS
    };
    let axis = Axis::without_waits(run);
    let scale = Scale::whole(
        run,
        context.now,
        &axis,
        columns - LENGTH_COLUMNS - label_columns,
    );
    let ruler = ruler(&scale);
    let grid = ruler.grid();
    context
        .out
        .line(styled::cut(title(context, run), columns))?;
    let waited = run
        .extent(context.now)
        .map(|extent| axis.squeezed_out(&extent))
        .filter(|&waited| waited > Duration::ZERO);
    let note = waited
        .map(|waited| format!("≈ {waited} waiting for you is squeezed out"))
        .unwrap_or_default();
    let mut heading = styled::fit(theme.text(Ink::Faint, note), label_columns + LENGTH_COLUMNS);
    heading.push(theme.paint(Ink::Faint, ruler.text()));
    if run.has_times() {
        context.out.line(heading)?;
    }
    let mut row = 0;
    while let Some(index) = run.tree.at(row) {
        let span = &run[index];
        row = if span.is_history() {
            run.tree.end(index)
        } else {
            row + 1
        };
        // Tokens are a model call's own, so with them every call has a row.
        if !(span.has_row() || args.tokens && span.is_model_call()) {
            continue;
        }
        let guides = rows::guides(run, index, None, label_columns / 5);
        let mut label = theme.text(Ink::Faint, guides.strip_prefix("  ").unwrap_or(&guides));
        let mut tags = rows::wait(run, index, &scale)
            .map(|wait| theme.text(Ink::Faint, format!(" {wait}")))
            .unwrap_or_default();
        if args.tokens {
            tags = tokens(theme, span);
        }
        let room = label_columns.saturating_sub(styled::width(&label) + styled::width(&tags));
        label.extend(rows::label(theme, run, index, Wording::Plain, room));
        let mut line = styled::spread(label, tags, label_columns);
        line.extend(rows::timing(
            theme,
            run,
            index,
            Some(Ink::of_span(run, index)),
            &scale,
            &grid,
        ));
        context.out.line(line)?;
    }
    Ok(())
}

pub(super) fn title(context: &Context, run: &Run) -> Pieces {
    let theme = &context.settings.theme;
    let status = run.status(context.now);
    let length = run
        .duration()
        .map(|length| format!(" · {length}"))
        .unwrap_or_default();
    let score = run
        .score()
        .map(|score| format!(" · score {score}"))
        .unwrap_or_default();
    let facts = format!(
        "{score}{length} · {} · {}",
        text::counted(run.totals.tool_calls, "tool"),
        run.short_id()
    );
    vec![
        theme.paint(Ink::Strong, format!("{} ", run.name())),
        theme.paint(Ink::of_status(status), status.name()),
        theme.paint(Ink::Faint, facts),
    ]
}

fn tokens(theme: &Theme, span: &Span) -> Pieces {
    let input = span.tokens().get(TokenKind::Input);
    let output = span.tokens().get(TokenKind::Output);
    if input.is_none() && output.is_none() {
        return Vec::new();
    }
    theme.text(
        Ink::Number,
        format!(" {}→{}", figure(input), figure(output)),
    )
}
