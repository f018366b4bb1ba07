//! What the detail pane shows of a PtcRunner span.

use super::line::{ENVELOPE, flatten};
use crate::format::{Content, Role};
use crate::json::{Json, Object};
use crate::model::{Kind, Span};

pub fn describe(span: &Span, records: &[&str]) -> Content {
    // A key that several of the span's lines have, or both copies of one, is shown once.
    let mut fields = Object::default();
    for line in records
        .iter()
        .filter_map(|record| Object::parse(record).ok())
    {
        fields.fill_from(&flatten(line));
    }
    let mut content = Content::default();
    if span.kind == Kind::Tool {
        content.call(fields.take("args"), fields.take("result"));
        fields.discard(&["tool", "tool_name"]);
    }
    if span.failed() {
        content.error(fields.take_first(&["error", "fail", "reason"]));
        let frames: Vec<String> = fields
            .take("stacktrace")
            .items()
            .into_iter()
            .map(stack_frame)
            .collect();
        content.text(Role::Other, "Stack", frames.join("\n"));
    }
    match span.kind {
        Kind::Llm => {
            content.value(Role::Output, "Response", fields.take("response"));
            content.value(Role::Input, "Messages", fields.take("messages"));
            content.value(Role::Other, "System prompt", fields.take("system_prompt"));
        }
        Kind::Turn => {
            content.value(Role::Input, "Program", fields.take("program"));
            let prints: Vec<_> = fields
                .take("prints")
                .items()
                .into_iter()
                .map(Json::text)
                .collect();
            content.text(Role::Other, "Prints", prints.join("\n"));
            content.value(Role::Output, "Result", fields.take("result_preview"));
        }
        Kind::Agent => {
            content.value(
                Role::Input,
                "Prompt",
                fields.get("step").get("original_prompt"),
            );
            content.value(
                Role::Output,
                "Returned",
                fields.take("return").or(fields.get("step").get("return")),
            );
        }
        _ => {
            content.value(Role::Input, "Input", fields.take("input"));
            content.value(
                Role::Output,
                "Result",
                fields.take_first(&["result", "results"]),
            );
        }
    }
    fields.discard(ENVELOPE);
    content.rest(&fields);
    content
}

/// `[module, function, arity, location]`, in which the file's name is a list of character codes.
fn stack_frame(frame: Json<'_>) -> String {
    let [module, function, arity, ref rest @ ..] = frame.items()[..] else {
        return frame.text().into_owned();
    };
    let call = format!(
        "{}.{}/{}",
        module.text().trim_start_matches("Elixir."),
        function.text(),
        arity.text()
    );
    let location = rest.first().copied().unwrap_or_default();
    let file = keyword(location, "file");
    let file = file
        .string()
        .unwrap_or_else(|| file.items().into_iter().filter_map(character).collect());
    if file.is_empty() {
        call
    } else {
        format!("{call}  {file}:{}", keyword(location, "line").text())
    }
}

/// A value of an Elixir keyword list, which is written as a list of pairs or as an object.
fn keyword<'a>(list: Json<'a>, name: &str) -> Json<'a> {
    for pair in list.items() {
        if let [key, value, ..] = pair.items()[..]
            && key.is(name)
        {
            return value;
        }
    }
    list.get(name)
}

fn character(code: Json<'_>) -> Option<char> {
    char::from_u32(u32::try_from(code.count()?).ok()?)
}
