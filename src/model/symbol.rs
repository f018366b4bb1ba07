//! Text that many spans repeat, kept once for as long as the program runs and named by four bytes.

use std::cell::Cell;
use std::cmp::Ordering;
use std::fmt;
use std::num::NonZeroU32;
use std::sync::LazyLock;

use foldhash::HashMap;
use parking_lot::Mutex;
use xxhash_rust::xxh3::xxh3_64;

/// Two symbols are equal if their texts are, and sort as those do. The default is the empty text.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Symbol(Option<NonZeroU32>);

/// The text of each symbol but the empty one. It is read without a lock.
static TEXTS: boxcar::Vec<&'static str> = boxcar::Vec::new();
static SYMBOLS: LazyLock<Mutex<HashMap<&'static str, Symbol>>> = LazyLock::new(Mutex::default);

const RECENT_SYMBOLS: usize = 512;

thread_local! {
    /// Threads would contend for the table of all.
    static RECENT: [Cell<Symbol>; RECENT_SYMBOLS] = const { [const { Cell::new(Symbol(None)) }; RECENT_SYMBOLS] };
}

impl Symbol {
    #[inline]
    pub fn of(text: &str) -> Symbol {
        if text.is_empty() {
            return Symbol(None);
        }
        RECENT.with(|recent| {
            let slot = &recent[xxh3_64(text.as_bytes()) as usize % RECENT_SYMBOLS];
            if slot.get().as_str() != text {
                slot.set(Symbol::find_or_add(text));
            }
            slot.get()
        })
    }

    fn find_or_add(text: &str) -> Symbol {
        let mut symbols = SYMBOLS.lock();
        if let Some(&known) = symbols.get(text) {
            return known;
        }
        let text: &'static str = Box::leak(text.into());
        let number = u32::try_from(TEXTS.push(text) + 1).ok();
        let symbol = Symbol(number.and_then(NonZeroU32::new));
        symbols.insert(text, symbol);
        symbol
    }

    #[inline]
    pub fn as_str(self) -> &'static str {
        let text = self
            .0
            .and_then(|number| TEXTS.get(number.get() as usize - 1));
        text.copied().unwrap_or_default()
    }

    pub fn is_empty(self) -> bool {
        self.0.is_none()
    }
}

impl Ord for Symbol {
    fn cmp(&self, other: &Symbol) -> Ordering {
        if self == other {
            Ordering::Equal
        } else {
            self.as_str().cmp(other.as_str())
        }
    }
}

impl PartialOrd for Symbol {
    fn partial_cmp(&self, other: &Symbol) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_has_one_symbol_on_every_thread_and_sorts_as_text() {
        let texts: Vec<String> = (0..3 * RECENT_SYMBOLS)
            .rev()
            .map(|number| format!("s{number:04}"))
            .collect();
        let symbols = || {
            texts
                .iter()
                .map(|text| Symbol::of(text))
                .collect::<Vec<_>>()
        };
        let (own, others) = rayon::join(symbols, symbols);
        assert_eq!(own, others);
        assert!(own.iter().map(|symbol| symbol.as_str()).eq(&texts));
        assert!(own.is_sorted_by(|a, b| a > b));
        assert_eq!(Symbol::of(""), Symbol::default());
    }
}
