//! The commands, on traces whose figures were worked out beforehand.

use serde_json::json;

use crate::scratch::{Scratch, calls, pipeline, span};

#[test]
fn the_jobs_of_magpies_jq_recipes() {
    let scratch = Scratch::with(pipeline("one", 0) + &pipeline("two", 100_000));
    assert_eq!(
        scratch.fields("stats --by step t", "name count tool_calls total_ms"),
        [
            "implement 2 4 80000",
            "commit-message 2 0 4000",
            "branch-slug 2 0 2000"
        ]
    );
    assert_eq!(
        scratch.fields("search 'kind:step dur>30s' t", "name duration_ms"),
        ["implement 40000"; 2]
    );
    assert_eq!(
        scratch.fields("search 'kind:tool in:implement' t --run last", "input"),
        [r#"{"path":"src/main.rs"}"#, r#"{"command":"cargo test"}"#]
    );
    let replay = scratch.run("replay t --run last").out;
    let lines = "[2500ms] text: The café is open.\n[2750ms] tool_request: read_file {\"path\":\"src/main.rs\"}\n[2850ms] tool_response: fn main() {";
    assert!(replay.contains(lines), "{replay}");
}

fn priced_run() -> String {
    let llm = |id, times, model| {
        span(
            "llm",
            id,
            "r",
            times,
            json!({"model": model, "tokens": {"input": 1000, "output": 100, "cache_read": 400}}),
        )
    };
    span("run", "r", "", (0, 9000), json!({"agent": "planner"}))
        + &llm("a", (0, 2000), "big-1")
        + &llm("b", (3000, 8000), "small")
        + &span("tool", "c", "r", (2000, 2500), json!({"tool": "get"}))
}

#[test]
fn the_jobs_of_ptc_runners_analyzer() {
    let scratch = Scratch::with(priced_run());
    assert_eq!(
        scratch.fields("summary t", "duration_ms llm_calls tool_calls tokens.total"),
        ["9000 2 1 2200"]
    );
    assert_eq!(
        scratch.fields("slowest -n 2 t", "id duration_ms"),
        ["b 5000", "a 2000"]
    );
    assert_eq!(
        scratch.fields("timeline t", "id parent"),
        ["r null", "a r", "c r", "b r"]
    );
    assert_eq!(
        [
            scratch.fields("search 'kind:llm dur>=3s' t", "id"),
            scratch.fields("search id:c t", "id")
        ],
        [["b"], ["c"]]
    );
    insta::with_settings!({snapshot_path => "../screens", prepend_module_to_snapshot => false}, { insta::assert_snapshot!("timeline_command", scratch.run("timeline t --width 70 --tokens").out); });
}

#[test]
fn percentiles_are_by_nearest_rank() {
    let scratch = Scratch::with(calls(
        &(1..=20)
            .map(|n| format!("get {n} {} {}", if n == 3 { "!" } else { "x" }, n * 10))
            .collect::<Vec<_>>(),
    ));
    assert_eq!(
        scratch.fields("stats t", "name count failures total_ms p50_ms p95_ms"),
        ["get 20 1 2100 100 190"]
    );
}

#[test]
fn cost_is_unknown_without_a_price_and_partial_with_some() {
    let scratch = Scratch::with(priced_run());
    assert_eq!(
        scratch.fields("summary t", "cost_usd cost_partial"),
        ["null false"]
    );
    scratch.write(
        "c.toml",
        "[prices.\"big*\"]\ninput = 10\noutput = 50\ncache_read = 1\n",
    );
    // 600 × 10 + 400 × 1 + 100 × 50 millionths of a dollar.
    assert_eq!(
        scratch.fields("summary t --config c.toml", "cost_usd cost_partial"),
        ["0.0114 true"]
    );
}

#[test]
fn a_mistake_in_the_config_names_its_line() {
    let scratch = Scratch::with(priced_run());
    for text in [
        "[keys]\n\nqiut = \"x\"",
        "[keys]\n\nquit = \"Hyper-x\"",
        "[colors]\n\ntool = \"mauve\"",
        "[keys]\n\nquit = ",
        "\n\n[colours]",
    ] {
        scratch.write("c.toml", text);
        let output = scratch.run("summary t --config c.toml");
        assert!(
            output.code == 2 && output.err.contains("c.toml:3: "),
            "{}",
            output.err
        );
    }
}

#[test]
fn a_diff_is_not_shifted_by_an_inserted_call_and_ignores_ids_and_times() {
    let scratch = Scratch::new();
    scratch.write("a/t.jsonl", calls(&["read a x", "read b x", "test t pass"]));
    scratch.write(
        "b/t.jsonl",
        calls(&["read new x", "read a x", "read b x", "test t fail"]),
    );
    scratch.write(
        "c/t.jsonl",
        calls(&["read a x 7", "read b x 900", "test t pass"]).replace("\"c", "\"z"),
    );
    assert_eq!(
        scratch.fields("diff a b", "change b.preview"),
        ["added new", "changed t"]
    );
    assert_eq!(
        scratch.fields("diff b a", "change a.preview"),
        ["removed new", "changed t"]
    );
    assert!(scratch.run("diff a b").out.contains("- pass\n      + fail"));
    assert_eq!(
        [scratch.run("diff a b").code, scratch.run("diff a c").code],
        [1, 0]
    );
    assert_eq!(
        scratch.fields(
            "compare b a",
            "tool_calls change.tool_calls change.duration_ms"
        ),
        ["4 0 0", "3 -1 -100"]
    );
}

#[test]
fn an_option_before_the_command_is_never_ignored() {
    let scratch = Scratch::with(pipeline("tidy", 0));
    assert_eq!(
        [
            scratch.run("--run zz summary t").code,
            scratch.run("--utc summary t").code
        ],
        [2, 0]
    );
}

#[test]
fn with_no_path_the_usual_folder_is_read_and_a_pipe_gets_the_summary() {
    let scratch = Scratch::new();
    assert_eq!(scratch.run("summary").code, 2);
    scratch.write(".magpie/traces/a.jsonl", pipeline("tidy", 0));
    assert!(scratch.run("").out.contains("tidy"));
    assert_eq!(
        [
            scratch.run("summary --query cargo").code,
            scratch.run("summary --query zebra").code,
            scratch.run("summary --run zz").code
        ],
        [0, 1, 2]
    );
}

#[test]
fn an_answer_does_not_depend_on_who_reads_the_output() {
    let failures: Vec<String> = (0..3_000)
        .map(|number| format!("tool{number} x !"))
        .collect();
    let scratch = Scratch::with(crate::scratch::calls(&failures));
    scratch.write("other.jsonl", crate::scratch::calls(&["read a x"]));
    for arguments in [
        "check --strict t",
        "check --strict --json t",
        "diff t other.jsonl",
    ] {
        let mut child = scratch
            .command(arguments)
            .stdout(std::process::Stdio::piped())
            .spawn()
            .unwrap();
        drop(child.stdout.take());
        assert_eq!(child.wait().unwrap().code(), Some(1), "{arguments}");
    }
}

#[test]
fn check_says_that_it_can_check_nothing_in_generic_jsonl() {
    let scratch = Scratch::with("{\"level\":\"info\",\"msg\":\"up\"}\n");
    let output = scratch.run("check t/a.jsonl");
    assert!(
        output.code == 0 && output.err.contains("nothing could be checked"),
        "{}",
        output.err
    );
    assert_eq!(scratch.run("check --strict t/a.jsonl").code, 1);
}

#[test]
fn a_colour_may_be_a_bare_number_up_to_255() {
    let scratch = Scratch::with(crate::scratch::calls(&["read a x"]));
    scratch.write("good.toml", "[colors]\ntool = 208\n");
    scratch.write("bad.toml", "[colors]\ntool = 256\n");
    assert!(
        scratch
            .run("timeline t --color always --config good.toml")
            .out
            .contains("38;5;208")
    );
    assert!(
        scratch
            .run("timeline t --config bad.toml")
            .err
            .contains("bad.toml:2: `256` is no colour")
    );
}

#[test]
fn a_time_is_read_in_any_spelling() {
    let spellings = [
        "20260301T080000Z",
        "2026-03-01T09:00:00[Europe/Paris]",
        "2026-03-01T08:00:00+00:00Z",
        "2026-03-01 09:00:00 +0100 CET m=+0.5",
    ];
    let lines: String = spellings
        .iter()
        .map(|time| format!("{{\"ts\":\"{time}\",\"msg\":\"up\"}}\n"))
        .collect();
    assert_eq!(
        Scratch::with(lines).fields("timeline t/a.jsonl", "started_at"),
        ["2026-03-01T08:00:00.000Z"; 4]
    );
}

#[test]
fn lines_that_never_close_cost_only_themselves() {
    let scratch = Scratch::with("{\"a\":[\n".repeat(3_000) + &crate::scratch::calls(&["read a x"]));
    assert_eq!(scratch.fields("summary t", "tool_calls"), ["1"]);
}
