//! Where a record lies, so that its content can stay on disk.

/// One version of one input. A file that is rewritten gets a new id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub u32);

/// The place of a record, with a checksum that tells whether the same bytes are still there.
///
/// Packed into 20 bytes, since every span holds one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    pub file: FileId,
    pub line: u32,
    len: u32,
    offset_low: u32,
    /// Bits 0-7: the offset's high bits. Bit 8: the record needs repair. Bits 9-31: the checksum.
    packed: u32,
}

const REPAIRED: u32 = 1 << 8;
const CHECKSUM: u32 = u32::MAX << 9;

impl Position {
    pub fn new(file: FileId, line: u32, offset: u64, bytes: &[u8], needs_repair: bool) -> Position {
        let mut position = Position::unchecked(file, line, offset, bytes);
        position.packed |= checksum(bytes) | if needs_repair { REPAIRED } else { 0 };
        position
    }

    /// For a record that will not be read back.
    pub fn unchecked(file: FileId, line: u32, offset: u64, bytes: &[u8]) -> Position {
        Position {
            file,
            line,
            len: bytes.len() as u32,
            offset_low: offset as u32,
            packed: (offset >> 32) as u32 & 0xff,
        }
    }

    pub fn offset(self) -> u64 {
        u64::from(self.packed & 0xff) << 32 | u64::from(self.offset_low)
    }

    pub fn size(self) -> usize {
        self.len as usize
    }

    pub fn needs_repair(self) -> bool {
        self.packed & REPAIRED != 0
    }

    pub fn checksum(self) -> u32 {
        self.packed & CHECKSUM
    }

    pub fn holds(self, bytes: &[u8]) -> bool {
        bytes.len() == self.size() && checksum(bytes) == self.checksum()
    }
}

/// A position in 11 bytes, told from an earlier one in the same file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Nearby {
    lines_later: [u8; 2],
    bytes_later: [u8; 3],
    len: [u8; 3],
    /// Whether it needs repair, and its checksum.
    marks: [u8; 3],
}

impl Nearby {
    /// `None` unless it lies soon after the earlier one.
    pub fn of(position: Position, earlier: Position) -> Option<Nearby> {
        if position.file != earlier.file {
            return None;
        }
        Some(Nearby {
            lines_later: narrowed(position.line.checked_sub(earlier.line)?.into())?,
            bytes_later: narrowed(position.offset().checked_sub(earlier.offset())?)?,
            len: narrowed(position.len.into())?,
            marks: narrowed((position.packed >> 8).into())?,
        })
    }

    pub fn seen_from(self, earlier: Position) -> Position {
        let offset = earlier.offset() + u64::from(widened(self.bytes_later));
        Position {
            file: earlier.file,
            line: earlier.line + widened(self.lines_later),
            len: widened(self.len),
            offset_low: offset as u32,
            packed: widened(self.marks) << 8 | (offset >> 32) as u32,
        }
    }
}

/// `None` if the number needs more bytes.
fn narrowed<const BYTES: usize>(number: u64) -> Option<[u8; BYTES]> {
    if number >> (8 * BYTES) != 0 {
        return None;
    }
    number.to_le_bytes().first_chunk().copied()
}

fn widened<const BYTES: usize>(bytes: [u8; BYTES]) -> u32 {
    let mut all = [0; 4];
    all[..BYTES].copy_from_slice(&bytes);
    u32::from_le_bytes(all)
}

fn checksum(bytes: &[u8]) -> u32 {
    xxhash_rust::xxh3::xxh3_64(bytes) as u32 & CHECKSUM
}
