//! One module a producer whose log is a conversation. Each turns records into items, and does nothing else.

mod claude;
mod codex;

pub use claude::Claude;
pub use codex::Codex;

/// Whether a text has the shape of a UUID.
fn is_uuid(text: &str) -> bool {
    let fits = |(at, byte): (usize, u8)| match at {
        8 | 13 | 18 | 23 => byte == b'-',
        _ => byte.is_ascii_hexdigit(),
    };
    text.len() == 36 && text.bytes().enumerate().all(fits)
}
