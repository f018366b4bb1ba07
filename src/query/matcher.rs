//! Decides whether a span matches: by its fields and label where that settles it, else by its content.

use std::ops::Range;

use foldhash::HashMap;
use fuzzy_matcher::FuzzyMatcher;
use fuzzy_matcher::skim::SkimMatcherV2;

use super::parse::{Query, Term, Test};
use super::pattern::{Glob, Pattern};
use crate::document::Document;
use crate::load::ContentReader;
use crate::model::{Kind, Name, Run, SpanIndex, Traits};
use crate::text;

/// A word that a label has whole outranks any scattered match, and either outranks a match in the content.
const WHOLE_WORD: i32 = 10_000;
const SCATTERED: i32 = 1_000;
const IN_CONTENT: i32 = -1_000_000;

pub(super) enum Verdict {
    No,
    Yes(i32),
    NeedsContent,
}

/// Matches the spans of one run. It has its own copy of the query, since threads that share a regex contend for it.
pub(super) struct Matcher {
    terms: Vec<Term>,
    fuzzy: [SkimMatcherV2; 2],
    label: String,
    /// Names and fuzzy windows repeat, so each is judged once for each term.
    names: HashMap<(usize, Name), bool>,
    scores: Vec<HashMap<Box<str>, Option<i32>>>,
    /// For each `in:` term, the last span asked about and the answer, where the walk up from the next one can stop.
    last_inside: HashMap<usize, (u64, SpanIndex, bool)>,
}

impl Matcher {
    pub fn new(query: &Query) -> Matcher {
        Matcher {
            terms: query.terms.clone(),
            fuzzy: [false, true].map(skim),
            label: String::new(),
            names: HashMap::default(),
            scores: vec![HashMap::default(); query.terms.len()],
            last_inside: HashMap::default(),
        }
    }

    pub fn by_label(&mut self, run: &Run, index: SpanIndex) -> Verdict {
        if !(0..self.terms.len()).all(|number| self.field_holds(number, run, index)) {
            return Verdict::No;
        }
        let (mut total, mut needs_content) = (0i32, false);
        self.label.clear();
        for number in 0..self.terms.len() {
            let Term {
                is_negated,
                test: Test::Text { .. },
            } = self.terms[number]
            else {
                continue;
            };
            match self.label_score(number, run, index) {
                Some(_) if is_negated => return Verdict::No,
                Some(score) => total = total.saturating_add(score),
                None => needs_content = true,
            }
        }
        if needs_content {
            Verdict::NeedsContent
        } else {
            Verdict::Yes(total)
        }
    }

    /// For a span that needs it. The score is that of a match.
    pub fn by_content(
        &mut self,
        run: &Run,
        index: SpanIndex,
        reader: &mut ContentReader,
    ) -> Option<i32> {
        self.label.clear();
        let (mut total, mut open) = (0i32, Vec::new());
        for number in 0..self.terms.len() {
            match self.label_score(number, run, index) {
                Some(score) => total = total.saturating_add(score),
                None => open.push(number),
            }
        }
        let open = open
            .into_iter()
            .filter_map(|number| match &self.terms[number] {
                Term {
                    is_negated,
                    test: Test::Text { pattern, .. },
                } => Some((*is_negated, pattern)),
                _ => None,
            });
        let raw = reader.fetch(run, Some(index)).ok()?;
        let is_joined = run[index].traits.contains(Traits::STREAMED);
        let may_hold = |pattern: &Pattern| {
            is_joined
                || pattern
                    .probes
                    .as_ref()
                    .is_none_or(|probes| probes.iter().any(|probe| probe.is_match(raw)))
        };
        let open: Vec<_> = open
            .map(|(is_negated, pattern)| (is_negated, pattern, may_hold(pattern)))
            .collect();
        if open
            .iter()
            .any(|&(is_negated, _, may_hold)| !is_negated && !may_hold)
        {
            return None;
        }
        let document = open
            .iter()
            .any(|term| term.2)
            .then(|| Document::of(reader.describe(run, Some(index))));
        let holds = |pattern: &Pattern| {
            document
                .as_ref()
                .is_some_and(|document| pattern.matches(document, 0).next().is_some())
        };
        open.iter()
            .try_fold(total, |total, &(is_negated, pattern, _)| {
                (holds(pattern) != is_negated)
                    .then(|| total.saturating_add(if is_negated { 0 } else { IN_CONTENT }))
            })
    }

