//! The options that the viewer and every command take.

use std::path::PathBuf;

use clap::ColorChoice;
use clap::builder::PossibleValuesParser;

#[derive(clap::Args)]
#[command(next_help_heading = "General options")]
pub struct Global {
    /// Read the sessions of every known coding agent, and the usual trace folders
    #[arg(long, global = true)]
    pub all: bool,
    /// The same, but only the runs that worked in this folder or inside it
    #[arg(long, global = true, conflicts_with = "all")]
    pub here: bool,
    /// Print one JSON object a line
    #[arg(long, global = true)]
    pub json: bool,
    /// Read the input as this format instead of detecting it
    #[arg(long, global = true, value_name = "NAME", value_parser = PossibleValuesParser::new(crate::format::names()))]
    pub format: Option<String>,
    /// When to use colour; `auto` follows the terminal and NO_COLOR
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto")]
    pub color: ColorChoice,
    /// Draw with ASCII characters only
    #[arg(long, global = true)]
    pub ascii: bool,
    /// Show times in UTC instead of local time
    #[arg(long, global = true)]
    pub utc: bool,
    /// Read keys, colours and prices from this file
    #[arg(long, global = true, value_name = "FILE")]
    pub config: Option<PathBuf>,
}
