//! How findings put a failure into words.

use crate::model::{Action, Kind, Run, SpanIndex, Traits};
use crate::text;

/// What failed and why.
pub fn failure(run: &Run, index: SpanIndex) -> String {
    let span = &run[index];
    let reason = text::line(span.reason(), 160);
    match (span.kind, span.sequel_of()) {
        (Kind::Error, None) if reason.is_empty() => span.label(),
        (Kind::Error, None) => span.reason().to_owned(),
        (Kind::Error, Some(_)) => format!(
            "{} failed in the background{}",
            subject(run, index),
            exit_code(&span.preview)
        ),
        _ if reason.is_empty() => format!("{} failed", subject(run, index)),
        _ => format!("{} failed: {reason}", subject(run, index)),
    }
}

fn exit_code(notice: &str) -> String {
    notice
        .rsplit_once("exit code ")
        .map(|(_, code)| format!(": exit code {code}"))
        .unwrap_or_default()
}

pub fn hidden_failure(run: &Run, index: SpanIndex) -> String {
    format!(
        "{} failed, though its call succeeded: {}",
        subject(run, index),
        text::line(run[index].reason(), 160)
    )
}

/// The command, or the tool with its file.
pub fn subject(run: &Run, index: SpanIndex) -> String {
    let call = &run[run.origin_of(index)];
    match call.action {
        _ if call.preview.is_empty() => call.name.to_string(),
        Some(Action::Shell) if !call.traits.contains(Traits::WAITS) => {
            format!("`{}`", text::line(&call.preview, 100))
        }
        Some(_) => format!("{} {}", call.name, text::line(&call.preview, 100)),
        None => call.name.to_string(),
    }
}

pub fn sentence(text: &str) -> String {
    if text.ends_with(['.', '…', '!', '?']) {
        text.to_owned()
    } else {
        format!("{text}.")
    }
}
