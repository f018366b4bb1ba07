//! What the detail pane shows of an event. Its other records are pooled messages and attachments.

use super::attachments::Attachments;
use super::events::new_messages;
use crate::format::{Content, Role};
use crate::json::{Json, Object};
use crate::model::{Kind, Span};

pub fn describe(span: &Span, records: &[&str]) -> Content {
    let mut content = Content::default();
    let Some((event, others)) = records.split_first() else {
        return content;
    };
    let (pooled, attached): (Vec<&str>, Vec<&str>) =
        others.iter().partition(|record| record.starts_with('{'));
    let map = format!("{{{}}}", attached.join(","));
    let mut attachments = Attachments::default();
    attachments.add(Json::parse(&map).unwrap_or_default());
    let event = attachments.resolve(Json::checked(event));
    let mut fields = Object::parse(&event).unwrap_or_default();
    let error = fields.take("error");
    content.error(error);
    match span.kind {
        Kind::Llm => {
            let mut output = fields.take("output").object();
            let message = output
                .take("choices")
                .items()
                .first()
                .map(|choice| choice.get("message"))
                .unwrap_or_default();
            content.value(Role::Output, "Response", message);
            let inline = fields.take("input").items();
            let messages: Vec<_> = new_messages(&inline)
                .iter()
                .map(|message| message.raw().into())
                .chain(
                    pooled
                        .iter()
                        .map(|&message| attachments.resolve(Json::checked(message))),
                )
                .collect();
            content.value(
                Role::Input,
                "New messages",
                Json::checked(&format!("[{}]", messages.join(","))),
            );
            output.discard(&["completion"]);
            fields.fill_from(&output);
            fields.discard(&["call"]);
        }
        Kind::Tool => content.call(
            fields.take("arguments"),
            Some(fields.take("result"))
                .filter(|result| !result.is_blank() || !error.exists())
                .unwrap_or_default(),
        ),
        Kind::State => content.value(Role::Other, "Changes", fields.take("changes")),
        _ => {
            let mut sample = fields.take("sample").object();
            content.value(
                Role::Output,
                "Text",
                sample
                    .take("input")
                    .or(fields.take_first(&["score", "message"])),
            );
            content.rest(&sample);
            fields.discard(&["state"]);
        }
    }
    fields.discard(&["event", "timestamp", "completed", "events", "function"]);
    content.rest(&fields);
    content
}
