//! The table of inputs, and reading records back from them by position.

use std::fs::File;
use std::io;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use parking_lot::RwLock;

use super::Spool;
use crate::model::{FileId, Position};

/// Every input that has been seen. Entries are never removed, so an id always has a name.
#[derive(Clone, Debug, Default)]
pub struct Files(Arc<RwLock<Vec<Arc<Input>>>>);

#[derive(Debug)]
pub struct Input {
    location: RwLock<Location>,
    /// Set if positions refer to a spool and not to the file itself.
    pub(super) spool: OnceLock<Arc<Spool>>,
}

/// Where an input is, and its name as shown. A rename changes both.
#[derive(Debug)]
struct Location {
    path: PathBuf,
    name: Arc<str>,
}

impl Files {
    pub fn add(&self, path: PathBuf, name: &str) -> (FileId, Arc<Input>) {
        let input = Arc::new(Input {
            location: RwLock::new(Location {
                path,
                name: name.into(),
            }),
            spool: OnceLock::new(),
        });
        let mut inputs = self.0.write();
        inputs.push(Arc::clone(&input));
        (FileId(inputs.len() as u32 - 1), input)
    }

    pub fn get(&self, file: FileId) -> Option<Arc<Input>> {
        self.0.read().get(file.0 as usize).cloned()
    }

    pub fn name(&self, file: FileId) -> Arc<str> {
        self.get(file).map(|input| input.name()).unwrap_or_default()
    }

    /// `file:line`.
    pub fn place(&self, position: Position) -> String {
        format!("{}:{}", self.name(position.file), position.line)
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        self.0.read().iter().map(|input| input.path()).collect()
    }
}

impl Input {
    pub fn path(&self) -> PathBuf {
        self.location.read().path.clone()
    }

    pub fn name(&self) -> Arc<str> {
        Arc::clone(&self.location.read().name)
    }

    pub fn rename(&self, path: PathBuf, name: &str) {
        *self.location.write() = Location {
            path,
            name: name.into(),
        };
    }

    pub(super) fn open(&self) -> io::Result<Opened> {
        match self.spool.get() {
            Some(spool) => Ok(Opened::Spool(Arc::clone(spool))),
            None => self.open_file().map(Opened::File),
        }
    }

    /// Does not block if a FIFO has taken the file's place.
    pub(super) fn open_file(&self) -> io::Result<File> {
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::custom_flags(
            &mut options,
            rustix::fs::OFlags::NONBLOCK.bits() as i32,
        );
        options.read(true).open(self.path())
    }
}

pub(super) enum Opened {
    File(File),
    Spool(Arc<Spool>),
}

impl Opened {
    /// Replaces the buffer's content with up to `len` bytes.
    pub(super) fn read(&self, buffer: &mut Vec<u8>, offset: u64, len: usize) -> io::Result<()> {
        buffer
            .try_reserve_exact(len.saturating_sub(buffer.len()))
            .map_err(|_| io::ErrorKind::OutOfMemory)?;
        match self {
            Opened::File(file) => {
                // This way the buffer need not be filled with zeros first.
                let mut file = file;
                buffer.clear();
                file.seek(SeekFrom::Start(offset))?;
                file.take(len as u64).read_to_end(buffer).map(drop)
            }
            Opened::Spool(spool) => {
                buffer.resize(len, 0);
                let read = spool.read_at(buffer, offset);
                buffer.truncate(*read.as_ref().unwrap_or(&0));
                read.map(drop)
            }
        }
    }

    pub(super) fn count_line_breaks(&self, range: Range<u64>) -> io::Result<u32> {
        const CHUNK_BYTES: usize = 1 << 18;
        let mut chunk = Vec::new();
        let mut count = 0u32;
        for start in range.clone().step_by(CHUNK_BYTES) {
            let len = (range.end - start).min(CHUNK_BYTES as u64);
            self.read(&mut chunk, start, len as usize)?;
            count = count.saturating_add(memchr::memchr_iter(b'\n', &chunk).count() as u32);
        }
        Ok(count)
    }
}

/// Reads records back. It holds one file open, and reads ahead while it is asked for neighbours.
pub struct RecordReader {
    files: Files,
    open: Option<OpenInput>,
    window: Vec<u8>,
    window_offset: u64,
}

struct OpenInput {
    file: FileId,
    opened: Opened,
}

impl RecordReader {
    pub fn new(files: Files) -> RecordReader {
        RecordReader {
            files,
            open: None,
            window: Vec::new(),
            window_offset: 0,
        }
    }

    /// The record's bytes, or `None` if the file no longer holds them there.
    pub fn read(&mut self, position: Position) -> Option<&[u8]> {
        if self
            .open
            .as_ref()
            .is_none_or(|open| open.file != position.file)
        {
            self.window.clear();
            let opened = self.files.get(position.file)?.open().ok()?;
            self.open = Some(OpenInput {
                file: position.file,
                opened,
            });
        }
        let offset = position.offset();
        if offset < self.window_offset || offset + position.size() as u64 > self.window_end() {
            self.move_window(position)?;
        }
        let start = (offset - self.window_offset) as usize;
        self.window
            .get(start..start + position.size())
            .filter(|bytes| position.holds(bytes))
    }

    /// The window doubles for as long as each record lies just after the last.
    fn move_window(&mut self, position: Position) -> Option<()> {
        const LONGEST_READ_AHEAD: usize = 64 << 10;
        const NEAR: u64 = 2 << 10;
        let is_near = (self.window_offset..self.window_end() + NEAR).contains(&position.offset());
        let read_ahead = if is_near {
            (2 * self.window.len()).min(LONGEST_READ_AHEAD)
        } else {
            0
        };
        self.window_offset = position.offset();
        let opened = &self.open.as_ref()?.opened;
        opened
            .read(
                &mut self.window,
                self.window_offset,
                position.size().max(read_ahead),
            )
            .ok()
    }

    fn window_end(&self) -> u64 {
        self.window_offset + self.window.len() as u64
    }
}

/// Fills as much of `buffer` as the file holds, without a shared file position.
pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        #[cfg(unix)]
        let read = std::os::unix::fs::FileExt::read_at(
            file,
            &mut buffer[filled..],
            offset + filled as u64,
        );
        #[cfg(windows)]
        let read = std::os::windows::fs::FileExt::seek_read(
            file,
            &mut buffer[filled..],
            offset + filled as u64,
        );
        match read {
            Ok(0) => break,
            Ok(read) => filled += read,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

#[cfg(unix)]
pub fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

#[cfg(windows)]
pub fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    match std::os::windows::fs::FileExt::seek_write(file, bytes, offset)? {
        written if written == bytes.len() => Ok(()),
        _ => Err(io::ErrorKind::WriteZero.into()),
    }
}
