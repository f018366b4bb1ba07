//! Does the same work on an input and on one ten times as large, and compares the costs.
//!
//! Work on the whole input should grow in step with it. A key or an append should not grow at all.

use std::fs::{self, File};
use std::io::Write;
use std::time::Instant;

use serde_json::{Value, json};

use crate::batch::millis;
use crate::interactive::{process_file, settle, start, until};
use crate::pty::Pty;
use crate::{BINARY, folder, percentile, row};

const INPUT: &str = "growth";
const FILE: &str = "growth/trace.jsonl";
const STEPS: usize = 15;

pub fn rows() {
    whole("`check` with loop warnings", 20_000, |size| {
        command("check", lines(size, loop_event))
    });
    whole(
        "`export --to chrome`, calls that never end",
        10_000,
        |size| command("export --to chrome", lines(size, open_call)),
    );
    whole("Lines that never close", 20_000, |size| {
        command("summary", "{\"a\":[\n".repeat(size) + &call(0, "make"))
    });
    whole("Records in reverse order", 50_000, |size| {
        command(
            "summary --format generic",
            lines(size, |number| tick(size - number)),
        )
    });
    whole("One document through a slow pipe", 2_000, slow_pipe);
    whole(
        "Sessions with summaries of lost records",
        400,
        lost_summaries,
    );
    whole("Deleting half of the files", 800, delete_half);
    step("An append to a run with loop warnings", 5_000, |size| {
        append(lines(size, loop_event), |number, name| {
            loop_call(size + number, name)
        })
    });
    step("An append to an OTel trace", 10_000, |size| {
        append(
            lines(size, |number| otel(number, "chat")),
            |number, name| otel(size + number, name),
        )
    });
    step("An append to one long turn", 20_000, |size| {
        append(
            lines(size, |number| call(number, "make")),
            |number, name| call(size + number, name),
        )
    });
    step("An append beside other runs", 2_000, append_beside_runs);
    step("A key under a filter", 50_000, |size| {
        key(size, "&needle\r")
    });
    step("A key with idle gaps squeezed", 10_000, |size| {
        key(size, "ti")
    });
    fs::remove_dir_all(folder().join(INPUT)).unwrap();
}

fn whole(work: &str, size: usize, cost: impl Fn(usize) -> f64) {
    compare(work, "15x", size, cost);
}

fn step(work: &str, size: usize, cost: impl Fn(usize) -> f64) {
    compare(work, "3x", size, cost);
}

fn compare(work: &str, target: &str, size: usize, cost: impl Fn(usize) -> f64) {
    let afresh = |size| {
        let _ = fs::remove_dir_all(folder().join(INPUT));
        fs::create_dir_all(folder().join(INPUT)).unwrap();
        cost(size)
    };
    let small = afresh(size);
    let large = afresh(10 * size);
    let measured = format!("{small:.1} ms to {large:.1} ms ({:.1}x)", large / small);
    row([
        &format!("{work}, {size} and ten times as many"),
        target,
        &measured,
        "",
        "",
    ]);
}

fn command(arguments: &str, trace: String) -> f64 {
    fs::write(folder().join(FILE), trace).unwrap();
    millis(&format!("{BINARY} {arguments} {INPUT} 2>/dev/null"), 3)
}

fn slow_pipe(size: usize) -> f64 {
    let spans: Vec<Value> = (0..size).map(|number| otel_span(number, "chat")).collect();
    let document = json!({"resourceSpans": [{"scopeSpans": [{"spans": spans}]}]});
    fs::write(folder().join(FILE), format!("{document:#}")).unwrap();
    millis(
        &format!("dd if={FILE} bs=64 2>/dev/null | {BINARY} summary -"),
        3,
    )
}

fn lost_summaries(size: usize) -> f64 {
    for session in 0..size {
        let summary = |leaf| {
            format!(
                "{}\n",
                json!({"type": "summary", "summary": "title", "leafUuid": format!("{session}-{leaf}")})
            )
        };
        write_session(session, &(lines(60, summary) + &prompt(session, "work")));
    }
    command("summary", String::new())
}

fn delete_half(size: usize) -> f64 {
    for session in 0..size {
        write_session(
            session,
            &prompt(
                session,
                if session < size / 2 {
                    "survivor"
                } else {
                    "doomed"
                },
            ),
        );
    }
    let mut pty = loaded(INPUT);
    let before = cpu_millis(&pty);
    for session in size / 2..size {
        fs::remove_file(folder().join(format!("{INPUT}/s{session}.jsonl"))).unwrap();
    }
    until(&mut pty, |screen| screen.contains("survivor"));
    cpu_millis(&pty) - before
}

fn append_beside_runs(size: usize) -> f64 {
    for session in 0..size {
        write_session(session, &prompt(session, "work"));
    }
    append(call(size, "make"), |number, name| {
        call(size + 1 + number, name)
    })
}

