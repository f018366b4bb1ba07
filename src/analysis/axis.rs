//! Maps time to distance along a timeline, optionally with its long idle gaps squeezed.

use super::time::interval;
use crate::model::{Duration, Kind, Run, Time, Timing};

#[derive(Clone, Debug, Default)]
pub struct Axis {
    /// Each gap's start and end, and the time that it and those before it have lost.
    gaps: Vec<(Time, Time, f64)>,
    /// What is left of each gap, in microseconds.
    width: f64,
}

impl Axis {
    /// A gap is long if it lasts over a second and over a tenth of the time in which anything happens.
    pub fn squeezed(run: &Run, horizon: Time) -> Axis {
        let is_work = |index| {
            run[index].is_call() || !run.tree.has_children(index) && run[index].kind != Kind::Turn
        };
        let timed = run
            .own_spans()
            .filter(|(_, span)| span.timing != Timing::Untimed);
        let extent = |(index, span): (_, &_)| {
            interval(span, horizon)
                .filter(|_| is_work(index))
                .unwrap_or((span.start, span.start))
        };
        let mut busy: Vec<(Time, Time)> = timed.map(extent).chain([(horizon, horizon)]).collect();
        busy.sort_unstable();
        let (mut gaps, mut worked, mut reached) =
            (Vec::new(), 0.0, run.origin().unwrap_or(horizon));
        for (start, end) in busy {
            gaps.extend((start - reached > Duration::from_seconds(1)).then_some((reached, start)));
            worked += (end - start.max(reached)).micros().max(0) as f64;
            reached = reached.max(end);
        }
        gaps.retain(|&(start, end)| (end - start).micros() as f64 > worked / 10.0);
        let width = (worked / (3 * gaps.len()).max(25) as f64).max(1.0);
        let mut lost = 0.0;
        let gaps = gaps.into_iter().map(|(start, end)| {
            lost += (end - start).micros() as f64 - width;
            (start, end, lost)
        });
        Axis {
            gaps: gaps.collect(),
            width,
        }
    }

    /// In microseconds from the origin.
    pub fn distance(&self, origin: Time, time: Time) -> f64 {
        let passed = self.gaps.partition_point(|gap| gap.1 <= time);
        let lost = passed.checked_sub(1).map_or(0.0, |last| self.gaps[last].2);
        let within =
            self.gaps
                .get(passed)
                .filter(|gap| gap.0 < time)
                .map_or(0.0, |&(start, end, _)| {
                    (time - start).micros() as f64
                        * (1.0 - self.width / (end - start).micros() as f64)
                });
        (time - origin).micros() as f64 - lost - within
    }

    /// The start and end of each squeezed gap.
    pub fn gaps(&self) -> impl Iterator<Item = (Time, Time)> {
        self.gaps.iter().map(|gap| (gap.0, gap.1))
    }
}
