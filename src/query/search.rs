//! Searches runs in parallel: labels first, which gives results at once, then the content that is on disk.

use std::cmp::Reverse;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use parking_lot::{Mutex, MutexGuard};
use rayon::prelude::*;

use super::Query;
use super::matcher::{Matcher, Verdict};
use crate::load::{ContentReader, Progress};
use crate::model::{Run, RunKey, SpanIndex, SpanRef};

/// The spans that one thread takes at a time.
const LABEL_CHUNK: usize = 2_048;
const CONTENT_CHUNK: usize = 512;
/// The chunks that each thread gets through between two reports.
const CHUNKS_PER_REPORT: usize = 8;
/// The results that an interim report holds.
const INTERIM_HITS: usize = 500;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hit {
    score: Reverse<i32>,
    place: Place,
}

/// A run's number and a row of its tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Place {
    run: u32,
    row: u32,
}

/// Results, best first, then newest run first, then in tree order.
#[derive(Clone, Debug, Default)]
pub struct Found {
    pub query: Query,
    runs: Arc<Vec<Arc<Run>>>,
    /// Until the search is done, only the best.
    pub hits: Vec<Hit>,
    pub count: usize,
    pub progress: Option<Progress>,
}

impl Found {
    pub fn get(&self, hit: Hit) -> Option<SpanRef<'_>> {
        let (run, index) = hit.place.resolve(&self.runs)?;
        Some(SpanRef { run, index })
    }

    pub fn spans(&self) -> impl Iterator<Item = SpanRef<'_>> {
        self.hits.iter().filter_map(|&hit| self.get(hit))
    }
}

impl Place {
    fn resolve(self, runs: &[Arc<Run>]) -> Option<(&Arc<Run>, SpanIndex)> {
        let run = runs.get(self.run as usize)?;
        Some((run, run.tree.at(self.row as usize)?))
    }
}

pub struct Searcher<'a> {
    pub query: &'a Query,
    pub runs: &'a Arc<Vec<Arc<Run>>>,
    pub reader: &'a (dyn Fn() -> ContentReader + Sync),
    /// A finished search. If this query narrows that one, only its results and what has changed are looked at.
    pub earlier: Option<&'a Found>,
    pub is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

#[derive(Default)]
struct Hits {
    all: Vec<Hit>,
    best: Vec<Hit>,
}

/// What the labels say of some spans.
#[derive(Default)]
struct ByLabel {
    hits: Vec<Hit>,
    undecided: Vec<Place>,
}

/// One matcher for each thread, since they are costly to make.
struct Matchers(Vec<Mutex<Matcher>>);

