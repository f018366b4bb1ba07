//! Takes a tool's name and arguments out of the free text of a request, and a failure out of a response.

use crate::format::{Body, preview};
use crate::json::Object;
use crate::json::literal;
use crate::model::{Name, Span};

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

/// Names a span after a request, of which the start is enough.
pub fn label(span: &mut Span, request: &str) {
    let (name, arguments) = split(request).unwrap_or(("tool", request));
    span.name = Name::new(name);
    // The cut may fall anywhere, so one that leaves no literal is tried again before its last argument.
    let json = literal::to_json(arguments, true)
        .or_else(|| literal::to_json(arguments.rsplit_once(',')?.0, true));
    match json.as_deref().map(Object::parse) {
        Some(Ok(fields)) => span.set_preview(&preview::fields(&fields)),
        _ => span.set_preview(arguments),
    }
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
