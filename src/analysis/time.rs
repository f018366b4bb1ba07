//! Where a run's time went: its split, a span's own time and the slowest calls.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use foldhash::HashMap;

use crate::model::{Duration, Kind, Run, Span, SpanIndex, SpanRef, Time, Timing};

/// How far above a call its caller is looked for.
const DEEPEST_NESTING: usize = 256;

/// A run's wall time. The parts add up to the whole.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Split {
    pub model: Duration,
    pub tools: Duration,
    /// For a person.
    pub waiting: Duration,
    pub untraced: Duration,
    pub is_estimated: bool,
}

impl Split {
    /// Each instant goes to the open calls that have no open call under them, in equal shares.
    pub fn of(run: &Run, horizon: Time) -> Option<Split> {
        let start = run.origin()?;
        let end = run
            .info
            .length
            .map_or(horizon, |length| start + length)
            .max(start);
        let work_of = |call: SpanIndex| work_within(&run[call], horizon, &(start..end));
        let with_work = |call: SpanIndex| Some((call, work_of(call)?));
        let calls = || run.tree.iter().filter_map(with_work);

        let mut sweep = Sweep::new(run, start);
        // Unless agents work side by side the tree has the calls in order, which spares a list of them all.
        if calls().is_sorted_by_key(|(_, work)| work.start) {
            for (call, work) in calls() {
                sweep.open(call, work);
            }
        } else {
            let mut sorted: Vec<SpanIndex> = calls().map(|(call, _)| call).collect();
            sorted.sort_unstable_by_key(|&call| work_of(call).map(|work| work.start));
            for (call, work) in sorted.into_iter().filter_map(with_work) {
                sweep.open(call, work);
            }
        }
        sweep.end_calls_until(end);
        let model = Duration::from_micros(sweep.model.micros.round() as i64);
        let traced =
            Duration::from_micros((sweep.model.micros + sweep.tools.micros).round() as i64);
        let rest = (end - start) - traced;
        let waits = super::axis::waits(run)
            .into_iter()
            .map(|wait| wait.end - wait.start);
        let waiting = waits.fold(Duration::ZERO, |sum, wait| sum + wait).min(rest);
        Some(Split {
            model,
            tools: traced - model,
            waiting,
            untraced: rest - waiting,
            is_estimated: sweep.has_estimates,
        })
    }

    pub fn total(&self) -> Duration {
        self.model + self.tools + self.waiting + self.untraced
    }
}

/// Where a call starts or ends.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    time: Time,
    is_start: bool,
    call: SpanIndex,
}

/// When a call was at work, cut to the run's own length. `None` for any other span, or if nothing is left.
fn work_within(span: &Span, horizon: Time, whole: &Range<Time>) -> Option<Range<Time>> {
    let open = interval(span, horizon).filter(|_| span.is_call())?;
    let start = span
        .wait()
        .map_or(open.start, |wait| wait.end)
        .max(whole.start);
    let end = open.end.min(whole.end);
    (start < end).then_some(start..end)
}

/// Goes through time, and shares it out among the calls that are at work.
struct Sweep<'a> {
    run: &'a Run,
    now: Time,
    /// Those of the calls that are open, the earliest on top.
    ends: BinaryHeap<Reverse<Edge>>,
    /// Only the calls that are not idle.
    calls: HashMap<SpanIndex, Activity>,
    model: Share,
    tools: Share,
    has_estimates: bool,
}

#[derive(Clone, Copy, Default)]
struct Activity {
    is_open: bool,
    /// The calls right under it that are not idle.
    busy_children: u32,
}

#[derive(Default)]
struct Share {
    calls_at_work: u32,
    micros: f64,
}

impl Activity {
    fn is_idle(self) -> bool {
        !self.is_open && self.busy_children == 0
    }

    fn is_at_work(self) -> bool {
        self.is_open && self.busy_children == 0
    }
}

