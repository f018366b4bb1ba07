//! Reads the next block of one input: finds its format if that is not known, and decodes its records in parallel.

use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use super::groups::DecodedRecord;
use crate::format::{self, FormatId};
use crate::json::Object;
use crate::source::frame::{BOM, Frame, FrameKind, Framing};
use crate::source::limits::{RECORD_BYTES, SNIFF_BYTES};
use crate::source::{Block, Origin, Record, Refusal, Tail, TailRead, describe_error, read_frame};
use crate::text;

/// A smaller block is decoded sooner than threads can share it.
const SHARED_BLOCK_BYTES: usize = 1 << 16;

pub struct Reading {
    pub tail: Tail,
    pub format: Option<FormatId>,
    /// The user named it, so it is searched to its end for a known record, and read as generic JSONL if it has none.
    pub is_named: bool,
    /// What it seems to be, while no format has claimed it.
    pub found: Option<String>,
    /// Why it could not be read to its end.
    pub error: Option<String>,
    /// A record was not UTF-8.
    pub is_transcoded: bool,
    /// The formats that `--format` allows.
    forced: Vec<FormatId>,
    /// Text that it must have near its start to be read at all.
    marker: &'static str,
    search: FormatSearch,
}

/// How the search for a record of a known format stands.
#[derive(Clone, Copy, PartialEq)]
enum FormatSearch {
    NoObjectYet,
    UnknownObjects,
    GivenUp,
}

pub enum Batch {
    Lines(DecodedLines),
    /// A file that was read as generic JSONL has turned out to be of this format.
    Recognised(FormatId),
    CaughtUp,
}

#[derive(Default)]
pub struct DecodedLines {
    pub records: Vec<DecodedRecord>,
    pub skipped: Vec<SkippedLine>,
}

pub struct SkippedLine {
    pub line: u32,
    pub cause: String,
}

/// What a JSON object shows of its file.
enum Sign {
    Format(FormatId),
    Unknown { description: String },
}

impl Reading {
    /// For a file or pipe that the user has named.
    pub fn named(tail: Tail, forced: Vec<FormatId>) -> Reading {
        Reading {
            is_named: true,
            ..Reading::found(tail, forced, "")
        }
    }

    /// For a file that was found in a folder.
    pub fn found(tail: Tail, forced: Vec<FormatId>, marker: &'static str) -> Reading {
        Reading {
            tail,
            format: forced
                .contains(&FormatId::FALLBACK)
                .then_some(FormatId::FALLBACK),
            is_named: false,
            found: None,
            error: None,
            is_transcoded: false,
            forced,
            marker,
            search: FormatSearch::NoObjectYet,
        }
    }

    /// `size` is the file's size as last seen, and `is_final` says that it will not grow.
    pub fn next(&mut self, size: u64, is_final: bool, origin: Origin) -> Batch {
        while self.search != FormatSearch::GivenUp {
            let framing = self
                .format
                .map_or(Framing::Json, |format| format.get().framing);
            let batch = match self.tail.read(size, framing, is_final) {
                Ok(TailRead::Block(block)) => self.take_block(&block, origin),
                Ok(TailRead::TooLarge { line }) => self.refuse_large_record(line),
                Ok(TailRead::CaughtUp) if self.should_fall_back() => {
                    self.format = Some(self.forced.last().copied().unwrap_or(FormatId::FALLBACK));
                    self.tail.rewind();
                    None
                }
                Ok(TailRead::CaughtUp) => break,
                Err(error) => {
                    self.error = Some(describe_error(&error));
                    break;
                }
            };
            if let Some(batch) = batch {
                return batch;
            }
        }
        self.tail.close();
        Batch::CaughtUp
    }

    fn should_fall_back(&self) -> bool {
        self.format.is_none() && self.is_named && self.search == FormatSearch::UnknownObjects
    }

    /// `None` while the format is not known, or if the file has to be read from its start now that it is.
    fn take_block(&mut self, block: &Block, origin: Origin) -> Option<Batch> {
        if let Some(format) = self.format {
            return Some(self.decode(block, format, origin));
        }
        self.format = self.sniff(block, origin);
        let format = self.format?;
        if block.offset == 0 && format.get().framing == block.framing {
            return Some(self.decode(block, format, origin));
        }
        self.tail.rewind();
        None
    }

