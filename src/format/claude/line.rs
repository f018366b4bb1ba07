//! Decodes one line of a transcript. The usual lines are parsed in a single pass, since transcripts are large.

use serde::Deserialize;

use crate::format::preview::{self, HEAD};
use crate::json::Json;
use crate::model::{Digest, Kind, Name, Position, Span, SpanId, Time, Tokens};
use crate::source::{Record, Refusal};

pub struct Line {
    pub session: Name,
    pub agent: Name,
    pub uuid: Digest,
    /// For a sub-agent's line, the uuid of the line before it.
    pub sidechain: Option<Digest>,
    pub time: Option<Time>,
    pub position: Position,
    pub what: What,
}

pub enum What {
    Skipped,
    Title(String),
    /// A title for the line whose uuid this one carries.
    Summary(String),
    AgentFile {
        name: Name,
        call: Option<SpanId>,
    },
    Prompt(Span),
    Command(Span),
    /// The model call first, then the tools and thinking in this line of it.
    Reply {
        spans: Vec<Span>,
        stop: Stop,
        spawns: Vec<Spawn>,
    },
    /// What is known of each finished tool, and the agent that one started, with whether that has ended.
    Results {
        tools: Vec<Span>,
        agent: Option<(String, bool)>,
    },
    /// `ends` names a background agent that has finished.
    Note {
        span: Option<Span>,
        ends_turn: bool,
        ends: Option<String>,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Stop {
    GoesOn,
    /// Text with no stop reason, which older versions write for the end of a turn too.
    Perhaps,
    Ended,
}

pub struct Spawn {
    pub call: SpanId,
    pub prompt: Digest,
    pub name: Name,
}

#[derive(Default, Deserialize)]
#[serde(
    default,
    rename_all = "camelCase",
    bound(deserialize = "'de: 'a, M: Deserialize<'de> + Default")
)]
struct Envelope<'a, M> {
    r#type: Json<'a>,
    session_id: Json<'a>,
    agent_id: Json<'a>,
    cwd: Json<'a>,
    uuid: Json<'a>,
    parent_uuid: Json<'a>,
    timestamp: Json<'a>,
    is_sidechain: Json<'a>,
    is_meta: Json<'a>,
    is_compact_summary: Json<'a>,
    is_api_error_message: Json<'a>,
    tool_use_result: Json<'a>,
    message: M,
}

#[derive(Default, Deserialize)]
#[serde(default, bound(deserialize = "'de: 'a"))]
struct Message<'a> {
    id: Json<'a>,
    model: Json<'a>,
    usage: Json<'a>,
    stop_reason: Json<'a>,
    content: Vec<Block<'a>>,
}

#[derive(Default, Deserialize)]
#[serde(default, bound(deserialize = "'de: 'a"))]
struct Block<'a> {
    r#type: Json<'a>,
    text: Json<'a>,
    thinking: Json<'a>,
    id: Json<'a>,
    name: Json<'a>,
    input: Json<'a>,
    tool_use_id: Json<'a>,
    content: Json<'a>,
    is_error: Json<'a>,
}

pub fn decode(record: &Record<'_>) -> Result<Line, Refusal> {
    match serde_json::from_str::<Envelope<'_, Message<'_>>>(record.text) {
        Ok(envelope) => read(&envelope, &envelope.message, record),
        // The content is a string, or the message is no object.
        Err(_) => {
            let envelope: Envelope<'_, Json<'_>> = serde_json::from_str(record.text)?;
            let fields = envelope.message.object();
            let [id, model, usage, stop_reason, text] =
                ["id", "model", "usage", "stop_reason", "content"].map(|key| fields.get(key));
            let mut content: Vec<Block<'_>> = text
                .items()
                .iter()
                .filter_map(|block| serde_json::from_str(block.raw()).ok())
                .collect();
            content.extend(text.is_string().then(|| Block {
                text,
                ..Block::default()
            }));
            read(
                &envelope,
                &Message {
                    id,
                    model,
                    usage,
                    stop_reason,
                    content,
                },
                record,
            )
        }
    }
}

