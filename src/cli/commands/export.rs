//! `traceview export`: runs for Perfetto, an OpenTelemetry collector or a bug report.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};

use crate::analysis::Analyst;
use crate::cli::context::Context;
use crate::cli::input::{Input, Loaded};
use crate::export;
use crate::model::Moment;
use crate::source::{Stamp, describe_error};
use crate::text;

#[derive(clap::Args)]
pub struct Args {
    /// What to write
    #[arg(long)]
    to: Target,
    #[command(flatten)]
    input: Input,
    /// Write to this file instead of stdout. It is never one of the traces
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Target {
    /// Trace Event JSON, for Perfetto
    Chrome,
    /// OTLP/JSON with the GenAI attributes
    Otlp,
    /// A report to paste into an issue
    Markdown,
}

pub fn run(context: &mut Context, args: &Args) -> Result<()> {
    let loaded = args.input.load(context)?;
    let Some(path) = args
        .output
        .as_deref()
        .filter(|&path| path != Path::new("-"))
    else {
        return Ok(write(args, &loaded, context.now, &mut context.out)?);
    };
    let name = text::file_name(path);
    ensure!(
        !is_input(path, &args.input, &loaded),
        "{name} is among the files being read, and is not overwritten; choose another name or folder"
    );
    save(args, &loaded, context.now, path)
        .map_err(|error| anyhow!("{name}: {}", describe_error(&error)))
}

/// Files are told apart by their identity, since one file can have many paths.
fn is_input(path: &Path, input: &Input, loaded: &Loaded) -> bool {
    let identity = |path: &Path| Stamp::read(path).map(|stamp| stamp.identity);
    let mut inputs = loaded.files.paths();
    inputs.extend_from_slice(&input.paths);
    inputs.push("/dev/stdin".into());
    path.is_file() && inputs.iter().any(|input| identity(input) == identity(path))
}

fn save(args: &Args, loaded: &Loaded, moment: Moment, path: &Path) -> io::Result<()> {
    let mut file = BufWriter::new(std::fs::File::create(path)?);
    write(args, loaded, moment, &mut file)?;
    file.flush()
}

fn write(args: &Args, loaded: &Loaded, moment: Moment, out: &mut dyn Write) -> io::Result<()> {
    let mut reader = loaded.reader();
    match args.to {
        Target::Chrome => export::chrome(&loaded.runs, out),
        Target::Otlp => export::otlp(&loaded.runs, moment, &mut reader, out),
        Target::Markdown => {
            let findings = Analyst::default().update(&loaded.runs, moment);
            for run in loaded.runs.iter() {
                if let Some(report) = findings.of(run) {
                    export::markdown(run, report, moment, &mut reader, out)?;
                }
            }
            Ok(())
        }
    }
}