impl Searcher<'_> {
    /// Returns `None` if it was cancelled. `report` is told of the progress, and can ask for the results so far.
    pub fn run(&self, mut report: impl FnMut(Progress, &dyn Fn() -> Found)) -> Option<Found> {
        let matchers = Matchers::new(self.query);
        let chunks_per_step = CHUNKS_PER_REPORT * rayon::current_num_threads();
        let mut hits = Hits::default();
        let mut goes_on = |hits: &Hits, progress: Progress| {
            report(progress, &|| {
                self.found(hits.best.clone(), hits.all.len(), Some(progress))
            });
            !(self.is_cancelled)()
        };

        // Labels count as the first tenth of the work.
        let candidates = self.candidates();
        let mut undecided = Vec::new();
        let mut progress = Progress {
            done: 0,
            total: candidates.len() as u64 * 10,
        };
        for step in candidates.chunks(LABEL_CHUNK * chunks_per_step) {
            let judged: Vec<ByLabel> = step
                .par_chunks(LABEL_CHUNK)
                .map(|chunk| self.match_labels(chunk, &mut matchers.own()))
                .collect();
            for chunk in judged {
                hits.add(&chunk.hits);
                undecided.extend(chunk.undecided);
            }
            progress.done += step.len() as u64;
            if !goes_on(&hits, progress) {
                return None;
            }
        }
        drop(candidates);

        let mut progress = Progress {
            done: undecided.len() as u64,
            total: undecided.len() as u64 * 10,
        };
        for step in undecided.chunks(CONTENT_CHUNK * chunks_per_step) {
            let found: Vec<Hit> = step
                .par_chunks(CONTENT_CHUNK)
                .flat_map_iter(|chunk| self.match_content(chunk, &mut matchers.own()))
                .collect();
            hits.add(&found);
            progress.done += step.len() as u64 * 9;
            if !goes_on(&hits, progress) {
                return None;
            }
        }
        let count = hits.all.len();
        Some(self.found(hits.all, count, None))
    }

    fn match_labels(&self, places: &[Place], matcher: &mut Matcher) -> ByLabel {
        let mut judged = ByLabel::default();
        for &place in places {
            let Some((run, span)) = place.resolve(self.runs) else {
                continue;
            };
            match matcher.by_label(run, span) {
                Verdict::Yes(score) => judged.hits.push(Hit {
                    score: Reverse(score),
                    place,
                }),
                Verdict::NeedsContent => judged.undecided.push(place),
                Verdict::No => {}
            }
        }
        judged
    }

    fn match_content(&self, places: &[Place], matcher: &mut Matcher) -> Vec<Hit> {
        let mut reader = (self.reader)();
        let mut hits = Vec::new();
        for &place in places.iter().take_while(|_| !(self.is_cancelled)()) {
            if let Some((run, span)) = place.resolve(self.runs)
                && let Some(score) = matcher.by_content(run, span, &mut reader)
            {
                hits.push(Hit {
                    score: Reverse(score),
                    place,
                });
            }
        }
        hits
    }

    fn found(&self, mut hits: Vec<Hit>, count: usize, progress: Option<Progress>) -> Found {
        hits.par_sort_unstable();
        Found {
            query: self.query.clone(),
            runs: Arc::clone(self.runs),
            hits,
            count,
            progress,
        }
    }

    fn candidates(&self) -> Vec<Place> {
        let mut earlier_results = self.earlier_results();
        let with_source = forks_with_source(self.runs);
        let mut places = Vec::new();
        for (number, run) in (0..).zip(self.runs.iter()) {
            let earlier = earlier_results
                .remove(&run.key)
                .filter(|_| run.info.forked_from.is_none());
            let mut rows = earlier
                .and_then(|earlier| earlier.rows_to_look_at(run))
                .unwrap_or_else(|| (0..run.len()).collect());
            if with_source.contains(&run.key) {
                rows.retain(|&row| {
                    run.tree
                        .at(row)
                        .is_some_and(|span| !run[span].is_inherited())
                });
            }
            places.extend(rows.into_iter().map(|row| Place {
                run: number,
                row: row as u32,
            }));
        }
        places
    }

    fn earlier_results(&self) -> HashMap<RunKey, EarlierResults<'_>> {
        let mut results = HashMap::default();
        let Some(earlier) = self
            .earlier
            .filter(|earlier| earlier.progress.is_none() && self.query.narrows(&earlier.query))
        else {
            return results;
        };
        for run in earlier.runs.iter() {
            results.insert(
                run.key,
                EarlierResults {
                    run,
                    spans: Vec::new(),
                },
            );
        }
        for SpanRef { run, index: span } in earlier.spans() {
            if let Some(of_run) = results.get_mut(&run.key) {
                of_run.spans.push(span);
            }
        }
        results
    }
}

/// The forks whose inherited spans a search finds in another of these runs.
fn forks_with_source(runs: &[Arc<Run>]) -> HashSet<RunKey> {
    let ids: HashSet<&str> = runs.iter().map(|run| run.id.as_str()).collect();
    let has_source = |run: &&Arc<Run>| {
        run.info
            .forked_from
            .as_deref()
            .is_some_and(|source| ids.contains(source))
    };
    runs.iter().filter(has_source).map(|run| run.key).collect()
}

/// A run as an earlier search saw it, and what that found in it.
struct EarlierResults<'a> {
    run: &'a Run,
    spans: Vec<SpanIndex>,
}

impl EarlierResults<'_> {
    /// `None` if the run has been built anew.
    fn rows_to_look_at(self, run: &Run) -> Option<Vec<usize>> {
        let changed = run.changed_since(self.run)?;
        let mut rows: Vec<usize> = changed
            .into_iter()
            .chain(self.spans)
            .map(|span| run.tree.row(span))
            .collect();
        rows.sort_unstable();
        rows.dedup();
        Some(rows)
    }
}

impl Hits {
    fn add(&mut self, hits: &[Hit]) {
        self.all.extend_from_slice(hits);
        self.best.extend_from_slice(hits);
        if self.best.len() > INTERIM_HITS {
            self.best.select_nth_unstable(INTERIM_HITS);
            self.best.truncate(INTERIM_HITS);
        }
    }
}

impl Matchers {
    fn new(query: &Query) -> Matchers {
        Matchers(
            (0..=rayon::current_num_threads())
                .map(|_| Mutex::new(Matcher::new(query)))
                .collect(),
        )
    }

    /// The last one is for a thread outside the pool.
    fn own(&self) -> MutexGuard<'_, Matcher> {
        let last = self.0.len() - 1;
        self.0[rayon::current_thread_index().unwrap_or(last).min(last)].lock()
    }
}
