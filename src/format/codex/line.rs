//! Decodes one line of a rollout.

use crate::format::preview::{self, HEAD};
use crate::json::{Json, Object};
use crate::model::{Digest, Duration, Kind, Name, Span, SpanId, Time, Timing, Tokens};
use crate::source::{Record, Refusal};

pub struct Line {
    pub what: What,
    /// What the line says of the span that it makes or adds to.
    pub span: Span,
    pub ordinal: Option<u64>,
    /// A thread that was spawned, and the call that did it.
    pub spawn: Option<(String, SpanId)>,
}

pub enum What {
    Skipped,
    Meta(Box<Meta>),
    Model(Name),
    TurnStarted,
    TurnEnded,
    Prompt,
    Reply,
    Thinking,
    Call,
    Output {
        length: Option<Duration>,
        still_runs: bool,
        names_agent: bool,
    },
    CommandFailed,
    /// The running total, and the usage of the last response.
    Usage(Tokens, Tokens),
    Note,
}

pub struct Meta {
    pub id: String,
    pub parent: Option<String>,
    pub is_fork: bool,
    pub first_own_ordinal: Option<u64>,
}

pub fn decode(record: &Record<'_>) -> Result<Line, Refusal> {
    let fields = Some(record.object()?)
        .filter(|fields| fields.has("type") && fields.has("payload"))
        .ok_or(Refusal::Foreign)?;
    let (payload, time) = (
        fields.get("payload").object(),
        fields.get("timestamp").time(),
    );
    let id = SpanId::new(payload.first(&["call_id", "turn_id"]).text());
    let mut span = Span::new(
        id,
        Kind::Event,
        payload.get("type").or(fields.get("type")).name(),
        time.unwrap_or(Time::EPOCH),
    );
    span.records.push(record.position());
    let mut spawned = payload.get("new_thread_id").string();
    let what = match (&*fields.get("type").text(), &*payload.get("type").text()) {
        ("session_meta", _) => {
            let spawn = payload.get("source").get("subagent").get("thread_spawn");
            span.name = spawn.get("agent_nickname").name().or("agent");
            What::Meta(Box::new(Meta {
                id: payload.get("id").text().into_owned(),
                parent: spawn.get("parent_thread_id").string(),
                is_fork: payload.get("forked_from_id").exists(),
                first_own_ordinal: payload.get("subagent_history_start_ordinal").count(),
            }))
        }
        ("turn_context", _) => What::Model(payload.get("model").name()),
        ("compacted", _) => What::Note,
        ("response_item", "message") if payload.get("role").is("assistant") => {
            span.set_reply(payload.get("content"));
            What::Reply
        }
        ("response_item", "reasoning") => {
            span.set_preview(&if payload.get("summary").is_blank() {
                String::new()
            } else {
                preview::prose(payload.get("summary"))
            });
            What::Thinking
        }
        ("response_item", kind) if kind.ends_with("_call") => {
            (span.kind, span.name) = (
                Kind::Tool,
                payload
                    .get("name")
                    .name()
                    .or(kind.trim_end_matches("_call")),
            );
            span.set_arguments(payload.first(&["arguments", "input", "action"]));
            // A tool that the server runs has no output record.
            if payload.has("call_id") {
                span.open();
            }
            What::Call
        }
        ("response_item", kind) if kind.ends_with("_output") => {
            let output = Output::read(payload.get("output"));
            span.set_output(Digest::of(&output.body), output.body.len());
            output.failure.inspect(|reason| span.fail(reason));
            span.set_preview(&output.body);
            spawned = Json::embedded(&output.body).and_then(|body| body.get("agent_id").string());
            What::Output {
                length: output.length,
                still_runs: output.header.contains("Process running"),
                names_agent: spawned.is_some(),
            }
        }
        ("event_msg", kind) => event(kind, &payload, &mut span),
        _ => What::Skipped,
    };
    Ok(Line {
        what,
        spawn: spawned.map(|thread| (thread, span.id.clone())),
        span,
        ordinal: fields.get("ordinal").count(),
    })
}

fn event(kind: &str, payload: &Object<'_>, span: &mut Span) -> What {
    let item = payload.get("item").object();
    match kind {
        "task_started" => What::TurnStarted,
        "task_complete" | "turn_aborted" => What::TurnEnded,
        "user_message" | "item_completed"
            if kind == "user_message" || item.get("type").is("UserMessage") =>
        {
            let prompt = payload.get("message").or(item.get("content"));
            span.set_preview(&preview::prose(prompt));
            span.input = prompt.digest();
            What::Prompt
        }
        "item_completed" if item.get("type").is("CommandExecution") => {
            (span.id, span.name) = (SpanId::new(item.get("id").text()), Name::new("command"));
            span.set_preview(&preview::command(item.get("command"), HEAD));
            if let Some((start, end)) = payload
                .get("started_at_ms")
                .time()
                .zip(payload.get("completed_at_ms").time())
            {
                span.set_times(start, end, Timing::Exact);
            }
            What::Note
        }
        "token_count" => {
            let usage = |key: &str| preview::tokens(&payload.get("info").get(key).object());
            What::Usage(usage("total_token_usage"), usage("last_token_usage"))
        }
        "exec_command_end"
            if payload
                .get("exit_code")
                .number()
                .is_some_and(|code| code != 0.0) =>
        {
            span.fail(&format!("exit code {}", payload.get("exit_code").text()));
            What::CommandFailed
        }
        "error" | "stream_error" | "warning" => {
            span.kind = if kind == "error" {
                Kind::Error
            } else {
                Kind::Warning
            };
            span.status = crate::model::Status::failed_if(kind == "error");
            span.set_preview(&payload.get("message").prefix(HEAD));
            What::Note
        }
        _ => What::Skipped,
    }
}

/// A tool's output. Codex has no error flag, so a failure is told by the exit code or the wording.
pub struct Output {
    pub header: String,
    pub body: String,
    pub failure: Option<String>,
    length: Option<Duration>,
}

impl Output {
    pub fn read(output: Json<'_>) -> Output {
        let blocks = output
            .items()
            .into_iter()
            .filter_map(|block| block.get("text").string());
        let text = if output.is_array() {
            blocks.collect()
        } else {
            output.text().into_owned()
        };
        let wrapper = Json::embedded(&text).unwrap_or_default().object();
        let metadata = wrapper.get("metadata").object();
        let is_header = |header: &&str| {
            header.len() < 400 && header.contains("Wall time") || header.starts_with("Exit code")
        };
        let (header, body) = match text
            .split_once("Output:\n")
            .filter(|parts| is_header(&parts.0))
        {
            _ if metadata.has("exit_code") => (
                format!("Exit code: {}", metadata.get("exit_code").text()),
                wrapper.get("output").text(),
            ),
            Some((header, body)) => (header.trim_end().to_owned(), body.into()),
            None => (String::new(), text.as_str().into()),
        };
        let code = header.lines().find_map(|line| {
            line.strip_prefix("Process exited with code ")
                .or(line.strip_prefix("Exit code: "))
        });
        let is_refusal = text.starts_with("apply_patch verification failed")
            || text.starts_with("Script failed");
        let start = &body[..body.floor_char_boundary(HEAD)];
        let failure = code
            .filter(|code| code.trim() != "0")
            .map(|code| format!("exit code {code}: {start}"));
        Output {
            failure: failure.or_else(|| is_refusal.then(|| start.to_owned())),
            length: metadata
                .get("duration_seconds")
                .number()
                .and_then(|seconds| Duration::from_millis(seconds * 1e3)),
            body: body.into_owned(),
            header,
        }
    }
}
