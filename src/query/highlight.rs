//! Finds where a query's text is, to mark it or to scroll to it.

use std::ops::Range;

use fuzzy_matcher::FuzzyMatcher;

use super::Query;
use super::pattern::Pattern;
use super::term::Term;
use crate::document::Document;
use crate::load::ContentReader;
use crate::model::{Run, SpanIndex};
use crate::text;

/// How much of its line an excerpt shows before a match.
const LEAD_BYTES: usize = 24;

impl Query {
    fn patterns(&self) -> impl Iterator<Item = &Pattern> {
        self.terms.iter().filter_map(Term::sought)
    }

    /// The stretches of a text that match literally.
    pub fn marks(&self, text: &str) -> Vec<Range<usize>> {
        self.patterns()
            .flat_map(|pattern| pattern.regex.find_iter(text))
            .map(|found| found.range())
            .collect()
    }

    /// The same for a label, with the characters of fuzzy matches.
    pub fn label_marks(&self, label: &str) -> Vec<Range<usize>> {
        let mut marks = self.marks(label);
        for pattern in self
            .patterns()
            .filter(|pattern| !pattern.regex.is_match(label))
        {
            marks.extend(scattered_marks(pattern, label).unwrap_or_default());
        }
        marks
    }

    /// The first match in a document at or after an offset.
    pub fn next_in(&self, document: &Document, from: usize) -> Option<Range<usize>> {
        self.patterns()
            .filter_map(|pattern| pattern.find_in(document, from))
            .min_by_key(|found| found.start)
    }

    /// False only if no text of the query can be in what these records say.
    pub fn may_be_in(&self, records: &str) -> bool {
        self.terms
            .iter()
            .filter_map(|term| term.sought())
            .any(|pattern| pattern.may_be_in(records))
    }

    /// The last match that starts before an offset. It looks back in growing steps, as the text may be huge.
    pub fn previous_in(&self, document: &Document, before: usize) -> Option<Range<usize>> {
        let mut reach: usize = 4_096;
        loop {
            let from = document
                .text
                .floor_char_boundary(before.saturating_sub(reach));
            let last = self
                .patterns()
                .filter_map(|pattern| pattern.find_last_in(document, from..before))
                .max_by_key(|found| found.start);
            if last.is_some() || from == 0 {
                return last;
            }
            reach = reach.saturating_mul(8);
        }
    }

    /// The line that matched, for a span whose label does not show the match.
    pub fn excerpt(
        &self,
        run: &Run,
        span: SpanIndex,
        reader: &mut ContentReader,
    ) -> Option<String> {
        let label = run[span].label();
        let unseen: Vec<&Pattern> = self
            .patterns()
            .filter(|pattern| !pattern.regex.is_match(&label))
            .collect();
        if unseen
            .iter()
            .all(|pattern| scattered_marks(pattern, &label).is_some())
        {
            return None;
        }
        let document = Document::of(reader.content(run, Some(span)).ok()?);
        let found = unseen
            .iter()
            .find_map(|pattern| pattern.find_in(&document, 0))?;
        let (_, line) = document.get(document.line_of(found.start))?;
        let start = document
            .text
            .floor_char_boundary(found.start.saturating_sub(LEAD_BYTES).max(line.start));
        let text = text::line(
            &document.text[start..line.end.max(found.end)],
            text::ARGUMENTS,
        );
        Some(if start > line.start {
            format!("…{text}")
        } else {
            text
        })
    }
}

/// The characters of a fuzzy match, if there is one.
fn scattered_marks(pattern: &Pattern, label: &str) -> Option<Vec<Range<usize>>> {
    if !pattern.is_fuzzy {
        return None;
    }
    let window = pattern.window(label)?;
    let text = &label[window.clone()];
    let (_, matched) = pattern.fuzzy_matcher().fuzzy_indices(text, &pattern.text)?;
    let mut marks = Vec::new();
    for (number, (at, c)) in text.char_indices().enumerate() {
        if matched.contains(&number) {
            marks.push(window.start + at..window.start + at + c.len_utf8());
        }
    }
    Some(marks)
}
