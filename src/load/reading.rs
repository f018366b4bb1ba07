//! Reads the next block of one input: finds its format if that is not known, and decodes its records in parallel.

use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use crate::format::{self, Event, FormatId};
use crate::json::Object;
use crate::source::frame::{BOM, Frame, FrameKind, Framing};
use crate::source::limits::{RECORD_BYTES, SNIFF_BYTES};
use crate::source::{Block, Origin, Record, Refusal, Step, Tail, describe_error, read_frame};
use crate::text;

pub struct Reading {
    pub tail: Tail,
    pub format: Option<FormatId>,
    /// The formats that `--format` allows.
    pub forced: Vec<FormatId>,
    /// The user named it, so it is searched to its end for a known record, and read as generic JSONL if it has none.
    pub is_named: bool,
    /// Text that it must have near its start to be read at all.
    pub marker: &'static str,
    /// What it seems to be, while no format has claimed it.
    pub found: Option<String>,
    /// Why it could not be read to its end.
    pub error: Option<String>,
    /// A record was not UTF-8.
    pub is_transcoded: AtomicBool,
    has_objects: bool,
    is_hopeless: bool,
}

/// A line, and the event or the reason for skipping that it gave.
pub type Item = (u32, Result<(FormatId, Event), String>);

pub enum Batch {
    Items(Vec<Item>),
    /// A file that was read as generic JSONL has turned out to be of this format.
    Recognised(FormatId),
    CaughtUp,
}

impl Reading {
    pub fn new(tail: Tail, forced: Vec<FormatId>, is_named: bool, marker: &'static str) -> Reading {
        let format = forced
            .first()
            .copied()
            .filter(|&format| format == FormatId::FALLBACK);
        Reading {
            tail,
            format,
            forced,
            is_named,
            marker,
            found: None,
            error: None,
            is_transcoded: AtomicBool::new(false),
            has_objects: false,
            is_hopeless: false,
        }
    }

    pub fn next(&mut self, size: u64, is_final: bool, origin: Origin) -> Batch {
        loop {
            let framing = self
                .format
                .map_or(Framing::Json, |format| format.get().framing);
            let step = if self.is_hopeless {
                Ok(Step::CaughtUp)
            } else {
                self.tail.read(size, framing, is_final)
            };
            match (step, self.format) {
                (Ok(Step::Block(block)), Some(format)) => {
                    return self.decode(&block, format, origin);
                }
                (Ok(Step::Block(block)), None) => {
                    self.sniff(&block, origin);
                    match self.format {
                        Some(format) if block.offset == 0 && format.get().framing == framing => {
                            return self.decode(&block, format, origin);
                        }
                        Some(_) => self.tail.rewind(),
                        None => {}
                    }
                }
                (Ok(Step::TooLarge(line)), format) => {
                    let cause = format!("a record over the limit of {} MiB", RECORD_BYTES >> 20);
                    if format.is_some() {
                        return Batch::Items(vec![(line, Err(cause))]);
                    }
                    self.found = Some(cause);
                }
                (Ok(Step::CaughtUp), None)
                    if self.is_named && self.has_objects && !self.is_hopeless =>
                {
                    self.format = Some(self.forced.last().copied().unwrap_or(FormatId::FALLBACK));
                    self.tail.rewind();
                }
                (Ok(Step::CaughtUp), _) => break,
                (Err(error), _) => {
                    self.error = Some(describe_error(&error));
                    break;
                }
            }
        }
        self.tail.close();
        Batch::CaughtUp
    }

