//! Marks the spans that match a query and their ancestors, and keeps the marks current as runs grow.

use std::sync::Arc;

use foldhash::HashMap;
use rayon::prelude::*;

use super::Query;
use super::matcher::Matcher;
use crate::load::ContentReader;
use crate::model::{Run, RunKey, SpanIndex};

#[derive(Clone, Debug, Default)]
pub struct Filter {
    pub query: Query,
    /// The runs with a match, in the order they were given.
    pub runs: Arc<Vec<Arc<Run>>>,
    marks: HashMap<RunKey, Arc<Marks>>,
}

#[derive(Debug)]
pub struct Marks {
    run: Arc<Run>,
    marks: Vec<Mark>,
    matches: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mark {
    Hidden,
    Ancestor,
    Match,
}

impl Marks {
    /// A span that has arrived since is hidden until it has been looked at.
    pub fn keeps(&self, span: SpanIndex) -> bool {
        self.marks
            .get(span.get())
            .is_some_and(|&mark| mark != Mark::Hidden)
    }

    pub fn is_match(&self, span: SpanIndex) -> bool {
        self.marks.get(span.get()) == Some(&Mark::Match)
    }
}

impl Filter {
    pub fn new(query: Query) -> Filter {
        Filter {
            query,
            ..Filter::default()
        }
    }

    pub fn marks(&self, run: &Run) -> Option<&Marks> {
        self.marks
            .get(&run.key)
            .map(|marks| &**marks)
            .filter(|marks| marks.run.epoch == run.epoch)
    }

    pub fn matches(&self) -> usize {
        self.marks.values().map(|marks| marks.matches).sum()
    }

    /// The filter applied to these runs, looking only at what has changed. `None` if it was cancelled.
    pub fn updated(
        &self,
        runs: &[Arc<Run>],
        reader: &(dyn Fn() -> ContentReader + Sync),
        is_cancelled: &(dyn Fn() -> bool + Sync),
    ) -> Option<Filter> {
        let update = |tools: &mut Option<(Matcher, ContentReader)>, run: &Arc<Run>| match self
            .marks
            .get(&run.key)
        {
            Some(old) if Arc::ptr_eq(&old.run, run) => Some(Arc::clone(old)),
            old => {
                let (matcher, reader) =
                    tools.get_or_insert_with(|| (Matcher::new(&self.query), reader()));
                mark(run, old.map(|old| &**old), |span| {
                    (!is_cancelled())
                        .then(|| !run[span].is_inherited() && matcher.matches(run, span, reader))
                })
                .map(Arc::new)
            }
        };
        let all: Vec<Arc<Marks>> = runs
            .par_iter()
            .map_init(|| None, update)
            .collect::<Option<_>>()?;
        let runs = all
            .iter()
            .filter(|marks| marks.matches > 0)
            .map(|marks| Arc::clone(&marks.run))
            .collect();
        Some(Filter {
            query: self.query.clone(),
            runs: Arc::new(runs),
            marks: all
                .into_iter()
                .map(|marks| (marks.run.key, marks))
                .collect(),
        })
    }
}

fn mark(
    run: &Arc<Run>,
    old: Option<&Marks>,
    mut matches: impl FnMut(SpanIndex) -> Option<bool>,
) -> Option<Marks> {
    // A span that has moved takes its descendants along, which can change what they are `in:`.
    let has_moved = |old: &Marks, span: SpanIndex| {
        span.get() < old.marks.len()
            && (old.run.tree.parent(span), old.run[span].name)
                != (run.tree.parent(span), run[span].name)
    };
    let growth = old.and_then(|old| Some((old, run.changed_since(&old.run)?)));
    let (mut marks, mut count, changed) =
        match growth.filter(|(old, changed)| !changed.iter().any(|&span| has_moved(old, span))) {
            Some((old, changed)) => (old.marks.clone(), old.matches, changed),
            None => (Vec::new(), 0, run.tree.iter().collect()),
        };
    marks.resize(run.len(), Mark::Hidden);
    let (mut gained, mut has_lost) = (Vec::new(), false);
    for span in changed {
        let (was, is) = (marks[span.get()] == Mark::Match, matches(span)?);
        if was != is {
            marks[span.get()] = if is { Mark::Match } else { Mark::Hidden };
            count = if is { count + 1 } else { count - 1 };
            has_lost |= was;
            gained.extend(is.then_some(span));
        }
    }
    if has_lost {
        marks
            .iter_mut()
            .filter(|mark| **mark == Mark::Ancestor)
            .for_each(|mark| *mark = Mark::Hidden);
        gained = run
            .tree
            .iter()
            .filter(|span| marks[span.get()] == Mark::Match)
            .collect();
    }
    for span in gained {
        for above in run.tree.ancestors(span) {
            if marks[above.get()] != Mark::Hidden {
                break;
            }
            marks[above.get()] = Mark::Ancestor;
        }
    }
    Some(Marks {
        run: Arc::clone(run),
        marks,
        matches: count,
    })
}
