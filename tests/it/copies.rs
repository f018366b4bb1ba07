//! Forks, copies and sub-agent files: one owner for each record, whatever the order, the mtimes or the deletions.

use std::fs;
use std::time::{Duration, UNIX_EPOCH};

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use traceview::harness::Follower;

use crate::scratch::{Scratch, files};

const FAMILY: &str = "tests/fixtures/forks";

fn family() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy(FAMILY, "t");
    scratch
}

fn fresh(scratch: &Scratch) -> String {
    Follower::new(&scratch.path("t")).catch_up()
}

proptest! {
    #![proptest_config(Config { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn mtimes_change_nothing(seconds in prop::collection::vec(0..1_000u64, 8)) {
        let scratch = family();
        for ((name, _), seconds) in files(FAMILY).iter().zip(seconds) {
            let file = fs::File::options().write(true).open(scratch.path(&format!("t/{name}"))).unwrap();
            file.set_modified(UNIX_EPOCH + Duration::from_secs(seconds)).unwrap();
        }
        prop_assert_eq!(fresh(&scratch), fresh(&family()));
        prop_assert_eq!(scratch.run("summary t --json").out, family().run("summary t --json").out);
    }

    #[test]
    fn files_can_come_and_go_in_any_order(toggles in prop::collection::vec(any::<usize>(), 20)) {
        let scratch = Scratch::new();
        let files = files(FAMILY);
        let mut follower = Follower::new(&scratch.path("t"));
        for toggle in toggles {
            let (name, bytes) = &files[toggle % files.len()];
            let name = format!("t/{name}");
            if fs::remove_file(scratch.path(&name)).is_err() {
                scratch.write(&name, bytes);
            }
            prop_assert_eq!(follower.catch_up(), fresh(&scratch));
        }
    }
}

#[test]
fn totals_over_a_family_of_forks_can_be_added() {
    let scratch = family();
    let runs = scratch.fields(
        "summary t",
        "name llm_calls tool_calls failed_tool_calls project",
    );
    assert_eq!(
        runs,
        [
            "Use rye after all 1 0 0 mill",
            "Try spelt 1 0 0 mill",
            "Grind the oats 5 2 1 mill"
        ]
    );
    assert_eq!(
        scratch.fields("stats --by project t", "name tool_calls tokens.total"),
        ["mill 2 770"]
    );
    assert_eq!(scratch.fields("stats --by model t", "count"), ["7"]);
}

#[test]
fn an_inherited_call_is_found_and_reported_once_and_folded_away() {
    let scratch = family();
    assert_eq!(
        scratch.fields("search action:shell t", "inherited"),
        ["false"]
    );
    assert_eq!(scratch.fields("check t", "rule"), ["call-failed"]);
    assert_eq!(
        scratch.fields("search action:shell t --run last", "inherited"),
        ["true"]
    );
    let timeline = scratch.run("timeline t --run last").out;
    assert!(
        timeline.contains("inherited  2 turns from run") && !timeline.contains("Bash"),
        "{timeline}"
    );
}
