//! Watches a large record arrive bit by bit, so that it is not framed again from its start after each bit.

use std::io;

use super::files::Opened;

/// A smaller record is simply framed again.
pub const SMALLEST_WATCHED: usize = 64 << 10;

/// This much of what was examined is read again, to notice a file that has been rewritten meanwhile.
const OVERLAP: usize = 256;

pub struct Unfinished {
    /// The offset after the last byte that was examined, and the bytes before it.
    examined_to: u64,
    last_bytes: Vec<u8>,
    /// It is framed again at this offset in any case, which finds damage that brackets do not show.
    retry_at: u64,
    nesting: Nesting,
}

#[derive(Default)]
struct Nesting {
    depth: usize,
    in_string: bool,
    is_escaped: bool,
    previous: u8,
}

impl Unfinished {
    /// `bytes` are the record so far, which starts at `offset`.
    pub fn new(offset: u64, bytes: &[u8]) -> Unfinished {
        let len = bytes.len() as u64;
        let mut nesting = Nesting::default();
        nesting.may_end_in(bytes);
        Unfinished {
            examined_to: offset + len,
            last_bytes: last_of(bytes),
            retry_at: offset + 2 * len,
            nesting,
        }
    }

    /// Looks at what has been added, up to `size`.
    pub fn may_have_ended(&mut self, input: &Opened, size: u64) -> io::Result<bool> {
        if size < self.examined_to || size >= self.retry_at {
            return Ok(true);
        }
        let start = self.examined_to - self.last_bytes.len() as u64;
        let mut bytes = Vec::new();
        input.read(&mut bytes, start, (size - start) as usize)?;
        let Some(added) = bytes.strip_prefix(&self.last_bytes[..]) else {
            return Ok(true);
        };
        let may_have_ended = self.nesting.may_end_in(added);
        self.examined_to = start + bytes.len() as u64;
        self.last_bytes = last_of(&bytes);
        Ok(may_have_ended)
    }
}

fn last_of(bytes: &[u8]) -> Vec<u8> {
    bytes[bytes.len().saturating_sub(OVERLAP)..].to_vec()
}

impl Nesting {
    fn may_end_in(&mut self, bytes: &[u8]) -> bool {
        let mut may_end = false;
        for &byte in bytes {
            may_end |= self.may_end_at(byte);
            self.previous = byte;
        }
        may_end
    }

    /// A record ends with its last bracket, with its line if it is text or cut off, or where the next one starts.
    fn may_end_at(&mut self, byte: u8) -> bool {
        if self.in_string {
            self.in_string = byte != b'"' || self.is_escaped;
            self.is_escaped = byte == b'\\' && !self.is_escaped;
            return byte == b'\n';
        }
        match byte {
            b'"' => {
                self.in_string = true;
                false
            }
            b'{' | b'[' => {
                self.depth += 1;
                self.previous == b'\n'
            }
            b'}' | b']' => {
                self.depth = self.depth.saturating_sub(1);
                self.depth == 0
            }
            b'\n' => self.depth == 0,
            _ => false,
        }
    }
}
