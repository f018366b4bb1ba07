//! `traceview [PATH...]`: the viewer, or the summary where stdout is no terminal.

use std::io::IsTerminal;
use std::path::PathBuf;

use anyhow::Context as _;

use super::args::Input;
use super::demo::Demo;
use super::output::warn;
use super::{Answer, Context, paths, summary};
use crate::text;
use crate::ui::{self, Exit, Options, Settings};

#[derive(clap::Args, Default, PartialEq)]
pub struct Args {
    /// A file, a folder (searched recursively) or - for stdin. It is followed as it grows, and need not exist yet
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Open bundled traces, one of which is being written live
    #[arg(long, conflicts_with = "paths")]
    demo: bool,
    /// Start on this run: the start of its id, or `last`
    #[arg(long, value_name = "ID")]
    run: Option<String>,
    /// Leave the mouse to the terminal, for selecting text
    #[arg(long)]
    no_mouse: bool,
    /// Find changes by polling only. It starts by itself where the system does not report them
    #[arg(long)]
    poll: bool,
}

pub fn run(context: &mut Context, args: Args) -> Answer {
    let demo = args
        .demo
        .then(Demo::write)
        .transpose()
        .context("cannot write the demo's traces")?;
    let paths = demo
        .as_ref()
        .map_or(args.paths, |demo| vec![demo.path().to_owned()]);
    if context.json || !std::io::stdout().is_terminal() {
        return summary::run(
            context,
            summary::Args {
                input: Input {
                    paths,
                    run: args.run.into_iter().collect(),
                },
                query: None,
            },
        );
    }
    let paths = paths::or_usual(paths).unwrap_or_else(|| vec![paths::awaited()]);
    let names: Vec<String> = paths
        .iter()
        .map(|path| {
            if path.as_os_str() == "-" {
                "stdin".to_owned()
            } else {
                text::file_name(path)
            }
        })
        .collect();
    let settings = Settings {
        title: if args.demo {
            "demo".to_owned()
        } else {
            names.join(" ")
        },
        ..context.settings.clone()
    };
    demo.as_ref().inspect(|demo| demo.start_live_run());
    let first_run = args.run.filter(|id| id != "last");
    let exit = ui::run(Options {
        request: context.request(paths),
        settings,
        first_run,
        uses_mouse: !args.no_mouse,
        uses_watcher: !args.poll,
    });
    drop(demo);
    match exit.context("the terminal failed")? {
        Exit::Signal(signal) => std::process::exit(128 + signal),
        Exit::Quit(following) => {
            for pipe in following.agent_pipes() {
                warn(
                    "closing this pipe would kill the agent, so the rest of its output is passed through until it ends",
                );
                pipe.pass_through();
            }
            Ok(true)
        }
    }
}
