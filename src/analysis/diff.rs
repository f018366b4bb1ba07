//! Aligns two runs call by call. Ids and times are not differences.

use std::hash::BuildHasher;
use std::sync::Arc;
use std::time::{Duration, Instant};

use similar::{Algorithm, DiffOp};

use crate::document::{Document, Tone};
use crate::format::{Body, Content};
use crate::load::ContentReader;
use crate::model::{Kind, Moment, Run, Span, SpanIndex, SpanRef};

/// The time that each way of pairing may take. After it, what is left is aligned roughly.
const PATIENCE: Duration = Duration::from_millis(150);
/// The unchanged lines shown around a change in a text.
const CONTEXT_LINES: usize = 2;

#[derive(Debug)]
pub struct Diff {
    pub a: Arc<Run>,
    pub b: Arc<Run>,
    pub pairs: Vec<Pair>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pair {
    pub change: Change,
    pub a: Option<SpanIndex>,
    pub b: Option<SpanIndex>,
}

/// One thing for each of the two runs.
pub struct Sides<T> {
    pub a: T,
    pub b: T,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Same,
    Changed,
    Removed,
    Added,
}

impl Change {
    pub fn name(self) -> &'static str {
        match self {
            Change::Same => "same",
            Change::Changed => "changed",
            Change::Removed => "removed",
            Change::Added => "added",
        }
    }
}

/// What two calls must share to be paired.
#[derive(Clone, Copy)]
enum Likeness {
    Everything,
    Arguments,
    Name,
}

impl Likeness {
    /// The calls that one leaves unpaired are tried by the next.
    const STRICTEST_FIRST: [Likeness; 3] =
        [Likeness::Everything, Likeness::Arguments, Likeness::Name];

    fn key(self, span: &Span) -> u64 {
        let hasher = foldhash::fast::FixedState::default();
        match self {
            Likeness::Everything => hasher.hash_one((
                span.kind,
                span.name,
                span.input,
                span.output,
                span.status_name(),
            )),
            Likeness::Arguments => hasher.hash_one((span.kind, span.name, span.input)),
            // A model call is the same step whichever model makes it.
            Likeness::Name if span.kind == Kind::Llm => hasher.hash_one(span.kind),
            Likeness::Name => hasher.hash_one((span.kind, span.name)),
        }
    }

    fn keys(self, run: &Run, spans: &[SpanIndex]) -> Vec<u64> {
        spans.iter().map(|&span| self.key(&run[span])).collect()
    }
}

impl Diff {
    pub fn of(a: &Arc<Run>, b: &Arc<Run>) -> Diff {
        let mut diff = Diff {
            a: Arc::clone(a),
            b: Arc::clone(b),
            pairs: Vec::new(),
        };
        diff.align(
            &compared_spans(a),
            &compared_spans(b),
            &Likeness::STRICTEST_FIRST,
            Instant::now() + PATIENCE,
        );
        diff
    }

    fn align(&mut self, a: &[SpanIndex], b: &[SpanIndex], ways: &[Likeness], deadline: Instant) {
        let Some((likeness, looser)) = ways
            .split_first()
            .filter(|_| !a.is_empty() && !b.is_empty())
        else {
            self.leave_unpaired(a, b);
            return;
        };
        let steps = similar::capture_diff_slices_deadline(
            Algorithm::Myers,
            &likeness.keys(&self.a, a),
            &likeness.keys(&self.b, b),
            Some(deadline),
        );
        let mut done = Sides { a: 0, b: 0 };
        for step in steps {
            if let DiffOp::Equal {
                old_index,
                new_index,
                len,
            } = step
            {
                self.align(
                    &a[done.a..old_index],
                    &b[done.b..new_index],
                    looser,
                    deadline + PATIENCE,
                );
                for offset in 0..len {
                    self.pair(a[old_index + offset], b[new_index + offset]);
                }
                done = Sides {
                    a: old_index + len,
                    b: new_index + len,
                };
            }
        }
        self.align(&a[done.a..], &b[done.b..], looser, deadline + PATIENCE);
    }

    fn pair(&mut self, a: SpanIndex, b: SpanIndex) {
        let is_same = Likeness::Everything.key(&self.a[a]) == Likeness::Everything.key(&self.b[b]);
        self.pairs.push(Pair {
            change: if is_same {
                Change::Same
            } else {
                Change::Changed
            },
            a: Some(a),
            b: Some(b),
        });
    }

    fn leave_unpaired(&mut self, a: &[SpanIndex], b: &[SpanIndex]) {
        for &span in a {
            self.pairs.push(Pair {
                change: Change::Removed,
                a: Some(span),
                b: None,
            });
        }
        for &span in b {
            self.pairs.push(Pair {
                change: Change::Added,
                a: None,
                b: Some(span),
            });
        }
    }

