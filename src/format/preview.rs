//! Sums up arguments, replies and errors in the one line that a row shows.

use std::borrow::Cow;

use super::action::{self, Tools};
use crate::json::{Json, Object};
use crate::model::Folder;
use crate::model::{Digest, Span, Tokens};

/// Enough of a text for any preview.
pub const HEAD: usize = 240;

pub const ERROR_TYPE: &[&str] = &[
    "error_type",
    "exception.type",
    "maida.error_type",
    "reason",
    "type",
];
pub const ERROR_MESSAGE: &[&str] = &["message", "exception.message", "maida.error_message"];
pub const ERROR_STACK: &[&str] = &["stack", "exception.stacktrace", "maida.error_stack"];

/// The arguments that say most about a call, best first.
const HEADLINE: &[&str] = &[
    "command",
    "cmd",
    "pattern",
    "query",
    "file_path",
    "path",
    "url",
    "description",
    "message",
];
/// The arguments that only say how a command is run.
const COMMAND_SETTINGS: &[&str] = &[
    "description",
    "workdir",
    "cwd",
    "timeout",
    "timeout_ms",
    "yield_time_ms",
    "max_output_tokens",
    "login",
];

impl Span {
    /// Takes the preview, the input's digest, the action and the paths from the arguments of a call that is named.
    pub fn set_arguments(&mut self, value: Json<'_>) {
        self.set_arguments_of(&[], value, None);
    }

    /// The same for a producer with tools of its own, whose call was made in `folder`.
    pub fn set_arguments_of(&mut self, tools: Tools, value: Json<'_>, folder: Option<&Folder>) {
        let text = if value.is_string() {
            value.text()
        } else {
            Cow::Borrowed("")
        };
        let value = Json::embedded(&text).unwrap_or(value);
        let preview = arguments(value);
        // Paths are often absolute, and it is their ends that tell them apart.
        let below = folder.and_then(|folder| folder.below(&preview));
        self.set_preview(below.filter(|below| !below.is_empty()).unwrap_or(&preview));
        self.input = value.digest();
        action::assign(self, tools, value, folder);
    }

    pub fn set_result(&mut self, value: Json<'_>) {
        self.set_output(value.digest(), value.raw().len());
    }

    /// Takes the preview and the output's digest from what a model said.
    pub fn set_reply(&mut self, value: Json<'_>) {
        self.set_preview(&prose(value));
        self.set_result(value);
    }

    /// Fails the span. The error stands for its result if it has none.
    pub fn fail_with(&mut self, error: Json<'_>) {
        let reason = Some(error_text(&error.object()))
            .filter(|text| !text.is_empty())
            .unwrap_or_else(|| prose(error));
        if !self.output.is_known() {
            self.output = Digest::of(&reason);
        }
        self.fail(&reason);
    }
}

/// `cargo test`, or `id=7 state=open`.
pub fn arguments(value: Json<'_>) -> String {
    if value.is_object() {
        fields(&value.object())
    } else {
        patched_file(&value.prefix(HEAD))
    }
}

pub fn fields(object: &Object<'_>) -> String {
    if let [(_, only)] = object.fields()
        && only.is_string()
    {
        return patched_file(&only.prefix(HEAD));
    }
    if let [(key, list)] = object.fields()
        && let [first, ref others @ ..] = list.items()[..]
        && first.is_object()
    {
        return format!("{} {key}: {}", others.len() + 1, first_text(first));
    }
    let headline = HEADLINE.iter().find(|key| !object.get(key).is_blank());
    let mut line = headline.map_or_else(String::new, |key| {
        command(object.get(key), HEAD).into_owned()
    });
    let is_command = matches!(headline, Some(&("command" | "cmd")));
    for (key, value) in object
        .fields()
        .iter()
        .filter(|field| Some(&field.0) != headline && field.1.exists())
    {
        let is_aside = value.raw().len() > 40 && !HEADLINE.contains(key)
            || is_command && COMMAND_SETTINGS.contains(key);
        if line.len() < HEAD && !(headline.is_some() && is_aside) {
            line.extend([
                if line.is_empty() { "" } else { " " },
                key,
                "=",
                &value.prefix(HEAD),
            ]);
        }
    }
    line
}

