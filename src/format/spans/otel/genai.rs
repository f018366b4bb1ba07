//! Reads the GenAI, OpenInference and OpenLLMetry attributes, and Maida's. Dialects mix, so each span is read alone.

use std::collections::BTreeMap;

use super::shape::{FIELDS, Shape};
use crate::format::spans::agentdbg;
use crate::format::{Body, Content, Role, preview};
use crate::json::literal;
use crate::json::{Json, Object, quote};
use crate::model::{Cost, Kind, Name, Position, Span, Timing, Tokens};

/// The span, and the id of the model's response if it has one.
pub fn span(shape: &Shape, position: Position) -> (Span, Option<String>) {
    let (mut attributes, mut events) = (shape.attributes(), shape.events());
    let kind = kind(&attributes, &events);
    let model = attributes
        .first(&[
            "gen_ai.response.model",
            "gen_ai.request.model",
            "llm.model_name",
        ])
        .name();
    let name = match kind {
        Kind::Llm => model,
        Kind::Tool => attributes
            .first(&[
                "gen_ai.tool.name",
                "tool.name",
                "traceloop.entity.name",
                "maida.tool_name",
            ])
            .name(),
        Kind::Agent => attributes
            .first(&["gen_ai.agent.name", "agent.name", "traceloop.entity.name"])
            .name(),
        _ => Name::default(),
    };
    let start = shape.start.or(shape.end).unwrap_or_default();
    let mut span = Span::new(
        shape.id.clone(),
        kind,
        name.or(&shape.name).or("span"),
        start,
    );
    span.records.push(position);
    let timing = shape.start.map_or(Timing::Untimed, |_| {
        if kind == Kind::State {
            Timing::Instant
        } else {
            Timing::Exact
        }
    });
    span.set_times(
        start,
        shape
            .end
            .filter(|_| timing == Timing::Exact)
            .unwrap_or(start),
        timing,
    );
    if matches!(kind, Kind::Llm | Kind::Agent) || shape.is_own_export() {
        span.set_tokens(tokens(&attributes));
        if kind == Kind::Llm || !model.is_empty() {
            let cost = attributes
                .first(&["gen_ai.usage.cost", "llm.cost.total", "operation.cost"])
                .number();
            (span.usage_mut().model, span.usage_mut().cost) =
                (model, cost.and_then(Cost::from_dollars));
        }
    }
    let [input, output] = payloads(&mut attributes, &mut events).map(Option::unwrap_or_default);
    let [input, output] = [&input, &output].map(|json| Json::parse(json).unwrap_or_default());
    if kind == Kind::Tool {
        span.set_arguments(input);
        span.set_result(output);
    } else if kind == Kind::Llm {
        span.input = input.digest();
        span.set_reply(output);
    } else {
        let http = attributes.first(&[
            "url.full",
            "http.url",
            "url.path",
            "http.target",
            "db.statement",
            "db.query.text",
        ]);
        let state = events
            .iter()
            .find(|event| event.0 == "state")
            .map(|event| event.1.get("state").text());
        span.set_preview(&preview::prose(
            input.or(http).or(state
                .as_deref()
                .and_then(Json::embedded)
                .unwrap_or_default()),
        ));
    }
    if let Some((_, warning)) = events.iter().find(|event| event.0 == "maida.loop.warning") {
        agentdbg::make_loop_warning(&mut span, warning);
    }
    if let Some(message) = &shape.error {
        let exception = events
            .iter()
            .find(|event| event.0 == "exception")
            .map_or(&attributes, |event| &event.1);
        let reason = Some(preview::error_text(exception)).filter(|reason| !reason.is_empty());
        span.fail(reason.as_deref().unwrap_or(message));
        span.output = span.output.then(crate::model::Digest::of(span.reason()));
    }
    (
        span,
        attributes
            .get("gen_ai.response.id")
            .string()
            .filter(|_| kind == Kind::Llm),
    )
}

pub fn describe(span: &Span, records: &[&str]) -> Content {
    let mut content = Content::default();
    for mut fields in records
        .iter()
        .filter_map(|record| Object::parse(record).ok())
    {
        let shape = Shape::read(&fields);
        let (mut attributes, mut events) = (shape.attributes(), shape.events());
        let [input, output] = payloads(&mut attributes, &mut events).map(Option::unwrap_or_default);
        let [input, output] = [&input, &output].map(|json| Json::parse(json).unwrap_or_default());
        let is_call = span.kind == Kind::Tool;
        if span.kind != Kind::Llm {
            content.value(
                Role::Input,
                if is_call { "Arguments" } else { "Input" },
                input,
            );
        }
        for (name, event) in &mut events {
            match *name {
                "exception" => content.error_fields(event),
                "state" => content.state(event.take("state"), event.take("diff")),
                _ => {}
            }
        }
        if content.first(Role::Error).is_none() {
            content.text(
                Role::Error,
                "Error",
                shape.error.clone().unwrap_or_default(),
            );
        }
        if span.kind == Kind::Llm {
            content.value(Role::Output, "Response", output);
            content.value(Role::Input, "Messages", input);
            content.value(
                Role::Other,
                "System prompt",
                attributes.take("gen_ai.system_instructions"),
            );
        } else {
            content.value(
                Role::Output,
                if is_call { "Result" } else { "Output" },
                output,
            );
        }
        let is_used_up = |name: &str| matches!(name, "exception" | "state");
        let listed = events
            .iter()
            .filter(|event| !(is_used_up(event.0) && event.1.fields().is_empty()));
        let listed: Vec<_> = listed
            .map(|(name, event)| format!("{}:{}", quote(name), event.to_json()))
            .collect();
        if !listed.is_empty() {
            content.add(
                Role::Other,
                "Events",
                Body::Json(format!("{{{}}}", listed.join(","))),
            );
        }
        fields.retain(|key, _| {
            key == "name" && shape.name != span.name.as_str()
                || !FIELDS.split(' ').any(|own| own == key)
        });
        content.rest(&attributes);
        content.rest(&fields);
    }
    content
}

