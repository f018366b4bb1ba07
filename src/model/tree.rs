//! A run's spans in display order: parents before children, siblings by time.
//!
//! The order depends only on the spans, never on how they arrived. A subtree is a range of rows, so folding and
//! counting need no walk. When spans change, only the rows from the first affected one on are laid out again, which
//! for a growing trace is the end.

use std::cmp::Ordering;
use std::ops::Range;

use super::chunks::Chunks;
use super::counts::{Counts, RunningCounts};
use super::parents::Parents;
use super::{Position, Span, SpanIndex, Time};

#[derive(Clone, Debug, Default)]
pub struct Tree {
    nodes: Chunks<Node>,
    /// The row of each span.
    rows: Chunks<u32>,
    counts: RunningCounts,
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
}

/// All that a span's place and the running counts depend on.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Shape {
    parent: SpanIndex,
    start: Time,
    first_offset: u64,
    counts: Counts,
}

#[derive(Clone, Copy)]
pub(super) struct Link {
    pub parent: SpanIndex,
    pub child: SpanIndex,
}

/// A span whose children are being laid out, and the link to look at next.
struct OpenSpan {
    span: SpanIndex,
    next_link: usize,
}

impl Shape {
    pub(super) fn of(span: &Span, parent: SpanIndex) -> Shape {
        Shape {
            parent,
            start: span.start,
            first_offset: span.first_offset(),
            counts: Counts::of(span),
        }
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
        let rows = parent.map_or(0..self.len(), |parent| {
            self.row(parent) + 1..self.end(parent)
        });
        let within = move |row: usize| self.at(row).filter(|_| row < rows.end);
        std::iter::successors(within(rows.start), move |&child| within(self.end(child)))
    }

    /// Whether a span is the other one, or lies under it.
    pub fn holds(&self, above: SpanIndex, span: SpanIndex) -> bool {
        (self.row(above)..self.end(above)).contains(&self.row(span))
    }

    /// What a span's descendants count.
    pub fn counts_below(&self, span: SpanIndex) -> Counts {
        self.counts_in(self.below(span))
    }

    pub fn counts_in(&self, rows: Range<usize>) -> Counts {
        self.counts
            .before(rows.end)
            .minus(self.counts.before(rows.start))
    }

    pub fn counts(&self) -> Counts {
        self.counts.before(self.len())
    }

    /// The spans of one sort in some rows. Each is found by bisection, however many others lie between them.
    pub fn counted(
        &self,
        rows: Range<usize>,
        sort: fn(Counts) -> u32,
    ) -> impl DoubleEndedIterator<Item = SpanIndex> {
        let numbers = sort(self.counts.before(rows.start))..sort(self.counts.before(rows.end));
        numbers.map(move |number| {
            let mut candidates = rows.clone();
            while candidates.len() > 1 {
                let middle = candidates.start.midpoint(candidates.end);
                if sort(self.counts.before(middle)) > number {
                    candidates.end = middle;
                } else {
                    candidates.start = middle;
                }
            }
            self.nodes[candidates.start].span
        })
    }

    /// The rows of a span's descendants.
    pub fn below(&self, span: SpanIndex) -> Range<usize> {
        self.row(span) + 1..self.end(span)
    }

    fn node(&self, span: SpanIndex) -> &Node {
        &self.nodes[self.row(span)]
    }

    /// Places the spans that are new, and the known ones whose shape has changed. Returns how many of the old rows
    /// had to be laid out again.
    pub(super) fn update(
        &mut self,
        spans: &Chunks<Span>,
        reshaped: &[SpanIndex],
        parents: &mut Parents,
    ) -> usize {
        let known = self.rows.len();
        if known == spans.len() && reshaped.is_empty() {
            return 0;
        }
        let new = (known..spans.len()).map(|index| SpanIndex(index as u32));
        let link = |child: SpanIndex| Link {
            parent: parents.of(child, self),
            child,
        };
        let mut first_moved = reshaped
            .iter()
            .map(|&span| self.row(span))
            .min()
            .unwrap_or(known);
        for span in reshaped.iter().copied().chain(new.clone()) {
            first_moved = if self.has_cycle {
                0
            } else {
                self.insertion_row(spans, link(span), first_moved)
            };
        }
        let mut links: Vec<Link> = self.from(first_moved).chain(new).map(link).collect();
        for _ in known..spans.len() {
            self.rows.push(0);
        }
        self.lay_out(spans, first_moved, &mut links);

        // Spans that were not reached hang from nothing but each other.
        let mut cut = Vec::new();
        if self.len() < spans.len() {
            self.has_cycle = true;
            links.extend(self.nodes.iter().take(first_moved).map(|node| Link {
                parent: node.parent,
                child: node.span,
            }));
            cut = cut_cycles(spans, &mut links);
            self.lay_out(spans, 0, &mut links);
        }
        parents.hand_over(&cut);
        self.nodes.shrink();
        self.rows.shrink();
        self.counts.shrink();
        known - first_moved
    }

