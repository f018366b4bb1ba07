use serde_json::{Value, json};

use crate::format::testing::{at, figures, load, named, outline};
use crate::model::{Action, Duration, TokenKind, Traits};

const A: &str = "aaaaaaaa-0000-4000-8000-000000000000";
const B: &str = "bbbbbbbb-0000-4000-8000-000000000000";
const FILE_A: &str = "aaaaaaaa-0000-4000-8000-000000000000.jsonl";
const FILE_B: &str = "bbbbbbbb-0000-4000-8000-000000000000.jsonl";
const AGENT_FILE: &str = "aaaaaaaa-0000-4000-8000-000000000000/subagents/agent-x.jsonl";

/// A line of session A, whose id is its second. It follows the line of the second before.
fn line(kind: &str, second: i64, fields: Value) -> Value {
    let envelope = json!({"type": kind, "sessionId": A, "uuid": format!("u{second}"), "parentUuid": format!("u{}", second - 1), "timestamp": at(second), "cwd": "/srv/mill", "gitBranch": "oats"});
    with(envelope, &fields)
}

fn with(mut line: Value, fields: &Value) -> Value {
    line.as_object_mut()
        .unwrap()
        .extend(fields.as_object().unwrap().clone());
    line
}

fn all_with(lines: Vec<Value>, fields: Value) -> Vec<Value> {
    lines.into_iter().map(|line| with(line, &fields)).collect()
}

fn user(second: i64, content: impl Into<Value>) -> Value {
    line(
        "user",
        second,
        json!({"message": {"role": "user", "content": content.into()}}),
    )
}

/// A response of 110 tokens.
fn response(second: i64, block: Value, stop: &str) -> Value {
    let usage = json!({"input_tokens": 100, "output_tokens": 10});
    line(
        "assistant",
        second,
        json!({"message": {"id": format!("m{second}"), "model": "big", "content": [block], "stop_reason": stop, "usage": usage}}),
    )
}

fn answer(second: i64, text: &str) -> Value {
    response(second, json!({"type": "text", "text": text}), "end_turn")
}

fn call(second: i64, tool: &str, input: Value) -> Value {
    response(
        second,
        json!({"type": "tool_use", "id": format!("t{second}"), "name": tool, "input": input}),
        "tool_use",
    )
}

fn result(second: i64, call: i64, text: &str, is_error: bool) -> Value {
    user(
        second,
        json!([{"type": "tool_result", "tool_use_id": format!("t{call}"), "content": text, "is_error": is_error}]),
    )
}

/// A turn of four seconds, with two model calls and a command.
fn turn(second: i64, prompt: &str) -> Vec<Value> {
    vec![
        user(second, prompt),
        call(second + 1, "Bash", json!({"command": "make"})),
        result(second + 2, second + 1, "built", false),
        answer(second + 3, "Done."),
    ]
}

fn queue(second: i64, operation: &str, content: &str) -> Value {
    json!({"type": "queue-operation", "operation": operation, "content": content, "sessionId": A, "timestamp": at(second)})
}

#[test]
fn a_response_counts_once_with_the_usage_of_its_last_line_and_the_cache_added() {
    let mut first = call(1, "Read", json!({"file_path": "/srv/mill/src/sieve.rs"}));
    first["message"]["id"] = "m3".into();
    let mut last = answer(3, "Read it.");
    last["message"]["usage"] = json!({"input_tokens": 40, "cache_read_input_tokens": 50, "cache_creation_input_tokens": 10, "output_tokens": 70});
    let loaded = load(&[(
        FILE_A,
        vec![user(0, "look"), first, result(2, 1, "text", false), last],
    )]);
    let run = loaded.only();
    assert_eq!(figures(run), "ok 1 1 1 170");
    assert_eq!(run.totals.tokens().get(TokenKind::Input), Some(100));
    let read = named(run, "Read");
    assert_eq!(run[read].action, Some(Action::Read));
    assert_eq!(run.paths(read).collect::<Vec<_>>(), ["src/sieve.rs"]);
    assert_eq!(loaded.output(run, read), "\"text\"");
}

