//! Each format gives the tree and the totals that were worked out for its fixture.

use crate::scratch::{Scratch, step};

const TOTALS: &str = "name status duration_ms turns llm_calls tool_calls failed_tool_calls tokens.input tokens.output";

fn fixtures() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy("tests/fixtures", ".");
    scratch.copy("assets/demo", "demo");
    scratch
}

/// The rows of the newest run, as `depth:name`.
fn outline(scratch: &Scratch, path: &str) -> String {
    let spans = scratch.json(&format!("timeline {path}"));
    let parent =
        |span: &serde_json::Value| spans.iter().find(|other| other["id"] == span["parent"]);
    let row = |span| {
        format!(
            "{}:{}",
            std::iter::successors(parent(span), |span| parent(span)).count(),
            span["name"].as_str().unwrap()
        )
    };
    spans.iter().map(row).collect::<Vec<_>>().join(" ")
}

#[test]
fn claude_code_counts_a_streamed_response_once_and_nests_its_sub_agent() {
    let scratch = fixtures();
    for path in ["claude", "claude/s1.jsonl"] {
        assert_eq!(
            scratch.fields(&format!("summary {path}"), TOTALS),
            ["Count the tests ok 9000 1 3 1 0 1360 37"]
        );
        assert_eq!(
            outline(&scratch, path),
            "0:prompt 1:large 2:Task 3:Explore 4:small 1:large"
        );
    }
}

#[test]
fn codex_joins_child_threads_and_leaves_out_what_a_fork_replays() {
    let scratch = fixtures();
    assert_eq!(
        scratch.fields("summary codex", TOTALS),
        [
            "Again ok 2000 1 1 0 0 70 7",
            "List the files ok 8000 2 3 2 1 350 35"
        ]
    );
    assert_eq!(
        outline(&scratch, "codex/rollout-main.jsonl"),
        "0:prompt 1:gpt 2:shell 2:spawn_agent 3:Ada 4:prompt 5:model 1:gpt"
    );
}

#[test]
fn opentelemetry_counts_a_wrapped_or_doubled_request_once() {
    let scratch = fixtures();
    assert_eq!(
        scratch.fields("summary otel", TOTALS),
        ["helper ok 5000 null 2 1 1 300 30"]
    );
    assert_eq!(
        scratch.fields("search kind:tool otel", "name input.city output"),
        ["weather Oslo no such city"]
    );
}

#[test]
fn maida_estimates_a_call_from_the_span_before_it() {
    let scratch = fixtures();
    assert_eq!(
        scratch.fields("summary maida", TOTALS),
        ["sums error 3000 null 1 1 0 40 6"]
    );
    assert_eq!(
        scratch.fields("timeline maida", "name duration_ms estimated"),
        ["small 1000 true", "add 1500 true", "KeyError null false"]
    );
}

#[test]
fn the_kernel_takes_content_and_tokens_from_its_sidecar() {
    let scratch = fixtures();
    assert_eq!(
        scratch.fields("summary kernel/job.jsonl", &format!("{TOTALS} cost_usd")),
        ["job ok 4000 null 1 1 0 90 9 0.002"]
    );
    assert_eq!(
        outline(&scratch, "kernel"),
        "0:workflow 1:fast 1:evaluation 2:lookup"
    );
}

#[test]
fn a_ptc_child_in_two_files_is_counted_once_and_its_own_child_is_joined() {
    let scratch = fixtures();
    assert_eq!(
        scratch.fields("summary ptc", TOTALS),
        ["boss ok 9000 1 2 2 0 150 15"]
    );
    assert_eq!(
        outline(&scratch, "ptc/main.jsonl"),
        "0:boss 1:turn 2:delegate 3:worker 4:llm 4:ask 5:helper 6:llm"
    );
}

#[test]
fn agentdbg_names_a_guardrail_and_knows_no_redacted_tokens() {
    let scratch = fixtures();
    let failure = "The run failed: stopped by the guardrail stop_on_loop (threshold 3, actual 3).";
    assert_eq!(scratch.fields("check demo/agentdbg", "message")[0], failure);
    scratch.write("r/events.jsonl", r#"{"spec_version":"9","run_id":"r","event_type":"LLM_CALL","payload":{"usage":{"prompt_tokens":"__REDACTED__"}}}"#);
    assert_eq!(
        scratch.fields("summary r", "status llm_calls tokens.input"),
        ["incomplete 1 null"]
    );
    assert!(
        scratch
            .run("summary r")
            .err
            .contains("spec_version 9 is not known")
    );
}

#[test]
fn magpie_tells_overlapping_pipelines_apart_across_files() {
    let scratch = Scratch::with(
        step("branch-slug", "one", 0, 500, &[])
            + &step("branch-slug", "two", 100, 500, &[])
            + &step("plan", "one", 700, 900, &[]),
    );
    scratch.write(
        "t/b.jsonl",
        step(
            "execute-task",
            "two",
            800,
            2000,
            &[("error", "overloaded", 5)],
        ) + &step("commit-message", "", 3000, 100, &[]),
    );
    assert_eq!(
        scratch.fields("summary t", "name status llm_calls errors"),
        ["two error 2 1", "one ok 3 0"]
    );
}

#[test]
fn a_magpie_call_after_half_an_hour_opens_a_run() {
    let scratch = Scratch::with(
        step("branch-slug", "one", 0, 500, &[]) + &step("plan", "one", 1_900_000, 900, &[]),
    );
    assert_eq!(
        scratch.fields("summary t", "status llm_calls"),
        ["ok 1", "incomplete 1"]
    );
}

#[test]
fn magpies_trace_output_shows_a_call_in_flight() {
    let scratch = Scratch::with(
        "building\n[plan] CALL: \"Task: tidy\"\n[plan] DONE: 1.5s, 2 tool calls\n[implement] CALL: \"Go\"\n[implement] TOOL_REQ: shell {\n command: \"ls\" }\n",
    );
    assert_eq!(
        scratch.fields("summary t", "name status started_at tool_calls"),
        ["tidy running null 3"]
    );
    assert_eq!(
        scratch.fields("timeline t", "name status estimated input.command"),
        [
            "plan ok true null",
            "implement open true null",
            "shell open false ls"
        ]
    );
}

#[test]
fn other_jsonl_is_read_only_when_named_and_says_so() {
    let scratch = Scratch::with(
        "{\"id\":1,\"name\":\"job\",\"time\":1768471200,\"duration_ms\":50}\n{\"id\":2,\"parent\":1,\"level\":\"error\",\"msg\":\"no\"}\n",
    );
    assert_eq!(outline(&scratch, "t/a.jsonl"), "0:job 1:error");
    assert!(
        scratch
            .run("summary t/a.jsonl")
            .err
            .contains("not recognised")
    );
    assert_eq!(
        (
            scratch.run("summary t").code,
            scratch.run("summary t --format generic").code
        ),
        (2, 0)
    );
}
