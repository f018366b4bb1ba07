//! Cuts bytes into frames: lines of JSONL, indented objects, the objects of an array, and the text between them.
//!
//! The frames are the same however the bytes are cut, because nothing is consumed until its end is certain. A line
//! that looks like one object is passed on unchecked; if it then fails to parse, [`split_line`] takes it apart.

use std::ops::Range;

use super::object_end::{ObjectEnd, ObjectScanner, last_object_start};

#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    pub range: Range<usize>,
    pub line: u32,
    pub kind: FrameKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FrameKind {
    Object,
    /// The start of an object that never ends.
    Stump,
    Text,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Framing {
    Json,
    Lines,
}

#[derive(Debug, Default)]
pub struct Framed {
    pub frames: Vec<Frame>,
    /// The bytes that are dealt with. The rest must be offered again, with more after it.
    pub consumed: usize,
    /// The line that the rest starts in.
    pub line: u32,
}

/// Frames `bytes`, which start in `line`. With `is_final`, no more will follow and nothing is held back.
pub fn frame(bytes: &[u8], line: u32, framing: Framing, is_final: bool) -> Framed {
    let mut framer = Framer::new(bytes, line, is_final);
    match framing {
        Framing::Json => framer.json(),
        Framing::Lines => framer.lines(),
    }
    framer.out
}

/// Finds the objects in a line that is not one object: two records, or a record after the stump of another.
pub fn split_line(bytes: &[u8], line: u32) -> Vec<Frame> {
    let mut framer = Framer::new(bytes, line, true);
    framer.trusts_lines = false;
    framer.json();
    framer.out.frames
}

struct Framer<'a> {
    bytes: &'a [u8],
    is_final: bool,
    /// A line from `{` to `}` is taken for one object.
    trusts_lines: bool,
    scanner: ObjectScanner,
    out: Framed,
}

impl Framer<'_> {
    fn lines(&mut self) {
        while self.out.consumed < self.bytes.len() {
            let start = self.out.consumed;
            let end = self.line_end(start);
            if end == self.bytes.len() && !self.is_final {
                return;
            }
            let line = &self.bytes[start..end];
            let text_start = if line.starts_with(BOM) {
                start + BOM.len()
            } else {
                start
            };
            let text_end = if line.ends_with(b"\r") { end - 1 } else { end };
            self.push(text_start..text_end, FrameKind::Text);
            self.out.consumed = (end + 1).min(self.bytes.len());
            self.out.line = self.out.line.saturating_add(1);
        }
    }

    fn json(&mut self) {
        // Remembered so that an array on one line is not searched for its end once per item.
        let mut line_end = 0;
        while let Some(start) = self.skip_blanks() {
            if line_end <= start {
                line_end = self.line_end(start);
            }
            let line_is_whole = line_end < self.bytes.len() || self.is_final;
            let rest = self.bytes[start..line_end].trim_ascii_end();
            let opens_object = rest.starts_with(b"{");
            if opens_object && self.trusts_lines && line_is_whole && rest.ends_with(b"}") {
                self.push(start..start + rest.len(), FrameKind::Object);
                self.out.consumed = line_end;
                continue;
            }

            let end = if opens_object {
                self.scanner.find_end(self.bytes, start)
            } else {
                ObjectEnd::Broken
            };
            match end {
                ObjectEnd::At(end) => self.take_object(start..end),
                ObjectEnd::NotYet if !self.is_final => return,
                _ if is_punctuation(rest, line_is_whole) => self.out.consumed += 1,
                _ if !line_is_whole => return,
                // A program's banner, and right after it the first line of an indented object.
                _ if rest.len() > 1 && rest.ends_with(b"{") && !rest.contains(&b'"') => {
                    self.out.consumed = start + rest.len() - 1;
                    self.push(start..self.out.consumed, FrameKind::Text);
                }
                _ => {
                    self.salvage(start..start + rest.len());
                    self.out.consumed = line_end;
                }
            }
        }
    }

    /// An object that may run over several lines.
    fn take_object(&mut self, range: Range<usize>) {
        let breaks = memchr::memchr_iter(b'\n', &self.bytes[range.clone()]).count();
        self.out.consumed = range.end;
        self.push(range, FrameKind::Object);
        self.out.line = self.out.line.saturating_add(breaks as u32);
    }

    /// Moves past white space, byte-order marks, and the zeros that a crash or `copytruncate` leaves.
    fn skip_blanks(&mut self) -> Option<usize> {
        loop {
            let rest = &self.bytes[self.out.consumed..];
            match rest.first()? {
                b'\n' => self.out.line = self.out.line.saturating_add(1),
                b' ' | b'\t' | b'\r' | 0x0c | 0x1a | 0x1e | 0 => {}
                _ if rest.starts_with(BOM) => self.out.consumed += BOM.len() - 1,
                _ => return Some(self.out.consumed),
            }
            self.out.consumed += 1;
        }
    }

    /// Takes whole objects off the end of a damaged line, and leaves what is before them as one frame.
    fn salvage(&mut self, line: Range<usize>) {
        let mut objects = Vec::new();
        let mut head = &self.bytes[line.clone()];
        while let Some(start) = last_object_start(head) {
            objects.push(line.start + start..line.start + head.len());
            head = head[..start].trim_ascii_end();
        }
        if !head.is_empty() {
            let kind = if head == b"{" || head.starts_with(b"{\"") {
                FrameKind::Stump
            } else {
                FrameKind::Text
            };
            self.push(line.start..line.start + head.len(), kind);
        }
        for object in objects.into_iter().rev() {
            self.push(object, FrameKind::Object);
        }
    }

    fn line_end(&self, from: usize) -> usize {
        memchr::memchr(b'\n', &self.bytes[from..]).map_or(self.bytes.len(), |at| from + at)
    }

    fn push(&mut self, range: Range<usize>, kind: FrameKind) {
        self.out.frames.push(Frame {
            range,
            line: self.out.line,
            kind,
        });
    }

    fn new(bytes: &[u8], line: u32, is_final: bool) -> Framer<'_> {
        Framer {
            bytes,
            is_final,
            trusts_lines: true,
            scanner: ObjectScanner::default(),
            out: Framed {
                line,
                ..Framed::default()
            },
        }
    }
}

