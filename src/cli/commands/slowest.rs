//! `traceview slowest`: the longest calls.

use anyhow::Result;

use super::span_list;
use crate::analysis;
use crate::cli::context::{Answer, Context};
use crate::cli::input::Input;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// List at most N calls
    #[arg(short = 'n', long, value_name = "N", default_value_t = 10)]
    limit: usize,
    /// Only the calls that match
    #[arg(long)]
    query: Option<String>,
}

pub fn run(context: &mut Context, args: &Args) -> Result<()> {
    let query = context.query(args.query.as_deref().unwrap_or_default(), false)?;
    let loaded = args.input.load(context)?;
    let found = loaded.search(&query);
    let calls = analysis::slowest(found.spans(), args.limit);
    context.answer = Answer::yes_if(!calls.is_empty());
    Ok(span_list::print(context, &loaded, &calls, &query)?)
}
