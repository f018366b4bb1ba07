//! The query language.

use crate::scratch::{Scratch, pipeline};

#[test]
fn each_term_finds_its_spans() {
    let scratch = Scratch::with(pipeline("tidy up", 0).replace('é', "\\u00e9"));
    let cases = [
        ("rdfl main", "read_file"),
        ("\"café is open\"", "text"),
        ("\"main() { say(\\\"hi\\\")\"", "read_file"),
        ("re:\"exit code [0-9]\"", "shell"),
        ("kind:tool !status:error", "read_file"),
        ("tool:read*", "read_file"),
        ("tool:read", ""),
        ("in:implement !cargo", "text read_file"),
        ("dur>30s", "implement shell"),
        ("dur<=100ms", "read_file"),
        ("tokens>0", ""),
        (
            "run:tidy kind:step since:2026-01-15T10:00:02Z until:2026-01-15",
            "commit-message",
        ),
        ("Cargo", ""),
        ("\"elapsed_ms\"", ""),
        ("\"Arguments\"", ""),
    ];
    for (query, names) in cases {
        assert_eq!(
            scratch
                .fields(&format!("search '{query}' t"), "name")
                .join(" "),
            names,
            "{query}"
        );
    }
    assert_eq!(scratch.run("search --exact rdfl t").code, 1);
}

#[test]
fn a_word_is_found_behind_escapes_and_colour_codes() {
    for spelling in [r"s\u0061y", r"s\u001b[1;31m\u001b[Kay"] {
        assert_eq!(
            Scratch::with(pipeline("tidy", 0).replace("say", spelling))
                .fields("search --exact say t", "name"),
            ["read_file"]
        );
    }
}

#[test]
fn a_result_shows_the_line_that_matched() {
    assert!(
        Scratch::with(pipeline("tidy", 0))
            .run("search '\"say(\"' t")
            .out
            .contains("read_file  say(\"hi\");")
    );
}

#[test]
fn a_wrong_term_is_named_with_what_was_expected() {
    let scratch = Scratch::with(pipeline("tidy", 0));
    for (term, expected) in [
        ("dur>abc", "a length"),
        ("re:(", "a regular expression"),
        ("kind:tol", "one of agent"),
        ("since:soon", "a date"),
    ] {
        let output = scratch.run(&format!("search 'x {term}' t"));
        assert!(
            output.code == 2
                && output
                    .err
                    .contains(&format!("in `{term}`: expected {expected}")),
            "{}",
            output.err
        );
    }
}
