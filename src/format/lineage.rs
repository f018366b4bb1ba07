//! Finds the top-level trace that a child's file belongs to, when each file names only its parent.

use foldhash::{HashMap, HashSet};

#[derive(Default)]
pub struct Lineage {
    parents: HashMap<String, String>,
    /// The ids under which runs have been built.
    roots: HashSet<String>,
    misjoined: bool,
}

impl Lineage {
    pub fn learn(&mut self, child: &str, parent: &str) {
        // A link that would close a circle is left out, so that every chain ends.
        if !self.parents.contains_key(child) && self.top(parent) != child {
            self.parents.insert(child.to_owned(), parent.to_owned());
            self.misjoined |= self.roots.contains(child);
        }
    }

    pub fn root(&mut self, id: &str) -> String {
        let root = self.top(id).to_owned();
        self.roots.insert(root.clone());
        root
    }

    /// If a run was built for a trace that has since turned out to have a parent: the links to start again with.
    pub fn corrected(&mut self) -> Option<Lineage> {
        self.misjoined.then(|| Lineage {
            parents: std::mem::take(&mut self.parents),
            ..Lineage::default()
        })
    }

    fn top<'a>(&'a self, id: &'a str) -> &'a str {
        std::iter::successors(Some(id), |id| self.parents.get(*id).map(String::as_str))
            .last()
            .unwrap_or(id)
    }
}
