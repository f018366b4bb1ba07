//! The jobs that fill the views that are lists.

use std::sync::Arc;

use super::{Planner, version_of};
use crate::analysis::{self, ContextUse, Diff, tasks};
use crate::model::{Derived, Run};
use crate::ui::change_list::ChangeList;
use crate::ui::jobs::{Lane, Reply};
use crate::ui::layout::View;
use crate::ui::problems;

impl Planner<'_> {
    pub(super) fn list(&mut self) {
        match self.state.view {
            View::Stats => self.stats(),
            View::Diff => self.diff(),
            View::Findings => self.problems(),
            View::Changes => {
                self.of_open_run(|run| Reply::Changes(Derived::new(run, ChangeList::of(run))));
            }
            View::Tokens => {
                self.of_open_run(|run| Reply::ContextUse(Derived::new(run, ContextUse::of(run))));
            }
            View::RunTable => self.run_table(),
            _ => self.jobs.rest(Lane::List),
        }
    }

    fn of_open_run(&mut self, work: fn(&Arc<Run>) -> Reply) {
        let Some(run) = self.state.open_run().cloned() else {
            return self.jobs.rest(Lane::List);
        };
        if let Some(job) = self
            .jobs
            .due(Lane::List, (self.state.view, run.key), version_of(&run))
        {
            job.start(move |_| work(&run));
        }
    }

    fn run_table(&mut self) {
        let state = self.state;
        let order = state.run_table.order;
        if let Some(job) = self.jobs.due(
            Lane::List,
            (View::RunTable, order),
            (Arc::as_ptr(&state.runs), Arc::as_ptr(&state.ledger)),
        ) {
            let runs = Arc::clone(&state.runs);
            let ledger = Arc::clone(&state.ledger);
            job.start(move |_| Reply::RunTable(order.sorted(&runs, &ledger)));
        }
    }

    fn stats(&mut self) {
        let state = self.state;
        let grouping = state.stats.grouping;
        let only = state.open_run().filter(|_| !state.stats.is_of_all_runs());
        let subject = (View::Stats, grouping, only.map(|run| run.key));
        let Some(job) = self.jobs.due(Lane::List, subject, self.snapshot.version) else {
            return;
        };

        let runs = only.map_or_else(
            || Arc::clone(&state.runs),
            |run| Arc::new(vec![Arc::clone(run)]),
        );
        let zone = state.settings.zone.clone();
        let prices = Arc::clone(&state.settings.prices);
        job.start(move |_| Reply::Stats(analysis::stats(&runs, grouping, &prices, &zone)));
    }

    fn diff(&mut self) {
        let state = self.state;
        let Some(open) = state.open_run() else {
            return self.jobs.rest(Lane::List);
        };
        let subject = (
            View::Diff,
            state.marked.as_ref().map(|marked| marked.key),
            open.key,
        );
        let version = (state.marked.as_deref().map(version_of), version_of(open));
        let Some(job) = self.jobs.due(Lane::List, subject, version) else {
            return;
        };
        let marked = state.marked.clone();
        let open = Arc::clone(open);
        let runs = Arc::clone(&self.snapshot.runs);
        job.start(move |_| {
            let other = marked
                .as_ref()
                .or_else(|| tasks::most_similar(&open, &tasks::passing_peers(&open, &runs)));
            Reply::Diff(other.map(|other| Diff::of(other, &open)))
        });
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
}
