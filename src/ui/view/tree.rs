//! The open run as a tree with bars. The timeline is the same rows with more room for the bars.

use super::canvas::{Canvas, place_in};
use super::runs;
use crate::model::{Duration, Finding, Kind, Rule, Run, RunStatus, SpanIndex, Status};
use crate::paint::figures::started;
use crate::paint::findings::mark_of;
use crate::paint::rows::{self, LENGTH_COLUMNS};
use crate::paint::{Ink, Piece, Pieces, Ruler, Scale, ruler, styled};
use crate::text;
use crate::ui::layout::{Pane, inside};
use crate::ui::state::{OpenRun, Rows, State};

/// From this width of a label on, a finding's mark comes with its rule.
const COLUMNS_FOR_RULE: usize = 40;

pub fn draw(canvas: &mut Canvas<'_>) {
    let state = canvas.state;
    let Some((open, rows)) = state.open.as_ref().zip(state.rows()) else {
        return;
    };
    canvas.frame(Pane::Middle, title(canvas, &open.run), &note(state, open));
    let columns = canvas.layout.tree_columns();
    let scale = state.scale(open, columns.bar);
    let painter = TreePainter {
        canvas,
        open,
        run: &open.run,
        rows,
        ruler: ruler(&scale),
        scale,
        label_columns: columns.label,
    };
    let lines = painter.lines();
    canvas.lines(inside(canvas.layout.middle), lines);
}

struct TreePainter<'a> {
    canvas: &'a Canvas<'a>,
    open: &'a OpenRun,
    run: &'a Run,
    rows: Rows<'a>,
    scale: Scale<'a>,
    ruler: Ruler,
    label_columns: usize,
}

impl TreePainter<'_> {
    fn lines(&self) -> Vec<Pieces> {
        let theme = self.canvas.theme;
        let ruler = if self.run.origin().is_some() {
            self.ruler.text()
        } else {
            "no times recorded".to_owned()
        };
        let mut lines = vec![styled::indented(
            1 + self.label_columns + LENGTH_COLUMNS,
            theme.text(Ink::Faint, ruler),
        )];
        let visible = self.rows.visible(self.canvas.layout.rows(Pane::Middle));
        for &row in &visible {
            lines.push(match row {
                Some(span) => self.span_row(span),
                None => self.overview_row(),
            });
        }
        let shows_end = visible
            .last()
            .is_some_and(|&last| self.rows.next(last).is_none());
        if shows_end && let Some(ending) = ending(self.canvas, self.run) {
            lines.push(vec![styled::blank(4), ending]);
        }
        lines
    }

    fn overview_row(&self) -> Pieces {
        let theme = self.canvas.theme;
        let totals = &self.run.totals;
        let mut figures = vec![text::counted(totals.llm_calls, "model call")];
        if let Some(tokens) = totals.tokens().total() {
            figures.push(format!("{} tokens", text::compact(tokens)));
        }
        let label = vec![
            theme.paint(Ink::Faint, " ≡ "),
            theme.paint(Ink::Strong, "overview"),
            theme.paint(Ink::Faint, format!("  {}", figures.join(" · "))),
        ];
        let mut line = self.canvas.row(
            Pane::Middle,
            styled::fit(label, self.label_columns),
            self.open.cursor.is_none(),
        );
        line.push(theme.paint(
            Ink::Faint,
            format!(" {:>8}", runs::length(self.canvas.state, self.run)),
        ));
        line
    }

    fn span_row(&self, index: SpanIndex) -> Pieces {
        let span = &self.run[index];
        let path = self.canvas.state.timeline.critical_path(self.run);
        let is_off_path = path.is_some_and(|path| path.leaves_out(index));
        let mut label = self.label(index);
        if is_off_path || self.rows.is_context(index) {
            for piece in &mut label {
                piece.style = piece.style.dim();
            }
        }
        let ink = if is_off_path {
            Ink::Faint
        } else {
            Ink::of_span(span)
        };
        let mut timing = rows::timing(self.canvas.theme, span, ink, &self.scale, &self.ruler);
        if is_off_path {
            // Shading says it too, for screens on which dim is hard to tell.
            for piece in &mut timing {
                piece.content = piece.content.replace(['█', '▒'], "░").into();
            }
        }
        let label = styled::spread(label, self.tag(index), self.label_columns);
        let mut line = self
            .canvas
            .row(Pane::Middle, label, self.open.cursor == Some(index));
        line.extend(timing);
        line
    }

    fn label(&self, index: SpanIndex) -> Pieces {
        let span = &self.run[index];
        let is_folded = self.rows.is_folded(index);
        let fold =
            self.run
                .tree
                .has_children(index)
                .then_some(if is_folded { "▸ " } else { "▾ " });
        let guides = rows::guides(self.run, index, fold, self.label_columns / 5);
        let counts = is_folded || span.kind == Kind::Step && span.is_model_call();
        let mut label = self.canvas.theme.text(Ink::Faint, format!(" {guides}"));
        label.extend(rows::label(
            self.canvas.theme,
            self.run,
            index,
            counts,
            self.canvas.state.marked_query(),
        ));
        label
    }

    /// The finding that a span is evidence of, or one that its fold hides.
    fn tag(&self, index: SpanIndex) -> Pieces {
        let Some(report) = self.canvas.state.findings.of(self.run) else {
            return Vec::new();
        };
        // A failure has its own mark.
        let is_tagged = |finding: &&Finding| {
            !matches!(
                finding.rule,
                Rule::CallFailed | Rule::RunFailed | Rule::Incomplete
            )
        };
        let mut finding = report.about(index).into_iter().find(is_tagged);
        if finding.is_none() && self.rows.is_folded(index) {
            finding = report.under(index).take(500).find(is_tagged);
        }
        let Some(Finding { rule, .. }) = finding else {
            return Vec::new();
        };
        let mark = mark_of(rule.severity());
        let tag = if self.label_columns >= COLUMNS_FOR_RULE {
            format!(" {mark} {}", rule.name())
        } else {
            format!(" {mark}")
        };
        self.canvas
            .theme
            .text(Ink::of_severity(rule.severity()), tag)
    }
}

