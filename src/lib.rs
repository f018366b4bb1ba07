//! The inside of the `traceview` program. Its public interface is the command line, not these items.

mod analysis;
mod export;
mod format;
mod load;
mod model;
mod query;
mod source;

/// Settings for a property test that gives the same cases on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