/// The CPU time of all threads, so that work which is put off counts too.
fn append(trace: String, record: impl Fn(usize, &str) -> String) -> f64 {
    fs::write(folder().join(FILE), trace).unwrap();
    let mut pty = loaded(INPUT);
    let mut file = File::options()
        .append(true)
        .open(folder().join(FILE))
        .unwrap();
    let before = cpu_millis(&pty);
    for number in 0..STEPS {
        let name = format!("mark{number:02}");
        file.write_all(record(number, &name).as_bytes()).unwrap();
        until(&mut pty, |screen| screen.contains(&name));
        settle(&mut pty, 80);
    }
    (cpu_millis(&pty) - before) / STEPS as f64
}

fn key(size: usize, setup: &str) -> f64 {
    let record = |number: usize| {
        tick(number).replace(
            "tick",
            if number.is_multiple_of(size / 4) {
                "needle"
            } else {
                "straw"
            },
        )
    };
    fs::write(folder().join(FILE), lines(size, record)).unwrap();
    // A file of no known format is read only when it is named.
    let mut pty = loaded(FILE);
    pty.press(setup);
    settle(&mut pty, 3_000);
    pty.press("G");
    let mut times = Vec::new();
    for key in ["k", "j"].into_iter().cycle().take(STEPS) {
        settle(&mut pty, 50);
        let before = pty.screen();
        let started = Instant::now();
        pty.press(key);
        until(&mut pty, |screen| screen != before);
        times.push(started.elapsed().as_secs_f64() * 1e3);
    }
    percentile(times, 50)
}

fn loaded(path: &str) -> Pty {
    let mut pty = start(&format!("{BINARY} {path}"));
    until(&mut pty, |screen| {
        screen.contains("following") && !screen.contains("loading") && !screen.contains(" 0 runs")
    });
    settle(&mut pty, 2_000);
    pty
}

fn cpu_millis(pty: &Pty) -> f64 {
    let threads = fs::read_dir(format!("/proc/{}/task", pty.child.process_id().unwrap())).unwrap();
    let mut nanos = 0.0;
    for thread in threads {
        let figures = process_file(
            pty,
            &format!("task/{}/schedstat", thread.unwrap().file_name().display()),
        );
        nanos += figures.split(' ').next().unwrap().parse::<f64>().unwrap();
    }
    nanos / 1e6
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

fn write_session(session: usize, text: &str) {
    fs::write(folder().join(format!("{INPUT}/s{session}.jsonl")), text).unwrap();
}

fn seconds(number: usize) -> usize {
    1_700_000_000 + 2 * number
}

fn tick(number: usize) -> String {
    format!("{}\n", json!({"ts": seconds(number), "name": "tick"}))
}

fn claude(session: &str, number: usize, role: &str, content: &Value) -> String {
    let line = json!({
        "type": role,
        "sessionId": session,
        "parentUuid": null,
        "uuid": format!("{session}-{role}-{number}"),
        "timestamp": seconds(number),
        "message": {"id": format!("m{number}"), "role": role, "content": content},
    });
    format!("{line}\n")
}

fn prompt(session: usize, text: &str) -> String {
    claude(&format!("s{session}"), session, "user", &text.into())
}

fn request(number: usize, command: &str) -> String {
    let id = format!("c{number}");
    claude(
        "live",
        number,
        "assistant",
        &json!([{"type": "tool_use", "id": id, "name": "Bash", "input": {"command": command}}]),
    )
}

fn open_call(number: usize) -> String {
    request(number, "sleep")
}

fn call(number: usize, command: &str) -> String {
    let id = format!("c{number}");
    let result =
        json!([{"type": "tool_result", "tool_use_id": id, "is_error": number.is_multiple_of(20)}]);
    request(number, command) + &claude("live", number, "user", &result)
}

fn agentdbg(number: usize, kind: &str, name: &str, payload: &Value) -> String {
    let event = json!({
        "spec_version": "0.1",
        "event_id": format!("e{number}"),
        "run_id": "r",
        "ts": seconds(number),
        "event_type": kind,
        "name": name,
        "payload": payload,
    });
    format!("{event}\n")
}

fn loop_call(number: usize, tool: &str) -> String {
    agentdbg(
        number,
        "TOOL_CALL",
        tool,
        &json!({"tool_name": tool, "args": {"page": number / 10}, "result": "same"}),
    )
}

/// Nine equal calls and a warning of their loop, over and over.
fn loop_event(number: usize) -> String {
    if number % 10 < 9 {
        return loop_call(number, "poll");
    }
    let evidence: Vec<String> = (number - 6..number)
        .map(|earlier| format!("e{earlier}"))
        .collect();
    agentdbg(
        number,
        "LOOP_WARNING",
        "loop",
        &json!({"evidence_event_ids": evidence}),
    )
}

fn otel_span(number: usize, name: &str) -> Value {
    let nanos = format!("{}000000000", seconds(number));
    json!({
        "traceId": "ab".repeat(16),
        "spanId": format!("{:016x}", number + 1),
        "name": name,
        "startTimeUnixNano": nanos,
        "endTimeUnixNano": nanos,
        "attributes": [{"key": "gen_ai.operation.name", "value": {"stringValue": name}}],
    })
}

fn otel(number: usize, name: &str) -> String {
    format!(
        "{}\n",
        json!({"resourceSpans": [{"scopeSpans": [{"spans": [otel_span(number, name)]}]}]})
    )
}
