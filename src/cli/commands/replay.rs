//! `traceview replay`: events as plain lines, at once, at the recorded pace, or as they arrive.

use std::io::{self, Write};
use std::sync::Arc;

use anyhow::{Result, ensure};
use foldhash::{HashMap, HashSet};

use crate::cli::context::Context;
use crate::cli::input::{Input, choose};
use crate::cli::output::warn;
use crate::cli::paths;
use crate::export::replay::{Boundary, ReplayEvent};
use crate::format::Content;
use crate::load::{self, ContentReader, Mailbox, Snapshot};
use crate::model::{Kind, Run, RunKey, SpanId, Time};
use crate::paint::{Ink, Pieces, Theme};

/// How much of an event a line shows. `--json` has all of it.
const LINE_CHARACTERS: usize = 400;
const LONGEST_PAUSE_SECONDS: f64 = 1e6;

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

pub fn run(context: &mut Context, args: &Args) -> Result<()> {
    if args.follow {
        return follow(context, &args.input);
    }
    let loaded = args.input.load(context)?;
    let mut printer = Printer {
        speed: args.speed,
        last: None,
        names_runs: loaded.runs.len() > 1,
    };
    let events = loaded
        .runs
        .iter()
        .flat_map(|run| ReplayEvent::of_run(run))
        .collect();
    Ok(printer.print(context, events, &mut loaded.reader())?)
}

fn follow(context: &mut Context, input: &Input) -> Result<()> {
    let request =
        context.wide_request(input.paths.clone(), |given| Ok(paths::or_awaited(given)))?;
    let mailbox = Mailbox::default();
    load::follow(request, load::watching(), || {}, mailbox.poster());
    let mut snapshot = next_caught_up(&mailbox)?;
    for path in &snapshot.missing {
        warn(&format!("waiting for {path}, which does not exist yet"));
    }

    let mut news = News::after(&snapshot, &input.run)?;
    let mut printer = Printer {
        speed: None,
        last: None,
        names_runs: true,
    };
    let mut warned = HashSet::default();
    loop {
        for skip in snapshot.skips.iter() {
            if warned.insert(skip.to_string()) {
                warn(&format!("{skip} (skipped)"));
            }
        }
        printer.print(
            context,
            news.take(&snapshot),
            &mut ContentReader::new(&snapshot.files, &[]),
        )?;
        if snapshot.has_ended {
            ensure!(
                !snapshot.runs.is_empty(),
                "the input ended without a readable trace"
            );
            return Ok(());
        }
        snapshot = next_caught_up(&mailbox)?;
    }
}

fn next_caught_up(mailbox: &Mailbox) -> Result<Snapshot> {
    loop {
        let snapshot = mailbox.snapshots.recv()?;
        if snapshot.is_caught_up {
            return Ok(snapshot);
        }
    }
}

/// Tells which events of a snapshot have not been printed.
struct News {
    /// With none chosen, all runs are followed.
    chosen: Vec<RunKey>,
    seen: HashMap<RunKey, SeenRun>,
}

struct SeenRun {
    run: Arc<Run>,
    /// `None` for an older run that has not changed, all of whose events count as printed.
    printed: Option<HashSet<EventId>>,
}

/// It holds when a run is built anew, which a span's index does not.
#[derive(PartialEq, Eq, Hash)]
struct EventId {
    span: SpanId,
    start: Time,
    boundary: Boundary,
}

impl EventId {
    fn of(event: &ReplayEvent<'_>) -> EventId {
        EventId {
            span: event.span().id.clone(),
            start: event.span().start,
            boundary: event.boundary,
        }
    }
}

impl News {
    fn after(first: &Snapshot, ids: &[String]) -> Result<News> {
        let chosen = ids
            .iter()
            .map(|id| Ok(choose(&first.runs, id)?.key))
            .collect::<Result<Vec<_>>>()?;
        let mut seen = HashMap::default();
        if chosen.is_empty() && !first.has_ended {
            for older in first.runs.iter().skip(1) {
                seen.insert(
                    older.key,
                    SeenRun {
                        run: Arc::clone(older),
                        printed: None,
                    },
                );
            }
        }
        Ok(News { chosen, seen })
    }

