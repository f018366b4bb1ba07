//! Each rule fires, and its near miss does not.

use serde_json::json;

use crate::scratch::{Scratch, calls, pipeline, span};

fn rules(trace: &str) -> String {
    Scratch::with(trace).fields("check t", "rule").join(" ")
}

#[test]
fn a_loop_needs_the_same_arguments_and_results_three_times_running() {
    let of = |text: &str| rules(&calls(&text.split(", ").collect::<Vec<_>>()));
    assert_eq!(of(&["poll a x"; 12].join(", ")), "loop");
    assert_eq!(of(&["a 1 x, b 1 x, c 1 x, d 1 x"; 3].join(", ")), "loop");
    assert_eq!(of(&["a 1 x, b 1 x, c 1 x, d 1 x, e 1 x"; 3].join(", ")), "");
    assert_eq!(of("poll a x, poll a x, read b x, poll a x"), "");
    assert_eq!(of("read a x, read b x, read c x, read d x"), "");
    assert_eq!(
        of("edit a ok, test t 3, edit a ok, test t 2, edit a ok, test t 1"),
        ""
    );
}

#[test]
fn a_producers_loop_warning_joins_the_loop_unless_its_calls_differ() {
    let trace = |paths: [&str; 3]| {
        let event = |id: usize, kind: &str, payload| {
            format!(
                "{}\n",
                json!({"event_id": id.to_string(), "run_id": "r", "event_type": kind, "ts": id, "payload": payload})
            )
        };
        let calls = (1..).zip(paths).map(|(id, path)| {
            event(
                id,
                "TOOL_CALL",
                json!({"tool_name": "read", "args": path, "result": "x"}),
            )
        });
        calls.collect::<String>()
            + &event(
                4,
                "LOOP_WARNING",
                json!({"evidence_event_ids": ["1", "2", "3"]}),
            )
            + &event(5, "RUN_END", json!({"status": "ok"}))
    };
    assert_eq!(
        Scratch::with(trace(["a"; 3])).fields("check t", "rule spans"),
        [r#"loop ["1","2","3","4"]"#]
    );
    assert_eq!(rules(&trace(["a", "b", "c"])), "");
}

#[test]
fn a_retry_storm_is_one_tool_failing_three_times_running() {
    assert_eq!(
        rules(&calls(&["get a !", "get b !", "get c !"])),
        "retry-storm call-failed call-failed call-failed"
    );
    assert_eq!(
        rules(&calls(&["get a !", "get b !", "put c !", "get d x"])),
        "call-failed call-failed call-failed"
    );
}

#[test]
fn a_slow_call_needs_enough_others_to_compare_with() {
    let with = |others: usize, last: &str| {
        rules(&calls(
            &(0..others)
                .map(|n| format!("get {n} x 500"))
                .chain([last.to_owned()])
                .collect::<Vec<_>>(),
        ))
    };
    assert_eq!(
        [
            with(12, "get z x 9000"),
            with(12, "get z x 4000"),
            with(4, "get z x 9000")
        ],
        ["slow-call", "", ""]
    );
    let event = |at: usize| {
        format!(
            "{}\n",
            json!({"event_id": at, "run_id": "r", "event_type": "TOOL_CALL", "ts": at, "payload": {"args": at}})
        )
    };
    assert_eq!(
        rules(&(1..14).chain([900]).map(event).collect::<String>()),
        "incomplete",
        "an estimate is never slow"
    );
}

#[test]
fn large_output_and_dropped_events_are_warnings() {
    assert_eq!(
        [100_000, 90_000].map(|len| rules(&calls(&[format!("cat a {}", "x".repeat(len))]))),
        ["large-output", ""]
    );
    let with_event = |name: &str| {
        rules(&format!(
            "{}{}\n",
            calls(&["cat a x"]),
            json!({"ts": 1, "event": name, "trace_id": "trace"})
        ))
    };
    assert_eq!(
        [with_event("trace.event_omitted"), with_event("cache.hit")],
        ["gap", ""]
    );
}

#[test]
fn a_run_fails_or_is_incomplete_only_by_its_end() {
    let run = |status: &str| {
        span(
            "run",
            "r",
            "",
            (0, 9),
            json!({"status": status, "error": {"message": "out of turns"}}),
        )
    };
    assert_eq!(
        Scratch::with(run("error")).fields("check t", "message line"),
        ["The run failed: agent: out of turns. 1"]
    );
    assert_eq!(rules(&run("ok")), "");
    let just_now = std::time::UNIX_EPOCH.elapsed().unwrap().as_millis() as u64;
    let scratch =
        Scratch::with(json!({"ts": just_now, "event": "run.start", "span_id": "r"}).to_string());
    assert_eq!(
        [
            scratch.fields("summary t", "status"),
            scratch.fields("check t", "rule")
        ],
        [["running"], ["incomplete"]]
    );
}

#[test]
fn lab_runs_are_held_to_the_review_rules() {
    let event = |(at, word): (usize, &str)| {
        format!(
            "{}\n",
            json!({"run_id": "r", "timestamp": at, "type": word.trim_end_matches('!'), "passed": !word.ends_with('!')})
        )
    };
    let of = |words: &str| rules(&words.split(' ').enumerate().map(event).collect::<String>());
    assert_eq!(
        of("agent_start policy_check tool_call eval_check agent_finish"),
        ""
    );
    assert_eq!(
        of("agent_start tool_call policy_check agent_finish"),
        "policy-before-tools"
    );
    assert_eq!(of("agent_start policy_check agent_finish"), "has-tool-call");
    assert_eq!(
        of("agent_start policy_check tool_call agent_start agent_finish agent_finish"),
        "one-start one-finish"
    );
    assert_eq!(
        of("agent_start policy_check tool_call policy_violation eval_check! agent_finish"),
        "policy-violation eval-failed"
    );
}

#[test]
fn check_is_a_gate() {
    let scratch = Scratch::with(pipeline("tidy", 0));
    let cases = [
        ("", 0),
        ("--strict", 1),
        ("--max-duration 44s --max-tool-calls 2", 0),
        ("--max-duration 43s", 1),
        ("--max-tool-calls 1", 1),
        ("--max-cost 9", 1),
    ];
    for (flags, code) in cases {
        assert_eq!(
            scratch.run(&format!("check t {flags}")).code,
            code,
            "{flags}"
        );
    }
    assert!(
        scratch
            .run("check t --max-tokens 9k")
            .out
            .contains("token count is not recorded")
    );
}
