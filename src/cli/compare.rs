//! `traceview compare`: runs side by side, each with its change from the first.

use super::args::Input;
use super::{Answer, Context};
use crate::export::json::{self, Fields};
use crate::model::Run;
use crate::paint::Ink;
use crate::paint::table::Table;
use crate::paint::tables::{count_change, figure, length_change};
use crate::text;

pub fn run(context: &mut Context, input: Input) -> Answer {
    let (named, is_chosen) = (input.paths.clone(), !input.run.is_empty());
    let loaded = context.load(input)?;
    let mut runs: Vec<&Run> = loaded.runs.iter().map(|run| &**run).collect();
    // In the order that they were asked for, and within one path oldest first.
    if !is_chosen {
        let is_under = |run: &Run, path| {
            run.files
                .iter()
                .any(|&file| std::path::Path::new(&*loaded.files.name(file)).starts_with(path))
        };
        runs.reverse();
        runs.sort_by_cached_key(|run| named.iter().position(|path| is_under(run, path)));
    }
    let (theme, prices, first) = (&context.settings.theme, &context.settings.prices, runs[0]);
    let (tokens, mut rows) = (|run: &Run| run.totals.tokens().total(), Vec::new());
    let whole_cost = |run: &Run| {
        Some(prices.of_run(run))
            .filter(|cost| !cost.is_partial())
            .and_then(|cost| cost.known)
    };
    let first_cost = whole_cost(first);
    for &run in &runs {
        let (status, totals, cost) = (run.status(context.now), &run.totals, prices.of_run(run));
        if context.json {
            let minus = |figure: &dyn Fn(&Run) -> Option<u64>| {
                figure(run)
                    .zip(figure(first))
                    .map(|(new, old)| i128::from(new) - i128::from(old))
            };
            let change = Fields::default()
                .millis(
                    "duration_ms",
                    run.duration()
                        .zip(first.duration())
                        .map(|(new, old)| new - old),
                )
                .with("turns", minus(&Run::turns))
                .with("llm_calls", minus(&|run| Some(run.totals.llm_calls)))
                .with("tool_calls", minus(&|run| Some(run.totals.tool_calls)))
                .with("total_tokens", minus(&tokens))
                .with(
                    "cost_usd",
                    whole_cost(run)
                        .zip(first_cost)
                        .map(|(new, old)| ((new.dollars() - old.dollars()) * 1e9).round() / 1e9),
                );
            context.out.json(
                json::run(run, context.now, cost, &loaded.files).raw("change", &change.finish()),
            )?;
            continue;
        }
        let change = |text: String| {
            (
                Ink::Faint,
                if run.key == first.key {
                    String::new()
                } else {
                    text
                },
            )
        };
        let cells = [
            (Ink::Strong, run.name().to_owned()),
            (Ink::of_status(status), status.name().to_owned()),
            (Ink::Plain, figure(run.duration())),
            change(length_change(first.duration(), run.duration())),
            (Ink::Plain, figure(run.turns())),
            (Ink::Plain, text::grouped(totals.llm_calls)),
            (Ink::Plain, text::grouped(totals.tool_calls)),
            change(count_change(
                Some(first.totals.tool_calls),
                Some(totals.tool_calls),
            )),
            (Ink::Plain, figure(tokens(run).map(text::compact))),
            change(count_change(tokens(first), tokens(run))),
            (Ink::Plain, cost.to_string()),
        ];
        rows.push(
            cells
                .into_iter()
                .map(|(ink, text)| vec![theme.paint(ink, text)])
                .collect(),
        );
    }
    if !context.json {
        let titles = vec![
            "*NAME",
            "STATUS",
            ">DURATION",
            ">+/-",
            ">TURNS",
            ">LLM",
            ">TOOLS",
            ">+/-",
            ">TOKENS",
            ">+/-",
            ">COST",
        ];
        context.out.table(Table { titles, rows })?;
    }
    Ok(true)
}
