//! Reads a tool's output. It has no error flag, so a failure is told by the exit code or by the client's wording.

use std::borrow::Cow;

use memchr::memmem;

use crate::format::conversation::failure::Failure;
use crate::format::conversation::item::{Completion, Payload};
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

/// Nearly every header ends within this many bytes, and leaves `HEAD` for what follows it.
const START_BYTES: usize = 640;

pub struct Output<'a> {
    pub completion: Completion,
    /// What the tool itself gave.
    pub body: Payload<'a>,
    pub spawned_agent: Name,
}

impl<'a> Output<'a> {
    pub fn read(output: Json<'a>) -> Output<'a> {
        Output::of_long_success(output).unwrap_or_else(|| Output::of_whole(output))
    }

    /// Most of a rollout is the output of commands that went well, and its start tells all that is asked here.
    fn of_long_success(output: Json<'a>) -> Option<Output<'a>> {
        if output.quoted()?.len() <= START_BYTES {
            return None;
        }
        let start = output.prefix(START_BYTES);
        let (header, body) = split_header(&start);
        let is_enough = header.contains("\nWall time") && body.len() > HEAD;
        let report = Report::of(header);
        if !is_enough || report.failing_code().is_some() {
            return None;
        }
        Some(Output {
            completion: report.completion(&start, body),
            body: Payload::EndOf {
                string: output,
                from: start.len() - body.len(),
            },
            spawned_agent: Name::default(),
        })
    }

    fn of_whole(output: Json<'a>) -> Output<'a> {
        let text = if output.is_array() {
            let texts = output
                .each_item()
                .filter_map(|block| block.get("text").str());
            Cow::Owned(texts.collect())
        } else {
            output.text()
        };
        let structure = Json::embedded(&text).unwrap_or_default().object();
        let metadata = structure.get("metadata").object();

        let (status, body) = if metadata.has("exit_code") {
            let status = format!("Exit code: {}", metadata.get("exit_code").text());
            (Cow::Owned(status), structure.get("output").text())
        } else {
            let (header, body) = split_header(&text);
            (Cow::Borrowed(header), Cow::Borrowed(body))
        };
        let mut completion = Report::of(&status).completion(&text, &body);
        let length = metadata.get("duration_seconds").seconds();
        completion.length = length.or(completion.length);
        if structure.first(&["agent_id", "task_name"]).exists() {
            completion.is_refusal_by = &[];
        }
        Output {
            completion,
            body: Payload::Text(body.into_owned().into()),
            spawned_agent: structure.get("agent_id").name(),
        }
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
    let after_command = command_len(text);
    match memmem::find(&text.as_bytes()[after_command..], b"\nOutput:") {
        Some(length) => {
            let (header, rest) = text.split_at(after_command + length);
            let body = &rest["\nOutput:".len()..];
            (header.trim_end(), body.strip_prefix('\n').unwrap_or(body))
        }
        None => ("", text),
    }
}

/// How much of a header only repeats the command, whose lines can say anything.
fn command_len(header: &str) -> usize {
    if header.starts_with("Command: ") {
        memmem::find(header.as_bytes(), b"\nWall time").unwrap_or(0)
    } else {
        0
    }
}

/// What a header says of its command.
#[derive(Default)]
struct Report<'a> {
    header: &'a str,
    wall_time: Option<Duration>,
    exit_code: Option<&'a str>,
    still_runs: bool,
    job: Digest,
}

impl<'a> Report<'a> {
    fn of(header: &'a str) -> Report<'a> {
        let mut report = Report {
            header,
            ..Report::default()
        };
        for line in header[command_len(header)..].lines() {
            if let Some(words) = line.strip_prefix("Wall time") {
                report.wall_time = seconds_in(words);
            } else if let Some(words) = line.strip_prefix("Process running") {
                report.still_runs = true;
                let session = words.strip_prefix(" with session ID ");
                report.job = session.map(Digest::of).unwrap_or_default();
            } else if let Some(code) = line
                .strip_prefix("Process exited with code ")
                .or(line.strip_prefix("Exit code: "))
            {
                report.exit_code = Some(code.trim());
            }
        }
        report
    }

    fn failing_code(&self) -> Option<&'a str> {
        self.exit_code.filter(|&code| code != "0")
    }

    /// `text` is the output as it is written, and `body` what the tool itself gave.
    fn completion(&self, text: &str, body: &str) -> Completion {
        let failure = match self.failing_code() {
            Some(code) => Some(Failure::exit(code, body)),
            None => failure_in_words(text, self.header, body),
        };
        Completion {
            failure,
            status: self.header.to_owned(),
            length: self.wall_time,
            still_runs: self.still_runs,
            job: self.job,
            sign: None,
            is_refusal_by: STRUCTURED_TOOLS,
            lacks_status: false,
        }
    }
}

fn seconds_in(words: &str) -> Option<Duration> {
    let seconds: f64 = words
        .trim_start_matches([':', ' '])
        .strip_suffix(" seconds")?
        .parse()
        .ok()?;
    Duration::from_millis(seconds * 1e3)
}

fn failure_in_words(text: &str, status: &str, body: &str) -> Option<Failure> {
    let start = &body[..body.floor_char_boundary(HEAD)];
    let could_not_run = FAILURES.iter().any(|opening| text.starts_with(opening));
    if !status.is_empty() {
        return could_not_run.then(|| Failure::new(start));
    }
    // Without a header, all of it is the client's own.
    let first_line = start.lines().next().unwrap_or_default();
    if first_line.contains("rejected by user") {
        Some(Failure::declined(""))
    } else if is_abort(start) {
        Some(Failure::stopped("interrupted"))
    } else {
        let reason = first_line.trim_start_matches("apply_patch verification failed: ");
        could_not_run.then(|| Failure::new(reason))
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::json::quote;

    const PARTS: &[&str] = &[
        "\nWall time: 1.5 seconds",
        "\nProcess exited with code 0",
        "\nProcess exited with code 2",
        "\nProcess running with session ID 7",
        "\nOutput:",
        "\nOutput:\n",
        "\nerror: é \"quoted\"",
        "\n",
    ];

    proptest! {
        #![proptest_config(crate::seeded(2_000))]

        #[test]
        fn the_start_of_an_output_tells_what_the_whole_does(
            opening in prop::sample::select(&["Command: cat", "Chunk ID: 1", "Script failed", "plain"]),
            parts in prop::collection::vec((prop::sample::select(PARTS), prop::sample::select(&[0, 0, 0, 50, 170])), 0..9),
            last in 0..400usize,
        ) {
            let mut text = opening.to_owned();
            for (part, padding) in parts {
                text += part;
                text += &"\né".repeat(padding);
            }
            let quoted = quote(&(text + &"\né".repeat(last)));
            let quick = Output::read(Json::checked(&quoted));
            let plain = Output::of_whole(Json::checked(&quoted));
            prop_assert_eq!(quick.completion, plain.completion);
            prop_assert_eq!(quick.body.text(), plain.body.text());
        }
    }

    #[test]
    fn the_lines_of_a_command_say_nothing_of_how_it_went() {
        let text = "Command: cat <<E\nProcess running with session ID 7\nE\nWall time: 2 seconds\n\
                    Process exited with code 0\nOutput:\n";
        let completion = Output::read(Json::checked(&quote(text))).completion;
        assert!(!completion.still_runs && !completion.job.is_known());
        assert_eq!(completion.length, Some(Duration::from_seconds(2)));
    }
}
