//! Translates one item of a list. The spellings of OpenAI's chat and Responses APIs and of Anthropic's can mix.

use crate::format::conversation::failure::Failure;
use crate::format::conversation::item::{
    Completion, Ending, Entry, Item, ItemKind, Notice, Payload, id_of_text, tagged, text_in,
};
use crate::format::{preview, tokens};
use crate::json::{Json, Object};
use crate::model::{Cost, Kind, Name, SpanId, Time, Tokens};

/// The name of a call that is only a command, in a harness that has no other tool.
pub const SHELL: &str = "shell";

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Plain,
    /// mini-swe-agent's: a fenced command is a call, and the user's role gives its result.
    Fenced,
    /// tau2's: a model plays the user too, and what has no usage was written in advance.
    Simulated,
}

pub fn is_item(item: &Object<'_>) -> bool {
    let kind = item.get("type").text();
    let is_response_item =
        kind.ends_with("_call") || kind.ends_with("_call_output") || kind == "reasoning";
    is_response_item
        || item.get("role").is_string()
        || item.get("object").is("response") && item.has("output")
}

/// Whether it is an item that only a model or a tool can have given.
pub fn is_answer(item: &Object<'_>) -> bool {
    match item.first(&["role", "type"]).quoted() {
        Some("assistant") => item.has("content") || item.has("tool_calls"),
        Some("tool") => item.has_all(&["content", "tool_call_id"]),
        Some("function_call" | "function_call_output") => item.has("call_id"),
        _ => false,
    }
}

pub fn read<'a>(item: &Object<'a>, dialect: Dialect) -> Entry<'a> {
    let content = item.get("content");
    let is_users_call = item.get("requestor").is("user");
    let is_canned = dialect == Dialect::Simulated && !item.get("usage").exists();
    // People who keep their own lists also write `User` and `ASSISTANT`.
    let role = item
        .get("role")
        .quoted()
        .map(|role| role.trim().to_lowercase());
    let items = match role.as_deref() {
        Some("assistant") if is_canned => [
            vec![Item::notice(Notice::Plain(Kind::Text), "text").with_value(content)],
            uncounted_calls(item, "given_call"),
        ]
        .into_iter()
        .flatten()
        .filter(says_something)
        .collect(),
        Some("assistant") => assistant(item, dialect),
        Some("user" | "human") => user(item, dialect),
        Some("tool" | "function") if is_users_call => {
            vec![Item::event("user_result").with_value(content)]
        }
        Some("tool" | "function") => vec![tool_result(item)],
        Some("system" | "developer") => {
            vec![Item::notice(Notice::Context, "system").with_value(content)]
        }
        Some(role) => vec![Item::event(role).with_value(content)],
        None if item.has("object") => whole_response(item),
        None => response_item(item),
    };
    Entry::at(time(item), items)
}

fn says_something(item: &Item<'_>) -> bool {
    item.words.is_some() || !matches!(item.content, Payload::Value(value) if value.is_blank())
}

fn time(item: &Object<'_>) -> Option<Time> {
    item.get("timestamp")
        .or(item.get("extra").get("timestamp"))
        .time()
}

/// The figures of a response, wherever a harness keeps them.
fn response<'a>(item: &Object<'_>) -> Item<'a> {
    let extra = item.get("extra").object();
    let raw = extra.get("response").or(item.get("raw_data")).object();
    let cost = item
        .get("cost")
        .or(extra.get("cost"))
        .number()
        .and_then(Cost::from_dollars);
    Item::response(usage(item.get("usage").or(raw.get("usage"))), cost)
        .named(item.get("model").or(raw.get("model")).name())
}

pub fn usage(usage: Json<'_>) -> Tokens {
    let fields = usage.object();
    if fields.has("cache_read_input_tokens") && !fields.has("prompt_tokens") {
        return tokens::ANTHROPIC.read(&fields);
    }
    let cached = fields
        .first(&["prompt_tokens_details", "input_tokens_details"])
        .get("cached_tokens");
    tokens::usual(&fields).with_cache(
        cached.count(),
        fields.get("cache_creation_input_tokens").count(),
    )
}

