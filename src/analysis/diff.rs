//! Aligns two runs call by call. Ids and times are not differences.

use std::sync::Arc;
use std::time::Instant;

use similar::{Algorithm, DiffOp};

use crate::document::{Document, Tone};
use crate::format::{Body, Content};
use crate::load::ContentReader;
use crate::model::{Digest, Kind, Name, Run, Span, SpanIndex};

/// After this, what is left is aligned roughly.
const PATIENCE: std::time::Duration = std::time::Duration::from_millis(150);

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Same,
    Changed,
    Removed,
    Added,
}

impl Change {
    pub fn name(self) -> &'static str {
        ["same", "changed", "removed", "added"][self as usize]
    }
}

/// What two calls must share to be paired: at first everything, then the arguments, then only what they are.
fn key(span: &Span, level: usize) -> (Kind, Name, Digest, Digest, &'static str) {
    match level {
        0 => (
            span.kind,
            span.name,
            span.input,
            span.output,
            span.status_name(),
        ),
        1 => (span.kind, span.name, span.input, Digest::default(), ""),
        _ => (
            span.kind,
            if span.kind == Kind::Llm {
                Name::default()
            } else {
                span.name
            },
            Digest::default(),
            Digest::default(),
            "",
        ),
    }
}

impl Diff {
    pub fn of(a: &Arc<Run>, b: &Arc<Run>) -> Diff {
        // Besides calls, what the agent was given counts: a prompt, or a policy.
        let items = |run: &Run| {
            run.tree
                .iter()
                .filter(|&span| run[span].is_call() || run[span].input.is_known())
                .collect::<Vec<_>>()
        };
        let mut diff = Diff {
            a: Arc::clone(a),
            b: Arc::clone(b),
            pairs: Vec::new(),
        };
        diff.align(&items(a), &items(b), 0, Instant::now());
        diff
    }

    fn align(&mut self, a: &[SpanIndex], b: &[SpanIndex], level: usize, started: Instant) {
        if level > 2 || a.is_empty() || b.is_empty() {
            self.pairs.extend(a.iter().map(|&a| Pair {
                change: Change::Removed,
                a: Some(a),
                b: None,
            }));
            self.pairs.extend(b.iter().map(|&b| Pair {
                change: Change::Added,
                a: None,
                b: Some(b),
            }));
            return;
        }
        let hasher = foldhash::fast::FixedState::default();
        let keys = |run: &Run, spans: &[SpanIndex]| -> Vec<u64> {
            spans
                .iter()
                .map(|&span| std::hash::BuildHasher::hash_one(&hasher, key(&run[span], level)))
                .collect()
        };
        let deadline = Some(started + PATIENCE * (level as u32 + 1));
        let (mut from_a, mut from_b) = (0, 0);
        for op in similar::capture_diff_slices_deadline(
            Algorithm::Myers,
            &keys(&self.a, a),
            &keys(&self.b, b),
            deadline,
        ) {
            let DiffOp::Equal {
                old_index,
                new_index,
                len,
            } = op
            else {
                continue;
            };
            self.align(
                &a[from_a..old_index],
                &b[from_b..new_index],
                level + 1,
                started,
            );
            for (&a, &b) in a[old_index..].iter().zip(&b[new_index..]).take(len) {
                let change = if key(&self.a[a], 0) == key(&self.b[b], 0) {
                    Change::Same
                } else {
                    Change::Changed
                };
                self.pairs.push(Pair {
                    change,
                    a: Some(a),
                    b: Some(b),
                });
            }
            (from_a, from_b) = (old_index + len, new_index + len);
        }
        self.align(&a[from_a..], &b[from_b..], level + 1, started);
    }

    pub fn count(&self, change: Change) -> usize {
        self.pairs
            .iter()
            .filter(|pair| pair.change == change)
            .count()
    }

    /// The first pair that differs. A step differs whenever a call in it does, so that call comes before it.
    pub fn first_divergence(&self) -> Option<usize> {
        let mut differing =
            (0..self.pairs.len()).filter(|&at| self.pairs[at].change != Change::Same);
        let first = differing.next()?;
        let holds = |run: &Run, step: Option<SpanIndex>, call: Option<SpanIndex>| {
            step.zip(call).is_some_and(|(step, call)| {
                run[step].kind == Kind::Step && run.tree.parent(call) == Some(step)
            })
        };
        let (step, pairs) = (self.pairs[first], &self.pairs);
        differing
            .next()
            .filter(|&at| {
                holds(&self.a, step.a, pairs[at].a) || holds(&self.b, step.b, pairs[at].b)
            })
            .or(Some(first))
    }

    pub fn is_same(&self) -> bool {
        let end = |run: &Run| {
            (
                run.status(crate::model::Moment::Final),
                run.totals.tool_calls,
            )
        };
        self.first_divergence().is_none() && end(&self.a) == end(&self.b)
    }

    /// The span that stands for a pair: the second run's, if it has one.
    pub fn subject(&self, pair: Pair) -> Option<(&Arc<Run>, SpanIndex)> {
        pair.b
            .map(|span| (&self.b, span))
            .or(pair.a.map(|span| (&self.a, span)))
    }

    /// The content of each side of a pair. The runs may come from different loads, so each has its reader.
    pub fn contents(
        &self,
        pair: Pair,
        [first, second]: &mut [ContentReader; 2],
    ) -> [Option<Content>; 2] {
        [(&self.a, pair.a, first), (&self.b, pair.b, second)]
            .map(|(run, span, reader)| reader.content(run, Some(span?)).ok())
    }

    /// A text diff of a changed pair's input and output. For any other pair, its content.
    pub fn explain(&self, pair: Pair, [old, new]: [Option<Content>; 2]) -> Document {
        let (old, new) = match (old, new, pair.a.zip(pair.b)) {
            (Some(old), Some(new), Some((a, b))) if pair.change == Change::Changed => {
                ((old, &self.a[a]), (new, &self.b[b]))
            }
            (old, new, _) => return Document::of(new.or(old).unwrap_or_default()),
        };
        let text = |body: Option<&Body>| {
            let mut document = Document::default();
            body.inspect(|body| document.body(body, Tone::Plain));
            let lines = document.plain(0..document.len());
            lines
                .lines()
                .map(|line| format!("{}\n", line.strip_prefix("  ").unwrap_or(line)))
                .collect::<String>()
        };
        let parts = |(content, span): &(Content, &Span)| {
            [
                span.name.to_string(),
                span.status_name().to_owned(),
                text(content.input()),
                text(content.output()),
            ]
        };
        let titles = if new.1.kind == Kind::Tool {
            ["Tool", "Status", "Arguments", "Result"]
        } else {
            ["Name", "Status", "Input", "Output"]
        };
        let mut document = Document::default();
        for ((title, old), new) in titles
            .into_iter()
            .zip(parts(&old))
            .zip(parts(&new))
            .filter(|((_, old), new)| old != new)
        {
            document.heading(title);
            document.changes(&old, &new, 2, 2);
        }
        document
    }
}
