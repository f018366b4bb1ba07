//! One module a producer whose log is a conversation. Each turns records into items, and does nothing else.

mod atif;
mod claude;
mod codex;
mod copilot;
mod cursor;
mod gemini;
mod messages;
mod opencode;
mod pi;
mod qwen;

pub use atif::Atif;
pub use claude::{Claude, ClaudeStream};
pub use codex::{Codex, CodexExec};
pub use copilot::Copilot;
pub use cursor::Cursor;
pub use gemini::Gemini;
pub use messages::Messages;
pub use opencode::Opencode;
pub use pi::Pi;
pub use qwen::Qwen;

/// Whether a text has the shape of a UUID.
fn is_uuid(text: &str) -> bool {
    let fits = |(at, byte): (usize, u8)| match at {
        8 | 13 | 18 | 23 => byte == b'-',
        _ => byte.is_ascii_hexdigit(),
    };
    text.len() == 36 && text.bytes().enumerate().all(fits)
}
