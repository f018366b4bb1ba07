//! `traceview replay`: events as plain lines, at once, at the recorded pace, or as they arrive.

use std::io::{self, Write};
use std::sync::Arc;

use anyhow::Context as _;
use foldhash::{HashMap, HashSet};

use super::args::Input;
use super::context::choose;
use super::output::warn;
use super::{Answer, Context, paths};
use crate::export::json::Fields;
use crate::export::replay::{Event, events};
use crate::load::{self, ContentReader};
use crate::model::{Kind, Run, RunKey, SpanId, Time};
use crate::paint::Ink;

/// How much of an event a line shows. `--json` has all of it.
const LINE_CHARACTERS: usize = 400;

/// Each printed event's span, that span's start, and whether the event is its end.
type Printed = HashSet<(SpanId, Time, bool)>;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// Print at X times the recorded pace. The time between runs is skipped
    #[arg(long, value_name = "X", value_parser = speed, conflicts_with = "follow")]
    speed: Option<f64>,
    /// Print the newest run, then keep printing what arrives
    #[arg(long, short)]
    follow: bool,
}

fn speed(text: &str) -> Result<f64, &'static str> {
    text.trim_end_matches('x')
        .parse()
        .ok()
        .filter(|speed: &f64| speed.is_finite() && *speed >= 0.001)
        .ok_or("expected a number above 0, such as 1 or 2.5")
}

pub fn run(context: &mut Context, args: Args) -> Answer {
    if args.follow {
        return follow(context, args.input);
    }
    let loaded = context.load(args.input)?;
    let mut printer = Printer {
        reader: loaded.reader(),
        speed: args.speed,
        last: None,
        names_runs: loaded.runs.len() > 1,
    };
    let all = loaded.runs.iter().flat_map(|run| {
        run.tree
            .iter()
            .flat_map(|span| events(run, span))
            .map(move |event| (&**run, event))
    });
    printer.print(context, all.collect())?;
    Ok(true)
}

fn follow(context: &mut Context, input: Input) -> Answer {
    let request =
        context.request(paths::or_usual(input.paths).unwrap_or_else(|| vec![paths::awaited()]));
    let (send, snapshots) = crossbeam_channel::unbounded();
    load::follow(
        request,
        true,
        || {},
        move |snapshot| send.send(snapshot).is_ok(),
    );
    let mut snapshots = snapshots
        .iter()
        .filter(|snapshot| snapshot.is_caught_up)
        .peekable();
    let first = snapshots.peek().context("the loader stopped")?.clone();
    first
        .missing
        .iter()
        .for_each(|path| warn(&format!("waiting for {path}, which does not exist yet")));
    let chosen: Vec<RunKey> = input
        .run
        .iter()
        .map(|id| choose(&first.runs, id).map(|run| run.key))
        .collect::<anyhow::Result<_>>()?;
    let mut printer = Printer {
        reader: ContentReader::new(&first.files, &[]),
        speed: None,
        last: None,
        names_runs: true,
    };
    // Each run as last seen, with what has been printed of it. What older runs hold already counts as printed.
    let mut seen: HashMap<RunKey, (Arc<Run>, Option<Printed>)> = HashMap::default();
    seen.extend(
        first
            .runs
            .iter()
            .skip(1)
            .filter(|_| chosen.is_empty() && !first.has_ended)
            .map(|run| (run.key, (Arc::clone(run), None))),
    );
    let mut warned = HashSet::default();
    for snapshot in snapshots {
        snapshot
            .skips
            .iter()
            .map(|skip| format!("{skip} (skipped)"))
            .filter(|line| warned.insert(line.clone()))
            .for_each(|line| warn(&line));
        let mut new = Vec::new();
        for run in snapshot
            .runs
            .iter()
            .filter(|run| chosen.is_empty() || chosen.contains(&run.key))
        {
            let changed = match seen.get(&run.key) {
                Some((old, _)) if Arc::ptr_eq(old, run) => continue,
                old => old
                    .and_then(|(old, _)| run.changed_since(old))
                    .unwrap_or_else(|| run.tree.iter().collect()),
            };
            let (old, printed) = seen
                .entry(run.key)
                .or_insert_with(|| (Arc::clone(run), Some(HashSet::default())));
            let mark = |run: &Run, event: &Event| {
                (
                    run[event.span].id.clone(),
                    run[event.span].start,
                    event.is_end,
                )
            };
            let printed = printed.get_or_insert_with(|| {
                old.tree
                    .iter()
                    .flat_map(|span| events(old, span))
                    .map(|event| mark(old, &event))
                    .collect()
            });
            new.extend(
                changed
                    .into_iter()
                    .flat_map(|span| events(run, span))
                    .filter(|event| printed.insert(mark(run, event)))
                    .map(|event| (&**run, event)),
            );
            *old = Arc::clone(run);
        }
        printer.reader = ContentReader::new(&snapshot.files, &[]);
        printer.print(context, new)?;
        if snapshot.has_ended {
            anyhow::ensure!(
                !snapshot.runs.is_empty(),
                "the input ended without a readable trace"
            );
            break;
        }
    }
    Ok(true)
}

struct Printer {
    reader: ContentReader,
    speed: Option<f64>,
    last: Option<(RunKey, Time)>,
    names_runs: bool,
}

impl Printer {
    fn print(&mut self, context: &mut Context, mut events: Vec<(&Run, Event)>) -> io::Result<()> {
        events.sort_by_key(|(run, event)| (event.time, run.key, event.order(run)));
        for (run, event) in events {
            let last = self.last.replace((run.key, event.time));
            let pause = last
                .filter(|last| Some(last.1) >= run.origin())
                .map_or(0.0, |last| (event.time - last.1).millis().max(0.0) / 1e3);
            if let Some(speed) = self.speed {
                context.out.flush()?;
                std::thread::sleep(std::time::Duration::from_secs_f64((pause / speed).min(1e6)));
            }
            let (span, theme) = (&run[event.span], &context.settings.theme);
            let content = self
                .reader
                .content(run, Some(event.span))
                .unwrap_or_default();
            let elapsed = span
                .started_at()
                .and(run.origin())
                .map(|origin| event.time - origin);
            if context.json {
                let fields = Fields::default()
                    .with("run", &run.id)
                    .with("id", span.id.as_str())
                    .with("event", event.name(run))
                    .with("name", span.name.as_str());
                context.out.json(
                    fields
                        .millis("elapsed_ms", elapsed)
                        .with("estimated", span.is_estimated())
                        .with("text", event.text(run, &content, usize::MAX >> 1)),
                )?;
                continue;
            }
            if self.names_runs && last.is_none_or(|last| last.0 != run.key) {
                context.out.line(vec![theme.paint(
                    Ink::Strong,
                    format!("== {} ({})", run.name(), run.short_id()),
                )])?;
            }
            let is_guess = span.is_estimated() && !event.is_end;
            let time = elapsed.map_or_else(
                || "?".to_owned(),
                |elapsed| {
                    format!(
                        "{}{}ms",
                        if is_guess { "~" } else { "" },
                        elapsed.micros() / 1_000
                    )
                },
            );
            let ink = if span.failed() && (event.is_end || span.kind == Kind::Error) {
                Ink::Error
            } else {
                Ink::of_kind(span.kind)
            };
            let text = theme.paint(
                Ink::Plain,
                format!(" {}", event.text(run, &content, LINE_CHARACTERS)),
            );
            context.out.line(vec![
                theme.paint(Ink::Faint, format!("[{time}] ")),
                theme.paint(ink, event.name(run) + ":"),
                text,
            ])?;
        }
        context.out.flush()
    }
}
