//! Walks JSON text token by token, without recursion, to hash, measure or respell it.

use std::borrow::Cow;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::block::{find_backslash, string_end};

/// The tokens of JSON text: brackets, commas, colons, strings with their quotes, and bare words.
pub fn tokens(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_ascii_start();
        let bytes = rest.as_bytes();
        let len = match bytes.first()? {
            b'"' => string_end(bytes, 1).unwrap_or(bytes.len()),
            b'{' | b'}' | b'[' | b']' | b',' | b':' => 1,
            _ => bytes
                .iter()
                .position(|b| b.is_ascii_whitespace() || b"{}[],:\"".contains(b))
                .unwrap_or(bytes.len()),
        };
        let (token, tail) = rest.split_at(len);
        rest = tail;
        Some(token)
    })
}

/// Whether the byte after `before` is escaped.
pub fn is_escaped(before: &[u8]) -> bool {
    before.iter().rev().take_while(|&&b| b == b'\\').count() % 2 == 1
}

/// Decodes a string's text, stopping soon after `limit` bytes. A lone surrogate becomes U+FFFD.
pub fn unescape(quoted: &str, limit: usize) -> Cow<'_, str> {
    let head = &quoted[..quoted.floor_char_boundary(limit)];
    if find_backslash(head.as_bytes()).is_none() {
        return Cow::Borrowed(head);
    }
    let mut out = String::with_capacity(head.len());
    let mut rest = quoted;
    while out.len() < limit {
        let room = &rest[..rest.floor_char_boundary(limit - out.len())];
        let Some(at) = find_backslash(room.as_bytes()) else {
            out.push_str(room);
            break;
        };
        out.push_str(&rest[..at]);
        let (c, len) = escaped_char(&rest[at..]);
        out.push(c);
        rest = &rest[at + len..];
    }
    Cow::Owned(out)
}

/// The character that an escape stands for, and the escape's length. An unknown escape keeps its backslash.
fn escaped_char(text: &str) -> (char, usize) {
    match text.as_bytes().get(1) {
        Some(b'n') => ('\n', 2),
        Some(b't') => ('\t', 2),
        Some(b'r') => ('\r', 2),
        Some(b'b') => ('\x08', 2),
        Some(b'f') => ('\x0c', 2),
        Some(&plain @ (b'"' | b'\\' | b'/')) => (char::from(plain), 2),
        _ => unicode_escape(text).unwrap_or(('\\', 1)),
    }
}

/// Reads `\uXXXX`, or two of them that make a pair.
fn unicode_escape(text: &str) -> Option<(char, usize)> {
    let unit = |at: usize| u16::from_str_radix(text.get(at..at + 6)?.strip_prefix("\\u")?, 16).ok();
    let units = [unit(0)?].into_iter().chain(unit(6));
    match char::decode_utf16(units).next()? {
        Ok(c) => Some((c, 6 * c.len_utf16())),
        Err(_) => Some((char::REPLACEMENT_CHARACTER, 6)),
    }
}

/// A string token as serde_json would write it.
pub fn canonical_string(token: &str) -> Cow<'_, str> {
    static UNICODE: std::sync::LazyLock<[memchr::memmem::Finder<'static>; 2]> =
        std::sync::LazyLock::new(|| ["\\u", "\\/"].map(memchr::memmem::Finder::new));
    let bytes = token.as_bytes();
    if memchr::memchr(b'\\', bytes).is_none()
        || UNICODE.iter().all(|escape| escape.find(bytes).is_none())
    {
        return Cow::Borrowed(token);
    }
    Cow::Owned(super::quote(&unescape(unquote(token), usize::MAX)))
}

pub fn unquote(token: &str) -> &str {
    token
        .get(1..token.len().saturating_sub(1))
        .unwrap_or_default()
}

/// A hash of a valid value that ignores spacing, escapes and the order of keys.
pub fn hash(text: &str) -> u64 {
    if text.starts_with('"') {
        return xxh3_64(canonical_string(text).as_bytes());
    }
    let mut open: smallvec::SmallVec<[Container; 8]> = smallvec::SmallVec::new();
    for token in tokens(text) {
        let value = match token {
            "," | ":" => continue,
            "{" | "[" => {
                open.push(Container::new(token == "{"));
                continue;
            }
            "}" | "]" => open.pop().map_or(0, |container| mix(2, container.hash)),
            _ => xxh3_64(canonical_string(token).as_bytes()),
        };
        match open.last_mut() {
            Some(container) => container.add(value),
            None => return value,
        }
    }
    0
}

