//! An edit as a diff, with its line numbers where they are recorded and the changed words marked.

use std::time::Duration;

use similar::{ChangeTag, TextDiff};

use super::code::CodeBlock;
use super::{Document, Tone};
use crate::format::call::edit::{self, FileEdit, Hunk, LineNumbers};
use crate::model::FileFate;

/// The words of a longer change are not compared.
const LONGEST_COMPARED: usize = 4_000;

/// Where less than this stays, marking the changed words would mark nearly all.
const LEAST_LIKENESS: f32 = 0.5;

/// Part of a line, and whether the edit has changed it.
struct Words<'a> {
    text: &'a str,
    is_changed: bool,
}

/// Counts the lines of one hunk as they are written.
struct Gutter {
    next: Option<LineNumbers>,
    width: usize,
}

impl Document {
    pub fn edit(&mut self, edit: &FileEdit, indent: u16) {
        if edit.hunks.is_empty() {
            let words = if edit.fate == FileFate::Deleted {
                "‹deleted; its lines are not recorded›"
            } else {
                "‹the lines are not recorded›"
            };
            return self.say(indent, words, Tone::Label);
        }
        let last_number = |hunk: &Hunk| {
            Some(
                hunk.start?
                    .new
                    .max(hunk.start?.old)
                    .saturating_add(hunk.lines().count() as u64),
            )
        };
        let width = edit
            .hunks
            .iter()
            .filter_map(last_number)
            .max()
            .map_or(0, |last| last.to_string().len());
        for (number, hunk) in edit.hunks.iter().enumerate() {
            if number > 0 {
                self.say(indent, "…", Tone::Label);
            }
            self.hunk(
                hunk,
                &edit.path,
                Gutter {
                    next: hunk.start,
                    width,
                },
                indent,
            );
        }
    }

    fn hunk(&mut self, hunk: &Hunk, path: &str, mut gutter: Gutter, indent: u16) {
        let lines: Vec<(ChangeTag, &str)> = hunk.lines().collect();
        let is_whole_file = hunk.start.is_some_and(|start| start.old == 0);
        let mut block = CodeBlock::new(path);
        for stretch in lines.chunk_by(|a, b| (a.0 == ChangeTag::Equal) == (b.0 == ChangeTag::Equal))
        {
            if stretch[0].0 == ChangeTag::Equal || is_whole_file {
                for &(tag, line) in stretch {
                    self.start_edit_line(tag, &mut gutter, indent);
                    self.write_code(line, &mut block);
                }
            } else {
                self.changed_lines(stretch, &mut gutter, indent);
            }
        }
        self.end_code(block);
    }

    fn changed_lines(&mut self, lines: &[(ChangeTag, &str)], gutter: &mut Gutter, indent: u16) {
        let side = |wanted| {
            lines
                .iter()
                .filter(|line| line.0 == wanted)
                .flat_map(|line| [line.1, "\n"])
                .collect::<String>()
        };
        let old = side(ChangeTag::Delete);
        let new = side(ChangeTag::Insert);
        for (tag, plain, marked) in [
            (ChangeTag::Delete, Tone::Removed, Tone::RemovedWords),
            (ChangeTag::Insert, Tone::Added, Tone::AddedWords),
        ] {
            let mut starts_line = true;
            for words in words_of_side(&old, &new, tag) {
                for part in words.text.split_inclusive('\n') {
                    if starts_line {
                        self.start_edit_line(tag, gutter, indent);
                    }
                    let is_marked = words.is_changed && !(starts_line && part.trim().is_empty());
                    self.write(
                        part.trim_end_matches('\n'),
                        if is_marked { marked } else { plain },
                    );
                    starts_line = part.ends_with('\n');
                }
            }
        }
    }

    fn start_edit_line(&mut self, tag: ChangeTag, gutter: &mut Gutter, indent: u16) {
        let number = gutter.take(tag);
        self.say(indent, &number, Tone::Label);
        let tone = match tag {
            ChangeTag::Insert => Tone::Added,
            ChangeTag::Delete => Tone::Removed,
            ChangeTag::Equal => Tone::Plain,
        };
        self.write(&format!("{} ", edit::sign(tag)), tone);
        self.hang(number.len() + 2);
    }
}

/// The old or the new text, in parts.
fn words_of_side<'a>(old: &'a str, new: &'a str, side: ChangeTag) -> Vec<Words<'a>> {
    let whole = vec![Words {
        text: if side == ChangeTag::Delete { old } else { new },
        is_changed: false,
    }];
    if old.is_empty() || new.is_empty() || old.len() + new.len() > LONGEST_COMPARED {
        return whole;
    }
    let tokens = |text: &'a str| {
        unicode_segmentation::UnicodeSegmentation::split_word_bounds(text).collect::<Vec<_>>()
    };
    let old = tokens(old);
    let new = tokens(new);
    let diff = TextDiff::configure()
        .timeout(Duration::from_millis(20))
        .diff_slices(&old, &new);
    if diff.ratio() < LEAST_LIKENESS {
        return whole;
    }
    let own = if side == ChangeTag::Delete {
        &old
    } else {
        &new
    };
    let words = |change: similar::Change<_>| {
        let index = if side == ChangeTag::Delete {
            change.old_index()
        } else {
            change.new_index()
        };
        Some(Words {
            text: own[index?],
            is_changed: change.tag() == side,
        })
    };
    diff.iter_all_changes().filter_map(words).collect()
}

impl Gutter {
    /// A removed line has its old number, and any other its new one.
    fn take(&mut self, tag: ChangeTag) -> String {
        let Some(next) = &mut self.next else {
            return String::new();
        };
        let number = if tag == ChangeTag::Delete {
            next.old
        } else {
            next.new
        };
        next.old = next.old.saturating_add(u64::from(tag != ChangeTag::Insert));
        next.new = next.new.saturating_add(u64::from(tag != ChangeTag::Delete));
        format!("{number:>width$} ", width = self.width)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::json::Json;

    #[test]
    fn an_edit_has_its_line_numbers_and_marks_the_changed_words() {
        let hunk = r#"{"oldStart": 9, "newStart": 9, "lines": [" def f():", "-  return a + b", "+  return a + tax", "+  # end", " pass"]}"#;
        let edit = FileEdit {
            path: "a.py".to_owned(),
            fate: FileFate::Modified,
            hunks: vec![Hunk::of_json(Json::checked(hunk))],
        };
        let mut document = Document::default();
        document.edit(&edit, 0);
        assert_eq!(
            document.plain(0..9),
            " 9   def f():\n10 -   return a + b\n10 +   return a + tax\n11 +   # end\n12   pass\n"
        );
        let tone_of = |word: &str| document.tone_at(document.text.rfind(word).unwrap());
        assert_eq!(
            [tone_of("return"), tone_of("tax"), tone_of("b\n")],
            [Tone::Added, Tone::AddedWords, Tone::RemovedWords]
        );
    }
}
