//! The inside of the `traceview` program. Its public interface is the command line, not these items.
//!
//! Data flows one way, and each module knows only those before it:
//! `text` and `json`, `model`, `source`, `format`, `load`, `document`, `query` and `analysis`, `export`, `paint`,
//! `ui`, `cli`.

#![cfg_attr(
    test,
    allow(clippy::needless_pass_by_value, reason = "tests pass `json!` values")
)]

mod analysis;
mod cli;
mod document;
mod export;
mod format;
#[doc(hidden)]
pub mod harness;
mod json;
mod load;
mod model;
mod paint;
mod query;
mod source;
mod text;
mod ui;

#[doc(hidden)]
pub use cli::main;

/// Settings for a property test that gives the same cases on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
