//! The commands that tell what a run said, changed and cost.

use serde_json::json;

use crate::scratch::{Scratch, calls, pipeline, span};

fn coding() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy("assets/session", "t");
    scratch
}

#[test]
fn show_has_words_whole_and_a_line_for_each_call() {
    let scratch = coding();
    let shown = scratch.run("show t").out;
    assert!(shown.contains("and the total must never go below zero."));
    assert!(shown.contains("  • cart/coupon.go has the discount."));
    assert!(shown.contains("\n    ● The invoice has a sum of its own."));
    assert!(shown.contains("Edit cart/cart.go +3 −2") && !shown.contains("Coupon *Coupon"));
    assert!(!shown.contains('\x1b'));
    assert!(scratch.run("show t --full").out.contains("Coupon *Coupon"));
}

#[test]
fn changes_count_each_files_lines_and_print_as_patches() {
    let scratch = coding();
    let files = scratch.fields("changes t", "path change edits lines_added lines_removed");
    assert_eq!(
        files[..2],
        ["cart/coupon.go added 4 21 1", "cart/cart.go modified 2 6 2"]
    );
    assert_eq!(files.len(), 8);
    let patch = scratch.run("changes t --patch").out;
    assert!(
        patch.contains("--- /dev/null\n+++ b/cart/coupon.go\n@@ -0,0 +1,12 @@\n+package cart\n")
    );
    assert!(patch.contains(
        "-\treturn now.Before(c.LastDay)\n+\treturn now.Before(c.LastDay.AddDate(0, 0, 1))\n"
    ));
}

#[test]
fn carried_tokens_add_up_to_the_input() {
    let scratch = coding();
    let steps = scratch.json("tokens t");
    let carried: u64 = steps
        .iter()
        .map(|step| step["carried_tokens"].as_u64().unwrap())
        .sum();
    assert_eq!(scratch.json("summary t")[0]["tokens"]["input"], carried);
    let costliest_call = steps.iter().find(|step| step["kind"] == "tool").unwrap();
    assert_eq!(costliest_call["preview"], "go test -race -v ./...");
}

#[test]
fn a_run_without_usage_or_edits_says_so() {
    let scratch = Scratch::with(pipeline("sort", 0));
    let tokens = scratch.run("tokens t");
    assert!(tokens.code == 1 && tokens.err.contains("records no token usage"));
    assert!(scratch.run("changes t").err.contains("records no edit"));
}

#[test]
fn only_what_never_succeeds_is_unresolved_and_notes_fail_only_when_denied() {
    let scratch = coding();
    assert_eq!(
        scratch.fields("check t --notes", "rule severity recovered"),
        [
            "hidden-failure warning false",
            "call-failed warning true",
            "call-failed warning true",
            "compaction note false"
        ]
    );
    let status = |flags: &str| scratch.run(&format!("check t {flags}")).code;
    assert_eq!(status("--notes"), 0);
    assert_eq!(status("--deny compaction"), 1);
    assert_eq!(status("--strict"), 1);
    assert_eq!(
        status("--strict --allow hidden-failure --allow call-failed"),
        0
    );
    assert_eq!(status("--deny no-such-rule"), 2);
    assert_eq!(
        scratch.fields("search rule:hidden-failure t", "name"),
        ["Bash"]
    );
}

#[test]
fn a_wrong_guess_at_a_file_is_recovered_by_a_look_into_its_folder() {
    let recovered = |list: &[&str]| Scratch::with(calls(list)).fields("check t", "recovered");
    assert_eq!(
        recovered(&["read_file src/a.rs !", "read_file src/b.rs ok"]),
        ["true"]
    );
    assert_eq!(
        recovered(&["read_file src !", "read_file src/b.rs ok"]),
        ["true"]
    );
    assert_eq!(
        recovered(&["read_file src/a.rs !", "read_file docs/b.md ok"]),
        ["false"]
    );
    assert_eq!(
        recovered(&["read_file a.rs !", "read_file b.rs ok"]),
        ["false"]
    );
    assert_eq!(
        recovered(&["read_file src/a.rs ok", "read_file src/a.rs !"]),
        ["false"]
    );
}

#[test]
fn a_recorded_cost_wins_then_the_users_price_then_the_list() {
    let cost = |model: &str, recorded: Option<f64>, prices: &str| {
        let call = json!({"model": model, "tokens": {"input": 1_000_000, "output": 0}});
        let line = json!({
            "type": "assistant", "sessionId": "s", "uuid": "u", "parentUuid": null, "timestamp": "2026-01-15T10:00:00Z", "costUSD": recorded,
            "message": {"id": "m", "model": model, "content": [{"type": "text", "text": "Hi"}], "usage": {"input_tokens": 1_000_000, "output_tokens": 0}},
        });
        let scratch = Scratch::with(if recorded.is_some() {
            format!("{line}\n")
        } else {
            span("llm", "a", "", (0, 10), call)
        });
        scratch.write("config.toml", prices);
        scratch
            .fields("summary t --config config.toml", "cost_usd cost_estimated")
            .remove(0)
    };
    let own = "[prices.\"claude-haiku*\"]\ninput = 7.0\noutput = 0.0\n";
    assert_eq!(cost("claude-haiku-4-5", Some(0.25), own), "0.25 false");
    assert_eq!(cost("claude-haiku-4-5", None, own), "7.0 true");
    assert_eq!(cost("claude-haiku-4-5", None, ""), "1.0 true");
    assert_eq!(cost("home-made", None, ""), "null null");
}

#[test]
fn every_export_can_be_redacted() {
    let key = ["sk", "made-up-0123456789"].join("-");
    let scratch = Scratch::with(calls(&[format!("read /home/kim/notes {key}")]));
    for format in ["markdown", "chrome", "otlp"] {
        assert!(
            scratch
                .run(&format!("export t --to {format}"))
                .out
                .contains("/home/kim")
        );
        let redacted = scratch.run(&format!("export t --to {format} --redact"));
        assert!(
            redacted.out.contains("~/notes")
                && !redacted.out.contains("kim")
                && !redacted.out.contains(&key)
        );
        assert!(redacted.err.contains("best effort"));
    }
}
