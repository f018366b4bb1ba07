//! The tree as people see it: a response's items stand beside it, and a command ends when its last poll does.

use std::ops::Range;

use super::{Duration, Kind, Run, Span, SpanIndex, Status, Time, Traits};

impl Run {
    /// The spans that a span is shown under, nearest first.
    pub fn holders(&self, span: SpanIndex) -> impl Iterator<Item = SpanIndex> {
        self.tree
            .ancestors(span)
            .filter(|&above| !self[above].is_response())
    }

    /// Whether any row is shown under a span.
    pub fn holds_rows(&self, span: SpanIndex) -> bool {
        !self[span].is_response() && self.tree.counts_below(span).rows > 0
    }

    /// Whether no row follows a span under the same holder.
    pub fn is_last_row(&self, span: SpanIndex) -> bool {
        let tree = &self.tree;
        let after = if self[span].is_response() {
            tree.row(span) + 1
        } else {
            tree.end(span)
        };
        let end = self
            .holders(span)
            .next()
            .map_or(tree.len(), |holder| tree.end(holder));
        tree.counts_in(after..end).rows == 0
    }

    /// Whether it is a turn, a step or an agent.
    pub fn is_section(&self, span: SpanIndex) -> bool {
        matches!(self[span].kind, Kind::Turn | Kind::Step | Kind::Agent)
    }

    /// The span that says how a call came out: its last poll, or else the call itself.
    pub fn ending(&self, call: SpanIndex) -> &Span {
        &self[self[call].sequels().last().copied().unwrap_or(call)]
    }

    /// The call that a poll or a notice reports on. Any other span is its own.
    pub fn origin_of(&self, span: SpanIndex) -> SpanIndex {
        self[span].sequel_of().unwrap_or(span)
    }

    /// Whether a call has come back, and nothing says yet how its command came out.
    pub fn is_unfinished(&self, call: SpanIndex) -> bool {
        let ending = self.ending(call);
        ending.status == Status::Open || ending.traits.contains(Traits::STILL_RUNS)
    }

    /// When a span was at work: after any wait for a person, and until its last poll.
    pub fn work_of(&self, index: SpanIndex, horizon: Time) -> Range<Time> {
        let span = &self[index];
        let start = span.wait().map_or(span.start, |wait| wait.end);
        start
            ..Run::end_of(self.ending(index), horizon)
                .max(span.end)
                .max(start)
    }

    /// The length of that work, once it has ended.
    pub fn length_of_work(&self, index: SpanIndex) -> Option<Duration> {
        let span = &self[index];
        if span.sequels().is_empty() && span.wait().is_none() {
            return span.duration();
        }
        let work = self.work_of(index, span.end);
        (self.ending(index).status != Status::Open).then(|| work.end - work.start)
    }

    /// The spans in some rows that have a row on screen.
    pub fn shown(&self, rows: Range<usize>) -> impl DoubleEndedIterator<Item = SpanIndex> {
        self.tree.counted(rows, |counts| counts.rows)
    }
}
