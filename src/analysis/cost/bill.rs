//! The cost of some calls, and how far it can be trusted.

use std::fmt;
use std::iter::Sum;
use std::ops::{AddAssign, SubAssign};

use crate::model::Cost;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bill {
    cost: Cost,
    recorded_calls: u64,
    estimated_calls: u64,
    /// The model calls that are not in it.
    pub unpriced_calls: u64,
}

impl Bill {
    pub(super) fn recorded(cost: Cost) -> Bill {
        Bill {
            cost,
            recorded_calls: 1,
            ..Bill::default()
        }
    }

    pub(super) fn estimated(cost: Cost) -> Bill {
        Bill {
            cost,
            estimated_calls: 1,
            ..Bill::default()
        }
    }

    pub(super) fn unpriced(unpriced_calls: u64) -> Bill {
        Bill {
            unpriced_calls,
            ..Bill::default()
        }
    }

    /// The cost of the calls that have one.
    pub fn known(&self) -> Option<Cost> {
        (self.recorded_calls + self.estimated_calls > 0).then_some(self.cost)
    }

    pub fn dollars(&self) -> Option<f64> {
        self.known().map(Cost::dollars)
    }

    /// The cost, if every call is in it.
    pub fn whole(&self) -> Option<Cost> {
        self.known().filter(|_| !self.is_partial())
    }

    pub fn is_partial(&self) -> bool {
        self.known().is_some() && self.unpriced_calls > 0
    }

    /// Whether any of it is worked out from prices. `None` if there is no cost.
    pub fn is_estimated(&self) -> Option<bool> {
        self.known().map(|_| self.estimated_calls > 0)
    }
}

impl AddAssign for Bill {
    fn add_assign(&mut self, other: Bill) {
        self.cost = self.cost.plus(other.cost);
        self.recorded_calls += other.recorded_calls;
        self.estimated_calls += other.estimated_calls;
        self.unpriced_calls += other.unpriced_calls;
    }
}

impl SubAssign for Bill {
    fn sub_assign(&mut self, other: Bill) {
        self.cost = self.cost.minus(other.cost);
        self.recorded_calls = self.recorded_calls.saturating_sub(other.recorded_calls);
        self.estimated_calls = self.estimated_calls.saturating_sub(other.estimated_calls);
        self.unpriced_calls = self.unpriced_calls.saturating_sub(other.unpriced_calls);
    }
}

impl Sum for Bill {
    fn sum<I: Iterator<Item = Bill>>(bills: I) -> Bill {
        let mut sum = Bill::default();
        for bill in bills {
            sum += bill;
        }
        sum
    }
}

/// `$0.4200` as recorded, `~$0.42` by prices, with `+` if some calls have no price, or `-`.
impl fmt::Display for Bill {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(cost) = self.known() else {
            return f.write_str("-");
        };
        let more = if self.is_partial() { "+" } else { "" };
        match self.estimated_calls {
            0 => write!(f, "{cost}{more}"),
            _ if cost.dollars() >= 0.095 => write!(f, "~${:.2}{more}", cost.dollars()),

            _ => write!(f, "~{cost}{more}"),
        }
    }
}
