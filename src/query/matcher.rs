//! Decides whether a span matches: by its fields and label where that settles it, else by its content.

use foldhash::{HashMap, HashSet};
use fuzzy_matcher::FuzzyMatcher;
use fuzzy_matcher::skim::SkimMatcherV2;

use super::Query;
use super::pattern::{Glob, Pattern};
use super::term::{Test, millionths};
use crate::analysis::{Findings, cause_of};
use crate::document::Document;
use crate::load::ContentReader;
use crate::model::{Kind, Name, Run, Span, SpanIndex, Traits};

/// A word that a label has whole outranks any scattered match, and either outranks a match in the content.
const WHOLE_WORD: i32 = 10_000;
const SCATTERED: i32 = 1_000;
const IN_CONTENT: i32 = -1_000_000;
const MOST_REMEMBERED_SCORES: usize = 20_000;

pub(super) enum Verdict {
    No,
    Yes(i32),
    NeedsContent,
}

/// Matches the spans of one run. It has its own copy of the query, since threads that share a regex contend for it.
pub(super) struct Matcher {
    fields: Vec<FieldTerm>,
    texts: Vec<TextTerm>,
    /// The label of the span at hand.
    label: String,
}

struct FieldTerm {
    is_negated: bool,
    test: Test,
    names: JudgedNames,
    last_answer: Option<Answer>,
    evidence: Evidence,
}

/// The spans that a `rule:` term matches in the run at hand.
#[derive(Default)]
struct Evidence {
    epoch: Option<u64>,
    spans: HashSet<SpanIndex>,
}

/// Names repeat, so each is judged once.
#[derive(Default)]
struct JudgedNames(HashMap<Name, bool>);

/// What an `in:` term said of the last span. The walk up from the next one can stop there.
#[derive(Clone, Copy)]
struct Answer {
    epoch: u64,
    span: SpanIndex,
    is_inside: bool,
}

struct TextTerm {
    is_negated: bool,
    pattern: Pattern,
    fuzzy: SkimMatcherV2,
    /// Windows repeat, so each is scored once.
    scores: HashMap<Box<str>, Option<i32>>,
}

impl Matcher {
    pub fn new(query: &Query) -> Matcher {
        let mut fields = Vec::new();
        let mut texts = Vec::new();
        for term in query.terms.clone() {
            let is_negated = term.is_negated;
            match term.test {
                Test::Text(pattern) => texts.push(TextTerm {
                    is_negated,
                    fuzzy: pattern.fuzzy_matcher(),
                    pattern,
                    scores: HashMap::default(),
                }),
                test => fields.push(FieldTerm {
                    is_negated,
                    test,
                    names: JudgedNames::default(),
                    last_answer: None,
                    evidence: Evidence::default(),
                }),
            }
        }
        Matcher {
            fields,
            texts,
            label: String::new(),
        }
    }

    pub fn matches(&mut self, run: &Run, index: SpanIndex, reader: &mut ContentReader) -> bool {
        match self.by_label(run, index) {
            Verdict::No => false,
            Verdict::Yes(_) => true,
            Verdict::NeedsContent => self.by_content(run, index, reader).is_some(),
        }
    }

