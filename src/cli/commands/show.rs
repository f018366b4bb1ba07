//! `traceview show`: a run as a conversation.

use anyhow::Result;

use super::{span_list, timeline};
use crate::cli::context::Context;
use crate::cli::input::Input;
use crate::document::{Document, Extent, Narrator};
use crate::model::SpanRef;
use crate::paint;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// Print every call's arguments and output whole
    #[arg(long)]
    full: bool,
}

pub fn run(context: &mut Context, args: &Args) -> Result<()> {
    let loaded = args.input.load_newest(context)?;
    let extent = if args.full {
        Extent::Whole
    } else {
        Extent::Shortened
    };
    for run in loaded.runs.iter() {
        let rows = run.shown(0..run.len());
        if context.json {
            let spans: Vec<_> = rows.map(|index| SpanRef { run, index }).collect();
            span_list::print_json(context, &loaded, &spans)?;
            continue;
        }
        context.out.line(timeline::title(context, run))?;
        let mut narrator = Narrator {
            run,
            reader: loaded.reader(),
            zone: &context.settings.zone,
        };
        for index in rows {
            let mut document = Document::default();
            narrator.tell(&mut document, index, extent);
            if context.out.is_styled {
                document.add_colours(&|| false);
            }
            context.out.lines(paint::document::lines(
                &context.settings.theme,
                &document,
                context.out.columns,
            ))?;
        }
    }
    Ok(())
}