fn read<M>(
    envelope: &Envelope<'_, M>,
    message: &Message<'_>,
    record: &Record<'_>,
) -> Result<Line, Refusal> {
    let mut line = Line {
        session: envelope.session_id.name(),
        agent: envelope.agent_id.name(),
        uuid: Digest::of(&envelope.uuid.text()),
        sidechain: (envelope.is_sidechain.bool() == Some(true))
            .then(|| Digest::of(&envelope.parent_uuid.text())),
        time: envelope.timestamp.time(),
        position: record.position(),
        what: What::Skipped,
    };
    line.what = match envelope.r#type.quoted() {
        Some("assistant") => reply(&line, envelope, message),
        Some("user") => user(&line, envelope, message),
        Some("system") => system(&line, record)?,
        Some("ai-title" | "custom-title") => What::Title(
            record
                .object()?
                .first(&["aiTitle", "customTitle"])
                .text()
                .into(),
        ),
        Some("summary") => {
            line.uuid = Digest::of(&record.object()?.get("leafUuid").text());
            What::Summary(record.object()?.get("summary").text().into())
        }
        Some("attachment") if record.text.contains("<task-notification>") => What::Note {
            span: None,
            ends_turn: false,
            ends: tagged(record.text, "task-id").map(str::to_owned),
        },
        Some(_) => What::Skipped,
        None => {
            let fields = Some(record.object()?)
                .filter(|fields| fields.has("agentType"))
                .ok_or(Refusal::Foreign)?;
            What::AgentFile {
                name: fields.get("agentType").name(),
                call: fields.get("toolUseId").str().map(SpanId::new),
            }
        }
    };
    // A span with no id of its own takes its line's.
    let spans = match &mut line.what {
        What::Prompt(span)
        | What::Command(span)
        | What::Note {
            span: Some(span), ..
        } => std::slice::from_mut(span),
        What::Reply { spans, .. } | What::Results { tools: spans, .. } => spans,
        _ => &mut [],
    };
    spans
        .iter_mut()
        .filter(|span| span.id.as_str().is_empty())
        .for_each(|span| span.id = SpanId::new(envelope.uuid.text()));
    Ok(line)
}

impl Line {
    pub fn span(&self, id: &str, kind: Kind, name: &str, text: &str) -> Span {
        let mut span = Span::new(
            SpanId::new(id),
            kind,
            Name::new(name),
            self.time.unwrap_or_default(),
        );
        span.set_preview(text);
        span.records.push(self.position);
        span
    }
}

fn reply<M>(line: &Line, envelope: &Envelope<'_, M>, message: &Message<'_>) -> What {
    let text = message
        .content
        .iter()
        .map(|block| block.text)
        .find(|text| text.exists())
        .unwrap_or_default();
    if message.model.is("<synthetic>") {
        let is_api_error = envelope.is_api_error_message.bool() == Some(true);
        let (kind, name) = if is_api_error {
            (Kind::Error, "api_error")
        } else {
            (Kind::Text, "text")
        };
        return What::Note {
            span: Some(line.span("", kind, name, &text.prefix(HEAD))),
            ends_turn: true,
            ends: None,
        };
    }
    let mut call = line.span(&message.id.text(), Kind::Llm, "", &text.prefix(HEAD));
    let model = message.model.name();
    // The release date would crowd the rest of the row out.
    let undated = model
        .as_str()
        .rsplit_once('-')
        .filter(|(_, date)| date.len() == 8 && date.starts_with("20"));
    (call.name, call.usage_mut().model) = (
        undated
            .map_or(model, |(name, _)| Name::new(name))
            .or("model"),
        model,
    );
    let usage = message.usage.object();
    let [input, output, read, write] = [
        "input_tokens",
        "output_tokens",
        "cache_read_input_tokens",
        "cache_creation_input_tokens",
    ]
    .map(|key| usage.get(key).count());
    let input = input.map(|input| {
        input
            .saturating_add(read.unwrap_or(0))
            .saturating_add(write.unwrap_or(0))
    });
    call.set_tokens(Tokens::new(input, output, None).with_cache(read, write));
    call.set_result(text);
    let (mut spans, mut spawns) = (Vec::with_capacity(2), Vec::new());
    spans.push(call);
    for block in &message.content {
        if block.r#type.is("tool_use") {
            let tool = spans.push_mut(line.span(
                &block.id.text(),
                Kind::Tool,
                &block.name.prefix(HEAD),
                "",
            ));
            tool.set_arguments(block.input);
            tool.open();
            // Paths are absolute, and it is their ends that tell them apart.
            let below = tool
                .preview
                .strip_prefix(&*envelope.cwd.text())
                .and_then(|rest| rest.strip_prefix('/'));
            if let Some(below) = below.filter(|_| !envelope.cwd.is_blank()) {
                tool.preview = below.into();
            }
            if block.name.is("Task") || block.name.is("Agent") {
                let (prompt, name) = (
                    Digest::of(&block.input.get("prompt").text()),
                    block.input.get("subagent_type").name(),
                );
                spawns.push(Spawn {
                    call: tool.id.clone(),
                    prompt,
                    name,
                });
            }
        } else if !block.thinking.is_blank() {
            spans.push(line.span("", Kind::Thinking, "thinking", &block.thinking.prefix(HEAD)));
        }
    }
    let stop = match message.stop_reason.quoted() {
        Some("end_turn" | "stop_sequence" | "refusal") => Stop::Ended,
        None if text.exists() && spans.iter().all(|span| span.kind != Kind::Tool) => Stop::Perhaps,
        _ => Stop::GoesOn,
    };
    What::Reply {
        spans,
        stop,
        spawns,
    }
}

