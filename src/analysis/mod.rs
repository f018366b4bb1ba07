//! Explains runs: findings, where the time went, cost, statistics and diffs. All of it works on the span model.

mod axis;
mod cause;
pub mod changes;
mod context;
mod cost;
mod critical_path;
mod diff;
mod findings;
mod ledger;
mod stats;
pub mod tasks;
#[cfg(test)]
mod tests;
mod time;

pub use axis::Axis;
pub use cause::cause_of;
pub use context::{ContextStep, ContextUse, Reading};
pub use cost::{Bill, Price, Prices, prepare_list_prices, prepare_list_prices_while_loading};
pub use critical_path::CriticalPath;
pub use diff::{Change, Diff, Pair, Sides};
pub use findings::{Analyst, Findings, Report};
pub use ledger::{Accountant, Ledger};
pub use stats::{GroupStats, Grouping, stats};
pub use time::{Split, self_time, slowest};
