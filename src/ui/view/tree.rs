//! The open run as a tree with bars. The timeline is the same rows with more room for the bars.

use super::activity::Activity;
use super::canvas::Canvas;
use super::tree_title;
use crate::analysis::Report;
use crate::analysis::changes::TestResult;
use crate::document::label::{Wording, line_counts};
use crate::model::{Duration, Kind, LineCounts, Rule, Run, RunStatus, SpanIndex};
use crate::paint::findings::mark_of;
use crate::paint::rows::{self, LENGTH_COLUMNS};
use crate::paint::{Ink, Piece, Pieces, Ruler, Scale, ruler, styled};
use crate::text;
use crate::ui::layout::{Pane, inside};
use crate::ui::state::{Framing, OpenRun, Row, Rows, State};

/// From this width of a label on, a finding's mark comes with its rule.
const COLUMNS_FOR_RULE: usize = 46;

pub fn draw(canvas: &mut Canvas<'_>) {
    let state = canvas.state;
    let Some((open, rows)) = state.open.as_ref().zip(state.rows()) else {
        return;
    };
    canvas.frame(
        Pane::Middle,
        tree_title::title(canvas, &open.run, canvas.layout.middle.width),
        &note(state, open),
    );
    let mut columns = canvas.layout.tree_columns();
    let visible = rows.visible(canvas.layout.rows(Pane::Middle));
    let has_lengths = open.run.has_times()
        || visible
            .iter()
            .flatten()
            .any(|&span| open.run[span].duration().is_some());
    if !open.run.has_times() {
        columns.label +=
            std::mem::take(&mut columns.bar) + if has_lengths { 0 } else { LENGTH_COLUMNS };
    }
    let scale = state.scale(open, columns.bar);
    let ruler = ruler(&scale);
    let painter = TreePainter {
        canvas,
        open,
        run: &open.run,
        rows,
        grid: ruler.grid(),
        ruler,
        scale,
        scope: state.scope(open),
        label_columns: columns.label,
        length_columns: if has_lengths { LENGTH_COLUMNS } else { 0 },
    };
    let lines = painter.lines(&visible);
    canvas.lines(inside(canvas.layout.middle), lines);
}

struct TreePainter<'a> {
    canvas: &'a Canvas<'a>,
    open: &'a OpenRun,
    run: &'a Run,
    rows: Rows<'a>,
    scale: Scale<'a>,
    ruler: Ruler,
    grid: Vec<usize>,
    /// The turn or step whose rows alone have bars.
    scope: Option<SpanIndex>,
    label_columns: usize,
    length_columns: usize,
}

