//! `traceview stats`: counts and lengths by tool, step, model, day or project.

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::args::Input;
use super::output::warn;
use super::{Answer, Context};
use crate::analysis::{self, Grouping};
use crate::export::json;
use crate::paint::tables;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// What to group by. A day and a project count runs
    #[arg(long, default_value = "tool", value_parser = PossibleValuesParser::new(Grouping::ALL.map(Grouping::name)).map(grouping))]
    by: Grouping,
}

fn grouping(name: String) -> Grouping {
    Grouping::ALL
        .into_iter()
        .find(|grouping| grouping.name() == name)
        .unwrap_or(Grouping::Tool)
}

pub fn run(context: &mut Context, args: Args) -> Answer {
    let rows = analysis::stats(
        &context.load(args.input)?.runs,
        args.by,
        &context.settings.zone,
    );
    if rows.is_empty() {
        warn(&format!("these runs record no {}", args.by.name()));
    } else if context.json {
        rows.iter()
            .try_for_each(|row| context.out.json(json::stats_row(row, args.by)))?;
    } else {
        context
            .out
            .table(tables::stats(&context.settings.theme, &rows, args.by))?;
    }
    Ok(!rows.is_empty())
}
