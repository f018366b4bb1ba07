//! The files that the open run changed, each with its edits.

use super::canvas::Canvas;
use super::list::{List, row_columns};
use crate::analysis::changes::{Edit, NOT_SEEN};
use crate::document::label::line_counts;
use crate::model::{Kind, LineCounts, Run};
use crate::paint::{self, Ink, Pieces, styled};
use crate::text;

pub fn draw(canvas: &mut Canvas<'_>) {
    let theme = canvas.theme;
    let mut title = theme.text(Ink::Strong, "Files changed");
    let mut list = List {
        title: Vec::new(),
        heading: vec![theme.text(Ink::Faint, NOT_SEEN)],
        rows: Vec::new(),
        if_empty: "Looking…",
    };
    if let Some(changes) = &canvas.state.changes {
        let files = &changes.value().files;
        let mut lines = LineCounts::default();
        for file in files {
            lines += file.lines;
        }
        title.push(theme.paint(
            Ink::Plain,
            format!("  {}", text::counted(files.len(), "file")),
        ));
        title.extend(theme.phrases(line_counts(lines)));
        title.push(theme.paint(Ink::Faint, format!(" · {}", changes.run().name())));
        for row in &changes.value().rows[canvas.state.visible_in_list()] {
            list.rows.push(match row.edit {
                None => paint::changes::file(theme, &files[row.file], row_columns(canvas)),
                Some(edit) => edit_row(canvas, changes.run(), edit),
            });
        }
        list.if_empty = "This run records no edit.";
    }
    List { title, ..list }.draw(canvas);
}

/// When it was made, its lines, and the words that led to it.
fn edit_row(canvas: &Canvas<'_>, run: &Run, edit: Edit) -> Pieces {
    let theme = canvas.theme;
    let call = &run[edit.call];
    let time = call
        .started_at()
        .filter(|_| !run.info.undated)
        .map(|start| {
            start
                .local(&canvas.state.settings.zone)
                .strftime("%H:%M:%S")
                .to_string()
        });
    let mut row = theme.text(Ink::Faint, format!("{:>17}", time.unwrap_or_default()));
    row.extend(styled::fit(
        theme.phrases(line_counts(call.changes()[edit.number].lines)),
        12,
    ));
    let section = run.holders(edit.call).next();
    let earlier = run
        .shown(section.map_or(0, |section| run.tree.row(section))..run.tree.row(edit.call))
        .rev()
        .take(20);
    let occasion = earlier
        .into_iter()
        .find(|&span| {
            matches!(run[span].kind, Kind::Llm | Kind::Text) && !run[span].preview.is_empty()
        })
        .or(section);
    row.extend(occasion.map(|span| theme.paint(Ink::Faint, &*run[span].preview)));
    row
}
