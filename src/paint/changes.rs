//! A changed file as a line.

use super::{Ink, Pieces, Theme, styled};
use crate::analysis::changes::ChangedFile;
use crate::document::label::line_counts;
use crate::model::FileFate;
use crate::text;

pub fn fate(theme: &Theme, file: &ChangedFile) -> Pieces {
    let ink = match file.fate {
        FileFate::Added | FileFate::Written => Ink::Ok,
        FileFate::Modified => Ink::Warning,
        FileFate::Deleted => Ink::Error,
    };
    theme.text(ink, file.fate.name())
}

pub fn file(theme: &Theme, file: &ChangedFile, columns: usize) -> Pieces {
    let mut line = styled::fit(fate(theme, file), 9);
    let mut figures = theme.phrases(line_counts(file.lines));
    figures.push(theme.paint(
        Ink::Faint,
        format!("  {}", text::counted(file.edits.len(), "edit")),
    ));
    let room = columns.saturating_sub(styled::width(&line) + styled::width(&figures));
    line.push(styled::cut_start(
        theme.paint(Ink::Strong, &file.path),
        room,
    ));
    line.extend(figures);
    line
}
