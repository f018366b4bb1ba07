//! What a command reads: its paths are loaded, all that could not be read is reported, and `--run` chooses runs.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context as _, Result, bail};

use super::context::Context;
use super::output::{Meter, warn};
use super::paths;
use crate::analysis::{Analyst, Findings};
use crate::load::{self, ContentReader, Request, Snapshot};
use crate::model::{Moment, Run};
use crate::query::{Found, Query, Searcher};
use crate::source::{Files, Thoroughness};
use crate::{analysis, text};

/// Warnings of one kind beyond this are only counted.
const LISTED_WARNINGS: usize = 20;

#[derive(clap::Args)]
pub struct Input {
    /// A file, a folder (searched recursively) or - for stdin
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Only this run: the start of its id, `last`, or `last~N` for N before that. Can be repeated
    #[arg(long, value_name = "ID")]
    pub run: Vec<String>,
}

#[derive(Clone)]
pub struct Loaded {
    /// The runs that the command works on: those of `--run` in that order, or else all.
    pub runs: Arc<Vec<Arc<Run>>>,
    /// Newest first.
    pub all_runs: Arc<Vec<Arc<Run>>>,
    pub files: Files,
}

impl Input {
    pub fn all_of(paths: Vec<PathBuf>) -> Input {
        Input {
            paths,
            run: Vec::new(),
        }
    }

    pub fn load(&self, context: &Context) -> Result<Loaded> {
        self.load_request(&self.request(context)?)
    }

    /// For a command that prints only figures of whole runs, which are quicker to read.
    pub fn load_totals(&self, context: &Context) -> Result<Loaded> {
        self.load_request(&Request {
            thoroughness: Thoroughness::Totals,
            on_tokens: Some(analysis::prepare_list_prices),
            ..self.request(context)?
        })
    }

    /// For a search, which needs only the runs that can have a match. `--run` counts among all.
    pub fn load_for(&self, query: &Query, context: &Context) -> Result<Loaded> {
        let needed_words = if self.run.is_empty() {
            query.needed_words()
        } else {
            Vec::new()
        };
        self.load_request(&Request {
            needed_words,
            ..self.request(context)?
        })
    }

    fn request(&self, context: &Context) -> Result<Request> {
        context.wide_request(self.paths.clone(), |given| {
        paths::or_usual(given).context("no traces in the usual places: name a file or folder, or try `traceview --all` or `traceview --demo`")
    })
    }

    pub fn load_request(&self, request: &Request) -> Result<Loaded> {
        let names: Vec<String> = request
            .paths
            .iter()
            .map(|path| text::file_name(path))
            .collect();
        let mut meter = Meter::new("loading");
        let snapshot = load::load(request, |progress| meter.show(progress));
        drop(meter);
        report_unread(&snapshot);
        if let Some(missing) = snapshot.missing.first() {
            bail!("{missing}: no such file or folder");
        }
        let has_no_trace = snapshot.runs.is_empty() && !snapshot.has_passed_over;
        if has_no_trace && !request.stores.is_empty() {
            match (
                &request.working_folder,
                &paths::present_agents(&request.stores)[..],
            ) {
                (_, []) => bail!(
                    "no coding agent's folder is in its usual place, and no trace is in the usual places"
                ),
                (Some(folder), _) => bail!(
                    "no session has worked in {}; `--all` reads those of every folder",
                    folder.as_str()
                ),
                (None, agents) => bail!(
                    "no readable session in the folders of {}",
                    agents.join(", ")
                ),
            }
        }
        if has_no_trace {
            bail!(
                "no readable trace in {}; the known formats are {}",
                names.join(", "),
                crate::format::names().join(", ")
            );
        }
        // The runs may be millions of spans, and the process ends sooner without freeing them.
        std::mem::forget(Arc::clone(&snapshot.runs));
        Ok(Loaded {
            runs: self.chosen(&snapshot.runs)?,
            all_runs: snapshot.runs,
            files: snapshot.files,
        })
    }