impl Sweep<'_> {
    fn new(run: &Run, start: Time) -> Sweep<'_> {
        Sweep {
            run,
            now: start,
            ends: BinaryHeap::new(),
            calls: HashMap::default(),
            model: Share::default(),
            tools: Share::default(),
            has_estimates: false,
        }
    }

    /// Calls must come in the order of their starts.
    fn open(&mut self, call: SpanIndex, work: Range<Time>) {
        self.has_estimates |= self.run[call].is_estimated();
        self.end_calls_until(work.start);
        self.cross(Edge {
            time: work.start,
            is_start: true,
            call,
        });
        self.ends.push(Reverse(Edge {
            time: work.end,
            is_start: false,
            call,
        }));
    }

    fn end_calls_until(&mut self, time: Time) {
        while let Some(&Reverse(end)) = self.ends.peek().filter(|Reverse(end)| end.time <= time) {
            self.ends.pop();
            self.cross(end);
        }
    }

    fn advance_to(&mut self, time: Time) {
        let calls_at_work = (self.model.calls_at_work + self.tools.calls_at_work).max(1);
        let each = (time - self.now).micros() as f64 / f64::from(calls_at_work);
        self.model.micros += each * f64::from(self.model.calls_at_work);
        self.tools.micros += each * f64::from(self.tools.calls_at_work);
        self.now = time;
    }

    /// Opens or ends a call, and tells its callers for as long as that makes one of them busy or idle.
    fn cross(&mut self, edge: Edge) {
        self.advance_to(edge.time);
        let run = self.run;
        let mut tells_caller = self.change(edge.call, |activity| activity.is_open = edge.is_start);
        let step = if edge.is_start { 1 } else { -1 };
        for caller in run.tree.ancestors(edge.call).take(DEEPEST_NESTING) {
            if !tells_caller {
                break;
            }
            if run[caller].is_call() {
                tells_caller = self.change(caller, |activity| {
                    activity.busy_children = activity.busy_children.saturating_add_signed(step);
                });
            }
        }
    }

    /// True if the call has become idle, or has ceased to be.
    fn change(&mut self, call: SpanIndex, change: impl FnOnce(&mut Activity)) -> bool {
        let before = self.calls.remove(&call).unwrap_or_default();
        let mut after = before;
        change(&mut after);
        if !after.is_idle() {
            self.calls.insert(call, after);
        }
        let share = if self.run[call].kind == Kind::Tool {
            &mut self.tools
        } else {
            &mut self.model
        };
        share.calls_at_work += u32::from(after.is_at_work());
        share.calls_at_work -= u32::from(before.is_at_work());
        before.is_idle() != after.is_idle()
    }
}

/// When a span was open, if it has a length in time.
pub(super) fn interval(span: &Span, horizon: Time) -> Option<Range<Time>> {
    let has_length = matches!(span.timing, Timing::Exact | Timing::Estimated);
    (has_length && !span.is_inherited()).then(|| span.start..Run::end_of(span, horizon))
}

/// The part of a span in which none of its children is open.
pub fn self_time(run: &Run, span: SpanIndex, horizon: Time) -> Option<Duration> {
    let whole = interval(&run[span], horizon)?;
    let mut covered = Duration::ZERO;
    let mut reached = whole.start;
    for child in run
        .tree
        .children(Some(span))
        .filter_map(|child| interval(&run[child], horizon))
    {
        let start = child.start.max(reached);
        let end = child.end.min(whole.end);
        if start < end {
            covered += end - start;
            reached = end;
        }
    }
    Some((whole.end - whole.start) - covered)
}

/// The longest of the calls among these spans, longest first.
pub fn slowest<'a>(spans: impl Iterator<Item = SpanRef<'a>>, count: usize) -> Vec<SpanRef<'a>> {
    let is_timed_call =
        |span: &Span| span.is_call() && !span.is_inherited() && span.duration().is_some();
    let order = |call: &SpanRef<'_>| (Reverse(call.span().duration()), call.span().start);
    let most_held = count.saturating_mul(2).max(64);
    let mut calls = Vec::new();
    for call in spans.filter(|found| is_timed_call(found.span())) {
        calls.push(call);
        if calls.len() > most_held {
            calls.select_nth_unstable_by_key(count, order);
            calls.truncate(count);
        }
    }
    calls.sort_by_key(order);
    calls.truncate(count);
    calls
}
