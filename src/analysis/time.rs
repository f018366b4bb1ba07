//! Where a run's time went: its split, a span's own time, the critical path and the slowest calls.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashMap;

use crate::model::{Duration, Kind, Run, Span, SpanIndex, Time, Timing};

/// How far above a call its caller is looked for.
const DEEPEST_NESTING: usize = 256;

/// A run's wall time. The parts add up to the whole.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Split {
    pub model: Duration,
    pub tools: Duration,
    pub untraced: Duration,
    pub is_estimated: bool,
}

/// A span's start and end, if it has a length in time.
pub(super) fn interval(span: &Span, horizon: Time) -> Option<(Time, Time)> {
    (matches!(span.timing, Timing::Exact | Timing::Estimated) && !span.is_inherited())
        .then(|| (span.start, Run::end_of(span, horizon)))
}

impl Split {
    /// Each instant goes to the open calls that have no open call under them, in equal shares.
    pub fn of(run: &Run, horizon: Time) -> Option<Split> {
        let from = run.origin()?;
        let to = run
            .info
            .length
            .map_or(horizon, |length| from + length)
            .max(from);
        let within = |call: SpanIndex| {
            let (start, end) = interval(&run[call], horizon).filter(|_| run[call].is_call())?;
            Some((start.max(from), end.min(to))).filter(|(start, end)| start < end)
        };
        let mut calls: Vec<SpanIndex> = run
            .tree
            .iter()
            .filter(|&span| within(span).is_some())
            .collect();
        calls.sort_unstable_by_key(|&call| run[call].start);
        let mut split = Split {
            is_estimated: calls.iter().any(|&call| run[call].is_estimated()),
            ..Split::default()
        };
        let (mut starts, mut ends) = (
            calls
                .into_iter()
                .filter_map(|call| Some((within(call)?, call)))
                .peekable(),
            BinaryHeap::new(),
        );
        // For each call: whether it is open, and how many of the calls right under it are open or have open ones.
        let mut states: HashMap<SpanIndex, (bool, u32)> = HashMap::default();
        let (mut deepest, mut sums, mut last) = ([0i64; 2], [0f64; 2], from);
        loop {
            let (time, opens, index) = match starts
                .next_if(|((start, _), _)| ends.peek().is_none_or(|Reverse((end, _))| start < end))
            {
                Some(((start, end), call)) => {
                    ends.push(Reverse((end, call)));
                    (start, true, call)
                }
                None => match ends.pop() {
                    Some(Reverse((end, call))) => (end, false, call),
                    None => break,
                },
            };
            let open = (deepest[0] + deepest[1]).max(1) as f64;
            (0..2).for_each(|class| {
                sums[class] += (time - last).micros() as f64 * deepest[class] as f64 / open
            });
            last = time;
            for call in [index].into_iter().chain(
                run.tree
                    .ancestors(index)
                    .take(DEEPEST_NESTING)
                    .filter(|&up| run[up].is_call()),
            ) {
                let before = states.remove(&call).unwrap_or_default();
                let after = if call == index {
                    (opens, before.1)
                } else {
                    (
                        before.0,
                        before.1.saturating_add_signed(if opens { 1 } else { -1 }),
                    )
                };
                states.extend((after != (false, 0)).then_some((call, after)));
                deepest[usize::from(run[call].kind == Kind::Tool)] +=
                    i64::from(after == (true, 0)) - i64::from(before == (true, 0));
                if (before == (false, 0)) == (after == (false, 0)) {
                    break;
                }
            }
        }
        split.model = Duration::from_micros(sums[0].round() as i64);
        split.tools = Duration::from_micros((sums[0] + sums[1]).round() as i64) - split.model;
        split.untraced = (to - from) - split.model - split.tools;
        Some(split)
    }

    pub fn total(&self) -> Duration {
        self.model + self.tools + self.untraced
    }
}

/// The part of a span in which none of its children is open.
pub fn self_time(run: &Run, span: SpanIndex, horizon: Time) -> Option<Duration> {
    let (start, end) = interval(&run[span], horizon)?;
    let (mut covered, mut reached) = (Duration::ZERO, start);
    for (from, to) in run
        .tree
        .children(Some(span))
        .filter_map(|child| interval(&run[child], horizon))
    {
        let (from, to) = (from.max(reached), to.min(end));
        if from < to {
            (covered, reached) = (covered + (to - from), to);
        }
    }
    Some((end - start) - covered)
}

/// For each span, whether the run's end waited for it.
///
/// Among siblings that is the one that ends last, then the last to end before that one starts, and so on back.
pub fn critical_path(run: &Run, horizon: Time) -> Vec<bool> {
    /// Producers round their lengths, so spans in sequence can seem to overlap by this much.
    const SLACK: Duration = Duration::from_micros(1_000);
    // A child can outlive its parent, so a span reaches as far as anything under it.
    let mut reach: Vec<Option<(Time, Time)>> = run
        .spans()
        .map(|(_, span)| interval(span, horizon))
        .collect();
    for index in run.tree.iter().rev() {
        if let Some((parent, own)) = run.tree.parent(index).zip(reach[index.get()]) {
            reach[parent.get()] =
                Some(reach[parent.get()].map_or(own, |(start, end)| (start, end.max(own.1))));
        }
    }
    let (mut on_path, mut parents) = (vec![false; run.len()], vec![None]);
    while let Some(parent) = parents.pop() {
        let mut children: Vec<_> = run
            .tree
            .children(parent)
            .filter_map(|child| Some((reach[child.get()]?, child)))
            .collect();
        children.sort_by_key(|&((start, end), _)| (Reverse(end), start));
        let mut waited_until: Option<Time> = None;
        for ((start, end), child) in children {
            if waited_until.is_none_or(|until| end <= until + SLACK && start <= until) {
                (on_path[child.get()], waited_until) = (true, Some(start));
                parents.push(Some(child));
            }
        }
    }
    on_path
}

/// The longest of the calls among these spans, longest first.
pub fn slowest<'a>(
    spans: impl Iterator<Item = (&'a Run, SpanIndex)>,
    count: usize,
) -> Vec<(&'a Run, SpanIndex)> {
    let order = |&(run, span): &(&Run, SpanIndex)| (Reverse(run[span].duration()), run[span].start);
    let mut calls = Vec::new();
    for call in spans.filter(|&(run, span)| {
        run[span].is_call() && !run[span].is_inherited() && run[span].duration().is_some()
    }) {
        calls.push(call);
        if calls.len() > count.saturating_mul(2).max(64) {
            calls.select_nth_unstable_by_key(count, order);
            calls.truncate(count);
        }
    }
    calls.sort_by_key(order);
    calls.truncate(count);
    calls
}
