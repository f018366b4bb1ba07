//! All that the viewer knows and shows. Nothing here does I/O.

mod cursor;
mod detail;
mod prompt;
mod tree;

pub use cursor::Cursor;
pub use detail::Detail;
pub use prompt::{Prompt, Purpose};
pub use tree::{Folding, OpenRun, Row, Rows};

use std::sync::Arc;

use foldhash::HashMap;
use jiff::tz::TimeZone;
use ratatui::layout::Rect;

use super::jobs::Slots;
use super::keys::Keys;
use crate::analysis::{self, Analyst, Axis, Diff, Findings, Grouping, Prices, Report};
use crate::load::{Kept, Snapshot};
use crate::model::{Moment, Run, RunKey, SpanIndex, Time};
use crate::paint::Theme;
use crate::query::{Filter, Found, Hit, Query, Vocabulary};

#[derive(Clone, Debug)]
pub struct Settings {
    /// What is being viewed, as the header names it.
    pub title: String,
    pub keys: Keys,
    pub theme: Theme,
    pub prices: Prices,
    pub zone: TimeZone,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum View {
    #[default]
    Main,
    Timeline,
    Detail,
    Search,
    Findings,
    Stats,
    Diff,
    Help,
}

impl View {
    pub fn is_list(self) -> bool {
        !matches!(self, View::Main | View::Timeline | View::Detail)
    }

    pub fn heading_rows(self) -> u16 {
        match self {
            View::Diff => 4,
            View::Stats => 3,
            _ => 0,
        }
    }
}

/// In a view with a list, `Tree` stands for the list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pane {
    Runs,
    Tree,
    Detail,
}

pub struct State {
    pub settings: Settings,
    pub screen: Rect,
    pub now: Time,
    /// `None` until the loader has first reported.
    pub snapshot: Option<Snapshot>,
    pub view: View,
    /// Where going back from the full-screen detail leads.
    pub view_before: View,
    pub focus: Pane,
    /// The run list: filtered, and with the selected and marked runs even if their files are gone.
    pub runs: Arc<Vec<Arc<Run>>>,
    pub run_cursor: Cursor,
    pub open: Option<OpenRun>,
    /// The start of the id of a run to open as soon as it is loaded.
    pub awaited_run: Option<String>,
    pub marked: Option<Arc<Run>>,
    /// The runs that are listed though they are no longer on disk.
    pub gone: Vec<RunKey>,
    pub kept: Vec<(RunKey, Arc<Kept>)>,
    /// `None` while following. Else the runs and spans that there were when it stopped.
    pub paused_at: Option<(usize, usize)>,
    pub detail: Detail,
    pub prompt: Option<Prompt>,
    pub history: Vec<String>,
    pub search: Search,
    /// The filter that is asked for, and the last one that was worked out.
    pub filter_query: Query,
    pub filter: Option<Arc<Filter>>,
    pub vocabulary: Arc<Vocabulary>,
    pub analyst: Arc<parking_lot::Mutex<Analyst>>,
    pub findings: Arc<Findings>,
    pub problems: Arc<Vec<Problem>>,
    pub stats: Stats,
    pub diff: Option<Arc<Diff>>,
    /// The cursor of the findings, statistics, diff or help.
    pub list_cursor: Cursor,
    pub timeline: Timeline,
    /// Shown in the footer until the next key.
    pub message: Option<String>,
    pub slots: Slots,
}

#[derive(Default)]
pub struct Search {
    pub query: Query,
    pub found: Arc<Found>,
    pub cursor: Cursor,
    /// The matching lines of the results on screen.
    pub excerpts: HashMap<Hit, String>,
    /// Enter was pressed before the results of what was typed had come.
    pub opens_first: bool,
}

pub struct Stats {
    pub grouping: Grouping,
    pub of_all_runs: bool,
    pub rows: Option<Vec<analysis::GroupStats>>,
}

