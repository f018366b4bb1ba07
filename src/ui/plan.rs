//! Works out, from the state, what has to be computed off the UI thread.
//!
//! Each function names its job's subject and version. A job starts when either differs from the last one's.

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::jobs::{Jobs, Lane, Reply};
use super::layout::View;
use super::problems;
use super::state::{State, Subject};
use crate::analysis::{self, Axis, CriticalPath, Diff, Report, Sides};
use crate::load::Snapshot;
use crate::model::{Derived, Moment, Run, RunStatus};
use crate::query::{Filter, Searcher, Vocabulary};

/// A quick search is shown only once, when it is done.
const FIRST_REPORT_AFTER: Duration = Duration::from_millis(8);
const REPORT_EVERY: Duration = Duration::from_millis(60);
/// Among this many of the newest runs, one that falls silent is noticed.
const WATCHED_RUNS: usize = 200;

pub fn plan(state: &mut State) {
    let mut jobs = std::mem::take(&mut state.jobs);
    if let Some(snapshot) = &state.snapshot {
        let mut planner = Planner {
            state,
            snapshot,
            jobs: &mut jobs,
        };
        planner.detail();
        planner.search();
        planner.excerpts();
        planner.filter();
        planner.list();
        planner.findings();
        planner.vocabulary();
        planner.keep();
        if let Some(open) = &state.open {
            planner.axis(&open.run);
            planner.critical_path(&open.run);
        }
    }
    state.jobs = jobs;
}

struct Planner<'a> {
    state: &'a State,
    snapshot: &'a Snapshot,
    jobs: &'a mut Jobs,
}

