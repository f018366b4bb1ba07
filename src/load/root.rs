//! A path that the user named, a place where a named file's companions may be, or an agent's store of sessions.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use crate::format::Companions;
use crate::format::homes::{self, Store};
use crate::model::FileId;
use crate::source::is_passed_over;
use crate::text;

pub struct Root {
    /// Absolute, as the watcher reports paths.
    pub path: PathBuf,
    /// As the user wrote it.
    pub name: String,
    pub kind: RootKind,
    pub is_missing: bool,
}

pub enum RootKind {
    /// A file or a folder that the user named.
    Named {
        /// As the user gave it, with any links unresolved.
        given: PathBuf,
        has_found_companions: bool,
    },
    Pipe(FileId),
    Companions(Companions),
    Store(Store),
}

impl Root {
    pub fn new(path: PathBuf, name: String, kind: RootKind) -> Root {
        Root {
            path,
            name,
            kind,
            is_missing: false,
        }
    }

    /// The place of some of this file's companions, spelled as the user spelled the file.
    pub fn for_companions(&self, companions: Companions) -> Root {
        let below = self
            .path
            .parent()
            .and_then(|parent| companions.folder.strip_prefix(parent).ok());
        let name = match below {
            Some(below) => Path::new(&self.name).with_file_name("").join(below),
            None => companions.folder.clone(),
        };
        Root::new(
            companions.folder.clone(),
            text::file_name(&name),
            RootKind::Companions(companions),
        )
    }

    pub fn pipe(&self) -> Option<FileId> {
        match self.kind {
            RootKind::Pipe(file) => Some(file),
            _ => None,
        }
    }

    pub fn companions(&self) -> Option<&Companions> {
        match &self.kind {
            RootKind::Companions(companions) => Some(companions),
            _ => None,
        }
    }

    /// Whether the user has named it, so that all in it is read, and its absence is news.
    pub fn is_named(&self) -> bool {
        matches!(self.kind, RootKind::Named { .. } | RootKind::Pipe(_))
    }

    /// Whether a file of it, whose run names no working folder, belongs to this one.
    pub fn files_under(&self, file: &Path, working_folder: &Path) -> bool {
        match &self.kind {
            RootKind::Store(store) if !store.is_local => file
                .strip_prefix(&self.path)
                .is_ok_and(|below| homes::is_filed_under(below, working_folder)),
            _ => true,
        }
    }

    /// Whether a scan of the root comes to this file or folder.
    pub fn covers(&self, path: &Path, is_folder: bool) -> bool {
        let Ok(below) = path.strip_prefix(&self.path) else {
            return false;
        };
        if below.iter().any(is_passed_over) {
            return false;
        }
        let depth = below.iter().count();
        match &self.kind {
            RootKind::Pipe(_) => false,
            RootKind::Named { .. } => true,
            RootKind::Store(store) => store.covers(below, is_folder),
            RootKind::Companions(companions) if is_folder => companions.recursive || depth == 0,
            RootKind::Companions(companions) => {
                let name = path.file_name().and_then(OsStr::to_str);
                name.is_some_and(companions.accepts_name) && (companions.recursive || depth == 1)
            }
        }
    }

    /// The name of a file at, under or beside the root, spelled as the user spelled the root.
    pub fn name_of(&self, path: &Path) -> String {
        let own = Path::new(&self.name);
        match path.strip_prefix(&self.path) {
            Ok(below) if below.as_os_str().is_empty() => self.name.clone(),
            Ok(below) => text::file_name(&own.join(below)),
            Err(_) => text::file_name(&own.with_file_name(path.file_name().unwrap_or_default())),
        }
    }
}