fn kind(attributes: &Object<'_>, events: &[(&str, Object<'_>)]) -> Kind {
    let keys = [
        "gen_ai.operation.name",
        "openinference.span.kind",
        "traceloop.span.kind",
        "llm.request.type",
    ];
    let named =
        keys.into_iter().find_map(
            |key| match attributes.get(key).text().to_lowercase().as_str() {
                "chat" | "text_completion" | "generate_content" | "completion" | "llm" => {
                    Some(Kind::Llm)
                }
                "execute_tool" | "tool" => Some(Kind::Tool),
                "invoke_agent" | "invoke_workflow" | "agent" | "workflow" => Some(Kind::Agent),
                _ => None,
            },
        );
    named.unwrap_or_else(|| match events {
        _ if attributes.has("maida.tool_name") => Kind::Tool,
        _ if attributes.has("gen_ai.request.model")
            && !attributes.first(&keys).exists()
            && tokens(attributes).is_known() =>
        {
            Kind::Llm
        }
        [("state", _)] => Kind::State,
        _ => Kind::Step,
    })
}

fn tokens(attributes: &Object<'_>) -> Tokens {
    let names: [(&[&str], &str); 5] = [
        (&["input_tokens", "prompt_tokens"], "prompt"),
        (&["output_tokens", "completion_tokens"], "completion"),
        (&["total_tokens"], "total"),
        (
            &["cache_read.input_tokens", "cache_read_input_tokens"],
            "prompt_details.cache_read",
        ),
        (
            &[
                "cache_creation.input_tokens",
                "cache_write.input_tokens",
                "cache_creation_input_tokens",
            ],
            "prompt_details.cache_write",
        ),
    ];
    preview::with_cache(names.map(|(gen_ai, inference)| {
        let is_it = |key: &str| {
            key.strip_prefix("gen_ai.usage.")
                .is_some_and(|name| gen_ai.contains(&name))
                || key.strip_prefix("llm.token_count.") == Some(inference)
        };
        attributes
            .fields()
            .iter()
            .find(|field| is_it(field.0))?
            .1
            .count()
    }))
}

/// Takes a span's input and output out of its attributes and events, each as JSON.
fn payloads(
    attributes: &mut Object<'_>,
    events: &mut Vec<(&str, Object<'_>)>,
) -> [Option<String>; 2] {
    let input = (
        ["llm.input_messages.", "gen_ai.prompt."],
        "traceview.input gen_ai.input.messages gen_ai.tool.call.arguments input.value traceloop.entity.input \
         gcp.vertex.agent.tool_call_args gcp.vertex.agent.llm_request",
        [
            ("gen_ai.user.message", "content"),
            ("maida.tool.args", "args"),
        ],
    );
    let output = (
        ["llm.output_messages.", "gen_ai.completion."],
        "traceview.output gen_ai.output.messages gen_ai.tool.call.result output.value traceloop.entity.output \
         gcp.vertex.agent.tool_response gcp.vertex.agent.llm_response final_result",
        [
            ("gen_ai.assistant.message", "content"),
            ("maida.tool.result", "result"),
        ],
    );
    [input, output].map(|(prefixes, keys, carriers)| {
        let unwrap = |value: Json<'_>| {
            let text = value.str().unwrap_or_default();
            let inner = Json::parse(&text)
                .map(|json| json.raw().to_owned())
                .or_else(|| literal::to_json(&text, false));
            value
                .exists()
                .then(|| inner.unwrap_or_else(|| value.raw().to_owned()))
        };
        let from_event = |(name, key): (&str, &str)| {
            let at = events
                .iter()
                .position(|event| event.0 == name && event.1.get(key).exists())?;
            unwrap(events.remove(at).1.get(key))
        };
        (prefixes
            .into_iter()
            .find_map(|prefix| flattened_messages(attributes, prefix)))
        .or_else(|| unwrap(attributes.take_first(&keys.split(' ').collect::<Vec<_>>())))
        .or_else(|| carriers.into_iter().find_map(from_event))
    })
}

/// Gathers `prefix.N.field` attributes into a list of messages, in the order of their numbers.
fn flattened_messages(attributes: &mut Object<'_>, prefix: &str) -> Option<String> {
    let mut messages: BTreeMap<u64, Vec<String>> = BTreeMap::new();
    attributes.retain(|key, value| {
        let numbered = key
            .strip_prefix(prefix)
            .and_then(|rest| rest.split_once('.'));
        let Some((Ok(number), field)) = numbered.map(|(number, field)| (number.parse(), field))
        else {
            return true;
        };
        let field = field
            .trim_start_matches("message.")
            .replace("tool_call.function.", "")
            .replace("tool_call.", "");
        messages
            .entry(number)
            .or_default()
            .push(format!("{}:{}", quote(&field), value.raw()));
        false
    });
    let messages: Vec<_> = messages
        .values()
        .map(|fields| format!("{{{}}}", fields.join(",")))
        .collect();
    (!messages.is_empty()).then(|| format!("[{}]", messages.join(",")))
}
