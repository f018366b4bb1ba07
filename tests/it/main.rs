//! Runs the real binary on files that the tests write, or that are in `assets` and `tests/fixtures`.

#![allow(
    clippy::unwrap_used,
    clippy::panic,
    reason = "a test fails by panicking"
)]

mod arrival;
mod awkward;
mod commands;
mod copies;
mod exports;
mod findings;
mod formats;
mod manual;
#[cfg(unix)]
mod pty;
mod queries;
mod scratch;
#[cfg(unix)]
mod viewer;
