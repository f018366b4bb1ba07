//! Decodes the records of one block, in parallel.

use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use super::groups::DecodedRecords;
use crate::format::FormatId;
use crate::json::{Index, Object};
use crate::source::frame::{BOM, Frame, FrameKind};
use crate::source::{Block, Origin, Record, Refusal, read_frame};
use crate::text;

/// A smaller block is decoded sooner than threads can share it.
const SHARED_BLOCK_BYTES: usize = 1 << 16;

const PARTS_OF_BLOCK: usize = 16;

#[derive(Default)]
pub struct DecodedLines {
    pub records: Vec<DecodedRecords>,
    pub skipped: Vec<SkippedLine>,
}

pub struct SkippedLine {
    pub line: u32,
    pub cause: String,
}

pub struct BlockDecoder<'a> {
    block: &'a Block,
    origin: Origin,
    format: FormatId,
    /// A record of another format is read as that, since a pipe can carry several, one after another.
    detects_others: bool,
    has_transcoded: AtomicBool,
}

impl BlockDecoder<'_> {
    pub fn new(
        block: &Block,
        origin: Origin,
        format: FormatId,
        detects_others: bool,
    ) -> BlockDecoder<'_> {
        BlockDecoder {
            block,
            origin,
            format,
            detects_others,
            has_transcoded: AtomicBool::new(false),
        }
    }

    /// Whether a record so far was not UTF-8.
    pub fn has_transcoded(&self) -> bool {
        self.has_transcoded.load(Ordering::Relaxed)
    }

    pub fn decode_all(&self) -> DecodedLines {
        let frames = &self.block.frames;
        if self.block.bytes.len() < SHARED_BLOCK_BYTES {
            return self.decode_frames(frames);
        }
        let parts: Vec<DecodedLines> = frames
            .par_chunks(frames.len() / PARTS_OF_BLOCK + 1)
            .map(|frames| self.decode_frames(frames))
            .collect();
        let mut lines = DecodedLines::default();
        for part in parts {
            lines.records.extend(part.records);
            lines.skipped.extend(part.skipped);
        }
        lines
    }

    fn decode_frames(&self, frames: &[Frame]) -> DecodedLines {
        let mut collector = Collector {
            records: Vec::new(),
            room: frames.len(),
        };
        let mut skipped = Vec::new();
        let mut decode = |record: &Record<'_>| match self.decode_record(record, &mut collector) {
            Err(Refusal::Unreadable(_)) if record.is_around_list() => Ok(()),
            result => result,
        };
        let mut note_refusal = |line, result| {
            if let Err(refusal) = result {
                skipped.push(SkippedLine {
                    line,
                    cause: cause_of(refusal),
                });
            }
        };
        let mut index = Index::default();
        for frame in frames {
            read_frame(
                self.block,
                frame,
                self.origin,
                &mut index,
                &mut decode,
                &mut note_refusal,
            );
        }
        DecodedLines {
            records: collector.records,
            skipped,
        }
    }

    fn decode_record(&self, record: &Record<'_>, collector: &mut Collector) -> Result<(), Refusal> {
        if record.is_transcoded() {
            self.has_transcoded.store(true, Ordering::Relaxed);
        }
        if !self.is_guess() {
            match collector.decode_as(self.format, record) {
                Err(Refusal::Foreign) => {}
                result => return result,
            }
        }
        let object = record.object()?;
        match FormatId::detect_json(&object, record.text) {
            Some(other) if self.detects_others => collector.decode_as(other, record),
            _ if self.is_guess() => collector.decode_as(self.format, record),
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
    pub fn recognised(&self, lines: &DecodedLines) -> Option<FormatId> {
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

/// Keeps the records of one format together, which spares an allocation for each.
struct Collector {
    records: Vec<DecodedRecords>,
    /// How many records the first vector is made for. Nearly always, all are of its format.
    room: usize,
}

impl Collector {
    fn decode_as(&mut self, format: FormatId, record: &Record<'_>) -> Result<(), Refusal> {
        if let Some(last) = self.records.last_mut().filter(|last| last.format == format) {
            return (format.get().decode)(record, &mut last.decoded);
        }
        let mut decoded = (format.get().new_decoded)(std::mem::take(&mut self.room));
        (format.get().decode)(record, &mut decoded)?;
        self.records.push(DecodedRecords { format, decoded });
        Ok(())
    }
}

/// The line that a frame of text ends, with the brackets that the framer has taken off its start.
pub fn whole_line<'a>(block: &'a Block, frame: &Frame) -> Cow<'a, str> {
    let start = memchr::memrchr(b'\n', &block.bytes[..frame.range.start]).map_or(0, |at| at + 1);
    let line = &block.bytes[start..frame.range.end];
    String::from_utf8_lossy(line.strip_prefix(BOM).unwrap_or(line))
}

pub fn describe_object(object: &Object<'_>) -> String {
    let keys: Vec<&str> = object
        .fields()
        .iter()
        .take(8)
        .map(|&(key, _)| key)
        .collect();
    format!("JSON with the fields {}", text::line(&keys.join(", "), 80))
}

pub fn cause_of(refusal: Refusal) -> String {
    match refusal {
        Refusal::Syntax(error) => {
            let message = error.to_string().replace("line 1 column", "column");
            format!("invalid JSON: {}", text::line(&message, 120))
        }
        Refusal::Foreign => "not a record of this format".to_owned(),
        Refusal::Unreadable(cause) => cause,
    }
}
