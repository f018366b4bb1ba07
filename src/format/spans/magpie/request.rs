//! Takes a tool's name and arguments out of the free text of a request, and a failure out of a response.

use std::borrow::Cow;

use crate::format::call::Tools;
use crate::format::{Body, preview};
use crate::json::{Json, literal};
use crate::model::{Action, Name, Span};

const TOOLS: Tools = &[
    ("shell", Action::Shell),
    ("developer__shell", Action::Shell),
    ("read_file", Action::Read),
    ("write_file", Action::Edit),
];

/// The name and the text of the arguments in `read_file { path: "a" }`, `read_file({"path":"a"})` or Goose's
/// `[ToolRequest: Tool: shell, Args: {…}]`.
fn split(request: &str) -> Option<(&str, &str)> {
    let request = request.trim();
    let request = request
        .strip_prefix("[ToolRequest:")
        .map_or(request, |rest| without_last(rest, ']').trim());
    if let Some(rest) = request.strip_prefix("Tool:") {
        let (name, arguments) = rest.split_once(", Args:").unwrap_or((rest, ""));
        return Some((name.trim(), arguments.trim()));
    }
    let name_len = request
        .find(|c: char| !c.is_alphanumeric() && !"_-.:/".contains(c))
        .unwrap_or(request.len());
    let (name, rest) = request.split_at(name_len);
    let arguments = match rest.trim_start() {
        rest if rest.starts_with('{') || rest.is_empty() => rest,
        _ => without_last(rest.strip_prefix('(')?, ')'),
    };
    (!name.is_empty()).then_some((name, arguments))
}

fn without_last(text: &str, last: char) -> &str {
    text.strip_suffix(last).unwrap_or(text)
}

/// Gives a span the name, preview, action and paths of a request. `whole` gives the request in full, which is asked
/// for only if its start does not hold all that is needed.
pub fn label<'a>(span: &mut Span, start: &str, whole: impl FnOnce() -> Cow<'a, str>) {
    let (name, arguments) = split(start).unwrap_or(("tool", start));
    span.name = Name::new(name);
    let Some(json) = cut_literal(arguments) else {
        span.read_arguments(TOOLS, Json::default(), None);
        span.set_preview(arguments);
        return;
    };
    span.read_arguments(TOOLS, Json::checked(&json), None);

    // A command's programs and an edit's lines are in all of it, and a path can follow a long text.
    let is_cut = start.len() + 4 > preview::HEAD;
    if is_cut
        && (matches!(span.action, Some(Action::Shell | Action::Edit))
            || !has_whole_path(span, start))
    {
        let whole = whole();
        if let Some(json) = split(&whole).and_then(|(_, arguments)| cut_literal(arguments)) {
            span.read_arguments(TOOLS, Json::checked(&json), None);
        }
    }
}

/// Whether the call has a path, and the start of its request goes on after that.
fn has_whole_path(span: &Span, start: &str) -> bool {
    span.paths
        .iter()
        .last()
        .is_some_and(|path| !start.ends_with(path))
}

/// A literal as JSON. A cut may fall anywhere, so one that leaves no literal is tried again before its last argument.
fn cut_literal(arguments: &str) -> Option<String> {
    literal::to_json(arguments, true).or_else(|| {
        let (before_last, _) = arguments.rsplit_once(',')?;
        literal::to_json(before_last, true)
    })
}

pub fn arguments(request: &str) -> Body {
    let arguments = split(request).map_or(request, |(_, arguments)| arguments);
    literal::to_json(arguments, false).map_or_else(|| Body::Text(arguments.to_owned()), Body::Json)
}

/// The message, if this is how Goose reports a failed call.
pub fn failure(response: &str) -> Option<&str> {
    response
        .trim_start()
        .strip_prefix("[ToolResponse: Error:")
        .map(|message| without_last(message, ']').trim())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Kind, SpanId, Time};

    #[test]
    fn a_path_is_found_after_a_long_text_and_is_never_cut() {
        for padding in [10, 175, 185, 1_000] {
            let text = "x".repeat(padding);
            let request = format!(
                r#"developer__text_editor({{"command":"write","file_text":"{text}","path":"src/a/long/name.rs"}})"#
            );
            let mut span = Span::new(SpanId::default(), Kind::Tool, Name::default(), Time::EPOCH);
            label(
                &mut span,
                &request[..request.len().min(preview::HEAD)],
                || request.as_str().into(),
            );
            assert_eq!(span.action, Some(Action::Edit));
            assert_eq!(
                span.paths.iter().collect::<Vec<_>>(),
                ["src/a/long/name.rs"]
            );
        }
    }

    #[test]
    fn every_documented_spelling_gives_the_name_and_arguments() {
        let spellings = [
            r#"read_file { path: "a.rs" }"#,
            r#"read_file({"path":"a.rs"})"#,
            "Tool: read_file, Args: {\n  \"path\": \"a.rs\"\n}",
            r#"[ToolRequest: Tool: read_file, Args: {"path":"a.rs"}]"#,
        ];
        for request in spellings {
            assert_eq!(split(request).unwrap().0, "read_file");
            assert_eq!(
                arguments(request),
                Body::Json(r#"{"path":"a.rs"}"#.to_owned()),
                "{request}"
            );
        }
        assert_eq!(
            arguments("look around"),
            Body::Text("look around".to_owned())
        );
    }
}
