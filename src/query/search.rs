//! Searches runs in parallel: labels first, which gives results at once, then the content that is on disk.

use std::cmp::Reverse;
use std::sync::Arc;

use foldhash::HashMap;
use rayon::prelude::*;

use super::Query;
use super::matcher::{Matcher, Verdict};
use crate::load::{ContentReader, Progress};
use crate::model::{Run, RunKey, SpanIndex};

/// The spans that one thread takes at a time, and that are matched between two reports.
const LABEL_STEP: usize = 16_384;
const CONTENT_STEP: usize = 1_024;
/// The results that an interim report holds.
const INTERIM_HITS: usize = 500;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hit {
    score: Reverse<i32>,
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
    pub fn get(&self, hit: Hit) -> Option<(&Arc<Run>, SpanIndex)> {
        let run = self.runs.get(hit.run as usize)?;
        Some((run, run.tree.at(hit.row as usize)?))
    }

    pub fn spans(&self) -> impl Iterator<Item = (&Arc<Run>, SpanIndex)> {
        self.hits.iter().filter_map(|&hit| self.get(hit))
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

/// A run's number and a row of its tree.
type Place = (u32, u32);

impl Searcher<'_> {
    /// Returns `None` if it was cancelled. `report` is told of the progress, and can ask for the results so far.
    pub fn run(&self, mut report: impl FnMut(Progress, &dyn Fn() -> Found)) -> Option<Found> {
        let (mut hits, mut best, mut undecided) = (Vec::new(), Vec::new(), Vec::new());
        let mut gather = |new: Vec<Hit>, progress: Progress| {
            hits.extend_from_slice(&new);
            best.extend(new);
            if best.len() > INTERIM_HITS {
                best.select_nth_unstable(INTERIM_HITS);
                best.truncate(INTERIM_HITS);
            }
            report(progress, &|| {
                self.found(best.clone(), hits.len(), Some(progress))
            });
            (!(self.is_cancelled)()).then_some(())
        };
        let threads = rayon::current_num_threads();
        let matchers: Vec<_> = (0..=threads)
            .map(|_| parking_lot::Mutex::new(Matcher::new(self.query)))
            .collect();
        let matcher = || {
            matchers[rayon::current_thread_index()
                .unwrap_or(threads)
                .min(threads)]
            .lock()
        };

        let mut places = self.candidates();
        let total = places.len() as u64;
        for (number, step) in (1..).zip(places.chunks(LABEL_STEP * threads)) {
            let judge = |chunk: &[Place]| {
                let (mut matcher, mut hits, mut undecided) = (matcher(), Vec::new(), Vec::new());
                for (&(run, row), (content, span)) in chunk
                    .iter()
                    .filter_map(|place| Some((place, self.at(*place)?)))
                {
                    match matcher.by_label(content, span) {
                        Verdict::Yes(score) => hits.push(Hit {
                            score: Reverse(score),
                            run,
                            row,
                        }),
                        Verdict::NeedsContent => undecided.push((run, row)),
                        Verdict::No => {}
                    }
                }
                (hits, undecided)
            };
            let (new, open): (Vec<_>, Vec<_>) = step.par_chunks(LABEL_STEP / 8).map(judge).unzip();
            undecided.extend(open.into_iter().flatten());
            // Labels are the first tenth of the work.
            gather(
                new.concat(),
                Progress {
                    done: (number * step.len() as u64).min(total),
                    total: total * 10,
                },
            )?;
        }
        places = undecided;
        let total = places.len() as u64;
        for (number, step) in (1..).zip(places.chunks(CONTENT_STEP * threads * 4)) {
            let judge = |chunk: &[Place]| {
                let (mut matcher, mut reader) = (matcher(), (self.reader)());
                let hit = |&(run, row): &Place| {
                    let (content, span) = self.at((run, row)).filter(|_| !(self.is_cancelled)())?;
                    Some(Hit {
                        score: Reverse(matcher.by_content(content, span, &mut reader)?),
                        run,
                        row,
                    })
                };
                chunk.iter().filter_map(hit).collect::<Vec<_>>()
            };
            let new = step
                .par_chunks(CONTENT_STEP / 2)
                .flat_map_iter(judge)
                .collect();
            gather(
                new,
                Progress {
                    done: total + 9 * (number * step.len() as u64).min(total),
                    total: total * 10,
                },
            )?;
        }
        hits.par_sort_unstable();
        let count = hits.len();
        Some(self.found(hits, count, None))
    }

    fn at(&self, (run, row): Place) -> Option<(&Run, SpanIndex)> {
        let run = &self.runs[run as usize];
        Some((run, run.tree.at(row as usize)?))
    }

    fn found(&self, mut hits: Vec<Hit>, count: usize, progress: Option<Progress>) -> Found {
        hits.sort_unstable();
        Found {
            query: self.query.clone(),
            runs: Arc::clone(self.runs),
            hits,
            count,
            progress,
        }
    }

    fn candidates(&self) -> Vec<Place> {
        let mut matched: HashMap<RunKey, (&Run, Vec<SpanIndex>)> = HashMap::default();
        if let Some(earlier) = self
            .earlier
            .filter(|earlier| earlier.progress.is_none() && self.query.narrows(&earlier.query))
        {
            matched.extend(
                earlier
                    .runs
                    .iter()
                    .map(|run| (run.key, (&**run, Vec::new()))),
            );
            earlier.spans().for_each(|(run, span)| {
                matched
                    .entry(run.key)
                    .or_insert((run, Vec::new()))
                    .1
                    .push(span)
            });
        }
        let mut places = Vec::new();
        for (number, run) in (0..).zip(self.runs.iter()) {
            match matched
                .remove(&run.key)
                .and_then(|(old, spans)| Some((run.changed_since(old)?, spans)))
            {
                Some((changed, spans)) => places.extend(
                    changed
                        .into_iter()
                        .chain(spans)
                        .map(|span| (number, run.tree.row(span) as u32)),
                ),
                None => places.extend((0..run.len() as u32).map(|row| (number, row))),
            }
        }
        places.sort_unstable();
        places.dedup();
        places
    }
}