    fn refuse_large_record(&mut self, line: u32) -> Option<Batch> {
        let cause = format!("a record over the limit of {} MiB", RECORD_BYTES >> 20);
        if self.format.is_none() {
            self.found = Some(cause);
            return None;
        }
        Some(Batch::Lines(DecodedLines {
            records: Vec::new(),
            skipped: vec![SkippedLine { line, cause }],
        }))
    }

    /// Looks for the first record that a format claims.
    fn sniff(&mut self, block: &Block, origin: Origin) -> Option<FormatId> {
        let lacks_marker = || memchr::memmem::find(&block.bytes, self.marker.as_bytes()).is_none();
        if block.offset == 0 && (is_binary(&block.bytes) || lacks_marker()) {
            self.found = Some(
                format::advice_for_binary(&block.bytes)
                    .unwrap_or("binary data")
                    .to_owned(),
            );
            self.search = FormatSearch::GivenUp;
            return None;
        }
        for frame in &block.frames {
            let claimed = match frame.kind {
                FrameKind::Text => self.sniff_text(&whole_line(block, frame)),
                FrameKind::Object | FrameKind::Stump => self.sniff_json(block, frame, origin),
            };
            if claimed.is_some() {
                return claimed;
            }
        }
        if !self.is_named && self.tail.offset() > SNIFF_BYTES && block.offset > 0 {
            self.search = FormatSearch::GivenUp;
        }
        None
    }

    fn sniff_text(&mut self, line: &str) -> Option<FormatId> {
        self.found
            .get_or_insert_with(|| format!("text that starts \"{}\"", text::line(line, 40)));
        FormatId::detect_text(line).filter(|&format| self.allows(format))
    }

    fn sniff_json(&mut self, block: &Block, frame: &Frame, origin: Origin) -> Option<FormatId> {
        let read_sign = |record: &Record<'_>| {
            let object = record.object()?;
            Ok(match FormatId::detect_json(&object, record.text) {
                Some(format) if self.allows(format) => Sign::Format(format),
                _ => Sign::Unknown {
                    description: describe_object(&object),
                },
            })
        };
        let mut signs = Vec::new();
        read_frame(block, frame, origin, &read_sign, &mut |line, sign| {
            signs.push((line, sign))
        });

        for (line, sign) in signs {
            match sign {
                Ok(Sign::Format(format)) => return Some(format),
                Ok(Sign::Unknown { description }) if self.search == FormatSearch::NoObjectYet => {
                    self.search = FormatSearch::UnknownObjects;
                    self.found = Some(description);
                }
                Err(refusal) if self.found.is_none() => {
                    self.found = Some(format!("line {line}: {}", cause_of(refusal)))
                }
                _ => {}
            }
        }
        None
    }

    fn allows(&self, format: FormatId) -> bool {
        self.forced.is_empty() || self.forced.contains(&format)
    }

    fn decode(&mut self, block: &Block, format: FormatId, origin: Origin) -> Batch {
        let decoder = BlockDecoder {
            block,
            origin,
            format,
            detects_others: self.forced.is_empty(),
            has_transcoded: AtomicBool::new(false),
        };
        let lines = decoder.decode_all();
        self.is_transcoded |= decoder.has_transcoded.load(Ordering::Relaxed);
        match decoder.recognised(&lines) {
            Some(format) => Batch::Recognised(format),
            None => Batch::Lines(lines),
        }
    }
}

struct BlockDecoder<'a> {
    block: &'a Block,
    origin: Origin,
    format: FormatId,
    /// A record of another format is read as that, since a pipe can carry several, one after another.
    detects_others: bool,
    has_transcoded: AtomicBool,
}

