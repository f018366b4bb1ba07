//! `traceview export`: runs for Perfetto, an OpenTelemetry collector or a bug report.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, ensure};

use crate::analysis::Analyst;
use crate::cli::context::Context;
use crate::cli::input::{Input, Loaded};
use crate::cli::output::warn;
use crate::export::MarkdownWriter;
use crate::export::redact::{self, MaskedJson, Redactor};
use crate::model::Moment;
use crate::source::{Stamp, describe_error};
use crate::{export, text};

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
    /// Mask keys, tokens and home folders, for a bug report. This is a best effort
    #[arg(long)]
    redact: bool,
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
    if args.redact {
        warn(redact::BEST_EFFORT);
    }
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
    let redactor = if args.redact {
        Redactor::new(dirs::home_dir().as_deref().and_then(Path::to_str))
            .map_err(io::Error::other)?
    } else {
        Redactor::default()
    };
    if let Target::Markdown = args.to {
        if args.redact {
            writeln!(out, "> Redacted: {}.\n", redact::BEST_EFFORT)?;
        }
        let findings = Analyst::default().update(&loaded.runs, moment);
        let mut writer = MarkdownWriter {
            out,
            redactor: &redactor,
        };
        for (run, report) in loaded
            .runs
            .iter()
            .filter_map(|run| Some((run, findings.of(run)?)))
        {
            writer.write(run, report, moment, &mut reader)?;
        }
        return Ok(());
    }
    let mut masked;
    let out: &mut dyn Write = if args.redact {
        masked = MaskedJson::new(&redactor, out);
        &mut masked
    } else {
        out
    };
    if let Target::Chrome = args.to {
        export::chrome(&loaded.runs, out)?;
    } else {
        export::otlp(&loaded.runs, moment, &mut reader, out)?;
    }
    out.flush()
}
