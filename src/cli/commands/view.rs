//! `traceview [PATH...]`: the viewer, or the summary where stdout is no terminal.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, ensure};

use super::summary;
use crate::cli::context::{Context, Reach};
use crate::cli::demo::Demo;
use crate::cli::input::Input;
use crate::cli::output::warn;
use crate::cli::paths;
use crate::load::Request;
use crate::ui::{self, Exit, Options, Settings};
use crate::{analysis, text};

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
    /// Ring the bell and send the terminal's notification when a run ends, fails or starts to wait for you
    #[arg(long)]
    notify: bool,
    /// Leave the mouse to the terminal, for selecting text
    #[arg(long)]
    no_mouse: bool,
    /// Find changes by polling only. It starts by itself where the system does not report them
    #[arg(long)]
    poll: bool,
}

pub fn run(context: &mut Context, args: Args) -> Result<()> {
    ensure!(
        !args.demo || context.reach == Reach::Paths,
        "--demo opens only its own traces; leave out --all and --here"
    );
    let demo = args
        .demo
        .then(Demo::write)
        .transpose()
        .context("cannot write the demo's traces")?;
    let paths = match &demo {
        Some(demo) => vec![demo.path().to_owned()],
        None => args.paths,
    };
    if context.json || !std::io::stdout().is_terminal() {
        let input = Input {
            paths,
            run: args.run.into_iter().collect(),
        };
        return summary::run(context, &summary::Args { input, query: None });
    }

    let request = context.wide_request(paths, |given| Ok(paths::or_awaited(given)))?;
    let title = match &request.working_folder {
        _ if args.demo => "demo".to_owned(),
        Some(folder) => format!("agents in {}", folder.name()),
        None if context.reach == Reach::AllAgents => ui::ALL_AGENTS.to_owned(),
        None => title_of(&request.paths),
    };
    let stores = paths::stores();
    if let Some(demo) = &demo {
        demo.start_live_run();
    }
    let exit = ui::run(Options {
        request: Request {
            on_tokens: Some(analysis::prepare_list_prices_while_loading),
            ..request
        },
        settings: Settings {
            title,
            notifies: args.notify,
            present_agents: paths::present_agents(&stores),
            working_folder: paths::working_folder(),
            ..context.settings.clone()
        },
        first_run: args.run.filter(|id| id != "last"),
        stores,
        uses_mouse: !args.no_mouse,
        uses_watcher: !args.poll,
    });
    // Exiting on a signal runs no destructor, and the demo's folder has to go.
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
            Ok(())
        }
    }
}

fn title_of(paths: &[PathBuf]) -> String {
    let name = |path: &PathBuf| {
        if path == Path::new("-") {
            "stdin".to_owned()
        } else {
            text::file_name(path)
        }
    };
    paths.iter().map(name).collect::<Vec<_>>().join(" ")
}
