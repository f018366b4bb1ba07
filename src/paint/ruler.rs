//! The line above the bars: round offsets from the start, and `≈` where idle time is squeezed.

use super::Scale;
use crate::model::{Duration, Time};

const SECOND: i64 = 1_000_000;
const MINUTE: i64 = 60 * SECOND;
const HOUR: i64 = 60 * MINUTE;
const DAY: i64 = 24 * HOUR;
/// The round lengths above ten seconds. Those up to it are 1, 2 or 5 times a power of ten.
const LONG_STEPS: [i64; 12] = [
    15 * SECOND,
    30 * SECOND,
    MINUTE,
    2 * MINUTE,
    5 * MINUTE,
    10 * MINUTE,
    15 * MINUTE,
    30 * MINUTE,
    HOUR,
    2 * HOUR,
    6 * HOUR,
    12 * HOUR,
];
const COLUMNS_PER_TICK: f64 = 9.0;
const BREAK: char = '≈';

pub struct Ruler {
    cells: Vec<char>,
    /// The columns that a label starts in.
    ticks: Vec<usize>,
    breaks: Vec<usize>,
}

pub fn ruler(scale: &Scale<'_>) -> Ruler {
    let breaks = scale.breaks();
    let mut ruler = Ruler {
        cells: vec![' '; scale.columns],
        ticks: Vec::new(),
        breaks: breaks.iter().map(|squeezed| squeezed.column).collect(),
    };
    for &column in &ruler.breaks {
        ruler.cells[column] = BREAK;
    }

    let step = step_of_at_least(scale.micros_per_column() * COLUMNS_PER_TICK);
    if scale.axis.counts_work() {
        ruler.label_work(scale, step);
        return ruler;
    }
    let next_gap = scale.axis.gap_from(scale.origin, scale.window.from);
    let before_next_gap = next_gap.as_ref().map_or(scale.horizon, |gap| gap.start);
    let mut start = scale
        .axis
        .resumed_before(before_next_gap)
        .unwrap_or(scale.origin);
    for squeezed in &breaks {
        ruler.label_stretch(scale, start, Some(squeezed.gap.start), step);
        start = squeezed.gap.end;
    }
    ruler.label_stretch(scale, start, None, step);
    ruler
}

impl Ruler {
    pub fn text(&self) -> String {
        self.cells.iter().collect()
    }

    /// Labels round amounts of work. A wait that is squeezed out keeps its mark where no label stands.
    fn label_work(&mut self, scale: &Scale<'_>, step: i64) {
        self.cells.fill(' ');
        let first_tick = ((scale.window.from - scale.zero).max(0.0) / step as f64).ceil() as i64;
        for tick in first_tick..=first_tick.saturating_add(scale.columns as i64) {
            let offset = tick.saturating_mul(step);
            let column =
                (scale.zero + offset as f64 - scale.window.from) / scale.micros_per_column();
            if column >= scale.columns as f64 {
                break;
            }
            self.put(
                column as usize,
                &tick_label(Duration::from_micros(offset), step),
                false,
            );
        }
        for column in std::mem::take(&mut self.breaks) {
            let with_margins = column.saturating_sub(1)..self.cells.len().min(column + 2);
            if self.cells[with_margins].iter().all(|&cell| cell == ' ') {
                self.cells[column] = BREAK;
            }
        }
    }

    /// The columns that have a line down the rows.
    pub fn grid(&self) -> Vec<usize> {
        [&self.ticks[..], &self.breaks].concat()
    }

    /// Labels the start of a stretch between two gaps, and the round times in it.
    fn label_stretch(&mut self, scale: &Scale<'_>, start: Time, end: Option<Time>, step: i64) {
        let out_of_sight = (scale.window.from - scale.distance(start)).max(0.0) as i64;
        let first_tick = (start - scale.origin).micros().saturating_add(out_of_sight) / step;
        for tick in first_tick..=first_tick.saturating_add(scale.columns as i64) {
            let time = (scale.origin + Duration::from_micros(tick.saturating_mul(step))).max(start);
            if end.is_some_and(|end| time > end) {
                break;
            }
            let column = scale.column(time);
            if column > -0.01 {
                self.put(
                    column as usize,
                    &tick_label(time - scale.origin, step),
                    time == start,
                );
            }
        }
    }

    /// Writes a label if it has room. That of a stretch's start may stand right after its break.
    fn put(&mut self, column: usize, label: &str, may_touch_break: bool) {
        let end = column.saturating_add(label.len());
        if end > self.cells.len() {
            return;
        }
        let with_margins = &self.cells[column.saturating_sub(1)..self.cells.len().min(end + 1)];
        if !with_margins
            .iter()
            .all(|&cell| cell == ' ' || cell == BREAK && may_touch_break)
        {
            return;
        }
        let is_at_break = self.cells[column] == BREAK;
        if !may_touch_break {
            self.ticks.push(column);
        }
        for (cell, c) in self.cells[column + usize::from(is_at_break)..]
            .iter_mut()
            .zip(label.chars())
        {
            *cell = c;
        }
    }
}

fn step_of_at_least(micros: f64) -> i64 {
    let short_steps = (0..8)
        .flat_map(|power| [1, 2, 5].map(|step| step * 10_i64.pow(power)))
        .filter(|&step| step <= 10 * SECOND);
    let whole_days = (micros / DAY as f64).ceil().clamp(1.0, 1e7) as i64 * DAY;
    short_steps
        .chain(LONG_STEPS)
        .find(|&step| step as f64 >= micros)
        .unwrap_or(whole_days)
}

/// As short as it can be while it still differs from its neighbours: `30s`, `1m30s`, `1m30.25s`.
fn tick_label(offset: Duration, step: i64) -> String {
    let micros = offset.micros() - offset.micros() % step.min(SECOND);
    if micros == 0 {
        return "0s".to_owned();
    }
    if micros < SECOND {
        return format!("{}ms", micros as f64 / 1e3);
    }
    let part = |value: f64, unit: &str| {
        if value > 0.0 {
            format!("{value}{unit}")
        } else {
            String::new()
        }
    };
    let hours = part((micros / HOUR) as f64, "h");
    let minutes = part((micros % HOUR / MINUTE) as f64, "m");
    let seconds = part((micros % MINUTE) as f64 / 1e6, "s");
    format!("{hours}{minutes}{seconds}")
}
