//! The figures of a run, summed over its spans.

use super::{Cost, Kind, Span, Time, Timing, TokenKind, Tokens};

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
    pub first_start: Option<Time>,
    pub last_end: Option<Time>,
    pub cost: Option<Cost>,
    /// Tokens for each [`Reporter`]. The wider ones repeat the narrower, so they are never added up.
    tokens: [Tokens; 3],
}

/// The kinds of span that report tokens, narrowest first.
#[derive(Clone, Copy, PartialEq)]
enum Reporter {
    Call,
    Turn,
    Agent,
}

impl Reporter {
    const ALL: [Reporter; 3] = [Reporter::Call, Reporter::Turn, Reporter::Agent];

    fn of(span: &Span) -> Reporter {
        match span.kind {
            Kind::Turn => Reporter::Turn,
            Kind::Agent => Reporter::Agent,
            _ => Reporter::Call,
        }
    }
}

impl Totals {
    pub fn add_span(&mut self, span: &Span) {
        self.bytes += span
            .records
            .iter()
            .map(|record| record.size() as u64)
            .sum::<u64>();
        if span.is_inherited() {
            return;
        }
        self.turns += u64::from(span.kind == Kind::Turn);
        self.llm_calls += u64::from(span.is_model_call());
        self.tool_calls = self.tool_calls.saturating_add(span.tool_calls());
        self.failed_tool_calls += u64::from(span.kind == Kind::Tool && span.failed());
        self.errors += u64::from(span.counts_as_error());
        self.warnings += u64::from(span.kind == Kind::Warning);
        if span.timing != Timing::Untimed {
            self.extend_to(span.start, span.end);
        }
        if let Some(usage) = &span.usage {
            self.cost = Cost::sum(self.cost, usage.cost);
            self.add_tokens(Reporter::of(span), usage.tokens);
        }
    }

    pub fn add(&mut self, other: &Totals) {
        self.bytes += other.bytes;
        self.turns += other.turns;
        self.llm_calls += other.llm_calls;
        self.tool_calls = self.tool_calls.saturating_add(other.tool_calls);
        self.failed_tool_calls += other.failed_tool_calls;
        self.errors += other.errors;
        self.warnings += other.warnings;
        if let Some((start, end)) = other.first_start.zip(other.last_end) {
            self.extend_to(start, end);
        }
        self.cost = Cost::sum(self.cost, other.cost);
        for reporter in Reporter::ALL {
            self.add_tokens(reporter, other.reported_by(reporter));
        }
    }

    fn extend_to(&mut self, start: Time, end: Time) {
        self.first_start = Some(self.first_start.map_or(start, |first| first.min(start)));
        self.last_end = self.last_end.max(Some(end));
    }

    fn add_tokens(&mut self, reporter: Reporter, tokens: Tokens) {
        if tokens.is_known() {
            self.tokens[reporter as usize] = self.reported_by(reporter).plus(tokens);
        }
    }

    /// Each figure comes from the narrowest spans that record it.
    pub fn tokens(&self) -> Tokens {
        let [calls, turns, agents] = self.tokens;
        calls.or(turns).or(agents)
    }

    /// The part of `tokens` that comes from this span.
    pub fn share_of(&self, span: &Span) -> Tokens {
        let Some(usage) = &span.usage else {
            return Tokens::default();
        };
        Tokens::from_fn(|kind| {
            let is_counted = self.narrowest_with(kind) == Reporter::of(span);
            usage.tokens.get(kind).filter(|_| is_counted)
        })
    }

    /// Whether this span's tokens are part of the run's input count, and not a repeat of narrower ones.
    pub fn counts_tokens_of(&self, span: &Span) -> bool {
        self.narrowest_with(TokenKind::Input) == Reporter::of(span)
    }

    /// Whether the same kinds of span give the input count in both.
    pub fn counts_like(&self, other: &Totals) -> bool {
        self.narrowest_with(TokenKind::Input) == other.narrowest_with(TokenKind::Input)
    }

    fn narrowest_with(&self, kind: TokenKind) -> Reporter {
        let records_it = |reporter: &Reporter| self.reported_by(*reporter).get(kind).is_some();
        Reporter::ALL
            .into_iter()
            .find(records_it)
            .unwrap_or(Reporter::Call)
    }

    fn reported_by(&self, reporter: Reporter) -> Tokens {
        self.tokens[reporter as usize]
    }
}
