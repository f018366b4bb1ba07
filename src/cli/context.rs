//! What every command starts from: the settings, the output, and the runs that the arguments choose.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context as _, Result, bail};
use clap::ColorChoice;
use jiff::tz::TimeZone;

use super::args::{Global, Input};
use super::output::{Meter, Output, warn};
use super::{config, paths};
use crate::load::{self, ContentReader, Request, Snapshot};
use crate::model::{Moment, Run, Time};
use crate::query::{Dialect, Found, Query, Searcher};
use crate::source::Files;
use crate::text;
use crate::ui::Settings;

/// Warnings of one kind beyond this are only counted.
const LISTED_WARNINGS: usize = 20;

pub struct Context {
    pub settings: Settings,
    pub out: Output,
    pub json: bool,
    pub now: Moment,
    format: Option<String>,
}

/// The runs that a command works on, newest first.
pub struct Loaded {
    pub runs: Arc<Vec<Arc<Run>>>,
    pub files: Files,
}

impl Context {
    pub fn new(global: Global) -> Result<Context> {
        let zone = if global.utc {
            TimeZone::UTC
        } else {
            TimeZone::system()
        };
        let mut settings = Settings {
            title: String::new(),
            keys: Default::default(),
            theme: Default::default(),
            prices: Default::default(),
            zone,
        };
        config::apply(global.config.as_deref(), &mut settings)?;
        let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        let has_colour =
            global.color == ColorChoice::Always || global.color == ColorChoice::Auto && !is_refused;
        (settings.theme.has_colour, settings.theme.is_ascii) = (has_colour, global.ascii);
        crossterm::style::force_color_output(true);
        let is_styled =
            global.color == ColorChoice::Always || has_colour && std::io::stdout().is_terminal();
        Ok(Context {
            out: Output::new(settings.theme.clone(), is_styled),
            settings,
            json: global.json,
            now: Moment::At(Time::now()),
            format: global.format,
        })
    }

    pub fn request(&self, paths: Vec<PathBuf>) -> Request {
        Request {
            paths,
            format: self.format.clone(),
        }
    }

    pub fn load(&self, input: Input) -> Result<Loaded> {
        let paths = paths::or_usual(input.paths).context(
            "no traces in the usual places: name a file or folder, or try `traceview --demo`",
        )?;
        let names: Vec<String> = paths.iter().map(|path| text::file_name(path)).collect();
        let mut meter = Meter::new("loading");
        let snapshot = load::load(&self.request(paths), |progress| meter.show(progress));
        drop(meter);
        report(&snapshot);
        if let [missing, ..] = &snapshot.missing[..] {
            bail!("{missing}: no such file or folder");
        }
        if snapshot.runs.is_empty() {
            bail!(
                "no readable trace in {}; the known formats are {}",
                names.join(", "),
                crate::format::names().join(", ")
            );
        }
        let chosen = input
            .run
            .iter()
            .map(|id| choose(&snapshot.runs, id).cloned())
            .collect::<Result<Vec<_>>>()?;
        // The runs may be millions of spans, and the process ends sooner without freeing them.
        std::mem::forget(Arc::clone(&snapshot.runs));
        Ok(Loaded {
            runs: if chosen.is_empty() {
                snapshot.runs
            } else {
                Arc::new(chosen)
            },
            files: snapshot.files,
        })
    }

    pub fn query(&self, text: &str, is_fuzzy: bool) -> Result<Query> {
        Query::parse(
            text,
            &Dialect {
                is_fuzzy,
                now: Time::now(),
                zone: self.settings.zone.clone(),
            },
        )
        .context("the query is wrong")
    }
}

impl Loaded {
    pub fn reader(&self) -> ContentReader {
        ContentReader::new(&self.files, &[])
    }

    pub fn search(&self, query: &Query) -> Found {
        let mut meter = Meter::new("searching");
        let searcher = Searcher {
            query,
            runs: &self.runs,
            reader: &|| self.reader(),
            earlier: None,
            is_cancelled: &|| false,
        };
        searcher
            .run(|progress, _| meter.show(progress))
            .unwrap_or_default()
    }
}

/// The run with this id or start of an id, or `last` or `last~N`.
pub fn choose<'a>(runs: &'a [Arc<Run>], id: &str) -> Result<&'a Arc<Run>> {
    if let Some(back) = if id == "last" {
        Some(0)
    } else {
        id.strip_prefix("last~").and_then(|back| back.parse().ok())
    } {
        return runs.get(back).with_context(|| {
            format!(
                "there is no run `{id}` among {}",
                text::counted(runs.len(), "run")
            )
        });
    }
    let has_exact = runs.iter().any(|run| run.id == id);
    match runs
        .iter()
        .filter(|run| {
            if has_exact {
                run.id == id
            } else {
                run.id.starts_with(id)
            }
        })
        .collect::<Vec<_>>()[..]
    {
        [run] => Ok(run),
        [] => bail!("no run's id starts with `{id}`; `traceview summary` lists them"),
        ref several if has_exact => {
            bail!(
                "{} copies of the run `{id}` are in different folders; name one folder",
                several.len()
            )
        }
        ref several => {
            bail!(
                "{} runs' ids start with `{id}`, such as {} and {}",
                several.len(),
                several[0].id,
                several[1].id
            )
        }
    }
}

/// Tells on stderr of all that was not read.
fn report(snapshot: &Snapshot) {
    let list = |lines: Vec<String>, total: usize, rest: &str| {
        lines
            .iter()
            .take(LISTED_WARNINGS)
            .for_each(|line| warn(line));
        if total > lines.len().min(LISTED_WARNINGS) {
            warn(&format!(
                "and {} more {rest}",
                total - lines.len().min(LISTED_WARNINGS)
            ));
        }
    };
    list(
        snapshot
            .skips
            .iter()
            .map(|skip| format!("{skip} (skipped)"))
            .collect(),
        snapshot.skipped,
        "skipped lines",
    );
    let mut ignored: Vec<_> = snapshot.ignored.iter().collect();
    ignored.sort_by_key(|ignored| !ignored.matters);
    list(
        ignored.iter().map(ToString::to_string).collect(),
        ignored.len(),
        "files that were not read",
    );
    let caveat = |run: &Arc<Run>| {
        Some(format!(
            "{}: {}",
            snapshot.files.name(run.position(None)?.file),
            run.info.caveat.as_ref()?
        ))
    };
    let mut caveats: Vec<String> = snapshot.runs.iter().filter_map(caveat).collect();
    caveats.dedup();
    let total = caveats.len();
    list(caveats, total, "like these");
}
