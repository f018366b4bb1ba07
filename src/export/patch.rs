//! An edit as a unified diff. Without recorded line numbers it is for reading, and no program can apply it.

use similar::ChangeTag;

use crate::document::{Document, Tone};
use crate::format::call::edit::{self, FileEdit, Hunk};
use crate::model::FileFate;

pub fn patch(path: &str, edit: &FileEdit) -> Document {
    let mut document = Document::default();
    let side = |name: &str, is_absent: bool| {
        if is_absent {
            "/dev/null".to_owned()
        } else {
            format!("{name}/{}", path.trim_start_matches('/'))
        }
    };
    document.say(
        0,
        &format!("--- {}", side("a", edit.fate == FileFate::Added)),
        Tone::Strong,
    );
    document.say(
        0,
        &format!("+++ {}", side("b", edit.fate == FileFate::Deleted)),
        Tone::Strong,
    );
    for hunk in &edit.hunks {
        document.say(0, &heading(hunk), Tone::Key);
        for (tag, line) in hunk.lines() {
            let tone = match tag {
                ChangeTag::Insert => Tone::Added,
                ChangeTag::Delete => Tone::Removed,
                ChangeTag::Equal => Tone::Plain,
            };
            document.say(0, &format!("{}{line}", edit::sign(tag)), tone);
        }
    }
    document
}

fn heading(hunk: &Hunk) -> String {
    let lines_without = |other| hunk.lines().filter(|&(tag, _)| tag != other).count();
    match hunk.start {
        Some(start) => format!(
            "@@ -{},{} +{},{} @@",
            start.old,
            lines_without(ChangeTag::Insert),
            start.new,
            lines_without(ChangeTag::Delete)
        ),
        None => "@@".to_owned(),
    }
}