fn user<M>(line: &Line, envelope: &Envelope<'_, M>, message: &Message<'_>) -> What {
    let result = |block: &Block<'_>| {
        let mut tool = line.span(&block.tool_use_id.text(), Kind::Event, "", "");
        tool.set_result(block.content);
        if block.is_error.bool() == Some(true) {
            let reason = preview::prose(block.content);
            tool.fail(tagged(&reason, "tool_use_error").unwrap_or(&reason));
        }
        tool
    };
    let tools: Vec<Span> = message
        .content
        .iter()
        .filter(|block| block.r#type.is("tool_result"))
        .map(result)
        .collect();
    if !tools.is_empty() {
        let outcome = Some(envelope.tool_use_result)
            .filter(|result| result.raw().contains("\"agentId\""))
            .unwrap_or_default();
        let agent = outcome
            .get("agentId")
            .string()
            .map(|id| (id, !outcome.get("status").is("async_launched")));
        return What::Results { tools, agent };
    }
    let is_context =
        |text: &str| text.starts_with("<ide_") || text.starts_with("<system-reminder>");
    let texts = message.content.iter().filter_map(|block| block.text.str());
    let text = texts
        .min_by_key(|text| is_context(text))
        .unwrap_or_default();
    let note = |name, text: &str, ends_turn, ends| What::Note {
        span: Some(line.span("", Kind::Event, name, text)),
        ends_turn,
        ends,
    };
    if envelope.is_meta.bool() == Some(true) {
        note("context", &text, false, None)
    } else if envelope.is_compact_summary.bool() == Some(true) {
        note("summary", &text, false, None)
    } else if text.starts_with("<local-command-") {
        note(
            "output",
            tagged(&text, "local-command-stdout").unwrap_or(&text),
            false,
            None,
        )
    } else if text.starts_with("<task-notification>") {
        note(
            "notification",
            tagged(&text, "summary").unwrap_or(&text),
            false,
            tagged(&text, "task-id").map(str::to_owned),
        )
    } else if text.starts_with("[Request interrupted") {
        note("interrupted", &text, true, None)
    } else if let Some(command) =
        tagged(&text, "command-name").filter(|_| text.starts_with("<command-"))
    {
        What::Command(line.span(
            "",
            Kind::Event,
            "command",
            &format!("{command} {}", tagged(&text, "command-args").unwrap_or("")),
        ))
    } else {
        let mut prompt = line.span("", Kind::Turn, "prompt", &text);
        prompt.input = Digest::of(&text);
        What::Prompt(prompt)
    }
}

fn system(line: &Line, record: &Record<'_>) -> Result<What, Refusal> {
    let fields = record.object()?;
    let subtype = fields.get("subtype").text();
    let span = match &*subtype {
        "turn_duration" => None,
        "api_error" => {
            let (error, attempt) = (fields.get("error"), fields.get("retryAttempt").text());
            let text = format!(
                "{} {}, retry {attempt}",
                error.get("status").text(),
                error.get("type").text()
            );
            Some(line.span("", Kind::Warning, "api_error", &text))
        }
        _ => Some(line.span(
            "",
            Kind::Event,
            if subtype.is_empty() {
                "system"
            } else {
                &subtype
            },
            &fields.get("content").prefix(HEAD),
        )),
    };
    Ok(What::Note {
        ends_turn: span.is_none(),
        span,
        ends: None,
    })
}

/// The text inside `<tag>…</tag>`, or after the opening tag if the text is cut.
fn tagged<'a>(text: &'a str, tag: &str) -> Option<&'a str> {
    text.split_once(&format!("<{tag}>"))?
        .1
        .split(&format!("</{tag}>"))
        .next()
}
