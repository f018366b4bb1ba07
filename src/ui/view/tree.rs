//! The open run as a tree with bars. The timeline is the same rows with more room for the bars.

use std::sync::LazyLock;

use super::{Canvas, Selection, dotted, runs};
use crate::analysis::Axis;
use crate::model::{Rule, Run, RunStatus, SpanIndex, Status};
use crate::paint::bar::Scale;
use crate::paint::rows::{self, LENGTH_COLUMNS};
use crate::paint::styled::{self, Spans};
use crate::paint::{Ink, tables};
use crate::text;
use crate::ui::layout::{Layout, inside};
use crate::ui::state::{OpenRun, Pane, Rows, State};

/// The scale of the open run, zoomed to a window or else whole.
pub fn scale<'a>(
    state: &'a State,
    open: &OpenRun,
    window: Option<(f64, f64)>,
    columns: usize,
) -> Scale<'a> {
    static STRAIGHT: LazyLock<Axis> = LazyLock::new(Axis::default);
    let axis = if state.timeline.epoch == Some(open.run.epoch) {
        &state.timeline.axis
    } else {
        &STRAIGHT
    };
    let whole = Scale::whole(&open.run, state.moment(), axis, columns);
    let (from, length) = window.unwrap_or((whole.from, whole.length));
    Scale {
        from,
        length,
        ..whole
    }
}

pub fn draw(canvas: &mut Canvas<'_>, layout: &Layout) {
    let (state, theme) = (canvas.state, &canvas.state.settings.theme);
    let (Some(open), Some(rows)) = (&state.open, state.rows()) else {
        return;
    };
    let (run, has_focus) = (&*open.run, state.focus == Pane::Tree);
    let (label_columns, bar_columns) = layout.tree_columns(state.view);
    let scale = scale(state, open, open.window, bar_columns);
    canvas.frame(
        layout.tree,
        has_focus,
        title(state, run, layout.tree.width.saturating_sub(4).into()),
        &note(state, open),
    );

    let ruler = if run.origin().is_some() {
        scale.ruler()
    } else {
        "no times recorded".to_owned()
    };
    let mut lines = vec![vec![theme.paint(
        Ink::Faint,
        " ".repeat(1 + label_columns + LENGTH_COLUMNS) + &ruler,
    )]];
    let visible = rows.visible(layout.tree_rows());
    for &row in &visible {
        let selection = Selection::of(row == open.cursor, has_focus);
        let Some(span) = row else {
            let overview = vec![
                theme.paint(Ink::Faint, " ≡ "),
                theme.paint(Ink::Strong, "overview"),
                theme.paint(Ink::Faint, format!("  {}", figures(run))),
            ];
            let length = theme.paint(Ink::Faint, format!(" {:>8}", runs::length(state, run)));
            lines.push(
                [
                    canvas.row(overview, vec![], label_columns + 1, selection),
                    vec![length],
                ]
                .concat(),
            );
            continue;
        };
        let is_off_path = state.timeline.epoch == Some(run.epoch)
            && state.timeline.critical_path.get(span.get()) == Some(&false);
        let (mut left, right) = label(state, run, span, &rows, label_columns);
        left.iter_mut()
            .filter(|_| is_off_path || rows.is_context(span))
            .for_each(|piece| piece.style = piece.style.dim());
        let mut timing = rows::timing(theme, run, span, &scale, is_off_path);
        // Shading says it too, for screens on which dim is hard to tell.
        timing
            .iter_mut()
            .filter(|_| is_off_path)
            .for_each(|piece| piece.content = piece.content.replace(['█', '▒'], "░").into());
        lines.push(
            [
                canvas.row(left, right, label_columns + 1, selection),
                timing,
            ]
            .concat(),
        );
    }
    if visible
        .last()
        .is_some_and(|&last| rows.next(last).is_none())
    {
        lines.extend(
            last_row(state, run).map(|(ink, text)| vec![theme.paint(ink, format!("    {text}"))]),
        );
    }
    canvas.lines(inside(layout.tree), lines);
}

