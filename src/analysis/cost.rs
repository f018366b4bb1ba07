//! What a run cost: as the trace records it, else from the user's own prices.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;

use crate::model::{Cost, Run, Span, TokenKind, Tokens};

/// Dollars for a million tokens. Cached tokens with no price of their own cost as much as other input.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Price {
    pub input: f64,
    pub output: f64,
    pub cache_read: Option<f64>,
    pub cache_write: Option<f64>,
}

/// By model. A name that ends in `*` stands for all that start so.
#[derive(Clone, Debug, Default)]
pub struct Prices(pub BTreeMap<String, Price>);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct RunCost {
    pub known: Option<Cost>,
    /// The model calls that are not in it.
    pub unpriced_calls: u64,
}

impl Prices {
    pub fn of_run(&self, run: &Run) -> RunCost {
        if self.0.is_empty() && run.totals.cost.is_none() {
            return RunCost {
                known: None,
                unpriced_calls: run.totals.llm_calls,
            };
        }
        let mut cost = RunCost::default();
        for (_, span) in run.own_spans() {
            if !span.is_model_call() && !run.totals.counts_tokens_of(span) {
                continue;
            }
            let own = self.of_span(span);
            cost.known = Cost::sum(cost.known, own);
            // A call that failed without using a token cost nothing.
            let was_free = span.failed() && !span.tokens().is_known();
            if own.is_none() && span.is_model_call() && !was_free {
                cost.unpriced_calls += 1;
            }
        }
        cost
    }

    pub fn of_span(&self, span: &Span) -> Option<Cost> {
        let usage = span.usage.as_ref()?;
        usage
            .cost
            .or_else(|| self.of_model(usage.model.as_str())?.of(usage.tokens))
    }

    /// The price under the model's own name, or else under the longest start of it.
    fn of_model(&self, model: &str) -> Option<&Price> {
        let covers = |name: &str| {
            name.strip_suffix('*')
                .is_some_and(|start| model.starts_with(start))
        };
        let by_start = || {
            self.0
                .iter()
                .rfind(|(name, _)| covers(name))
                .map(|(_, price)| price)
        };
        self.0.get(model).or_else(by_start)
    }
}

impl Price {
    pub fn is_valid(&self) -> bool {
        let figures = [
            Some(self.input),
            Some(self.output),
            self.cache_read,
            self.cache_write,
        ];
        figures
            .into_iter()
            .flatten()
            .all(|dollars| dollars.is_finite() && dollars >= 0.0)
    }

    fn of(&self, tokens: Tokens) -> Option<Cost> {
        let count = |kind| tokens.get(kind).map(|count| count as f64);
        let read = count(TokenKind::CacheRead).unwrap_or(0.0);
        let written = count(TokenKind::CacheWrite).unwrap_or(0.0);
        let uncached = (count(TokenKind::Input)? - read - written).max(0.0);
        let per_million = uncached * self.input
            + count(TokenKind::Output)? * self.output
            + read * self.cache_read.unwrap_or(self.input)
            + written * self.cache_write.unwrap_or(self.input);
        Cost::from_dollars(per_million / 1e6)
    }
}

impl RunCost {
    /// The cost, if every call is in it.
    pub fn whole(&self) -> Option<Cost> {
        self.known.filter(|_| !self.is_partial())
    }
    pub fn is_partial(&self) -> bool {
        self.known.is_some() && self.unpriced_calls > 0
    }
}

/// `$0.42`, `$0.42+` if some calls have no price, or `-`.
impl fmt::Display for RunCost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.known {
            Some(cost) => write!(f, "{cost}{}", if self.is_partial() { "+" } else { "" }),
            None => f.write_str("-"),
        }
    }
}
