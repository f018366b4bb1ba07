//! Runs the real binary on files that the tests write, or that are in `assets` and `tests/fixtures`.

#![allow(
    clippy::unwrap_used,
    clippy::panic,
    reason = "a test fails by panicking"
)]
#![allow(
    clippy::needless_pass_by_value,
    clippy::format_collect,
    reason = "tests build their inputs in place"
)]

mod agents;
mod arrival;
mod awkward;
mod commands;
mod copies;
mod evals;
mod exports;
mod findings;
mod formats;
mod manual;
#[cfg(unix)]
mod pty;
mod queries;
mod reading;
mod scratch;
#[cfg(unix)]
mod viewer;
