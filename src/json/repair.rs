//! Turns nearly-JSON into JSON: legacy encodings, `NaN` and `Infinity`, and raw control characters in strings.
//!
//! It is used only after a parse has failed. It looks at nothing but the bytes it is given, so a record is repaired
//! the same way when it is loaded and when it is read back.

use std::borrow::Cow;

pub struct Repaired {
    pub text: String,
    /// Offsets in `text` and in the original that correspond, after each change of length.
    shifts: Vec<(usize, usize)>,
}

impl Repaired {
    pub fn original_offset(&self, offset: usize) -> usize {
        let before = self
            .shifts
            .partition_point(|shift| shift.0 <= offset)
            .checked_sub(1);
        before.map_or(offset, |at| {
            self.shifts[at].1 + (offset - self.shifts[at].0)
        })
    }
}

pub fn repair(bytes: &[u8]) -> Repaired {
    let legacy = is_legacy(bytes);
    let mut out = Repaired {
        text: String::with_capacity(bytes.len() + 16),
        shifts: Vec::new(),
    };
    let (mut read, mut in_string, mut escaped) = (0, false, false);
    for chunk in bytes.utf8_chunks() {
        let mut rest = chunk.valid();
        while let Some(c) = rest.chars().next() {
            let bare = |word: &&str| !in_string && rest.starts_with(word);
            let word = ["NaN", "-Infinity", "Infinity"].into_iter().find(bare);
            let len = word.map_or(c.len_utf8(), str::len);
            (read, rest) = (read + len, &rest[len..]);
            match word {
                Some(word) => out.replace(&format!("\"{word}\""), read),
                None if in_string && c < ' ' => {
                    out.replace(&format!("\\u{:04x}", u32::from(c)), read)
                }
                None => out.text.push(c),
            }
            in_string ^= c == '"' && !escaped;
            escaped = in_string && c == '\\' && !escaped;
        }
        if !chunk.invalid().is_empty() {
            read += chunk.invalid().len();
            out.replace(
                &if legacy {
                    windows_1252(chunk.invalid())
                } else {
                    "\u{fffd}".into()
                },
                read,
            );
        }
    }
    out
}

impl Repaired {
    fn replace(&mut self, with: &str, read: usize) {
        self.text.push_str(with);
        self.shifts.push((self.text.len(), read));
    }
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
    encoding_rs::WINDOWS_1252
        .decode_without_bom_handling(bytes)
        .0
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
