//! Maps a run's times to the columns of a timeline.

use std::ops::Range;

use crate::analysis::Axis;
use crate::model::{Moment, Run, Time};

/// The stretch of a run that some columns show.
pub struct Scale<'a> {
    pub axis: &'a Axis,
    pub origin: Time,
    /// Where open spans end.
    pub horizon: Time,
    pub window: Window,
    pub columns: usize,
    /// The distance that the ruler counts from.
    pub zero: f64,
}

/// A stretch of an axis, in microseconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    pub from: f64,
    pub length: f64,
}

/// Where idle time is squeezed.
pub struct Break {
    pub column: usize,
    pub gap: Range<Time>,
}

impl Window {
    pub fn end(self) -> f64 {
        self.from + self.length
    }
}

impl<'a> Scale<'a> {
    pub fn whole(run: &Run, moment: Moment, axis: &'a Axis, columns: usize) -> Scale<'a> {
        let extent = run.extent(moment).unwrap_or_default();
        let origin = run.origin().unwrap_or_default();
        let from = axis.distance(origin, extent.start);
        let length = (axis.distance(origin, extent.end) - from).max(1.0);
        Scale {
            axis,
            origin,
            horizon: run.horizon(moment),
            window: Window { from, length },
            columns,
            zero: 0.0,
        }
    }

    pub fn distance(&self, time: Time) -> f64 {
        self.axis.distance(self.origin, time)
    }

    pub fn column(&self, time: Time) -> f64 {
        (self.distance(time) - self.window.from) / self.window.length * self.columns as f64
    }

    pub fn micros_per_column(&self) -> f64 {
        self.window.length / self.columns.max(1) as f64
    }

    /// At most one for each column, so that their cost does not depend on how many gaps the run has.
    pub fn breaks(&self) -> Vec<Break> {
        let mut breaks = Vec::new();
        let mut next_column = 0;
        while let Some(gap) = self.axis.gap_from(
            self.origin,
            self.window.from + next_column as f64 * self.micros_per_column(),
        ) {
            let middle = f64::midpoint(self.column(gap.start), self.column(gap.end));
            let column = (middle as usize).max(next_column);
            if column >= self.columns {
                break;
            }
            breaks.push(Break { column, gap });
            next_column = column + 1;
        }
        breaks
    }
}
