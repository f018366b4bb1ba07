//! The jobs that put the search and the filter to work.

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::Planner;
use crate::query::{Filter, Query, Searcher, Vocabulary};
use crate::ui::jobs::{Lane, Reply};
use crate::ui::layout::View;

/// A quick search is shown only once, when it is done.
const FIRST_REPORT_AFTER: Duration = Duration::from_millis(8);

const REPORT_EVERY: Duration = Duration::from_millis(60);

impl Planner<'_> {
    pub(super) fn search(&mut self) {
        let search = &self.state.search;
        if search.query.is_empty() {
            return self.jobs.rest(Lane::Search);
        }
        // Results follow what arrives only while they are on screen.
        let version = (self.state.view == View::Search).then(|| self.version_for(&search.query));
        let only = self.state.open_run().filter(|_| search.is_narrowed);
        let Some(job) = self.jobs.due(
            Lane::Search,
            (&search.query.text, search.is_narrowed),
            version,
        ) else {
            return;
        };

        let query = search.query.clone().with_findings(&self.state.findings);
        let runs = only.map_or_else(
            || Arc::clone(&self.snapshot.runs),
            |run| Arc::new(vec![Arc::clone(run)]),
        );
        let earlier = Arc::clone(&search.found);
        let reader = self.state.reader();
        job.start(move |running| {
            let searcher = Searcher {
                query: &query,
                runs: &runs,
                reader: &reader,
                earlier: Some(&earlier),
                is_cancelled: running.is_cancelled,
            };
            let mut next_report = Instant::now() + FIRST_REPORT_AFTER;
            let found = searcher.run(|_, so_far| {
                if Instant::now() >= next_report && !running.is_refresh {
                    (running.tell)(Reply::Found(so_far()));
                    next_report = Instant::now() + REPORT_EVERY;
                }
            });
            found.map_or(Reply::Nothing, Reply::Found)
        });
    }

    pub(super) fn excerpts(&mut self) {
        if self.state.view != View::Search {
            return;
        }
        let found = &self.state.search.found;
        let hits = &found.hits[self.state.visible_in_list()];
        let Some(job) = self.jobs.due(
            Lane::Excerpts,
            (hits, &found.query.text),
            Arc::as_ptr(found),
        ) else {
            return;
        };

        let hits = hits.to_vec();
        let found = Arc::clone(found);
        let mut reader = self.state.reader()();
        job.start(move |running| {
            let mut excerpts = HashMap::default();
            for hit in hits {
                if !(running.is_cancelled)()
                    && let Some(span) = found.get(hit)
                    && let Some(line) = found.query.excerpt(span.run, span.index, &mut reader)
                {
                    excerpts.insert(hit, line);
                }
            }
            Reply::Excerpts(excerpts)
        });
    }

    pub(super) fn filter(&mut self) {
        let query = &self.state.filter_query;
        if query.is_empty() {
            return self.jobs.rest(Lane::Filter);
        }
        let version = self.version_for(query);
        let Some(job) = self.jobs.due(Lane::Filter, &query.text, version) else {
            return;
        };

        let earlier = match &self.state.filter {
            Some(filter) if filter.query.text == query.text && !query.needs_findings() => {
                Arc::clone(filter)
            }
            _ => Arc::new(Filter::new(
                query.clone().with_findings(&self.state.findings),
            )),
        };
        let runs = Arc::clone(&self.snapshot.runs);
        let reader = self.state.reader();
        job.start(move |running| {
            earlier
                .updated(&runs, &reader, running.is_cancelled)
                .map_or(Reply::Nothing, Reply::Filter)
        });
    }

    pub(super) fn vocabulary(&mut self) {
        if self.state.prompt.is_some()
            && let Some(job) = self.jobs.due(Lane::Vocabulary, (), self.snapshot.version)
        {
            let runs = Arc::clone(&self.snapshot.runs);
            job.start(move |_| Reply::Vocabulary(Vocabulary::of(&runs)));
        }
    }

    /// All that a query's matches depend on.
    fn version_for(&self, query: &Query) -> impl std::hash::Hash + use<> {
        (
            self.snapshot.version,
            query
                .needs_findings()
                .then_some(Arc::as_ptr(&self.state.findings)),
        )
    }
}
