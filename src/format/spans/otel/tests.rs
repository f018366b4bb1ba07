use serde_json::{Value, json};

use crate::format::testing::{Loaded, figures, load, named, outline};
use crate::model::{Action, TokenKind};

fn pairs(attributes: &Value) -> Vec<Value> {
    attributes
        .as_object()
        .unwrap()
        .iter()
        .map(|(key, value)| json!({"key": key, "value": {"stringValue": value}}))
        .collect()
}

/// A span of one second, which starts this many milliseconds into the trace.
fn span(id: &str, parent: &str, name: &str, start: u64, attributes: Value) -> Value {
    let nanos = |millis: u64| ((1_768_471_200_000 + millis) * 1_000_000).to_string();
    json!({"traceId": "7", "spanId": id, "parentSpanId": parent, "name": name, "startTimeUnixNano": nanos(start), "endTimeUnixNano": nanos(start + 1_000), "attributes": pairs(&attributes)})
}

fn chat(id: &str, parent: &str, model: &str, start: u64) -> Value {
    let attributes = json!({"gen_ai.operation.name": "chat", "gen_ai.request.model": model, "gen_ai.usage.input_tokens": "100", "gen_ai.usage.output_tokens": "10"});
    span(id, parent, "chat", start, attributes)
}

fn with_events(mut span: Value, events: &[(&str, Value)]) -> Value {
    span["events"] = events
        .iter()
        .map(|(name, fields)| json!({"name": name, "attributes": pairs(fields)}))
        .collect();
    span
}

fn batch(scope: &str, spans: &[Value]) -> Value {
    json!({"resource": {}, "scopeSpans": [{"scope": {"name": scope}, "spans": spans}]})
}

fn trace(spans: &[Value]) -> Loaded {
    load(&[("a.jsonl", vec![batch("app", spans)])])
}

#[test]
fn a_resent_span_counts_once_in_any_file() {
    let sent = json!({"resourceSpans": [batch("app", &[chat("1", "", "big", 0), chat("2", "1", "big", 10)])]});
    let loaded = load(&[
        ("a.jsonl", vec![sent.clone(), sent.clone()]),
        ("b.jsonl", vec![sent]),
    ]);
    assert_eq!(outline(loaded.only()), "0:chat 1:big");
    assert_eq!(figures(loaded.only()), "ok 0 1 0 110");
}

#[test]
fn two_instrumentors_see_one_request_and_one_instrumentor_sees_two() {
    for (scope, start, calls) in [("sdk", 3, 1), ("sdk", 30, 2), ("app", 0, 2)] {
        let lines = vec![
            batch("app", &[chat("1", "a", "big", 0)]),
            batch(scope, &[chat("2", "b", "big-2026", start)]),
        ];
        assert_eq!(
            load(&[("a.jsonl", lines)]).only().totals.llm_calls,
            calls,
            "{scope} {start}"
        );
    }
}

#[test]
fn an_embedding_counts_its_tokens_once_and_is_no_model_call() {
    let embedding = |id, parent| {
        span(
            id,
            parent,
            "embed",
            5,
            json!({"openinference.span.kind": "EMBEDDING", "llm.token_count.prompt": "800"}),
        )
    };
    let loaded = trace(&[
        chat("1", "", "big", 0),
        embedding("2", "1"),
        embedding("3", "2"),
    ]);
    assert_eq!(figures(loaded.only()), "ok 0 1 0 910");
}

#[test]
fn the_cache_is_read_under_each_of_its_keys() {
    for key in [
        "cache_read.input_tokens",
        "cache_read_tokens",
        "details.cache_read_tokens",
        "input_cached_tokens",
    ] {
        let attributes = json!({"gen_ai.operation.name": "chat", "gen_ai.usage.input_tokens": "100", format!("gen_ai.usage.{key}"): "60"});
        let tokens = trace(&[span("1", "", "chat", 0, attributes)])
            .only()
            .totals
            .tokens();
        assert_eq!(
            (
                tokens.get(TokenKind::Input),
                tokens.get(TokenKind::CacheRead)
            ),
            (Some(100), Some(60)),
            "{key}"
        );
    }
}

