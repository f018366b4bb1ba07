//! The rows of the files view: each changed file, and under it its edits.

use crate::analysis::changes::{ChangedFile, Edit, changed_files};
use crate::model::Run;

pub struct ChangeList {
    pub files: Vec<ChangedFile>,
    pub rows: Vec<ChangeRow>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ChangeRow {
    pub file: usize,
    /// `None` for the file's own row.
    pub edit: Option<Edit>,
}

impl ChangeList {
    pub fn of(run: &Run) -> ChangeList {
        let files = changed_files(run);
        let mut rows = Vec::new();
        for (number, file) in files.iter().enumerate() {
            rows.push(ChangeRow {
                file: number,
                edit: None,
            });
            rows.extend(file.edits.iter().map(|&edit| ChangeRow {
                file: number,
                edit: Some(edit),
            }));
        }
        ChangeList { files, rows }
    }

    /// The edits that a row stands for.
    pub fn edits_of<'a>(&'a self, row: &'a ChangeRow) -> &'a [Edit] {
        if row.edit.is_some() {
            row.edit.as_slice()
        } else {
            &self.files[row.file].edits
        }
    }
}
