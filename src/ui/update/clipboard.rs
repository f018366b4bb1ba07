//! Chooses what a key copies. The clipboard gets only text that the screen could show, and no more than it will take.

use std::sync::Arc;

use super::Effect;
use crate::load::{ContentReader, Unavailable};
use crate::model::{Run, SpanIndex};
use crate::ui::jobs::Reply;
use crate::ui::keys::Command;
use crate::ui::state::{State, Subject};
use crate::{format, text};

/// tmux drops a sequence of 1 MiB without a word, and counts it in base64.
const LARGEST_COPY: usize = ((1 << 20) - 16) / 4 * 3;

/// A span's input, or else what it gave. For a run, its id.
pub fn copy_input(state: &mut State) {
    copy_from_disk(state, |run, span, reader| {
        let Some(span) = span else {
            return Ok(run.id.clone());
        };
        let content = reader.content(run, Some(span))?;
        Ok(match content.input().or(content.output()) {
            Some(body) => body.to_text(),
            None => run[span].label(),
        })
    });
}

pub fn copy_records(state: &mut State) {
    copy_from_disk(state, |run, span, reader| {
        let records: Result<Vec<String>, Unavailable> = run
            .records(span)
            .iter()
            .map(|position| reader.raw(position))
            .collect();
        Ok(records?.join("\n"))
    });
}

/// The section at the top of the detail pane.
pub fn copy_section(state: &mut State) {
    let document = Arc::clone(&state.detail.document);
    let line = state.detail.top.line;
    state
        .jobs
        .errand(move |_| Reply::Copy(document.section_text(line).unwrap_or_default()));
}

/// It is only ever copied, and never run.
pub fn copy_resume_command(state: &mut State) -> Option<Effect> {
    let run = state
        .subject()
        .map(|subject| subject.run)
        .or(state.open_run())?;
    if let Some(command) = format::resume_command(run) {
        return put(state, &command);
    }
    state.say(format!(
        "There is no command that resumes this {} run.",
        run.format
    ));
    None
}

fn copy_from_disk(
    state: &mut State,
    read: fn(&Run, Option<SpanIndex>, &mut ContentReader) -> Result<String, Unavailable>,
) {
    let Some(Subject { run, span }) = state.subject() else {
        return;
    };
    let run = Arc::clone(run);
    let reader = state.reader();
    state
        .jobs
        .errand(move |_| match read(&run, span, &mut reader()) {
            Ok(text) => Reply::Copy(text),
            Err(gone) => Reply::Say(gone.to_string()),
        });
}

/// The only way to the clipboard.
pub fn put(state: &mut State, text: &str) -> Option<Effect> {
    if text.len() > LARGEST_COPY {
        let size = text::size(text.len() as u64);
        state.say(format!("Nothing was sent: {size} is too much for a terminal's clipboard. {} opens it in the pager.", state.key(Command::Pager)));
        return None;
    }
    let safe = text::plain(text);
    if safe.is_empty() {
        state.say("There is nothing here to copy.");
        return None;
    }
    state.say(format!(
        "Copied {}: {}",
        text::size(safe.len() as u64),
        text::line(&safe, 200)
    ));
    Some(Effect::Copy(safe))
}