fn title(canvas: &Canvas<'_>, run: &Run) -> Pieces {
    let state = canvas.state;
    let theme = canvas.theme;
    let columns = usize::from(canvas.layout.middle.width).saturating_sub(4);
    let status = run.status(state.moment());
    let mut parts = theme.text(
        Ink::Strong,
        text::line(run.name(), columns.saturating_sub(46).max(16)),
    );
    if state.is_gone(run) {
        parts.push(theme.paint(Ink::Warning, "deleted from disk"));
    }
    if let Some(caveat) = &run.info.caveat {
        parts.push(theme.paint(Ink::Warning, caveat.split(',').next().unwrap_or_default()));
    }
    let status_name = match status {
        RunStatus::Running => "running",
        RunStatus::Ok => "ok",
        RunStatus::Error => "failed",
        RunStatus::Incomplete => "end not recorded",
    };
    parts.push(theme.paint(Ink::of_status(status), status_name));
    parts.push(theme.paint(Ink::Plain, runs::length(state, run)));
    parts.push(theme.paint(Ink::Plain, text::counted(run.totals.tool_calls, "tool")));
    if run.totals.errors > 0 {
        parts.push(theme.paint(Ink::Error, text::counted(run.totals.errors, "error")));
    }
    let mut title = theme.dotted(parts);
    let date = theme.text(
        Ink::Faint,
        format!(" · {}", started(run, &state.settings.zone, "%b %-d %H:%M")),
    );
    if run.started_at().is_some() && styled::width(&title) + styled::width(&date) <= columns {
        title.extend(date);
    }
    title
}

fn note(state: &State, open: &OpenRun) -> String {
    let mut notes = Vec::new();
    if open.zoomed_to.is_some() {
        notes.push("zoomed".to_owned());
    }
    if state.timeline.squeezes {
        notes.push("idle squeezed".to_owned());
    }
    if state.timeline.shows_critical_path {
        notes.push("critical path".to_owned());
    }
    if let Some(span) = open.cursor {
        notes.push(place_in(open.run.tree.row(span), open.run.len()));
    }
    notes.join(" · ")
}

/// What the run is doing after its last span.
fn ending(canvas: &Canvas<'_>, run: &Run) -> Option<Piece> {
    let theme = canvas.theme;
    let is_at_work = run
        .last_arrived(64)
        .any(|(_, span)| span.status == Status::Open && span.is_call());
    match run.status(canvas.state.moment()) {
        RunStatus::Running if !is_at_work => {
            let last_written = if run.info.undated {
                run.info.modified
            } else {
                run.last_heard()
            };
            let seconds =
                (canvas.state.now - run.info.grew_at.or(last_written)?).micros() / 1_000_000;
            let wait = match seconds {
                ..=0 => String::new(),
                1..60 => format!(" · {seconds}s"),
                _ => format!(" · {}", Duration::from_seconds(seconds)),
            };
            Some(theme.paint(Ink::Accent, format!("● waiting for the next step{wait}")))
        }
        RunStatus::Incomplete => Some(theme.paint(Ink::Warning, "○ end not recorded")),
        _ if run.len() == 0 => Some(theme.paint(Ink::Faint, "This run recorded no spans.")),
        _ => None,
    }
}
