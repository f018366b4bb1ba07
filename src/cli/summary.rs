//! `traceview summary`: a row for each run.

use std::sync::Arc;

use super::args::Input;
use super::{Answer, Context};
use crate::export::json;
use crate::model::Run;
use crate::paint::Ink;
use crate::paint::table::Table;
use crate::paint::tables::{figure, started};
use crate::query::Filter;
use crate::text;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    pub input: Input,
    /// Only the runs with a span that matches
    #[arg(long)]
    pub query: Option<String>,
}

pub fn run(context: &mut Context, args: Args) -> Answer {
    let query = args
        .query
        .map(|text| context.query(&text, false))
        .transpose()?;
    let loaded = context.load(args.input)?;
    let filter = query
        .and_then(|query| Filter::new(query).updated(&loaded.runs, &|| loaded.reader(), &|| false));
    let runs = filter.map_or_else(|| Arc::clone(&loaded.runs), |filter| filter.runs);
    let (theme, prices) = (&context.settings.theme, &context.settings.prices);
    if context.json {
        runs.iter().try_for_each(|run| {
            context.out.json(json::run(
                run,
                context.now,
                prices.of_run(run),
                &loaded.files,
            ))
        })?;
    } else if !runs.is_empty() {
        // A narrow terminal gives up the columns that matter least, so that the name stays readable.
        let is_narrow = context.out.columns.is_some_and(|columns| columns < 110);
        let titles = [
            "ID",
            "STATUS",
            "STARTED",
            ">DURATION",
            ">LLM",
            ">TOOLS",
            ">ERRORS",
            ">TOKENS",
            ">COST",
            "*NAME",
        ];
        let has_cost = runs.iter().any(|run| prices.of_run(run).known.is_some());
        let is_shown = |title: &&str| {
            (*title != ">COST" || has_cost)
                && !(is_narrow && [">LLM", ">TOKENS", ">COST", ">ERRORS"].contains(title))
        };
        let row = |run: &Arc<Run>| {
            let (status, totals) = (run.status(context.now), &run.totals);
            let cells = [
                (Ink::Faint, run.short_id().to_owned()),
                (Ink::of_status(status), status.name().to_owned()),
                (
                    Ink::Plain,
                    started(run, &context.settings.zone, "%Y-%m-%d %H:%M"),
                ),
                (
                    Ink::Plain,
                    figure(run.duration().map(|length| length.marked(run.info.undated))),
                ),
                (Ink::Plain, text::grouped(totals.llm_calls)),
                (Ink::Plain, text::grouped(totals.tool_calls)),
                (
                    if totals.errors > 0 {
                        Ink::Error
                    } else {
                        Ink::Faint
                    },
                    text::grouped(totals.errors),
                ),
                (
                    Ink::Plain,
                    figure(totals.tokens().total().map(text::compact)),
                ),
                (Ink::Plain, prices.of_run(run).to_string()),
                (Ink::Strong, run.name().to_owned()),
            ];
            titles
                .iter()
                .zip(cells)
                .filter(|cell| is_shown(cell.0))
                .map(|(_, (ink, text))| vec![theme.paint(ink, text)])
                .collect()
        };
        context.out.table(Table {
            titles: titles.into_iter().filter(is_shown).collect(),
            rows: runs.iter().map(row).collect(),
        })?;
    }
    Ok(!runs.is_empty())
}
