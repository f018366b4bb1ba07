//! Makes trace text safe to show, and short. Every name, id and preview in the model has passed through here.

use std::borrow::Cow;
use std::ops::RangeInclusive;

/// The length of a preview of prose, in characters.
pub const PROSE: usize = 80;
/// The length of a preview of a call's arguments. It is longer, because that is what people search.
pub const ARGUMENTS: usize = 160;

/// One line of at most `limit` characters, without escapes or control characters and with single spaces.
pub fn line(text: &str, limit: usize) -> String {
    // Most text is plain ASCII, which needs no more than a check and a copy.
    let trimmed = text.trim_ascii();
    let head = &trimmed.as_bytes()[..trimmed.len().min(limit + 1)];
    if !is_tidy_ascii(head) {
        return tidied_line(text, limit);
    }
    if head.len() <= limit {
        return trimmed.to_owned();
    }
    [trimmed[..limit].trim_end(), "…"].concat()
}

/// Whether the bytes are printable ASCII with single spaces.
fn is_tidy_ascii(bytes: &[u8]) -> bool {
    if !bytes.first().is_some_and(u8::is_ascii_graphic) {
        return false;
    }
    // Without an early exit or a branch, the compiler checks many bytes at once.
    let mut is_untidy = false;
    for (&before, &byte) in bytes.iter().zip(&bytes[1..]) {
        is_untidy |= !(0x20..0x7f).contains(&byte);
        is_untidy |= before == b' ' && byte == b' ';
    }
    !is_untidy
}

fn tidied_line(text: &str, limit: usize) -> String {
    let mut line = String::with_capacity(text.len().min(limit + 3));
    let mut length = 0;
    let mut needs_space = false;
    let mut rest = text;
    while let Some(character) = rest.chars().next() {
        if character == '\x1b' {
            rest = &rest[escape_len(rest)..];
            continue;
        }
        rest = &rest[character.len_utf8()..];
        if character.is_whitespace() {
            needs_space = length > 0;
            continue;
        }
        if is_unprintable(character) {
            continue;
        }
        length += if needs_space { 2 } else { 1 };
        if length > limit {
            line.push('…');
            break;
        }
        if needs_space {
            line.push(' ');
            needs_space = false;
        }
        line.push(character);
    }
    line
}

/// The text with its line breaks and tabs, and without escapes or other control characters.
pub fn plain(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    fragments(text, |fragment| {
        if let Fragment::Printable(printable) = fragment {
            plain.push_str(printable);
        }
    });
    plain
}

pub enum Fragment<'a> {
    /// Text that a terminal only shows. It may hold line feeds and tabs.
    Printable(&'a str),
    /// One terminal escape sequence.
    Escape(&'a str),
}

/// Gives `emit` the text's fragments in order. Other line breaks become line feeds, and other controls are dropped.
pub fn fragments<'a>(text: &'a str, mut emit: impl FnMut(Fragment<'a>)) {
    let mut start = 0;
    let mut at = 0;
    while let Some(distance) = text.as_bytes()[at..]
        .iter()
        .position(|&byte| may_start_unprintable(byte))
    {
        at += distance;
        let character = text[at..].chars().next().unwrap_or(' ');
        let len = if character == '\x1b' {
            escape_len(&text[at..])
        } else {
            character.len_utf8()
        };
        if is_unprintable(character) {
            emit(Fragment::Printable(&text[start..at]));
            match character {
                '\x1b' => emit(Fragment::Escape(&text[at..at + len])),
                '\r' if text[at + 1..].starts_with('\n') => {}
                '\r' | '\u{2028}' | '\u{2029}' => emit(Fragment::Printable("\n")),
                _ => {}
            }
            start = at + len;
        }
        at += len;
    }
    emit(Fragment::Printable(&text[start..]));
}

fn may_start_unprintable(byte: u8) -> bool {
    let is_control = byte < 0x20 && byte != b'\n' && byte != b'\t';
    is_control | matches!(byte, 0x7f | 0xc2 | 0xe2 | 0xef)
}

/// A path as it may be shown: whole, with `?` for each character that a terminal would act on.
pub fn file_name(file: &std::path::Path) -> String {
    path(&file.to_string_lossy()).into_owned()
}

/// The same for a path that a trace names.
pub fn path(path: &str) -> Cow<'_, str> {
    if !is_printable_ascii(path) && path.contains(is_unprintable) {
        Cow::Owned(path.replace(is_unprintable, "?"))
    } else {
        Cow::Borrowed(path)
    }
}

/// Without an early exit or a branch, the compiler checks many bytes at once.
fn is_printable_ascii(text: &str) -> bool {
    text.bytes()
        .fold(true, |so_far, byte| so_far & (0x20..0x7f).contains(&byte))
}

/// Whether the text is printable ASCII with no space, as ids are.
pub fn is_one_word(text: &str) -> bool {
    text.bytes()
        .fold(true, |so_far, byte| so_far & byte.is_ascii_graphic())
}

/// Control characters, line separators, and the marks that reorder text on screen.
pub fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}')
}

/// The length in bytes of the terminal escape sequence that `text` starts with. It never runs past the line.
fn escape_len(text: &str) -> usize {
    let bytes = text.as_bytes();
    match bytes.get(1) {
        Some(b'[') => sequence_end(bytes, 2, 0x20..=0x3f),
        Some(b']' | b'P' | b'X' | b'^' | b'_') => control_string_end(bytes),
        Some(0x21..=0x7e) => sequence_end(bytes, 1, 0x21..=0x2f),
        _ => 1,
    }
}

/// The end of a sequence that has any number of `parameters` from `from` on, and then one final byte.
fn sequence_end(bytes: &[u8], from: usize, parameters: RangeInclusive<u8>) -> usize {
    let end = from
        + bytes[from..]
            .iter()
            .take_while(|byte| parameters.contains(byte))
            .count();
    match bytes.get(end) {
        Some(0x30..=0x7e) => end + 1,
        _ => end,
    }
}

/// The end of a sequence that carries text, such as a title. With no terminator, that text is kept as text.
fn control_string_end(bytes: &[u8]) -> usize {
    const OPENING: usize = 2;
    const BELL: u8 = 0x07;
    let Some(distance) = memchr::memchr3(BELL, 0x1b, b'\n', &bytes[OPENING..]) else {
        return OPENING;
    };
    let at = OPENING + distance;
    match bytes[at..] {
        [BELL, ..] => at + 1,
        [0x1b, b'\\', ..] => at + 2,
        _ => OPENING,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_and_controls_are_removed_whole() {
        assert_eq!(
            line(
                "\x1b[31mred\x1b[0m \x1b]0;title\x07ok\u{9b}\u{202e}\r\n\tend\x1b",
                50
            ),
            "red ok end"
        );
        assert_eq!(line("\x1b]52;c;QUJD\x1b\\a\x1b(Bb", 50), "ab");
    }

    #[test]
    fn a_cut_is_marked() {
        assert_eq!(line("  héllo   wörld ", 7), "héllo w…");
        assert_eq!(line("héllo ", 5), "héllo");
    }
}
