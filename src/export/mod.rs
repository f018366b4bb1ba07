//! Writes runs for other programs and for people: JSON lines, Chrome traces, OTLP, Markdown and replays.

mod chrome;
pub mod json;
mod markdown;
mod messages;
mod otlp;
pub mod patch;
pub mod redact;
pub mod replay;

pub use chrome::chrome;
pub use markdown::MarkdownWriter;
pub use otlp::otlp;