    fn take<'a>(&mut self, snapshot: &'a Snapshot) -> Vec<ReplayEvent<'a>> {
        let mut events = Vec::new();
        for run in snapshot.runs.iter() {
            let is_followed = self.chosen.is_empty() || self.chosen.contains(&run.key);
            let is_unchanged = self
                .seen
                .get(&run.key)
                .is_some_and(|seen| Arc::ptr_eq(&seen.run, run));
            if is_followed && !is_unchanged {
                self.take_from(run, &mut events);
            }
        }
        events
    }

    fn take_from<'a>(&mut self, run: &'a Arc<Run>, events: &mut Vec<ReplayEvent<'a>>) {
        let mut printed = HashSet::default();
        let mut changed = None;
        if let Some(seen) = self.seen.remove(&run.key) {
            changed = run.changed_since(&seen.run);
            printed = seen.printed.unwrap_or_else(|| {
                ReplayEvent::of_run(&seen.run)
                    .map(|event| EventId::of(&event))
                    .collect()
            });
        }
        for span in changed.unwrap_or_else(|| run.tree.iter().collect()) {
            for event in ReplayEvent::of_span(run, span) {
                if printed.insert(EventId::of(&event)) {
                    events.push(event);
                }
            }
        }
        self.seen.insert(
            run.key,
            SeenRun {
                run: Arc::clone(run),
                printed: Some(printed),
            },
        );
    }
}

struct Printer {
    speed: Option<f64>,
    last: Option<LastPrinted>,
    names_runs: bool,
}

#[derive(Clone, Copy)]
struct LastPrinted {
    run: RunKey,
    time: Time,
}

impl Printer {
    fn print(
        &mut self,
        context: &mut Context,
        mut events: Vec<ReplayEvent<'_>>,
        reader: &mut ContentReader,
    ) -> io::Result<()> {
        events.sort_by_key(ReplayEvent::order);
        for event in events {
            let run = event.run;
            if let Some(speed) = self.speed {
                context.out.flush()?;
                let seconds = (self.seconds_until(&event) / speed).min(LONGEST_PAUSE_SECONDS);
                std::thread::sleep(std::time::Duration::from_secs_f64(seconds));
            }
            let content = reader.content(run, Some(event.index)).unwrap_or_default();
            let theme = &context.settings.theme;
            if context.json {
                context.out.json(&event.json(&content))?;
            } else {
                if self.names_runs && self.last.is_none_or(|last| last.run != run.key) {
                    context.out.line(theme.text(
                        Ink::Strong,
                        format!("== {} ({})", run.name(), run.short_id()),
                    ))?;
                }
                context.out.line(line(theme, &event, &content))?;
            }
            self.last = Some(LastPrinted {
                run: run.key,
                time: event.time,
            });
        }
        context.out.flush()
    }

    /// The time before a run has started is skipped.
    fn seconds_until(&self, event: &ReplayEvent<'_>) -> f64 {
        match self.last {
            Some(last) if Some(last.time) >= event.run.origin() => {
                (event.time - last.time).millis().max(0.0) / 1e3
            }
            _ => 0.0,
        }
    }
}

fn line(theme: &Theme, event: &ReplayEvent<'_>, content: &Content) -> Pieces {
    let span = event.span();
    let is_end = event.boundary == Boundary::End;
    let time = match event.elapsed() {
        Some(elapsed) if span.is_estimated() && !is_end => {
            format!("~{}ms", elapsed.micros() / 1_000)
        }
        Some(elapsed) => format!("{}ms", elapsed.micros() / 1_000),
        None => "?".to_owned(),
    };
    let ink = if is_end || span.kind == Kind::Error {
        Ink::of_span(event.run, event.index)
    } else {
        Ink::of_kind(span.kind)
    };
    vec![
        theme.paint(Ink::Faint, format!("[{time}] ")),
        theme.paint(ink, format!("{}:", event.name())),
        theme.paint(
            Ink::Plain,
            format!(" {}", event.text(content, LINE_CHARACTERS)),
        ),
    ]
}
