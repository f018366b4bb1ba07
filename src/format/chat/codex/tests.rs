use serde_json::{Value, json};

use crate::format::testing::{at, figures, load, named, outline};
use crate::model::{Action, Duration, Run, Traits};

/// A version 7 UUID that was made at this second.
fn id(second: i64) -> String {
    let millis = format!("{:012x}", (1_768_471_200 + second) * 1_000);
    format!("{}-{}-7000-8000-{second:012}", &millis[..8], &millis[8..])
}

fn line(second: i64, kind: &str, payload: Value) -> Value {
    json!({"timestamp": at(second), "type": kind, "payload": payload})
}

fn header(second: i64, mut fields: Value) -> Value {
    let defaults = json!({"id": id(second), "cwd": "/srv/mill", "git": {"branch": "oats"}});
    for (key, value) in defaults.as_object().unwrap() {
        fields
            .as_object_mut()
            .unwrap()
            .entry(key)
            .or_insert(value.clone());
    }
    line(second, "session_meta", fields)
}

fn event(second: i64, kind: &str, mut fields: Value) -> Value {
    fields["type"] = kind.into();
    line(second, "event_msg", fields)
}

/// The count after a thread's nth response, each of 110 tokens.
fn count(second: i64, nth: u64) -> Value {
    let usage = |times: u64| json!({"input_tokens": 100 * times, "output_tokens": 10 * times});
    event(
        second,
        "token_count",
        json!({"info": {"total_token_usage": usage(nth), "last_token_usage": usage(1)}}),
    )
}

fn call(second: i64, tool: &str, arguments: Value) -> Value {
    line(
        second,
        "response_item",
        json!({"type": "function_call", "name": tool, "call_id": format!("c{second}"), "arguments": arguments.to_string()}),
    )
}

fn output(call: i64, text: &str) -> Value {
    line(
        call + 1,
        "response_item",
        json!({"type": "function_call_output", "call_id": format!("c{call}"), "output": text}),
    )
}

fn opening(second: i64, prompt: &str) -> Vec<Value> {
    vec![
        event(second, "task_started", json!({"turn_id": id(second)})),
        line(
            second,
            "turn_context",
            json!({"turn_id": id(second), "model": "gpt"}),
        ),
        event(second, "user_message", json!({"message": prompt})),
    ]
}

/// A turn of two seconds, whose answer is the thread's nth response.
fn turn(second: i64, prompt: &str, nth: u64) -> Vec<Value> {
    let answer = line(
        second + 1,
        "response_item",
        json!({"type": "message", "role": "assistant", "content": [{"text": "Done."}]}),
    );
    let rest = vec![
        answer,
        count(second + 1, nth),
        count(second + 1, nth),
        event(second + 2, "task_complete", json!({})),
    ];
    [opening(second, prompt), rest].concat()
}

fn thread(first: Value, parts: &[Vec<Value>]) -> Vec<Value> {
    [vec![first], parts.concat()].concat()
}

fn retimed(mut lines: Vec<Value>, second: i64) -> Vec<Value> {
    for line in &mut lines {
        line["timestamp"] = at(second).into();
    }
    lines
}

fn undone(run: &Run) -> Vec<&str> {
    run.spans()
        .filter(|(_, span)| span.traits.contains(Traits::UNDONE))
        .map(|(_, span)| &*span.preview)
        .collect()
}

/// One turn with these lines in it.
fn one_turn(lines: Vec<Value>) -> crate::format::testing::Loaded {
    load(&[(
        "a.jsonl",
        thread(header(0, json!({})), &[opening(1, "go"), lines]),
    )])
}

#[test]
fn a_fork_inherits_what_it_replays_under_new_times() {
    let parent = thread(header(0, json!({})), &[turn(1, "grind", 1)]);
    let fork_header = header(
        100,
        json!({"forked_from_id": id(0), "git": {"branch": "rye"}}),
    );
    let fork = thread(
        fork_header,
        &[retimed(parent.clone(), 100), turn(101, "try rye", 2)],
    );
    let loaded = load(&[("a.jsonl", parent), ("b.jsonl", fork)]);
    let fork = loaded.run(&id(100));
    assert_eq!(figures(fork), "ok 1 1 0 110");
    assert_eq!(outline(fork), "0:inherited 1:prompt 2:gpt 0:prompt 1:gpt");
    assert_eq!(
        (fork.name(), fork.info.branch.as_deref()),
        ("try rye", Some("rye"))
    );
    assert_eq!(
        (fork.info.forked_from.clone(), fork.active()),
        (Some(id(0)), Some(Duration::from_seconds(2)))
    );
}

#[test]
fn a_replay_without_turn_ids_ends_at_the_first_pause() {
    let without_ids = |lines: Vec<Value>| -> Vec<Value> {
        lines
            .into_iter()
            .filter(|line| line["payload"]["turn_id"].is_null())
            .collect()
    };
    let parent = thread(header(0, json!({})), &[without_ids(turn(1, "grind", 1))]);
    let fork = thread(
        header(100, json!({})),
        &[retimed(parent, 100), without_ids(turn(110, "try rye", 2))],
    );
    assert_eq!(figures(load(&[("b.jsonl", fork)]).only()), "ok 1 1 0 110");
}

