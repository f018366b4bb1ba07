//! One file or pipe that the loader knows of, and how far it has been read.

use std::sync::Arc;

use super::decode::DecodedLines;
use super::groups::DecodedBlock;
use super::reading::{Batch, Reading, Skimmed};
use super::snapshot::{Ignored, Skip};
use crate::format;
use crate::format::FormatId;
use crate::model::{FileId, Time};
use crate::source::limits::LISTED_SKIPS;
use crate::source::{Input, Origin, Pipe, Stamp, Thoroughness};

pub struct Tracked {
    pub input: Arc<Input>,
    /// The number of the root that it was found by.
    pub root: usize,
    pub medium: Medium,
    pub reading: Reading,
    pub is_queued: bool,
    /// The state that the file was last seen in, if that was in the middle of being written again.
    pub half_written: Option<Stamp>,
    /// It has been read to its end before, so what comes now is seen to arrive.
    is_live: bool,
    /// The first of the lines that could not be read, and the number of all.
    pub skips: Vec<Skip>,
    pub skipped: usize,
}

pub enum Medium {
    File(Stamp),
    Pipe {
        pipe: Arc<Pipe>,
        /// Its last read was made after its end.
        has_ended: bool,
    },
}

/// The result of one read.
pub struct Read {
    pub batch: Batch,
    pub origin: Origin,
    pub bytes: u64,
}

impl Tracked {
    pub fn new(input: Arc<Input>, root: usize, medium: Medium, reading: Reading) -> Tracked {
        Tracked {
            input,
            root,
            medium,
            reading,
            is_queued: false,
            half_written: None,
            is_live: false,
            skips: Vec::new(),
            skipped: 0,
        }
    }

    pub fn stamp(&self) -> Option<Stamp> {
        match self.medium {
            Medium::File(stamp) => Some(stamp),
            Medium::Pipe { .. } => None,
        }
    }

    pub fn pipe(&self) -> Option<&Arc<Pipe>> {
        match &self.medium {
            Medium::File(_) => None,
            Medium::Pipe { pipe, .. } => Some(pipe),
        }
    }

    /// Whether it is a pipe that has ended, and has been read to that end.
    pub fn is_drained(&self) -> bool {
        matches!(
            self.medium,
            Medium::Pipe {
                has_ended: true,
                ..
            }
        ) && !self.is_queued
    }

    pub fn unread_bytes(&self) -> u64 {
        self.stamp().map_or(0, |stamp| {
            stamp.size.saturating_sub(self.reading.tail.offset())
        })
    }

    /// Reads the next block. With `is_final`, a file is taken to be whole as it is.
    pub fn read(&mut self, file: FileId, is_final: bool, thoroughness: Thoroughness) -> Read {
        let is_seen_to_arrive = self.is_live && !is_final;
        let origin = Origin {
            file,
            arrived: is_seen_to_arrive.then(Time::now),
            thoroughness,
        };
        let before = self.reading.tail.offset();
        let batch = match &mut self.medium {
            Medium::File(stamp) => self.reading.next(stamp.size, is_final, origin),
            Medium::Pipe { pipe, has_ended } => {
                let stopped = pipe.stopped();
                *has_ended = stopped.is_some();
                let batch = self.reading.next(0, *has_ended, origin);
                if let Some(Err(cause)) = stopped {
                    self.reading.error = Some(cause);
                }
                batch
            }
        };
        Read {
            batch,
            origin,
            bytes: self.reading.tail.offset().saturating_sub(before),
        }
    }

    /// See [`Reading::skim`].
    pub fn skim(&mut self, file: FileId, look: impl FnMut(FormatId, &[u8])) -> Skimmed {
        let origin = Origin {
            file,
            arrived: None,
            thoroughness: Thoroughness::Everything,
        };
        self.reading.skim(self.unread_bytes(), origin, look)
    }

    /// Keeps the lines that were skipped, and passes on the rest.
    pub fn accept(&mut self, lines: DecodedLines, origin: Origin) -> DecodedBlock {
        for skipped in lines.skipped {
            self.skipped += 1;
            if self.skipped <= LISTED_SKIPS {
                self.skips.push(Skip {
                    file: self.input.name(),
                    line: skipped.line,
                    cause: skipped.cause,
                });
            }
        }
        DecodedBlock {
            origin,
            path: self.input.path(),
            records: lines.records,
        }
    }

    /// Whether there may be more after the block that was read last.
    pub fn has_more(&self) -> bool {
        !self
            .stamp()
            .is_some_and(|stamp| self.reading.tail.has_reached(stamp.size))
    }

    pub fn mark_caught_up(&mut self) {
        self.is_live = true;
    }

    pub fn rewind(&mut self) {
        self.reading.tail.rewind();
        self.skips.clear();
        self.skipped = 0;
        self.is_live = false;
    }

    /// Whether there may be something to tell the user about it.
    pub fn has_notes(&self) -> bool {
        let is_no_trace = self.reading.format.is_none() && !self.is_queued;
        self.skipped > 0 || self.reading.error.is_some() || is_no_trace
    }

    /// Why it was not read to its end, if that is worth telling.
    pub fn ignored(&self, is_final: bool) -> Option<Ignored> {
        let reading = &self.reading;
        let is_expected = || {
            !reading.is_named && format::is_left_behind(&self.input.path(), reading.found.is_none())
        };
        let cause = match (&reading.error, &reading.found) {
            (Some(error), _) => error.clone(),
            _ if reading.format.is_some() || is_expected() => return None,
            (None, Some(found)) => format!("not a trace: found {found}"),
            (None, None) if is_final => "the file is empty".to_owned(),
            (None, None) => return None,
        };
        Some(Ignored {
            file: self.input.name(),
            cause,
            matters: reading.is_named || reading.error.is_some(),
        })
    }
}
