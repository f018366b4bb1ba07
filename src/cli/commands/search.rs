//! `traceview search`: the spans that match a query.

use anyhow::Result;

use super::span_list;
use crate::cli::context::{Answer, Context};
use crate::cli::input::Input;

#[derive(clap::Args)]
pub struct Args {
    /// Words, "phrases", re:PATTERN, kind: status: tool: action: path: in: model: run: project: id: since: until: rule: cause: dur> tokens> cost>, and !term
    query: String,
    #[command(flatten)]
    input: Input,
    /// Match words literally, not fuzzily
    #[arg(long)]
    exact: bool,
    /// List at most N spans
    #[arg(short = 'n', long, value_name = "N")]
    limit: Option<usize>,
}

pub fn run(context: &mut Context, args: &Args) -> Result<()> {
    let query = context.query(&args.query, !args.exact)?;
    let loaded = args.input.load_for(&query, context)?;
    let found = loaded.search(&query);
    context.answer = Answer::yes_if(found.count > 0);
    let spans: Vec<_> = found
        .spans()
        .take(args.limit.unwrap_or(usize::MAX))
        .collect();
    Ok(span_list::print(context, &loaded, &spans, &query)?)
}
