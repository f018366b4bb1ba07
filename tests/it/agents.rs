//! The coding agents: one story in the format of each, how they are found, and how they are followed.

use serde_json::json;

use crate::scratch::{Scratch, files};
use crate::viewer::{LIMIT, start};

fn agents() -> Scratch {
    let scratch = Scratch::new();
    scratch.copy("tests/fixtures/agents", ".");
    scratch
}

fn fixture(name: &str) -> String {
    String::from_utf8(files(&format!("tests/fixtures/agents/{name}")).remove(0).1).unwrap()
}

#[test]
fn every_agent_tells_the_same_story() {
    let scratch = agents();
    for (folder, expected) in [
        ("claude-stream", "claude-code error 3 600 60"),
        ("codex-exec", "codex ok null 600 60"),
        ("copilot", "copilot-cli ok 3 600 60"),
        ("gemini-json", "gemini-cli ok 3 600 60"),
        ("gemini-jsonl", "gemini-cli ok 3 600 60"),
        ("opencode-export", "opencode ok 3 600 60"),
        ("opencode-stream", "opencode ok 3 600 60"),
        ("pi", "pi ok 3 600 60"),
        ("qwen", "qwen-code ok 3 600 60"),
    ] {
        let totals = "format status llm_calls tokens.input tokens.output";
        assert_eq!(
            scratch.fields(&format!("summary {folder}"), totals),
            [expected]
        );
        let mut calls = scratch.fields(&format!("search kind:tool {folder}"), "action status");
        calls.sort();
        assert_eq!(calls, ["edit ok", "shell error"], "{folder}");
        let shown = scratch.run(&format!("show {folder}")).out;
        assert!(
            shown.contains("$ cargo test") && shown.contains("The sum is right now."),
            "{shown}"
        );
        assert_eq!(
            scratch.fields(&format!("changes {folder}"), "edits"),
            ["1"],
            "{folder}"
        );
        let found = scratch.fields(&format!("search '\"3, not 4\"' {folder}"), "action");
        assert_eq!(found, ["shell"], "{folder}");
    }
}

#[test]
fn cursor_records_no_results_no_times_and_no_tokens() {
    assert_eq!(
        agents().fields(
            "summary cursor",
            "name status tool_calls duration_ms tokens.total"
        ),
        ["Fix the sum ok 2 null null"]
    );
}

#[test]
fn a_stream_shows_its_text_as_it_comes() {
    let event = |event| {
        json!({"type": "stream_event", "session_id": "s", "event": event}).to_string() + "\n"
    };
    let delta = |text| {
        event(
            json!({"type": "content_block_delta", "index": 0, "delta": {"type": "text_delta", "text": text}}),
        )
    };
    let opening = fixture("claude-stream")
        .lines()
        .next()
        .unwrap()
        .replace("stream-1", "s")
        + "\n";
    let started =
        event(json!({"type": "message_start", "message": {"id": "msg_1", "model": "large"}}));
    let scratch = Scratch::with(opening + &started + &delta("The sum ") + &delta("is ri"));
    assert_eq!(
        scratch.fields("search kind:llm t", "preview"),
        ["The sum is ri"]
    );
}

fn home() -> Scratch {
    let scratch = Scratch::new();
    let here = scratch.path("shop");
    scratch.write("shop/readme", "");
    let inside = format!("\"{}/api\"", here.display());
    scratch.write(
        ".pi/agent/sessions/shop/a.jsonl",
        fixture("pi").replace("\"/shop\"", &inside),
    );
    scratch.write(
        ".gemini/tmp/shop/chats/session-1.json",
        fixture("gemini-json"),
    );
    scratch.write("elsewhere/session-state/c/events.jsonl", fixture("copilot"));
    // These would be runs, if they were opened.
    scratch.write(".gemini/tmp/shop/logs.jsonl", fixture("qwen"));
    scratch.write(".pi/agent/auth.jsonl", fixture("qwen"));
    scratch
}

#[test]
fn all_opens_only_the_transcripts_in_the_agents_folders() {
    let scratch = home();
    let mut formats = scratch.fields("summary --all", "format");
    formats.sort();
    assert_eq!(formats, ["gemini-cli", "pi"]);
    let mut command = scratch.command("summary --all --json");
    let output = command
        .env("COPILOT_HOME", scratch.path("elsewhere"))
        .output()
        .unwrap();
    assert_eq!(String::from_utf8(output.stdout).unwrap().lines().count(), 3);
    assert_eq!(scratch.run("summary").code, 2);
}

#[test]
fn here_keeps_the_sessions_of_this_folder_and_those_inside_it() {
    let scratch = home();
    let mut command = scratch.command("summary --here --json");
    let output = command.current_dir(scratch.path("shop")).output().unwrap();
    let run: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(run["format"], "pi");
}

