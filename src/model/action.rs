//! What a tool call did, whatever its producer calls the tool, and the files that it did it to.

use std::borrow::Cow;

use super::symbol::Symbol;
use crate::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Shell,
    Read,
    Edit,
    Search,
    Fetch,
    Spawn,
    Plan,
    Ask,
}

impl Action {
    pub const ALL: [Action; 8] = [
        Action::Shell,
        Action::Read,
        Action::Edit,
        Action::Search,
        Action::Fetch,
        Action::Spawn,
        Action::Plan,
        Action::Ask,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Action::Shell => "shell",
            Action::Read => "read",
            Action::Edit => "edit",
            Action::Search => "search",
            Action::Fetch => "fetch",
            Action::Spawn => "spawn",
            Action::Plan => "plan",
            Action::Ask => "ask",
        }
    }

    pub fn from_name(name: &str) -> Option<Action> {
        Action::ALL.into_iter().find(|action| action.name() == name)
    }
}

/// The paths that a call names, as it names them. They are interned, since a run touches the same files again and
/// again, and they are made relative only when shown, since the working folder may be recorded in another file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Paths(Symbol);

/// Longer text is no path on any system.
const LONGEST_PATH: usize = 4_096;

impl Paths {
    /// Keeps the first mention of each path.
    pub fn new<P: AsRef<str>>(paths: impl IntoIterator<Item = P>) -> Paths {
        let mut seen = foldhash::HashSet::default();
        let mut lines = String::new();
        for path in paths {
            let path = path.as_ref();
            if path.is_empty() || path.len() > LONGEST_PATH || !seen.insert(super::Digest::of(path))
            {
                continue;
            }
            if !lines.is_empty() {
                lines.push('\n');
            }
            lines.push_str(&text::path(path));
        }
        Paths(Symbol::of(&lines))
    }

    pub fn iter(self) -> impl Iterator<Item = &'static str> {
        self.0.as_str().lines()
    }
}

/// A working folder, which may be of another operating system than ours.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Folder(Symbol);

const SEPARATORS: [char; 2] = ['/', '\\'];

impl Folder {
    pub fn new(path: &str) -> Option<Folder> {
        let is_path = !path.is_empty() && path.len() <= LONGEST_PATH;
        is_path.then(|| Folder(Symbol::of(&text::path(path))))
    }

    pub fn as_str(&self) -> &'static str {
        self.0.as_str()
    }

    /// Its last part, which is what people call the project.
    pub fn name(&self) -> &str {
        self.as_str()
            .rsplit(SEPARATORS)
            .find(|part| !part.is_empty())
            .unwrap_or(self.as_str())
    }

    /// A path inside the folder, relative to it and with `/` between its parts. Any other path stays as it is.
    pub fn relative<'a>(&self, path: &'a str) -> Cow<'a, str> {
        let below = match self.below(path) {
            Some("") => ".",
            Some(below) => below,
            None if is_absolute(path) => return Cow::Borrowed(path),
            None => path.trim_start_matches("./"),
        };
        if self.is_windows() {
            Cow::Owned(below.replace('\\', "/"))
        } else {
            Cow::Borrowed(below)
        }
    }

    /// Where a path leads from this folder.
    pub fn resolve<'a>(&self, path: &'a str) -> Cow<'a, str> {
        if is_absolute(path) || path.starts_with('~') {
            return Cow::Borrowed(path);
        }
        let mut folder = self.as_str().trim_end_matches(SEPARATORS);
        let mut path = path.trim_start_matches("./");
        while let Some(rest) = path.strip_prefix("../")
            && let Some((parent, _)) = folder.rsplit_once(SEPARATORS)
        {
            folder = parent;
            path = rest;
        }
        Cow::Owned(if path == "." {
            folder.to_owned()
        } else {
            format!("{folder}/{path}")
        })
    }

    /// What follows the folder in a path that starts with it.
    pub fn below<'a>(&self, path: &'a str) -> Option<&'a str> {
        let folder = self.as_str().trim_end_matches(SEPARATORS);
        let (head, rest) = path.split_at_checked(folder.len())?;
        let is_same = if self.is_windows() {
            head.replace('/', "\\")
                .eq_ignore_ascii_case(&folder.replace('/', "\\"))
        } else {
            head == folder
        };
        if !is_same {
            return None;
        }
        if rest.is_empty() {
            Some(rest)
        } else {
            rest.strip_prefix(SEPARATORS)
        }
    }

    fn is_windows(&self) -> bool {
        has_drive(self.as_str()) || self.as_str().starts_with('\\')
    }
}

fn is_absolute(path: &str) -> bool {
    path.starts_with(SEPARATORS) || has_drive(path)
}

fn has_drive(path: &str) -> bool {
    matches!(path.as_bytes(), [letter, b':', b'/' | b'\\', ..] if letter.is_ascii_alphabetic())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_path_inside_the_folder_becomes_relative() {
        let cases = [
            ("/srv/shop", "/srv/shop/src/cart.py", "src/cart.py"),
            ("/srv/shop/", "/srv/shop", "."),
            ("/srv/shop", "/srv/shopping/list", "/srv/shopping/list"),
            ("/srv/shop", "./notes.md", "notes.md"),
            ("/", "/etc/hosts", "etc/hosts"),
            (r"D:\shop", r"d:\Shop\src\cart.py", "src/cart.py"),
            (r"D:\shop", "D:/shop/a.py", "a.py"),
            (r"D:\shop", r"E:\shop\a.py", r"E:\shop\a.py"),
        ];
        for (folder, path, shown) in cases {
            assert_eq!(
                Folder::new(folder).unwrap().relative(path),
                shown,
                "{path} in {folder}"
            );
        }
    }

    #[test]
    fn a_relative_path_is_followed_from_the_folder() {
        let folder = Folder::new("/srv/shop/src").unwrap();
        assert_eq!(folder.resolve("./cart.py"), "/srv/shop/src/cart.py");
        assert_eq!(folder.resolve("../docs/a.md"), "/srv/shop/docs/a.md");
        assert_eq!(folder.resolve("/etc/hosts"), "/etc/hosts");
    }

    #[test]
    fn a_project_is_named_after_the_last_part_of_its_folder() {
        for folder in ["/srv/shop", "/srv/shop/", r"D:\work\shop"] {
            assert_eq!(Folder::new(folder).unwrap().name(), "shop");
        }
    }

    #[test]
    fn paths_are_listed_once_and_hold_no_controls() {
        let paths = Paths::new(["a", "b\n\x1b", "a", ""]);
        assert_eq!(paths.iter().collect::<Vec<_>>(), ["a", "b??"]);
    }
}
