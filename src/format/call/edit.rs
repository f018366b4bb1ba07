//! The lines that an edit changes, from any of the ways that agents ask for one or record it.

use std::borrow::Cow;
use std::time::Duration;

use similar::{ChangeTag, TextDiff};

use super::action::{PATCH_KEYS, PATH_KEYS, patch_in};
use crate::json::{Json, Object};
use crate::model::{FileChange, FileFate, Folder, LineCounts, Paths};

const OLD_KEYS: &[&str] = &["old_string", "old_str", "oldString", "old_text", "oldText"];
const NEW_KEYS: &[&str] = &["new_string", "new_str", "newString", "new_text", "newText"];
const CONTENT_KEYS: &[&str] = &["content", "file_text", "contents", "text"];

/// After this long, the rest of two texts counts as replaced whole.
const PATIENCE: Duration = Duration::from_millis(200);

#[derive(Clone, Debug, PartialEq)]
pub struct FileEdit {
    /// As the call names it.
    pub path: String,
    pub fate: FileFate,
    /// Empty where the lines are not recorded.
    pub hunks: Vec<Hunk>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Hunk {
    /// The numbers of its first line, before and after the edit, where they are recorded.
    pub start: Option<LineNumbers>,
    /// Each starts with `+`, `-` or a space, and ends with a line feed.
    text: String,
    added: u64,
    removed: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LineNumbers {
    pub old: u64,
    pub new: u64,
}

/// What a producer says that an edit has really done.
#[derive(Clone, Debug, PartialEq)]
pub struct Applied {
    pub is_new_file: bool,
    pub hunks: Vec<Hunk>,
}

impl Applied {
    /// `None` if the text has no hunk.
    pub fn of_unified(diff: &str) -> Option<Applied> {
        let mut hunks: Vec<Hunk> = Vec::new();
        for line in diff.lines() {
            if let Some(start) = hunk_start(line) {
                hunks.push(Hunk {
                    start: Some(start),
                    ..Hunk::default()
                });
            } else if let Some(hunk) = hunks.last_mut()
                && line.starts_with(['+', '-', ' '])
            {
                hunk.push_signed(line);
            }
        }
        let is_new_file = hunks
            .first()?
            .lines()
            .all(|(tag, _)| tag == ChangeTag::Insert)
            && diff.contains("@@ -0,0 ");
        Some(Applied { is_new_file, hunks })
    }
}

/// Reads `@@ -3,4 +3,5 @@`.
fn hunk_start(line: &str) -> Option<LineNumbers> {
    let (old, new) = line.strip_prefix("@@ -")?.split_once(" +")?;
    let first_number = |range: &str| range.split([',', ' ']).next()?.parse().ok();
    Some(LineNumbers {
        old: first_number(old)?,
        new: first_number(new)?,
    })
}

/// The arguments that an edit is read from.
pub fn keys() -> Vec<&'static str> {
    [
        PATH_KEYS,
        PATCH_KEYS,
        OLD_KEYS,
        NEW_KEYS,
        CONTENT_KEYS,
        &["edits"],
    ]
    .concat()
}

/// The edits that a call asks for.
pub fn requested<'a>(arguments: Json<'a>, fields: &Object<'a>) -> Vec<FileEdit> {
    if let Some(patch) = patch_in(arguments, fields) {
        return of_patch(&patch);
    }
    if arguments.is_array() {
        return arguments
            .items()
            .into_iter()
            .filter_map(listed_change)
            .collect();
    }
    let Some(path) = fields.first(PATH_KEYS).string() else {
        return Vec::new();
    };
    let content = fields.first(CONTENT_KEYS);
    let mut hunks: Vec<Hunk> = fields
        .get("edits")
        .items()
        .iter()
        .filter_map(|edit| replacement(&edit.object()))
        .collect();
    hunks.extend(replacement(fields));
    if hunks.is_empty() && content.is_string() {
        let mut hunk = Hunk {
            start: Some(LineNumbers { old: 0, new: 1 }),
            ..Hunk::default()
        };
        for line in content.text().lines() {
            hunk.push(ChangeTag::Insert, line);
        }
        return vec![FileEdit {
            path,
            fate: FileFate::Written,
            hunks: vec![hunk],
        }];
    }
    vec![FileEdit {
        path,
        fate: FileFate::Modified,
        hunks,
    }]
}

