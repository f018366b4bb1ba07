//! Cuts bytes into frames: lines of JSONL, indented objects, the objects of an array, and the text between them.
//!
//! The frames are the same however the bytes are cut, because nothing is consumed until its end is certain. A line
//! that looks like one object is passed on unchecked; if it then fails to parse, [`split_line`] takes it apart.

use std::ops::Range;

use crate::json::scan::{is_escaped, string_end};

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
    let mut framer = Framer {
        bytes,
        is_final,
        trusts_lines: true,
        out: Framed {
            line,
            ..Framed::default()
        },
    };
    match framing {
        Framing::Json => framer.json(),
        Framing::Lines => framer.lines(),
    }
    framer.out
}

/// Finds the objects in a line that is not one object: two records, or a record after the stump of another.
pub fn split_line(bytes: &[u8], line: u32) -> Vec<Frame> {
    let mut framer = Framer {
        bytes,
        is_final: true,
        trusts_lines: false,
        out: Framed {
            line,
            ..Framed::default()
        },
    };
    framer.json();
    framer.out.frames
}

struct Framer<'a> {
    bytes: &'a [u8],
    is_final: bool,
    trusts_lines: bool,
    out: Framed,
}

enum Scan {
    Complete(usize),
    Unfinished,
    Broken,
}

impl Framer<'_> {
    fn lines(&mut self) {
        while self.out.consumed < self.bytes.len() {
            let (start, end) = (self.out.consumed, self.line_end(self.out.consumed));
            if end == self.bytes.len() && !self.is_final {
                return;
            }
            let text = &self.bytes[start..end];
            let mark = if text.starts_with(BOM) { BOM.len() } else { 0 };
            self.push(
                start + mark..end - usize::from(text.ends_with(b"\r")),
                FrameKind::Text,
            );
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
            let scan = if !rest.starts_with(b"{") {
                Scan::Broken
            } else if self.trusts_lines && line_is_whole && rest.ends_with(b"}") {
                self.push(start..start + rest.len(), FrameKind::Object);
                self.out.consumed = line_end;
                continue;
            } else {
                scan_object(self.bytes, start)
            };
            match scan {
                Scan::Complete(end) => {
                    self.push(start..end, FrameKind::Object);
                    let breaks = memchr::memchr_iter(b'\n', &self.bytes[start..end]).count();
                    (self.out.consumed, self.out.line) =
                        (end, self.out.line.saturating_add(breaks as u32));
                }
                Scan::Unfinished if !self.is_final => return,
                _ if is_punctuation(rest, line_is_whole) => self.out.consumed += 1,
                _ if !line_is_whole => return,
                _ => {
                    self.salvage(start..start + rest.len());
                    self.out.consumed = line_end;
                }
            }
        }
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
        objects
            .into_iter()
            .rev()
            .for_each(|object| self.push(object, FrameKind::Object));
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
}

pub const BOM: &[u8] = b"\xef\xbb\xbf";

/// Whether the line goes on with a bracket or comma of an array of records, and not with text such as `[info]`.
fn is_punctuation(rest: &[u8], line_is_whole: bool) -> bool {
    let is_mark = |byte: &u8| b"[],".contains(byte);
    let mut others = rest
        .iter()
        .take(64)
        .filter(|byte| !is_mark(byte) && !byte.is_ascii_whitespace());
    rest.first().is_some_and(is_mark)
        && others
            .next()
            .map_or(line_is_whole || rest.len() >= 64, |&byte| byte == b'{')
}

/// Finds the end of the object at `start`, checking just enough grammar to notice where a stump gives way.
fn scan_object(bytes: &[u8], start: usize) -> Scan {
    let (mut at, mut depth, mut previous) = (start, 0usize, b':');
    while let Some(&byte) = bytes.get(at) {
        at += 1;
        let value_may_start = b":,[".contains(&previous);
        match byte {
            // Indented JSON never has a nested object at the margin: that is the next record.
            b'\n' if previous != b'[' && bytes[at..].starts_with(b"{\"") => return Scan::Broken,
            b' ' | b'\t' | b'\r' | b'\n' => continue,
            b'{' | b'[' if value_may_start => depth += 1,
            b'}' | b']' if depth == 1 => {
                return if byte == b'}' {
                    Scan::Complete(at)
                } else {
                    Scan::Broken
                };
            }
            b'}' | b']' => depth -= 1,
            b'"' if value_may_start || previous == b'{' => {
                let end = string_end(bytes, at);
                if memchr::memchr(b'\n', &bytes[at..end.unwrap_or(bytes.len())]).is_some() {
                    return Scan::Broken;
                }
                let Some(end) = end else {
                    return Scan::Unfinished;
                };
                at = end;
            }
            b':' if previous == b'"' => {}
            b',' if !value_may_start && previous != b'{' => {}
            _ if is_bare(byte) && (value_may_start || is_bare(previous)) => {}
            _ => return Scan::Broken,
        }
        previous = byte;
    }
    Scan::Unfinished
}

fn is_bare(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"+-.".contains(&byte)
}

/// Where the object that ends `bytes` starts, found by matching brackets backwards.
fn last_object_start(bytes: &[u8]) -> Option<usize> {
    let (mut depth, mut in_string) = (0usize, false);
    for (at, &byte) in bytes.strip_suffix(b"}")?.iter().enumerate().rev() {
        match byte {
            b'"' if !is_escaped(&bytes[..at]) => in_string = !in_string,
            _ if in_string => {}
            b'}' | b']' => depth += 1,
            b'{' | b'[' if depth > 0 => depth -= 1,
            b'{' => {
                return bytes[at + 1..]
                    .trim_ascii_start()
                    .starts_with(b"\"")
                    .then_some(at);
            }
            _ => {}
        }
    }
    None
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
        ends.sort();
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
