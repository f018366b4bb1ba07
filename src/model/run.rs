//! A run: one execution of an agent, with its spans, tree and totals.

use std::borrow::Cow;
use std::ops::{Index, Range};
use std::sync::Arc;

use arcstr::Substr;

use super::chunks::Chunks;
use super::{
    Duration, FileId, Folder, Kind, Outcome, Position, Records, RunInfo, Span, SpanId, SpanIndex,
    Status, Time, Totals, Tree,
};

/// Tells runs apart. Unlike the id, it differs between two copies of a run in different folders.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RunKey(pub u64);

#[derive(Clone, Debug)]
pub struct Run {
    pub key: RunKey,
    /// Changes when the run is built anew, which gives its spans other indices.
    pub epoch: u64,
    pub id: String,
    /// The name of its format, and the number of the reader that knows its records.
    pub format: &'static str,
    pub reader: usize,
    pub info: RunInfo,
    pub totals: Totals,
    pub tree: Tree,
    pub files: Vec<FileId>,
    pub(super) spans: Chunks<Span>,
    pub(super) revision: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RunStatus {
    Running,
    Ok,
    Error,
    Incomplete,
}

impl RunStatus {
    pub fn name(self) -> &'static str {
        match self {
            RunStatus::Running => "running",
            RunStatus::Ok => "ok",
            RunStatus::Error => "error",
            RunStatus::Incomplete => "incomplete",
        }
    }
}

/// What a live run is doing. The more pressing comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Liveness {
    /// For a person: its turn has ended, or it has asked something.
    Waiting,
    Working,
}

impl Liveness {
    pub fn name(self) -> &'static str {
        match self {
            Liveness::Waiting => "waiting",
            Liveness::Working => "working",
        }
    }
}

/// When a run is judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    At(Time),
    /// Nothing more will be written.
    Final,
}

impl Run {
    pub fn name(&self) -> &str {
        if self.info.name.is_empty() {
            &self.id
        } else {
            &self.info.name
        }
    }

    /// The start of the id, which is enough for `--run`.
    pub fn short_id(&self) -> &str {
        // Time-ordered UUIDs of one day share their first eight digits, so a few more are kept.
        let len = if self.id.len() >= 32 { 13 } else { 24 };
        self.id
            .char_indices()
            .nth(len)
            .map_or(&self.id, |(at, _)| &self.id[..at])
    }

    /// Rises with each change within an epoch.
    pub fn revision(&self) -> u32 {
        self.revision
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }

    /// In order of arrival. Use `tree` for the order on screen.
    pub fn spans(&self) -> impl Iterator<Item = (SpanIndex, &Span)> {
        (0..).map(SpanIndex).zip(self.spans.iter())
    }

    /// The spans that are no copies from another run.
    pub fn own_spans(&self) -> impl Iterator<Item = (SpanIndex, &Span)> {
        self.spans().filter(|(_, span)| !span.is_inherited())
    }

    /// The spans that came last, latest first.
    pub fn last_arrived(&self, count: usize) -> impl Iterator<Item = (SpanIndex, &Span)> {
        (0..self.len() as u32)
            .rev()
            .map(SpanIndex)
            .zip(self.spans.iter().rev())
            .take(count)
    }

    /// The spans that are new or changed since another copy, or `None` if this one does not continue it.
    pub fn changed_since(&self, earlier: &Run) -> Option<Vec<SpanIndex>> {
        if !self.continues(earlier) {
            return None;
        }
        let has_changed = |&span: &SpanIndex| {
            span.get() >= earlier.len()
                || self[span] != earlier[span]
                || self.tree.parent(span) != earlier.tree.parent(span)
        };
        let candidates = self.spans.unshared(&earlier.spans);
        let spans = candidates.map(|index| SpanIndex(index as u32));
        Some(spans.filter(has_changed).collect())
    }

    pub fn status(&self, moment: Moment) -> RunStatus {
        let outcome = match self.info.outcome {
            None if self.is_recent(moment) => return RunStatus::Running,
            None => self.info.outcome_when_idle,
            recorded => recorded,
        };
        match outcome {
            Some(Outcome::Ok) => RunStatus::Ok,
            Some(Outcome::Error) => RunStatus::Error,
            None => RunStatus::Incomplete,
        }
    }

