//! Finds the end of the parent's records that a fork or a sub-agent starts its file with.
//!
//! This is for producers that give such copies new times, so that they cannot be known by their fingerprints.

use super::draft::Draft;
use super::item::{Header, ItemKind};
use crate::model::{Duration, Name, Time};

/// Copies are written in one burst. A longer silence than this ends it.
const LONGEST_PAUSE: Duration = Duration::from_seconds(1);

pub struct Replay {
    is_running: bool,
    /// The thread whose header was copied first.
    copied_header: Name,
    has_own_records: bool,
    has_turn_dates: bool,
    latest_time: Option<Time>,
}

impl Replay {
    pub fn new(header_time: Option<Time>) -> Replay {
        Replay {
            is_running: false,
            copied_header: Name::default(),
            has_own_records: false,
            has_turn_dates: false,
            latest_time: header_time,
        }
    }

    /// Whether a later header is part of the thread. If not, another file has been appended to this one.
    pub fn takes_header(&mut self, later: &Header, own: &Header) -> bool {
        if later.thread == own.thread {
            self.is_running = false;
            return later.resumes_at == own.resumes_at;
        }
        let is_younger = later
            .created
            .zip(own.created)
            .is_some_and(|(later, own)| later > own);
        if self.has_own_records || is_younger {
            return false;
        }
        self.is_running = true;
        self.copied_header = self.copied_header.or(later.thread.as_str());
        true
    }

    /// Whether a record is a copy. It must see all records, in order.
    pub fn includes(&mut self, draft: &Draft, header: &Header) -> bool {
        let envelope = &draft.envelope;
        let is_header = draft
            .pieces
            .iter()
            .any(|piece| matches!(piece.kind, ItemKind::Header(_)));
        if is_header {
            return self.is_running;
        }

        let pause = envelope
            .time
            .zip(self.latest_time)
            .map(|(time, latest)| time - latest);
        self.latest_time = self.latest_time.max(envelope.time);
        if header.copies_keep_times {
            self.is_running = envelope
                .time
                .zip(header.created)
                .is_some_and(|(time, created)| time < created);
        } else if let Some((ordinal, first_own)) = envelope.ordinal.zip(header.first_own_ordinal) {
            self.is_running = ordinal < first_own;
        } else if let Some((turn, thread)) = envelope.turn_created.zip(header.created) {
            let has_source = !header.parent.is_empty() || !self.source(header).is_empty();
            self.is_running = has_source && turn < thread;
            self.has_turn_dates = true;
        } else if !self.has_turn_dates && pause > Some(LONGEST_PAUSE) {
            self.is_running = false;
        }
        self.has_own_records |= !self.is_running && draft.is_spoken();
        self.is_running
    }

    /// The thread that this one is a fork of, if any.
    pub fn source(&self, header: &Header) -> Name {
        if header.forked_from.is_empty() {
            self.copied_header
        } else {
            header.forked_from
        }
    }
}