impl TreePainter<'_> {
    fn lines(&self, visible: &[Row]) -> Vec<Pieces> {
        let theme = self.canvas.theme;
        let axis_name = if self.run.has_times() {
            self.axis_name()
        } else {
            "no times recorded".to_owned()
        };
        let mut heading = styled::spread(
            Vec::new(),
            theme.text(Ink::Faint, axis_name),
            1 + self.label_columns + self.length_columns,
        );
        heading.push(theme.paint(Ink::Faint, self.ruler.text()));
        let mut lines = vec![heading];
        for &row in visible {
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
        let mut label = vec![
            theme.paint(Ink::Faint, " ≡ "),
            theme.paint(Ink::Strong, "overview"),
            styled::blank(2),
        ];
        label.extend(self.gist());
        let line = styled::fit(
            label,
            self.label_columns + self.length_columns + self.scale.columns,
        );
        self.canvas
            .row(Pane::Middle, line, self.open.cursor.is_none())
    }

    /// The files changed and the last tests, or for a run with neither its model calls.
    fn gist(&self) -> Pieces {
        let theme = self.canvas.theme;
        let figures = self
            .canvas
            .state
            .ledger
            .of(self.run)
            .copied()
            .unwrap_or_default();
        let mut gist = Pieces::new();
        if figures.files > 0 {
            gist.push(theme.paint(Ink::Plain, text::counted(figures.files, "file")));
            gist.extend(theme.phrases(line_counts(LineCounts {
                added: Some(figures.lines_added),
                removed: Some(figures.lines_removed),
            })));
        }
        if let Some(result) = figures.last_test.map(|call| TestResult::of(self.run, call)) {
            if figures.files > 0 {
                gist.push(theme.paint(Ink::Faint, " · "));
            }
            gist.push(theme.paint(
                if result == TestResult::Failed {
                    Ink::Error
                } else {
                    Ink::Plain
                },
                format!("last tests {}", result.name()),
            ));
        }
        if gist.is_empty() && self.run.model_calls() > Some(0) {
            let totals = &self.run.totals;
            let tokens = totals
                .tokens()
                .total()
                .map(|tokens| format!(" · {} tokens", text::compact(tokens)));
            gist.push(theme.paint(
                Ink::Faint,
                text::counted(totals.llm_calls, "model call") + &tokens.unwrap_or_default(),
            ));
        }
        gist
    }

    /// What the ruler counts, and what is left out of it.
    fn axis_name(&self) -> String {
        let run = self.run;
        let stretch = match self.scope {
            Some(scope) => run[scope].start..Run::end_of(&run[scope], self.scale.horizon),
            None => run.extent(self.canvas.state.moment()).unwrap_or_default(),
        };
        let waited = self.scale.axis.squeezed_out(&stretch);
        let mut parts = Vec::new();
        if waited > Duration::ZERO && self.scale.axis.counts_work() {
            parts.push(format!("≈ {waited} waiting for you left out"));
        }
        if let Some(scope) = self.scope {
            parts.push(format!("this {}", run[scope].kind.name()));
        }
        format!("{}  ", parts.join(" · "))
    }

    fn span_row(&self, index: SpanIndex) -> Pieces {
        let path = self.canvas.state.timeline.critical_path(self.run);
        let is_off_path = path.is_some_and(|path| path.leaves_out(index));
        let tag = self.tag(index);
        let mut label = self.label(
            index,
            self.label_columns.saturating_sub(styled::width(&tag)),
        );
        if is_off_path || self.rows.is_context(index) {
            for piece in &mut label {
                piece.style = piece.style.dim();
            }
        }
        let has_bar = self
            .scope
            .is_none_or(|scope| self.run.tree.holds(scope, index));
        let ink = has_bar.then(|| {
            if is_off_path {
                Ink::Faint
            } else {
                Ink::of_span(self.run, index)
            }
        });
        let mut timing = rows::timing(
            self.canvas.theme,
            self.run,
            index,
            ink,
            &self.scale,
            if has_bar { &self.grid } else { &[] },
        );
        if self.length_columns == 0 {
            timing.clear();
        }
        if is_off_path {
            // Shading says it too, for screens on which dim is hard to tell.
            for piece in &mut timing {
                piece.content = piece.content.replace(['█', '▒'], "░").into();
            }
        }
        let line = [styled::spread(label, tag, self.label_columns), timing].concat();
        self.canvas
            .row(Pane::Middle, line, self.open.cursor == Some(index))
    }

    fn label(&self, index: SpanIndex, columns: usize) -> Pieces {
        let theme = self.canvas.theme;
        let span = &self.run[index];
        let is_folded = self.rows.is_folded(index);
        let fold = self
            .run
            .holds_rows(index)
            .then_some(if is_folded { "▸ " } else { "▾ " });
        let is_chapter = span.kind == Kind::Step && span.is_model_call()
            || span.kind == Kind::Turn && self.run.info.is_conversation;
        let wording = if is_folded || is_chapter {
            Wording::Counted
        } else {
            Wording::Plain
        };
        let mut line = theme.text(
            Ink::Faint,
            format!(
                " {}",
                rows::guides(self.run, index, fold, self.label_columns / 5)
            ),
        );
        let label = rows::label(
            theme,
            self.run,
            index,
            wording,
            columns.saturating_sub(styled::width(&line)),
        );
        line.extend(rows::with_matches(
            theme,
            label,
            self.canvas.state.marked_query(),
        ));
        line
    }

    /// What else there is to know of a row: a finding, or else a wait.
    fn tag(&self, index: SpanIndex) -> Pieces {
        let theme = self.canvas.theme;
        let is_wide = self.label_columns >= COLUMNS_FOR_RULE;
        let wait = || {
            let wait = self.run[index].wait().filter(|_| is_wide)?;
            Some(theme.paint(Ink::Faint, format!(" waited {}", wait.end - wait.start)))
        };
        let report = self.canvas.state.findings.of(self.run);
        report
            .and_then(|report| self.finding_tag(report, index))
            .or_else(wait)
            .into_iter()
            .collect()
    }

    /// The finding that a span is evidence of, or an unresolved one that its fold hides.
    fn finding_tag(&self, report: &Report, index: SpanIndex) -> Option<Piece> {
        let theme = self.canvas.theme;
        let is_wide = self.label_columns >= COLUMNS_FOR_RULE;
        let own = report.about(index);
        // These rows say what they are themselves.
        let is_said = |rule| {
            matches!(
                rule,
                Rule::CallFailed
                    | Rule::RunFailed
                    | Rule::Incomplete
                    | Rule::Interrupted
                    | Rule::Compaction
                    | Rule::ApiRetry
            )
        };
        if let Some(finding) = own
            .iter()
            .find(|finding| !is_said(finding.rule) && !report.is_recovered(finding))
        {
            let severity = finding.rule.severity();
            let name = if is_wide {
                format!(" {}", finding.rule.name())
            } else {
                String::new()
            };
            return Some(theme.paint(
                Ink::of_severity(severity),
                format!(" {}{name}", mark_of(severity)),
            ));
        }
        if report.has_recovered_from(self.run[index].sequels().last().copied().unwrap_or(index)) {
            return Some(theme.paint(Ink::Faint, if is_wide { " recovered" } else { " ✓" }));
        }
        let hidden = report
            .under(index)
            .take(if self.rows.is_folded(index) { 500 } else { 0 })
            .find(|finding| report.is_unresolved(finding))?;
        let severity = hidden.rule.severity();
        Some(theme.paint(
            Ink::of_severity(severity),
            format!(" {}", mark_of(severity)),
        ))
    }
}

fn note(state: &State, open: &OpenRun) -> String {
    let mut notes = Vec::new();
    match open.framing {
        Framing::Fitted => {}
        Framing::Whole => notes.push("whole run".to_owned()),
        Framing::Zoomed(_) => notes.push("zoomed".to_owned()),
    }
    if state.timeline.squeezes {
        notes.push("idle squeezed".to_owned());
    }
    if state.timeline.shows_critical_path {
        notes.push("critical path".to_owned());
    }
    if let Some(span) = open.cursor {
        notes.push(tree_title::place(&open.run, span));
    }
    notes.join(" · ")
}

/// What the run is doing after its last span.
fn ending(canvas: &Canvas<'_>, run: &Run) -> Option<Piece> {
    let theme = canvas.theme;
    if let Some(activity) = Activity::of(canvas.state, run) {
        let ink = if matches!(activity, Activity::Waiting(_)) {
            Ink::Warning
        } else {
            Ink::Accent
        };
        return Some(theme.paint(ink, activity.sentence(run)));
    }
    match run.status(canvas.state.moment()) {
        RunStatus::Incomplete => Some(theme.paint(Ink::Warning, "○ end not recorded")),
        _ if run.len() == 0 => Some(theme.paint(Ink::Faint, "This run recorded no spans.")),
        _ => None,
    }
}