/// An item of a list that names the changed files, and not their lines.
fn listed_change(change: Json<'_>) -> Option<FileEdit> {
    let fate = match change.get("kind").quoted() {
        Some("add") => FileFate::Added,
        Some("delete") => FileFate::Deleted,
        _ => FileFate::Modified,
    };
    Some(FileEdit {
        path: change.get("path").string()?,
        fate,
        hunks: Vec::new(),
    })
}

fn replacement(fields: &Object<'_>) -> Option<Hunk> {
    let new = fields.first(NEW_KEYS).str()?;
    Some(Hunk::between(&fields.first(OLD_KEYS).text(), &new))
}

/// A patch in the `*** Begin Patch` form. A file that is moved is deleted in one place and added in the other.
fn of_patch(patch: &str) -> Vec<FileEdit> {
    const HEADINGS: [(&str, FileFate); 3] = [
        ("*** Add File: ", FileFate::Added),
        ("*** Update File: ", FileFate::Modified),
        ("*** Delete File: ", FileFate::Deleted),
    ];
    let mut edits: Vec<FileEdit> = Vec::new();
    for line in patch.lines() {
        let heading = HEADINGS
            .iter()
            .find_map(|&(heading, fate)| Some((line.strip_prefix(heading)?, fate)));
        if let Some((path, fate)) = heading {
            edits.push(FileEdit {
                path: path.trim().to_owned(),
                fate,
                hunks: Vec::new(),
            });
        } else if let Some(path) = line.strip_prefix("*** Move to: ")
            && let Some(moved) = edits.last_mut()
        {
            moved.fate = FileFate::Deleted;
            edits.push(FileEdit {
                path: path.trim().to_owned(),
                fate: FileFate::Added,
                hunks: Vec::new(),
            });
        } else if let Some(edit) = edits.last_mut()
            && !line.starts_with("***")
        {
            edit.add_patch_line(line);
        }
    }
    edits
}

impl FileEdit {
    fn add_patch_line(&mut self, line: &str) {
        let starts_hunk = line.starts_with("@@");
        if self
            .hunks
            .last()
            .is_none_or(|hunk| starts_hunk && !hunk.text.is_empty())
        {
            let is_whole_file = self.fate == FileFate::Added && !starts_hunk;
            self.hunks.push(Hunk {
                start: is_whole_file.then_some(LineNumbers { old: 0, new: 1 }),
                ..Hunk::default()
            });
        }
        if let Some(hunk) = self.hunks.last_mut()
            && !starts_hunk
        {
            hunk.push_signed(line);
        }
    }

    /// What is recorded wins over what was asked for: it has line numbers, and every place of a repeated replacement.
    pub fn correct(&mut self, applied: Applied) {
        self.fate = if applied.is_new_file {
            FileFate::Added
        } else {
            FileFate::Modified
        };
        if !applied.is_new_file || !applied.hunks.is_empty() {
            self.hunks = applied.hunks;
        }
    }

    pub fn lines(&self) -> LineCounts {
        let counts = count(&self.hunks);
        match self.fate {
            FileFate::Written | FileFate::Deleted => LineCounts {
                removed: None,
                ..counts
            },
            FileFate::Added | FileFate::Modified if self.hunks.is_empty() => LineCounts::default(),
            FileFate::Added | FileFate::Modified => counts,
        }
    }

    pub fn figures(&self, folder: Option<&Folder>) -> FileChange {
        let path = folder.map_or(Cow::Borrowed(self.path.as_str()), |folder| {
            folder.resolve(&self.path)
        });
        FileChange {
            path: Paths::new([path]),
            fate: self.fate,
            lines: self.lines(),
        }
    }
}

pub fn count(hunks: &[Hunk]) -> LineCounts {
    LineCounts {
        added: Some(hunks.iter().map(|hunk| hunk.added).sum()),
        removed: Some(hunks.iter().map(|hunk| hunk.removed).sum()),
    }
}

impl Hunk {
    pub fn between(old: &str, new: &str) -> Hunk {
        let old: Vec<&str> = old.lines().collect();
        let new: Vec<&str> = new.lines().collect();
        let mut hunk = Hunk::default();
        for change in TextDiff::configure()
            .timeout(PATIENCE)
            .diff_slices(&old, &new)
            .iter_all_changes()
        {
            hunk.push(change.tag(), change.value());
        }
        hunk
    }

