//! Reads an input from where the last read stopped, and notices when what was read is no longer there.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64;

use super::archive::{self, Archive};
use super::encoding::{MAGIC_LEN, Stream, decoded, is_encoded};
use super::files::Opened;
use super::frame::{Frame, Framed, Framing, frame};
use super::limits::RECORD_BYTES;
use super::list::{self, ListTest, Nesting};
use super::unfinished::{SMALLEST_WATCHED, Unfinished};
use super::{Input, Spool};

/// How much is read at once: small enough to stay in cache, large enough to share between threads.
pub const BLOCK_BYTES: usize = 1 << 20;

pub struct Tail {
    input: Arc<Input>,
    is_pipe: bool,
    offset: u64,
    line: u32,
    /// The rest of the current line is being passed over, because it is too large.
    skipping: bool,
    consumed: Vec<Stretch>,
    splits_list: ListTest,
    nesting: Nesting,
    /// A large record that has begun at `offset`.
    unfinished: Option<Unfinished>,
    /// Unpacks an encoded file into its spool. It is open only while there is more to read.
    decoder: Option<Stream>,
    /// The error that ended the unpacking, held until what came before it has been read.
    decoder_error: Option<io::Error>,
}

/// A part of the file that has been read. It starts where the one before it ends.
struct Stretch {
    end: u64,
    hash: u64,
}

/// Bytes of an input, and the frames in them.
pub struct Block {
    pub bytes: Vec<u8>,
    pub offset: u64,
    pub framing: Framing,
    pub frames: Vec<Frame>,
}

pub enum TailRead {
    Block(Block),
    /// A record that starts in this line is over the limit, and is passed over.
    TooLarge {
        line: u32,
    },
    /// All that is whole has been read.
    CaughtUp,
}

impl Tail {
    pub fn of_file(input: Arc<Input>, splits_list: ListTest) -> Tail {
        Tail::new(input, false, splits_list)
    }

    pub fn of_pipe(input: Arc<Input>, splits_list: ListTest) -> Tail {
        Tail::new(input, true, splits_list)
    }

    fn new(input: Arc<Input>, is_pipe: bool, splits_list: ListTest) -> Tail {
        Tail {
            input,
            is_pipe,
            splits_list,
            nesting: Nesting::Unknown,
            offset: 0,
            line: 1,
            skipping: false,
            consumed: Vec::new(),
            unfinished: None,
            decoder: None,
            decoder_error: None,
        }
    }

    pub fn offset(&self) -> u64 {
        self.offset
    }

    pub fn rewind(&mut self) {
        self.offset = 0;
        self.line = 1;
        self.skipping = false;
        self.consumed.clear();
        self.nesting = Nesting::Unknown;
        self.unfinished = None;
    }

    /// Gives up the descriptor of a half-unpacked file.
    pub fn close(&mut self) {
        self.decoder = None;
    }

    pub fn is_unpacking(&self) -> bool {
        self.decoder.is_some()
    }

    /// Whether the file still starts with what has been read. Call it whenever the file's stamp has changed.
    ///
    /// A file that has grown is compared at both ends only, so that an append costs the same at any size.
    pub fn is_intact(&mut self, has_grown: bool) -> io::Result<bool> {
        const MARGIN: u64 = BLOCK_BYTES as u64 / 4;
        if let Some(spool) = self.input.spool.get().cloned() {
            return self.resume_decoding(&spool);
        }
        let mut head = self.consumed.len();
        let mut tail = head;
        if has_grown {
            head = self
                .consumed
                .partition_point(|stretch| stretch.end <= MARGIN)
                .saturating_add(1)
                .min(head);
            tail = self
                .consumed
                .partition_point(|stretch| stretch.end + MARGIN < self.offset)
                .max(head);
        }
        let opened = self.input.open()?;
        Ok(self.are_unchanged(&opened, 0..head)?
            && self.are_unchanged(&opened, tail..self.consumed.len())?)
    }

    /// Whether the file, as it is now, has begun and closes all that it opens. A packed file is taken to.
    pub fn is_whole(&self) -> bool {
        let Ok(file) = self.input.open_file() else {
            return true;
        };
        self.input.spool.get().is_some()
            || list::is_whole(io::BufReader::with_capacity(BLOCK_BYTES, file))
    }

