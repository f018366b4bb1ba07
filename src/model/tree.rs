//! A run's spans in display order: parents before children, siblings by time.
//!
//! The order depends only on the spans, never on how they arrived. A subtree is a range of rows, so folding and
//! counting need no walk. When spans change, only the rows from the first affected one on are laid out again, which
//! for a growing trace is the end.

use std::cmp::Ordering;

use super::chunks::Chunks;
use super::{Kind, Span, SpanIndex, Time};

#[derive(Clone, Debug, Default)]
pub struct Tree {
    nodes: Chunks<Node>,
    /// The row of each span.
    rows: Chunks<u32>,
    /// A cut cycle can move any row, so such a tree is always laid out whole.
    has_cycle: bool,
}

#[derive(Clone, Copy, Debug)]
struct Node {
    span: SpanIndex,
    parent: SpanIndex,
    depth: u32,
    /// The row after its last descendant.
    end: u32,
    /// Running counts up to and including this row.
    tools: u32,
    errors: u32,
}

/// All that a span's place and the running counts depend on.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Shape(SpanIndex, Time, u64, u32, bool);

impl Shape {
    pub(super) fn of(span: &Span) -> Shape {
        Shape(
            span.parent,
            span.start,
            first_offset(span),
            tools_in(span),
            span.counts_as_error(),
        )
    }
}

impl Tree {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn at(&self, row: usize) -> Option<SpanIndex> {
        self.nodes.get(row).map(|node| node.span)
    }

    pub fn row(&self, span: SpanIndex) -> usize {
        self.rows[span.get()] as usize
    }

    pub fn parent(&self, span: SpanIndex) -> Option<SpanIndex> {
        self.node(span).parent.some()
    }

    pub fn depth(&self, span: SpanIndex) -> usize {
        self.node(span).depth as usize
    }

    /// The row after the span's last descendant.
    pub fn end(&self, span: SpanIndex) -> usize {
        self.node(span).end as usize
    }

    pub fn has_children(&self, span: SpanIndex) -> bool {
        self.end(span) > self.row(span) + 1
    }

