//! How spans are named and found: by their place, by their producer's id, and by an interned name.

use lean_string::LeanStr;

use super::symbol::Symbol;
use crate::text;

/// A span's place among its run's spans. It holds while the run's epoch is the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SpanIndex(pub(super) u32);

impl SpanIndex {
    pub const FIRST: SpanIndex = SpanIndex(0);
    pub(super) const NONE: SpanIndex = SpanIndex(u32::MAX);

    pub fn get(self) -> usize {
        self.0 as usize
    }

    pub(super) fn some(self) -> Option<SpanIndex> {
        (self != SpanIndex::NONE).then_some(self)
    }
}

/// The producer's id for a span, or one derived from its record. Unique within a run.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SpanId(LeanStr);

impl SpanId {
    pub fn new(id: impl AsRef<str>) -> SpanId {
        const LONGEST: usize = 200;
        let id = id.as_ref();
        if id.len() <= LONGEST && text::is_one_word(id) {
            SpanId(id.into())
        } else {
            SpanId(text::line(id, LONGEST).as_str().into())
        }
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The id for another span that the producer has given this one.
    pub fn numbered(&self, number: impl std::fmt::Display) -> SpanId {
        SpanId::new(compact_str::format_compact!(
            "{:.180}#{number}",
            self.as_str()
        ))
    }

    /// Whether it is this id of the producer's, with or without a number.
    pub fn stems_from(&self, original: &SpanId) -> bool {
        let number = self.0.strip_prefix(original.as_str());
        number.is_some_and(|number| number.is_empty() || number.starts_with('#'))
    }
}

/// An interned name of a tool, step, agent or model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name(Symbol);

impl Name {
    pub fn new(name: &str) -> Name {
        const LONGEST: usize = 80;
        if name.len() <= LONGEST && text::is_one_word(name) {
            Name(Symbol::of(name))
        } else {
            Name(Symbol::of(&text::line(name, LONGEST)))
        }
    }

    #[inline]
    pub fn as_str(self) -> &'static str {
        self.0.as_str()
    }

    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    pub fn or(self, fallback: &str) -> Name {
        if self.is_empty() {
            Name::new(fallback)
        } else {
            self
        }
    }
}

impl std::fmt::Display for Name {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.as_str())
    }
}
