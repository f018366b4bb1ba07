//! The figures of a run, summed over its spans.

use super::{Cost, Kind, Span, Time, Timing, Tokens};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Totals {
    pub turns: u64,
    pub llm_calls: u64,
    pub tool_calls: u64,
    pub failed_tool_calls: u64,
    pub errors: u64,
    pub warnings: u64,
    /// The size of the spans' records.
    pub bytes: u64,
    /// The first start and the last end.
    pub extent: Option<(Time, Time)>,
    pub cost: Option<Cost>,
    /// Tokens as calls, turns and agents report them. The wider ones repeat the narrower, so they are never added up.
    tokens: [Tokens; 3],
}

impl Totals {
    pub fn of(span: &Span) -> Totals {
        let is_tool = span.kind == Kind::Tool;
        let mut tokens = [Tokens::default(); 3];
        tokens[token_tier(span)] = span.tokens();
        Totals {
            turns: u64::from(span.kind == Kind::Turn),
            llm_calls: u64::from(span.is_model_call()),
            tool_calls: u64::from(is_tool).saturating_add(span.unlisted_tools()),
            failed_tool_calls: u64::from(is_tool && span.failed()),
            errors: u64::from(span.counts_as_error()),
            warnings: u64::from(span.kind == Kind::Warning),
            bytes: span.records.iter().map(|record| record.size() as u64).sum(),
            extent: (span.timing != Timing::Untimed).then_some((span.start, span.end)),
            cost: span.usage.as_ref().and_then(|usage| usage.cost),
            tokens,
        }
    }

    pub fn add(&mut self, other: &Totals) {
        self.turns += other.turns;
        self.llm_calls += other.llm_calls;
        self.tool_calls = self.tool_calls.saturating_add(other.tool_calls);
        self.failed_tool_calls += other.failed_tool_calls;
        self.errors += other.errors;
        self.warnings += other.warnings;
        self.bytes += other.bytes;
        self.extent = match (self.extent, other.extent) {
            (Some(a), Some(b)) => Some((a.0.min(b.0), a.1.max(b.1))),
            (a, b) => a.or(b),
        };
        self.cost = Cost::sum(self.cost, other.cost);
        for (mine, theirs) in self
            .tokens
            .iter_mut()
            .zip(other.tokens)
            .filter(|(_, theirs)| theirs.is_known())
        {
            *mine = mine.plus(theirs);
        }
    }

    /// Each figure comes from the narrowest spans that record it.
    pub fn tokens(&self) -> Tokens {
        self.tokens[0].or(self.tokens[1]).or(self.tokens[2])
    }

    /// Whether this span's tokens are part of the run's input count, and not a repeat of narrower ones.
    pub fn counts_tokens_of(&self, span: &Span) -> bool {
        let has_input = |tokens: &Tokens| tokens.get(super::TokenKind::Input).is_some();
        self.tokens.iter().position(has_input).unwrap_or(0) == token_tier(span)
    }
}

fn token_tier(span: &Span) -> usize {
    match span.kind {
        Kind::Turn => 1,
        Kind::Agent => 2,
        _ => 0,
    }
}
