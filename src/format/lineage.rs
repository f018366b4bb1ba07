//! Finds the top-level trace that a child's file belongs to, when each file names only its parent.

use foldhash::{HashMap, HashSet};

use crate::model::FileId;

#[derive(Default)]
pub struct Lineage {
    parents: HashMap<String, String>,
    /// The children whose parent each file has named.
    taught_by: HashMap<FileId, Vec<String>>,
    /// The ids under which runs have been built.
    roots: HashSet<String>,
    /// Those of the roots that have since turned out to have a parent.
    misjoined: Vec<String>,
}

impl Lineage {
    pub fn learn(&mut self, child: &str, parent: &str, file: FileId) {
        // A link that would close a circle is left out, so that every chain ends.
        if self.parents.contains_key(child) || self.top(parent) == child {
            return;
        }
        self.parents.insert(child.to_owned(), parent.to_owned());
        self.taught_by
            .entry(file)
            .or_default()
            .push(child.to_owned());
        if self.roots.remove(child) {
            self.misjoined.push(child.to_owned());
        }
    }

    /// The id of the run that a trace is part of.
    pub fn root(&mut self, id: &str) -> String {
        let root = self.top(id).to_owned();
        self.roots.insert(root.clone());
        root
    }

    /// The runs that were built under the id of a trace that has since turned out to have a parent.
    pub fn take_misjoined(&mut self) -> Vec<String> {
        std::mem::take(&mut self.misjoined)
    }

    /// Forgets what a file that is gone has said.
    pub fn forget(&mut self, file: FileId) {
        for child in self.taught_by.remove(&file).unwrap_or_default() {
            self.parents.remove(&child);
        }
    }

    fn top<'a>(&'a self, mut id: &'a str) -> &'a str {
        while let Some(parent) = self.parents.get(id) {
            id = parent;
        }
        id
    }
}