#[derive(Default)]
pub struct Timeline {
    pub squeezes: bool,
    pub shows_critical_path: bool,
    /// The epoch of the run that these two were worked out for.
    pub epoch: Option<u64>,
    pub axis: Axis,
    pub critical_path: Vec<bool>,
}

/// A row of the findings view.
pub enum Problem {
    Heading(String),
    Finding(Arc<Run>, Arc<Report>, usize),
    Input(String),
}

impl State {
    pub fn new(settings: Settings, screen: Rect, now: Time) -> State {
        State {
            settings,
            screen,
            now,
            snapshot: None,
            view: View::Main,
            view_before: View::Main,
            focus: Pane::Tree,
            runs: Arc::default(),
            run_cursor: Cursor::default(),
            open: None,
            awaited_run: None,
            marked: None,
            gone: Vec::new(),
            kept: Vec::new(),
            paused_at: None,
            detail: Detail::default(),
            prompt: None,
            history: Vec::new(),
            search: Search::default(),
            filter_query: Query::default(),
            filter: None,
            vocabulary: Arc::default(),
            analyst: Arc::default(),
            findings: Arc::default(),
            problems: Arc::default(),
            stats: Stats {
                grouping: Grouping::Tool,
                of_all_runs: false,
                rows: None,
            },
            diff: None,
            list_cursor: Cursor::default(),
            timeline: Timeline::default(),
            message: None,
            slots: Slots::default(),
        }
    }

    pub fn moment(&self) -> Moment {
        if self
            .snapshot
            .as_ref()
            .is_some_and(|snapshot| snapshot.has_ended)
        {
            Moment::Final
        } else {
            Moment::At(self.now)
        }
    }

    pub fn is_following(&self) -> bool {
        self.paused_at.is_none()
    }

    /// The open run's rows, as folded and filtered.
    pub fn rows(&self) -> Option<Rows<'_>> {
        self.open
            .as_ref()
            .map(|open| open.rows(self.filter.as_deref()))
    }

    /// The cursor and the length of the view's list.
    pub fn list(&self) -> (Cursor, usize) {
        match self.view {
            View::Search => (self.search.cursor, self.search.found.hits.len()),
            View::Stats => (
                self.list_cursor,
                self.stats.rows.as_ref().map_or(0, Vec::len),
            ),
            View::Diff => (
                self.list_cursor,
                self.diff.as_ref().map_or(0, |diff| diff.pairs.len()),
            ),
            _ => (self.list_cursor, self.problems.len()),
        }
    }

    /// What the detail pane is about: a span, or a run as a whole.
    pub fn subject(&self) -> Option<(&Arc<Run>, Option<SpanIndex>)> {
        let found = &self.search.found;
        match self.view {
            View::Search => found
                .get(*found.hits.get(self.search.cursor.index)?)
                .map(|(run, span)| (run, Some(span))),
            View::Diff => {
                let diff = self.diff.as_ref()?;
                diff.subject(*diff.pairs.get(self.list_cursor.index)?)
                    .map(|(run, span)| (run, Some(span)))
            }
            View::Findings => match self.problems.get(self.list_cursor.index)? {
                Problem::Finding(run, report, at) => {
                    Some((run, report.findings[*at].spans.first().copied()))
                }
                _ => None,
            },
            _ => self
                .open
                .as_ref()
                .map(|open| (&open.run, open.cursor.filter(|_| self.focus != Pane::Runs))),
        }
    }

    /// The query whose matches are marked.
    pub fn marked_query(&self) -> Option<&Query> {
        [&self.search.query, &self.filter_query]
            .into_iter()
            .find(|query| !query.is_empty())
    }

    /// The same for the detail pane, where its own search comes first.
    pub fn detail_query(&self) -> Option<&Query> {
        Some(&self.detail.query)
            .filter(|query| !query.is_empty())
            .or(self.marked_query())
    }
}
