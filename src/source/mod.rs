//! Finds, watches and tails files and pipes, and turns their bytes into records with positions.
//!
//! Nothing here knows a producer.

mod archive;
mod encoding;
mod files;
pub mod frame;

pub mod limits;
pub mod list;
mod pipe;

mod record;

mod spool;
mod stamp;
mod tail;

mod object_end;
mod unfinished;
mod walk;
mod watch;
mod zstd;

pub use files::{Files, Input, RecordReader, read_at, write_at};
pub use pipe::Pipe;
pub use record::{Origin, Record, Refusal, Thoroughness, read_frame};
pub use spool::Spool;
pub use stamp::{FoundPath, Identity, Renames, Stamp};
pub use tail::{BLOCK_BYTES, Block, Tail, TailRead};
pub use walk::{Listing, Unreadable, is_passed_over, walk};
pub use watch::{Hint, TellHint, Watcher, system_watcher};

/// An I/O error in words, without the number that the system adds.
pub fn describe_error(error: &std::io::Error) -> String {
    let text = error.to_string();
    crate::text::line(text.split(" (os error").next().unwrap_or(&text), 200)
}