#[test]
fn a_run_has_its_first_folder_and_branch_and_the_time_inside_its_turns() {
    let later = all_with(
        turn(1000, "again"),
        json!({"cwd": "/srv/mill/src", "gitBranch": "rye"}),
    );
    let loaded = load(&[(FILE_A, [turn(0, "grind"), later].concat())]);
    let run = loaded.only();
    assert_eq!(
        (run.project(), run.info.branch.as_deref()),
        (Some("mill"), Some("oats"))
    );
    assert_eq!(run.active(), Some(Duration::from_seconds(6)));
}

#[test]
fn responses_with_one_id_are_told_apart_by_prompt_request_and_input() {
    let gateway = |mut line: Value, input: u64| {
        line["message"]["id"] = "same".into();
        line["message"]["usage"]["input_tokens"] = input.into();
        line
    };
    let by_request = |second, request| {
        with(
            gateway(answer(second, "…"), 200),
            &json!({"requestId": request}),
        )
    };
    let lines = vec![
        user(0, "one"),
        gateway(answer(1, "a"), 100),
        gateway(answer(2, "b"), 200),
        user(3, "two"),
        by_request(4, "r1"),
        by_request(5, "r2"),
    ];
    assert_eq!(figures(load(&[(FILE_A, lines)]).only()), "ok 2 4 0 740");
}

#[test]
fn an_advisor_is_a_call_of_its_own_model() {
    let advised = |second, block| {
        let mut line = response(second, block, "end_turn");
        line["message"]["id"] = "m".into();
        line["message"]["usage"]["iterations"] = json!([{"type": "advisor_message", "model": "sage", "input_tokens": 900, "output_tokens": 100}]);
        line
    };
    let advice = json!({"type": "advisor_tool_result", "content": {"text": "Sift twice."}});
    let loaded = load(&[(
        FILE_A,
        vec![
            user(0, "how?"),
            advised(1, advice),
            advised(2, json!({"type": "text", "text": "So."})),
        ],
    )]);
    let run = loaded.only();
    assert_eq!(figures(run), "ok 1 2 0 1110");
    assert_eq!(loaded.output(run, named(run, "advice")), "\"Sift twice.\"");
    assert_eq!(loaded.output(run, named(run, "sage")), "");
}

#[test]
fn a_fork_inherits_its_copies_however_they_are_marked() {
    let own = || all_with(turn(100, "try rye"), json!({"sessionId": B}));
    let renumbered = |mut line: Value| {
        line["uuid"] = format!("new-{}", line["uuid"]).into();
        line
    };
    let marked = all_with(
        turn(0, "grind"),
        json!({"sessionId": B, "forkedFrom": {"sessionId": A}}),
    );
    for copies in [
        turn(0, "grind"),
        all_with(turn(0, "grind"), json!({"sessionId": B})),
        marked.into_iter().map(renumbered).collect(),
    ] {
        let loaded = load(&[
            (FILE_A, [turn(0, "grind"), turn(50, "bag it")].concat()),
            (FILE_B, [copies, own()].concat()),
        ]);
        let fork = loaded.run(B);
        assert_eq!(figures(loaded.run(A)), "ok 2 4 2 440");
        assert_eq!(figures(fork), "ok 1 2 1 220");
        assert_eq!(
            (fork.name(), fork.info.forked_from.as_deref()),
            ("try rye", Some(A))
        );
        assert_eq!(fork.duration(), Some(Duration::from_seconds(3)));
        assert_eq!(
            outline(fork),
            "0:inherited 1:prompt 2:big 3:Bash 2:big 0:prompt 1:big 2:Bash 1:big"
        );
    }
}

#[test]
fn a_fork_in_the_middle_of_a_turn_owns_only_what_it_adds() {
    let fork = [
        &turn(0, "grind")[..3],
        &[with(answer(9, "Otherwise."), &json!({"sessionId": B}))],
    ]
    .concat();
    let loaded = load(&[(FILE_A, turn(0, "grind")), (FILE_B, fork)]);
    assert_eq!(figures(loaded.run(A)), "ok 1 2 1 220");
    assert_eq!(figures(loaded.run(B)), "ok 0 1 0 110");
    assert_eq!(outline(loaded.run(B)), "0:prompt 1:big 2:Bash 1:big");
}

