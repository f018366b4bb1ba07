//! Holds a search that passes over files to one that loads them all.

use std::fs;
use std::path::Path;

use proptest::prelude::*;
use serde_json::{Value, json};

use super::{Dialect, Query, Searcher};
use crate::load::{self, ContentReader, Request, Snapshot};
use crate::model::Time;

fn query(text: &str) -> Query {
    let dialect = Dialect {
        is_fuzzy: false,
        now: Time::EPOCH,
        zone: jiff::tz::TimeZone::UTC,
        prices: std::sync::Arc::default(),
    };
    Query::parse(text, &dialect).unwrap()
}

fn load_for(query: &Query, folder: &Path) -> Snapshot {
    load::load_as_if_large(&Request {
        paths: vec![folder.to_owned()],
        needed_words: query.needed_words(),
        ..Request::default()
    })
}

/// All that the command prints of each match, in order.
fn results(query: &Query, snapshot: &Snapshot) -> Vec<String> {
    let searcher = Searcher {
        query,
        runs: &snapshot.runs,
        reader: &|| ContentReader::new(&snapshot.files, &[]),
        earlier: None,
        is_cancelled: &|| false,
    };
    let found = searcher.run(|_, _| {}).unwrap();
    let describe = |found: crate::model::SpanRef<'_>| {
        let (run, span) = (found.run, found.span());
        let above: Vec<_> = run
            .tree
            .ancestors(found.index)
            .map(|above| run[above].label())
            .collect();
        format!(
            "{} {:?} {:?} {} {above:?} {}",
            run.id,
            run.origin(),
            span.id,
            span.label(),
            span.is_inherited()
        )
    };
    found.spans().map(describe).collect()
}

fn assert_same_results(text: &str, folder: &Path) -> usize {
    let query = query(text);
    let all = load::load(
        &Request {
            paths: vec![folder.to_owned()],
            ..Request::default()
        },
        |_| {},
    );
    let expected = results(&query, &all);
    assert_eq!(
        results(&query, &load_for(&query, folder)),
        expected,
        "{text}"
    );
    expected.len()
}

fn write(path: &Path, lines: &[Value]) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(
        path,
        lines
            .iter()
            .map(|line| line.to_string() + "\n")
            .collect::<String>(),
    )
    .unwrap();
}

/// A prompt, an answer that starts a sub-agent, and that call's result, in the minute of this number.
fn turn(number: usize, words: &str) -> [Value; 3] {
    let line = |second: u8, kind: &str, message: Value| {
        json!({"type": kind, "uuid": format!("u{number}-{second}"), "parentUuid": null, "message": message,
            "timestamp": format!("2026-01-15T10:{number:02}:0{second}Z")})
    };
    let call = json!({"type": "tool_use", "id": format!("t{number}"), "name": "Task", "input": {"subagent_type": "Scout", "prompt": "go"}});
    let result =
        json!({"type": "tool_result", "tool_use_id": format!("t{number}"), "content": "ok"});
    [
        line(0, "user", json!({"content": words})),
        line(
            1,
            "assistant",
            json!({"id": format!("m{number}"), "model": "m", "content": [call]}),
        ),
        line(2, "user", json!({"content": [result]})),
    ]
}

/// Each session has its words, those of a sub-agent, and perhaps an earlier session that it is a fork of.
fn history(sessions: &[(&str, &str, Option<usize>)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut written: Vec<Vec<Value>> = Vec::new();
    for (number, &(words, of_agent, source)) in sessions.iter().enumerate() {
        let id = format!("s{number}");
        let mut lines = source
            .and_then(|source| written.get(source))
            .cloned()
            .unwrap_or_default();
        lines.extend(turn(number, words));
        let mut agents_lines = [turn(number + 30, of_agent)[0].clone()];
        agents_lines[0]["agentId"] = format!("a{number}").into();
        for line in lines.iter_mut().chain(&mut agents_lines) {
            line["sessionId"] = id.clone().into();
        }
        write(&folder.path().join(format!("p/{id}.jsonl")), &lines);
        write(
            &folder
                .path()
                .join(format!("p/{id}/subagents/agent-a{number}.jsonl")),
            &agents_lines,
        );
        let meta = json!({"agentType": "Ranger", "toolUseId": format!("t{number}")});
        write(
            &folder
                .path()
                .join(format!("p/{id}/subagents/agent-a{number}.meta.json")),
            &[meta],
        );
        written.push(lines);
    }
    folder
}

const TEXTS: [&str; 6] = [
    "no such file",
    "no **such**\nfile",
    "no su\x1b[1mch file",
    "such as a file",
    "file",
    "other",
];

proptest! {
    #![proptest_config(crate::seeded(40))]

    #[test]
    fn passing_over_files_changes_no_result(
        sessions in prop::collection::vec(
            (prop::sample::select(&TEXTS[..]), prop::sample::select(&TEXTS[..]), prop::option::of(0..4usize)),
            1..6,
        ),
        text in prop::sample::select(&["\"no such file\"", "such other", "\"scout no\"", "\"prompt other\"", "other !file"][..]),
    ) {
        assert_same_results(text, history(&sessions).path());
    }
}

#[test]
fn only_the_sessions_with_a_match_and_their_relatives_are_loaded() {
    let folder = history(&[
        ("other", "other", None),
        ("such as a file", "other", None),
        ("no such file", "other", Some(0)),
        ("other", "no such file", None),
    ]);
    let runs = load_for(&query("\"no such file\""), folder.path()).runs;
    let ids: Vec<&str> = runs.iter().map(|run| run.id.as_str()).collect();
    assert_eq!(ids, ["s3", "s2", "s0"]);

    let nothing = load_for(&query("zebra"), folder.path());
    assert!(nothing.runs.is_empty() && nothing.has_passed_over);
}

#[test]
fn a_compressed_session_is_searched_too() {
    let folder = history(&[("other", "other", None), ("zebra", "other", Some(0))]);
    for name in ["p/s0.jsonl", "p/s1.jsonl"] {
        let path = folder.path().join(name);
        let text = fs::read(&path).unwrap();
        let mut packed = flate2::write::GzEncoder::new(
            fs::File::create(path).unwrap(),
            flate2::Compression::fast(),
        );
        std::io::Write::write_all(&mut packed, &text).unwrap();
    }
    assert_eq!(assert_same_results("zebra", folder.path()), 1);
}

#[test]
fn the_fixtures_of_every_format_give_the_same_results() {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    for text in ["test", "prompt", "\"exit code\""] {
        assert!(assert_same_results(text, &fixtures) > 0, "{text}");
    }
}
