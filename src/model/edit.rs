//! What a call did to a file, in figures. The lines themselves stay on disk.

use std::ops::AddAssign;

use super::Paths;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileChange {
    /// Holds one path.
    pub path: Paths,
    pub fate: FileFate,
    pub lines: LineCounts,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileFate {
    Added,
    Modified,
    Deleted,
    /// It was written whole, and nothing says whether it was there before.
    Written,
}

/// `None` where the trace does not say.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LineCounts {
    pub added: Option<u64>,
    pub removed: Option<u64>,
}

impl FileChange {
    pub fn path(&self) -> &'static str {
        self.path.iter().next().unwrap_or_default()
    }
}

/// Adds what is known.
impl AddAssign for LineCounts {
    fn add_assign(&mut self, other: LineCounts) {
        let sum = |own: Option<u64>, other: Option<u64>| {
            own.into_iter().chain(other).reduce(u64::saturating_add)
        };
        self.added = sum(self.added, other.added);
        self.removed = sum(self.removed, other.removed);
    }
}

impl FileFate {
    pub fn name(self) -> &'static str {
        match self {
            FileFate::Added => "added",
            FileFate::Modified => "modified",
            FileFate::Deleted => "deleted",
            FileFate::Written => "written",
        }
    }
}
