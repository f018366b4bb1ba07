//! What `export` writes.

use serde_json::{Value, json};

use crate::scratch::{Scratch, calls, span};

#[test]
fn otlp_reads_back_with_the_same_tree_and_totals_for_every_format() {
    let scratch = Scratch::new();
    scratch.copy("tests/fixtures", "t");
    scratch.copy("assets/demo", "t/demo");
    assert_eq!(scratch.run("export --to otlp t -o back.json").code, 0);
    let totals = "id name status started_at duration_ms turns llm_calls tool_calls failed_tool_calls errors warnings tokens cost_usd";
    let spans = "run kind name preview status started_at duration_ms estimated tokens";
    // Runs without times are listed by when their files were written, so only the order within a run is compared.
    let by_run = |command: &str, fields: &str| {
        let mut lines = scratch.fields(command, fields);
        lines.sort_by_key(|line| line.split(' ').next().unwrap().to_owned());
        lines
    };
    for (command, fields) in [
        ("summary", totals),
        ("search ''", spans),
        ("search in:*", "run name"),
    ] {
        let read_back = by_run(&format!("{command} back.json"), fields);
        let original = by_run(&format!("{command} t"), fields);
        assert_eq!(read_back.len(), original.len());
        for (read_back, original) in read_back.iter().zip(&original) {
            assert_eq!(read_back, original);
        }
    }
}

#[test]
fn overlapping_siblings_get_tracks_of_their_own_in_a_chrome_trace() {
    let tool = |id, times| span("tool", id, "r", times, json!({"tool": id}));
    let scratch = Scratch::with(
        span("run", "r", "", (0, 100), json!({}))
            + &tool("a", (10, 50))
            + &tool("b", (20, 40))
            + &tool("c", (50, 60)),
    );
    let trace: Value = serde_json::from_str(&scratch.run("export --to chrome t").out).unwrap();
    let slices = trace["traceEvents"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|event| event["ph"] == "X");
    assert_eq!(
        slices
            .map(|event| format!("{} {}", event["tid"], event["dur"]))
            .collect::<Vec<_>>(),
        ["1 100000", "1 40000", "2 20000", "1 10000"]
    );
}

#[test]
fn trace_text_cannot_leave_its_fence_or_cell_in_markdown() {
    let report = Scratch::with(calls(&["a|<b> x\n|y ````\n#big"]))
        .run("export --to markdown t")
        .out;
    assert!(
        report.contains(r"a\|\<b\> x \|y | ok |")
            && report.contains("`````text\n  ````\n  #big\n`````"),
        "{report}"
    );
}

#[test]
fn a_trace_is_never_overwritten() {
    let scratch = Scratch::with(calls(&["read a x"]));
    assert_eq!(
        scratch.run("export --to otlp t -o ./t/../t/a.jsonl").code,
        2
    );
    assert_eq!(
        std::fs::read_to_string(scratch.path("t/a.jsonl")).unwrap(),
        calls(&["read a x"])
    );
}