fn assistant<'a>(item: &Object<'a>, dialect: Dialect) -> Vec<Item<'a>> {
    let content = item.get("content");
    // In the Responses API, a message is only one item of its response.
    let is_part_of_response = content.raw().contains("\"output_text\"")
        || item.get("type").is("message") && !item.has("model");
    let mut items = if is_part_of_response {
        Vec::new()
    } else {
        vec![response(item)]
    };
    if !item.get("reasoning_content").is_blank() {
        items.push(Item::new(ItemKind::Thinking).with_value(item.get("reasoning_content")));
    }
    for block in blocks(content) {
        let fields = block.object();
        let kind = fields.get("type").text();
        if kind.ends_with("tool_use") {
            items.push(call(block));
        } else if kind.ends_with("tool_result") {
            items.push(result_block(&fields));
        } else if kind == "thinking" {
            items.push(Item::new(ItemKind::Thinking).with_value(fields.get("thinking")));
        } else if let text = fields.first(&["text", "refusal"]).or(block)
            && text.is_string()
        {
            items.push(Item::new(ItemKind::Reply).with_value(text));
        }
    }
    items.extend(item.get("tool_calls").items().into_iter().map(call));
    if item.get("function_call").exists() {
        items.push(call(item.get("function_call")));
    }
    if dialect == Dialect::Fenced && !has_call(&items) {
        items.extend(commands(item));
    }
    if !has_call(&items) {
        items.push(Item::turn_end(Ending::Perhaps));
    }
    items
}

fn has_call(items: &[Item<'_>]) -> bool {
    items.iter().any(|item| item.kind == ItemKind::Call)
}

fn blocks(content: Json<'_>) -> Vec<Json<'_>> {
    if content.is_array() {
        content.items()
    } else {
        vec![content]
    }
}

fn call(whole: Json<'_>) -> Item<'_> {
    let outer = whole.object();
    let fields = if outer.get("function").is_object() {
        outer.get("function").object()
    } else {
        outer.clone()
    };
    let id = outer
        .first(&["call_id", "id"])
        .str()
        .filter(|id| !id.is_empty());
    Item::call(
        fields.get("name"),
        fields.first(&["arguments", "input", "args"]),
    )
    .with_own_id(id.map_or_else(|| id_of_text(whole), SpanId::new))
}

/// The commands that the harness has found in a reply. With no fence or several, it ran nothing.
fn commands<'a>(item: &Object<'a>) -> Vec<Item<'a>> {
    let command = |arguments: Json<'a>| {
        Item::new(ItemKind::Call)
            .named(Name::new(SHELL))
            .with_own_id(id_of_text(arguments))
    };
    let actions = item.get("extra").get("actions");
    if actions.exists() {
        return actions
            .items()
            .into_iter()
            .map(|action| command(action).with_value(action.get("command")))
            .collect();
    }
    let text = text_in(item.get("content"));
    let mut fenced = text.split("```bash").skip(1).filter_map(|rest| {
        rest.trim_start_matches([' ', '\r'])
            .strip_prefix('\n')?
            .split_once("\n```")
    });
    match (fenced.next(), fenced.next()) {
        (Some((script, _)), None) => {
            vec![command(item.get("content")).with_text(script.to_owned())]
        }
        _ => Vec::new(),
    }
}

/// Calls that are shown and are not the agent's own.
fn uncounted_calls<'a>(item: &Object<'a>, name: &str) -> Vec<Item<'a>> {
    let notice = |call: Json<'a>| {
        Item::event(name).with_value(call).with_words(format!(
            "{} {}",
            call.get("name").text(),
            preview::arguments(call.get("arguments"))
        ))
    };
    item.get("tool_calls")
        .items()
        .into_iter()
        .map(notice)
        .collect()
}

