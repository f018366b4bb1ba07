//! What a model call used: tokens and money. A figure that the trace does not record is unknown, not zero.

use std::fmt;

use super::Name;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Usage {
    pub model: Name,
    pub tokens: Tokens,
    pub cost: Option<Cost>,
    /// The part of the cache write that is kept for an hour, and costs more.
    pub hour_cache_write: u64,
    pub coverage: Coverage,
}

/// How a span's usage stands to the totals that its producer gives for the whole run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Coverage {
    #[default]
    Alone,
    /// The tokens that it lacks are in the remainder.
    TokensInTotal,
    /// So is all of its cost.
    CostInTotal,
    /// It is what the totals have beyond the calls.
    Remainder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// Includes the cached tokens.
    Input,
    Output,
    Total,
    CacheRead,
    CacheWrite,
}

impl TokenKind {
    pub const ALL: [TokenKind; 5] = [
        Self::Input,
        Self::Output,
        Self::Total,
        Self::CacheRead,
        Self::CacheWrite,
    ];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tokens([u64; 5]);

const UNKNOWN: u64 = u64::MAX;

impl Default for Tokens {
    fn default() -> Tokens {
        Tokens([UNKNOWN; 5])
    }
}

impl Tokens {
    /// The total is the sum of input and output where both are known, else the producer's own figure.
    pub fn new(input: Option<u64>, output: Option<u64>, total: Option<u64>) -> Tokens {
        let total = input
            .zip(output)
            .map(|(input, output)| input.saturating_add(output))
            .or(total);
        Tokens([input, output, total, None, None].map(pack))
    }

    pub fn with_cache(mut self, read: Option<u64>, write: Option<u64>) -> Tokens {
        self.0[TokenKind::CacheRead as usize] = pack(read);
        self.0[TokenKind::CacheWrite as usize] = pack(write);
        self
    }

    pub fn from_fn(count: impl Fn(TokenKind) -> Option<u64>) -> Tokens {
        Tokens(TokenKind::ALL.map(|kind| pack(count(kind))))
    }

    pub fn get(self, kind: TokenKind) -> Option<u64> {
        Some(self.0[kind as usize]).filter(|&count| count != UNKNOWN)
    }

    pub fn total(self) -> Option<u64> {
        self.get(TokenKind::Total)
    }

    pub fn is_known(self) -> bool {
        self != Tokens::default()
    }

    pub fn plus(self, other: Tokens) -> Tokens {
        Tokens::from_fn(|kind| match (self.get(kind), other.get(kind)) {
            (Some(own), Some(others)) => Some(own.saturating_add(others)),
            (own, others) => own.or(others),
        })
    }

    /// Fills each unknown figure from `fallback`.
    pub fn or(self, fallback: Tokens) -> Tokens {
        Tokens::from_fn(|kind| self.get(kind).or(fallback.get(kind)))
    }
}

fn pack(count: Option<u64>) -> u64 {
    count.map_or(UNKNOWN, |count| count.min(UNKNOWN - 1))
}

/// US dollars, held in billionths so that a sum does not depend on its order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost(u64);

impl Cost {
    pub fn from_dollars(dollars: f64) -> Option<Cost> {
        (dollars.is_finite() && dollars >= 0.0).then(|| Cost((dollars * 1e9).round() as u64))
    }

    pub fn dollars(self) -> f64 {
        self.0 as f64 / 1e9
    }

    pub fn minus(self, other: Cost) -> Cost {
        Cost(self.0.saturating_sub(other.0))
    }

    pub fn plus(self, other: Cost) -> Cost {
        Cost(self.0.saturating_add(other.0))
    }

    /// The sum of what is known.
    pub fn sum(a: Option<Cost>, b: Option<Cost>) -> Option<Cost> {
        match (a, b) {
            (Some(a), Some(b)) => Some(a.plus(b)),
            _ => a.or(b),
        }
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            1..50_000 => f.write_str("<$0.0001"),
            50_000..1_000_000_000 => write!(f, "${:.4}", self.dollars()),
            _ => write!(f, "${:.2}", self.dollars()),
        }
    }
}
