//! Finds where the strings of a text end, and checks their escapes, in one pass with vector instructions.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use smallvec::SmallVec;

use super::block::{BLOCK, Escapes, block_at, places};
use super::repair::needlessly_escaped;

/// A text, and for each of its blocks the mask of what would stop a string: an unescaped quote, or a control character.
pub struct Strings<'a> {
    bytes: &'a [u8],
    stops: &'a [u64],
}

/// Room for the masks, which a text of up to 8 KB finds on the stack.
pub type Masks = SmallVec<[u64; 128]>;

impl<'a> Strings<'a> {
    /// `None` if the text has a wrong or needless escape.
    pub fn find(text: &'a str, masks: &'a mut Masks) -> Option<Strings<'a>> {
        let bytes = text.as_bytes();
        masks.resize(bytes.len().div_ceil(BLOCK), 0);
        dispatch!(Level::new(), simd => mark(simd, bytes, masks))?;
        Some(Strings {
            bytes,
            stops: masks,
        })
    }

    /// The index after the string that opens here. `None` if it has a control character, or no end.
    #[inline(always)]
    pub fn end_of(&self, opening: usize) -> Option<usize> {
        let mut number = opening / BLOCK;
        let mut stops = self.stops.get(number)? & (!1 << (opening % BLOCK));
        while stops == 0 {
            number += 1;
            stops = *self.stops.get(number)?;
        }
        let stop = number * BLOCK + stops.trailing_zeros() as usize;
        (self.bytes.get(stop) == Some(&b'"')).then_some(stop + 1)
    }
}

#[inline(always)]
fn mark<S: Simd>(simd: S, bytes: &[u8], masks: &mut [u64]) -> Option<()> {
    let mut escapes = Escapes::default();
    for (number, stops) in masks.iter_mut().enumerate() {
        let at = number * BLOCK;
        let block = block_at(simd, bytes, at)?;
        let backslashes = block.simd_eq(b'\\').to_bitmask();
        let escaped = escapes.escaped(backslashes);
        let usual = (block.simd_eq(b'"') | block.simd_eq(b'n') | block.simd_eq(b't')).to_bitmask()
            | backslashes;
        for place in places(escaped & !usual) {
            if !is_rare_escape(bytes.get(at + place - 1..)?) {
                return None;
            }
        }
        *stops = (block.simd_eq(b'"') | block.simd_le(0x1f)).to_bitmask() & !escaped;
    }
    Some(())
}

/// Whether the bytes start with an escape that may be there, leaving the usual ones aside.
fn is_rare_escape(bytes: &[u8]) -> bool {
    match bytes {
        [_, b'r' | b'b' | b'f' | b'/', ..] => true,
        [_, b'u', rest @ ..] => {
            let has_digits = rest
                .get(..4)
                .is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit));
            has_digits && needlessly_escaped(bytes).is_none()
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::json::string_end;

    proptest! {
        #![proptest_config(crate::seeded(2_000))]

        #[test]
        fn a_string_ends_and_is_valid_as_serde_json_says(
            text in r#"(a{1,40}|\\\\|\\"|\\n|\\r|\\u00e9|é|\{){0,30}(\\|\\x|\\u12|\t|\\\n)?a{0,70}"#,
            rest in r#"([,"a\n]|\\\\){0,80}"#,
        ) {
            let quoted = format!("\"{text}\"");
            let line = format!("{quoted}{rest}");
            let mut values = serde_json::Deserializer::from_str(&line).into_iter::<serde::de::IgnoredAny>();
            let end = values.next().unwrap().ok().map(|_| values.byte_offset());
            let mut masks = Masks::new();
            let found = Strings::find(&line, &mut masks).and_then(|strings| strings.end_of(0));
            prop_assert_eq!(found, end);
            let mut plain_masks = masks.clone();
            dispatch!(Level::baseline(), simd => mark(simd, line.as_bytes(), &mut plain_masks));
            prop_assert_eq!(plain_masks, masks);
            prop_assert!(end.is_none() || string_end(line.as_bytes(), 1) == end);
        }
    }
}