    pub fn matches(&mut self, run: &Run, index: SpanIndex, reader: &mut ContentReader) -> bool {
        match self.by_label(run, index) {
            Verdict::NeedsContent => self.by_content(run, index, reader).is_some(),
            verdict => matches!(verdict, Verdict::Yes(_)),
        }
    }

    fn label_score(&mut self, number: usize, run: &Run, index: SpanIndex) -> Option<i32> {
        let Test::Text { pattern, is_fuzzy } = &self.terms[number].test else {
            return None;
        };
        if self.label.is_empty() {
            self.label
                .extend([run[index].name.as_str(), " ", &run[index].preview]);
        }
        if !is_fuzzy {
            return pattern.regex.is_match(&self.label).then_some(0);
        }
        let window = pattern.window(&self.label);
        // The matcher folds only ASCII case, so other words are always tried whole.
        if let Some(whole) = (window.is_some() || !pattern.text.is_ascii())
            .then(|| pattern.regex.find(&self.label))
            .flatten()
        {
            let starts_word = !self.label[..whole.start()].ends_with(char::is_alphanumeric);
            let in_name = whole.end() <= run[index].name.as_str().len();
            return Some(
                WHOLE_WORD
                    + 100 * i32::from(starts_word)
                    + 50 * i32::from(in_name)
                    + 20 * i32::from(run[index].kind == Kind::Tool),
            );
        }
        let (window, scores) = (&self.label[window?], &mut self.scores[number]);
        scores.get(window).copied().unwrap_or_else(|| {
            let score =
                self.fuzzy[usize::from(pattern.ignores_case)].fuzzy_match(window, &pattern.text);
            let score = score.map(|score| SCATTERED + score.clamp(0, 5_000) as i32);
            scores.extend((scores.len() < 20_000).then(|| (window.into(), score)));
            score
        })
    }

    fn field_holds(&mut self, number: usize, run: &Run, index: SpanIndex) -> bool {
        let (term, span, names) = (&self.terms[number], &run[index], &mut self.names);
        let mut is = |glob: &Glob, name: Name| {
            *names
                .entry((number, name))
                .or_insert_with(|| glob.matches(name.as_str()))
        };
        let holds = match &term.test {
            Test::Text { .. } => return true,
            Test::Kind(kinds) => kinds.contains(&span.kind),
            Test::Status(statuses) => statuses.contains(&span.status_name()),
            Test::Tool(glob) => span.kind == Kind::Tool && is(glob, span.name),
            Test::Model(glob) => !span.model().is_empty() && is(glob, span.model()),
            Test::Action(actions) => span.action.is_some_and(|action| actions.contains(&action)),
            Test::Path(glob) => {
                let is_absolute_match = |path: &str| glob.is_absolute() && glob.matches(path);
                run.paths(index).any(|path| glob.matches(&path))
                    || span.paths.iter().any(is_absolute_match)
            }
            Test::Project(glob) => run.project().is_some_and(|project| glob.matches(project)),
            Test::Run(glob) => glob.matches(run.name()),
            Test::Id(glob) => glob.matches(span.id.as_str()) || glob.matches(&run.id),
            Test::Duration(bound) => bound.holds(span.duration()),
            Test::Tokens(bound) => bound.holds(span.tokens().total()),
            Test::Start(bound) => bound.holds(span.started_at().filter(|_| !run.info.undated)),
            Test::In(glob) => {
                let last = self
                    .last_inside
                    .get(&number)
                    .filter(|last| last.0 == run.epoch);
                let answer = |above: SpanIndex| match last {
                    _ if is(glob, run[above].name) => Some(true),
                    Some(&(_, last, inside))
                        if last == above || run.tree.parent(last) == Some(above) =>
                    {
                        Some(inside)
                    }
                    _ => None,
                };
                let inside = run.tree.ancestors(index).find_map(answer).unwrap_or(false);
                self.last_inside.insert(number, (run.epoch, index, inside));
                inside
            }
        };
        holds != term.is_negated
    }
}

