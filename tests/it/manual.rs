//! Every example in the help and the docs runs.

use serde_json::json;

use crate::scratch::{Scratch, T0, calls, files, span};

fn assert_examples_run(text: &str) -> usize {
    let scratch = Scratch::new();
    scratch.copy("assets/demo", ".magpie/traces");
    for name in &["worked.jsonl", "failed.jsonl", "run.jsonl", "pipeline.log"] {
        scratch.write(name, calls(&[format!("read {name} x 900")]));
    }
    let session = files("assets/session")
        .into_iter()
        .find(|(name, _)| !name.contains("subagents"))
        .unwrap();
    scratch.write("session.jsonl", session.1);
    let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_millis() as i64 - T0;
    let large_call = json!({"model": "m", "tokens": {"input": 20_000, "output": 5}});
    scratch.append(
        "run.jsonl",
        span("llm", "3333", "root", (0, 10), large_call.clone()),
    );
    let tool_call = span("tool", "tool", "", (now, now + 10), json!({"tool": "read"}));
    scratch.write(
        ".magpie/traces/today.jsonl",
        span("llm", "llm", "", (now, now + 10), large_call) + &tool_call,
    );
    let in_code = text.split('`').skip(1).step_by(2).flat_map(str::lines);
    let examples = text
        .lines()
        .chain(in_code)
        .filter_map(|line| line.trim().strip_prefix("traceview "));
    let is_runnable = |example: &&str| {
        ![
            "[", "|", "--follow", "PATH", "QUERY", "FILE", "SHELL", " > ",
        ]
        .iter()
        .any(|mark| example.contains(mark))
    };
    let examples: std::collections::BTreeSet<_> = examples
        .filter(is_runnable)
        .filter(|example| *example != "-")
        .collect();
    let mut silent = Vec::new();
    for example in &examples {
        let output = scratch.run(example);
        let writes_a_file = example.contains(" -o ");
        assert!(output.code < 2, "traceview {example}: {}", output.err);
        if !writes_a_file && output.out.is_empty() {
            silent.push(*example);
        }
    }
    assert!(silent.is_empty(), "these printed nothing: {silent:#?}");
    examples.len()
}

#[test]
fn every_command_has_examples_in_its_help() {
    for command in
        "summary timeline show changes tokens search slowest stats replay check compare diff export completions man"
            .split(' ')
            .chain([""])
    {
        let help = Scratch::new().run(&format!("{command} --help")).out;
        assert!(
            assert_examples_run(help.split_once("Examples:").unwrap().1) > 0,
            "{command}"
        );
    }
}

#[test]
fn the_examples_in_the_docs_run() {
    let pages = files("docs")
        .into_iter()
        .map(|(_, page)| String::from_utf8(page).unwrap());
    let text: String = pages
        .chain([include_str!("../../README.md").to_owned()])
        .collect();
    assert!(assert_examples_run(&text) > 20);
}
