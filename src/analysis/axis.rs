//! Maps time to distance along a timeline, without the waits for a person or with all long idle gaps squeezed.

use std::ops::Range;

use super::time::interval;
use crate::model::{Duration, Kind, Run, Time, Timing};

const SHORTEST_GAP: Duration = Duration::from_seconds(1);

/// Distances are in microseconds.
#[derive(Clone, Debug, Default)]
pub struct Axis {
    gaps: Vec<Gap>,
    /// What is left of each gap. Nothing is left of a wait for a person.
    width: f64,
}

#[derive(Clone, Debug)]
struct Gap {
    time: Range<Time>,
    /// The distance that it and the gaps before it have lost.
    lost: f64,
}

impl Axis {
    /// No gap is squeezed.
    pub const STRAIGHT: &Axis = &Axis {
        gaps: Vec::new(),
        width: 0.0,
    };

    pub fn without_waits(run: &Run) -> Axis {
        Axis::without(waits(run), 0.0)
    }

    /// Whether the time on it is no longer the clock's, but counts only the work.
    pub fn counts_work(&self) -> bool {
        self.width == 0.0
    }

    /// How much of a stretch of time is squeezed out.
    pub fn squeezed_out(&self, time: &Range<Time>) -> Duration {
        let kept = self.distance(time.start, time.end) - self.distance(time.start, time.start);
        Duration::from_micros((micros(time) - kept) as i64)
    }

    /// A gap is long if it lasts over a second and over a tenth of the time in which anything happens.
    pub fn squeezed(run: &Run, horizon: Time) -> Axis {
        let mut gaps = Vec::new();
        let mut worked = 0.0;
        let mut reached = run.origin().unwrap_or(horizon);
        for busy in busy_times(run, horizon) {
            if busy.start - reached > SHORTEST_GAP {
                gaps.push(reached..busy.start);
            }
            worked += micros(&(busy.start.max(reached)..busy.end)).max(0.0);
            reached = reached.max(busy.end);
        }
        gaps.retain(|gap| micros(gap) > worked / 10.0);
        // Each gap is left a sliver of the time that was worked, and all of them together at most a third of it.
        let width = (worked / (3 * gaps.len()).max(25) as f64).max(1.0);
        Axis::without(gaps, width)
    }

    fn without(times: Vec<Range<Time>>, width: f64) -> Axis {
        let mut gaps = Vec::with_capacity(times.len());
        let mut lost = 0.0;
        for time in times {
            lost += micros(&time) - width;
            gaps.push(Gap { time, lost });
        }
        Axis { gaps, width }
    }

    pub fn distance(&self, origin: Time, time: Time) -> f64 {
        let passed = self.gaps.partition_point(|gap| gap.time.end <= time);
        let mut lost = self.gaps[..passed].last().map_or(0.0, |gap| gap.lost);
        if let Some(gap) = self.gaps.get(passed)
            && gap.time.start < time
        {
            lost += micros(&(gap.time.start..time)) * (1.0 - self.width / micros(&gap.time));
        }
        micros(&(origin..time)) - lost
    }

    /// The first squeezed gap whose middle is at this distance or further.
    pub fn gap_from(&self, origin: Time, distance: f64) -> Option<Range<Time>> {
        let middle = |gap: &Gap| micros(&(origin..gap.time.end)) - gap.lost - self.width / 2.0;
        let before = self.gaps.partition_point(|gap| middle(gap) < distance);
        self.gaps.get(before).map(|gap| gap.time.clone())
    }

    /// The end of the last squeezed gap before an instant.
    pub fn resumed_before(&self, time: Time) -> Option<Time> {
        let passed = self.gaps.partition_point(|gap| gap.time.end <= time);
        self.gaps[..passed].last().map(|gap| gap.time.end)
    }
}

/// When anything happened, in order. A span that only holds others counts by its start.
fn busy_times(run: &Run, horizon: Time) -> Vec<Range<Time>> {
    let mut busy = Vec::new();
    for (index, span) in run
        .own_spans()
        .filter(|(_, span)| span.timing != Timing::Untimed)
    {
        let is_work = span.is_call() || !run.tree.has_children(index) && span.kind != Kind::Turn;
        let open = interval(span, horizon).filter(|_| is_work);
        busy.push(open.unwrap_or(span.start..span.start));
    }
    busy.push(horizon..horizon);
    busy.sort_unstable_by_key(|time| (time.start, time.end));
    busy
}

/// When a run waited for a person: between its turns, and before calls that needed approval. In order and apart.
pub fn waits(run: &Run) -> Vec<Range<Time>> {
    let mut waits: Vec<Range<Time>> = run
        .tree
        .counted(0..run.len(), |counts| counts.waits)
        .filter(|&call| !run[call].is_inherited())
        .filter_map(|call| run[call].wait())
        .collect();
    if run.info.is_attended {
        let mut reached = run.origin();
        for index in run
            .tree
            .children(None)
            .filter(|&span| run[span].started_at().is_some() && !run[span].is_inherited())
        {
            let span = &run[index];
            waits.extend(
                reached
                    .filter(|&reached| span.start - reached > SHORTEST_GAP)
                    .map(|reached| reached..span.start),
            );
            // A sub-agent in the background can outlast the turn that started it.
            let last_descendant = run.tree.at(run.tree.end(index) - 1).unwrap_or(index);
            let last_ends = run
                .tree
                .ancestors(last_descendant)
                .take(16)
                .map(|above| run[above].end);
            reached = reached.max(last_ends.chain([span.end]).max());
        }
    }
    waits.sort_unstable_by_key(|wait| wait.start);
    waits.dedup_by(|later, earlier| {
        let overlap = later.start <= earlier.end;
        if overlap {
            earlier.end = earlier.end.max(later.end);
        }
        overlap
    });
    waits
}

fn micros(time: &Range<Time>) -> f64 {
    (time.end - time.start).micros() as f64
}
