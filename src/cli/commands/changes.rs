//! `traceview changes`: the files that a run changed.

use std::io;

use anyhow::Result;

use crate::analysis::changes::{ChangedFile, NOT_SEEN, changed_files};
use crate::cli::context::Context;
use crate::cli::input::{Input, Loaded};
use crate::cli::output::warn;
use crate::export::json::ChangedFileJson;
use crate::export::patch::patch;
use crate::model::Run;
use crate::paint::{self, Ink};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// Print each file's edits as diffs, in order
    #[arg(long)]
    patch: bool,
}

pub fn run(context: &mut Context, args: &Args) -> Result<()> {
    let loaded = args.input.load_newest(context)?;
    for run in loaded.runs.iter() {
        let files = changed_files(run);
        if files.is_empty() {
            warn(&format!(
                "the run {} records no edit. {NOT_SEEN}",
                run.short_id()
            ));
        } else if context.json {
            for file in &files {
                context.out.json(&ChangedFileJson::new(run, file))?;
            }
        } else if args.patch {
            print_patches(context, &loaded, run, &files)?;
        } else {
            let theme = &context.settings.theme;
            let columns = context.out.columns.unwrap_or(usize::MAX);
            context.out.lines(
                files
                    .iter()
                    .map(|file| paint::changes::file(theme, file, columns)),
            )?;
            context.out.line(theme.text(Ink::Faint, NOT_SEEN))?;
        }
    }
    Ok(())
}

fn print_patches(
    context: &mut Context,
    loaded: &Loaded,
    run: &Run,
    files: &[ChangedFile],
) -> io::Result<()> {
    context.out.line(
        context
            .settings
            .theme
            .text(Ink::Faint, format!("# {NOT_SEEN}")),
    )?;
    let mut reader = loaded.reader();
    for file in files {
        for edit in &file.edits {
            let edits = reader
                .content(run, Some(edit.call))
                .map(|content| content.edits())
                .unwrap_or_default();
            match edits.get(edit.number) {
                Some(edit) => context.out.verbatim(&patch(&file.path, edit))?,
                None => warn(&format!(
                    "the lines of an edit of {} are not recorded whole",
                    file.path
                )),
            }
        }
    }
    Ok(())
}
