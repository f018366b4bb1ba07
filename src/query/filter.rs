//! Marks the spans that match a query and their ancestors, and keeps the marks current as runs grow.

use std::sync::Arc;

use rayon::prelude::*;

use super::Query;
use super::matcher::Matcher;
use crate::load::ContentReader;
use crate::model::{Derived, Replaced, Run, RunMap, SpanIndex};

#[derive(Clone, Debug, Default)]
pub struct Filter {
    pub query: Query,
    /// The runs with a match, in the order they were given.
    pub runs: Arc<Vec<Arc<Run>>>,
    pub matches: usize,
    /// All the runs that have been looked at.
    seen: Arc<Vec<Arc<Run>>>,
    marks: RunMap<Derived<Marks>>,
}

#[derive(Clone, Debug, Default)]
pub struct Marks {
    /// For each span.
    marks: Vec<Mark>,
    /// The spans that are not hidden, in the order of the tree, so that a step over hidden ones is a lookup.
    kept: Vec<SpanIndex>,
    matches: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mark {
    Hidden,
    Ancestor,
    Match,
}

/// What one thread needs to judge spans.
struct Judge<'a> {
    matcher: Matcher,
    reader: ContentReader,
    is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

impl Filter {
    pub fn new(query: Query) -> Filter {
        Filter {
            query,
            ..Filter::default()
        }
    }

    pub fn marks(&self, run: &Run) -> Option<&Marks> {
        Some(self.marks.get(run.key)?.for_run(run)?)
    }

    /// The filter applied to these runs, looking only at what has changed. `None` if it was cancelled.
    pub fn updated(
        &self,
        runs: &Arc<Vec<Arc<Run>>>,
        reader: &(dyn Fn() -> ContentReader + Sync),
        is_cancelled: &(dyn Fn() -> bool + Sync),
    ) -> Option<Filter> {
        let replaced = Replaced::between(&self.seen, runs);
        let new_judge = || Judge {
            matcher: Matcher::new(&self.query),
            reader: reader(),
            is_cancelled,
        };
        let fresh: Vec<Derived<Marks>> = replaced
            .fresh
            .par_iter()
            .map_init(new_judge, |judge, run| {
                judge.mark(run, self.marks.get(run.key))
            })
            .collect::<Option<_>>()?;

        let matches_in =
            |marks: Option<Derived<Marks>>| marks.map_or(0, |marks| marks.value().matches);
        let mut filter = self.clone();
        for key in replaced.gone {
            filter.matches -= matches_in(filter.marks.remove(key));
        }
        for marks in fresh {
            filter.matches += marks.value().matches;
            filter.matches -= matches_in(filter.marks.insert(marks.run().key, marks));
        }
        let has_match = |run: &&Arc<Run>| filter.marks(run).is_some_and(|marks| marks.matches > 0);
        filter.runs = Arc::new(runs.iter().filter(has_match).cloned().collect());
        filter.seen = Arc::clone(runs);
        Some(filter)
    }
}

impl Judge<'_> {
    /// `None` if it was cancelled.
    fn mark(&mut self, run: &Arc<Run>, old: Option<&Derived<Marks>>) -> Option<Derived<Marks>> {
        let mut marks = Marks::default();
        let to_judge = if let Some(old) = old
            && let Some(changed) = changed_in_place(old.run(), run)
        {
            marks.clone_from(old.value());
            changed
        } else {
            run.tree.iter().collect()
        };
        marks.marks.resize(run.len(), Mark::Hidden);

        let mut gained = Vec::new();
        let mut lost = Vec::new();
        for span in to_judge {
            if (self.is_cancelled)() {
                return None;
            }
            let is_match =
                !run[span].is_inherited() && self.matcher.matches(run, span, &mut self.reader);
            match (marks.is_match(span), is_match) {
                (false, true) => gained.push(span),
                (true, false) => lost.push(span),
                _ => {}
            }
        }
        marks.remove_matches(run, &lost);
        marks.add_matches(run, &gained);
        Some(Derived::new(run, marks))
    }
}

/// The spans that have changed, unless one has moved. That takes its descendants along, which can change their order
/// and what they are `in:`.
fn changed_in_place(old: &Run, new: &Run) -> Option<Vec<SpanIndex>> {
    let changed = new.changed_since(old)?;
    let has_moved = |&span: &SpanIndex| {
        span.get() < old.len()
            && (old.tree.parent(span) != new.tree.parent(span)
                || old[span].name != new[span].name
                || old[span].start != new[span].start)
    };
    (!changed.iter().any(has_moved)).then_some(changed)
}

impl Marks {
    pub fn is_match(&self, span: SpanIndex) -> bool {
        self.marks.get(span.get()) == Some(&Mark::Match)
    }

    /// A span that has arrived since is hidden until it has been looked at.
    pub fn keeps(&self, span: SpanIndex) -> bool {
        self.marks
            .get(span.get())
            .is_some_and(|&mark| mark != Mark::Hidden)
    }

    /// In the order of the tree.
    pub fn matches(&self) -> impl DoubleEndedIterator<Item = SpanIndex> {
        self.kept
            .iter()
            .copied()
            .filter(|&span| self.is_match(span))
    }

    /// The first span that is kept, at this row or after it.
    pub fn kept_from(&self, run: &Run, row: usize) -> Option<SpanIndex> {
        self.kept.get(self.count_before(run, row)).copied()
    }

    /// The last span that is kept before this row.
    pub fn kept_before(&self, run: &Run, row: usize) -> Option<SpanIndex> {
        self.kept[..self.count_before(run, row)].last().copied()
    }

    fn count_before(&self, run: &Run, row: usize) -> usize {
        self.kept.partition_point(|&span| run.tree.row(span) < row)
    }

    fn add_matches(&mut self, run: &Run, spans: &[SpanIndex]) {
        let known = self.kept.len();
        for &span in spans {
            if !self.keeps(span) {
                self.kept.push(span);
            }
            self.marks[span.get()] = Mark::Match;
            for above in run.tree.ancestors(span) {
                if self.keeps(above) {
                    break;
                }
                self.marks[above.get()] = Mark::Ancestor;
                self.kept.push(above);
            }
        }
        self.matches += spans.len();

        // What a growing run gains is usually after all that was kept before.
        let row = |span: &SpanIndex| run.tree.row(*span);
        self.kept[known..].sort_by_key(row);
        if !self.kept[known.saturating_sub(1)..].is_sorted_by_key(row) {
            self.kept.sort_by_key(row);
        }
    }

    fn remove_matches(&mut self, run: &Run, spans: &[SpanIndex]) {
        if spans.is_empty() {
            return;
        }
        for span in spans {
            self.marks[span.get()] = Mark::Hidden;
        }
        let remaining: Vec<SpanIndex> = self.matches().collect();
        *self = Marks {
            marks: vec![Mark::Hidden; run.len()],
            ..Marks::default()
        };
        self.add_matches(run, &remaining);
    }
}
