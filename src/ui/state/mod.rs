//! All that the viewer knows and shows, and the steps that change it. Nothing here does I/O.
//!
//! `State`'s methods are grouped by subject, a file each. Keys, the mouse and replies all go through them.

mod arrivals;
mod conversation;
mod cursor;
mod detail;
mod insights;
mod lists;
mod live;
mod open_run;
mod problems;
mod prompt;
mod queries;
mod run_list;
mod runs;
mod timeline;
mod tree;
mod views;

use std::sync::Arc;

pub use cursor::{Cursor, Direction, Movement};
pub use detail::{Detail, TextRow};
use foldhash::HashMap;
pub use insights::RunTable;
pub use lists::Stats;
pub use open_run::{OpenRun, Row, Rows};
use parking_lot::Mutex;
pub use prompt::{Prompt, Purpose};
pub use queries::Search;
use ratatui::layout::Rect;
pub use run_list::{Heading, RunColumns, RunRow, tag_of};
pub use timeline::{Framing, Timeline, Zoom};

use super::change_list::ChangeList;
use super::describe::Describer;
use super::jobs::Jobs;
use super::keys::Command;
use super::layout::{Layout, Pane, View};
use super::problems::Problem;
use super::settings::Settings;
use crate::analysis::{Accountant, Analyst, ContextUse, Diff, Findings, Ledger, Report};
use crate::load::{ContentReader, Kept, Snapshot};
use crate::model::{Derived, Moment, Run, RunKey, SpanIndex, SpanRef, Time};
use crate::query::{Filter, Query, Vocabulary};
use crate::source::Files;

pub struct State {
    pub settings: Settings,
    pub screen: Rect,
    pub now: Time,
    /// `None` until the loader has first reported.
    pub snapshot: Option<Snapshot>,
    pub view: View,
    /// Where going back from the full-screen detail leads.
    view_before: View,
    pub focus: Pane,

    /// The run list: filtered, and with the selected and marked runs even if their files are gone.
    pub runs: Arc<Vec<Arc<Run>>>,
    pub live: live::Live,
    /// The user has picked the open run, so following does not leave it while it is live.
    is_open_run_chosen: bool,
    pub run_cursor: Cursor,
    pub run_columns: RunColumns,
    pub open: Option<OpenRun>,
    /// The start of the id of a run to open as soon as it is loaded.
    pub awaited_run: Option<String>,
    pub marked: Option<Arc<Run>>,
    /// The runs that are listed though they are no longer on disk.
    gone: Vec<RunKey>,
    pub kept: HashMap<RunKey, Arc<Kept>>,
    /// `None` while following. Else what there was when it stopped.
    pub paused_at: Option<Loaded>,

    pub prompt: Option<Prompt>,
    history: Vec<String>,
    pub search: Search,
    /// The filter that is asked for, and the last one that was worked out.
    pub filter_query: Query,
    pub filter: Option<Arc<Filter>>,
    pub vocabulary: Arc<Vocabulary>,

    pub detail: Detail,
    pub timeline: Timeline,
    pub analyst: Arc<Mutex<Analyst>>,
    pub findings: Arc<Findings>,
    pub accountant: Arc<Mutex<Accountant>>,
    pub ledger: Arc<Ledger>,
    pub conversation: conversation::Conversation,
    pub changes: Option<Derived<ChangeList>>,
    pub context_use: Option<Derived<ContextUse>>,
    pub run_table: RunTable,
    pub problems: Vec<Problem>,
    pub stats: Stats,
    pub diff: Option<Arc<Diff>>,
    /// The cursor of any list but the search results.
    list_cursor: Cursor,

    /// Shown in the footer until the next key.
    pub message: Option<String>,
    pub jobs: Jobs,
}

/// How much there is.
#[derive(Clone, Copy)]
pub struct Loaded {
    pub runs: usize,
    pub spans: usize,
}

