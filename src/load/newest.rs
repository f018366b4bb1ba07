//! The few files that were written last, which are the ones worth polling often.

use std::cmp::Reverse;

use crate::model::{FileId, Time};

const KEPT: usize = 12;

#[derive(Default)]
pub struct NewestFiles(Vec<Written>);

struct Written {
    file: FileId,
    at: Time,
}

impl NewestFiles {
    pub fn offer(&mut self, file: FileId, at: Time) {
        self.remove(file);
        self.0.push(Written { file, at });
        self.0.sort_by_key(|written| Reverse(written.at));
        self.0.truncate(KEPT);
    }

    pub fn remove(&mut self, file: FileId) {
        self.0.retain(|written| written.file != file);
    }

    pub fn files(&self) -> Vec<FileId> {
        self.0.iter().map(|written| written.file).collect()
    }
}
