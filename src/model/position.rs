//! Where a record lies, so that its content can stay on disk.

/// One version of one input. A file that is rewritten gets a new id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub u32);

/// The place of a record, with a checksum that tells whether the same bytes are still there.
///
/// Packed into 20 bytes: a million spans hold two million of these.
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

fn checksum(bytes: &[u8]) -> u32 {
    xxhash_rust::xxh3::xxh3_64(bytes) as u32 & CHECKSUM
}