    /// Compares some of the stretches with the file. Many small ones are read at once.
    fn are_unchanged(&self, opened: &Opened, numbers: Range<usize>) -> io::Result<bool> {
        let end_before = |number: usize| {
            self.consumed[..number]
                .last()
                .map_or(0, |stretch| stretch.end)
        };
        let last_end = end_before(numbers.end);
        let mut start = end_before(numbers.start);
        let mut buffer = Vec::new();
        let mut buffer_offset = start;
        for stretch in &self.consumed[numbers] {
            if stretch.end > buffer_offset + buffer.len() as u64 {
                let read_end = stretch.end.max(last_end.min(start + BLOCK_BYTES as u64));
                buffer_offset = start;
                opened.read(&mut buffer, start, (read_end - start) as usize)?;
            }
            let bytes = buffer
                .get((start - buffer_offset) as usize..(stretch.end - buffer_offset) as usize);
            if bytes.map(xxh3_64) != Some(stretch.hash) {
                return Ok(false);
            }
            start = stretch.end;
        }
        Ok(true)
    }

    /// Reads the next block, of about `want` bytes unless its first record is longer. `size` is the file's size as
    /// last seen, and `is_final` says that it will not grow.
    pub fn read(
        &mut self,
        size: u64,
        mut want: usize,
        framing: Framing,
        is_final: bool,
    ) -> io::Result<TailRead> {
        let mut opened = self.input.open()?;
        if !is_final && self.is_still_unfinished(&opened, size)? {
            return self.caught_up();
        }
        self.unfinished = None;
        let mut bytes = Vec::new();
        loop {
            let left = self.available(size, want).saturating_sub(self.offset);
            let len = usize::try_from(left).unwrap_or(usize::MAX).min(want);
            match opened.read(&mut bytes, self.offset, len) {
                Err(error) if error.kind() == io::ErrorKind::OutOfMemory => {
                    return Ok(self.refuse());
                }
                other => other?,
            }
            if self.offset == 0
                && matches!(opened, Opened::File(_))
                && (is_encoded(&bytes) || archive::holds_json(&bytes))
            {
                opened = self.start_decoding()?;
                continue;
            }
            let at_end = bytes.len() < want;
            if self.skipping {
                self.skip_to_line_end(&bytes, is_final);
                if self.skipping && at_end {
                    return self.caught_up();
                }
                continue;
            }
            if self.offset == 0 && bytes.len() < MAGIC_LEN && !is_final {
                return self.caught_up();
            }

            let framed = self.frame(&bytes, framing, is_final && at_end);
            if framed.consumed > 0 {
                let offset = self.offset;
                self.consume(&bytes[..framed.consumed], is_final);
                self.line = framed.line;
                return Ok(TailRead::Block(Block {
                    bytes,
                    offset,
                    framing,
                    frames: framed.frames,
                }));
            }
            if at_end {
                if framing == Framing::Json
                    && self.nesting != Nesting::InList
                    && bytes.len() >= SMALLEST_WATCHED
                {
                    self.unfinished = Some(Unfinished::new(self.offset, &bytes));
                }
                return self.caught_up();
            }
            if want > RECORD_BYTES {
                return Ok(self.refuse());
            }
            want = (want * 4).min(RECORD_BYTES + 1);
        }
    }

    /// The whole lines in the last `want` bytes, ahead of their turn. `None` unless a plain file has more before them.
    pub fn peek_at_end(&self, size: u64, want: usize) -> io::Result<Option<Block>> {
        let opened = self.input.open()?;
        let offset = size.saturating_sub(want as u64);
        if !matches!(opened, Opened::File(_)) || offset <= self.offset {
            return Ok(None);
        }
        let mut bytes = Vec::new();
        opened.read(&mut bytes, offset, want)?;
        let Some(first_break) = memchr::memchr(b'\n', &bytes) else {
            return Ok(None);
        };
        bytes.drain(..first_break);
        let line = self
            .line
            .saturating_add(opened.count_line_breaks(self.offset..offset)?);
        Ok(Some(Block {
            frames: frame(&bytes, line, Framing::Json, false).frames,
            bytes,
            offset: offset + first_break as u64,
            framing: Framing::Json,
        }))
    }

