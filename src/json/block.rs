//! Finds the end of a string or a container, by looking at 64 bytes at a time with vector instructions.
//!
//! Each kind of byte that matters becomes a mask with one bit for each byte of the block, the first byte lowest. The
//! instructions are those that every x86-64 and ARM64 processor has, so no build flag is needed.

use super::repair::needlessly_escaped;
use wide::u8x16;

const LANE: usize = 16;
const BLOCK: usize = 64;

struct Block([u8x16; BLOCK / LANE]);

impl Block {
    /// Past the end of the bytes, it holds spaces.
    #[inline]
    fn at(bytes: &[u8], at: usize) -> Option<Block> {
        let rest = bytes.get(at..)?;
        if let Some(whole) = rest.first_chunk() {
            return Some(Block::of(whole));
        }
        let mut padded = [b' '; BLOCK];
        padded[..rest.len()].copy_from_slice(rest);
        (!rest.is_empty()).then(|| Block::of(&padded))
    }

    #[inline]
    fn of(bytes: &[u8; BLOCK]) -> Block {
        let (lanes, _) = bytes.as_chunks::<LANE>();
        Block(std::array::from_fn(|lane| u8x16::from_array(lanes[lane])))
    }

    #[inline]
    fn mask(&self, test: impl Fn(u8x16) -> u8x16) -> u64 {
        let bits = |lane: usize| u64::from(test(self.0[lane]).to_bitmask()) << (lane * LANE);
        bits(0) | bits(1) | bits(2) | bits(3)
    }
}

#[inline]
fn is(lane: u8x16, byte: u8) -> u8x16 {
    lane.simd_eq(u8x16::splat(byte))
}

#[inline]
fn is_control(lane: u8x16) -> u8x16 {
    is(lane & u8x16::splat(0xe0), 0)
}

/// Tells which bytes follow a backslash that is not itself escaped, from one block to the next.
#[derive(Default)]
struct Escapes {
    /// 1 if the next block's first byte is one.
    carry: u64,
}

impl Escapes {
    #[inline]
    fn escaped(&mut self, backslashes: u64) -> u64 {
        const ODD_BITS: u64 = 0xaaaa_aaaa_aaaa_aaaa;
        // In a row of backslashes, every second one escapes. Subtracting the row borrows through it, which leaves
        // the odd bits there as they are if it starts on an even bit, and swaps them if not.
        let rows = backslashes & !self.carry;
        let escaping_and_next = ((rows << 1) | ODD_BITS).wrapping_sub(rows) ^ ODD_BITS;
        let escaped = escaping_and_next ^ (backslashes | self.carry);
        self.carry = (escaping_and_next & backslashes) >> (BLOCK - 1);
        escaped
    }
}

/// The place of each bit that is set.
fn places(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(place)
    })
}

/// Like `memchr`, but made for the short distances between the escapes of a text.
#[inline]
pub fn find_backslash(bytes: &[u8]) -> Option<usize> {
    let (lanes, rest) = bytes.as_chunks::<LANE>();
    for (number, &lane) in lanes.iter().enumerate() {
        let backslashes = is(u8x16::from_array(lane), b'\\').to_bitmask();
        if backslashes != 0 {
            return Some(number * LANE + backslashes.trailing_zeros() as usize);
        }
    }
    // A last lane may overlap those that have no backslash.
    if let Some(&last) = bytes.last_chunk::<LANE>() {
        let backslashes = is(u8x16::from_array(last), b'\\').to_bitmask();
        return (backslashes != 0)
            .then(|| bytes.len() - LANE + backslashes.trailing_zeros() as usize);
    }
    rest.iter().position(|&byte| byte == b'\\')
}

/// The end of a string, if it is short and has neither escapes nor control characters. Most are so.
#[inline]
fn plain_string_end(bytes: &[u8], from: usize) -> Option<usize> {
    const LONGEST: usize = 3 * LANE;
    let mut at = from;
    while at < from + LONGEST {
        let rest = bytes.get(at..)?;
        let Some(&lane) = rest.first_chunk() else {
            let stop = rest
                .iter()
                .position(|byte| matches!(byte, b'"' | b'\\' | ..0x20))?;
            return (rest[stop] == b'"').then_some(at + stop + 1);
        };
        let lane = u8x16::from_array(lane);
        let stops = (is(lane, b'"') | is(lane, b'\\') | is_control(lane)).to_bitmask();
        if stops != 0 {
            let stop = at + stops.trailing_zeros() as usize;
            let quotes = is(lane, b'"').to_bitmask();
            return (quotes.trailing_zeros() == stops.trailing_zeros()).then_some(stop + 1);
        }
        at += LANE;
    }
    None
}

