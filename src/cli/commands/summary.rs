//! `traceview summary`: a row for each run.

use std::sync::Arc;

use anyhow::Result;
use rayon::prelude::*;

use crate::analysis::Bill;
use crate::cli::context::{Answer, Context};
use crate::cli::input::Input;
use crate::export::json::RunJson;
use crate::model::Run;
use crate::paint::figures::{figure, started};
use crate::paint::{Fit, Ink, Table};
use crate::query::Filter;
use crate::text;

/// A narrower terminal gives up the columns that matter least, so that the name stays readable.
const COLUMNS_FOR_ALL: usize = 110;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    pub input: Input,
    /// Only the runs with a span that matches
    #[arg(long)]
    pub query: Option<String>,
}

pub fn run(context: &mut Context, args: &Args) -> Result<()> {
    let query = args
        .query
        .as_ref()
        .map(|text| context.query(text, false))
        .transpose()?;
    let loaded = match query {
        Some(_) => args.input.load(context)?,
        None => args.input.load_totals(context)?,
    };
    let filter = query.and_then(|query| {
        Filter::new(loaded.prepared(query)).updated(&loaded.runs, &|| loaded.reader(), &|| false)
    });
    let runs = filter.as_ref().map_or(&loaded.runs, |filter| &filter.runs);
    context.answer = Answer::yes_if(!runs.is_empty());
    let prices = &context.settings.prices;
    let costs: Vec<Bill> = runs.par_iter().map(|run| prices.of_run(run)).collect();
    if context.json {
        for (run, cost) in runs.iter().zip(costs) {
            context
                .out
                .json(&RunJson::new(run, context.now, cost, &loaded.files))?;
        }
    } else if !runs.is_empty() {
        context.out.table(table(context, runs, &costs))?;
    }
    Ok(())
}

fn table(context: &Context, runs: &[Arc<Run>], costs: &[Bill]) -> Table {
    let theme = &context.settings.theme;
    let plain = |text: String| theme.text(Ink::Plain, text);
    let is_wide = context
        .out
        .columns
        .is_none_or(|columns| columns >= COLUMNS_FOR_ALL);

    let mut table = Table::default();
    table.add("ID", Fit::Whole, runs, |run| {
        theme.text(Ink::Faint, run.short_id())
    });
    table.add("STATUS", Fit::Whole, runs, |run| {
        let status = run.status(context.now);
        theme.text(Ink::of_status(status), status.name())
    });
    if runs.iter().any(|run| run.score().is_some()) {
        table.add("SCORE", Fit::Figure, runs, |run| {
            vec![
                theme
                    .score(run)
                    .unwrap_or_else(|| theme.paint(Ink::Plain, "-")),
            ]
        });
    }
    table.add("STARTED", Fit::Whole, runs, |run| {
        plain(started(run, &context.settings.zone, "%Y-%m-%d %H:%M"))
    });
    table.add("DURATION", Fit::Figure, runs, |run| {
        plain(figure(
            run.duration().map(|length| length.marked(run.info.undated)),
        ))
    });
    if is_wide {
        table.add("LLM", Fit::Figure, runs, |run| {
            plain(figure(run.model_calls().map(text::grouped)))
        });
    }
    table.add("TOOLS", Fit::Figure, runs, |run| {
        plain(text::grouped(run.totals.tool_calls))
    });
    if is_wide {
        table.add("ERRORS", Fit::Figure, runs, |run| {
            theme.failures(run.totals.errors)
        });
        table.add("TOKENS", Fit::Figure, runs, |run| {
            plain(figure(run.totals.tokens().total().map(text::compact)))
        });

        if costs.iter().any(|cost| cost.known().is_some()) {
            table.add("COST", Fit::Figure, costs, |cost| plain(cost.to_string()));
        }
    }
    if is_wide && runs.iter().any(|run| run.project().is_some()) {
        table.add("PROJECT", Fit::Cut, runs, |run| {
            plain(figure(run.project()))
        });
    }
    if runs.iter().any(|run| run.task().is_some()) {
        table.add("TASK", Fit::Cut, runs, |run| plain(figure(run.task())));
    }
    table.add("NAME", Fit::Cut, runs, |run| {
        theme.text(Ink::Strong, run.name())
    });
    table
}