    /// The row that a child belongs at, or `limit` if that is no earlier. Rows before `limit` are unchanged spans.
    fn insertion_row(&self, spans: &Chunks<Span>, link: Link, limit: usize) -> usize {
        let Link { parent, child } = link;
        let mut siblings = 0..limit;
        if parent != SpanIndex::NONE {
            let is_parent_in_place = parent.get() < self.rows.len() && self.row(parent) < limit;
            if !is_parent_in_place {
                return limit;
            }
            siblings = self.row(parent) + 1..self.end(parent).min(limit);
        }

        let mut row = siblings.end;
        while row > siblings.start {
            let mut sibling = self.nodes[row - 1];
            while sibling.parent != parent {
                sibling = *self.node(sibling.parent);
            }
            if order(spans, sibling.span, child).is_lt() {
                break;
            }
            row = self.row(sibling.span);
        }
        row
    }

    /// Replaces the rows from `first_row` on, walking depth first through `links` from the row before.
    fn lay_out(&mut self, spans: &Chunks<Span>, first_row: usize, links: &mut [Link]) {
        links.sort_by(|a, b| {
            a.parent
                .cmp(&b.parent)
                .then_with(|| order(spans, a.child, b.child))
        });
        let open = |span: SpanIndex| OpenSpan {
            span,
            next_link: links.partition_point(|link| link.parent < span),
        };
        self.nodes.truncate(first_row);

        self.counts.truncate(first_row);
        let mut stack = Vec::new();
        if let Some(last) = first_row.checked_sub(1).map(|row| self.nodes[row]) {
            stack.push(open(last.span));
            stack.extend(self.ancestors(last.span).map(open));
        }
        stack.push(open(SpanIndex::NONE));
        stack.reverse();

        while let Some(OpenSpan {
            span: parent,
            next_link,
        }) = stack.pop()
        {
            let row = self.nodes.len() as u32;
            if let Some(link) = links.get(next_link).filter(|link| link.parent == parent) {
                let span = link.child;
                self.counts.push(Counts::of(&spans[span.get()]));
                self.nodes.push(Node {
                    span,
                    parent,
                    depth: stack.len() as u32,
                    end: row + 1,
                });
                *self.rows.get_mut(span.get()) = row;
                stack.push(OpenSpan {
                    span: parent,
                    next_link: next_link + 1,
                });
                stack.push(open(span));
            } else if parent != SpanIndex::NONE && self.node(parent).end != row {
                self.nodes.get_mut(self.row(parent)).end = row;
            }
        }
    }
}

/// Each cycle is cut above its earliest span, which becomes a top-level one. It is given the links of all spans, and
/// returns those that it has cut.
fn cut_cycles(spans: &Chunks<Span>, links: &mut [Link]) -> Vec<Link> {
    links.sort_unstable_by_key(|link| link.child);
    let mut cut = Vec::new();
    let mut reached_from = vec![SpanIndex::NONE; links.len()];
    for start in (0..links.len() as u32).map(SpanIndex) {
        let mut span = start;
        while span != SpanIndex::NONE && reached_from[span.get()] == SpanIndex::NONE {
            reached_from[span.get()] = start;
            span = links[span.get()].parent;
        }
        let has_come_round = span != SpanIndex::NONE && reached_from[span.get()] == start;
        if has_come_round {
            let cycle = std::iter::successors(Some(span), |at| {
                Some(links[at.get()].parent).filter(|&above| above != span)
            });
            let earliest = cycle.min_by(|&a, &b| order(spans, a, b)).unwrap_or(span);
            cut.push(links[earliest.get()]);
            links[earliest.get()].parent = SpanIndex::NONE;
        }
    }
    cut
}

fn order(spans: &Chunks<Span>, a: SpanIndex, b: SpanIndex) -> Ordering {
    let by_arrival = a.cmp(&b);
    let a = &spans[a.get()];
    let b = &spans[b.get()];
    let first_checksum = |span: &Span| span.records.first().map(Position::checksum);
    a.start
        .cmp(&b.start)
        .then_with(|| a.first_offset().cmp(&b.first_offset()))
        .then_with(|| first_checksum(a).cmp(&first_checksum(b)))
        // The spans of one record always arrive in the order that it has them in.
        .then_with(|| {
            if a.records.is_empty() {
                a.id.cmp(&b.id)
            } else {
                by_arrival
            }
        })
}