fn user<'a>(item: &Object<'a>, dialect: Dialect) -> Vec<Item<'a>> {
    let content = item.get("content");
    if dialect == Dialect::Fenced {
        return from_harness(item);
    }
    let (results, others): (Vec<_>, Vec<_>) = blocks(content)
        .into_iter()
        .partition(|block| block.get("type").is("tool_result"));
    let mut items: Vec<Item<'a>> = results
        .iter()
        .map(|block| result_block(&block.object()))
        .collect();
    if results.is_empty() && !content.is_blank() {
        items.push(Item::new(ItemKind::Prompt).with_value(content));
    } else if let Some(&words) = others.first().filter(|_| !results.is_empty()) {
        items.push(Item::event("prompt").with_value(words.get("text").or(words)));
    }
    items.extend(uncounted_calls(item, "user_call"));
    items
}

/// After the task, all that has the user's role is a command's result or a complaint.
fn from_harness<'a>(item: &Object<'a>) -> Vec<Item<'a>> {
    let content = item.get("content");
    let text = text_in(content);
    let extra = item.get("extra").object();
    let code = extra.get("returncode").str().or(tagged(&text, "returncode")
        .filter(|_| text.trim_start().starts_with('<'))
        .map(Into::into));
    if let Some(code) = code {
        let failure =
            (code != "0").then(|| Failure::exit(&code, tagged(&text, "output").unwrap_or(&text)));
        return vec![Item::result(failure).with_value(content)];
    }
    if text.starts_with("The last command <command>") {
        return vec![Item::result(Some(Failure::new("timed out"))).with_value(content)];
    }
    // A reply that could not be parsed is kept only here.
    let mut items: Vec<Item<'a>> = extra
        .get("response")
        .exists()
        .then(|| response(item))
        .into_iter()
        .collect();
    items.push(Item::notice(Notice::Plain(Kind::Warning), "complaint").with_value(content));
    items
}

fn result_block<'a>(block: &Object<'a>) -> Item<'a> {
    let content = block.get("content");
    let failure = block
        .get("is_error")
        .is_true()
        .then(|| Failure::of_output(&text_in(content)));
    without_status(failure)
        .with_id(block.get("tool_use_id"))
        .with_value(content)
}

fn tool_result<'a>(item: &Object<'a>) -> Item<'a> {
    let content = item.first(&["content", "output"]);
    let extra = item.get("extra").object();
    let flag = item.first(&["is_error", "error"]).bool();
    let result = if let Some(code) = extra.get("returncode").str() {
        Item::result(
            (code != "0")
                .then(|| Failure::exit(&code, &extra.get("raw_output").or(content).text())),
        )
    } else {
        let text = if content.is_array() {
            text_in(content)
        } else {
            content.prefix(preview::HEAD)
        };
        let has_failed = flag.unwrap_or_else(|| text.starts_with("Error:"));
        without_status(has_failed.then(|| Failure::new(text.lines().next().unwrap_or_default())))
    };
    let id = if item.has("tool_call_id") {
        item.get("tool_call_id")
    } else {
        item.first(&["call_id", "id"])
    };
    result.with_id(id).with_value(content)
}

pub fn without_status<'a>(failure: Option<Failure>) -> Item<'a> {
    Item::new(ItemKind::Result(Completion {
        failure,
        lacks_status: true,
        ..Completion::default()
    }))
}

fn response_item<'a>(item: &Object<'a>) -> Vec<Item<'a>> {
    let kind = item.get("type").text();
    if kind == "reasoning" {
        let summary = Some(item.get("summary")).filter(|summary| !summary.is_blank());
        vec![Item::new(ItemKind::Thinking).with_value(summary.unwrap_or(item.get("content")))]
    } else if kind.ends_with("_output") {
        vec![tool_result(item)]
    } else if kind.ends_with("_call") {
        // One that the server runs has no `call_id`, and gets no result.
        let call = Item::new(ItemKind::Call)
            .named(item.get("name").name().or(kind.trim_end_matches("_call")));
        vec![call.with_id(item.get("call_id")).with_value(item.first(&[
            "arguments",
            "input",
            "action",
        ]))]
    } else {
        Vec::new()
    }
}

fn whole_response<'a>(item: &Object<'a>) -> Vec<Item<'a>> {
    let mut items = vec![response(item)];
    for output in item
        .get("output")
        .items()
        .into_iter()
        .map(Json::object)
        .filter(|output| !output.has("object"))
    {
        items.extend(read(&output, Dialect::Plain).items);
    }
    items
}
