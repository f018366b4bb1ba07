//! Every example in the help and the docs runs.

use crate::scratch::{Scratch, calls, files};

fn assert_examples_run(text: &str) -> usize {
    let scratch = Scratch::new();
    scratch.copy("assets/demo", ".magpie/traces");
    ["worked.jsonl", "failed.jsonl", "run.jsonl", "pipeline.log"]
        .iter()
        .for_each(|name| scratch.write(name, calls(&[format!("read {name} x")])));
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
    for example in &examples {
        let output = scratch.run(example);
        assert!(
            output.code < 2
                && (!output.out.is_empty() || example.contains(" -o ") || output.code == 1),
            "traceview {example}: {}",
            output.err
        );
    }
    examples.len()
}

#[test]
fn every_command_has_examples_in_its_help() {
    for command in
        "summary timeline search slowest stats replay check compare diff export completions man"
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