#[test]
fn claude_codes_input_leaves_the_cache_out_and_a_tools_phases_are_no_calls() {
    let loaded = trace(&[
        span(
            "1",
            "",
            "claude_code.llm_request",
            0,
            json!({"model": "big", "input_tokens": "100", "cache_read_tokens": "50", "output_tokens": "10"}),
        ),
        span("2", "", "claude_code.tool", 1, json!({"tool_name": "Bash"})),
        span(
            "3",
            "2",
            "claude_code.tool.execution",
            2,
            json!({"tool_name": "Bash"}),
        ),
    ]);
    let run = loaded.only();
    assert_eq!(figures(run), "ok 0 1 1 160");
    assert_eq!(run[named(run, "Bash")].action, Some(Action::Shell));
}

#[test]
fn vercels_outer_span_only_repeats_its_children() {
    let loaded = trace(&[
        span(
            "1",
            "",
            "ai.streamText",
            0,
            json!({"ai.usage.promptTokens": "100", "ai.model.id": "big"}),
        ),
        span(
            "2",
            "1",
            "ai.streamText.doStream",
            1,
            json!({"ai.model.id": "big", "gen_ai.usage.input_tokens": "100", "gen_ai.usage.output_tokens": "10", "ai.response.text": "Rye."}),
        ),
        span(
            "3",
            "1",
            "ai.toolCall",
            2,
            json!({"ai.toolCall.name": "weigh", "ai.toolCall.result": "5"}),
        ),
    ]);
    let run = loaded.only();
    assert_eq!(figures(run), "ok 0 1 1 110");
    assert_eq!(
        (
            &*run[named(run, "big")].preview,
            loaded.output(run, named(run, "weigh")).as_str()
        ),
        ("Rye.", "5")
    );
}

#[test]
fn message_events_are_the_input_and_the_choice_is_the_output() {
    let choice = ("gen_ai.choice", json!({"message": r#"[{"text":"Rye."}]"#}));
    let history = [
        ("gen_ai.user.message", json!({"content": "Which?"})),
        ("gen_ai.assistant.message", json!({"content": "Oats."})),
        choice.clone(),
    ];
    let tool = span(
        "2",
        "1",
        "weigh",
        1,
        json!({"gen_ai.operation.name": "execute_tool"}),
    );
    let loaded = trace(&[
        with_events(chat("1", "", "big", 0), &history),
        with_events(
            tool,
            &[("gen_ai.tool.message", json!({"content": "sack"})), choice],
        ),
    ]);
    let run = loaded.only();
    assert_eq!(&*run[named(run, "big")].preview, "Rye.");
    assert_eq!(
        loaded.input(run, named(run, "big")),
        r#"[{"role":"user","content":"Which?"},{"role":"assistant","content":"Oats."}]"#
    );
    assert_eq!(loaded.input(run, named(run, "weigh")), "\"sack\"");
}

#[test]
fn an_answer_is_found_in_numbered_parts_and_on_the_details_event() {
    let parts = json!({"openinference.span.kind": "LLM", "llm.output_messages.0.message.role": "assistant", "llm.output_messages.0.message.contents.0.message_content.text": "Rye."});
    let details = json!({"gen_ai.output.messages": r#"[{"role":"assistant","parts":[{"type":"text","content":"Rye."}]}]"#});
    for span in [
        span("1", "", "big", 0, parts),
        with_events(
            chat("1", "", "big", 0),
            &[("gen_ai.client.inference.operation.details", details)],
        ),
    ] {
        let loaded = trace(&[span]);
        assert_eq!(&*loaded.only()[named(loaded.only(), "big")].preview, "Rye.");
    }
}
