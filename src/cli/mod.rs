//! The command line: arguments become validated settings, and each command has a file.

mod args;
mod check;
mod compare;
mod config;
mod context;
mod demo;
mod diff;
mod export;
mod manual;
mod output;
mod paths;
mod replay;
mod search;
mod stats;
mod summary;
mod timeline;
mod view;

use std::process::ExitCode;

use clap::Parser;

use args::{Cli, Command};
use context::Context;

/// A command's answer, which is exit status 0 or 1. An error is status 2.
type Answer = anyhow::Result<bool>;

pub fn main() -> ExitCode {
    match run(Cli::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(1),
        Err(error)
            if error
                .downcast_ref::<std::io::Error>()
                .is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            output::warn(&format!("{error:#}"));
            ExitCode::from(2)
        }
    }
}

fn run(cli: Cli) -> Answer {
    anyhow::ensure!(
        cli.command.is_none() || cli.view == view::Args::default(),
        "put the command first: its paths and options go after it"
    );
    let mut context = Context::new(cli.global)?;
    let answer = match cli.command {
        None => view::run(&mut context, cli.view),
        Some(Command::Summary(args)) => summary::run(&mut context, args),
        Some(Command::Timeline(args)) => timeline::run(&mut context, args),
        Some(Command::Search(args)) => search::search(&mut context, args),
        Some(Command::Slowest(args)) => search::slowest(&mut context, args),
        Some(Command::Stats(args)) => stats::run(&mut context, args),
        Some(Command::Replay(args)) => replay::run(&mut context, args),
        Some(Command::Check(args)) => check::run(&mut context, args),
        Some(Command::Compare(args)) => compare::run(&mut context, args),
        Some(Command::Diff(args)) => diff::run(&mut context, args),
        Some(Command::Export(args)) => export::run(&mut context, args),
        Some(Command::Completions { shell }) => manual::completions(&mut context, shell),
        Some(Command::Man { command }) => manual::man(&mut context, command),
    };
    std::io::Write::flush(&mut context.out)?;
    answer
}