impl BlockDecoder<'_> {
    fn decode_all(&self) -> DecodedLines {
        let frames = &self.block.frames;
        if self.block.bytes.len() < SHARED_BLOCK_BYTES {
            return self.decode_frames(frames);
        }
        let parts: Vec<DecodedLines> = frames
            .par_chunks(frames.len() / 32 + 1)
            .map(|frames| self.decode_frames(frames))
            .collect();
        let mut lines = DecodedLines {
            records: Vec::with_capacity(frames.len()),
            skipped: Vec::new(),
        };
        for part in parts {
            lines.records.extend(part.records);
            lines.skipped.extend(part.skipped);
        }
        lines
    }

    fn decode_frames(&self, frames: &[Frame]) -> DecodedLines {
        let mut lines = DecodedLines {
            records: Vec::with_capacity(frames.len()),
            skipped: Vec::new(),
        };
        let decode = |record: &Record<'_>| self.decode_record(record);
        for frame in frames {
            read_frame(
                self.block,
                frame,
                self.origin,
                &decode,
                &mut |line, result| match result {
                    Ok(record) => lines.records.push(record),
                    Err(refusal) => lines.skipped.push(SkippedLine {
                        line,
                        cause: cause_of(refusal),
                    }),
                },
            );
        }
        lines
    }

    fn decode_record(&self, record: &Record<'_>) -> Result<DecodedRecord, Refusal> {
        if record.is_transcoded() {
            self.has_transcoded.store(true, Ordering::Relaxed);
        }
        if !self.is_guess() {
            match decode_as(self.format, record) {
                Err(Refusal::Foreign) => {}
                result => return result,
            }
        }
        let object = record.object()?;
        match FormatId::detect_json(&object, record.text) {
            Some(other) if self.detects_others => decode_as(other, record),
            _ if self.is_guess() => decode_as(self.format, record),
            _ => {
                let name = self.format.get().name;
                Err(Refusal::Unreadable(format!(
                    "not a {name} record: {}",
                    describe_object(&object)
                )))
            }
        }
    }

    /// Whether the file is read as generic JSONL only because no format has claimed it so far.
    fn is_guess(&self) -> bool {
        self.format == FormatId::FALLBACK && self.detects_others
    }

    /// The format that a file which was taken for generic JSONL has shown itself to be of.
    fn recognised(&self, lines: &DecodedLines) -> Option<FormatId> {
        if !self.is_guess() {
            return None;
        }
        let by_json = lines
            .records
            .iter()
            .map(|record| record.format)
            .find(|&format| format != self.format);
        let mut texts = self
            .block
            .frames
            .iter()
            .filter(|frame| frame.kind == FrameKind::Text);
        by_json.or_else(|| {
            texts.find_map(|frame| FormatId::detect_text(&whole_line(self.block, frame)))
        })
    }
}

fn decode_as(format: FormatId, record: &Record<'_>) -> Result<DecodedRecord, Refusal> {
    let decoded = (format.get().decode)(record)?;
    Ok(DecodedRecord { format, decoded })
}

/// Whether a file starts with control characters that no text has. Zeros before it may be left by a crash.
fn is_binary(bytes: &[u8]) -> bool {
    let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
    let head = &bytes[zeros..bytes.len().min(zeros + 512)];
    let controls = head
        .iter()
        .filter(|byte| matches!(byte, 0..=8 | 14..=25))
        .count();
    controls > 4 && !head.starts_with(b"{")
}

/// The line that a frame of text ends, with the brackets that the framer has taken off its start.
fn whole_line<'a>(block: &'a Block, frame: &Frame) -> Cow<'a, str> {
    let start = memchr::memrchr(b'\n', &block.bytes[..frame.range.start]).map_or(0, |at| at + 1);
    let line = &block.bytes[start..frame.range.end];
    String::from_utf8_lossy(line.strip_prefix(BOM).unwrap_or(line))
}

fn describe_object(object: &Object<'_>) -> String {
    let keys: Vec<&str> = object
        .fields()
        .iter()
        .take(8)
        .map(|&(key, _)| key)
        .collect();
    format!("JSON with the fields {}", text::line(&keys.join(", "), 80))
}

fn cause_of(refusal: Refusal) -> String {
    match refusal {
        Refusal::Syntax(error) => {
            let message = error.to_string().replace("line 1 column", "column");
            format!("invalid JSON: {}", text::line(&message, 120))
        }
        Refusal::Foreign => "not a record of this format".to_owned(),
        Refusal::Unreadable(cause) => cause,
    }
}
