//! Works out, from the state, what has to be computed off the UI thread.
//!
//! Each lane does one job at a time. A job about something new cancels the one before it; a job about newer data
//! waits for it, so a busy writer cannot keep a result from ever arriving.

use std::hash::{BuildHasher, Hash};
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::documents;
use super::layout::Layout;
use super::state::{Problem, State, View};
use crate::analysis::{self, Axis, Diff, Findings};
use crate::document::Document;
use crate::load::{ContentReader, Snapshot};
use crate::model::{Moment, Run, RunStatus};
use crate::query::{Filter, Found, Hit, Searcher, Vocabulary};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    Detail,
    Search,
    Excerpts,
    Filter,
    Findings,
    /// The content of the statistics, diff or findings view.
    List,
    Timeline,
    Vocabulary,
    Keep,
    /// What a key asked for once: text to copy, or the next match in a document.
    Errand,
}

pub const LANES: usize = 10;

pub enum Reply {
    Nothing,
    /// With the first match in it, and whether it replaces an earlier state of the same thing.
    Document(Document, Option<Range<usize>>, bool),
    Found(Found),
    Excerpts(HashMap<Hit, String>),
    Filter(Filter),
    Findings(Findings),
    Problems(Vec<Problem>),
    Stats(Vec<analysis::GroupStats>),
    Diff(Diff),
    Timeline(u64, Axis, Vec<bool>),
    Vocabulary(Vocabulary),
    Match(Option<Range<usize>>),
    Copy(Result<String, String>),
}

/// What a running job can ask and tell.
pub struct Line<'a> {
    pub is_cancelled: &'a (dyn Fn() -> bool + Sync),
    pub tell: &'a dyn Fn(Reply),
    pub is_refresh: bool,
}

