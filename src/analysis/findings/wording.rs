//! How findings put a failure into words.

use crate::model::{Kind, Span};
use crate::text;

/// What failed and why.
pub fn failure(span: &Span) -> String {
    match (span.kind, span.reason()) {
        (Kind::Error, "") => span.label(),
        (Kind::Error, reason) => reason.to_owned(),
        (Kind::Event, reason) => format!("{} failed: {}", span.label(), text::line(reason, 160)),
        (_, "") => format!("{} failed", span.name),
        (_, reason) => format!("{} failed: {}", span.name, text::line(reason, 160)),
    }
}

pub fn sentence(text: &str) -> String {
    if text.ends_with(['.', '…', '!', '?']) {
        text.to_owned()
    } else {
        format!("{text}.")
    }
}
