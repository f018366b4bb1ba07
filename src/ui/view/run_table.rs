//! All the runs as a table that can be sorted.

use super::canvas::Canvas;
use super::list::{List, row_columns};
use super::runs;
use crate::model::Run;
use crate::paint::figures::{figure, started};
use crate::paint::{Ink, Pieces, styled};
use crate::text;
use crate::ui::run_order::SortKey;
use crate::ui::state::tag_of;

/// From this width on there is room for the time of day, the files and the tool calls.
const COLUMNS_FOR_ALL: usize = 100;

struct Column {
    title: &'static str,
    width: usize,
    key: Option<SortKey>,
    cell: fn(&Canvas<'_>, &Run) -> Pieces,
}

const FIGURES: [Column; 6] = [
    Column {
        title: "ACTIVE",
        width: 8,
        key: Some(SortKey::Length),
        cell: |canvas, run| plain(canvas, figure(runs::length(canvas.state, run))),
    },
    Column {
        title: "TOOLS",
        width: 7,
        key: None,
        cell: |canvas, run| plain(canvas, text::grouped(run.totals.tool_calls)),
    },
    Column {
        title: "FILES",
        width: 7,
        key: None,
        cell: |canvas, run| {
            let figures = canvas.state.ledger.last_seen(run);
            plain(canvas, figure(figures.map(|figures| figures.files)))
        },
    },
    Column {
        title: "ERRORS",
        width: 8,
        key: Some(SortKey::Errors),
        cell: |canvas, run| canvas.theme.failures(run.totals.errors),
    },
    Column {
        title: "TOKENS",
        width: 8,
        key: Some(SortKey::Tokens),
        cell: |canvas, run| {
            plain(
                canvas,
                figure(run.totals.tokens().total().map(text::compact)),
            )
        },
    },
    Column {
        title: "COST",
        width: 9,
        key: Some(SortKey::Cost),
        cell: |canvas, run| {
            let figures = canvas.state.ledger.last_seen(run);
            plain(canvas, figure(figures.map(|figures| figures.bill)))
        },
    },
];

pub fn draw(canvas: &mut Canvas<'_>) {
    let state = canvas.state;
    let theme = canvas.theme;
    let table = &state.run_table;
    let title = |name: &str, key: Option<SortKey>| match (
        key == Some(table.order.key),
        table.order.is_ascending,
    ) {
        (false, _) => theme.text(Ink::Faint, name),
        (true, false) => theme.text(Ink::Accent, format!("↓{name}")),
        (true, true) => theme.text(Ink::Accent, format!("↑{name}")),
    };
    let heading = line(
        canvas,
        [
            Vec::new(),
            title("STARTED", Some(SortKey::Time)),
            title(
                if state.run_columns.has_scores {
                    "TASK"
                } else {
                    "PROJECT"
                },
                None,
            ),
            title("TITLE", None),
        ],
        |column| title(column.title, column.key),
    );
    let row = |run: &Run| {
        let marks = [
            vec![runs::status_mark(canvas, run)],
            runs::finding_mark(canvas, run),
        ]
        .concat();
        let start = theme.text(
            Ink::Faint,
            started(
                run,
                &state.settings.zone,
                if is_wide(canvas) {
                    "%Y-%m-%d %H:%M"
                } else {
                    "%b %-d"
                },
            ),
        );
        let score = styled::fit(
            theme.score(run).into_iter().collect(),
            if state.run_columns.has_scores { 5 } else { 0 },
        );
        let name = [score, theme.text(Ink::Plain, run.name())].concat();
        let project = theme.text(Ink::Step, tag_of(run).unwrap_or_default());
        line(canvas, [marks, start, project, name], |column| {
            (column.cell)(canvas, run)
        })
    };
    let rows = table.runs[state.visible_in_list()]
        .iter()
        .map(|run| row(run))
        .collect();
    let if_empty = if state.runs.is_empty() {
        "There is no run yet."
    } else {
        "Sorting…"
    };
    List {
        title: theme.text(Ink::Strong, "Runs"),
        heading: vec![heading],
        rows,
        if_empty,
    }
    .draw(canvas);
}

fn line(
    canvas: &Canvas<'_>,
    [marks, start, project, name]: [Pieces; 4],
    cell: impl Fn(&Column) -> Pieces,
) -> Pieces {
    let columns = row_columns(canvas).saturating_sub(1);
    let is_wide = is_wide(canvas);
    let mut left = [
        styled::fit(marks, 4),
        styled::fit(start, if is_wide { 18 } else { 9 }),
    ]
    .concat();
    let project_columns = canvas.state.run_columns.project;
    if project_columns > 0 {
        left.extend(styled::fit(
            project,
            if is_wide {
                project_columns.max(7)
            } else {
                project_columns.min(8)
            },
        ));
        left.push(styled::blank(1));
    }
    left.extend(name);
    let shown = FIGURES
        .iter()
        .filter(|column| is_wide || column.key.is_some());
    styled::spread(
        left,
        shown
            .flat_map(|column| styled::spread(Vec::new(), cell(column), column.width))
            .collect(),
        columns,
    )
}

fn is_wide(canvas: &Canvas<'_>) -> bool {
    row_columns(canvas) > COLUMNS_FOR_ALL
}

fn plain(canvas: &Canvas<'_>, text: String) -> Pieces {
    canvas.theme.text(Ink::Plain, text)
}
