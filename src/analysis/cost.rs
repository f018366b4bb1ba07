//! What a run cost: as the trace records it, else from the user's own prices.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;

use crate::model::{Cost, Run, Span, TokenKind};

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
    pub fn of_span(&self, span: &Span) -> Option<Cost> {
        let usage = span.usage.as_ref()?;
        usage.cost.or_else(|| {
            let model = usage.model.as_str();
            let by_prefix = || {
                self.0.iter().rfind(|(name, _)| {
                    name.strip_suffix('*')
                        .is_some_and(|start| model.starts_with(start))
                })
            };
            let price = self
                .0
                .get(model)
                .or_else(|| by_prefix().map(|(_, price)| price))?;
            let count = |kind| usage.tokens.get(kind).map(|count| count as f64);
            let (read, write) = (
                count(TokenKind::CacheRead).unwrap_or(0.0),
                count(TokenKind::CacheWrite).unwrap_or(0.0),
            );
            let dollars = (count(TokenKind::Input)? - read - write).max(0.0) * price.input
                + count(TokenKind::Output)? * price.output
                + read * price.cache_read.unwrap_or(price.input)
                + write * price.cache_write.unwrap_or(price.input);
            Cost::from_dollars(dollars / 1e6)
        })
    }

    pub fn of_run(&self, run: &Run) -> RunCost {
        let mut cost = RunCost::default();
        if self.0.is_empty() && run.totals.cost.is_none() {
            return RunCost {
                known: None,
                unpriced_calls: run.totals.llm_calls,
            };
        }
        for (_, span) in run
            .own_spans()
            .filter(|(_, span)| span.is_model_call() || run.totals.counts_tokens_of(span))
        {
            let own = self.of_span(span);
            // A call that failed without using a token cost nothing.
            cost.unpriced_calls += u64::from(
                own.is_none()
                    && span.is_model_call()
                    && (!span.failed() || span.tokens().is_known()),
            );
            cost.known = Cost::sum(cost.known, own);
        }
        cost
    }
}

impl RunCost {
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
