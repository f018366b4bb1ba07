//! The arguments. Help, completions and the man page are made from these, and tests run every example.

use clap::{Parser, Subcommand};

use super::commands::{
    changes, check, diff, export, replay, search, show, slowest, stats, summary, timeline, tokens,
    view,
};
use super::input::Input;
use super::options::Global;

const EXAMPLES: &str = "\
Examples:
  traceview --demo
  traceview .magpie/traces
  traceview --all

With no PATH: piped stdin, else the first that exists of $TRACE_DIR, .magpie/traces (here or above), traces, and the AgentDbg or Maida data folder.

Exit status: 0; 1 for no match, a failed check or a difference; 2 for a usage error or no readable trace.";

/// View, search and explain the JSONL traces that AI agents write
#[derive(Parser)]
#[command(name = "traceview", version, after_help = EXAMPLES, max_term_width = 100)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub view: view::Args,
    #[command(flatten)]
    pub global: Global,
}

#[derive(Subcommand)]
pub enum Command {
    /// List the runs, newest first
    #[command(
        after_help = "Examples:\n  traceview summary .magpie/traces\n  traceview summary --json --query status:error"
    )]
    Summary(summary::Args),
    /// Print a run's tree with bars; the newest run unless --run is given
    #[command(
        after_help = "Examples:\n  traceview timeline\n  traceview timeline --run last --width 120 --tokens"
    )]
    Timeline(timeline::Args),
    /// Print a run as a conversation; the newest run unless --run is given
    #[command(after_help = "Examples:\n  traceview show\n  traceview show --run last --full")]
    Show(show::Args),
    /// List the files that a run changed; the newest run unless --run is given
    #[command(
        after_help = "Changes made by shell commands are not seen.\n\nExamples:\n  traceview changes session.jsonl\n  traceview changes --patch session.jsonl"
    )]
    Changes(changes::Args),
    /// List what filled a run's context, most costly first; the newest run unless --run is given
    #[command(after_help = "Examples:\n  traceview tokens -n 10 session.jsonl")]
    Tokens(tokens::Args),
    /// List the spans that match a query, best first
    #[command(
        after_help = "Examples:\n  traceview search 'rdfl main'\n  traceview search --json 'kind:tool in:implement'\n  traceview search --exact -n 5 'tool:shell \"cargo test\"'"
    )]
    Search(search::Args),
    /// List the longest model calls, tool calls and Magpie steps
    #[command(
        after_help = "Examples:\n  traceview slowest -n 5\n  traceview slowest --run last --query kind:tool"
    )]
    Slowest(slowest::Args),
    /// Count calls and failures, with their total, median and 95th percentile length
    #[command(after_help = "Examples:\n  traceview stats\n  traceview stats --by step --json")]
    Stats(stats::Args),
    /// Print events as plain lines in time order
    #[command(
        after_help = "Examples:\n  traceview replay --run last\n  traceview replay --run last --speed 1000"
    )]
    Replay(replay::Args),
    /// List findings; exit 1 if any is an error
    #[command(
        after_help = "Examples:\n  traceview check\n  traceview check --run last --strict --max-duration 10m --max-tool-calls 40"
    )]
    Check(check::Args),
    /// Put runs side by side in a table, oldest first, with the change from the first
    #[command(
        after_help = "Examples:\n  traceview compare\n  traceview compare --json .magpie/traces"
    )]
    Compare(Input),
    /// Align two runs call by call; exit 1 if they differ
    #[command(
        after_help = "Examples:\n  traceview diff worked.jsonl failed.jsonl\n  traceview diff --in .magpie/traces last~1 last"
    )]
    Diff(diff::Args),
    /// Write runs for Perfetto, an OpenTelemetry collector or a bug report
    #[command(
        after_help = "Examples:\n  traceview export --to chrome -o perfetto.json\n  traceview export --to markdown --run last"
    )]
    Export(export::Args),
    /// Print a completion script for a shell
    #[command(after_help = "Examples:\n  traceview completions bash")]
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
    /// Print the man page, as roff
    #[command(after_help = "Examples:\n  traceview man\n  traceview man search")]
    Man {
        /// Print this command's page instead
        command: Option<String>,
    },
}
