//! A record: the text of one frame with its place, repaired or salvaged if it does not parse as it is.

use std::cell::{Cell, OnceCell};

use super::frame::{Frame, FrameKind, Framing, split_line};
use super::{Block, limits};
use crate::json::repair::{Repaired, has_needless_escape, repair, to_text};
use crate::json::{Index, Json, Object, scan};
use crate::model::{FileId, Position, Time};
use crate::text;

/// Which input a record came from, and when if it was seen to arrive.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub file: FileId,
    pub arrived: Option<Time>,
    pub thoroughness: Thoroughness,
}

/// How much of a record is wanted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Thoroughness {
    #[default]
    Everything,
    /// Only what a run's name, status, times, counts and usage follow from. A reader may leave what its tool calls
    /// were given and gave back unread, so rows, searches and findings cannot be had of such runs.
    Totals,
}

pub struct Record<'a> {
    pub text: &'a str,
    pub origin: Origin,
    bytes: &'a [u8],
    index: &'a Index,
    /// Its value, if that is a plain object and so has been read already.
    plain: Option<Json<'a>>,
    repaired: Option<&'a Repaired>,
    offset: u64,
    line: u32,
    is_one_line: OnceCell<bool>,
    /// How far lines have been counted, so that the parts of a long document are numbered in one pass.
    counted: Cell<Counted>,
}

#[derive(Clone, Copy)]
struct Counted {
    offset: usize,
    line: u32,
}

/// Why a frame gave no record.
#[derive(Debug)]
pub enum Refusal {
    Syntax(serde_json::Error),
    /// It is JSON, but not of the format that was tried.
    Foreign,
    Unreadable(String),
}

impl Refusal {
    /// For a line that holds a message, and so must not be passed over as bookkeeping.
    pub fn unknown_message(kind: &str) -> Refusal {
        Refusal::Unreadable(format!(
            "a message of the unknown type \"{}\"",
            text::line(kind, 40)
        ))
    }
}

impl From<serde_json::Error> for Refusal {
    fn from(error: serde_json::Error) -> Refusal {
        Refusal::Syntax(error)
    }
}

impl<'a> Record<'a> {
    pub fn object(&self) -> Result<Object<'a>, Refusal> {
        Ok(self.json()?.object())
    }

    /// Its value, which is an object.
    pub fn json(&self) -> Result<Json<'a>, Refusal> {
        match self.plain {
            Some(value) => Ok(value),
            None => Ok(self.index.parse_object(self.text)?),
        }
    }

    /// Whether some of its bytes are not UTF-8, so that its text is a guess.
    pub fn is_transcoded(&self) -> bool {
        self.repaired.is_some() && std::str::from_utf8(self.bytes).is_err()
    }

    /// Whether it is what a document has before or after the items of its list.
    pub fn is_around_list(&self) -> bool {
        self.bytes.starts_with(b"]") || self.bytes.ends_with(b"[")
    }

    pub fn position(&self) -> Position {
        self.position_at(self.line, 0, self.bytes)
    }

    fn position_at(&self, line: u32, start: usize, bytes: &[u8]) -> Position {
        let file = self.origin.file;
        let offset = self.offset + start as u64;
        match self.origin.thoroughness {
            Thoroughness::Everything => {
                Position::new(file, line, offset, bytes, self.repaired.is_some())
            }
            Thoroughness::Totals => Position::unchecked(file, line, offset, bytes),
        }
    }

    /// The position of a part of `text`, for a record that holds many spans.
    pub fn position_of(&self, part: &str) -> Position {
        let original = |offset: usize| {
            self.repaired
                .map_or(offset, |repaired| repaired.original_offset(offset))
        };
        let start = original(self.offset_of(part));
        let end = original(self.offset_of(part) + part.len());
        let Some(bytes) = self.bytes.get(start..end) else {
            return self.position();
        };
        self.position_at(self.line_at(start), start, bytes)
    }

    fn line_at(&self, offset: usize) -> u32 {
        if *self
            .is_one_line
            .get_or_init(|| memchr::memchr(b'\n', self.bytes).is_none())
        {
            return self.line;
        }
        let mut counted = self.counted.get();
        if counted.offset > offset {
            counted = Counted {
                offset: 0,
                line: self.line,
            };
        }
        let breaks = memchr::memchr_iter(b'\n', &self.bytes[counted.offset..offset]).count();
        let line = counted.line.saturating_add(breaks as u32);
        self.counted.set(Counted { offset, line });
        line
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
    index: &mut Index,
    decode: &mut impl FnMut(&Record<'_>) -> Result<T, Refusal>,
    emit: &mut impl FnMut(u32, Result<T, Refusal>),
) {
    index.clear();
    let result = decode_frame(block, frame, origin, index, decode);
    let parts = match result {
        Err(Refusal::Syntax(_)) => split_line(&block.bytes[frame.range.clone()], frame.line),
        _ => Vec::new(),
    };
    if parts.len() < 2 {
        return emit(frame.line, result);
    }
    for part in parts {
        let range = frame.range.start + part.range.start..frame.range.start + part.range.end;
        index.clear();
        emit(
            part.line,
            decode_frame(block, &Frame { range, ..part }, origin, index, decode),
        );
    }
}

fn decode_frame<T>(
    block: &Block,
    frame: &Frame,
    origin: Origin,
    index: &Index,
    decode: &mut impl FnMut(&Record<'_>) -> Result<T, Refusal>,
) -> Result<T, Refusal> {
    let bytes = &block.bytes[frame.range.clone()];
    let mut decode_text = |text: &str, plain: Option<Json<'_>>, repaired: Option<&Repaired>| {
        let may_be_deep = frame.kind == FrameKind::Object && plain.is_none();
        if may_be_deep && scan::nests_deeper_than(text, limits::JSON_DEPTH) {
            return Err(Refusal::Unreadable(format!(
                "JSON nested deeper than the limit of {}",
                limits::JSON_DEPTH
            )));
        }
        decode(&Record {
            text,
            origin,
            bytes,
            index,
            plain,
            repaired,
            offset: block.offset + frame.range.start as u64,
            line: frame.line,
            is_one_line: OnceCell::new(),
            counted: Cell::new(Counted {
                offset: 0,
                line: frame.line,
            }),
        })
    };

    match frame.kind {
        FrameKind::Object => {}
        _ if block.framing == Framing::Lines => return decode_text(&to_text(bytes), None, None),
        FrameKind::Stump => return Err(Refusal::Unreadable("the record is cut off".to_owned())),
        FrameKind::Text => {
            return Err(Refusal::Unreadable(format!(
                "not JSON: {}",
                text::line(&to_text(bytes), 60)
            )));
        }
    }
    if let Ok(text) = simdutf8::basic::from_utf8(bytes) {
        let plain = index.read(text).filter(|value| value.is_object());
        if plain.is_some() || !has_needless_escape(bytes) {
            match decode_text(text, plain, None) {
                Err(Refusal::Syntax(_)) => {}
                result => return result,
            }
        }
    }
    let repaired = repair(bytes);
    decode_text(&repaired.text, None, Some(&repaired))
}
