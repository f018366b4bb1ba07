//! Finds the end of a string or a container, by looking at 64 bytes at a time with vector instructions.
//!
//! Each kind of byte that matters becomes a mask with one bit for each byte of the block, the first byte lowest. The
//! instructions are chosen when the program runs, so no build flag is needed.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u8x16, u8x64};

/// Short distances are searched a lane at a time, with the instructions that every processor of its kind has.
const LANE: usize = 16;
pub const BLOCK: usize = 64;

/// Past the end of the bytes, it holds spaces.
#[inline(always)]
pub fn block_at<S: Simd>(simd: S, bytes: &[u8], at: usize) -> Option<u8x64<S>> {
    let rest = bytes.get(at..)?;
    Some(match rest.first_chunk::<BLOCK>() {
        Some(whole) => u8x64::from_slice(simd, whole),
        None => u8x64::from_slice(simd, &padded(rest)?),
    })
}

#[inline(never)]
fn padded(rest: &[u8]) -> Option<[u8; BLOCK]> {
    let mut padded = [b' '; BLOCK];
    padded[..rest.len()].copy_from_slice(rest);
    (!rest.is_empty()).then_some(padded)
}

/// Tells which bytes follow a backslash that is not itself escaped, from one block to the next.
#[derive(Default)]
pub struct Escapes {
    /// 1 if the next block's first byte is one.
    carry: u64,
}

impl Escapes {
    #[inline(always)]
    pub fn escaped(&mut self, backslashes: u64) -> u64 {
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
#[inline(always)]
pub fn places(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(place)
    })
}

/// The mask of the bytes in a lane that are one of these two.
#[inline(always)]
fn mask_of(lane: &[u8; LANE], one: u8, other: u8) -> u64 {
    dispatch!(Level::baseline(), simd => {
        let lane = u8x16::from_slice(simd, lane);
        (lane.simd_eq(one) | lane.simd_eq(other)).to_bitmask()
    })
}

/// Like `memchr2`, but made for short distances.
#[inline(always)]
fn find_either(bytes: &[u8], one: u8, other: u8) -> Option<usize> {
    let Some(last) = bytes.last_chunk::<LANE>() else {
        return bytes.iter().position(|&byte| byte == one || byte == other);
    };
    let (lanes, _) = bytes.as_chunks::<LANE>();
    for (number, lane) in lanes.iter().enumerate() {
        if let Some(place) = places(mask_of(lane, one, other)).next() {
            return Some(number * LANE + place);
        }
    }
    // This lane may overlap those before it, which have neither.
    let place = places(mask_of(last, one, other)).next()?;
    Some(bytes.len() - LANE + place)
}

#[inline]
pub fn find_backslash(bytes: &[u8]) -> Option<usize> {
    find_either(bytes, b'\\', b'\\')
}

/// The index after the quote that closes a string whose text starts at `from`.
#[inline]
pub fn string_end(bytes: &[u8], from: usize) -> Option<usize> {
    // Most strings are short, and have no escapes.
    let head = bytes.get(from..bytes.len().min(from + 3 * LANE))?;
    match find_either(head, b'"', b'\\') {
        Some(stop) if head[stop] == b'"' => Some(from + stop + 1),
        _ => long_string_end(bytes, from),
    }
}

fn long_string_end(bytes: &[u8], mut at: usize) -> Option<usize> {
    let mut escapes = Escapes::default();
    dispatch!(Level::new(), simd => loop {
        let block = block_at(simd, bytes, at)?;
        if let Some(place) = places(quotes_in(block, &mut escapes)).next() {
            return Some(at + place + 1);
        }
        at += BLOCK;
    })
}

/// The mask of the quotes that are not escaped.
#[inline(always)]
fn quotes_in<S: Simd>(block: u8x64<S>, escapes: &mut Escapes) -> u64 {
    block.simd_eq(b'"').to_bitmask() & !escapes.escaped(block.simd_eq(b'\\').to_bitmask())
}

/// The index after the bracket that closes an object or array, from a place inside it that is in no member.
pub fn container_end(bytes: &[u8], at: usize) -> Option<usize> {
    dispatch!(Level::new(), simd => container_end_by(simd, bytes, at))
}

#[inline(always)]
fn container_end_by<S: Simd>(simd: S, bytes: &[u8], mut at: usize) -> Option<usize> {
    let mut escapes = Escapes::default();
    let mut starts_in_string = false;
    let mut depth = 1usize;
    loop {
        let block = block_at(simd, bytes, at)?;
        let quotes = quotes_in(block, &mut escapes);
        if quotes != 0 || !starts_in_string {
            let in_string = between(quotes, starts_in_string);
            starts_in_string = in_string >> (BLOCK - 1) == 1;
            // Square and curly brackets differ in this bit alone.
            let curly = block | 0x20;
            let brackets = (curly.simd_eq(b'{') | curly.simd_eq(b'}')).to_bitmask();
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
#[inline(always)]
fn between(quotes: u64, starts_in_string: bool) -> u64 {
    let mut parity = quotes ^ u64::from(starts_in_string);
    for distance in [1, 2, 4, 8, 16, 32] {
        parity ^= parity << distance;
    }
    parity
}