fn skim(ignores_case: bool) -> SkimMatcherV2 {
    if ignores_case {
        SkimMatcherV2::default().ignore_case()
    } else {
        SkimMatcherV2::default().respect_case()
    }
}

/// Where a query's text is found, for marking it.
impl Query {
    fn patterns(&self) -> impl Iterator<Item = &Pattern> {
        self.terms.iter().filter_map(Term::sought)
    }

    /// The stretches of a text that match literally.
    pub fn marks(&self, text: &str) -> Vec<Range<usize>> {
        self.patterns()
            .flat_map(|pattern| pattern.regex.find_iter(text).map(|found| found.range()))
            .collect()
    }

    /// The same for a label, with the characters of fuzzy matches, and whether every term is in it.
    pub fn label_marks(&self, label: &str) -> (Vec<Range<usize>>, bool) {
        let (mut marks, mut is_whole) = (self.marks(label), true);
        for term in self.terms.iter().filter(|term| {
            term.sought()
                .is_some_and(|pattern| !pattern.regex.is_match(label))
        }) {
            let Test::Text { pattern, is_fuzzy } = &term.test else {
                continue;
            };
            let window = pattern
                .window(label)
                .filter(|_| *is_fuzzy)
                .unwrap_or_default();
            let found =
                skim(pattern.ignores_case).fuzzy_indices(&label[window.clone()], &pattern.text);
            is_whole &= found.is_some();
            let (_, numbers) = found.unwrap_or_default();
            let chars = label[window.clone()]
                .char_indices()
                .enumerate()
                .filter(|(number, _)| numbers.contains(number));
            marks.extend(
                chars.map(|(_, (at, c))| window.start + at..window.start + at + c.len_utf8()),
            );
        }
        (marks, is_whole)
    }

    /// The first match in a document at or after an offset.
    pub fn next_in(&self, document: &Document, from: usize) -> Option<Range<usize>> {
        self.patterns()
            .filter_map(|pattern| pattern.matches(document, from).next())
            .min_by_key(|range| range.start)
    }

    /// The last match that starts before an offset. It looks back in growing steps, as the text may be huge.
    pub fn previous_in(&self, document: &Document, before: usize) -> Option<Range<usize>> {
        (12..40)
            .step_by(3)
            .map(|power| before.saturating_sub(1 << power))
            .find_map(|from| {
                let from = document.text.floor_char_boundary(from);
                let last = |pattern: &Pattern| {
                    pattern
                        .matches(document, from)
                        .take_while(|range| range.start < before)
                        .last()
                };
                self.patterns()
                    .filter_map(last)
                    .max_by_key(|range| range.start)
            })
    }

    /// The line that matched, for a span whose label does not show the match.
    pub fn excerpt(
        &self,
        run: &Run,
        span: SpanIndex,
        reader: &mut ContentReader,
    ) -> Option<String> {
        let label = run[span].label();
        if self.label_marks(&label).1 {
            return None;
        }
        let document = Document::of(reader.content(run, Some(span)).ok()?);
        let unseen = self
            .patterns()
            .filter(|pattern| !pattern.regex.is_match(&label));
        let at = unseen
            .filter_map(|pattern| pattern.matches(&document, 0).next())
            .next()?;
        let line = document.get(document.line_of(at.start))?.1;
        let start = document
            .text
            .floor_char_boundary(at.start.saturating_sub(24).max(line.start));
        let text = text::line(&document.text[start..line.end.max(at.end)], text::ARGUMENTS);
        Some(if start > line.start {
            format!("…{text}")
        } else {
            text
        })
    }
}
