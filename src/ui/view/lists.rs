//! The views that are a list with a cursor: search results, findings, statistics and the diff.

use std::ops::Range;

use super::{Canvas, Selection, dotted};
use crate::analysis::Grouping;
use crate::paint::styled::{self, Spans};
use crate::paint::{Ink, rows, tables};
use crate::text;
use crate::ui::layout::{Layout, inside};
use crate::ui::state::{Pane, Problem, State, View};

const QUERY_HELP: &[(&str, &str)] = &[
    ("rdfl main", "fuzzy in names, literal in content"),
    (
        "\"exit code 1\"  re:fail(ed|ure)",
        "a phrase, a regular expression",
    ),
    (
        "kind:tool  tool:shell  status:error",
        "a field; * stands for anything",
    ),
    ("in:implement  run:login  model:haiku", "where it happened"),
    ("dur>30s  tokens>10k  since:2d", "a bound"),
    ("!term", "the opposite"),
];

/// A list's title, the lines above it, its visible rows as left and right parts, and what to say if it has none.
struct List {
    title: Spans,
    heading: Vec<Spans>,
    rows: Vec<(Spans, Spans)>,
    if_empty: &'static str,
}

pub fn draw(canvas: &mut Canvas<'_>, layout: &Layout) {
    let (state, area) = (canvas.state, inside(layout.list));
    let ((cursor, len), columns) = (state.list(), usize::from(area.width));
    let visible = cursor.visible(len, layout.list_rows(state.view));
    let list = match state.view {
        View::Search => results(state, visible.clone(), columns),
        View::Findings => findings(state, visible.clone()),
        View::Stats => stats(state, visible.clone(), columns),
        _ => diff(state, visible.clone()),
    };
    let has_focus = state.focus == Pane::Tree;
    let place = (len > 0).then(|| {
        format!(
            "{} of {}",
            text::grouped(cursor.index as u64 + 1),
            text::grouped(len as u64)
        )
    });
    canvas.frame(
        layout.list,
        has_focus,
        list.title,
        &place.unwrap_or_default(),
    );
    let mut lines: Vec<Spans> = list
        .heading
        .into_iter()
        .map(|line| [vec![" ".into()], line].concat())
        .collect();
    lines.extend(visible.zip(list.rows).map(|(index, (left, right))| {
        canvas.row(
            left,
            right,
            columns,
            Selection::of(index == cursor.index, has_focus),
        )
    }));
    lines.extend((len == 0).then(|| {
        vec![
            state
                .settings
                .theme
                .paint(Ink::Faint, format!(" {}", list.if_empty)),
        ]
    }));
    canvas.lines(area, lines);
}

pub fn query_help(state: &State) -> Vec<Spans> {
    let theme = &state.settings.theme;
    QUERY_HELP
        .iter()
        .map(|(terms, text)| {
            vec![
                theme.paint(Ink::Accent, format!("{terms:<38}")),
                theme.paint(Ink::Faint, *text),
            ]
        })
        .collect()
}

fn results(state: &State, visible: Range<usize>, columns: usize) -> List {
    let (theme, found) = (&state.settings.theme, &state.search.found);
    let is_asked = !state.search.query.is_empty();
    let is_done = found.progress.is_none() && found.query.text == state.search.query.text;
    let row = |&hit| {
        let (run, span) = found.get(hit)?;
        let left = rows::result(
            theme,
            run,
            span,
            &found.query,
            state.search.excerpts.get(&hit).map(String::as_str),
        );
        let step = Some(rows::place(run, span))
            .filter(|step| !step.is_empty())
            .map(|step| format!(" › {}", text::line(&step, 14)));
        let day = (columns > 90).then(|| {
            format!(
                " {:>6}",
                tables::started(run, &state.settings.zone, "%b %-d")
            )
        });
        let faint = |text: Option<String>| vec![theme.paint(Ink::Faint, text.unwrap_or_default())];
        let (step, room) = (faint(step), (columns * 2 / 5).min(52));
        let name = styled::cut(
            faint(Some(format!("  {}", run.name()))),
            room.saturating_sub(styled::width(&step)),
        );
        Some((
            [vec![" ".into()], left].concat(),
            [styled::fit([name, step].concat(), room), faint(day)].concat(),
        ))
    };
    let percent = found
        .progress
        .filter(|_| found.query.text == state.search.query.text)
        .map_or(0, |done| done.percent());
    let count = is_asked.then(|| {
        (
            Ink::Plain,
            format!(
                "{} {}",
                text::grouped(found.count as u64),
                if found.count == 1 { "match" } else { "matches" }
            ),
        )
    });
    List {
        title: dotted(
            state,
            [
                Some((Ink::Strong, "Search all runs".to_owned())),
                count,
                (is_asked && !is_done).then(|| (Ink::Accent, format!("searching {percent}%"))),
            ],
        ),
        heading: if is_asked {
            Vec::new()
        } else {
            [vec![vec![]], query_help(state), vec![vec![]]].concat()
        },
        rows: found.hits[visible].iter().filter_map(row).collect(),
        if_empty: if !is_asked {
            "Type to search. Up or Ctrl-p brings back earlier queries."
        } else if is_done {
            "Nothing matches. Try fewer or shorter words."
        } else {
            "Searching…"
        },
    }
}