#[test]
fn a_copy_within_a_session_makes_no_row() {
    let replayed = load(&[(
        FILE_A,
        [
            turn(0, "grind"),
            turn(10, "bag it"),
            turn(0, "grind"),
            turn(20, "ship"),
        ]
        .concat(),
    )]);
    assert_eq!(figures(replayed.only()), "ok 3 6 3 660");

    let shorter = load(&[
        ("old.jsonl", turn(0, "grind")),
        (FILE_A, [turn(0, "grind"), turn(10, "bag it")].concat()),
    ]);
    assert_eq!(figures(shorter.only()), "ok 2 4 2 440");

    let aside = all_with(
        [turn(0, "grind"), vec![user(8, "btw?"), answer(9, "Yes.")]].concat(),
        json!({"agentId": "x", "requestId": "other"}),
    );
    let loaded = load(&[(FILE_A, turn(0, "grind")), (AGENT_FILE, aside)]);
    assert_eq!(
        outline(loaded.only()),
        "0:prompt 1:big 2:Bash 1:big 0:agent 1:big"
    );
}

#[test]
fn a_file_that_starts_under_the_previous_id_is_one_run() {
    let lines = [
        vec![user(0, "Implement the following plan:\n\n# Mill rye")],
        all_with(vec![answer(1, "Done.")], json!({"sessionId": B})),
    ]
    .concat();
    for name in [FILE_B, "saved.jsonl"] {
        let loaded = load(&[(name, lines.clone())]);
        assert_eq!(
            (loaded.only().id.as_str(), loaded.only().name()),
            (B, "Mill rye")
        );
        assert_eq!(figures(loaded.only()), "ok 1 1 0 110");
    }
}

#[test]
fn progress_lines_count_only_without_the_agents_file() {
    let agent = vec![
        user(2, "find it"),
        call(3, "Grep", json!({"pattern": "husk"})),
        result(4, 3, "no", true),
    ];
    let echo = |inner: &Value| {
        let data = json!({"type": "agent_progress", "agentId": "x", "message": inner});
        line(
            "progress",
            5,
            json!({"parentToolUseID": "t1", "uuid": format!("p{}", inner["uuid"]), "data": data}),
        )
    };
    let opening = vec![
        user(0, "go"),
        call(
            1,
            "Task",
            json!({"prompt": "find it", "subagent_type": "Explore"}),
        ),
    ];
    let main = [
        opening,
        agent.iter().map(echo).collect(),
        vec![result(6, 1, "none", false), answer(7, "None.")],
    ]
    .concat();
    let alone = load(&[(FILE_A, main.clone())]);
    let with_file = load(&[
        (FILE_A, main),
        (AGENT_FILE, all_with(agent, json!({"agentId": "x"}))),
    ]);
    for loaded in [alone, with_file] {
        let run = loaded.only();
        assert_eq!(
            outline(run),
            "0:prompt 1:big 2:Task 3:Explore 4:big 5:Grep! 1:big"
        );
        assert_eq!(
            loaded.input(run, named(run, "Grep")),
            r#"{"pattern":"husk"}"#
        );
    }
}

#[test]
fn agents_that_are_given_the_same_prompt_at_once_are_two() {
    let agent = |id: &str, second| {
        all_with(
            vec![user(3, "weigh"), answer(second, "5 kg")],
            json!({"agentId": id}),
        )
    };
    let task = |second| call(second, "Task", json!({"prompt": "weigh"}));
    let loaded = load(&[
        (FILE_A, vec![user(0, "go"), task(1), task(2)]),
        ("agent-x.jsonl", agent("x", 4)),
        ("agent-y.jsonl", agent("y", 5)),
    ]);
    assert_eq!(
        outline(loaded.only()),
        "0:prompt 1:big 2:Task 3:agent 4:big 1:big 2:Task 3:agent 4:big"
    );
}