#[test]
fn the_empty_screen_names_the_agents_and_a_opens_them_and_one_that_starts_later() {
    let scratch = home();
    let mut pty = start(&scratch, "@");
    pty.wait_for("Gemini CLI");
    assert!(!pty.screen().contains("Fix the sum"));
    pty.press("a");
    pty.wait_for("2 runs");
    scratch.write(".copilot/session-state/c/events.jsonl", fixture("copilot"));
    pty.wait_for("3 runs");
}

#[test]
fn the_command_to_resume_is_copied_with_its_words_quoted() {
    let scratch = Scratch::with(fixture("copilot").replace("\"/shop\"", "\"/my $(shop)\""));
    let mut pty = start(&scratch, "@ t");
    pty.wait_for("Fix the sum");
    pty.press("R");
    pty.wait_for("cd '/my $(shop)' && copilot --resume");
}

#[test]
fn a_file_that_is_rewritten_whole_is_followed_without_an_error() {
    let whole = fixture("gemini-json");
    let mut earlier: serde_json::Value = serde_json::from_str(&whole).unwrap();
    earlier["messages"].as_array_mut().unwrap().pop();
    let scratch = Scratch::new();
    scratch.write(
        "t/session.json",
        serde_json::to_string_pretty(&earlier).unwrap(),
    );
    let mut pty = start(&scratch, "@ t");
    pty.wait_for("$ cargo test");
    pty.press("Gk");
    pty.wait_for("Command");
    scratch.write("t/session.json", &whole[..whole.len() / 2]);
    scratch.write("t/other.jsonl", fixture("cursor"));
    pty.wait_for("2 runs");
    assert!(pty.screen().contains("$ cargo test") && !pty.screen().contains("skipped"));
    scratch.write("t/session.json", &whole);
    pty.wait_for("The sum is right now.");
    // The detail of the selected call is read again by a job, which may end after the tree is drawn.
    pty.wait_for("Command");
}

/// The lines of a fixture, of which those up to the first that holds `open_call` leave a call open.
fn halves(name: &str, open_call: &str) -> (String, String) {
    let text = fixture(name).replace("Fix the sum", &format!("Job for {name}"));
    let minute = jiff::Timestamp::now()
        .strftime("%Y-%m-%dT%H:%M")
        .to_string();
    let text = text
        .replace("2026-01-15T10:00", &minute)
        .replace("\"timestamp\":17", "\"was\":17");
    let call = text.find(open_call).unwrap();
    let cut = call + text[call..].find('\n').unwrap() + 1;
    (text[..cut].to_owned(), text[cut..].to_owned())
}

#[test]
fn three_agents_write_at_once_while_the_list_the_states_and_the_bell_follow() {
    let scratch = Scratch::with(fixture("qwen"));
    let mut pty = start(&scratch, "@ t --notify");
    pty.wait_for("1 run");
    let agents = [
        ("t/pi.jsonl", halves("pi", "toolCall")),
        ("t/cursor.jsonl", halves("cursor", "Shell")),
        ("t/claude.jsonl", halves("claude-stream", "tool_use\"")),
    ];
    let notices = |pty: &crate::pty::Pty| {
        String::from_utf8_lossy(&pty.written)
            .matches("\x1b]9;")
            .count()
    };

    std::thread::scope(|threads| {
        for (path, (first, _)) in &agents {
            threads.spawn(|| {
                for line in first.split_inclusive('\n') {
                    scratch.append(path, line);
                }
            });
        }
    });
    pty.wait_for("3 working");
    assert_eq!(notices(&pty), 0);

    for (count, (path, (_, rest))) in (1..=2).zip(&agents) {
        scratch.append(path, rest);
        pty.wait_for(&format!("{count} waiting"));
        assert!(pty.until(LIMIT, |pty| notices(pty) == count));
    }
    let screen = pty.screen();
    let list: Vec<String> = screen
        .lines()
        .skip(3)
        .map(|row| row.chars().take(44).collect())
        .collect();
    assert!(
        list[..2].iter().all(|row| row.contains("waiting")),
        "{screen}"
    );
    assert!(screen.contains("1 working"), "{screen}");
    assert!(String::from_utf8_lossy(&pty.written).contains("\x1b]2;2 waiting"));

    scratch.append(agents[2].0, &agents[2].1.1);
    pty.wait_for("1 failed");
    assert!(pty.until(LIMIT, |pty| notices(pty) == 3));
    pty.press("?");
    pty.wait_for("a page down");
    assert_eq!(notices(&pty), 3);
}

#[test]
fn a_message_of_an_unknown_type_is_never_dropped_without_a_word() {
    for (name, known) in [("qwen", "assistant"), ("pi", "message")] {
        let text = fixture(name).replacen(&format!("\"type\":\"{known}\""), "\"type\":\"new\"", 1);
        let warning = Scratch::with(text).run("summary t").err;
        assert!(
            warning.contains("a.jsonl:2: a message of the unknown type \"new\""),
            "{warning}"
        );
    }
    let stream = fixture("opencode-stream").replace("\"type\":\"tool\"", "\"type\":\"new\"");
    let calls = Scratch::with(stream).fields("summary t", "tool_calls failed_tool_calls");
    assert_eq!(calls, ["2 1"]);
}