    pub fn count(&self, change: Change) -> usize {
        self.pairs
            .iter()
            .filter(|pair| pair.change == change)
            .count()
    }

    /// The places of the pairs that differ.
    pub fn differences(&self) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.pairs.len()).filter(|&at| self.pairs[at].change != Change::Same)
    }

    /// The first pair that differs. A step differs whenever a call in it does, so that call comes before it.
    pub fn first_divergence(&self) -> Option<usize> {
        let mut differences = self.differences();
        let first = differences.next()?;
        let step = self.pairs[first];
        let is_in_step =
            |call: Pair| is_step_of(&self.a, step.a, call.a) || is_step_of(&self.b, step.b, call.b);
        match differences.next() {
            Some(second) if is_in_step(self.pairs[second]) => Some(second),
            _ => Some(first),
        }
    }

    pub fn is_same(&self) -> bool {
        self.differences().next().is_none()
            && self.a.status(Moment::Final) == self.b.status(Moment::Final)
            && self.a.totals.tool_calls == self.b.totals.tool_calls
    }

    /// The span that stands for a pair: the second run's, if it has one.
    pub fn subject(&self, pair: Pair) -> Option<SpanRef<'_>> {
        match pair.b {
            Some(index) => Some(SpanRef {
                run: &self.b,
                index,
            }),
            None => Some(SpanRef {
                run: &self.a,
                index: pair.a?,
            }),
        }
    }

    /// The content of each side of a pair. The runs may come from different loads, so each has its reader.
    pub fn contents(
        &self,
        pair: Pair,
        readers: &mut Sides<ContentReader>,
    ) -> Sides<Option<Content>> {
        Sides {
            a: pair
                .a
                .and_then(|span| readers.a.content(&self.a, Some(span)).ok()),
            b: pair
                .b
                .and_then(|span| readers.b.content(&self.b, Some(span)).ok()),
        }
    }

    /// A text diff of a changed pair's input and output. For any other pair, its content.
    pub fn explain(&self, pair: Pair, contents: Sides<Option<Content>>) -> Document {
        if let Pair {
            change: Change::Changed,
            a: Some(a),
            b: Some(b),
        } = pair
            && let Some(old) = &contents.a
            && let Some(new) = &contents.b
        {
            return compare(
                &Texts::of(&self.a[a], old),
                &Texts::of(&self.b[b], new),
                self.b[b].kind,
            );
        }
        Document::of(contents.b.or(contents.a).unwrap_or_default())
    }
}

/// Besides calls, what the agent was given counts: a prompt, or a policy.
fn compared_spans(run: &Run) -> Vec<SpanIndex> {
    run.tree
        .iter()
        .filter(|&span| run[span].is_call() || run[span].input.is_known())
        .collect()
}

fn is_step_of(run: &Run, step: Option<SpanIndex>, call: Option<SpanIndex>) -> bool {
    step.zip(call).is_some_and(|(step, call)| {
        run[step].kind == Kind::Step && run.tree.parent(call) == Some(step)
    })
}

/// What is compared of a call.
struct Texts {
    name: &'static str,
    status: &'static str,
    input: String,
    output: String,
}

impl Texts {
    fn of(span: &Span, content: &Content) -> Texts {
        Texts {
            name: span.name.as_str(),
            status: span.status_name(),
            input: content.input().map(as_lines).unwrap_or_default(),
            output: content.output().map(as_lines).unwrap_or_default(),
        }
    }
}

/// A body as the detail pane lays it out, without the indent that it has there.
fn as_lines(body: &Body) -> String {
    let mut document = Document::default();
    document.body(body, Tone::Plain);
    let mut text = String::new();
    for line in document.plain(0..document.len()).lines() {
        text.push_str(line.strip_prefix("  ").unwrap_or(line));
        text.push('\n');
    }
    text
}

fn compare(old: &Texts, new: &Texts, kind: Kind) -> Document {
    let is_tool = kind == Kind::Tool;
    let mut document = Document::default();
    let mut section = |title: &str, old: &str, new: &str| {
        if old != new {
            document.heading(title);
            document.changes(old, new, 2, CONTEXT_LINES);
        }
    };
    section(if is_tool { "Tool" } else { "Name" }, old.name, new.name);
    section("Status", old.status, new.status);
    section(
        if is_tool { "Arguments" } else { "Input" },
        &old.input,
        &new.input,
    );
    section(
        if is_tool { "Result" } else { "Output" },
        &old.output,
        &new.output,
    );
    document
}
