//! The sizes beyond which input is refused. `docs/limits.md` states them for users.

/// One record, or one line.
pub const RECORD_BYTES: usize = 256 << 20;
/// Arrays and objects inside each other.
pub const JSON_DEPTH: usize = 1_000;
/// One piped, compressed or UTF-16 input, once decoded.
pub const SPOOLED_INPUT_BYTES: u64 = 2 << 30;
/// All spooled input together.
pub const SPOOL_BYTES: u64 = 16 << 30;
/// How far a file found in a folder is searched for a first known record.
pub const SNIFF_BYTES: u64 = 4 << 20;
/// The records of one run that the viewer keeps in case its file is deleted.
pub const KEPT_RUN_BYTES: u64 = 64 << 20;
/// The skipped lines that are listed for one file. All are counted.
pub const LISTED_SKIPS: usize = 200;
