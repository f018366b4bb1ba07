//! `traceview compare`: runs side by side, each with its change from the first.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::Serialize;

use crate::analysis::Bill;
use crate::cli::context::Context;
use crate::cli::input::{Input, Loaded};
use crate::export::json::{Millis, RunJson};
use crate::model::Run;
use crate::paint::figures::{count_change, figure, length_change};
use crate::paint::{Fit, Ink, Table};
use crate::text;

struct Compared<'a> {
    run: &'a Run,
    tokens: Option<u64>,
    cost: Bill,
}

#[derive(Serialize)]
struct ComparedJson<'a> {
    #[serde(flatten)]
    run: RunJson<'a>,
    change: ChangeJson,
}

#[derive(Serialize)]
struct ChangeJson {
    duration_ms: Option<Millis>,
    turns: Option<i128>,
    llm_calls: Option<i128>,
    tool_calls: Option<i128>,
    total_tokens: Option<i128>,
    cost_usd: Option<f64>,
}

pub fn run(context: &mut Context, input: &Input) -> Result<()> {
    let loaded = input.load(context)?;
    let compared = |run| Compared {
        run,
        tokens: run.totals.tokens().total(),
        cost: context.settings.prices.of_run(run),
    };
    let rows: Vec<Compared<'_>> = in_order(input, &loaded).into_iter().map(compared).collect();
    let Some(first) = rows.first() else {
        return Ok(());
    };
    if !context.json {
        return Ok(context.out.table(table(context, first, &rows))?);
    }
    for row in &rows {
        context.out.json(&ComparedJson {
            run: RunJson::new(row.run, context.now, row.cost, &loaded.files),
            change: ChangeJson::between(first, row),
        })?;
    }
    Ok(())
}

/// In the order that they were asked for, and within one path oldest first.
fn in_order<'a>(input: &Input, loaded: &'a Loaded) -> Vec<&'a Run> {
    let mut runs: Vec<&Run> = loaded.runs.iter().map(|run| &**run).collect();
    if input.run.is_empty() {
        let is_under = |run: &Run, path: &PathBuf| {
            run.files
                .iter()
                .any(|&file| Path::new(&*loaded.files.name(file)).starts_with(path))
        };
        runs.reverse();
        runs.sort_by_cached_key(|run| input.paths.iter().position(|path| is_under(run, path)));
    }
    runs
}

impl ChangeJson {
    fn between(old: &Compared<'_>, new: &Compared<'_>) -> ChangeJson {
        let change = |old: Option<u64>, new: Option<u64>| Some(i128::from(new?) - i128::from(old?));
        let durations = old.run.duration().zip(new.run.duration());
        let costs = old.cost.whole().zip(new.cost.whole());
        ChangeJson {
            duration_ms: durations.map(|(old, new)| Millis(new - old)),
            turns: change(old.run.turns(), new.run.turns()),
            llm_calls: change(old.run.model_calls(), new.run.model_calls()),
            tool_calls: change(
                Some(old.run.totals.tool_calls),
                Some(new.run.totals.tool_calls),
            ),
            total_tokens: change(old.tokens, new.tokens),
            cost_usd: costs.map(|(old, new)| ((new.dollars() - old.dollars()) * 1e9).round() / 1e9),
        }
    }
}

fn table(context: &Context, first: &Compared<'_>, rows: &[Compared<'_>]) -> Table {
    let theme = &context.settings.theme;
    let plain = |text: String| theme.text(Ink::Plain, text);
    let change = |row: &Compared<'_>, text: String| {
        if row.run.key == first.run.key {
            Vec::new()
        } else {
            theme.text(Ink::Faint, text)
        }
    };

    let mut table = Table::default();
    table.add("NAME", Fit::Cut, rows, |row| {
        theme.text(Ink::Strong, row.run.name())
    });
    table.add("STATUS", Fit::Whole, rows, |row| {
        let status = row.run.status(context.now);
        theme.text(Ink::of_status(status), status.name())
    });
    table.add("DURATION", Fit::Figure, rows, |row| {
        plain(figure(row.run.duration()))
    });
    table.add("+/-", Fit::Figure, rows, |row| {
        change(row, length_change(first.run.duration(), row.run.duration()))
    });
    table.add("TURNS", Fit::Figure, rows, |row| {
        plain(figure(row.run.turns()))
    });
    table.add("LLM", Fit::Figure, rows, |row| {
        plain(figure(row.run.model_calls().map(text::grouped)))
    });
    table.add("TOOLS", Fit::Figure, rows, |row| {
        plain(text::grouped(row.run.totals.tool_calls))
    });
    table.add("+/-", Fit::Figure, rows, |row| {
        change(
            row,
            count_change(
                Some(first.run.totals.tool_calls),
                Some(row.run.totals.tool_calls),
            ),
        )
    });
    table.add("TOKENS", Fit::Figure, rows, |row| {
        plain(figure(row.tokens.map(text::compact)))
    });
    table.add("+/-", Fit::Figure, rows, |row| {
        change(row, count_change(first.tokens, row.tokens))
    });
    table.add("COST", Fit::Figure, rows, |row| plain(row.cost.to_string()));
    table
}