    pub fn is_recent(&self, moment: Moment) -> bool {
        let Moment::At(now) = moment else {
            return false;
        };
        [self.last_written(), self.info.grew_at]
            .into_iter()
            .flatten()
            .any(|time| (now - time).abs() <= self.info.patience)
    }

    /// `None` unless the run has been heard from lately, and is not over.
    pub fn liveness(&self, moment: Moment) -> Option<Liveness> {
        let Moment::At(now) = moment else {
            return None;
        };
        if !self.is_recent(moment) {
            return None;
        }
        match self.info.waits_after {
            Some(silence)
                if silence == Duration::ZERO || now - self.last_sign_of_life()? >= silence =>
            {
                Some(Liveness::Waiting)
            }
            _ => self.info.outcome.is_none().then_some(Liveness::Working),
        }
    }

    /// The time of its last record, or when that was seen to arrive if it is later.
    pub fn last_sign_of_life(&self) -> Option<Time> {
        self.last_written().max(self.info.grew_at)
    }

    fn last_written(&self) -> Option<Time> {
        if self.info.undated || self.info.is_timed_by_file {
            self.info.modified
        } else {
            self.last_heard()
        }
    }

    /// Whether any of its spans has a time.
    pub fn has_times(&self) -> bool {
        self.totals.first_start.is_some()
    }

    pub fn task(&self) -> Option<&str> {
        self.info.attempt.as_ref()?.task.as_deref()
    }

    pub fn score(&self) -> Option<f64> {
        self.info.attempt.as_ref()?.score
    }

    pub fn has_passed(&self) -> Option<bool> {
        self.info.attempt.as_ref()?.has_passed()
    }

    pub fn model_calls(&self) -> Option<u64> {
        (!self.info.has_unmarked_calls).then_some(self.totals.llm_calls)
    }

    /// The instant that offsets count from.
    pub fn origin(&self) -> Option<Time> {
        self.info.start.or(self.totals.first_start)
    }

    pub fn started_at(&self) -> Option<Time> {
        self.origin().filter(|_| !self.info.undated)
    }

    /// The time that orders runs.
    pub fn listed_at(&self) -> Time {
        self.started_at().or(self.info.modified).unwrap_or_default()
    }

    pub fn last_heard(&self) -> Option<Time> {
        self.totals
            .last_end
            .max(self.info.last_record)
            .max(self.info.start)
    }

    /// Its recorded length, or the time from its start to its last record.
    pub fn duration(&self) -> Option<Duration> {
        let last_record = self.totals.last_end.max(self.info.last_record);
        self.info.length.or_else(|| {
            let origin = self.origin()?;
            Some(last_record?.max(origin) - origin)
        })
    }

    /// Where the bars of its open spans end: now if it is running by the clock, else at its last record.
    pub fn horizon(&self, moment: Moment) -> Time {
        let last = self.last_heard().unwrap_or_default();
        match moment {
            Moment::At(now)
                if now - last <= self.info.patience
                    && self.status(moment) == RunStatus::Running =>
            {
                now.max(last)
            }
            _ => last,
        }
    }

    /// The stretch of time that holds every bar.
    pub fn extent(&self, moment: Moment) -> Option<Range<Time>> {
        let origin = self.origin()?;
        let first = self
            .totals
            .first_start
            .map_or(origin, |start| start.min(origin));
        let recorded_end = origin + self.info.length.unwrap_or_default();
        Some(first..self.horizon(moment).max(recorded_end))
    }

    /// Where a span's bar ends.
    pub fn end_of(span: &Span, horizon: Time) -> Time {
        if span.status == Status::Open {
            horizon.max(span.start)
        } else {
            span.end
        }
    }

    pub fn turns(&self) -> Option<u64> {
        (self.info.has_turns || self.totals.turns > 0).then_some(self.totals.turns)
    }

    /// The tool calls that were made within a span.
    pub fn tool_calls_in(&self, span: SpanIndex) -> u64 {
        u64::from(self.tree.counts_below(span).tools).saturating_add(self[span].unlisted_tools())
    }

    pub fn project(&self) -> Option<&str> {
        self.info.cwd.as_ref().map(Folder::name)
    }