#[test]
fn a_workflows_agents_lie_under_its_call() {
    let launched = with(
        result(2, 1, "started", false),
        &json!({"toolUseResult": {"runId": "w1"}}),
    );
    let agent_file = format!("{A}/subagents/workflows/w1/agent-x.jsonl");
    let journal = format!("{A}/subagents/workflows/w1/journal.jsonl");
    let loaded = load(&[
        (
            FILE_A,
            vec![
                user(0, "go"),
                call(1, "Workflow", json!({"script": "fan()"})),
                launched,
            ],
        ),
        (
            &agent_file,
            all_with(
                vec![user(3, "part"), answer(4, "ok")],
                json!({"agentId": "x"}),
            ),
        ),
        (&journal, vec![json!({"step": 1})]),
    ]);
    assert_eq!(
        outline(loaded.only()),
        "0:prompt 1:big 2:Workflow 3:agent 4:big"
    );
    assert!(loaded.is_quiet());
}

#[test]
fn what_is_typed_during_a_turn_is_shown_once() {
    let mut lines = turn(0, "grind");
    let repeat = line(
        "attachment",
        2,
        json!({"uuid": "q", "attachment": {"type": "queued_command", "prompt": [{"type": "text", "text": "finer"}]}}),
    );
    lines.splice(
        2..2,
        [
            queue(1, "enqueue", "finer"),
            queue(2, "remove", ""),
            repeat,
            queue(2, "enqueue", "then bag it"),
        ],
    );
    lines.extend([
        queue(4, "dequeue", ""),
        user(5, "then bag it"),
        answer(6, "Bagged."),
        user(7, "finer"),
        answer(8, "Done."),
    ]);
    let loaded = load(&[(FILE_A, lines)]);
    let run = loaded.only();
    assert_eq!(
        outline(run),
        "0:prompt 1:big 2:Bash 1:queued 1:big 0:prompt 1:big 0:prompt 1:big"
    );
    assert_eq!(loaded.output(run, named(run, "queued")), "\"finer\"");
}

#[test]
fn a_prompt_with_an_earlier_ones_parent_undoes_the_turns_between() {
    let mut again = turn(30, "keep it");
    again[0]["parentUuid"] = "u9".into();
    let loaded = load(&[(
        FILE_A,
        [
            turn(0, "grind"),
            turn(10, "burn it"),
            turn(20, "sweep"),
            again,
        ]
        .concat(),
    )]);
    let run = loaded.only();
    let undone: Vec<&str> = run
        .spans()
        .filter(|(_, span)| span.traits.contains(Traits::UNDONE))
        .map(|(_, span)| &*span.preview)
        .collect();
    assert_eq!(undone, ["burn it", "sweep"]);
    assert_eq!(figures(run), "ok 4 8 4 880");
}

#[test]
fn what_the_client_writes_as_the_user_is_no_turn_and_no_title() {
    let lines = vec![
        with(
            user(-40_000, "Caveat: local commands follow."),
            &json!({"isMeta": true}),
        ),
        user(0, "<bash-input>ls</bash-input>"),
        user(
            1,
            "<bash-stdout>sacks</bash-stdout><bash-stderr></bash-stderr>",
        ),
        user(2, "<system-reminder>Be kind.</system-reminder>\ngrind"),
        answer(3, "Done."),
        user(
            4,
            "<command-name>/cost</command-name><command-args></command-args>",
        ),
        user(5, "<local-command-stdout>little</local-command-stdout>"),
    ];
    let loaded = load(&[(FILE_A, lines)]);
    let run = loaded.only();
    assert_eq!(
        outline(run),
        "0:context 0:command 1:output 0:prompt 1:big 0:command 1:output"
    );
    assert_eq!(
        (run.name(), figures(run).as_str()),
        ("grind", "ok 1 1 0 110")
    );
    assert_eq!(run.duration(), Some(Duration::from_seconds(5)));
    assert_eq!(&*run[named(run, "command")].preview, "! ls");
}

