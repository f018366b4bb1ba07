//! Explains runs: findings, where the time went, cost, statistics and diffs. All of it works on the span model.

mod axis;
mod cost;
mod diff;
mod findings;
mod repeats;
mod scan;
mod stats;
#[cfg(test)]
mod tests;
mod time;

pub use axis::Axis;
pub use cost::{Price, Prices, RunCost};
pub use diff::{Change, Diff, Pair};
pub use findings::{Analyst, Findings, Report};
pub use stats::{GroupStats, Grouping, stats};
pub use time::{Split, critical_path, self_time, slowest};