/// A row's guides and label, and the name of the finding that it is evidence of.
fn label(
    state: &State,
    run: &Run,
    span: SpanIndex,
    rows: &Rows<'_>,
    columns: usize,
) -> (Spans, Spans) {
    let (theme, is_folded) = (&state.settings.theme, rows.is_folded(span));
    let fold = run
        .tree
        .has_children(span)
        .then_some(if is_folded { "▸ " } else { "▾ " });
    let guides = theme.paint(
        Ink::Faint,
        format!(" {}", rows::guides(run, span, fold, columns / 5)),
    );
    let counts =
        is_folded || run[span].kind == crate::model::Kind::Step && run[span].is_model_call();
    let left = [
        vec![guides],
        rows::label(theme, run, span, counts, state.marked_query()),
    ]
    .concat();
    let Some(report) = state.findings.of(run) else {
        return (left, Vec::new());
    };
    // A failure has its own mark.
    let is_tagged = |finding: &&crate::model::Finding| {
        !matches!(
            finding.rule,
            Rule::CallFailed | Rule::RunFailed | Rule::Incomplete
        )
    };
    let hidden = run.tree.row(span)..run.tree.end(span);
    let is_hidden = |finding: &&crate::model::Finding| {
        is_folded
            && finding
                .spans
                .first()
                .is_some_and(|&first| hidden.contains(&run.tree.row(first)))
    };
    let finding = report.about(span).find(is_tagged).or_else(|| {
        report
            .findings
            .iter()
            .take(500)
            .filter(is_tagged)
            .find(is_hidden)
    });
    let tag = finding.map(|finding| {
        let (severity, name) = (
            finding.rule.severity(),
            if columns >= 40 {
                finding.rule.name()
            } else {
                ""
            },
        );
        theme.paint(
            Ink::of_severity(severity),
            format!(" {} {name}", tables::mark_of(severity)).trim_end(),
        )
    });
    (left, tag.into_iter().collect())
}

fn title(state: &State, run: &Run, columns: usize) -> Spans {
    let (status, totals) = (run.status(state.moment()), &run.totals);
    let parts = [
        Some((
            Ink::Strong,
            text::line(run.name(), columns.saturating_sub(46).max(16)),
        )),
        state
            .gone
            .contains(&run.key)
            .then(|| (Ink::Warning, "deleted from disk".to_owned())),
        run.info
            .caveat
            .as_ref()
            .and_then(|caveat| caveat.split(',').next())
            .map(|short| (Ink::Warning, short.to_owned())),
        Some((
            Ink::of_status(status),
            ["running", "ok", "failed", "end not recorded"][status as usize].to_owned(),
        )),
        Some((Ink::Plain, runs::length(state, run))),
        Some((Ink::Plain, text::counted(totals.tool_calls, "tool"))),
        (totals.errors > 0).then(|| (Ink::Error, text::counted(totals.errors, "error"))),
        run.started_at().map(|_| {
            (
                Ink::Faint,
                tables::started(run, &state.settings.zone, "%b %-d %H:%M"),
            )
        }),
    ];
    let whole = dotted(state, parts.clone());
    // The date is the first thing to give way.
    if styled::width(&whole) <= columns {
        whole
    } else {
        dotted(state, parts.into_iter().take(7))
    }
}

fn figures(run: &Run) -> String {
    let tokens = run
        .totals
        .tokens()
        .total()
        .map(|tokens| format!(" · {} tokens", text::compact(tokens)));
    format!(
        "{}{}",
        text::counted(run.totals.llm_calls, "model call"),
        tokens.unwrap_or_default()
    )
}

fn note(state: &State, open: &OpenRun) -> String {
    let place = open.cursor.map(|span| {
        format!(
            "{} of {}",
            text::grouped(open.run.tree.row(span) as u64 + 1),
            text::grouped(open.run.len() as u64)
        )
    });
    let modes = [
        (open.window.is_some(), "zoomed"),
        (state.timeline.squeezes, "idle squeezed"),
        (state.timeline.shows_critical_path, "critical path"),
    ];
    modes
        .into_iter()
        .filter(|mode| mode.0)
        .map(|mode| mode.1.to_owned())
        .chain(place)
        .collect::<Vec<_>>()
        .join(" · ")
}

/// What the run is doing after its last span.
fn last_row(state: &State, run: &Run) -> Option<(Ink, String)> {
    let is_at_work = run
        .last_arrived(64)
        .any(|(_, span)| span.status == Status::Open && span.is_call());
    match run.status(state.moment()) {
        RunStatus::Running if !is_at_work => {
            let since = run.info.grew_at.or(if run.info.undated {
                run.info.modified
            } else {
                run.last_heard()
            })?;
            let seconds = crate::model::Duration::from_seconds(
                (state.now - since).micros().max(0) / 1_000_000,
            );
            Some((
                Ink::Accent,
                format!(
                    "● waiting for the next step{}",
                    if seconds.micros() > 0 {
                        format!(" · {seconds}").replace(".0s", "s")
                    } else {
                        String::new()
                    }
                ),
            ))
        }
        RunStatus::Incomplete => Some((Ink::Warning, "○ end not recorded".to_owned())),
        _ => (run.len() == 0).then(|| (Ink::Faint, "This run recorded no spans.".to_owned())),
    }
}
