//! The axis of the bars: its zoom, its squeezed gaps and the critical path.

use super::{OpenRun, State};
use crate::analysis::{Axis, CriticalPath};
use crate::model::{Derived, Run};
use crate::paint::{Scale, Window};

/// The shortest stretch that can fill the timeline, in microseconds.
const CLOSEST_ZOOM: f64 = 50.0;

#[derive(Default)]
pub struct Timeline {
    pub squeezes: bool,
    pub shows_critical_path: bool,
    pub axis: Option<Derived<Axis>>,
    pub critical_path: Option<Derived<CriticalPath>>,
}

#[derive(Clone, Copy)]
pub enum Zoom {
    In,
    Out,
    Left,
    Right,
    ToSpan,
    Reset,
}

impl Timeline {
    pub fn critical_path(&self, run: &Run) -> Option<&CriticalPath> {
        Some(
            self.critical_path
                .as_ref()
                .filter(|_| self.shows_critical_path)?
                .for_run(run)?,
        )
    }

    fn axis(&self, run: &Run) -> &Axis {
        match self.axis.as_ref().and_then(|axis| axis.for_run(run)) {
            Some(axis) if self.squeezes => axis,
            _ => Axis::STRAIGHT,
        }
    }
}

impl State {
    pub fn scale(&self, open: &OpenRun, columns: usize) -> Scale<'_> {
        let mut scale = self.whole_scale(&open.run, columns);
        if let Some(window) = open.zoomed_to {
            scale.window = window;
        }
        scale
    }

    fn whole_scale(&self, run: &Run, columns: usize) -> Scale<'_> {
        Scale::whole(run, self.moment(), self.timeline.axis(run), columns)
    }

    pub fn toggle_squeezing(&mut self) {
        self.timeline.squeezes = !self.timeline.squeezes;
        self.zoom(Zoom::Reset);
    }

    pub fn zoom(&mut self, zoom: Zoom) {
        let Some(open) = &self.open else {
            return;
        };
        let whole = self.whole_scale(&open.run, 1).window;
        let scale = self.scale(open, 1);
        let shown = scale.window;
        let selected = window_of_cursor(open, &scale);
        let wanted = match (zoom, selected) {
            (Zoom::In, _) if shown.length <= CLOSEST_ZOOM => shown,
            (Zoom::In, _) => scaled(shown, 0.5, selected),
            (Zoom::Out, _) => scaled(shown, 2.0, selected),
            (Zoom::Left, _) => Window {
                from: shown.from - shown.length / 4.0,
                ..shown
            },
            (Zoom::Right, _) => Window {
                from: shown.from + shown.length / 4.0,
                ..shown
            },
            (Zoom::ToSpan, Some(span)) => around(span, shown),
            (Zoom::ToSpan | Zoom::Reset, _) => whole,
        };
        let from = wanted.from.min(whole.end() - wanted.length).max(whole.from);
        if let Some(open) = &mut self.open {
            open.zoomed_to = (wanted.length < whole.length).then_some(Window { from, ..wanted });
        }
    }
}

fn window_of_cursor(open: &OpenRun, scale: &Scale<'_>) -> Option<Window> {
    let span = &open.run[open.cursor?];
    let from = scale.distance(span.started_at()?);
    Some(Window {
        from,
        length: scale.distance(Run::end_of(span, scale.horizon)) - from,
    })
}

/// The selected span stays where it is, if it is in sight.
fn scaled(shown: Window, factor: f64, selected: Option<Window>) -> Window {
    let pivot = match selected {
        Some(span) if (shown.from..=shown.end()).contains(&span.from) => span.from,
        _ => shown.from + shown.length / 2.0,
    };
    Window {
        from: pivot - (pivot - shown.from) * factor,
        length: shown.length * factor,
    }
}

/// A span with a margin on each side. For an instant, an eighth of what is shown.
fn around(span: Window, shown: Window) -> Window {
    let length = if span.length > 0.0 {
        span.length
    } else {
        shown.length / 8.0
    };
    let length = length.max(CLOSEST_ZOOM);
    Window {
        from: span.from - length / 20.0,
        length: length * 1.1,
    }
}
