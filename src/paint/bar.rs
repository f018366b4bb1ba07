//! Draws spans as bars, and the ruler above them.

use crate::analysis::Axis;
use crate::model::{Duration, Run, Span, Time, Timing};

/// The stretch of a run that some columns show.
pub struct Scale<'a> {
    pub axis: &'a Axis,
    pub origin: Time,
    /// Where open spans end.
    pub horizon: Time,
    /// Distances along the axis, in microseconds.
    pub from: f64,
    pub length: f64,
    pub columns: usize,
}

impl<'a> Scale<'a> {
    /// The whole run.
    pub fn whole(
        run: &Run,
        moment: crate::model::Moment,
        axis: &'a Axis,
        columns: usize,
    ) -> Scale<'a> {
        let ((first, last), origin) = (
            run.extent(moment).unwrap_or_default(),
            run.origin().unwrap_or_default(),
        );
        let from = axis.distance(origin, first);
        Scale {
            axis,
            origin,
            horizon: run.horizon(moment),
            from,
            length: (axis.distance(origin, last) - from).max(1.0),
            columns,
        }
    }

    pub fn column(&self, time: Time) -> f64 {
        (self.axis.distance(self.origin, time) - self.from) / self.length * self.columns as f64
    }

    /// The column that a span's bar starts in, and its characters. A timed span is never invisible.
    pub fn bar(&self, span: &Span) -> Option<(usize, String)> {
        let last = self
            .columns
            .checked_sub(1)
            .filter(|_| span.timing != Timing::Untimed && !span.is_inherited())?;
        let (from, to) = (
            self.column(span.start) * 8.0,
            self.column(Run::end_of(span, self.horizon)) * 8.0,
        );
        let limit = self.columns * 8;
        if to < -0.5 || from > limit as f64 + 0.5 {
            return Some(if to < 0.0 {
                (0, "‹".to_owned())
            } else {
                (last, "›".to_owned())
            });
        }
        let from = (from.round() as usize).min(limit - 1);
        let to = (to.round() as usize).clamp(from + 1, limit);
        let cell = |cell: usize| match (from.saturating_sub(cell * 8), (to - cell * 8).min(8)) {
            _ if span.timing == Timing::Instant => '•',
            _ if span.timing == Timing::Estimated => '▒',
            (0..3, end) if to - from >= 8 => EIGHTHS[end - 1],
            (0..4, end) if to <= cell * 8 + 8 => EIGHTHS[(to - from).min(end) - 1],
            (..6, 8) => '▐',
            (4.., _) => '▕',
            (start, end) => EIGHTHS[end - start - 1],
        };
        Some((from / 8, (from / 8..to.div_ceil(8)).map(cell).collect()))
    }

    /// The columns of the breaks where idle time is squeezed.
    pub fn breaks(&self) -> Vec<usize> {
        let middles = self
            .axis
            .gaps()
            .map(|(start, end)| (self.column(start) + self.column(end)) / 2.0);
        middles
            .filter(|column| (0.0..self.columns as f64).contains(column))
            .map(|column| column as usize)
            .collect()
    }

    /// Round offsets from the run's start, each starting at its column, and `≈` at each break.
    pub fn ruler(&self) -> String {
        let mut cells = vec![' '; self.columns];
        self.breaks()
            .into_iter()
            .for_each(|column| cells[column] = '≈');
        let least = self.length / self.columns.max(1) as f64 * 9.0;
        let steps = (0..8)
            .flat_map(|power| [1, 2, 5].map(|step| step * 10i64.pow(power)))
            .filter(|&step| step <= 10_000_000);
        let steps = steps.chain(
            [
                15, 30, 60, 120, 300, 600, 900, 1_800, 3_600, 7_200, 21_600, 43_200,
            ]
            .map(|seconds| seconds * 1_000_000),
        );
        let step = steps
            .into_iter()
            .find(|&step| step as f64 >= least)
            .unwrap_or((least / 864e8).ceil().min(1e7) as i64 * 86_400_000_000);
        let starts = [self.origin]
            .into_iter()
            .chain(self.axis.gaps().map(|gap| gap.1));
        let ends = self.axis.gaps().map(|gap| Some(gap.0)).chain([None]);
        for (start, end) in starts.zip(ends) {
            let hidden = (-self.column(start)).max(0.0) * self.length / self.columns.max(1) as f64;
            let first = ((start - self.origin).micros().saturating_add(hidden as i64) / step)
                .saturating_mul(step);
            let ticks = (0..=self.columns as i64).map(|tick| {
                self.origin + Duration::from_micros(first.saturating_add(tick.saturating_mul(step)))
            });
            for time in ticks
                .map(|time| time.max(start))
                .take_while(|&time| end.is_none_or(|end| time <= end))
            {
                let (column, label) = (self.column(time), tick_label(time - self.origin, step));
                let (at, len) = (column as usize, label.chars().count());
                let room = cells
                    .get(at.saturating_sub(1)..(at.saturating_add(len + 1)).min(self.columns))
                    .unwrap_or_default();
                if column > -0.01
                    && at.saturating_add(len) <= self.columns
                    && room
                        .iter()
                        .all(|&cell| cell == ' ' || cell == '≈' && time == start)
                {
                    let at = at + usize::from(cells[at] == '≈');
                    cells[at..]
                        .iter_mut()
                        .zip(label.chars())
                        .for_each(|(cell, c)| *cell = c);
                }
            }
        }
        cells.into_iter().collect()
    }
}

const EIGHTHS: [char; 8] = ['▏', '▎', '▍', '▌', '▋', '▊', '▉', '█'];

/// As short as it can be while it still differs from its neighbours: `30s`, `1m30s`, `1m30.25s`.
fn tick_label(offset: Duration, step: i64) -> String {
    let micros = offset.micros() - offset.micros() % step.min(1_000_000);
    let (hours, minutes, seconds) = (
        micros / 3_600_000_000,
        micros / 60_000_000 % 60,
        (micros % 60_000_000) as f64 / 1e6,
    );
    let part = |value: f64, unit: &str| {
        if value > 0.0 {
            format!("{value}{unit}")
        } else {
            String::new()
        }
    };
    match micros {
        0 => "0s".to_owned(),
        ..1_000_000 => format!("{}ms", micros as f64 / 1e3),
        _ => [
            part(hours as f64, "h"),
            part(minutes as f64, "m"),
            part(seconds, "s"),
        ]
        .concat(),
    }
}
