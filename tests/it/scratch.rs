//! A folder to write traces in and run the binary from, and builders of small traces.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::{Value, json};

pub const BINARY: &str = env!("CARGO_BIN_EXE_traceview");
/// 2026-01-15T10:00:00Z.
pub const T0: i64 = 1_768_471_200_000;

pub struct Scratch(tempfile::TempDir);

pub struct Output {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Scratch {
    pub fn new() -> Scratch {
        Scratch(tempfile::tempdir().unwrap())
    }

    /// With one file, `t/a.jsonl`.
    pub fn with(content: impl AsRef<[u8]>) -> Scratch {
        let scratch = Scratch::new();
        scratch.write("t/a.jsonl", content);
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn append(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::File::options()
            .create(true)
            .append(true)
            .open(self.path(name))
            .unwrap()
            .write_all(content.as_ref())
            .unwrap();
    }

    /// Copies a folder of the project.
    pub fn copy(&self, from: &str, to: &str) {
        for (name, bytes) in files(from) {
            self.write(&format!("{to}/{name}"), bytes);
        }
    }

    pub fn run(&self, arguments: &str) -> Output {
        let output = self.command(arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Output {
            code: output.status.code().unwrap(),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }

    /// The binary with arguments as a shell would split them.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(BINARY);
        command
            .args(shlex::split(arguments).unwrap())
            .current_dir(self.0.path())
            .stdin(Stdio::null());
        // No variable may lead to the folders of whoever runs the tests.
        command.env_clear();
        command.env("PATH", std::env::var_os("PATH").unwrap_or_default());
        command.env("LANG", "C.UTF-8");
        command.env("HOME", self.0.path()).env("TZ", "UTC");
        command
    }

    pub fn json(&self, arguments: &str) -> Vec<Value> {
        let output = self.run(&format!("{arguments} --json"));
        assert!(output.code < 2, "{arguments}: {}", output.err);
        output
            .out
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    /// Some fields of each line of JSON, with spaces between them. A dot leads into an object.
    pub fn fields(&self, arguments: &str, names: &str) -> Vec<String> {
        let text = |value: &Value| {
            value
                .as_str()
                .map_or_else(|| value.to_string(), str::to_owned)
        };
        let line = |line: &Value| {
            names
                .split(' ')
                .map(|name| text(name.split('.').fold(line, |value, key| &value[key])))
                .collect::<Vec<_>>()
                .join(" ")
        };
        self.json(arguments).iter().map(line).collect()
    }
}

/// The files under a folder of the project, with their names below it.
pub fn files(folder: &str) -> Vec<(String, Vec<u8>)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    let (mut files, mut paths) = (Vec::new(), vec![root.clone()]);
    while let Some(path) = paths.pop() {
        match std::fs::read_dir(&path) {
            Ok(entries) => paths.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => files.push((
                path.strip_prefix(&root)
                    .unwrap()
                    .to_str()
                    .unwrap()
                    .to_owned(),
                std::fs::read(&path).unwrap(),
            )),
        }
    }
    files.sort();
    files
}

/// A Magpie call that starts `at` milliseconds after `T0`.
pub fn step(name: &str, task: &str, at: i64, length: i64, events: &[(&str, &str, i64)]) -> String {
    let tools = events
        .iter()
        .filter(|event| event.0 == "tool_request")
        .count();
    let events: Vec<_> = events
        .iter()
        .map(|(kind, content, ms)| {
            format!(
                r#"{{"kind":"{kind}","content":{},"elapsed_ms":{ms}}}"#,
                json!(content)
            )
        })
        .collect();
    let prompt = json!(if task.is_empty() {
        "Go.".to_owned()
    } else {
        format!("Task: {task}\n")
    });
    let (start, events) = (T0 + at, events.join(","));
    format!(
        r#"{{"started_at":{start},"step_name":"{name}","prompt_preview":{prompt},"events":[{events}],"response_preview":"","duration_ms":{length},"tool_call_count":{tools}}}"#
    ) + "\n"
}

/// Three steps of 1 s, 40 s and 2 s, 44 s in all, with tool calls of 100 ms and 31 s.
pub fn pipeline(task: &str, at: i64) -> String {
    let events = [
        ("text", "The café ", 1000),
        ("text", "is open.", 1200),
        ("tool_request", r#"read_file { path: "src/main.rs" }"#, 1250),
        ("tool_response", "fn main() {\n    say(\"hi\");\n}", 1350),
        ("tool_request", r#"shell { command: "cargo test" }"#, 2000),
        (
            "tool_response",
            "[ToolResponse: Error: exit code 1]",
            33_000,
        ),
    ];
    step("branch-slug", task, at, 1000, &[("text", "a-slug", 900)])
        + &step("implement", task, at + 1500, 40_000, &events)
        + &step("commit-message", task, at + 42_000, 2000, &[])
}

/// A span in PtcRunner's layout, as its start and stop lines.
pub fn span(family: &str, id: &str, parent: &str, (from, to): (i64, i64), fields: Value) -> String {
    let line = |phase: &str, at: i64| {
        let mut line = json!({"ts": T0 + at, "event": format!("{family}.{phase}"), "trace_id": "trace", "span_id": id});
        line["parent_span_id"] = if parent.is_empty() {
            Value::Null
        } else {
            parent.into()
        };
        line.as_object_mut()
            .unwrap()
            .extend(fields.as_object().unwrap().clone());
        format!("{line}\n")
    };
    line("start", from) + &line("stop", to)
}

/// A finished run of tool calls, each written `name argument result [milliseconds]`. The result `!` is a failure.
pub fn calls(calls: &[impl AsRef<str>]) -> String {
    let (mut text, mut at) = (String::new(), 0);
    for (number, call) in calls.iter().enumerate() {
        let words: Vec<&str> = call.as_ref().split(' ').collect();
        let length = words.get(3).map_or(100, |length| length.parse().unwrap());
        let fields = json!({"tool": words[0], "args": {"path": words[1]}, "result": words[2], "success": words[2] != "!"});
        text += &span(
            "tool",
            &format!("c{number}"),
            "root",
            (at, at + length),
            fields,
        );
        at += length;
    }
    span("run", "root", "", (0, at), json!({"agent": "worker"})) + &text
}