#[test]
fn the_users_title_wins_over_the_clients_and_a_summary_in_another_file() {
    let summary = vec![json!({"type": "summary", "summary": "Milling", "leafUuid": "u3"})];
    let custom = json!({"type": "custom-title", "customTitle": "Mine", "sessionId": A});
    let generated = json!({"type": "ai-title", "aiTitle": "Theirs", "sessionId": A});
    for (titles, name) in [
        (vec![], "Milling"),
        (vec![generated.clone()], "Theirs"),
        (vec![custom, generated], "Mine"),
    ] {
        let loaded = load(&[
            (FILE_A, [turn(0, "grind"), titles].concat()),
            (FILE_B, summary.clone()),
        ]);
        assert_eq!(loaded.only().name(), name);
    }
}

#[test]
fn files_that_the_client_leaves_behind_are_no_runs_and_no_news() {
    let warm_up = all_with(
        vec![user(0, "Warmup"), answer(1, "Ready.")],
        json!({"agentId": "x"}),
    );
    let snapshot = vec![json!({"type": "file-history-snapshot", "snapshot": {}})];
    let loaded = load(&[
        ("agent-x.jsonl", warm_up),
        (FILE_A, vec![]),
        (FILE_B, snapshot),
    ]);
    assert!(loaded.runs().is_empty() && loaded.is_quiet());
}

#[test]
fn a_declined_call_has_failed_and_is_no_fault() {
    let edit = call(1, "Edit", json!({"file_path": "a"}));
    let loaded = load(&[(
        FILE_A,
        vec![
            user(0, "go"),
            edit,
            result(2, 1, "The user doesn't want to proceed.", true),
        ],
    )]);
    let run = loaded.only();
    assert_eq!(run.totals.failed_tool_calls, 1);
    assert!(!run[named(run, "Edit")].is_fault());
}

#[test]
fn an_api_error_fails_the_turn_and_is_no_model_call() {
    let mut error = with(answer(1, "Overloaded"), &json!({"isApiErrorMessage": true}));
    error["message"]["model"] = "<synthetic>".into();
    let lines = vec![
        user(0, "go"),
        error,
        line("system", 2, json!({"subtype": "turn_duration"})),
    ];
    assert_eq!(figures(load(&[(FILE_A, lines)]).only()), "error 1 0 0 0");
}

#[test]
fn a_background_command_fails_in_its_notification_and_a_wait_is_not_its_time() {
    let progress = line(
        "progress",
        50,
        json!({"parentToolUseID": "t1", "data": {"type": "bash_progress", "elapsedTimeSeconds": 2}}),
    );
    let text = "<task-notification><task-id>b1</task-id><status>failed</status><summary>make failed</summary></task-notification>";
    let lines = vec![
        user(0, "go"),
        call(1, "Bash", json!({"command": "make"})),
        progress,
        result(51, 1, "running", false),
        queue(52, "enqueue", text),
        user(53, text),
        answer(54, "It failed."),
    ];
    let loaded = load(&[(FILE_A, lines)]);
    let run = loaded.only();
    assert_eq!(outline(run), "0:prompt 1:big 2:Bash 1:notification! 1:big");
    assert_eq!(
        run[named(run, "Bash")].working_time(),
        Some(Duration::from_seconds(2))
    );
}

#[test]
fn a_long_call_is_a_wait_for_a_person_only_where_calls_need_approval() {
    let wait_in = |mode: &str| {
        let lines = vec![
            with(user(0, "Fix it"), &json!({"permissionMode": mode})),
            call(
                1,
                "Edit",
                json!({"file_path": "a", "old_string": "b", "new_string": "c"}),
            ),
            result(91, 1, "edited", false),
        ];
        let loaded = load(&[(FILE_A, lines)]);
        let run = loaded.only();
        run[named(run, "Edit")]
            .wait()
            .map(|wait| wait.end - wait.start)
    };
    assert_eq!(wait_in("default"), Some(Duration::from_seconds(90)));
    assert_eq!(wait_in("bypassPermissions"), None);
}
