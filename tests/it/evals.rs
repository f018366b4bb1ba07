//! Chat lists, the results of benchmarks, and the exports of tracing platforms.

use crate::scratch::Scratch;
use crate::viewer::start;

fn evals() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy("tests/fixtures/evals", ".");
    scratch
}

#[test]
fn each_format_gives_its_totals_and_its_score() {
    let scratch = evals();
    let totals =
        "format status duration_ms llm_calls tool_calls failed_tool_calls tokens.input task score";
    for (folder, expected) in [
        ("anthropic", "messages ok null 2 1 1 null null null"),
        ("atif", "atif ok null 2 1 0 300 sum 0"),
        ("inspect", "inspect ok 3000 2 1 1 300 sum 1"),
        ("jaeger", "otel ok 4000 2 1 1 300 null null"),
        ("langfuse", "langfuse error 4000 2 1 1 300 null null"),
        ("langsmith", "langsmith ok 4000 2 1 1 300 null null"),
        ("zipkin", "otel ok 4000 2 1 1 300 null null"),
    ] {
        let found = scratch
            .fields(&format!("summary {folder}"), totals)
            .join("\n");
        assert_eq!(found.replace(".0", ""), expected);
    }
}

#[test]
fn a_run_is_named_for_its_task_and_not_for_the_harness() {
    assert_eq!(evals().fields("summary atif", "name"), ["Fix the sum"]);
}

#[test]
fn an_attachment_is_shown_in_place_of_its_name() {
    assert_eq!(
        evals().fields("search '\"right now\"' inspect", "kind"),
        ["llm"]
    );
}

#[test]
fn a_run_without_times_keeps_its_order_and_ends_with_its_score() {
    assert_eq!(
        evals()
            .fields("timeline trials", "name duration_ms")
            .join(", "),
        "prompt null, model null, find_user null, model null, cancel null, model null, score null"
    );
}

#[test]
fn tasks_are_counted_and_queried_by_score() {
    let scratch = evals();
    let table = scratch.run("stats --by task trials").out;
    assert!(
        table.contains("3 of 4 passed (75.0%) · pass^1 0.750 · pass^2 0.500"),
        "{table}"
    );
    assert_eq!(
        scratch.fields("summary trials --query 'score<1'", "task trial status"),
        ["1 1 ok"]
    );
    assert_eq!(
        scratch.fields("summary trials --query task:2", "trial"),
        ["1", "0"]
    );
}

#[test]
fn a_failed_trial_shows_the_call_that_no_pass_made_and_is_compared_with_one() {
    let scratch = evals();
    let mut pty = start(&scratch, "@ trials");
    pty.wait_for("Calls that no passing run made");
    let screen = pty.screen();
    let listed = screen
        .split("Calls that no passing run made")
        .nth(1)
        .unwrap();
    assert!(
        listed.contains("cancel  order=8") && !listed.contains("find_user"),
        "{screen}"
    );
    pty.press("d");
    pty.wait_for("1 changed, 0 added");
}

#[test]
fn a_config_file_is_no_chat_and_a_path_in_a_trace_stays_in_its_folder() {
    let scratch = evals();
    scratch.write(
        "c/team.json",
        r#"[{"role": "admin", "name": "Kim"}, {"role": "user", "name": "Lee"}]"#,
    );
    scratch.write("c/i18n.json", r#"{"messages": ["Hello", "Goodbye"]}"#);
    assert_eq!(scratch.run("summary c").code, 2);

    let trajectory =
        std::fs::read_to_string(scratch.path("atif/sum__1/agent/trajectory.json")).unwrap();
    let goes_on = r#"{"continued_trajectory_ref": "../atif/sum__1/agent/trajectory.json","#;
    scratch.write("d/trajectory.json", trajectory.replacen('{', goes_on, 1));
    assert_eq!(scratch.fields("summary d", "llm_calls"), ["2"]);
}
