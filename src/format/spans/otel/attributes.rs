//! Makes a span from the attributes of GenAI, OpenInference, OpenLLMetry, Vercel's AI SDK, Claude Code or Maida.
//!
//! These conventions mix within a file, so each span is read alone.

use super::payloads::{Payloads, Producer};
use super::shape::{Shape, SpanEvent};
use crate::format::chat::Claude;
use crate::format::conversation::Chat;
use crate::format::preview;
use crate::format::spans::agentdbg;
use crate::format::tokens::{ANTHROPIC, TokenKeys};
use crate::json::{Json, Object};
use crate::model::{Cost, Digest, Kind, Name, Position, Span, Timing, Tokens};

const OPERATION_KEYS: &[&str] = &[
    "gen_ai.operation.name",
    "openinference.span.kind",
    "traceloop.span.kind",
    "llm.request.type",
];
const MODEL_KEYS: &[&str] = &[
    "gen_ai.response.model",
    "gen_ai.request.model",
    "llm.model_name",
    "embedding.model_name",
];
const TOOL_KEYS: &[&str] = &[
    "gen_ai.tool.name",
    "tool.name",
    "traceloop.entity.name",
    "maida.tool_name",
    "ai.toolCall.name",
    "tool_name",
];
const AGENT_KEYS: &[&str] = &["gen_ai.agent.name", "agent.name", "traceloop.entity.name"];
const COST_KEYS: &[&str] = &["gen_ai.usage.cost", "llm.cost.total", "operation.cost"];
const REQUEST_KEYS: &[&str] = &[
    "url.full",
    "http.url",
    "url.path",
    "http.target",
    "db.statement",
    "db.query.text",
];

const TOKEN_KEYS: TokenKeys = TokenKeys {
    input: &[
        "gen_ai.usage.input_tokens",
        "gen_ai.usage.prompt_tokens",
        "llm.token_count.prompt",
    ],
    output: &[
        "gen_ai.usage.output_tokens",
        "gen_ai.usage.completion_tokens",
        "llm.token_count.completion",
    ],
    total: &["gen_ai.usage.total_tokens", "llm.token_count.total"],
    cache_read: &[
        "gen_ai.usage.cache_read.input_tokens",
        "gen_ai.usage.cache_read_input_tokens",
        "gen_ai.usage.cache_read_tokens",
        "gen_ai.usage.details.cache_read_tokens",
        "gen_ai.usage.input_cached_tokens",
        "llm.token_count.prompt_details.cache_read",
    ],
    cache_write: &[
        "gen_ai.usage.cache_creation.input_tokens",
        "gen_ai.usage.cache_write.input_tokens",
        "gen_ai.usage.cache_creation_input_tokens",
        "gen_ai.usage.cache_write_tokens",
        "gen_ai.usage.details.cache_write_tokens",
        "llm.token_count.prompt_details.cache_write",
    ],
    input_includes_cache: true,
};

/// What a span says that it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Chat,
    /// It uses tokens, and is shown as a step, since it is no part of the conversation.
    Embedding,
    Tool,
    Agent,
    State,
    Other,
}

pub struct Reading {
    pub span: Span,
    pub operation: Operation,
    pub response_id: Option<String>,
}

pub fn read(shape: &Shape, producer: Producer, position: Position) -> Reading {
    let mut attributes = shape.attributes();
    let mut events = shape.events();
    let operation = operation(&shape.name, &attributes, &events);
    let model = model(&shape.name, &attributes);
    let name = match operation {
        Operation::Chat => model,
        Operation::Tool => attributes.first(TOOL_KEYS).name(),
        Operation::Agent => attributes.first(AGENT_KEYS).name(),
        _ => Name::default(),
    };
    let start = shape.start.or(shape.end).unwrap_or_default();
    let mut span = Span::new(
        shape.id.clone(),
        operation.kind(),
        name.or(&shape.name).or("span"),
        start,
    );
    span.records.push(position);
    if shape.start.is_none() {
        span.timing = Timing::Untimed;
    } else if operation != Operation::State {
        span.set_times(start, shape.end.unwrap_or(start), Timing::Exact);
    }

    if operation.is_request() || operation == Operation::Agent || shape.is_own_export() {
        span.set_tokens(tokens(&shape.name, operation, &attributes));
        if operation == Operation::Chat || !model.is_empty() {
            let usage = span.usage_mut();
            usage.model = model;
            usage.cost = attributes
                .first(COST_KEYS)
                .number()
                .and_then(Cost::from_dollars);
        }
    }
    let payloads = Payloads::take(span.kind, producer, &mut attributes, &mut events);
    set_content(&mut span, shape, &payloads, &attributes, &events);
    if let Some(warning) = SpanEvent::find(&events, "maida.loop.warning") {
        agentdbg::make_loop_warning(&mut span, warning);
    }
    if let Some(message) = &shape.error {
        let reason =
            preview::error_text(SpanEvent::find(&events, "exception").unwrap_or(&attributes));
        span.fail(if reason.is_empty() { message } else { &reason });
        span.output = span.output.then(Digest::of(span.reason()));
    }
    let response_id = attributes
        .get("gen_ai.response.id")
        .string()
        .filter(|_| operation == Operation::Chat);
    Reading {
        span,
        operation,
        response_id,
    }
}