pub struct Job {
    pub lane: Lane,
    pub ticket: u64,
    /// It is about the same thing as the job before it, with newer data.
    pub is_refresh: bool,
    pub work: Box<dyn FnOnce(&Line<'_>) -> Reply + Send>,
}

#[derive(Default)]
pub struct Slots {
    slots: [Slot; LANES],
    pub jobs: Vec<Job>,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    subject: Option<u64>,
    version: u64,
    ticket: u64,
    is_busy: bool,
}

impl Slots {
    /// Starts the job that `make` gives, unless the lane has done it or is still busy with the same subject.
    fn want<W>(
        &mut self,
        lane: Lane,
        subject: impl Hash,
        version: impl Hash,
        make: impl FnOnce() -> W,
    ) where
        W: FnOnce(&Line<'_>) -> Reply + Send + 'static,
    {
        let hasher = foldhash::fast::FixedState::default();
        let (subject, version, slot) = (
            Some(hasher.hash_one(subject)),
            hasher.hash_one(version),
            &mut self.slots[lane as usize],
        );
        let is_refresh = slot.subject == subject;
        if !is_refresh || slot.version != version && !slot.is_busy {
            *slot = Slot {
                subject,
                version,
                ticket: slot.ticket + 1,
                is_busy: true,
            };
            self.jobs.push(Job {
                lane,
                ticket: slot.ticket,
                is_refresh,
                work: Box::new(make()),
            });
        }
    }

    pub fn errand(&mut self, work: impl FnOnce() -> Reply + Send + 'static) {
        self.want(
            Lane::Errand,
            self.slots[Lane::Errand as usize].ticket,
            (),
            || |_: &Line<'_>| work(),
        );
    }

    /// Cancels the lane's job, and forgets what it was about.
    fn rest(&mut self, lane: Lane) {
        if self.slots[lane as usize].subject.is_some() {
            self.want(lane, (), (), || |_: &Line<'_>| Reply::Nothing);
            self.slots[lane as usize].subject = None;
        }
    }

    /// Whether a reply is still wanted.
    pub fn accept(&mut self, lane: Lane, ticket: u64, is_last: bool) -> bool {
        let slot = &mut self.slots[lane as usize];
        slot.is_busy &= !(is_last && slot.ticket == ticket);
        slot.ticket == ticket
    }

    pub fn is_busy(&self, lane: Lane) -> bool {
        self.slots[lane as usize].is_busy
    }
}

pub fn reader(state: &State) -> impl Fn() -> ContentReader + Send + Sync + use<> {
    let files = state
        .snapshot
        .as_ref()
        .map(|snapshot| snapshot.files.clone())
        .unwrap_or_default();
    let kept: Vec<_> = state.kept.iter().map(|kept| Arc::clone(&kept.1)).collect();
    move || ContentReader::new(&files, &kept)
}

pub fn plan(state: &mut State) {
    let mut slots = std::mem::take(&mut state.slots);
    if let Some(snapshot) = &state.snapshot {
        detail(state, &mut slots);
        search(state, snapshot, &mut slots);
        filter(state, snapshot, &mut slots);
        list(state, snapshot, &mut slots);
        background(state, snapshot, &mut slots);
    }
    state.slots = slots;
}

fn detail(state: &State, slots: &mut Slots) {
    let Some((run, span)) = state.subject() else {
        return slots.rest(Lane::Detail);
    };
    let diff = state
        .diff
        .clone()
        .filter(|_| state.view == View::Diff && !state.detail.is_raw);
    let report = state.findings.of(run).cloned();
    let query = state.marked_query().cloned();
    let subject = (
        run.key,
        span.map(|span| &run[span].id),
        state.detail.is_raw,
        diff.is_some(),
        state.marked_query().map(|query| &query.text),
    );
    let depends_on_rest = span.is_none_or(|span| run.tree.has_children(span));
    let findings = report.as_ref().map(|report| {
        span.map_or(report.findings.len(), |span| {
            report.about(span).map(|f| f.spans.len()).sum()
        })
    });
    let own = span.map(|span| (&run[span].records, run[span].status_name()));
    let version = (
        run.epoch,
        depends_on_rest.then(|| run.revision()),
        own,
        findings,
        run.status(state.moment()).name(),
    );
    slots.want(Lane::Detail, subject, version, || {
        let (run, reader, is_raw, at) = (
            Arc::clone(run),
            reader(state),
            state.detail.is_raw,
            state.list_cursor.index,
        );
        let context = documents::Context::of(state, report);
        move |line: &Line<'_>| {
            let document = match diff
                .as_ref()
                .and_then(|diff| Some((diff, *diff.pairs.get(at)?)))
            {
                Some((diff, pair)) => {
                    diff.explain(pair, diff.contents(pair, &mut [reader(), reader()]))
                }
                None if is_raw => context.raw(&run, span, &mut reader()),
                None => context.describe(&run, span, &mut reader()),
            };
            let found = query.and_then(|query| query.next_in(&document, 0));
            Reply::Document(document, found, line.is_refresh)
        }
    });
}

fn search(state: &State, snapshot: &Snapshot, slots: &mut Slots) {
    let search = &state.search;
    if search.query.is_empty() {
        return slots.rest(Lane::Search);
    }
    slots.want(
        Lane::Search,
        &search.query.text,
        (state.view == View::Search).then_some(snapshot.version),
        || {
            let (query, runs, earlier, reader) = (
                search.query.clone(),
                Arc::clone(&snapshot.runs),
                Arc::clone(&search.found),
                reader(state),
            );
            move |line: &Line<'_>| {
                let searcher = Searcher {
                    query: &query,
                    runs: &runs,
                    reader: &reader,
                    earlier: Some(&earlier),
                    is_cancelled: line.is_cancelled,
                };
                // A quick search is shown only once, when it is done.
                let mut next_report = Instant::now() + Duration::from_millis(8);
                let found = searcher.run(|_, so_far| {
                    if Instant::now() >= next_report && !line.is_refresh {
                        (line.tell)(Reply::Found(so_far()));
                        next_report = Instant::now() + Duration::from_millis(60);
                    }
                });
                found.map_or(Reply::Nothing, Reply::Found)
            }
        },
    );
    if state.view == View::Search {
        let hits = &search.found.hits[search.cursor.visible(
            search.found.hits.len(),
            Layout::of(state).list_rows(View::Search),
        )];
        slots.want(Lane::Excerpts, (hits, &search.found.query.text), (), || {
            let (hits, found, reader) = (hits.to_vec(), Arc::clone(&search.found), reader(state));
            move |line: &Line<'_>| {
                let (mut reader, hits) = (
                    reader(),
                    hits.into_iter().take_while(|_| !(line.is_cancelled)()),
                );
                let excerpt = |hit| {
                    found.get(hit).and_then(|(run, span)| {
                        Some((hit, found.query.excerpt(run, span, &mut reader)?))
                    })
                };
                Reply::Excerpts(hits.filter_map(excerpt).collect())
            }
        });
    }
}

fn filter(state: &State, snapshot: &Snapshot, slots: &mut Slots) {
    if state.filter_query.is_empty() {
        return slots.rest(Lane::Filter);
    }
    slots.want(
        Lane::Filter,
        &state.filter_query.text,
        snapshot.version,
        || {
            let earlier = state
                .filter
                .clone()
                .filter(|filter| filter.query.text == state.filter_query.text);
            let filter =
                earlier.unwrap_or_else(|| Arc::new(Filter::new(state.filter_query.clone())));
            let (runs, reader) = (Arc::clone(&snapshot.runs), reader(state));
            move |line: &Line<'_>| {
                filter
                    .updated(&runs, &reader, line.is_cancelled)
                    .map_or(Reply::Nothing, Reply::Filter)
            }
        },
    );
}