    /// A hunk as the `diff` package for JavaScript writes it, which many agents use.
    pub fn of_json(hunk: Json<'_>) -> Hunk {
        let fields = hunk.object();
        let start = fields
            .get("oldStart")
            .count()
            .zip(fields.get("newStart").count());
        let mut hunk = Hunk {
            start: start.map(|(old, new)| LineNumbers { old, new }),
            ..Hunk::default()
        };
        for line in fields.get("lines").items() {
            // Such a line says that the file does not end with a line feed.
            if !line.raw().starts_with("\"\\\\") {
                hunk.push_signed(&line.text().replace('\n', " "));
            }
        }
        hunk
    }

    /// The counts of [`Hunk::of_json`] for a list of such hunks, without their lines.
    pub fn count_in_json(hunks: Json<'_>) -> LineCounts {
        let count = |opening: &str| {
            let lines = hunks
                .each_item()
                .flat_map(|hunk| hunk.get("lines").each_item());
            lines
                .filter(|line| line.prefix(1).starts_with(opening))
                .count() as u64
        };
        LineCounts {
            added: Some(count("+")),
            removed: Some(count("-")),
        }
    }

    fn push_signed(&mut self, line: &str) {
        match line.split_at_checked(1) {
            Some(("+", rest)) => self.push(ChangeTag::Insert, rest),
            Some(("-", rest)) => self.push(ChangeTag::Delete, rest),
            Some((" ", rest)) => self.push(ChangeTag::Equal, rest),
            _ => self.push(ChangeTag::Equal, line),
        }
    }

    fn push(&mut self, tag: ChangeTag, line: &str) {
        self.text.extend([sign(tag), line, "\n"]);
        self.added += u64::from(tag == ChangeTag::Insert);
        self.removed += u64::from(tag == ChangeTag::Delete);
    }

    pub fn lines(&self) -> impl Iterator<Item = (ChangeTag, &str)> {
        self.text.lines().map(|line| {
            let tag = match line.as_bytes().first() {
                Some(b'+') => ChangeTag::Insert,
                Some(b'-') => ChangeTag::Delete,
                _ => ChangeTag::Equal,
            };
            (tag, line.get(1..).unwrap_or_default())
        })
    }
}

pub fn sign(tag: ChangeTag) -> &'static str {
    match tag {
        ChangeTag::Insert => "+",
        ChangeTag::Delete => "-",
        ChangeTag::Equal => " ",
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn figures(arguments: &serde_json::Value) -> Vec<String> {
        let text = arguments.to_string();
        let value = Json::parse(&text).unwrap();
        let describe = |edit: &FileEdit| {
            format!(
                "{} {:?} {:?} {:?}",
                edit.path,
                edit.fate,
                edit.lines().added,
                edit.lines().removed
            )
        };
        requested(value, &value.object())
            .iter()
            .map(describe)
            .collect()
    }

    #[test]
    fn a_line_that_a_replacement_keeps_is_no_change() {
        let edit = json!({"file_path": "a.py", "old_string": "one\ntwo\nthree", "new_string": "one\n2\n2b\nthree"});
        assert_eq!(figures(&edit), ["a.py Modified Some(2) Some(1)"]);
    }

    #[test]
    fn what_a_written_or_deleted_file_held_is_unknown() {
        assert_eq!(
            figures(&json!({"path": "a", "content": "1\n2\n"})),
            ["a Written Some(2) None"]
        );
        assert_eq!(
            figures(&json!("*** Begin Patch\n*** Delete File: a\n*** End Patch")),
            ["a Deleted Some(0) None"]
        );
    }

    #[test]
    fn a_patch_gives_each_of_its_files() {
        let patch = "*** Begin Patch\n*** Add File: n\n+x\n*** Update File: o\n*** Move to: p\n@@ fn a\n keep\n-é\n+y\n@@\n+z\n*** End Patch";
        assert_eq!(
            figures(&json!(patch)),
            [
                "n Added Some(1) Some(0)",
                "o Deleted Some(0) None",
                "p Added Some(2) Some(1)"
            ]
        );
    }
}
