//! Keeps the live runs at the top of the list, those that wait for a person first.

use std::sync::Arc;

use super::State;
use crate::load::Snapshot;
use crate::model::{Liveness, Run};
use crate::ui::announcer::Announcer;
use crate::ui::settings::ALL_AGENTS;

#[derive(Default)]
pub struct Live {
    /// The runs by time, as the snapshot or the filter has them, and in the order of the list.
    by_time: Arc<Vec<Arc<Run>>>,
    pub(super) listed: Arc<Vec<Arc<Run>>>,
    /// The list starts with so many of each, and then with the other runs of this project.
    pub waiting: usize,
    pub working: usize,
    pub of_project: usize,
    /// The agents' sessions were opened from the empty screen.
    puts_project_first: bool,
    announcer: Announcer,
    /// What has yet to be sent as a notification.
    pub news: Option<String>,
}

/// The parts of the list, in order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Live(Liveness),
    OfProject,
    Rest,
}

impl Live {
    pub fn len(&self) -> usize {
        self.waiting + self.working
    }

    /// The runs that stand before those which are in order of time.
    pub fn lifted(&self) -> usize {
        self.len() + self.of_project
    }
}

impl State {
    /// Orders the list anew if its runs have changed.
    pub(super) fn order_runs(&mut self, by_time: &Arc<Vec<Arc<Run>>>) {
        if Arc::ptr_eq(by_time, &self.live.by_time) {
            return;
        }
        let mut lifted: Vec<(Part, &Arc<Run>)> = by_time
            .iter()
            .map(|run| (self.part_of(run), run))
            .filter(|&(part, _)| part != Part::Rest)
            .collect();
        lifted.sort_by_key(|&(part, _)| part);
        let count = |wanted: Part| lifted.iter().filter(|&&(part, _)| part == wanted).count();
        let rest = by_time.iter().filter(|run| self.part_of(run) == Part::Rest);
        let listed = if lifted.is_empty() {
            Arc::clone(by_time)
        } else {
            Arc::new(
                lifted
                    .iter()
                    .map(|&(_, run)| run)
                    .chain(rest)
                    .cloned()
                    .collect(),
            )
        };
        self.live.waiting = count(Part::Live(Liveness::Waiting));
        self.live.working = count(Part::Live(Liveness::Working));
        self.live.of_project = count(Part::OfProject);
        self.live.listed = listed;
        self.live.by_time = Arc::clone(by_time);
    }

    fn part_of(&self, run: &Run) -> Part {
        let project = self
            .settings
            .working_folder
            .as_ref()
            .filter(|_| self.live.puts_project_first);
        match run.liveness(self.moment()) {
            Some(liveness) => Part::Live(liveness),
            None if project.is_some_and(|folder| run.has_worked_in(folder) == Some(true)) => {
                Part::OfProject
            }
            None => Part::Rest,
        }
    }

    /// Notices what time alone has changed, and what there is to announce.
    pub fn review_live_runs(&mut self) {
        let moment = self.moment();
        let due = |at: usize| {
            if at < self.live.waiting {
                Liveness::Waiting
            } else {
                Liveness::Working
            }
        };
        let live = self.live.listed[..self.live.len()].to_vec();
        if live
            .iter()
            .enumerate()
            .any(|(at, run)| run.liveness(moment) != Some(due(at)))
        {
            self.live.by_time = Arc::default();
            self.relist();
        }
        if let Some(snapshot) = self.snapshot.as_ref().filter(|_| self.settings.notifies) {
            // The filter's copy of a run can be older than the snapshot's.
            let live: Vec<Arc<Run>> = live
                .iter()
                .filter_map(|run| snapshot.find(run))
                .cloned()
                .collect();
            let news = self.live.announcer.news(snapshot, &live, moment);
            self.live.news = self.live.news.take().or(news);
        }
    }

    pub fn may_open_agents(&self) -> bool {
        let is_empty = |snapshot: &Snapshot| snapshot.runs.is_empty() && !snapshot.has_stores;
        self.open.is_none() && self.snapshot.as_ref().is_some_and(is_empty)
    }

    /// Whether the loader is to read the agents' sessions now.
    pub fn open_agents(&mut self) -> bool {
        if !self.may_open_agents() {
            self.say("That is for the empty screen. To see every agent's sessions, start with: traceview --all");
            return false;
        }
        self.live.puts_project_first = true;
        ALL_AGENTS.clone_into(&mut self.settings.title);
        true
    }
}
