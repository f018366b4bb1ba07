//! A record: the text of one frame with its place, repaired or salvaged if it does not parse as it is.

use std::cell::Cell;

use super::frame::{Frame, FrameKind, Framing, split_line};
use super::{Block, limits};
use crate::json::Object;
use crate::json::repair::{Repaired, repair, to_text};
use crate::json::scan;
use crate::model::{FileId, Position, Time};
use crate::text;

/// Which input a record came from, and when if it was seen to arrive.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub file: FileId,
    pub arrived: Option<Time>,
}

pub struct Record<'a> {
    pub text: &'a str,
    pub origin: Origin,
    bytes: &'a [u8],
    repaired: Option<&'a Repaired>,
    offset: u64,
    line: u32,
    /// An offset in `bytes` and its line, so that the parts of a long document are numbered in one pass.
    counted: Cell<(usize, u32)>,
}

/// Why a frame gave no record.
#[derive(Debug)]
pub enum Refusal {
    Syntax(serde_json::Error),
    /// It is JSON, but not of the format that was tried.
    Foreign,
    Unreadable(String),
}

impl From<serde_json::Error> for Refusal {
    fn from(error: serde_json::Error) -> Refusal {
        Refusal::Syntax(error)
    }
}

impl<'a> Record<'a> {
    pub fn object(&self) -> Result<Object<'a>, Refusal> {
        Ok(Object::parse(self.text)?)
    }

    /// Whether some of its bytes are not UTF-8, so that its text is a guess.
    pub fn is_transcoded(&self) -> bool {
        self.repaired.is_some() && std::str::from_utf8(self.bytes).is_err()
    }

    pub fn position(&self) -> Position {
        Position::new(
            self.origin.file,
            self.line,
            self.offset,
            self.bytes,
            self.repaired.is_some(),
        )
    }

    /// The position of a part of `text`, for a record that holds many spans.
    pub fn position_of(&self, part: &str) -> Position {
        let start = self.offset_of(part);
        let original = |offset: usize| {
            self.repaired
                .map_or(offset, |repaired| repaired.original_offset(offset))
        };
        let (start, end) = (original(start), original(start + part.len()));
        let Some(bytes) = self.bytes.get(start..end) else {
            return self.position();
        };
        let (from, line) = Some(self.counted.get())
            .filter(|counted| counted.0 <= start)
            .unwrap_or((0, self.line));
        let line = line
            .saturating_add(memchr::memchr_iter(b'\n', &self.bytes[from..start]).count() as u32);
        self.counted.set((start, line));
        Position::new(
            self.origin.file,
            line,
            self.offset + start as u64,
            bytes,
            self.repaired.is_some(),
        )
    }

    /// Where a part of `text` starts in it.
    pub fn offset_of(&self, part: &str) -> usize {
        part.as_ptr()
            .addr()
            .saturating_sub(self.text.as_ptr().addr())
    }
}

/// Offers a frame to `decode`, and tells `emit` of each record or skipped stretch in it, with its line.
///
/// A frame is tried as it is, then repaired, then split into the objects that it holds.
pub fn read_frame<T>(
    block: &Block,
    frame: &Frame,
    origin: Origin,
    decode: &impl Fn(&Record<'_>) -> Result<T, Refusal>,
    emit: &mut impl FnMut(u32, Result<T, Refusal>),
) {
    let attempt = |frame: &Frame| {
        let bytes = &block.bytes[frame.range.clone()];
        let record = |text, repaired| {
            let (offset, line) = (block.offset + frame.range.start as u64, frame.line);
            Record {
                text,
                origin,
                bytes,
                repaired,
                offset,
                line,
                counted: Cell::new((0, line)),
            }
        };
        let (text, repaired);
        if frame.kind != FrameKind::Object {
            text = to_text(bytes);
            return match (block.framing, frame.kind) {
                (Framing::Lines, _) => decode(&record(&text, None)),
                (_, FrameKind::Stump) => {
                    Err(Refusal::Unreadable("the record is cut off".to_owned()))
                }
                _ => Err(Refusal::Unreadable(format!(
                    "not JSON: {}",
                    text::line(&text, 60)
                ))),
            };
        }
        let checked =
            |record: Record<'_>| match scan::nests_deeper_than(record.text, limits::JSON_DEPTH) {
                true => Err(Refusal::Unreadable(format!(
                    "JSON nested deeper than the limit of {}",
                    limits::JSON_DEPTH
                ))),
                false => decode(&record),
            };
        match simdutf8::basic::from_utf8(bytes).map(|text| checked(record(text, None))) {
            Ok(Err(Refusal::Syntax(_))) | Err(_) => {
                repaired = repair(bytes);
                checked(record(&repaired.text, Some(&repaired)))
            }
            Ok(result) => result,
        }
    };
    let result = attempt(frame);
    let parts = match result {
        Err(Refusal::Syntax(_)) => split_line(&block.bytes[frame.range.clone()], frame.line),
        _ => Vec::new(),
    };
    if parts.len() < 2 {
        return emit(frame.line, result);
    }
    for part in parts {
        let range = frame.range.start + part.range.start..frame.range.start + part.range.end;
        emit(part.line, attempt(&Frame { range, ..part }));
    }
}