    /// Looks for the first record that a format claims.
    fn sniff(&mut self, block: &Block, origin: Origin) {
        let head = &block.bytes[block.bytes.iter().take_while(|&&byte| byte == 0).count()..];
        let head = &head[..head.len().min(512)];
        let is_binary = head
            .iter()
            .filter(|byte| matches!(byte, 0..=8 | 14..=25))
            .count()
            > 4
            && !head.starts_with(b"{");
        let lacks_marker = memchr::memmem::find(&block.bytes, self.marker.as_bytes()).is_none();
        if block.offset == 0 && (is_binary || lacks_marker) {
            self.found = Some(
                format::advice_for_binary(&block.bytes)
                    .unwrap_or("binary data")
                    .to_owned(),
            );
            self.is_hopeless = true;
            return;
        }
        let allowed = |format: &FormatId| self.forced.is_empty() || self.forced.contains(format);
        let claim = |record: &Record<'_>| {
            let object = record.object()?;
            Ok(FormatId::detect(&object, record.text, Framing::Json)
                .filter(allowed)
                .ok_or_else(|| describe_object(&object)))
        };
        for each in &block.frames {
            let mut claimed = None;
            if each.kind == FrameKind::Text {
                let line = whole_line(block, each);
                claimed =
                    FormatId::detect(&Object::default(), &line, Framing::Lines).filter(allowed);
                self.found.get_or_insert_with(|| {
                    format!("text that starts \"{}\"", text::line(&line, 40))
                });
            } else {
                read_frame(
                    block,
                    each,
                    origin,
                    &claim,
                    &mut |line, result| match result {
                        Ok(Ok(format)) => claimed = claimed.or(Some(format)),
                        Ok(Err(description)) => {
                            if !std::mem::replace(&mut self.has_objects, true) {
                                self.found = Some(description);
                            }
                        }
                        Err(refusal) => drop(
                            self.found
                                .get_or_insert_with(|| format!("line {line}: {}", cause(refusal))),
                        ),
                    },
                );
            }
            if claimed.is_some() {
                self.format = claimed;
                return;
            }
        }
        self.is_hopeless = !self.is_named && self.tail.offset() > SNIFF_BYTES && block.offset > 0;
    }

    fn decode(&self, block: &Block, format: FormatId, origin: Origin) -> Batch {
        let is_fallback = format == FormatId::FALLBACK && self.forced.is_empty();
        let decode = |record: &Record<'_>| {
            if record.is_transcoded() {
                self.is_transcoded.store(true, Ordering::Relaxed);
            }
            let result = if is_fallback {
                Err(Refusal::Foreign)
            } else {
                (format.get().decode)(record)
            };
            let Err(Refusal::Foreign) = result else {
                return result.map(|event| (format, event));
            };
            // A pipe can carry several formats, one after another.
            let object = record.object()?;
            let other = FormatId::detect(&object, record.text, Framing::Json)
                .filter(|_| self.forced.is_empty());
            let foreign = || {
                Refusal::Unreadable(format!(
                    "not a {} record: {}",
                    format.get().name,
                    describe_object(&object)
                ))
            };
            let other = other
                .or(is_fallback.then_some(format))
                .ok_or_else(foreign)?;
            (other.get().decode)(record).map(|event| (other, event))
        };
        let decode_some = |frames: &[_]| {
            let mut items = Vec::with_capacity(frames.len());
            for frame in frames {
                read_frame(block, frame, origin, &decode, &mut |line, result| {
                    items.push((line, result.map_err(cause)))
                });
            }
            items
        };
        let items: Vec<Item> = match block.bytes.len() {
            ..65_536 => decode_some(&block.frames),
            _ => block
                .frames
                .par_chunks(block.frames.len() / 32 + 1)
                .flat_map_iter(decode_some)
                .collect(),
        };
        let mut formats = items
            .iter()
            .filter_map(|item| Some(item.1.as_ref().ok()?.0))
            .filter(|_| is_fallback);
        let texts = block
            .frames
            .iter()
            .filter(|frame| is_fallback && frame.kind == FrameKind::Text);
        let mut text_formats = texts.filter_map(|text| {
            FormatId::detect(&Object::default(), &whole_line(block, text), Framing::Lines)
        });
        let recognised = formats
            .find(|&other| other != format)
            .or_else(|| text_formats.next());
        recognised.map_or(Batch::Items(items), Batch::Recognised)
    }
}

/// The line that a frame of text ends, with the brackets that the framer has taken off its start.
fn whole_line<'a>(block: &'a Block, text: &Frame) -> Cow<'a, str> {
    let start = memchr::memrchr(b'\n', &block.bytes[..text.range.start]).map_or(0, |at| at + 1);
    let line = &block.bytes[start..text.range.end];
    String::from_utf8_lossy(line.strip_prefix(BOM).unwrap_or(line))
}

fn describe_object(object: &Object<'_>) -> String {
    let keys: Vec<&str> = object
        .fields()
        .iter()
        .take(8)
        .map(|field| field.0)
        .collect();
    format!("JSON with the fields {}", text::line(&keys.join(", "), 80))
}

fn cause(refusal: Refusal) -> String {
    match refusal {
        Refusal::Syntax(error) => {
            format!(
                "invalid JSON: {}",
                text::line(&error.to_string().replace("line 1 column", "column"), 120)
            )
        }
        Refusal::Foreign => "not a record of this format".to_owned(),
        Refusal::Unreadable(cause) => cause,
    }
}