pub const BOM: &[u8] = b"\xef\xbb\xbf";

/// Whether the line goes on with a bracket or comma of an array of records, and not with text such as `[info]`.
fn is_punctuation(rest: &[u8], line_is_whole: bool) -> bool {
    const LOOK_AHEAD: usize = 64;
    let is_mark = |byte: &u8| b"[],".contains(byte);
    if !rest.first().is_some_and(is_mark) {
        return false;
    }
    match rest
        .iter()
        .take(LOOK_AHEAD)
        .find(|byte| !is_mark(byte) && !byte.is_ascii_whitespace())
    {
        Some(&next) => next == b'{',
        None => line_is_whole || rest.len() >= LOOK_AHEAD,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Frames the bytes as they would arrive in pieces, splitting each line as a failed parse would.
    fn pieces(bytes: &[u8], cuts: &[usize]) -> Vec<(u32, FrameKind, String)> {
        let (mut found, mut from, mut line) = (Vec::new(), 0, 1);
        let mut ends: Vec<_> = cuts
            .iter()
            .map(|cut| (cut % (bytes.len() + 1), false))
            .collect();
        ends.sort_unstable();
        for (end, is_final) in ends.into_iter().chain([(bytes.len(), true)]) {
            let framed = frame(&bytes[from..end], line, Framing::Json, is_final);
            for frame in framed.frames {
                let text = &bytes[from..][frame.range.clone()];
                let whole = vec![Frame {
                    range: 0..text.len(),
                    ..frame
                }];
                let parts = if frame.kind == FrameKind::Object {
                    split_line(text, frame.line)
                } else {
                    whole
                };
                found.extend(parts.into_iter().map(|p| {
                    (
                        p.line,
                        p.kind,
                        String::from_utf8_lossy(&text[p.range]).into(),
                    )
                }));
            }
            (from, line) = (from + framed.consumed, framed.line);
        }
        found
    }

    fn objects(text: &str) -> Vec<(u32, String)> {
        pieces(text.as_bytes(), &[])
            .into_iter()
            .filter(|p| p.1 == FrameKind::Object)
            .map(|p| (p.0, p.2))
            .collect()
    }

    #[test]
    fn records_are_found_in_every_layout() {
        let (a, b) = (r#"{"a":"}\"{"}"#, r#"{"b":[{"c":1}]}"#);
        let layouts = [
            (format!("\u{feff}{a}\r\n\r\n{b}"), [1, 3]),
            (format!("{a}{b}\n"), [1, 1]),
            (format!("[{a},{b}]"), [1, 1]),
            (format!("[\n  {a},\n  {b}\n]\n"), [2, 3]),
            (
                format!("panic at {{src/a.rs:1\n{a}\n[info] done\n{b}\n"),
                [2, 4],
            ),
            (format!("{{\"cut\":\"of{a}\n{{\"cut\":[{b}\n"), [1, 2]),
            (format!("{{\"cut\":\n{a}\n{{\"cut\":1,\n{b}\n"), [2, 4]),
            (format!("\0\0\0{a}\n12:00 INFO {b}\n"), [1, 2]),
        ];
        for (text, lines) in layouts {
            assert_eq!(
                objects(&text),
                [(lines[0], a.to_owned()), (lines[1], b.to_owned())],
                "{text}"
            );
        }
    }

    #[test]
    fn an_indented_object_is_one_frame() {
        let text = "{\n  \"a\": [\n    {\"b\": 1}\n  ]\n}";
        assert_eq!(
            objects(&format!("{text}\n{text}")),
            [(1, text.to_owned()), (6, text.to_owned())]
        );
    }

    #[test]
    fn a_half_written_record_is_held_and_a_whole_one_needs_no_newline() {
        let framed = frame(
            b"{\"a\":1}\n{\"b\":2}{\"c\":{\"d\":3}",
            1,
            Framing::Json,
            false,
        );
        assert_eq!(
            (framed.frames.len(), framed.consumed, framed.line),
            (2, 15, 2)
        );
    }

    const PARTS: &[&str] = &[
        "{\"a\":1}",
        "{\"é\":{\"b\":[\"\\\"\"]}}",
        "{\n \"c\": [\n  {\"d\": 2}\n ]\n}",
        "\n",
        "\n",
        "\r\n",
        "[",
        "]",
        ",",
        " ",
        "{\"cut\":\"x",
        "{\"cut\":[",
        "{\"cut\":",
        "banner",
        "\u{feff}",
    ];

    proptest! {
        #![proptest_config(crate::seeded(3000))]

        #[test]
        fn frames_are_the_same_however_the_bytes_are_cut(
            parts in prop::collection::vec(prop::sample::select(PARTS), 0..10),
            cuts in prop::collection::vec(any::<usize>(), 0..12),
        ) {
            let text = parts.concat();
            prop_assert_eq!(pieces(text.as_bytes(), &cuts), pieces(text.as_bytes(), &[]));
        }
    }
}
