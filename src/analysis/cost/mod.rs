//! What calls cost: as the trace records it, else by the user's own prices, else by the makers' list prices.

mod bill;
mod listed;

use std::collections::BTreeMap;

pub use bill::Bill;
pub use listed::{prepare_list_prices, prepare_list_prices_while_loading};
use serde::Deserialize;

use crate::model::{Cost, Coverage, Kind, Run, Span, SpanIndex, TokenKind, Usage};

/// Dollars for a million tokens. Cached tokens with no price of their own cost as much as other input.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Price {
    pub input: f64,
    pub output: f64,
    pub cache_read: Option<f64>,
    pub cache_write: Option<f64>,
    /// Twice the input's price, if it is not given.
    pub cache_write_1h: Option<f64>,
}

/// The user's own, by model. A name that ends in `*` stands for all that start so.
#[derive(Clone, Debug, Default)]
pub struct Prices(pub BTreeMap<String, Price>);

/// A call's tokens, in the parts that have prices of their own.
#[derive(Clone, Copy, Default)]
struct Billed {
    uncached: f64,
    cache_read: f64,
    cache_write: f64,
    cache_write_1h: f64,
    output: f64,
}

impl Prices {
    pub fn of_run(&self, run: &Run) -> Bill {
        if run.totals.cost.is_none() && !run.totals.tokens().is_known() {
            return Bill::unpriced(run.totals.llm_calls);
        }
        run.spans().map(|(_, span)| self.share_of(run, span)).sum()
    }

    /// A span's own cost, or for a turn that of all its calls.
    pub fn of_span(&self, run: &Run, index: SpanIndex) -> Bill {
        let own = self.own(run, &run[index]);
        if run[index].kind != Kind::Turn {
            return own;
        }
        let within = self.within(run, index);
        if within.known().is_some() {
            within
        } else {
            own
        }
    }

    /// The part of the run's cost that lies in a span and under it.
    pub fn within(&self, run: &Run, index: SpanIndex) -> Bill {
        let rows = run.tree.row(index)..run.tree.end(index);
        rows.filter_map(|row| run.tree.at(row))
            .map(|span| self.share_of(run, &run[span]))
            .sum()
    }

    /// The part of the run's cost that comes from this span. Nothing, if it repeats what narrower spans say.
    pub fn share_of(&self, run: &Run, span: &Span) -> Bill {
        let is_counted =
            span.is_model_call() || span.usage.is_some() && run.totals.counts_tokens_of(span);
        let is_in_total = span
            .usage
            .as_ref()
            .is_some_and(|usage| usage.coverage == Coverage::CostInTotal);
        if is_counted && !is_in_total && !span.is_inherited() {
            self.own(run, span)
        } else {
            Bill::default()
        }
    }

    fn own(&self, run: &Run, span: &Span) -> Bill {
        if let Some(usage) = &span.usage {
            if let Some(cost) = usage.cost {
                return Bill::recorded(cost);
            }
            let date = span
                .counted_at()
                .filter(|_| !run.info.undated)
                .unwrap_or_else(|| run.listed_at());
            let estimate =
                Billed::of(usage).and_then(|billed| match self.of_model(usage.model.as_str()) {
                    Some(price) => price.of(billed),
                    None => listed::cost(usage.model, billed, date),
                });
            if let Some(cost) = estimate {
                return Bill::estimated(cost);
            }
        }
        // A call that failed without using a token cost nothing.
        let was_free = span.failed() && !span.tokens().is_known();
        Bill::unpriced(u64::from(span.is_model_call() && !was_free))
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

impl Billed {
    fn input(self) -> f64 {
        self.uncached + self.cache_read + self.cache_write + self.cache_write_1h
    }
    fn of(usage: &Usage) -> Option<Billed> {
        // What a call lacks is in the remainder, and what that lacks is in the calls.
        let is_part = matches!(
            usage.coverage,
            Coverage::TokensInTotal | Coverage::Remainder
        );
        let count = |kind| usage.tokens.get(kind).or(is_part.then_some(0));
        let input = count(TokenKind::Input)?;
        // An embedding has no output, and its total says so.
        let output =
            count(TokenKind::Output).or_else(|| count(TokenKind::Total)?.checked_sub(input))?;
        let read = count(TokenKind::CacheRead).unwrap_or(0);
        let written = count(TokenKind::CacheWrite).unwrap_or(0);
        let for_an_hour = usage.hour_cache_write.min(written);
        Some(Billed {
            uncached: input.saturating_sub(read).saturating_sub(written) as f64,
            cache_read: read as f64,
            cache_write: (written - for_an_hour) as f64,
            cache_write_1h: for_an_hour as f64,
            output: output as f64,
        })
    }
}

impl Price {
    pub fn is_valid(&self) -> bool {
        let figures = [
            Some(self.input),
            Some(self.output),
            self.cache_read,
            self.cache_write,
            self.cache_write_1h,
        ];
        figures
            .into_iter()
            .flatten()
            .all(|dollars| dollars.is_finite() && dollars >= 0.0)
    }

    fn of(&self, billed: Billed) -> Option<Cost> {
        let per_million = billed.uncached * self.input
            + billed.output * self.output
            + billed.cache_read * self.cache_read.unwrap_or(self.input)
            + billed.cache_write * self.cache_write.unwrap_or(self.input)
            + billed.cache_write_1h * self.cache_write_1h.unwrap_or(2.0 * self.input);
        Cost::from_dollars(per_million / 1e6)
    }
}
