//! The same tree however the bytes arrive, and nothing lost or doubled whatever happens to the files.

use std::fs;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use traceview::harness::{self, Follower};

use crate::scratch::{Scratch, files, pipeline};

type Change<'a> = &'a dyn Fn(&Scratch);

fn fresh(scratch: &Scratch) -> String {
    Follower::new(&scratch.path("t")).catch_up()
}

fn traces() -> Vec<(String, Vec<u8>)> {
    [files("tests/fixtures"), files("assets/demo")].concat()
}

proptest! {
    #![proptest_config(Config { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_format_gives_one_tree_for_any_cuts_and_order_of_files(writes in prop::collection::vec((any::<usize>(), 1..1500usize), 150)) {
        let scratch = Scratch::new();
        let (mut follower, mut rest) = (Follower::new(&scratch.path("t")), traces());
        for (file, len) in writes.into_iter().chain((0..rest.len()).map(|file| (file, usize::MAX))) {
            let count = rest.len();
            let (name, bytes) = &mut rest[file % count];
            scratch.append(&format!("t/{name}"), bytes.drain(..len.min(bytes.len())));
            follower.catch_up();
        }
        prop_assert_eq!(follower.catch_up(), fresh(&scratch));
    }

    #[test]
    fn damage_to_any_format_is_survived(file in any::<usize>(), edits in prop::collection::vec((any::<usize>(), any::<u8>()), 1..12)) {
        let mut traces = traces();
        let (_, mut bytes) = traces.swap_remove(file % traces.len());
        let len = bytes.len();
        for (at, byte) in edits { bytes[at % len] = byte; }
        harness::framer(&bytes);
        harness::readers(&Scratch::with(bytes).path("t/a.jsonl"));
    }
}

#[test]
fn a_write_can_be_cut_at_every_byte() {
    let scratch = Scratch::new();
    let mut follower = Follower::new(&scratch.path("t"));
    for byte in pipeline("né", 0).bytes() {
        scratch.append("t/a.jsonl", [byte]);
        assert!(follower.catch_up().starts_with("0 skipped"));
    }
    assert_eq!(
        follower.catch_up(),
        fresh(&Scratch::with(pipeline("né", 0)))
    );
}

#[test]
fn a_named_file_that_starts_with_other_json_is_recognised_later() {
    for (trace, name) in [
        (pipeline("tidy", 0), "tidy"),
        ("[plan] CALL: \"Task: logged\"\n".to_owned(), "logged"),
    ] {
        let scratch = Scratch::with("{\"level\":\"info\"}\n");
        let mut follower = Follower::new(&scratch.path("t/a.jsonl"));
        assert!(follower.catch_up().contains("a.jsonl"));
        scratch.append("t/a.jsonl", trace);
        let runs = follower.catch_up();
        assert!(runs.contains(name) && !runs.contains("a.jsonl"), "{runs}");
    }
}

#[test]
fn whatever_happens_to_a_file_the_runs_are_those_of_a_fresh_load() {
    let later = || pipeline("two", 100_000);
    let changes: [(&str, Change<'_>); 8] = [
        ("", &|s| s.write("t/a.jsonl", "")),
        ("six", &|s| s.write("t/a.jsonl", pipeline("six", 0))),
        ("x", &|s| s.write("t/a.jsonl", pipeline("x", 0))),
        ("two six", &|s| {
            s.write("t/a.jsonl", pipeline("six", 0) + &later());
        }),
        ("two one", &|s| {
            fs::rename(s.path("t/a.jsonl"), s.path("t/a.jsonl.1"))
                .map(|()| s.write("t/a.jsonl", later()))
                .unwrap();
        }),
        ("two", &|s| {
            fs::write(s.path("t/a.tmp"), later())
                .and_then(|()| fs::rename(s.path("t/a.tmp"), s.path("t/a.jsonl")))
                .unwrap();
        }),
        ("", &|s| fs::remove_file(s.path("t/a.jsonl")).unwrap()),
        ("two", &|s| {
            fs::remove_dir_all(s.path("t"))
                .map(|()| s.write("t/deep/er/b.jsonl", later()))
                .unwrap();
        }),
    ];
    for (names, change) in changes {
        let scratch = Scratch::with(pipeline("one", 0));
        // An old date, so that a rewrite of the same size cannot fall in the same tick of the clock.
        fs::File::options()
            .write(true)
            .open(scratch.path("t/a.jsonl"))
            .unwrap()
            .set_modified(std::time::UNIX_EPOCH)
            .unwrap();
        let mut follower = Follower::new(&scratch.path("t"));
        follower.catch_up();
        change(&scratch);
        let runs = follower.catch_up();
        assert_eq!(
            runs.lines()
                .filter_map(|line| line.strip_prefix("run ")?.split(' ').nth(1))
                .collect::<Vec<_>>()
                .join(" "),
            names
        );
        assert_eq!(runs, fresh(&scratch));
    }
}

#[cfg(unix)]
#[test]
fn a_file_with_several_names_is_read_once_and_a_link_loop_ends() {
    let scratch = Scratch::with(crate::scratch::calls(&["read a x"]));
    for (target, link) in [("a.jsonl", "t/b.jsonl"), ("..", "t/up"), ("self", "t/self")] {
        std::os::unix::fs::symlink(target, scratch.path(link)).unwrap();
    }
    assert_eq!(
        scratch.fields("summary t t/a.jsonl ./t/b.jsonl", "tool_calls"),
        ["1"]
    );
    assert!(scratch.run("summary t").err.contains("t/self: "));
}

#[test]
fn reading_only_for_the_totals_gives_the_same_totals_in_every_format() {
    let scratch = Scratch::new();
    scratch.copy("tests/fixtures", "t");
    scratch.copy("assets", "t/assets");
    harness::totals(&scratch.path("t"));
}

#[test]
fn words_that_outlast_their_step_lengthen_the_run_also_in_the_totals() {
    for elapsed in [[10, 20], [10, 5_000], [5_000, 10]] {
        let events = elapsed.map(
            |elapsed| serde_json::json!({"kind": "text", "content": "a", "elapsed_ms": elapsed}),
        );
        let step = serde_json::json!({"started_at": 1_767_225_600_000u64, "step_name": "plan", "events": events, "duration_ms": 100});
        let scratch = Scratch::with(format!("{step}\n"));
        harness::totals(&scratch.path("t"));
    }
}