    /// Whether its working folder is this one or inside it. `None` if it names none.
    pub fn has_worked_in(&self, folder: &Folder) -> Option<bool> {
        self.info
            .cwd
            .as_ref()
            .map(|cwd| folder.below(cwd.as_str()).is_some())
    }

    /// The paths that a call names, relative to the working folder where they are inside it.
    pub fn paths(&self, span: SpanIndex) -> impl Iterator<Item = Cow<'static, str>> {
        self[span].paths.iter().map(|path| self.relative(path))
    }

    pub fn relative<'a>(&self, path: &'a str) -> Cow<'a, str> {
        match &self.info.cwd {
            Some(cwd) => cwd.relative(path),
            None => Cow::Borrowed(path.trim_start_matches("./")),
        }
    }

    /// The time inside its own turns. Turns that overlap, or lie in one another, count once.
    pub fn active(&self) -> Option<Duration> {
        if self.totals.turns == 0 {
            return None;
        }
        // They are nearly always in order, and then need no list.
        if self.outer_turns().is_sorted_by_key(|turn| turn.start) {
            return time_covered(self.outer_turns());
        }
        let mut turns: Vec<Range<Time>> = self.outer_turns().collect();
        turns.sort_by_key(|turn| turn.start);
        time_covered(turns.into_iter())
    }

    /// The times of its own turns that lie in no other, in the order of their rows.
    fn outer_turns(&self) -> impl Iterator<Item = Range<Time>> {
        let mut row = 0;
        std::iter::from_fn(move || {
            loop {
                let index = self.tree.at(row)?;
                let span = &self[index];
                if span.kind == Kind::Turn && span.started_at().is_some() && !span.is_inherited() {
                    row = self.tree.end(index);
                    return Some(span.start..span.end);
                }
                row += 1;
            }
        })
    }

    /// The records of a span, or with `None` those about the run itself.
    pub fn records(&self, span: Option<SpanIndex>) -> &Records {
        span.map_or(&self.info.records, |span| &self[span].records)
    }

    /// The record to name when speaking of a span, or of the run as a whole.
    pub fn position(&self, span: Option<SpanIndex>) -> Option<Position> {
        let first = |span: SpanIndex| self[span].records.first();
        span.and_then(first)
            .or_else(|| self.info.records.first())
            .or_else(|| self.tree.iter().find_map(first))
    }

    /// Whether this is that copy of the run or a later one. Only then does an index from that copy hold here.
    pub fn continues(&self, earlier: &Run) -> bool {
        self.epoch == earlier.epoch && self.revision >= earlier.revision
    }

    /// The span with this id. It looks at every span, so it is for a key press and not for a loop.
    pub fn find(&self, id: &SpanId) -> Option<SpanIndex> {
        self.spans()
            .find(|(_, span)| span.id == *id)
            .map(|(index, _)| index)
    }

    /// Frees what its spans have beside their figures. Their rows cannot be shown any more.
    pub fn keep_only_figures(&mut self) {
        for span in self.spans.iter_mut() {
            span.id = SpanId::default();
            span.preview = Substr::new();
            if span.unlisted_tools() == 0 {
                span.remark = None;
            }
        }
    }
}

/// The time inside any of these stretches, which come in the order of their starts. `None` if there are none.
fn time_covered(mut stretches: impl Iterator<Item = Range<Time>>) -> Option<Duration> {
    let first = stretches.next()?;
    let mut covered = first.end - first.start;
    let mut counted_until = first.end;
    for stretch in stretches {
        if stretch.end > counted_until {
            covered += stretch.end - stretch.start.max(counted_until);
            counted_until = stretch.end;
        }
    }
    Some(covered)
}

impl Index<SpanIndex> for Run {
    type Output = Span;
    fn index(&self, index: SpanIndex) -> &Span {
        &self.spans[index.get()]
    }
}

/// A span with the copy of the run that its index belongs to.
#[derive(Clone, Copy, Debug)]
pub struct SpanRef<'a> {
    pub run: &'a Arc<Run>,
    pub index: SpanIndex,
}

impl<'a> SpanRef<'a> {
    /// Every span of a run, in the order of its tree.
    pub fn all(run: &'a Arc<Run>) -> impl Iterator<Item = SpanRef<'a>> {
        run.tree.iter().map(move |index| SpanRef { run, index })
    }

    pub fn span(self) -> &'a Span {
        &self.run[self.index]
    }
}
