//! Sums up arguments, replies and errors in the one line that a row shows.

use std::borrow::Cow;

use super::headline;
use crate::json::{Json, Object};
use crate::model::{Digest, Span};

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
    "plan",
    "skill",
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
    /// Takes the preview and the output's digest from what a model said.
    pub fn set_reply(&mut self, value: Json<'_>) {
        self.set_preview(&prose(value));
        self.set_output(value.digest(), value.raw().len());
    }

    /// Fails the span. The error stands for its result if it has none.
    pub fn fail_with(&mut self, error: Json<'_>) {
        let mut reason = error_text(&error.object());
        if reason.is_empty() {
            reason = prose(error);
        }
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
    if let [(key, only)] = object.fields() {
        if only.is_string() {
            return patched_file(&only.prefix(HEAD));
        }
        let items = only.items();
        if let Some(&first) = items.first().filter(|first| first.is_object()) {
            return format!("{} {key}: {}", items.len(), first_text(first));
        }
    }

    let headline = HEADLINE
        .iter()
        .copied()
        .find(|key| !object.get(key).is_blank());
    let mut line = headline
        .map(|key| command(object.get(key), HEAD).into_owned())
        .unwrap_or_default();
    for &(key, value) in object.fields() {
        let is_left_out =
            headline.is_some_and(|headline| key == headline || is_aside(key, value, headline));
        if is_left_out || !value.exists() || line.len() >= HEAD {
            continue;
        }
        if !line.is_empty() {
            line.push(' ');
        }
        line.push_str(key);
        line.push('=');
        line.push_str(&value.prefix(HEAD));
    }
    line
}

/// Whether an argument would only crowd the headline.
fn is_aside(key: &str, value: Json<'_>, headline: &str) -> bool {
    let is_long = value.raw().len() > 40 && !HEADLINE.contains(&key);
    is_long || matches!(headline, "command" | "cmd") && COMMAND_SETTINGS.contains(&key)
}

/// The first text in an item of a list of objects.
fn first_text(item: Json<'_>) -> Cow<'_, str> {
    let text = item
        .object()
        .fields()
        .iter()
        .map(|&(_, value)| value)
        .find(|value| value.is_string());
    text.unwrap_or_default().prefix(HEAD)
}

/// The one argument worth pasting, if there is just one.
pub fn sole_argument(object: &Object<'_>) -> Option<String> {
    let is_command = object.first(&["command", "cmd"]).exists();
    let mut arguments = object.clone();
    if is_command {
        arguments.discard(COMMAND_SETTINGS);
    }
    match arguments.fields() {
        &[(_, value)] if is_command => Some(command(value, usize::MAX).into_owned()),
        [(_, value)] => value.string(),
        _ => None,
    }
}

/// A command line. Of `["bash", "-lc", script]`, the script.
pub fn command(value: Json<'_>, bytes: usize) -> Cow<'_, str> {
    match value.items()[..] {
        [_, flag, script] if flag.is("-lc") || flag.is("-c") => script.prefix(bytes),
        [] => wrapped_script(value).map_or_else(|| value.prefix(bytes), Cow::Owned),
        ref words => {
            let words: Vec<_> = words.iter().map(|word| word.text()).collect();
            Cow::Owned(
                shlex::try_join(words.iter().map(AsRef::as_ref))
                    .unwrap_or_else(|_| words.join(" ")),
            )
        }
    }
}

/// The script in a line such as `/bin/bash -lc 'make all'`.
fn wrapped_script(line: Json<'_>) -> Option<String> {
    let (shell, _) = line
        .quoted()?
        .split_once(' ')
        .filter(|(_, rest)| rest.starts_with("-lc "))?;
    let [_, _, script] = <[String; 3]>::try_from(shlex::split(&line.text())?).ok()?;
    shell.ends_with("sh").then_some(script)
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
    if value.is_string() {
        return headline::of(&value.prefix(2 * HEAD));
    }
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
    let calls = value
        .get("tool_calls")
        .or(value.get("additional_kwargs").get("tool_calls"));
    let call = calls.items().first().copied().unwrap_or(value);
    match call.get("name").or(call.get("function").get("name")).str() {
        Some(name) => format!("calls {name}"),
        None if value.is_object() => fields(&value.object()),
        None => headline::of(&value.prefix(2 * HEAD)),
    }
}

/// `Type: message`.
pub fn error_text(fields: &Object<'_>) -> String {
    let kind = fields.first(ERROR_TYPE).text();
    let message = fields.first(ERROR_MESSAGE).text();
    if message.starts_with(&*kind) {
        message.into_owned()
    } else if message.is_empty() {
        kind.into_owned()
    } else {
        format!("{kind}: {message}")
    }
}
