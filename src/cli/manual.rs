//! `traceview completions` and `traceview man`, both made from the argument definitions.

use std::io::Write;

use anyhow::Context as _;
use clap::CommandFactory;

use super::args::Cli;
use super::{Answer, Context};

pub fn completions(context: &mut Context, shell: clap_complete::Shell) -> Answer {
    // The generator panics on a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "traceview", &mut script);
    Ok(context.out.write_all(&script).map(|()| true)?)
}

pub fn man(context: &mut Context, name: Option<String>) -> Answer {
    let mut command = Cli::command();
    command.build();
    if let Some(name) = name {
        command = command
            .find_subcommand(&name)
            .with_context(|| format!("there is no command `{name}`"))?
            .clone();
    }
    Ok(clap_mangen::Man::new(command)
        .render(&mut context.out)
        .map(|()| true)?)
}
