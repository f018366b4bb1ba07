//! `traceview timeline`: a run's tree with bars, as text.

use super::args::Input;
use super::{Answer, Context, search};
use crate::analysis::Axis;
use crate::model::TokenKind;
use crate::paint::Ink;
use crate::paint::bar::Scale;
use crate::paint::rows::{self, LENGTH_COLUMNS};
use crate::paint::styled;
use crate::paint::tables::figure;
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

pub fn run(context: &mut Context, args: Args) -> Answer {
    let count = args.input.run.len().max(1);
    let loaded = context.load(args.input)?;
    for run in loaded.runs.iter().take(count) {
        if context.json {
            search::print_json(
                context,
                &loaded,
                &run.tree
                    .iter()
                    .map(|span| (&**run, span))
                    .collect::<Vec<_>>(),
            )?;
            continue;
        }
        let (theme, axis, status) = (
            &context.settings.theme,
            Axis::default(),
            run.status(context.now),
        );
        let columns = args
            .width
            .map(usize::from)
            .or(context.out.columns)
            .unwrap_or(100)
            .max(30);
        let label_columns = (columns - LENGTH_COLUMNS) * 3 / 5;
        let scale = Scale::whole(
            run,
            context.now,
            &axis,
            columns - LENGTH_COLUMNS - label_columns,
        );
        let facts = format!(
            " · {} · {} · {}",
            figure(run.duration()),
            text::counted(run.totals.tool_calls, "tool"),
            run.short_id()
        );
        let title = vec![
            theme.paint(Ink::Strong, format!("{} ", run.name())),
            theme.paint(Ink::of_status(status), status.name()),
            theme.paint(Ink::Faint, facts),
        ];
        context.out.line(styled::cut(title, columns))?;
        context.out.line(vec![theme.paint(
            Ink::Faint,
            " ".repeat(label_columns + LENGTH_COLUMNS) + scale.ruler().trim_end(),
        )])?;
        let is_folded_away = |span| {
            run.tree
                .ancestors(span)
                .last()
                .is_some_and(|top| run[top].is_history())
        };
        for span in run
            .tree
            .iter()
            .filter(|&span| !run[span].is_inherited() || !is_folded_away(span))
        {
            let guides = rows::guides(run, span, None, label_columns / 5);
            let guides = theme.paint(Ink::Faint, guides.strip_prefix("  ").unwrap_or(&guides));
            let [input, output] =
                [TokenKind::Input, TokenKind::Output].map(|kind| run[span].tokens().get(kind));
            let tokens = (args.tokens && input.or(output).is_some()).then(|| {
                theme.paint(
                    Ink::Number,
                    format!(" {}→{}", figure(input), figure(output)),
                )
            });
            let left = styled::spread(
                [vec![guides], rows::label(theme, run, span, false, None)].concat(),
                tokens.into_iter().collect(),
                label_columns,
            );
            context
                .out
                .line([left, rows::timing(theme, run, span, &scale, false)].concat())?;
        }
    }
    Ok(true)
}
