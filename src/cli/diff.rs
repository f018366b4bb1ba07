//! `traceview diff`: two runs aligned call by call.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Result, bail};

use super::args::Input;
use super::context::{Loaded, choose};
use super::{Answer, Context};
use crate::analysis::{Change, Diff};
use crate::export::json;
use crate::format::Content;
use crate::model::Run;
use crate::paint::styled;
use crate::paint::{Ink, tables};
use crate::text;

/// The unchanged calls shown on each side of a difference, and the lines shown of one text diff.
const CONTEXT_CALLS: usize = 2;
const MOST_LINES: usize = 40;

#[derive(clap::Args)]
pub struct Args {
    /// The first run: a path that holds one run, or with --in an id, `last` or `last~N`
    a: String,
    /// The second run, in the same way
    b: String,
    /// Where to find the runs that A and B name by id
    #[arg(long = "in", value_name = "PATH")]
    within: Vec<PathBuf>,
}

pub fn run(context: &mut Context, args: Args) -> Answer {
    let shared = (!args.within.is_empty())
        .then(|| {
            context.load(Input {
                paths: args.within.clone(),
                run: vec![],
            })
        })
        .transpose()?;
    let [(a, from_a), (b, from_b)] = [
        side(context, &args.a, shared.as_ref())?,
        side(context, &args.b, shared.as_ref())?,
    ];
    let (diff, mut readers) = (Diff::of(&a, &b), [from_a.reader(), from_b.reader()]);
    let mut contents = |pair| diff.contents(pair, &mut readers);
    if context.json {
        for &pair in diff.pairs.iter().filter(|pair| pair.change != Change::Same) {
            let [old, new] = contents(pair).map(Option::unwrap_or_default);
            let side = |run: &Run, span: Option<_>, content: &Content, from: &Loaded| {
                span.map(|span| json::span(run, span, content, &from.files))
            };
            context.out.json(json::pair(
                pair,
                side(&a, pair.a, &old, &from_a),
                side(&b, pair.b, &new, &from_b),
            ))?;
        }
        return Ok(diff.is_same());
    }
    let (theme, columns) = (&context.settings.theme, context.out.columns.unwrap_or(120));
    tables::diff_heading(theme, &diff, &context.settings.zone, context.now)
        .into_iter()
        .try_for_each(|line| context.out.line(line))?;
    let is_near_change = |at: usize| {
        diff.pairs
            .iter()
            .skip(at.saturating_sub(CONTEXT_CALLS))
            .take(at.min(CONTEXT_CALLS) + CONTEXT_CALLS + 1)
            .any(|pair| pair.change != Change::Same)
    };
    let mut next = None;
    for (at, &pair) in diff
        .pairs
        .iter()
        .enumerate()
        .filter(|&(at, _)| is_near_change(at))
    {
        let passed = at - next.replace(at + 1).unwrap_or(0);
        if passed > 0 {
            context.out.line(vec![theme.paint(
                Ink::Faint,
                format!("  … {} the same", text::counted(passed, "call")),
            )])?;
        }
        let (left, right) = tables::pair(theme, &diff, pair);
        context.out.line(styled::spread(left, right, columns))?;
        if pair.change == Change::Changed {
            let document = diff.explain(pair, contents(pair));
            for (line, range) in (0..MOST_LINES).filter_map(|number| document.get(number)) {
                let piece = ratatui::text::Span::styled(
                    document.text[range.clone()].to_owned(),
                    theme.tone(document.tone_at(range.start)),
                );
                context
                    .out
                    .line(vec![" ".repeat(4 + usize::from(line.indent)).into(), piece])?;
            }
            if document.len() > MOST_LINES {
                context.out.line(vec![theme.paint(
                    Ink::Faint,
                    format!(
                        "      … {} more",
                        text::counted(document.len() - MOST_LINES, "line")
                    ),
                )])?;
            }
        }
    }
    Ok(diff.is_same())
}

fn side(context: &Context, name: &str, shared: Option<&Loaded>) -> Result<(Arc<Run>, Loaded)> {
    if let Some(loaded) = shared {
        match choose(&loaded.runs, name) {
            Ok(run) => {
                return Ok((
                    Arc::clone(run),
                    Loaded {
                        runs: Arc::default(),
                        files: loaded.files.clone(),
                    },
                ));
            }
            Err(error) if !std::path::Path::new(name).exists() => return Err(error),
            Err(_) => {}
        }
    }
    let loaded = context.load(Input {
        paths: vec![name.into()],
        run: vec![],
    })?;
    match &loaded.runs[..] {
        [run] => Ok((Arc::clone(run), loaded)),
        runs => bail!(
            "{name} holds {} runs; choose two with `traceview diff --in {name} ID ID`",
            runs.len()
        ),
    }
}