fn list(state: &State, snapshot: &Snapshot, slots: &mut Slots) {
    let open = state.open.as_ref().map(|open| Arc::clone(&open.run));
    let key = open.as_ref().map(|run| run.key);
    match (state.view, open.clone().zip(state.marked.clone())) {
        (View::Stats, _) => {
            let (grouping, of_all, zone) = (
                state.stats.grouping,
                state.stats.of_all_runs,
                state.settings.zone.clone(),
            );
            slots.want(
                Lane::List,
                (View::Stats, grouping.name(), of_all, key),
                snapshot.version,
                || {
                    let runs = if of_all {
                        Arc::clone(&state.runs)
                    } else {
                        Arc::new(open.into_iter().collect())
                    };
                    move |_: &Line<'_>| Reply::Stats(analysis::stats(&runs, grouping, &zone))
                },
            );
        }
        (View::Diff, Some((open, marked))) => {
            let version = (open.epoch, open.revision(), marked.epoch, marked.revision());
            slots.want(Lane::List, (key, marked.key), version, || {
                move |_: &Line<'_>| Reply::Diff(Diff::of(&marked, &open))
            });
        }
        (View::Findings, _) => slots.want(
            Lane::List,
            key,
            (
                Arc::as_ptr(&state.findings),
                snapshot.skipped,
                snapshot.ignored.len(),
            ),
            || {
                let (runs, findings, snapshot, zone) = (
                    Arc::clone(&state.runs),
                    Arc::clone(&state.findings),
                    snapshot.clone(),
                    state.settings.zone.clone(),
                );
                move |_: &Line<'_>| {
                    Reply::Problems(documents::problems(
                        open.as_ref(),
                        &runs,
                        &findings,
                        &snapshot,
                        &zone,
                    ))
                }
            },
        ),
        _ => slots.rest(Lane::List),
    }
}

fn background(state: &State, snapshot: &Snapshot, slots: &mut Slots) {
    let moment = state.moment();
    // Findings change with time alone when a silent run ceases to count as running.
    let running = state
        .runs
        .iter()
        .take(200)
        .filter(|run| run.status(moment) == RunStatus::Running)
        .count();
    slots.want(
        Lane::Findings,
        (),
        (snapshot.version, running, moment == Moment::Final),
        || {
            let gone = state
                .runs
                .iter()
                .filter(|run| !state.gone.is_empty() && state.gone.contains(&run.key))
                .cloned()
                .collect::<Vec<_>>();
            let (runs, analyst) = (Arc::clone(&snapshot.runs), Arc::clone(&state.analyst));
            move |_: &Line<'_>| {
                Reply::Findings(analyst.lock().update(&[&runs[..], &gone].concat(), moment))
            }
        },
    );
    if state.prompt.is_some() {
        slots.want(Lane::Vocabulary, (), snapshot.version, || {
            let runs = Arc::clone(&snapshot.runs);
            move |_: &Line<'_>| Reply::Vocabulary(Vocabulary::of(&runs))
        });
    }
    let Some(open) = &state.open else { return };
    let held: Vec<_> = state.marked.iter().chain([&open.run]).collect();
    let (keys, versions): (Vec<_>, Vec<_>) = held
        .iter()
        .map(|run| (run.key, (run.epoch, run.revision())))
        .unzip();
    slots.want(Lane::Keep, keys, versions, || {
        let copy = |run: &&Arc<Run>| {
            state
                .kept
                .iter()
                .find(|kept| kept.0 == run.key)
                .map(|kept| (Arc::clone(*run), Arc::clone(&kept.1)))
        };
        let (copies, files): (Vec<_>, _) = (
            held.iter().filter_map(copy).collect(),
            snapshot.files.clone(),
        );
        move |_: &Line<'_>| {
            copies
                .iter()
                .for_each(|(run, kept)| kept.update(run, &files));
            Reply::Nothing
        }
    });
    let (squeezes, shows_path) = (state.timeline.squeezes, state.timeline.shows_critical_path);
    let version = (squeezes || shows_path).then(|| open.run.revision());
    slots.want(
        Lane::Timeline,
        (open.run.epoch, squeezes, shows_path),
        version,
        || {
            let (run, horizon) = (Arc::clone(&open.run), open.run.horizon(moment));
            move |_: &Line<'_>| {
                let axis = if squeezes {
                    Axis::squeezed(&run, horizon)
                } else {
                    Axis::default()
                };
                Reply::Timeline(
                    run.epoch,
                    axis,
                    if shows_path {
                        analysis::critical_path(&run, horizon)
                    } else {
                        Vec::new()
                    },
                )
            }
        },
    );
}
