//! The axis of the bars: its zoom, its squeezed gaps and the critical path.

use std::ops::Range;

use super::{OpenRun, State};
use crate::analysis::{Axis, CriticalPath};
use crate::model::{Derived, Run, SpanIndex, Status};
use crate::paint::{Scale, Window};
use crate::ui::layout::{Pane, View};

/// The shortest stretch that can fill the timeline, in microseconds.
const CLOSEST_ZOOM: f64 = 50.0;

/// A turn or step with fewer rows than this is too small to have the axis to itself.
const FEWEST_ROWS_OF_SCOPE: u32 = 4;

/// Which stretch of a run the bars show.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Framing {
    /// That of the rows on screen, within the turn or step that holds the cursor.
    #[default]
    Fitted,
    Whole,
    Zoomed(Window),
}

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
            Some(axis) if axis.counts_work() != self.squeezes => axis,
            _ => Axis::STRAIGHT,
        }
    }
}

impl State {
    pub fn scale(&self, open: &OpenRun, columns: usize) -> Scale<'_> {
        let mut scale = self.whole_scale(&open.run, columns);
        match open.framing {
            Framing::Zoomed(window) => scale.window = window,
            _ if self.is_fitted(open) => self.fit(open, &mut scale),
            _ => {}
        }
        scale
    }

    /// Idle gaps and the critical path are about the run as a whole.
    fn is_fitted(&self, open: &OpenRun) -> bool {
        open.framing == Framing::Fitted
            && !self.timeline.squeezes
            && !self.timeline.shows_critical_path
    }

    /// The turn, step or agent whose rows alone have bars. The timeline gives them to all.
    pub fn scope(&self, open: &OpenRun) -> Option<SpanIndex> {
        let run = &open.run;
        let cursor = open
            .cursor
            .filter(|_| self.is_fitted(open) && self.view != View::Timeline)?;
        let rows = open.rows(self.filter.as_deref());
        let is_scope = |&span: &SpanIndex| {
            run.is_section(span)
                && !rows.is_folded(span)
                && run.tree.counts_below(span).rows >= FEWEST_ROWS_OF_SCOPE
        };
        std::iter::once(cursor)
            .chain(run.holders(cursor).take(64))
            .find(is_scope)
            .filter(|&span| run[span].duration().is_some() || run[span].status == Status::Open)
    }

    fn fit(&self, open: &OpenRun, scale: &mut Scale<'_>) {
        let run = &open.run;
        let rows = open.rows(self.filter.as_deref());
        let scope = self.scope(open);
        let stretch_of = |span: SpanIndex| {
            let work = run.work_of(span, scale.horizon);
            scale.distance(work.start)..scale.distance(work.end)
        };
        let whole = scope.map_or(scale.window.from..scale.window.end(), stretch_of);
        let is_in_scope = |span: SpanIndex| scope.is_none_or(|scope| run.tree.holds(scope, span));
        let visible = rows.visible(self.layout().rows(Pane::Middle));
        // A row that is unfolded reaches beyond the screen, and its own rows tell how far.
        let has_own_bar = |&span: &SpanIndex| {
            is_in_scope(span)
                && (rows.is_folded(span) || !run.holds_rows(span))
                && run[span].started_at().is_some()
                && !run[span].is_inherited()
        };
        let mut stretches: Vec<Range<f64>> = visible
            .iter()
            .flatten()
            .copied()
            .filter(has_own_bar)
            .map(stretch_of)
            .collect();
        if visible.contains(&scope) {
            stretches.push(whole.start..whole.start);
        }
        if visible
            .last()
            .and_then(|&last| rows.next(last))
            .is_none_or(|next| !is_in_scope(next))
        {
            stretches.push(whole.end..whole.end);
        }
        let fitted = stretches
            .into_iter()
            .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
        let fitted = fitted
            .filter(|fitted| fitted.end - fitted.start >= CLOSEST_ZOOM)
            .unwrap_or(whole.clone());
        scale.window = Window {
            from: fitted.start,
            length: (fitted.end - fitted.start).max(1.0),
        };
        if scope.is_some() {
            scale.zero = whole.start;
        }
    }

    fn whole_scale(&self, run: &Run, columns: usize) -> Scale<'_> {
        Scale::whole(run, self.moment(), self.timeline.axis(run), columns)
    }

    pub fn toggle_squeezing(&mut self) {
        self.timeline.squeezes = !self.timeline.squeezes;
        if let Some(open) = &mut self.open {
            open.framing = Framing::Fitted;
        }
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
            open.framing = match zoom {
                Zoom::Reset if open.framing == Framing::Fitted => Framing::Whole,
                Zoom::Reset => Framing::Fitted,
                _ if wanted.length < whole.length => Framing::Zoomed(Window { from, ..wanted }),
                _ => Framing::Whole,
            };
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
