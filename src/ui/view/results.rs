//! The search results.

use super::canvas::Canvas;
use super::list::{List, row_columns};
use crate::load::Progress;
use crate::model::SpanRef;
use crate::paint::figures::figure;
use crate::paint::{Ink, Pieces, rows, styled};
use crate::query::Hit;
use crate::text;
use crate::ui::help;

/// With less room than this, a result names its project and not its run.
const ROOM_FOR_BOTH: usize = 24;

pub fn draw(canvas: &mut Canvas<'_>) {
    let theme = canvas.theme;
    let search = &canvas.state.search;
    let mut title = theme.text(
        Ink::Strong,
        if search.is_narrowed {
            "Search this run"
        } else {
            "Search all runs"
        },
    );
    if search.query.is_empty() {
        let heading = [vec![Vec::new()], help::queries(theme), vec![Vec::new()]].concat();
        let if_empty = "Type to search. Up or Ctrl-p brings back earlier queries.";
        return List {
            title,
            heading,
            rows: Vec::new(),
            if_empty,
        }
        .draw(canvas);
    }

    let found = &search.found;
    let noun = if found.count == 1 { "match" } else { "matches" };
    title.push(theme.paint(
        Ink::Plain,
        format!("{} {noun}", text::grouped(found.count as u64)),
    ));
    let percent = if search.is_current() {
        found.progress.map(Progress::percent)
    } else {
        Some(0)
    };
    if let Some(percent) = percent {
        title.push(theme.paint(Ink::Accent, format!("searching {percent}%")));
    }
    let rows = found.hits[canvas.state.visible_in_list()]
        .iter()
        .filter_map(|&hit| row(canvas, hit))
        .collect();
    let if_empty = if percent.is_some() {
        "Searching…"
    } else {
        "Nothing matches. Try fewer or shorter words."
    };
    List {
        title: theme.dotted(title),
        heading: Vec::new(),
        rows,
        if_empty,
    }
    .draw(canvas);
}

fn row(canvas: &Canvas<'_>, hit: Hit) -> Option<Pieces> {
    let search = &canvas.state.search;
    let found = search.found.get(hit)?;
    let excerpt = search.excerpts.get(&hit).map(String::as_str);
    let label = rows::result(
        canvas.theme,
        found.run,
        found.index,
        &search.found.query,
        excerpt,
    );
    Some(styled::spread(
        styled::indented(1, label),
        origin(canvas, found),
        row_columns(canvas),
    ))
}

/// The project, the run, the step and the time of a result.
fn origin(canvas: &Canvas<'_>, found: SpanRef<'_>) -> Pieces {
    let faint = |text: String| canvas.theme.text(Ink::Faint, text);
    let columns = row_columns(canvas) + 1;
    let room = (columns * 2 / 5).saturating_sub(12).min(52);
    let step = match rows::place(found.run, found.index) {
        "" => Vec::new(),
        step => faint(format!(" › {}", text::line(step, 14))),
    };
    let mut origin = vec![styled::blank(2)];
    origin.extend(found.run.project().map(|project| {
        canvas
            .theme
            .paint(Ink::Step, format!("{} ", text::line(project, 12)))
    }));
    if room >= ROOM_FOR_BOTH || found.run.project().is_none() {
        origin.extend(faint(found.run.name().to_owned()));
    }
    origin = styled::cut(origin, room.saturating_sub(styled::width(&step)));
    origin.extend(step);
    origin = styled::fit(origin, room);
    let start = found
        .span()
        .started_at()
        .filter(|_| !found.run.info.undated)
        .or(found.run.started_at());
    origin.extend(faint(format!(
        " {:>12}",
        figure(start.map(|start| {
            start
                .local(&canvas.state.settings.zone)
                .strftime("%b %-d %H:%M")
        }))
    )));
    origin
}
