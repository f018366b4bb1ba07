//! Reads a tool's output. It has no error flag, so a failure is told by the exit code or by the client's wording.

use crate::format::conversation::failure::Failure;
use crate::format::conversation::item::Completion;
use crate::format::preview::HEAD;
use crate::json::Json;
use crate::model::{Digest, Duration, Name};

/// How the output of a call opens that could not run.
const FAILURES: &[&str] = &[
    "apply_patch verification failed",
    "Script failed",
    "execution error",
    "exec_command failed",
    "write_stdin failed",
    "failed to parse function arguments",
    "failed in sandbox",
];

/// How the first line of a header opens.
const HEADER_OPENINGS: &[&str] = &[
    "Command: ",
    "Chunk ID: ",
    "Wall time",
    "Exit code",
    "Process ",
    "Script ",
];

/// The tools that answer with an object unless they refuse.
const STRUCTURED_TOOLS: &[&str] = &["spawn_agent"];

pub struct Output {
    pub completion: Completion,
    /// What the tool itself gave.
    pub body: String,
}

impl Output {
    pub fn read(output: Json<'_>) -> Output {
        let text: String = if output.is_array() {
            output
                .each_item()
                .filter_map(|block| block.get("text").str())
                .collect()
        } else {
            output.text().into_owned()
        };
        let structure = Json::embedded(&text).unwrap_or_default().object();
        let metadata = structure.get("metadata").object();

        let (status, body) = if metadata.has("exit_code") {
            (
                format!("Exit code: {}", metadata.get("exit_code").text()),
                structure.get("output").text().into_owned(),
            )
        } else {
            let (header, body) = split_header(&text);
            (header.trim_end().to_owned(), body.to_owned())
        };
        let completion = Completion {
            failure: failure(&text, &status, &body),
            length: metadata
                .get("duration_seconds")
                .seconds()
                .or_else(|| wall_time(&status)),
            job: status
                .lines()
                .find_map(|line| line.strip_prefix("Process running with session ID "))
                .map(Digest::of)
                .unwrap_or_default(),
            sign: None,
            lacks_status: false,
            still_runs: status
                .lines()
                .any(|line| line.starts_with("Process running")),
            is_refusal_by: if structure.first(&["agent_id", "task_name"]).exists() {
                &[]
            } else {
                STRUCTURED_TOOLS
            },
            status,
        };
        Output { completion, body }
    }

    pub fn spawned_agent(&self) -> Name {
        if !self.completion.is_refusal_by.is_empty() {
            return Name::default();
        }
        Json::embedded(&self.body)
            .unwrap_or_default()
            .get("agent_id")
            .name()
    }
}

/// Splits off what the client wrote before `Output:`. The command in it may have that word too.
fn split_header(text: &str) -> (&str, &str) {
    if !HEADER_OPENINGS
        .iter()
        .any(|opening| text.starts_with(opening))
    {
        return ("", text);
    }
    let after_command = if text.starts_with("Command: ") {
        text.find("\nWall time").unwrap_or(0)
    } else {
        0
    };
    match text[after_command..].find("\nOutput:") {
        Some(length) => {
            let (header, rest) = text.split_at(after_command + length);
            let body = &rest["\nOutput:".len()..];
            (header, body.strip_prefix('\n').unwrap_or(body))
        }
        None => ("", text),
    }
}

fn wall_time(status: &str) -> Option<Duration> {
    let words = status
        .lines()
        .find_map(|line| line.strip_prefix("Wall time"))?;
    let seconds: f64 = words
        .trim_start_matches([':', ' '])
        .strip_suffix(" seconds")?
        .parse()
        .ok()?;
    Duration::from_millis(seconds * 1e3)
}

fn failure(text: &str, status: &str, body: &str) -> Option<Failure> {
    let start = &body[..body.floor_char_boundary(HEAD)];
    let first_line = start.lines().next().unwrap_or_default();
    let is_clients_own = status.is_empty();
    if is_clients_own && first_line.contains("rejected by user") {
        return Some(Failure::declined(""));
    }
    if is_clients_own && is_abort(start) {
        return Some(Failure::stopped("interrupted"));
    }
    let code = status.lines().rev().find_map(|line| {
        line.strip_prefix("Process exited with code ")
            .or(line.strip_prefix("Exit code: "))
    });
    match code.map(str::trim) {
        Some(code) if code != "0" => Some(Failure::exit(code, body)),
        _ => FAILURES
            .iter()
            .any(|opening| text.starts_with(opening))
            .then(|| {
                Failure::new(if is_clients_own {
                    first_line.trim_start_matches("apply_patch verification failed: ")
                } else {
                    start
                })
            }),
    }
}

/// The client may say how long the call ran before it says that the user stopped it.
fn is_abort(text: &str) -> bool {
    let mut lines = text
        .lines()
        .skip_while(|line| line.starts_with("Wall time"));
    lines
        .next()
        .is_some_and(|line| line.starts_with("aborted by user"))
}