/// The index after the quote that closes a string whose text starts at `from`.
#[inline]
pub fn string_end(bytes: &[u8], from: usize) -> Option<usize> {
    plain_string_end(bytes, from).or_else(|| long_string_end(bytes, from))
}

fn long_string_end(bytes: &[u8], mut at: usize) -> Option<usize> {
    let mut escapes = Escapes::default();
    loop {
        let block = Block::at(bytes, at)?;
        let escaped = escapes.escaped(block.mask(|lane| is(lane, b'\\')));
        let quotes = block.mask(|lane| is(lane, b'"')) & !escaped;
        if quotes != 0 {
            return Some(at + quotes.trailing_zeros() as usize + 1);
        }
        at += BLOCK;
    }
}

/// The same, but `None` also if the string has a control character, or an escape that is wrong or needless.
#[inline]
pub fn valid_string_end(bytes: &[u8], from: usize) -> Option<usize> {
    plain_string_end(bytes, from).or_else(|| long_valid_string_end(bytes, from))
}

fn long_valid_string_end(bytes: &[u8], mut at: usize) -> Option<usize> {
    let mut escapes = Escapes::default();
    loop {
        let block = Block::at(bytes, at)?;
        let backslashes = block.mask(|lane| is(lane, b'\\'));
        let escaped = escapes.escaped(backslashes);
        let stops = block.mask(|lane| is(lane, b'"') | is_control(lane));
        let usual =
            block.mask(|lane| is(lane, b'"') | is(lane, b'n') | is(lane, b't')) | backslashes;
        for place in places(stops & !escaped | escaped & !usual) {
            if escaped & (1 << place) == 0 {
                return (bytes[at + place] == b'"').then_some(at + place + 1);
            }
            if !is_rare_escape(bytes.get(at + place - 1..)?) {
                return None;
            }
        }
        at += BLOCK;
    }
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

/// The index after the bracket that closes an object or array, from a place inside it that is in no member.
pub fn container_end(bytes: &[u8], mut at: usize) -> Option<usize> {
    // Square and curly brackets differ in this bit alone.
    let curly = |lane: u8x16| lane | u8x16::splat(0x20);
    let mut escapes = Escapes::default();
    let mut starts_in_string = false;
    let mut depth = 1usize;
    loop {
        let block = Block::at(bytes, at)?;
        let escaped = escapes.escaped(block.mask(|lane| is(lane, b'\\')));
        let quotes = block.mask(|lane| is(lane, b'"')) & !escaped;
        if quotes != 0 || !starts_in_string {
            let in_string = between(quotes, starts_in_string);
            starts_in_string = in_string >> (BLOCK - 1) == 1;
            let brackets = block.mask(|lane| is(curly(lane), b'{') | is(curly(lane), b'}'));
            for place in places(brackets & !in_string) {
                let opens = matches!(bytes[at + place], b'{' | b'[');
                depth = if opens { depth + 1 } else { depth - 1 };
                if depth == 0 {
                    return Some(at + place + 1);
                }
            }
        }
        at += BLOCK;
    }
}

/// The bits from each opening quote up to its closing one: those with an odd number of quotes at or before them.
#[inline]
fn between(quotes: u64, starts_in_string: bool) -> u64 {
    let mut parity = quotes ^ u64::from(starts_in_string);
    for distance in [1, 2, 4, 8, 16, 32] {
        parity ^= parity << distance;
    }
    parity
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(2_000))]

        #[test]
        fn a_string_ends_and_is_valid_as_serde_json_says(
            text in r#"(a{1,40}|\\\\|\\"|\\n|\\r|\\u00e9|é|\{){0,30}(\\|\\x|\\u12|\t|\\\n)?a{0,70}"#,
            rest in r#"[,"a\\\n]{0,80}"#,
        ) {
            let quoted = format!("\"{text}\"");
            let line = format!("{quoted}{rest}");
            let mut values = serde_json::Deserializer::from_str(&line).into_iter::<serde::de::IgnoredAny>();
            let end = values.next().unwrap().ok().map(|_| values.byte_offset());
            prop_assert_eq!(valid_string_end(line.as_bytes(), 1), end);
            prop_assert!(end.is_none() || string_end(line.as_bytes(), 1) == end);
        }
    }
}