impl Planner<'_> {
    fn detail(&mut self) {
        let state = self.state;
        let Some(Subject { run, span }) = state.subject() else {
            return self.jobs.rest(Lane::Detail);
        };
        let is_raw = state.detail.is_raw;
        let pair = state.selected_pair().filter(|_| !is_raw);
        let report = state.findings.of(run);
        let query = state.marked_query();
        let subject = (
            run.key,
            span.map(|span| &run[span].id),
            is_raw,
            pair.is_some(),
            query.map(|query| &query.text),
        );
        let version = detail_version(
            Subject { run, span },
            report.map(|report| &**report),
            state.moment(),
        );
        let Some(job) = self.jobs.due(Lane::Detail, subject, version) else {
            return;
        };

        let run = Arc::clone(run);
        let describer = state.describer(report.cloned());
        let reader = state.reader();
        let diff = state.diff.clone();
        let query = query.cloned();
        job.start(move |running| {
            let document = match diff.zip(pair) {
                Some((diff, pair)) => diff.explain(
                    pair,
                    diff.contents(
                        pair,
                        &mut Sides {
                            a: reader(),
                            b: reader(),
                        },
                    ),
                ),
                None if is_raw => describer.raw(&run, span, &mut reader()),
                None => describer.describe(&run, span, &mut reader()),
            };
            if running.is_refresh {
                return Reply::GrownDocument(document);
            }
            let first_match = query.and_then(|query| query.next_in(&document, 0));
            Reply::NewDocument {
                document,
                first_match,
            }
        });
    }

    fn search(&mut self) {
        let search = &self.state.search;
        if search.query.is_empty() {
            return self.jobs.rest(Lane::Search);
        }
        // Results follow what arrives only while they are on screen.
        let version = (self.state.view == View::Search).then_some(self.snapshot.version);
        let Some(job) = self.jobs.due(Lane::Search, &search.query.text, version) else {
            return;
        };

        let query = search.query.clone();
        let runs = Arc::clone(&self.snapshot.runs);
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

    fn excerpts(&mut self) {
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

    fn filter(&mut self) {
        let query = &self.state.filter_query;
        if query.is_empty() {
            return self.jobs.rest(Lane::Filter);
        }
        let Some(job) = self
            .jobs
            .due(Lane::Filter, &query.text, self.snapshot.version)
        else {
            return;
        };

        let earlier = match &self.state.filter {
            Some(filter) if filter.query.text == query.text => Arc::clone(filter),
            _ => Arc::new(Filter::new(query.clone())),
        };
        let runs = Arc::clone(&self.snapshot.runs);
        let reader = self.state.reader();
        job.start(move |running| {
            earlier
                .updated(&runs, &reader, running.is_cancelled)
                .map_or(Reply::Nothing, Reply::Filter)
        });
    }

    fn list(&mut self) {
        match self.state.view {
            View::Stats => self.stats(),
            View::Diff => self.diff(),
            View::Findings => self.problems(),
            _ => self.jobs.rest(Lane::List),
        }
    }

    fn stats(&mut self) {
        let state = self.state;
        let grouping = state.stats.grouping;
        let only = state.open_run().filter(|_| !state.stats.of_all_runs);
        let subject = (View::Stats, grouping, only.map(|run| run.key));
        let Some(job) = self.jobs.due(Lane::List, subject, self.snapshot.version) else {
            return;
        };

        let runs = only.map_or_else(
            || Arc::clone(&state.runs),
            |run| Arc::new(vec![Arc::clone(run)]),
        );
        let zone = state.settings.zone.clone();
        job.start(move |_| Reply::Stats(analysis::stats(&runs, grouping, &zone)));
    }

    fn diff(&mut self) {
        let Some((marked, open)) = self.state.marked.as_ref().zip(self.state.open_run()) else {
            return self.jobs.rest(Lane::List);
        };
        let version = [version_of(marked), version_of(open)];
        let Some(job) = self
            .jobs
            .due(Lane::List, (View::Diff, marked.key, open.key), version)
        else {
            return;
        };

        let marked = Arc::clone(marked);
        let open = Arc::clone(open);
        job.start(move |_| Reply::Diff(Diff::of(&marked, &open)));
    }

    fn problems(&mut self) {
        let state = self.state;
        let subject = (View::Findings, state.open_run().map(|run| run.key));
        let version = (
            Arc::as_ptr(&state.findings),
            Arc::as_ptr(&state.runs),
            self.snapshot.skipped,
            self.snapshot.ignored.len(),
        );
        let Some(job) = self.jobs.due(Lane::List, subject, version) else {
            return;
        };

        let open = state.open_run().cloned();
        let runs = Arc::clone(&state.runs);
        let findings = Arc::clone(&state.findings);
        let snapshot = self.snapshot.clone();
        let zone = state.settings.zone.clone();
        job.start(move |_| {
            Reply::Problems(problems::list(
                open.as_ref(),
                &runs,
                &findings,
                &snapshot,
                &zone,
            ))
        });
    }

    fn findings(&mut self) {
        let state = self.state;
        let moment = state.moment();
        // Findings change with time alone when a silent run ceases to count as running.
        let running = state
            .runs
            .iter()
            .take(WATCHED_RUNS)
            .filter(|run| run.status(moment) == RunStatus::Running)
            .count();
        let version = (self.snapshot.version, running, moment == Moment::Final);
        let Some(job) = self.jobs.due(Lane::Findings, (), version) else {
            return;
        };

        let mut gone: Vec<Arc<Run>> = state
            .held_runs()
            .filter(|run| state.is_gone(run))
            .cloned()
            .collect();
        gone.dedup_by_key(|run| run.key);
        let mut runs = Arc::clone(&self.snapshot.runs);
        let analyst = Arc::clone(&state.analyst);
        job.start(move |_| {
            if !gone.is_empty() {
                Arc::make_mut(&mut runs).extend(gone);
            }
            Reply::Findings(analyst.lock().update(&runs, moment))
        });
    }

    fn vocabulary(&mut self) {
        if self.state.prompt.is_some()
            && let Some(job) = self.jobs.due(Lane::Vocabulary, (), self.snapshot.version)
        {
            let runs = Arc::clone(&self.snapshot.runs);
            job.start(move |_| Reply::Vocabulary(Vocabulary::of(&runs)));
        }
    }

    fn keep(&mut self) {
        let state = self.state;
        let keys: Vec<_> = state.held_runs().map(|run| run.key).collect();
        let versions: Vec<_> = state.held_runs().map(|run| version_of(run)).collect();
        let Some(job) = self.jobs.due(Lane::Keep, keys, versions) else {
            return;
        };

        let runs: Vec<Arc<Run>> = state.held_runs().cloned().collect();
        let kept = state.kept.clone();
        let files = self.snapshot.files.clone();
        job.start(move |_| {
            for run in runs {
                if let Some(copy) = kept.get(&run.key) {
                    copy.update(&run, &files);
                }
            }
            Reply::Nothing
        });
    }

    fn axis(&mut self, run: &Arc<Run>) {
        if !self.state.timeline.squeezes {
            return self.jobs.rest(Lane::Axis);
        }
        let Some(job) = self.jobs.due(Lane::Axis, run.epoch, run.revision()) else {
            return;
        };
        let horizon = run.horizon(self.state.moment());
        let run = Arc::clone(run);
        job.start(move |_| Reply::Axis(Derived::new(&run, Axis::squeezed(&run, horizon))));
    }

    fn critical_path(&mut self, run: &Arc<Run>) {
        if !self.state.timeline.shows_critical_path {
            return self.jobs.rest(Lane::CriticalPath);
        }
        let Some(job) = self.jobs.due(Lane::CriticalPath, run.epoch, run.revision()) else {
            return;
        };
        let horizon = run.horizon(self.state.moment());
        let run = Arc::clone(run);
        job.start(move |_| {
            Reply::CriticalPath(Derived::new(&run, CriticalPath::of(&run, horizon)))
        });
    }
}

fn version_of(run: &Run) -> impl std::hash::Hash + use<> {
    (run.epoch, run.revision())
}

/// All that the detail of a span, or of a run as a whole, depends on.
fn detail_version<'a>(
    subject: Subject<'a>,
    report: Option<&Report>,
    moment: Moment,
) -> impl std::hash::Hash + use<'a> {
    let run = subject.run;
    let depends_on_others = subject.span.is_none_or(|span| run.tree.has_children(span));
    let own = subject
        .span
        .map(|span| (&run[span].records, run[span].status_name()));
    let findings = report.map(|report| match subject.span {
        Some(span) => report
            .about(span)
            .iter()
            .map(|finding| finding.spans.len())
            .sum(),
        None => report.len(),
    });
    (
        run.epoch,
        depends_on_others.then(|| run.revision()),
        own,
        findings,
        run.status(moment).name(),
    )
}
