//! `traceview export`: runs for Perfetto, an OpenTelemetry collector or a bug report.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{anyhow, ensure};

use super::args::Input;
use super::context::Loaded;
use super::{Answer, Context};
use crate::analysis::Analyst;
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

pub fn run(context: &mut Context, args: Args) -> Answer {
    let named = args.input.paths.clone();
    let loaded = context.load(args.input)?;
    let Some(path) = args.output.filter(|path| path != Path::new("-")) else {
        return Ok(write(args.to, &loaded, context.now, &mut context.out).map(|()| true)?);
    };
    let (name, identity) = (text::file_name(&path), |path: &Path| {
        Stamp::read(path).map(|stamp| stamp.identity)
    });
    let mut inputs = loaded
        .files
        .paths()
        .into_iter()
        .chain(named)
        .chain(["/dev/stdin".into()]);
    let is_input = path.is_file() && inputs.any(|input| identity(&input) == identity(&path));
    ensure!(
        !is_input,
        "{name} is among the files being read, and is not overwritten; choose another name or folder"
    );
    let save = || {
        let mut file = BufWriter::new(std::fs::File::create(&path)?);
        write(args.to, &loaded, context.now, &mut file).and_then(|()| file.flush())
    };
    save()
        .map(|()| true)
        .map_err(|error| anyhow!("{name}: {}", describe_error(&error)))
}

fn write(target: Target, loaded: &Loaded, moment: Moment, out: &mut dyn Write) -> io::Result<()> {
    let mut reader = loaded.reader();
    match target {
        Target::Chrome => export::chrome(&loaded.runs, out),
        Target::Otlp => export::otlp(&loaded.runs, moment, &mut reader, out),
        Target::Markdown => {
            let findings = Analyst::default().update(&loaded.runs, moment);
            let mut reports = loaded
                .runs
                .iter()
                .filter_map(|run| Some((run, findings.of(run)?)));
            reports.try_for_each(|(run, report)| {
                export::markdown(run, report, moment, &mut reader, out)
            })
        }
    }
}