    pub fn by_label(&mut self, run: &Run, index: SpanIndex) -> Verdict {
        if !self.fields.iter_mut().all(|term| term.holds(run, index)) {
            return Verdict::No;
        }
        if self.texts.is_empty() {
            return Verdict::Yes(0);
        }
        let span = &run[index];
        self.take_label(span);
        let mut total: i32 = 0;
        let mut needs_content = false;
        for term in &mut self.texts {
            match term.score(span, &self.label) {
                Some(_) if term.is_negated => return Verdict::No,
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
        let span = &run[index];
        self.take_label(span);
        let records = reader.fetch(run, Some(index)).ok()?;
        let mut total: i32 = 0;
        let mut undecided = Vec::new();
        for term in &mut self.texts {
            if let Some(score) = term.score(span, &self.label) {
                total = total.saturating_add(score);
            } else if span.traits.contains(Traits::STREAMED) || term.pattern.may_be_in(records) {
                undecided.push(&*term);
            } else if !term.is_negated {
                return None;
            }
        }
        if undecided.is_empty() {
            return Some(total);
        }

        let document = Document::of(reader.describe(run, Some(index)));
        for term in undecided {
            let is_found = term.pattern.find_in(&document, 0).is_some();
            if is_found == term.is_negated {
                return None;
            }
            if is_found {
                total = total.saturating_add(IN_CONTENT);
            }
        }
        Some(total)
    }

    fn take_label(&mut self, span: &Span) {
        self.label.clear();
        self.label.extend([span.name.as_str(), " ", &span.preview]);
    }
}

impl TextTerm {
    /// `None` if the label does not have the text.
    fn score(&mut self, span: &Span, label: &str) -> Option<i32> {
        let pattern = &self.pattern;
        if !pattern.is_fuzzy {
            return pattern.regex.is_match(label).then_some(0);
        }
        let window = pattern.window(label);
        // The window folds only ASCII case, so other words are always tried whole.
        if (window.is_some() || !pattern.text.is_ascii())
            && let Some(whole) = pattern.regex.find(label)
        {
            let starts_word = !label[..whole.start()].ends_with(char::is_alphanumeric);
            let is_in_name = whole.end() <= span.name.as_str().len();
            let bonus = 100 * i32::from(starts_word)
                + 50 * i32::from(is_in_name)
                + 20 * i32::from(span.kind == Kind::Tool);
            return Some(WHOLE_WORD + bonus);
        }
        self.score_scattered(&label[window?])
    }

    fn score_scattered(&mut self, window: &str) -> Option<i32> {
        if let Some(&known) = self.scores.get(window) {
            return known;
        }
        let score = self
            .fuzzy
            .fuzzy_match(window, &self.pattern.text)
            .map(|score| SCATTERED + score.clamp(0, 5_000) as i32);
        if self.scores.len() < MOST_REMEMBERED_SCORES {
            self.scores.insert(window.into(), score);
        }
        score
    }
}

impl FieldTerm {
    fn holds(&mut self, run: &Run, index: SpanIndex) -> bool {
        let span = &run[index];
        let passes = match &self.test {
            Test::Text(_) => return true,
            Test::Kind(kinds) => kinds.contains(&span.kind),
            Test::Status(statuses) => statuses.contains(&span.status_name()),
            Test::Tool(glob) => span.kind == Kind::Tool && self.names.matches(glob, span.name),
            Test::Model(glob) => !span.model().is_empty() && self.names.matches(glob, span.model()),
            Test::Action(actions) => span.action.is_some_and(|action| actions.contains(&action)),
            Test::Path(glob) => names_path(run, index, glob),
            Test::Project(glob) => run.project().is_some_and(|project| glob.matches(project)),
            Test::Task(glob) => run.task().is_some_and(|task| glob.matches(task)),
            Test::Score(bound) => bound.holds(run.score().map(millionths)),
            Test::Run(glob) => glob.matches(run.name()),
            Test::Id(glob) => glob.matches(span.id.as_str()) || glob.matches(&run.id),
            Test::Duration(bound) => bound.holds(span.duration()),
            Test::Tokens(bound) => bound.holds(span.tokens().total()),
            Test::Start(bound) => !run.info.undated && bound.holds(span.started_at()),
            Test::Cost(bound, prices) => bound.holds(prices.of_span(run, index).known()),
            Test::Cause(glob) => cause_of(run, index).is_some_and(|cause| glob.matches(&cause)),
            Test::Rule(glob, findings) => self.evidence.of(run, glob, findings).contains(&index),
            Test::In(glob) => {
                let is_inside = self.names.is_inside(glob, run, index, self.last_answer);
                self.last_answer = Some(Answer {
                    epoch: run.epoch,
                    span: index,
                    is_inside,
                });
                is_inside
            }
        };
        passes != self.is_negated
    }
}

fn names_path(run: &Run, index: SpanIndex, glob: &Glob) -> bool {
    run.paths(index).any(|path| glob.matches(&path))
        || glob.is_absolute() && run[index].paths.iter().any(|path| glob.matches(path))
}

impl Evidence {
    fn of(&mut self, run: &Run, rules: &Glob, findings: &Findings) -> &HashSet<SpanIndex> {
        if self.epoch.replace(run.epoch) != Some(run.epoch) {
            let all = findings
                .of(run)
                .into_iter()
                .flat_map(|report| report.iter());
            self.spans = all
                .filter(|finding| rules.matches(finding.rule.name()))
                .flat_map(|finding| &finding.spans)
                .copied()
                .collect();
        }
        &self.spans
    }
}

impl JudgedNames {
    fn matches(&mut self, glob: &Glob, name: Name) -> bool {
        *self
            .0
            .entry(name)
            .or_insert_with(|| glob.matches(name.as_str()))
    }

    /// Whether a span above this one has a name that matches.
    fn is_inside(
        &mut self,
        glob: &Glob,
        run: &Run,
        index: SpanIndex,
        last: Option<Answer>,
    ) -> bool {
        let last = last.filter(|last| last.epoch == run.epoch && last.span.get() < run.len());
        for above in run.tree.ancestors(index) {
            if self.matches(glob, run[above].name) {
                return true;
            }
            if let Some(last) = last
                && (last.span == above || run.tree.parent(last.span) == Some(above))
            {
                return last.is_inside;
            }
        }
        false
    }
}
