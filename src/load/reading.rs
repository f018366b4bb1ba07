//! Reads the next block of one input, and finds its format if that is not known.

use super::decode::{
    BlockDecoder, DecodedLines, SkippedLine, cause_of, describe_object, whole_line,
};
use crate::format::{self, FormatId};
use crate::json::Index;
use crate::source::frame::{Frame, FrameKind, Framing};
use crate::source::limits::{RECORD_BYTES, SNIFF_BYTES};
use crate::source::{
    BLOCK_BYTES, Block, Origin, Record, Tail, TailRead, describe_error, read_frame,
};
use crate::text;

/// How much of a file is searched for a marker, unless its first record is longer.
const MARKER_BYTES: usize = 32 << 10;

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

#[derive(Clone, Copy, PartialEq)]
pub enum Skimmed {
    /// All its bytes have been looked at.
    Whole,
    /// Its format can be skimmed, and some of its bytes were missed.
    Partly,
    /// It is no trace, or of a format that cannot be skimmed.
    NotAtAll,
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
            let batch = match self.tail.read(size, self.block_size(), framing, is_final) {
                Ok(TailRead::Block(block)) => self.take_block(&block, origin),
                Ok(TailRead::TooLarge { line }) => self.refuse_large_record(line),
                Ok(TailRead::CaughtUp) if self.fall_back() => None,
                Ok(TailRead::CaughtUp) => break,
                Err(error) => {
                    self.error = Some(describe_error(&error));
                    if !self.fall_back() {
                        break;
                    }
                    None
                }
            };
            if let Some(batch) = batch {
                return batch;
            }
        }
        self.tail.close();
        Batch::CaughtUp
    }

    /// Shows `look` the bytes of a whole file, if its format can be skimmed, and goes back to its start.
    pub fn skim(
        &mut self,
        size: u64,
        origin: Origin,
        mut look: impl FnMut(FormatId, &[u8]),
    ) -> Skimmed {
        let can_be_skimmed = |format: &FormatId| format.get().skimming.is_some();
        let mut has_missed_bytes = false;
        loop {
            // What is unpacked is kept, and unpacking cannot be taken up again halfway.
            let is_hopeless = self.search == FormatSearch::GivenUp
                || self.format.is_some_and(|format| !can_be_skimmed(&format));
            if is_hopeless && !self.tail.is_unpacking() {
                break;
            }
            match self.tail.read(size, BLOCK_BYTES, Framing::Json, true) {
                Ok(TailRead::Block(block)) => {
                    if self.format.is_none() && !is_hopeless {
                        self.format = self.sniff(&block, origin);
                    }
                    match self.format {
                        Some(format) => look(format, &block.bytes),
                        None => has_missed_bytes = true,
                    }
                }
                Ok(TailRead::TooLarge { .. }) => has_missed_bytes = true,
                Ok(TailRead::CaughtUp) => break,
                Err(error) => {
                    self.error = Some(describe_error(&error));
                    has_missed_bytes = true;
                    break;
                }
            }
        }
        self.tail.rewind();
        match self.format.filter(can_be_skimmed) {
            Some(_) if has_missed_bytes => Skimmed::Partly,
            Some(_) => Skimmed::Whole,
            None => Skimmed::NotAtAll,
        }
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
        let mut read_sign = |record: &Record<'_>| {
            let object = record.object()?;
            Ok(match FormatId::detect_json(&object, record.text) {
                Some(format) if self.allows(format) => Sign::Format(format),
                _ => Sign::Unknown {
                    description: describe_object(&object),
                },
            })
        };
        let mut signs = Vec::new();
        read_frame(
            block,
            frame,
            origin,
            &mut Index::default(),
            &mut read_sign,
            &mut |line, sign| {
                signs.push((line, sign));
            },
        );

        for (line, sign) in signs {
            match sign {
                Ok(Sign::Format(format)) => return Some(format),
                Ok(Sign::Unknown { description }) if self.search == FormatSearch::NoObjectYet => {
                    self.search = FormatSearch::UnknownObjects;
                    self.found = Some(description);
                }
                Err(refusal) if self.found.is_none() => {
                    self.found = Some(format!("line {line}: {}", cause_of(refusal)));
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
        let decoder = BlockDecoder::new(block, origin, format, self.forced.is_empty());
        let lines = decoder.decode_all();
        self.is_transcoded |= decoder.has_transcoded();
        match decoder.recognised(&lines) {
            Some(format) => Batch::Recognised(format),
            None => Batch::Lines(lines),
        }
    }

    /// Most files that may be a companion are none, and their start is enough to tell.
    fn block_size(&self) -> usize {
        if self.format.is_none() && !self.marker.is_empty() {
            MARKER_BYTES
        } else {
            BLOCK_BYTES
        }
    }

    /// Starts again in generic JSONL, if the file is named and has had only objects that no format claims.
    fn fall_back(&mut self) -> bool {
        let has_to =
            self.format.is_none() && self.is_named && self.search == FormatSearch::UnknownObjects;
        if has_to {
            self.format = Some(self.forced.last().copied().unwrap_or(FormatId::FALLBACK));
            self.tail.rewind();
        }
        has_to
    }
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