impl Operation {
    pub fn is_request(self) -> bool {
        matches!(self, Operation::Chat | Operation::Embedding)
    }

    pub fn kind(self) -> Kind {
        match self {
            Operation::Chat => Kind::Llm,
            Operation::Tool => Kind::Tool,
            Operation::Agent => Kind::Agent,
            Operation::State => Kind::State,
            Operation::Embedding | Operation::Other => Kind::Step,
        }
    }

    fn from_value(value: &str) -> Option<Operation> {
        match value.to_lowercase().as_str() {
            "chat" | "text_completion" | "generate_content" | "completion" | "llm" => {
                Some(Operation::Chat)
            }
            "embeddings" | "embedding" => Some(Operation::Embedding),
            "execute_tool" | "tool" => Some(Operation::Tool),
            "invoke_agent" | "invoke_workflow" | "agent" | "workflow" => Some(Operation::Agent),
            _ => None,
        }
    }

    /// Claude Code and Vercel's AI SDK say it in the span's name.
    fn from_span_name(name: &str) -> Option<Operation> {
        match name {
            "claude_code.llm_request" => Some(Operation::Chat),
            "claude_code.tool" | "ai.toolCall" => Some(Operation::Tool),
            _ if name.starts_with("claude_code.tool.") => Some(Operation::Other),
            _ => match name.strip_prefix("ai.")?.rsplit('.').next()? {
                "doGenerate" | "doStream" => Some(Operation::Chat),
                "doEmbed" => Some(Operation::Embedding),
                _ => None,
            },
        }
    }
}

fn operation(span_name: &str, attributes: &Object<'_>, events: &[SpanEvent<'_>]) -> Operation {
    let declared = || {
        OPERATION_KEYS
            .iter()
            .find_map(|key| Operation::from_value(&attributes.get(key).text()))
    };
    if let Some(operation) = Operation::from_span_name(span_name).or_else(declared) {
        return operation;
    }
    let has_only_usage = attributes.has("gen_ai.request.model")
        && !attributes.first(OPERATION_KEYS).exists()
        && TOKEN_KEYS.read(attributes).is_known();
    if attributes.has("maida.tool_name") {
        Operation::Tool
    } else if has_only_usage {
        Operation::Chat
    } else if matches!(events, [only] if only.name == "state") {
        Operation::State
    } else {
        Operation::Other
    }
}

fn model(span_name: &str, attributes: &Object<'_>) -> Name {
    let own_key = if span_name.starts_with("claude_code.") {
        "model"
    } else {
        "ai.model.id"
    };
    attributes
        .first(MODEL_KEYS)
        .or(attributes.get(own_key))
        .name()
}

fn tokens(span_name: &str, operation: Operation, attributes: &Object<'_>) -> Tokens {
    if span_name == "claude_code.llm_request" && attributes.has("input_tokens") {
        return ANTHROPIC.read(attributes);
    }
    if operation == Operation::Embedding {
        let input = attributes
            .first(TOKEN_KEYS.input)
            .or(attributes.first(TOKEN_KEYS.total))
            .or(attributes.get("ai.usage.tokens"))
            .count();
        return Tokens::new(input, attributes.first(TOKEN_KEYS.output).count(), input);
    }
    TOKEN_KEYS.read(attributes)
}

fn set_content(
    span: &mut Span,
    shape: &Shape,
    payloads: &Payloads,
    attributes: &Object<'_>,
    events: &[SpanEvent<'_>],
) {
    match span.kind {
        Kind::Tool => {
            let tools = if shape.name == "claude_code.tool" {
                Claude::TOOLS
            } else {
                &[]
            };
            span.set_arguments_of(tools, payloads.input(), None);
            span.set_result(payloads.output());
        }
        Kind::Llm => {
            span.input = payloads.input().digest();
            span.set_reply(payloads.output());
        }
        _ => {
            let state = SpanEvent::find(events, "state")
                .map(|fields| fields.get("state").text())
                .unwrap_or_default();
            let subject = payloads
                .input()
                .or(attributes.first(REQUEST_KEYS))
                .or(Json::embedded(&state).unwrap_or_default());
            span.set_preview(&preview::prose(subject));
        }
    }
}
