//! `traceview diff`: two runs aligned call by call.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, bail};

use crate::analysis::{Change, Diff, Sides};
use crate::cli::context::{Answer, Context, Reach};
use crate::cli::input::{Input, Loaded, choose};
use crate::document::Document;
use crate::export::json::{PairJson, SpanJson};
use crate::load::ContentReader;
use crate::model::Run;
use crate::paint::{self, Ink, Pieces, Theme, styled};
use crate::text;

/// The unchanged calls shown on each side of a difference, and the lines shown of one text diff.
const CONTEXT_CALLS: usize = 2;
const MOST_LINES: usize = 40;

#[derive(clap::Args)]
pub struct Args {
    /// The first run: a path that holds one run, or with --in, --all or --here an id, `last` or `last~N`
    a: String,
    /// The second run, in the same way
    b: String,
    /// Where to find the runs that A and B name by id
    #[arg(long = "in", value_name = "PATH")]
    within: Vec<PathBuf>,
}

/// A run, and the load that it comes from.
struct Side {
    run: Arc<Run>,
    loaded: Loaded,
}

pub fn run(context: &mut Context, args: &Args) -> Result<()> {
    let within = if args.within.is_empty() && context.reach == Reach::Paths {
        None
    } else {
        Some(Input::all_of(args.within.clone()).load(context)?)
    };
    let sides = Sides {
        a: find(context, &args.a, within.as_ref())?,
        b: find(context, &args.b, within.as_ref())?,
    };
    let diff = Diff::of(&sides.a.run, &sides.b.run);
    context.answer = Answer::yes_if(diff.is_same());
    let mut readers = Sides {
        a: sides.a.loaded.reader(),
        b: sides.b.loaded.reader(),
    };
    if context.json {
        print_json(context, &diff, &sides, &mut readers)?;
    } else {
        print(context, &diff, &mut readers)?;
    }
    Ok(())
}

fn find(context: &Context, name: &str, within: Option<&Loaded>) -> Result<Side> {
    if let Some(loaded) = within {
        match choose(&loaded.runs, name) {
            Ok(run) => {
                return Ok(Side {
                    run: Arc::clone(run),
                    loaded: loaded.clone(),
                });
            }
            Err(error) if !Path::new(name).exists() => return Err(error),
            Err(_) => {}
        }
    }
    let loaded = Input::all_of(Vec::new()).load_request(&context.request(vec![name.into()]))?;
    match &loaded.runs[..] {
        [run] => Ok(Side {
            run: Arc::clone(run),
            loaded,
        }),
        runs => bail!(
            "{name} holds {} runs; choose two with `traceview diff --in {name} ID ID`",
            runs.len()
        ),
    }
}

fn print_json(
    context: &mut Context,
    diff: &Diff,
    sides: &Sides<Side>,
    readers: &mut Sides<ContentReader>,
) -> io::Result<()> {
    for at in diff.differences() {
        let pair = diff.pairs[at];
        let contents = diff.contents(pair, readers);
        let old = contents.a.unwrap_or_default();
        let new = contents.b.unwrap_or_default();
        context.out.json(&PairJson {
            change: pair.change.name(),
            a: pair.a.map(|span| {
                SpanJson::new(
                    &diff.a,
                    span,
                    &old,
                    &context.settings.prices,
                    &sides.a.loaded.files,
                )
            }),
            b: pair.b.map(|span| {
                SpanJson::new(
                    &diff.b,
                    span,
                    &new,
                    &context.settings.prices,
                    &sides.b.loaded.files,
                )
            }),
        })?;
    }
    Ok(())
}

fn print(context: &mut Context, diff: &Diff, readers: &mut Sides<ContentReader>) -> io::Result<()> {
    let theme = &context.settings.theme;
    let columns = context.out.columns.unwrap_or(120);
    context.out.lines(paint::diff::heading(
        theme,
        diff,
        &context.settings.zone,
        context.now,
    ))?;
    if !diff.is_same() {
        context
            .out
            .line(paint::diff::titles(theme, diff, columns))?;
    }
    let mut passed_over = 0;
    for (at, &pair) in diff.pairs.iter().enumerate() {
        if !is_near_change(diff, at) {
            passed_over += 1;
            continue;
        }
        if passed_over > 0 {
            context.out.line(theme.text(
                Ink::Faint,
                format!("  … {} the same", text::counted(passed_over, "call")),
            ))?;
            passed_over = 0;
        }
        context
            .out
            .line(paint::diff::pair(theme, diff, pair, columns))?;
        if pair.change == Change::Changed {
            let document = diff.explain(pair, diff.contents(pair, readers));
            context.out.lines(first_lines(theme, &document))?;
        }
    }
    Ok(())
}

fn is_near_change(diff: &Diff, at: usize) -> bool {
    let around = at.saturating_sub(CONTEXT_CALLS)..diff.pairs.len().min(at + CONTEXT_CALLS + 1);
    diff.pairs[around]
        .iter()
        .any(|pair| pair.change != Change::Same)
}

fn first_lines(theme: &Theme, document: &Document) -> Vec<Pieces> {
    let mut lines = Vec::new();
    for (line, range) in (0..MOST_LINES).filter_map(|number| document.get(number)) {
        let text = styled::in_styles(&document.text[range.clone()], |at| {
            theme.tone(document.tone_at(range.start + at))
        });
        lines.push(styled::indented(4 + usize::from(line.indent), text));
    }
    if document.len() > MOST_LINES {
        let more = text::counted(document.len() - MOST_LINES, "line");
        lines.push(theme.text(Ink::Faint, format!("      … {more} more")));
    }
    lines
}
