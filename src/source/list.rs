//! Frames the items of a document's long list one by one, so that the document is never in memory whole.
//!
//! ```text
//! {"info": {…}, "runs": [     {…}  ,  {…}     ], "total": 2}
//! └────── opening ──────┘     item    item    └─ closing ──┘
//! ```
//! The opening and the closing are records too, once [`crate::json::repair`] has made objects of them.

use std::io::BufRead;

use super::frame::{BOM, Frame, FrameKind, Framed};
use super::object_end::{ObjectEnd, ObjectScanner};
use crate::json::{container_end, string_end};

/// The start of a document, up to the first item of a list in it.
pub struct ListStart<'a> {
    pub key: &'a [u8],
    pub opening: &'a [u8],
    pub first_item: &'a [u8],
}

/// Whether a list is one to take apart.
pub type ListTest = fn(&ListStart<'_>) -> bool;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Nesting {
    /// The input's first record has not been seen.
    Unknown,
    InList,
    AtTop,
}

/// Frames the opening of an input's first object, if it has such a list. Moves `nesting` on once that is certain.
pub fn frame_opening(bytes: &[u8], is_wanted: ListTest, nesting: &mut Nesting) -> Framed {
    let start = skip_blanks(bytes, if bytes.starts_with(BOM) { BOM.len() } else { 0 });
    let end = match bytes.get(start) {
        None => ObjectEnd::NotYet,
        Some(b'{') => ObjectScanner::default().find_end(bytes, start),
        Some(_) => ObjectEnd::Broken,
    };
    let mut framed = Framed {
        line: 1,
        ..Framed::default()
    };
    let known = match end {
        ObjectEnd::At(end) => &bytes[..end],
        ObjectEnd::NotYet => bytes,
        ObjectEnd::Broken => &[],
    };
    if let Some(opening_end) = find_opening(known, start, is_wanted) {
        take(&mut framed, bytes, start, opening_end);
        *nesting = Nesting::InList;
    } else if !matches!(end, ObjectEnd::NotYet) {
        *nesting = Nesting::AtTop;
    }
    framed
}

fn find_opening(bytes: &[u8], start: usize, is_wanted: ListTest) -> Option<usize> {
    let mut at = start + 1;
    loop {
        let key_start = skip_blanks(bytes, at);
        if *bytes.get(key_start)? != b'"' {
            return None;
        }
        let key_end = string_end(bytes, key_start + 1)?;
        let value = skip_blanks(bytes, key_end);
        let item = skip_blanks(bytes, value + 1);
        if *bytes.get(value)? == b'[' && *bytes.get(item)? == b'{' {
            let list = ListStart {
                key: &bytes[key_start + 1..key_end - 1],
                opening: &bytes[start..=value],
                first_item: &bytes[item..container_end(bytes, item + 1)?],
            };
            if is_wanted(&list) {
                return Some(value + 1);
            }
        }
        at = match bytes[value] {
            b'"' => string_end(bytes, value + 1)?,
            b'{' | b'[' => container_end(bytes, value + 1)?,
            _ => value + memchr::memchr2(b',', b'}', &bytes[value..])?,
        };
    }
}

/// Frames the items that are whole, and the closing. At anything else, `nesting` goes back to the top.
pub fn frame_items(bytes: &[u8], line: u32, nesting: &mut Nesting) -> Framed {
    let mut framed = Framed {
        line,
        ..Framed::default()
    };
    let mut scanner = ObjectScanner::default();
    while *nesting == Nesting::InList {
        let start = skip_blanks(bytes, framed.consumed);
        let end = match bytes.get(start) {
            None => ObjectEnd::NotYet,
            Some(b'{') => scanner.find_end(bytes, start),
            Some(b']') => container_end(bytes, start + 1).map_or(ObjectEnd::NotYet, ObjectEnd::At),
            Some(_) => ObjectEnd::Broken,
        };
        match end {
            ObjectEnd::At(end) => take(&mut framed, bytes, start, end),
            ObjectEnd::NotYet => break,
            ObjectEnd::Broken => {}
        }
        if matches!(end, ObjectEnd::Broken) || bytes[start] == b']' {
            *nesting = Nesting::AtTop;
        }
    }
    framed
}