/// What the detail pane is about: a span, or with `None` a run as a whole.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub run: &'a Arc<Run>,
    pub span: Option<SpanIndex>,
}

impl<'a> From<SpanRef<'a>> for Subject<'a> {
    fn from(found: SpanRef<'a>) -> Subject<'a> {
        Subject {
            run: found.run,
            span: Some(found.index),
        }
    }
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
            focus: Pane::Middle,
            runs: Arc::default(),
            live: live::Live::default(),
            is_open_run_chosen: false,
            run_cursor: Cursor::default(),
            run_columns: RunColumns::default(),
            open: None,
            awaited_run: None,
            marked: None,
            gone: Vec::new(),
            kept: HashMap::default(),
            paused_at: None,
            prompt: None,
            history: Vec::new(),
            search: Search::default(),
            filter_query: Query::default(),
            filter: None,
            vocabulary: Arc::default(),
            detail: Detail::default(),
            timeline: Timeline::default(),
            analyst: Arc::default(),
            findings: Arc::default(),
            accountant: Arc::default(),
            ledger: Arc::default(),
            conversation: conversation::Conversation::default(),
            changes: None,
            context_use: None,
            run_table: RunTable::default(),
            problems: Vec::new(),
            stats: Stats::default(),
            diff: None,
            list_cursor: Cursor::default(),
            message: None,
            jobs: Jobs::default(),
        }
    }

    pub fn moment(&self) -> Moment {
        let has_ended = self
            .snapshot
            .as_ref()
            .is_some_and(|snapshot| snapshot.has_ended);
        if has_ended {
            Moment::Final
        } else {
            Moment::At(self.now)
        }
    }

    pub fn layout(&self) -> Layout {
        Layout::new(self.screen, self.view, self.focus, self.run_columns.wanted)
    }

    pub fn subject(&self) -> Option<Subject<'_>> {
        match self.view {
            View::Search => self.search.selected().map(Subject::from),
            View::Diff => self
                .diff
                .as_ref()?
                .subject(self.selected_pair()?)
                .map(Subject::from),
            View::Conversation => self.conversation.selected().map(Subject::from),
            View::Changes => self.selected_edit().map(Subject::from),
            View::Tokens => self.selected_step().map(Subject::from),
            View::RunTable => Some(Subject {
                run: self.run_table.runs.get(self.list_cursor.index)?,
                span: None,
            }),
            View::Findings => match self.selected_problem()? {
                Problem::Finding { run, finding, .. } => Some(Subject {
                    run,
                    span: finding.place(),
                }),
                Problem::Heading(_) | Problem::Input(_) => None,
            },
            _ => {
                let open = self.open.as_ref()?;
                Some(Subject {
                    run: &open.run,
                    span: open.cursor.filter(|_| self.focus != Pane::Runs),
                })
            }
        }
    }

    /// The name of a command's key, for a sentence.
    pub fn key(&self, command: Command) -> &str {
        self.settings.keys.name(command)
    }

    pub fn say(&mut self, message: impl Into<String>) {
        self.message = Some(message.into());
    }

    pub fn files(&self) -> Files {
        self.snapshot
            .as_ref()
            .map(|snapshot| snapshot.files.clone())
            .unwrap_or_default()
    }

    /// Makes readers of content, on any thread.
    pub fn reader(&self) -> impl Fn() -> ContentReader + Send + Sync + use<> {
        let files = self.files();
        let kept: Vec<Arc<Kept>> = self.kept.values().cloned().collect();
        move || ContentReader::new(&files, &kept)
    }

    pub fn describer(&self, report: Option<Arc<Report>>) -> Describer {
        Describer {
            report,
            prices: Arc::clone(&self.settings.prices),
            zone: self.settings.zone.clone(),
            moment: self.moment(),
            files: self.files(),
            runs: self
                .snapshot
                .as_ref()
                .map(|snapshot| Arc::clone(&snapshot.runs))
                .unwrap_or_default(),
        }
    }
}
