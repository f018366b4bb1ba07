//! A short hash that stands for content which stays on disk.

/// A hash of a call's input or output. The default means that none is recorded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Digest(u64);

impl Digest {
    pub fn new(hash: u64) -> Digest {
        Digest(hash | 1)
    }

    pub fn of(text: &str) -> Digest {
        Digest::new(xxhash_rust::xxh3::xxh3_64(text.as_bytes()))
    }

    pub fn is_known(self) -> bool {
        self.0 != 0
    }

    pub fn to_hex(self) -> String {
        format!("{:016x}", self.0)
    }

    pub fn from_hex(hex: &str) -> Digest {
        Digest(u64::from_str_radix(hex, 16).unwrap_or(0))
    }

    /// The digest of this content followed by that.
    pub fn then(self, next: Digest) -> Digest {
        match (self.0, next.0) {
            (0, _) => next,
            (_, 0) => self,
            (a, b) => Digest::new(xxhash_rust::xxh3::xxh3_64_with_seed(&b.to_le_bytes(), a)),
        }
    }
}