/// The first text in an item of a list of objects.
fn first_text(item: Json<'_>) -> Cow<'_, str> {
    item.object()
        .fields()
        .iter()
        .map(|field| field.1)
        .find(|value| value.is_string())
        .unwrap_or_default()
        .prefix(HEAD)
}

/// The one argument worth pasting, if there is just one.
pub fn sole_argument(object: &Object<'_>) -> Option<String> {
    let is_command = object.first(&["command", "cmd"]).exists();
    let mut fields = object
        .fields()
        .iter()
        .filter(|field| !(is_command && COMMAND_SETTINGS.contains(&field.0)));
    match (fields.next(), fields.next()) {
        (Some(&(_, value)), None) if is_command => Some(command(value, usize::MAX).into_owned()),
        (Some((_, value)), None) => value.str().map(Cow::into_owned),
        _ => None,
    }
}

/// A command line. Of `["bash", "-lc", script]`, the script.
pub fn command(value: Json<'_>, bytes: usize) -> Cow<'_, str> {
    match value.items()[..] {
        [_, flag, script] if flag.is("-lc") || flag.is("-c") => script.prefix(bytes),
        _ => value.prefix(bytes),
    }
}

/// For a patch, the file that it starts with.
fn patched_file(text: &str) -> String {
    let first_file = || {
        text.strip_prefix("*** Begin Patch")?
            .lines()
            .find_map(|line| line.strip_prefix("*** "))
    };
    first_file().unwrap_or(text).to_owned()
}

/// The words in a text, a message or a list of either.
pub fn prose(mut value: Json<'_>) -> String {
    for _ in 0..6 {
        let inner = match value.items()[..] {
            [.., last] if last.get("role").exists() => last,
            [first, ..] => first,
            [] => value.object().first(&[
                "content",
                "text",
                "parts",
                "message",
                "choices",
                "tool_calls",
                "function",
            ]),
        };
        if inner.is_blank() {
            break;
        }
        value = inner;
    }
    match value.object().first(&["name", "tool_calls.0.name"]).str() {
        Some(name) => format!("calls {name}"),
        None if value.is_object() => fields(&value.object()),
        None => without_fence(&value.prefix(HEAD)).to_owned(),
    }
}

/// The words before a Markdown code block, or if there are none the code itself.
fn without_fence(text: &str) -> &str {
    match text.split_once("```") {
        Some((words, fenced)) if words.trim().is_empty() => fenced
            .split_once('\n')
            .map_or(fenced, |(_, code)| code)
            .trim_end()
            .trim_end_matches("```"),
        Some((words, _)) => words,
        None => text,
    }
}

/// `Type: message`.
pub fn error_text(fields: &Object<'_>) -> String {
    let (kind, message) = (
        fields.first(ERROR_TYPE).text(),
        fields.first(ERROR_MESSAGE).text(),
    );
    match (message.starts_with(&*kind), message.is_empty()) {
        (true, _) => message.into_owned(),
        (_, true) => kind.into_owned(),
        _ => format!("{kind}: {message}"),
    }
}

/// Token counts under the names that most producers use.
pub fn tokens(usage: &Object<'_>) -> Tokens {
    let keys: [&[&str]; 5] = [
        &["input_tokens", "prompt_tokens", "input"],
        &["output_tokens", "completion_tokens", "output"],
        &["total_tokens", "total", "tokens"],
        &["cache_read_tokens", "cache_read", "cached_input_tokens"],
        &[
            "cache_creation_tokens",
            "cache_creation",
            "cache_write_input_tokens",
        ],
    ];
    with_cache(keys.map(|keys| usage.first(keys).count()))
}

/// For counts whose input should include the cache. An input smaller than the cache plainly does not.
pub fn with_cache([input, output, total, read, write]: [Option<u64>; 5]) -> Tokens {
    let cached = read.unwrap_or(0).saturating_add(write.unwrap_or(0));
    let input = input.map(|input| {
        if cached > input {
            input.saturating_add(cached)
        } else {
            input
        }
    });
    Tokens::new(input, output, total).with_cache(read, write)
}
