//! Finds where an object ends or starts in bytes that may not be JSON at all.

use crate::json::scan::is_escaped;
use crate::json::string_end;

#[derive(Clone, Copy)]
pub enum ObjectEnd {
    At(usize),
    /// The bytes end before it does.
    NotYet,
    Broken,
}

/// Scans the objects of one stretch of bytes, from its start to its end.
#[derive(Default)]
pub struct ObjectScanner {
    /// The offsets of the brackets that are open, or that were when the last scan failed.
    open: Vec<usize>,
    failure: Option<ObjectEnd>,
    /// Those of an earlier scan that failed. A scan from one of them would fail in the same way, and each line of
    /// a file could be such a one.
    doomed: Vec<usize>,
}

impl ObjectScanner {
    pub fn find_end(&mut self, bytes: &[u8], start: usize) -> ObjectEnd {
        if let Some(failure) = self.failure
            && self.doomed.binary_search(&start).is_ok()
        {
            return failure;
        }
        self.open.clear();
        let end = self.scan(bytes, start);
        let reaches_further = self.open.last() > self.doomed.last();
        if !matches!(end, ObjectEnd::At(_)) && reaches_further {
            self.failure = Some(end);
            std::mem::swap(&mut self.open, &mut self.doomed);
        }
        end
    }

    /// Checks just enough grammar to notice where a stump gives way to the next record.
    fn scan(&mut self, bytes: &[u8], start: usize) -> ObjectEnd {
        let mut at = start;
        let mut previous = b':';
        while let Some(&byte) = bytes.get(at) {
            at += 1;
            let value_may_start = b":,[".contains(&previous);
            match byte {
                // Indented JSON never has a nested object at the margin: that is the next record.
                b'\n' if previous != b'[' && bytes[at..].starts_with(b"{\"") => {
                    return ObjectEnd::Broken;
                }
                b' ' | b'\t' | b'\r' | b'\n' => continue,
                b'{' | b'[' if value_may_start => self.open.push(at - 1),
                b'}' if self.open.len() == 1 => return ObjectEnd::At(at),
                b']' if self.open.len() == 1 => return ObjectEnd::Broken,
                b'}' | b']' => {
                    self.open.pop();
                }
                b'"' if value_may_start || previous == b'{' => match end_of_string(bytes, at) {
                    ObjectEnd::At(end) => at = end,
                    failure => return failure,
                },
                b':' if previous == b'"' => {}
                b',' if !value_may_start && previous != b'{' => {}
                _ if is_bare(byte) && (value_may_start || is_bare(previous)) => {}
                _ => return ObjectEnd::Broken,
            }
            previous = byte;
        }
        ObjectEnd::NotYet
    }
}

/// No string runs over a line break.
fn end_of_string(bytes: &[u8], from: usize) -> ObjectEnd {
    let end = string_end(bytes, from);
    if memchr::memchr(b'\n', &bytes[from..end.unwrap_or(bytes.len())]).is_some() {
        return ObjectEnd::Broken;
    }
    end.map_or(ObjectEnd::NotYet, ObjectEnd::At)
}

fn is_bare(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"+-.".contains(&byte)
}

/// Where the object that ends `bytes` starts, found by matching brackets backwards.
pub fn last_object_start(bytes: &[u8]) -> Option<usize> {
    let mut depth = 0usize;
    let mut in_string = false;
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
