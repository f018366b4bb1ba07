//! Finds a file's place in its run, for producers whose files name their continuations and sub-agents.
//!
//! A name is only ever compared with the files that have been found. It is never opened.

use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::item::Reference;
use crate::model::{Digest, FileId, Name};

#[derive(Default)]
pub struct Links {
    /// What names each file.
    by_path: HashMap<PathBuf, Link>,
    /// The session that each file's records have been given to, and as what.
    used: HashMap<PathBuf, (Name, Standing)>,
}

struct Link {
    from: PathBuf,
    file: FileId,
    is_continuation: bool,
}

#[derive(Clone, PartialEq)]
pub struct Standing {
    /// The file that the run starts with.
    pub root: PathBuf,
    /// Empty for the main conversation.
    pub agent: Name,
    /// How many parts of its conversation come before it.
    pub part: i64,
}

impl Links {
    /// Returns the name of the agent that the file would be about.
    pub fn learn(&mut self, reference: &Reference, from: &Path, file: FileId) -> Name {
        let path: PathBuf = from.with_file_name(&reference.path).components().collect();
        let agent = agent_of(&path);
        // A link that would close a circle is left out, so that every chain ends.
        if !self.by_path.contains_key(&path) && self.standing(from).root != path {
            self.by_path.insert(
                path,
                Link {
                    from: from.to_owned(),
                    file,
                    is_continuation: reference.is_continuation,
                },
            );
        }
        agent
    }

    pub fn standing<'a>(&'a self, mut path: &'a Path) -> Standing {
        let mut agent = Name::default();
        let mut part = 0;
        while let Some(link) = self.by_path.get(path) {
            if agent.is_empty() && link.is_continuation {
                part += 1;
            } else if agent.is_empty() {
                agent = agent_of(path);
            }
            path = &link.from;
        }
        Standing {
            root: path.to_owned(),
            agent,
            part,
        }
    }

    pub fn note_use(&mut self, path: &Path, session: Name, standing: Standing) {
        self.used.insert(path.to_owned(), (session, standing));
    }

    /// The sessions that were given a file whose place has since turned out to be another.
    pub fn take_misled(&mut self) -> Vec<Name> {
        let mut used = std::mem::take(&mut self.used);
        let misled = used.extract_if(|path, (_, standing)| self.standing(path) != *standing);
        let sessions = misled.map(|(_, (session, _))| session).collect();
        self.used = used;
        sessions
    }

    pub fn forget(&mut self, file: FileId) {
        self.by_path.retain(|_, link| link.file != file);
    }
}

fn agent_of(path: &Path) -> Name {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Name::new(&format!("{:.8}", Digest::of(&name).to_hex()))
}
