//! Reads a span's records back from disk and has its format describe them.

use std::sync::Arc;

use super::Kept;
use crate::format::{Content, FormatId};
use crate::json::repair::{repair, to_text};
use crate::model::{Position, Run, SpanIndex};
use crate::source::{Files, RecordReader};

pub struct ContentReader {
    records: RecordReader,
    kept: Vec<Arc<Kept>>,
    /// The text of the records last read, and where each ends in it.
    text: String,
    ends: Vec<usize>,
}

/// The file no longer holds the span's records.
#[derive(Clone, Copy, Debug)]
pub struct Unavailable;

impl std::fmt::Display for Unavailable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("The content is no longer on disk: its file was changed or deleted.")
    }
}

impl ContentReader {
    pub fn new(files: &Files, kept: &[Arc<Kept>]) -> ContentReader {
        ContentReader {
            records: RecordReader::new(files.clone()),
            kept: kept.to_vec(),
            text: String::new(),
            ends: vec![],
        }
    }

    /// The content of a span, or with `None` of the records about the run itself.
    pub fn content(&mut self, run: &Run, span: Option<SpanIndex>) -> Result<Content, Unavailable> {
        self.fetch(run, span)?;
        Ok(self.describe(run, span))
    }

    /// Reads the records, and gives their text for a quick look before `describe` is paid for.
    pub fn fetch(&mut self, run: &Run, span: Option<SpanIndex>) -> Result<&str, Unavailable> {
        self.text.clear();
        self.ends.clear();
        for position in run.records(span).iter() {
            self.append(position, position.needs_repair())?;
        }
        Ok(&self.text)
    }

    /// The content of the records last fetched.
    pub fn describe(&self, run: &Run, span: Option<SpanIndex>) -> Content {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        let records: Vec<&str> = starts
            .zip(&self.ends)
            .map(|(start, &end)| &self.text[start..end])
            .collect();
        match span {
            Some(span) if run[span].is_history() => {
                let mut content = Content::default();
                content.note("‹copied from another run, where it counts: it is in none of this run's figures›");
                content
            }
            Some(span) => (FormatId(run.reader).get().describe)(&run[span], &records),
            None => Content::of_fields(&records),
        }
    }

    /// A record as it is written.
    pub fn raw(&mut self, position: Position) -> Result<String, Unavailable> {
        self.text.clear();
        self.ends.clear();
        self.append(position, false)?;
        Ok(std::mem::take(&mut self.text))
    }

    fn append(&mut self, position: Position, repaired: bool) -> Result<(), Unavailable> {
        let copy;
        let bytes = if let Some(bytes) = self.records.read(position) {
            bytes
        } else {
            copy = self
                .kept
                .iter()
                .find_map(|kept| kept.read(position))
                .ok_or(Unavailable)?;
            &copy
        };
        self.text.push_str(&if repaired {
            repair(bytes).text.into()
        } else {
            to_text(bytes)
        });
        self.ends.push(self.text.len());
        Ok(())
    }
}