/// An object or array that is being hashed.
struct Container {
    is_object: bool,
    hash: u64,
    /// The hash of a key that waits for its value.
    key: Option<u64>,
}

impl Container {
    fn new(is_object: bool) -> Container {
        Container {
            is_object,
            hash: u64::from(is_object),
            key: None,
        }
    }

    /// An object's fields are summed, so that their order does not matter.
    fn add(&mut self, member: u64) {
        if !self.is_object {
            self.hash = mix(self.hash, member);
        } else if let Some(key) = self.key.take() {
            self.hash = self.hash.wrapping_add(mix(key, member));
        } else {
            self.key = Some(member);
        }
    }
}

fn mix(seed: u64, value: u64) -> u64 {
    xxh3_64_with_seed(&value.to_le_bytes(), seed)
}

/// A valid value on one line, with its strings in a form that every parser accepts.
pub fn compact(text: &str) -> String {
    tokens(text).map(canonical_string).collect()
}

/// The tokens of a value with the spaces and line breaks of indented JSON between them.
///
/// `emit` gets the depth to indent to if the token starts a line, and the token.
pub fn indent<'a>(text: &'a str, mut emit: impl FnMut(Option<usize>, &'a str)) {
    // Past this depth, indenting would only push the text off any screen.
    const DEEPEST: usize = 40;
    let mut depth = 0usize;
    let mut previous = "";
    for token in tokens(text) {
        if is_closing(token) {
            depth = depth.saturating_sub(1);
        }
        // An empty object or array stays on one line.
        let starts_line = previous == "," || is_closing(token) != is_opening(previous);
        emit(
            starts_line.then_some(depth.min(DEEPEST)),
            if token == ":" { ": " } else { token },
        );
        if is_opening(token) {
            depth += 1;
        }
        previous = token;
    }
}

pub fn pretty(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    indent(text, |depth, token| {
        if let Some(depth) = depth {
            out.push('\n');
            out.extend(std::iter::repeat_n("  ", depth));
        }
        out.push_str(&canonical_string(token));
    });
    out
}

pub fn nests_deeper_than(text: &str, limit: usize) -> bool {
    if text.len() <= limit || count_openings(text) <= limit {
        return false;
    }
    let mut depth = 0usize;
    for token in tokens(text) {
        if is_opening(token) {
            depth += 1;
        } else if is_closing(token) {
            depth = depth.saturating_sub(1);
        }
        if depth > limit {
            return true;
        }
    }
    false
}

/// Counts `{` and `[`, in strings too. In lanes whose count fits a byte, that is many times faster than tokenising.
fn count_openings(text: &str) -> usize {
    let count = |lane: &[u8]| {
        lane.iter()
            .map(|&byte| u8::from(byte | 0x20 == b'{'))
            .sum::<u8>()
    };
    text.as_bytes()
        .chunks(192)
        .map(|lane| usize::from(count(lane)))
        .sum()
}

fn is_opening(token: &str) -> bool {
    matches!(token, "{" | "[")
}

fn is_closing(token: &str) -> bool {
    matches!(token, "}" | "]")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn surrogates_pair_up_or_are_replaced() {
        assert_eq!(
            unescape(r"\ud83d\ude00 \ud83d \udc00\u0041", usize::MAX),
            "😀 \u{fffd} \u{fffd}A"
        );
    }

    #[test]
    fn indenting_keeps_digits_and_order() {
        let text = r#"{"z":[],"a":[123456789012345678901234567890]}"#;
        assert_eq!(
            pretty(text),
            "{\n  \"z\": [],\n  \"a\": [\n    123456789012345678901234567890\n  ]\n}"
        );
        assert_eq!(compact(&pretty(text)), text);
    }

    #[test]
    fn brackets_in_strings_are_not_nesting() {
        assert!(nests_deeper_than("[[[[1]]]]", 3));
        assert!(!nests_deeper_than(r#"[["[[[[\"[["],[],[]]"#, 2));
    }

    proptest! {
        #![proptest_config(crate::seeded(300))]

        #[test]
        fn unescaping_undoes_quoting_and_a_limit_gives_a_prefix(text in "(\\PC|[\\x00-\\x1f\"\\\\])*", limit in 0..40usize) {
            let quoted = crate::json::quote(&text);
            prop_assert_eq!(unescape(unquote(&quoted), usize::MAX), text.as_str());
            prop_assert!(text.starts_with(&*unescape(unquote(&quoted), limit)));
        }
    }
}
