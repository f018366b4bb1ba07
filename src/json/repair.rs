//! Turns nearly-JSON into plain JSON: legacy encodings, `NaN` and `Infinity`, raw control characters in strings, and
//! escapes of letters, which would hide a key from a reader that compares it as it is written. What stands before and
//! after the items of a document's list becomes an object of its own.
//!
//! It is used only for a record that needs it. It looks at nothing but the bytes it is given, so a record is repaired
//! the same way when it is loaded and when it is read back.

use std::borrow::Cow;
use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::scan::is_escaped;

/// The length of `\uXXXX`.
const ESCAPE_LEN: usize = 6;

pub struct Repaired {
    pub text: String,
    shifts: Vec<Shift>,
}

/// Two offsets that correspond, after a change of length.
struct Shift {
    repaired: usize,
    original: usize,
}

impl Repaired {
    pub fn original_offset(&self, offset: usize) -> usize {
        let passed = self
            .shifts
            .partition_point(|shift| shift.repaired <= offset);
        self.shifts[..passed]
            .last()
            .map_or(offset, |shift| shift.original + (offset - shift.repaired))
    }
}

pub fn repair(bytes: &[u8]) -> Repaired {
    let is_legacy = is_legacy(bytes);
    let mut repairer = Repairer {
        repaired: Repaired {
            text: String::with_capacity(bytes.len() + 16),
            shifts: Vec::new(),
        },
        read: 0,
        place: Place::BetweenStrings,
    };
    if let Some(rest) = bytes.strip_prefix(b"]") {
        let rest = rest.trim_ascii_start();
        let fields = rest.strip_prefix(b",").unwrap_or(rest);
        repairer.replace(bytes.len() - fields.len(), "{");
    }
    for chunk in bytes[repairer.read..].utf8_chunks() {
        repairer.add_text(chunk.valid());
        let invalid = chunk.invalid();
        if !invalid.is_empty() {
            let guess = if is_legacy {
                windows_1252(invalid)
            } else {
                "\u{fffd}".into()
            };
            repairer.replace(invalid.len(), &guess);
        }
    }
    if bytes.ends_with(b"[") {
        repairer.replace(0, "]}");
    }
    repairer.repaired
}

struct Repairer {
    repaired: Repaired,
    /// How many of the original bytes are dealt with.
    read: usize,
    place: Place,
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    BetweenStrings,
    InString,
    AfterBackslash,
}

impl Repairer {
    fn add_text(&mut self, text: &str) {
        let start = self.read;
        while let Some(c) = text[self.read - start..].chars().next() {
            let rest = &text[self.read - start..];
            if self.place == Place::BetweenStrings
                && let Some(word) = ["NaN", "-Infinity", "Infinity"]
                    .into_iter()
                    .find(|word| rest.starts_with(word))
            {
                self.replace(word.len(), &format!("\"{word}\""));
            } else if self.place == Place::InString
                && let Some(plain) = needlessly_escaped(rest.as_bytes())
            {
                self.replace(ESCAPE_LEN, &plain.to_string());
            } else {
                self.add_char(c);
            }
        }
    }

    fn add_char(&mut self, c: char) {
        if c < ' ' && self.place != Place::BetweenStrings {
            self.replace(1, &format!("\\u{:04x}", u32::from(c)));
        } else {
            self.read += c.len_utf8();
            self.repaired.text.push(c);
        }
        self.place = match (self.place, c) {
            (Place::BetweenStrings, '"') | (Place::AfterBackslash, _) => Place::InString,
            (Place::InString, '"') => Place::BetweenStrings,
            (Place::InString, '\\') => Place::AfterBackslash,
            (place, _) => place,
        };
    }

    fn replace(&mut self, len: usize, with: &str) {
        self.read += len;
        self.repaired.text.push_str(with);
        self.repaired.shifts.push(Shift {
            repaired: self.repaired.text.len(),
            original: self.read,
        });
    }
}

/// Whether valid JSON spells a character of a name with an escape.
pub fn has_needless_escape(bytes: &[u8]) -> bool {
    static OPENING: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new("\\u00"));
    OPENING
        .find_iter(bytes)
        .any(|at| needlessly_escaped(&bytes[at..]).is_some() && !is_escaped(&bytes[..at]))
}

/// The letter, digit or joining mark that `bytes` start with an escape of.
pub(super) fn needlessly_escaped(bytes: &[u8]) -> Option<char> {
    let digits = bytes.strip_prefix(b"\\u00")?.get(..2)?;
    let plain = char::from(u8::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok()?);
    (plain.is_ascii_alphanumeric() || matches!(plain, '_' | '-' | '.')).then_some(plain)
}

/// Any bytes as text.
pub fn to_text(bytes: &[u8]) -> Cow<'_, str> {
    match simdutf8::basic::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) if is_legacy(bytes) => windows_1252(bytes),
        Err(_) => String::from_utf8_lossy(bytes),
    }
}

/// Text with one valid multi-byte character is damaged UTF-8. Text with none is taken for Windows-1252.
fn is_legacy(bytes: &[u8]) -> bool {
    bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii())
}

fn windows_1252(bytes: &[u8]) -> Cow<'_, str> {
    let (text, _) = encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes);
    text
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn bare_words_are_quoted_only_outside_strings() {
        let repaired = repair(b"{\"a\":NaN,\"b\":\"NaN \\\" NaN\t\",\"c\":[-Infinity]}");
        assert_eq!(
            repaired.text,
            r#"{"a":"NaN","b":"NaN \" NaN\u0009","c":["-Infinity"]}"#
        );
    }

    #[test]
    fn stray_bytes_are_windows_1252_unless_the_record_is_utf8() {
        assert_eq!(repair(b"\"caf\xe9 \x80\"").text, "\"café €\"");
        assert_eq!(repair(b"\"caf\xc3\xa9 \xff\"").text, "\"café \u{fffd}\"");
    }

    proptest! {
        #![proptest_config(crate::seeded(300))]

        #[test]
        fn valid_json_is_left_alone(strings in prop::collection::vec(".*(NaN)?", 0..4)) {
            let text = serde_json::to_string(&strings).unwrap();
            prop_assert_eq!(repair(text.as_bytes()).text, text);
        }

        #[test]
        fn offsets_lead_back_to_the_original(head in prop::collection::vec(prop::sample::select(vec![&b"NaN"[..], b"\"", b"\xe9", b"\xc3\xa9", b"\t", b"x"]), 0..12)) {
            let original = [head.concat(), b"@".to_vec()].concat();
            let repaired = repair(&original);
            prop_assert_eq!(repaired.original_offset(repaired.text.len() - 1), original.len() - 1);
        }
    }
}
