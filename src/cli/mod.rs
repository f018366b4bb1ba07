//! The command line: arguments become validated settings, and each command has a file in `commands`.

mod args;
mod commands;
mod config;
mod context;
mod demo;
mod input;
mod options;
mod output;
mod paths;

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use args::{Cli, Command};
use clap::{CommandFactory, Parser};
use commands::{
    changes, check, compare, diff, export, manual, replay, search, show, slowest, stats, summary,
    timeline, tokens, view,
};
use context::{Answer, Context};

pub fn main() -> ExitCode {
    match run(Cli::parse()) {
        Ok(Answer::Yes) => ExitCode::SUCCESS,
        Ok(Answer::No) => ExitCode::from(1),
        Err(error) => {
            output::warn(&format!("{error:#}"));
            ExitCode::from(2)
        }
    }
}

fn run(cli: Cli) -> Result<Answer> {
    ensure!(
        cli.command.is_none() || cli.view == view::Args::default(),
        "put the command first: its paths and options go after it"
    );
    let mut context = Context::new(cli.global)?;
    let outcome = match cli.command {
        Some(command) => run_command(&mut context, command),
        None => view::run(&mut context, cli.view),
    };
    let flushed = context.out.flush();
    match outcome.and(flushed.map_err(anyhow::Error::from)) {
        Err(error) if !is_closed_pipe(&error) => Err(error),
        // An answer does not depend on how much of the output is read.
        _ => Ok(context.answer),
    }
}

fn run_command(context: &mut Context, command: Command) -> Result<()> {
    match command {
        Command::Summary(args) => summary::run(context, &args),
        Command::Timeline(args) => timeline::run(context, &args),
        Command::Show(args) => show::run(context, &args),
        Command::Changes(args) => changes::run(context, &args),
        Command::Tokens(args) => tokens::run(context, &args),
        Command::Search(args) => search::run(context, &args),
        Command::Slowest(args) => slowest::run(context, &args),
        Command::Stats(args) => stats::run(context, &args),
        Command::Replay(args) => replay::run(context, &args),
        Command::Check(args) => check::run(context, &args),
        Command::Compare(input) => compare::run(context, &input),
        Command::Diff(args) => diff::run(context, &args),
        Command::Export(args) => export::run(context, &args),
        Command::Completions { shell } => manual::completions(context, Cli::command(), shell),
        Command::Man { command } => manual::man(context, Cli::command(), command.as_deref()),
    }
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
