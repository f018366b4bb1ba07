//! `traceview tokens`: what filled a run's context, most costly first.

use anyhow::Result;

use crate::analysis::ContextUse;
use crate::cli::context::{Answer, Context};
use crate::cli::input::Input;
use crate::cli::output::warn;
use crate::export::json::{ContextStepJson, SpanJson};
use crate::paint;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// List at most N steps
    #[arg(short = 'n', long, value_name = "N")]
    limit: Option<usize>,
}

pub fn run(context: &mut Context, args: &Args) -> Result<()> {
    let loaded = args.input.load_newest(context)?;
    let mut reader = loaded.reader();
    context.answer = Answer::No;
    for run in loaded.runs.iter() {
        let mut steps = ContextUse::of(run).steps;
        if steps.is_empty() {
            warn(&format!("{}: {}", run.short_id(), paint::context::NO_USAGE));
            continue;
        }
        context.answer = Answer::Yes;
        steps.truncate(args.limit.unwrap_or(usize::MAX));
        if !context.json {
            let columns = context.out.columns.unwrap_or(usize::MAX);
            context.out.table(paint::context::table(
                &context.settings.theme,
                run,
                &steps,
                columns,
            ))?;
            continue;
        }
        for step in steps {
            let content = reader.content(run, Some(step.span)).unwrap_or_default();
            let span = SpanJson::new(
                run,
                step.span,
                &content,
                &context.settings.prices,
                &loaded.files,
            );
            context.out.json(&ContextStepJson {
                span,
                added_tokens: step.added,
                carried_tokens: step.carried,
            })?;
        }
    }
    Ok(())
}
