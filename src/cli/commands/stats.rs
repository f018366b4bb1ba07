//! `traceview stats`: counts and lengths by tool, step, model, day, project, cause of failure or task.

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::analysis::{self, Grouping};
use crate::cli::context::{Answer, Context};
use crate::cli::input::Input;
use crate::cli::output::warn;
use crate::export::json::GroupJson;
use crate::paint;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// What to group by. A day, a project and a task count runs
    #[arg(long, default_value = "tool", value_parser = grouping_parser())]
    by: Grouping,
}

fn grouping_parser() -> impl TypedValueParser<Value = Grouping> {
    PossibleValuesParser::new(Grouping::ALL.map(Grouping::name)).try_map(|name| {
        Grouping::ALL
            .into_iter()
            .find(|grouping| grouping.name() == name)
            .ok_or("no such grouping")
    })
}

pub fn run(context: &mut Context, args: &Args) -> Result<()> {
    let loaded = if args.by.counts_runs() {
        args.input.load_totals(context)?
    } else {
        args.input.load(context)?
    };
    let groups = analysis::stats(
        &loaded.runs,
        args.by,
        &context.settings.prices,
        &context.settings.zone,
    );
    context.answer = Answer::yes_if(!groups.is_empty());
    if groups.is_empty() {
        warn(&format!("these runs record no {}", args.by.name()));
    } else if context.json {
        for group in &groups {
            context.out.json(&GroupJson::new(group, args.by))?;
        }
    } else {
        context.out.table(paint::stats::table(
            &context.settings.theme,
            &groups,
            args.by,
        ))?;
        if args.by == Grouping::Task {
            context
                .out
                .lines(paint::stats::reliability(&context.settings.theme, &groups))?;
        }
    }
    Ok(())
}