    fn frame(&mut self, bytes: &[u8], framing: Framing, is_final: bool) -> Framed {
        let framed = match self.nesting {
            Nesting::Unknown if framing == Framing::Json => {
                list::frame_opening(bytes, self.splits_list, &mut self.nesting)
            }
            Nesting::InList => list::frame_items(bytes, self.line, &mut self.nesting),
            _ => return frame(bytes, self.line, framing, is_final),
        };
        if framed.consumed > 0 || self.nesting != Nesting::AtTop && !is_final {
            return framed;
        }
        match std::mem::replace(&mut self.nesting, Nesting::AtTop) {
            Nesting::InList => list::frame_rest(bytes, self.line),
            _ => frame(bytes, self.line, framing, is_final),
        }
    }

    fn is_still_unfinished(&mut self, opened: &Opened, file_size: u64) -> io::Result<bool> {
        let size = match opened {
            Opened::File(_) => file_size,
            Opened::Spool(spool) if self.is_pipe => spool.len(),
            Opened::Spool(_) => return Ok(false),
        };
        match &mut self.unfinished {
            Some(record) => Ok(!record.may_have_ended(opened, size)?),
            None => Ok(false),
        }
    }

    fn start_decoding(&mut self) -> io::Result<Opened> {
        let spool = Arc::clone(self.input.spool.get_or_init(Arc::default));
        self.resume_decoding(&spool)?;
        Ok(Opened::Spool(spool))
    }

    fn skip_to_line_end(&mut self, bytes: &[u8], is_final: bool) {
        let line_end = memchr::memchr(b'\n', bytes);
        self.skipping = line_end.is_none();
        self.consume(&bytes[..line_end.unwrap_or(bytes.len())], is_final);
    }

    /// Whether a plain file has been read to the size that it was seen to have.
    pub fn has_reached(&self, size: u64) -> bool {
        self.offset >= size && self.input.spool.get().is_none()
    }

    fn caught_up(&mut self) -> io::Result<TailRead> {
        self.decoder_error
            .take()
            .map_or(Ok(TailRead::CaughtUp), Err)
    }

    fn refuse(&mut self) -> TailRead {
        self.nesting = Nesting::AtTop;
        self.skipping = true;
        TailRead::TooLarge { line: self.line }
    }

    fn consume(&mut self, bytes: &[u8], is_final: bool) {
        self.offset += bytes.len() as u64;
        if !self.is_pipe && !is_final {
            self.consumed.push(Stretch {
                end: self.offset,
                hash: xxh3_64(bytes),
            });
        }
    }

    /// The size of the input, after unpacking enough of it for a read of `want` bytes.
    fn available(&mut self, size: u64, want: usize) -> u64 {
        let Some(spool) = self.input.spool.get() else {
            return size;
        };
        let mut chunk = Vec::new();
        while let Some(decoder) = self
            .decoder
            .as_mut()
            .filter(|_| spool.len() < self.offset + want as u64)
        {
            chunk.clear();
            let read = decoder.take(BLOCK_BYTES as u64).read_to_end(&mut chunk);
            let stored = spool.append(&chunk);
            if chunk.len() < BLOCK_BYTES || read.is_err() || stored.is_err() {
                self.decoder = None;
                self.decoder_error = stored.and(read.map_err(|error| damaged(&error))).err();
            }
        }
        spool.len()
    }

    /// Unpacks the file from its start up to what the spool holds. False if the two differ.
    fn resume_decoding(&mut self, spool: &Spool) -> io::Result<bool> {
        let mut decoder = unpacked(self.input.open_file()?).map_err(|error| damaged(&error))?;
        let mut old = vec![0; 1 << 16];
        let mut new = vec![0; 1 << 16];
        let mut offset = 0;
        while offset < spool.len() {
            let len = spool.read_at(&mut old, offset)?;
            if len == 0 || decoder.read_exact(&mut new[..len]).is_err() || old[..len] != new[..len]
            {
                return Ok(false);
            }
            offset += len as u64;
        }
        self.decoder = Some(decoder);
        self.decoder_error = None;
        Ok(true)
    }
}

fn damaged(error: &io::Error) -> io::Error {
    io::Error::other(format!(
        "the compressed data is cut off or damaged: {}",
        super::describe_error(error)
    ))
}

fn unpacked(file: File) -> io::Result<Stream> {
    let mut head = [0; MAGIC_LEN];
    super::read_at(&file, &mut head, 0)?;
    if archive::is_archive(&head) {
        Ok(Box::new(Archive::new(file)?))
    } else {
        decoded(Box::new(file))
    }
}
