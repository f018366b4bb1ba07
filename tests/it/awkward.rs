//! Files as people have them read like the clean file, and what cannot be read is named while the rest loads.

use std::io::Write;

use serde_json::{Value, json};

use crate::scratch::{Scratch, calls, pipeline, span};

const SPANS: &str = "id parent name status started_at duration_ms input output";

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_way_of_saving_a_trace_gives_the_same_spans() {
    let clean = pipeline("tidy", 0);
    let records: Vec<Value> = clean
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let zstd = |text: &str| {
        ruzstd::encoding::compress_to_vec(
            text.as_bytes(),
            ruzstd::encoding::CompressionLevel::Fastest,
        )
    };
    let variants: [(&str, Vec<u8>); 15] = [
        (
            "bom and crlf",
            format!("\u{feff}{}", clean.replace('\n', "\r\n\r\n")).into(),
        ),
        ("no final newline", clean.trim_end().into()),
        (
            "utf-16",
            format!("\u{feff}{clean}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect(),
        ),
        (
            "utf-16 be",
            clean.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ),
        ("windows-1252", clean.chars().map(|c| c as u8).collect()),
        (
            "gzip members",
            [gzip(&clean[..100]), gzip(&clean[100..])].concat(),
        ),
        (
            "zstd frames",
            [zstd(&clean[..100]), zstd(&clean[100..])].concat(),
        ),
        (
            "indented",
            records
                .iter()
                .map(|record| format!("{record:#}\n"))
                .collect::<String>()
                .into(),
        ),
        ("array", format!("{:#}", json!(records)).into()),
        ("one line", clean.replace('\n', "").into()),
        (
            "noise",
            clean
                .lines()
                .map(|line| format!("at {{a.rs:1\n{{\"level\":1}}\n{line}\n"))
                .collect::<String>()
                .into(),
        ),
        (
            "stumps",
            clean
                .lines()
                .map(|line| format!("{}{line}\n", &line[..60]))
                .collect::<String>()
                .into(),
        ),
        (
            "nan and surrogate",
            clean
                .replace(
                    "\"events\"",
                    r#""a":NaN,"b":"\ud800","c":-Infinity,"events""#,
                )
                .into(),
        ),
        (
            "numbers as strings",
            clean
                .replace(":40000", ":\"40000\"")
                .replace("1768471201500", "\"2026-01-15 11:00:01.5+01:00\"")
                .into(),
        ),
        (
            "nulls",
            clean
                .replace("\"events\":[]", "\"events\":null")
                .replace("é", "\\u00e9")
                .into(),
        ),
    ];
    let expected = Scratch::with(&clean).fields("timeline t", SPANS);
    assert_eq!(expected.len(), 7);
    for (name, bytes) in variants {
        assert_eq!(
            Scratch::with(bytes).fields("timeline t", SPANS),
            expected,
            "{name}"
        );
    }
}

#[test]
fn a_guess_at_the_encoding_is_never_silent() {
    let scratch = Scratch::with(
        pipeline("tidy", 0)
            .chars()
            .map(|c| c as u8)
            .collect::<Vec<_>>(),
    );
    assert!(
        scratch
            .run("summary t")
            .err
            .contains("t/a.jsonl: not UTF-8")
    );
}

#[test]
fn a_skipped_line_is_named_with_its_cause() {
    let deep = format!("{{\"a\":{}{}}}", "[".repeat(1001), "]".repeat(1001));
    let scratch = Scratch::with(format!(
        "{}oops\n{{\"a\":1}}\n{deep}\n{{\"cut\":",
        pipeline("one", 0)
    ));
    let output = scratch.run("summary t");
    for cause in [
        ":4: not JSON: oops",
        ":5: not a magpie record",
        ":6: JSON nested deeper than the limit of 1000",
        ":7: the record is cut off",
    ] {
        assert!(
            output.err.contains(&format!("t/a.jsonl{cause}")),
            "{}",
            output.err
        );
    }
    assert!(output.code == 0 && output.out.contains("one"));
}

#[test]
fn a_record_over_the_limit_is_refused_and_the_rest_loads() {
    let scratch = Scratch::with(pipeline("one", 0) + "{\"huge\":\"");
    std::fs::File::options()
        .write(true)
        .open(scratch.path("t/a.jsonl"))
        .unwrap()
        .set_len(257 << 20)
        .unwrap();
    scratch.append("t/a.jsonl", "\"}\n".to_owned() + &pipeline("two", 100_000));
    let output = scratch.run("summary t");
    assert!(
        output
            .err
            .contains("t/a.jsonl:4: a record over the limit of 256 MiB")
            && output.out.lines().count() == 3,
        "{}",
        output.err
    );
}

#[test]
fn what_is_no_trace_is_described_and_is_never_an_empty_success() {
    let cases: [(&[u8], &str); 4] = [
        (b"a,b\n", "text that starts \"a,b\""),
        (b"", "is empty"),
        (b"\0\0\x01\x10\x0a\x01\x02\x03\x04\x05", "format: json"),
        (b"\x1f\x8b\x08\0\0", "damaged"),
    ];
    for (bytes, message) in cases {
        let output = Scratch::with(bytes).run("summary t/a.jsonl");
        assert!(
            output.code == 2
                && output.err.contains(message)
                && output.err.contains("magpie, agentdbg"),
            "{}",
            output.err
        );
    }
}

#[test]
fn build_folders_are_not_entered() {
    let scratch = Scratch::with(pipeline("one", 0));
    for folder in &[".git", "node_modules", "target"] {
        scratch.write(&format!("t/{folder}/a.jsonl"), pipeline("no", 0));
    }
    assert_eq!(scratch.fields("summary t", "name"), ["one"]);
}

#[test]
fn broken_parents_ids_and_times_lose_no_span() {
    let tool = |id, parent, times| span("tool", id, parent, times, json!({"tool": id}));
    let lone_stop = tool("e", "", (0, 60)).lines().nth(1).unwrap().to_owned();
    let scratch = Scratch::with(
        [
            tool("a", "b", (0, 9)),
            tool("b", "a", (10, 99)),
            tool("c", "gone", (20, 5)),
            tool("c", "c", (30, 40)),
            lone_stop,
        ]
        .concat(),
    );
    assert_eq!(
        scratch.fields("timeline t", "name parent duration_ms"),
        ["a null 9", "b a 89", "c null 0", "c null 10", "e null null"]
    );
}

#[test]
fn a_chain_of_a_hundred_thousand_spans_overflows_no_stack() {
    let line = |n: usize| {
        format!(
            "{{\"ts\":{n},\"event\":\"tool.start\",\"trace_id\":\"t\",\"span_id\":\"{}\",\"parent_span_id\":\"{n}\"}}\n",
            n + 1
        )
    };
    let scratch = Scratch::with((0..100_000).rev().map(line).collect::<String>());
    assert_eq!(scratch.fields("search in:nothing t", "id").len(), 0);
    assert_eq!(
        scratch.fields("check t", "rule spans"),
        ["incomplete [\"100000\"]"]
    );
}

#[test]
fn a_huge_integer_is_printed_with_every_digit() {
    let scratch =
        Scratch::with(calls(&["read N x"]).replace("\"N\"", "123456789012345678901234567890"));
    assert!(
        scratch
            .run("search --json kind:tool t")
            .out
            .contains(r#""input":{"path":123456789012345678901234567890}"#)
    );
}

#[cfg(unix)]
#[test]
fn no_command_lets_a_control_character_through() {
    let evil = "\x1b]0;x\x07\x1b[2J\u{9b}\u{202e}\x7f\r";
    let scratch = Scratch::new();
    scratch.write(
        &format!("t/{evil}.jsonl"),
        calls(&[format!("a{evil} b{evil} !"), format!("a b c{evil}")]) + evil + "\n",
    );
    for command in [
        "summary",
        "timeline",
        "search a",
        "slowest",
        "stats",
        "replay",
        "check",
        "compare",
        "export --to markdown",
        "export --to otlp",
        "export --to chrome",
    ] {
        for flag in ["", "--json"] {
            let output = scratch.run(&format!("{command} t {flag}"));
            let text = output.out + &output.err;
            assert!(
                output.code < 2
                    && !text.contains(|c: char| c.is_control() && c != '\n' || c == '\u{202e}'),
                "{command}: {text:?}"
            );
        }
    }
}

#[cfg(unix)]
#[test]
fn many_files_need_few_descriptors() {
    let scratch = Scratch::new();
    (0..300).for_each(|n| {
        scratch.write(
            &format!("t/{n}.gz"),
            gzip(&pipeline(&format!("task {n}"), n * 100_000)),
        );
    });
    let script = format!(
        "ulimit -n 64; '{}' summary --json t | wc -l",
        crate::scratch::BINARY
    );
    let output = std::process::Command::new("sh")
        .args(["-c", &script])
        .current_dir(scratch.path(""))
        .env("HOME", scratch.path(""))
        .output()
        .unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stdout).trim(), "300");
}