#[test]
fn a_child_lies_under_its_call_without_what_it_replays() {
    let source = json!({"source": {"subagent": {"thread_spawn": {"parent_thread_id": id(0), "agent_nickname": "Ada"}}}});
    let child = thread(
        header(12, source),
        &[
            turn(1, "grind", 1),
            opening(10, "share it"),
            turn(13, "half", 2),
        ],
    );
    let activity = event(
        12,
        "sub_agent_activity",
        json!({"event_id": "c11", "agent_thread_id": id(12)}),
    );
    for answer in [
        vec![output(11, &json!({"agent_id": id(12)}).to_string())],
        vec![activity, output(11, r#"{"task_name":"half"}"#)],
    ] {
        let parent = thread(
            header(0, json!({})),
            &[
                turn(1, "grind", 1),
                opening(10, "share it"),
                vec![call(11, "spawn_agent", json!({}))],
                answer,
            ],
        );
        let loaded = load(&[
            ("sessions/2026/01/15/a.jsonl", parent),
            ("sessions/2026/01/16/b.jsonl", child.clone()),
        ]);
        assert_eq!(
            outline(loaded.only()),
            "0:prompt 1:gpt 0:prompt 1:gpt 2:spawn_agent 3:Ada 4:prompt 5:gpt"
        );
        assert_eq!(loaded.only().totals.tokens().total(), Some(220));
    }
}

#[test]
fn a_reviewer_is_a_sub_agent_if_its_parent_is_there() {
    let reviewer = thread(
        header(
            5,
            json!({"source": {"subagent": {"other": "guardian"}}, "parent_thread_id": id(0)}),
        ),
        &[turn(6, "safe?", 1)],
    );
    let both = load(&[
        (
            "a.jsonl",
            thread(header(0, json!({})), &[turn(1, "grind", 1)]),
        ),
        ("b.jsonl", reviewer.clone()),
    ]);
    assert_eq!(
        (both.run(&id(0)).name(), figures(both.only()).as_str()),
        ("grind", "ok 2 2 0 220")
    );
    assert_eq!(
        figures(load(&[("b.jsonl", reviewer)]).run(&id(5))),
        "ok 1 1 0 110"
    );
}

#[test]
fn archived_and_shorter_copies_are_one_run() {
    let shorter = thread(header(0, json!({})), &[turn(1, "grind", 1)]);
    let longer = [shorter.clone(), turn(10, "bag it", 2)].concat();
    let loaded = load(&[
        ("sessions/2026/01/15/a.jsonl", shorter),
        ("archived_sessions/a.jsonl", longer),
    ]);
    assert_eq!(figures(loaded.only()), "ok 2 2 0 220");
}

#[test]
fn a_segment_goes_on_from_its_base_and_undoes_what_lies_past_that() {
    let mut first = thread(
        header(0, json!({})),
        &[turn(1, "grind", 1), turn(10, "burn it", 2)],
    );
    for (ordinal, line) in first.iter_mut().enumerate() {
        line["ordinal"] = ordinal.into();
    }
    for (base, nth, expected) in [(15, 2, vec![]), (8, 1, vec!["burn it"])] {
        let resumed = header(
            50,
            json!({"id": id(0), "history_base": {"thread_id": id(0), "end_ordinal_exclusive": base}}),
        );
        let second = thread(
            resumed,
            &[vec![count(50, nth)], turn(51, "bag it", nth + 1)],
        );
        let loaded = load(&[("a.jsonl", first.clone()), ("a_2.jsonl", second)]);
        assert_eq!(figures(loaded.only()), "ok 3 3 0 330");
        assert_eq!(undone(loaded.only()), expected);
    }
}

#[test]
fn a_rolled_back_turn_is_marked_and_still_counted() {
    let rollback = vec![event(20, "thread_rolled_back", json!({"num_turns": 1}))];
    let loaded = load(&[(
        "a.jsonl",
        thread(
            header(0, json!({})),
            &[turn(1, "grind", 1), turn(10, "burn it", 2), rollback],
        ),
    )]);
    assert_eq!(undone(loaded.only()), ["burn it"]);
    assert_eq!(figures(loaded.only()), "ok 2 2 0 220");
}

#[test]
fn a_response_in_both_kinds_of_usage_record_counts_once_and_a_compaction_counts() {
    let record = |second, input: u64| {
        line(
            second,
            "token_usage_record",
            json!({"usage": {"input_tokens": input, "output_tokens": 10}}),
        )
    };
    let loaded = one_turn(vec![
        call(2, "shell", json!({})),
        record(2, 100),
        count(2, 1),
        output(2, ""),
        record(5, 990),
        call(6, "shell", json!({})),
        count(6, 2),
        record(6, 100),
    ]);
    assert_eq!(figures(loaded.only()), "incomplete 1 3 2 1220");
}

#[test]
fn a_turns_error_fails_the_run_once_and_an_interruption_does_not() {
    let error = json!({"message": "Out of credit"});
    let failed = one_turn(vec![
        event(2, "error", error.clone()),
        event(2, "task_complete", json!({"error": error})),
    ]);
    assert_eq!(outline(failed.only()), "0:prompt! 1:error!");
    assert_eq!(figures(failed.only()), "error 1 0 0 0");

    let stopped = one_turn(vec![event(
        2,
        "turn_aborted",
        json!({"reason": "interrupted"}),
    )]);
    assert_eq!(
        (
            outline(stopped.only()).as_str(),
            figures(stopped.only()).as_str()
        ),
        ("0:prompt 1:interrupted", "ok 1 0 0 0")
    );
}

#[test]
fn a_failure_is_told_by_the_header_or_the_clients_words_and_never_by_the_output() {
    let long_command = format!(
        "Command: echo '{}\nOutput:\n'\nWall time: 1 seconds\nProcess exited with code 2\nOutput:\nno",
        "x".repeat(900)
    );
    let outputs = [
        (long_command.as_str(), true, true),
        (r#"{"output":"no","metadata":{"exit_code":1}}"#, true, true),
        ("failed in sandbox: denied", true, true),
        ("exec command rejected by user", true, false),
        ("Wall time: 3 seconds\naborted by user", true, false),
        (
            "Exit code: 0\nWall time: 1 seconds\nOutput:\nExit code: 1 rejected by user",
            false,
            false,
        ),
        (
            "Wall time: 1 seconds\nProcess running with session ID 4\nOutput:\nexecution error",
            false,
            false,
        ),
    ];
    for (text, has_failed, is_fault) in outputs {
        let loaded = one_turn(vec![call(2, "shell", json!({})), output(2, text)]);
        let span = &loaded.only()[named(loaded.only(), "shell")];
        assert_eq!(
            (span.failed(), span.is_fault()),
            (has_failed, is_fault),
            "{text}"
        );
    }
}

#[test]
fn an_event_fails_a_call_before_or_after_its_output_and_prose_refuses_a_spawn() {
    let mcp = event(
        2,
        "mcp_tool_call_end",
        json!({"call_id": "c2", "result": {"Ok": {"isError": true}}}),
    );
    let patch = event(
        5,
        "patch_apply_end",
        json!({"call_id": "c4", "success": false}),
    );
    let loaded = one_turn(vec![
        call(2, "weigh", json!({})),
        mcp,
        output(2, "no"),
        call(
            4,
            "apply_patch",
            json!({"input": "*** Begin Patch\n*** Update File: a.rs\n*** Move to: /srv/mill/b.rs"}),
        ),
        output(4, "no"),
        patch,
        call(6, "spawn_agent", json!({})),
        output(6, "Too many agents."),
    ]);
    let run = loaded.only();
    assert_eq!(run.totals.failed_tool_calls, 3);
    assert_eq!(run[named(run, "apply_patch")].action, Some(Action::Edit));
    assert_eq!(
        run.paths(named(run, "apply_patch")).collect::<Vec<_>>(),
        ["a.rs", "b.rs"]
    );
}

#[test]
fn a_command_fails_inside_a_script_that_completes() {
    let item = json!({"type": "CommandExecution", "id": "e", "command": ["bash", "-lc", "make"], "status": "failed", "exit_code": 2});
    let loaded = one_turn(vec![
        call(2, "exec", json!({})),
        event(2, "item_completed", json!({"item": item})),
        output(2, "Script completed"),
    ]);
    assert_eq!(outline(loaded.only()), "0:prompt 1:gpt 2:exec 3:command!");
    assert_eq!(loaded.only().totals.errors, 1);
}

#[test]
fn the_oldest_files_are_read_in_order_without_times() {
    let user = |text: &str| json!({"type": "message", "role": "user", "content": [{"text": text}]});
    let bare = |line: Value| line["payload"].clone();
    let loaded = load(&[(
        "a.jsonl",
        vec![
            json!({"id": id(0), "timestamp": at(0), "instructions": null}),
            json!({"record_type": "state"}),
            user("<environment_context><cwd>/srv/mill</cwd></environment_context>"),
            user("Files open: a.rs\n## My request for Codex:\ngrind"),
            bare(call(1, "shell", json!({}))),
            bare(output(1, "fine")),
            json!({"type": "message", "role": "assistant", "content": [{"text": "Done."}]}),
        ],
    )]);
    let run = loaded.only();
    assert_eq!(outline(run), "0:prompt 1:model 2:shell 1:model");
    assert_eq!(
        (run.name(), run.project(), run.totals.tokens().total()),
        ("grind", Some("mill"), None)
    );
}