    /// For a command about one run, which is the newest unless `--run` is given.
    pub fn load_newest(&self, context: &Context) -> Result<Loaded> {
        let steps: Option<Vec<usize>> = self.run.iter().map(|id| steps_back(id)).collect();
        let furthest = steps.map(|steps| steps.into_iter().max().unwrap_or(0));
        let mut loaded = self.load_request(&Request {
            newest_runs: furthest.map(|steps| steps.saturating_add(1)),
            ..self.request(context)?
        })?;
        if self.run.is_empty() {
            loaded.runs = Arc::new(loaded.runs.iter().take(1).cloned().collect());
        }
        Ok(loaded)
    }

    fn chosen(&self, runs: &Arc<Vec<Arc<Run>>>) -> Result<Arc<Vec<Arc<Run>>>> {
        if self.run.is_empty() {
            return Ok(Arc::clone(runs));
        }
        let chosen = self
            .run
            .iter()
            .map(|id| choose(runs, id).cloned())
            .collect::<Result<_>>()?;
        Ok(Arc::new(chosen))
    }
}

impl Loaded {
    pub fn reader(&self) -> ContentReader {
        ContentReader::new(&self.files, &[])
    }

    /// What is usual for a tool is judged from all the runs, whichever are chosen.
    pub fn findings(&self, moment: Moment) -> Findings {
        Analyst::default().update(&self.all_runs, moment)
    }

    /// The query, with the findings if it asks for them.
    pub fn prepared(&self, query: Query) -> Query {
        if query.needs_findings() {
            query.with_findings(&Arc::new(self.findings(Moment::Final)))
        } else {
            query
        }
    }

    pub fn search(&self, query: &Query) -> Found {
        let query = &self.prepared(query.clone());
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
    if let Some(back) = steps_back(id) {
        return runs.get(back).with_context(|| {
            format!(
                "there is no run `{id}` among {}",
                text::counted(runs.len(), "run")
            )
        });
    }
    let exact: Vec<_> = runs.iter().filter(|run| run.id == id).collect();
    match exact[..] {
        [] => {}
        [run] => return Ok(run),
        _ => bail!(
            "{} copies of the run `{id}` are in different folders; name one folder",
            exact.len()
        ),
    }
    let starting_so: Vec<_> = runs.iter().filter(|run| run.id.starts_with(id)).collect();
    match starting_so[..] {
        [] => bail!("no run's id starts with `{id}`; `traceview summary` lists them"),
        [run] => Ok(run),
        [first, second, ..] => bail!(
            "{} runs' ids start with `{id}`, such as {} and {}",
            starting_so.len(),
            first.id,
            second.id
        ),
    }
}

fn steps_back(id: &str) -> Option<usize> {
    if id == "last" {
        Some(0)
    } else {
        id.strip_prefix("last~")?.parse().ok()
    }
}

fn report_unread(snapshot: &Snapshot) {
    let skips = snapshot
        .skips
        .iter()
        .map(|skip| format!("{skip} (skipped)"));
    warn_of_first(skips, snapshot.skipped, "skipped lines");

    let mut ignored: Vec<_> = snapshot.ignored.iter().collect();
    ignored.sort_by_key(|ignored| !ignored.matters);
    warn_of_first(
        ignored.iter().map(ToString::to_string),
        ignored.len(),
        "files that were not read",
    );

    let mut caveats: Vec<String> = snapshot
        .runs
        .iter()
        .filter_map(|run| caveat(run, &snapshot.files))
        .collect();
    caveats.dedup();
    let count = caveats.len();
    warn_of_first(caveats.into_iter(), count, "like these");
}

fn caveat(run: &Run, files: &Files) -> Option<String> {
    let caveat = run.info.caveat.as_ref()?;
    Some(format!(
        "{}: {caveat}",
        files.name(run.position(None)?.file)
    ))
}

fn warn_of_first(warnings: impl Iterator<Item = String>, total: usize, noun: &str) {
    let mut listed = 0;
    for warning in warnings.take(LISTED_WARNINGS) {
        warn(&warning);
        listed += 1;
    }
    if total > listed {
        warn(&format!("and {} more {noun}", total - listed));
    }
}