    pub fn is_last_child(&self, span: SpanIndex) -> bool {
        self.end(span)
            == self
                .parent(span)
                .map_or(self.len(), |parent| self.end(parent))
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = SpanIndex> {
        self.nodes.iter().map(|node| node.span)
    }

    /// The spans from a row on.
    pub fn from(&self, row: usize) -> impl DoubleEndedIterator<Item = SpanIndex> {
        (row..self.len()).map(|row| self.nodes[row].span)
    }

    /// Nearest first.
    pub fn ancestors(&self, span: SpanIndex) -> impl Iterator<Item = SpanIndex> {
        std::iter::successors(self.parent(span), |&span| self.parent(span))
    }

    /// The children of a span, or the top-level spans.
    pub fn children(&self, parent: Option<SpanIndex>) -> impl Iterator<Item = SpanIndex> {
        let (first, end) = parent.map_or((0, self.len()), |parent| {
            (self.row(parent) + 1, self.end(parent))
        });
        let within = move |row: usize| self.at(row).filter(|_| row < end);
        std::iter::successors(within(first), move |&child| within(self.end(child)))
    }

    /// The tool calls and errors in a span's descendants.
    pub fn counts_below(&self, span: SpanIndex) -> (u32, u32) {
        let (first, last) = (self.node(span), &self.nodes[self.end(span) - 1]);
        (
            last.tools.wrapping_sub(first.tools),
            last.errors - first.errors,
        )
    }

    fn node(&self, span: SpanIndex) -> &Node {
        &self.nodes[self.row(span)]
    }

    /// Places the spans that are new, and the known ones whose shape has changed.
    pub(super) fn update(&mut self, spans: &Chunks<Span>, reshaped: &[SpanIndex]) {
        let known = self.rows.len();
        let new = (known..spans.len()).map(|index| SpanIndex(index as u32));
        let mut from = reshaped
            .iter()
            .map(|&span| self.row(span))
            .min()
            .unwrap_or(known);
        for span in reshaped.iter().copied().chain(new.clone()) {
            from = if self.has_cycle {
                0
            } else {
                self.insertion_row(spans, span, from)
            };
        }
        new.clone().for_each(|_| self.rows.push(0));
        let loose: Vec<SpanIndex> = self.from(from).chain(new).collect();
        if !self.lay_out(spans, from, &loose) {
            self.has_cycle = true;
            self.lay_out_with_cycles(spans);
        }
        self.nodes.shrink();
    }

    /// The row that a span belongs at, or `limit` if that is no earlier. Rows before `limit` are unchanged spans.
    fn insertion_row(&self, spans: &Chunks<Span>, span: SpanIndex, limit: usize) -> usize {
        let parent = spans[span.get()].parent;
        let (first, mut row) = match parent.some() {
            None => (0, limit),
            Some(parent) if parent.get() >= self.rows.len() || self.row(parent) >= limit => {
                return limit;
            }
            Some(parent) => (self.row(parent) + 1, self.end(parent).min(limit)),
        };
        while row > first {
            let mut sibling = self.nodes[row - 1];
            while sibling.parent != parent {
                sibling = *self.node(sibling.parent);
            }
            if order(spans, sibling.span, span).is_lt() {
                break;
            }
            row = self.row(sibling.span);
        }
        row
    }

    /// Replaces the rows from `from` on with the loose spans. False if some of them hang from nothing but each other.
    fn lay_out(&mut self, spans: &Chunks<Span>, from: usize, loose: &[SpanIndex]) -> bool {
        let links = loose
            .iter()
            .map(|&span| (spans[span.get()].parent, span))
            .collect();
        self.append(spans, from, links);
        self.len() == spans.len()
    }

    /// Each cycle is cut above its earliest span, which becomes a top-level one.
    fn lay_out_with_cycles(&mut self, spans: &Chunks<Span>) {
        let mut links: Vec<_> = spans
            .iter()
            .zip(0..)
            .map(|(span, index)| (span.parent, SpanIndex(index)))
            .collect();
        let mut reached_from = vec![SpanIndex::NONE; links.len()];
        for start in (0..links.len() as u32).map(SpanIndex) {
            let mut span = start;
            while span != SpanIndex::NONE && reached_from[span.get()] == SpanIndex::NONE {
                reached_from[span.get()] = start;
                span = links[span.get()].0;
            }
            if span != SpanIndex::NONE && reached_from[span.get()] == start {
                let cycle = std::iter::successors(Some(span), |at| {
                    Some(links[at.get()].0).filter(|&up| up != span)
                });
                let earliest = cycle.min_by(|&a, &b| order(spans, a, b)).unwrap_or(span);
                links[earliest.get()].0 = SpanIndex::NONE;
            }
        }
        self.append(spans, 0, links);
    }

    /// Walks depth first through `links`, pairs of parent and child, going on from the row before `from`.
    fn append(
        &mut self,
        spans: &Chunks<Span>,
        from: usize,
        mut links: Vec<(SpanIndex, SpanIndex)>,
    ) {
        links.sort_by(|a, b| a.0.cmp(&b.0).then_with(|| order(spans, a.1, b.1)));
        self.nodes.truncate(from);
        let last = from.checked_sub(1).map(|row| self.nodes[row]);
        let (mut tools, mut errors) = last.map_or((0, 0), |node| (node.tools, node.errors));
        let mut path: Vec<SpanIndex> = last.into_iter().map(|node| node.span).collect();
        path.extend(
            last.into_iter()
                .flat_map(|node| self.ancestors(node.span))
                .chain([SpanIndex::NONE]),
        );
        let first_link = |parent: SpanIndex| links.partition_point(|link| link.0 < parent);
        let mut stack: Vec<_> = path
            .into_iter()
            .rev()
            .map(|span| (span, first_link(span)))
            .collect();
        while let Some((parent, next)) = stack.pop() {
            let row = self.nodes.len() as u32;
            if let Some(&(_, span)) = links.get(next).filter(|link| link.0 == parent) {
                tools = tools.wrapping_add(tools_in(&spans[span.get()]));
                errors += u32::from(spans[span.get()].counts_as_error());
                self.nodes.push(Node {
                    span,
                    parent,
                    depth: stack.len() as u32,
                    end: row + 1,
                    tools,
                    errors,
                });
                *self.rows.get_mut(span.get()) = row;
                stack.extend([(parent, next + 1), (span, first_link(span))]);
            } else if parent != SpanIndex::NONE && self.node(parent).end != row {
                self.nodes.get_mut(self.row(parent)).end = row;
            }
        }
    }
}

fn order(spans: &Chunks<Span>, a: SpanIndex, b: SpanIndex) -> Ordering {
    let (a, b) = (&spans[a.get()], &spans[b.get()]);
    a.start
        .cmp(&b.start)
        .then_with(|| (first_offset(a), &a.id).cmp(&(first_offset(b), &b.id)))
}

fn first_offset(span: &Span) -> u64 {
    span.records
        .first()
        .map_or(u64::MAX, |record| record.offset())
}

fn tools_in(span: &Span) -> u32 {
    u32::from(span.kind == Kind::Tool)
        .saturating_add(u32::try_from(span.unlisted_tools()).unwrap_or(u32::MAX))
}