fn findings(state: &State, visible: Range<usize>) -> List {
    let theme = &state.settings.theme;
    let row = |problem: &Problem| match problem {
        Problem::Heading(text) => vec![theme.paint(Ink::Strong, text)],
        Problem::Finding(_, report, at) => [
            vec![" ".into()],
            tables::finding(theme, &report.findings[*at]),
        ]
        .concat(),
        Problem::Input(text) => vec![theme.paint(Ink::Plain, format!(" {text}"))],
    };
    List {
        title: vec![theme.paint(Ink::Strong, "Findings and skipped input")],
        heading: Vec::new(),
        rows: state.problems[visible]
            .iter()
            .map(|problem| (row(problem), Vec::new()))
            .collect(),
        if_empty: "No run has a finding, and every line was read.",
    }
}

fn stats(state: &State, visible: Range<usize>, columns: usize) -> List {
    let (theme, stats) = (&state.settings.theme, &state.stats);
    let tab = |grouping: Grouping| {
        let name = theme.paint(
            if grouping == stats.grouping {
                Ink::Accent
            } else {
                Ink::Faint
            },
            format!(" by {} ", grouping.name()),
        );
        if grouping == stats.grouping {
            name.patch_style(ratatui::style::Modifier::REVERSED)
        } else {
            name
        }
    };
    let rows = stats.rows.as_deref().unwrap_or_default();
    let mut lines = tables::stats(theme, &rows[visible], stats.grouping)
        .lines(theme, columns.saturating_sub(2))
        .into_iter();
    let scope = state
        .open
        .as_ref()
        .filter(|_| !stats.of_all_runs)
        .map_or_else(
            || format!("all {}", text::counted(state.runs.len(), "run")),
            |open| open.run.name().to_owned(),
        );
    List {
        title: dotted(
            state,
            [
                Some((Ink::Strong, "Statistics".to_owned())),
                Some((Ink::Plain, scope)),
            ],
        ),
        heading: vec![
            Grouping::ALL.map(tab).to_vec(),
            vec![],
            lines.next().unwrap_or_default(),
        ],
        rows: lines.map(|line| (line, Vec::new())).collect(),
        if_empty: if stats.rows.is_some() {
            "Nothing of this kind is recorded here. Try another table, or all runs."
        } else {
            "Counting…"
        },
    }
}

fn diff(state: &State, visible: Range<usize>) -> List {
    let theme = &state.settings.theme;
    let title = vec![theme.paint(Ink::Strong, "Diff from the marked run")];
    let Some(diff) = &state.diff else {
        return List {
            title,
            heading: vec![],
            rows: vec![],
            if_empty: "Aligning…",
        };
    };
    let heading = tables::diff_heading(theme, diff, &state.settings.zone, state.moment())
        .into_iter()
        .chain([vec![]])
        .collect();
    List {
        title,
        heading,
        rows: diff.pairs[visible]
            .iter()
            .map(|&pair| tables::pair(theme, diff, pair))
            .collect(),
        if_empty: "Neither run has a call.",
    }
}