/// What is left when the input ends inside the list: one stump, however many lines it has.
pub fn frame_rest(bytes: &[u8], line: u32) -> Framed {
    let mut framed = Framed {
        line,
        ..Framed::default()
    };
    take(&mut framed, bytes, skip_blanks(bytes, 0), bytes.len());
    for frame in &mut framed.frames {
        frame.kind = FrameKind::Stump;
    }
    framed
}

/// Whether some JSON has begun and has closed all that it opened.
pub fn is_whole(mut input: impl BufRead) -> bool {
    let mut has_begun = false;
    let mut depth = 0usize;
    let mut is_in_string = false;
    let mut is_escaped = false;
    while let Ok(bytes @ [_, ..]) = input.fill_buf() {
        for &byte in bytes {
            match byte {
                _ if is_escaped => is_escaped = false,
                b'\\' => is_escaped = is_in_string,
                b'"' => is_in_string = !is_in_string,
                b'{' | b'[' if !is_in_string => depth += 1,
                b'}' | b']' if !is_in_string => depth = depth.saturating_sub(1),
                _ => {}
            }
            has_begun |= depth > 0;
        }
        let length = bytes.len();
        input.consume(length);
    }
    has_begun && depth == 0
}

fn take(framed: &mut Framed, bytes: &[u8], start: usize, end: usize) {
    let breaks = |text: &[u8]| memchr::memchr_iter(b'\n', text).count() as u32;
    let line = framed
        .line
        .saturating_add(breaks(&bytes[framed.consumed..start]));
    framed.frames.push(Frame {
        range: start..end,
        line,
        kind: FrameKind::Object,
    });
    framed.line = line.saturating_add(breaks(&bytes[start..end]));
    framed.consumed = end;
}

/// Also passes the marks between keys, values and items.
fn skip_blanks(bytes: &[u8], from: usize) -> usize {
    let rest = bytes.get(from..).unwrap_or_default();
    from + rest
        .iter()
        .take_while(|&&byte| byte.is_ascii_whitespace() || matches!(byte, b',' | b':'))
        .count()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::json::repair::repair;

    const DOCUMENT: &str = "{\"tasks\": [{\"a\": \"]\"}], \"n\": 1,\n\"runs\": [\n {\"id\": 1},\n {\"id\": [2]}\n], \"total\": 2}";

    /// The records, with their lines, when the bytes come in two parts.
    fn records(cut: usize) -> Vec<String> {
        let mut nesting = Nesting::Unknown;
        let mut records = Vec::new();
        let mut offset = 0;
        let mut line = 1;
        for end in [cut, cut, DOCUMENT.len(), DOCUMENT.len()] {
            let bytes = &DOCUMENT.as_bytes()[offset..end];
            let framed = match nesting {
                Nesting::Unknown => frame_opening(bytes, |list| list.key == b"runs", &mut nesting),
                _ => frame_items(bytes, line, &mut nesting),
            };
            for frame in &framed.frames {
                records.push(format!(
                    "{} {}",
                    frame.line,
                    repair(&bytes[frame.range.clone()]).text
                ));
            }
            offset += framed.consumed;
            line = framed.line;
        }
        records
    }

    #[test]
    fn a_list_gives_the_same_records_wherever_the_bytes_are_cut() {
        let expected = [
            "1 {\"tasks\": [{\"a\": \"]\"}], \"n\": 1,\n\"runs\": []}",
            "3 {\"id\": 1}",
            "4 {\"id\": [2]}",
            "5 { \"total\": 2}",
        ];
        for cut in 0..=DOCUMENT.len() {
            assert_eq!(records(cut), expected, "cut at {cut}");
        }
    }

    #[test]
    fn a_document_is_whole_only_at_its_last_byte() {
        for end in 0..=DOCUMENT.len() {
            assert_eq!(is_whole(&DOCUMENT.as_bytes()[..end]), end == DOCUMENT.len());
        }
    }
}
