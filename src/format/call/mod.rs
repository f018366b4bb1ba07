//! What a tool call did, read from its action and arguments and never from its producer's names.

mod action;
pub mod cause;
pub mod edit;
mod intent;
mod programs;
mod script;

use std::borrow::Cow;

pub use action::Tools;
pub use intent::{Intent, Question, Task, TaskState};

use super::preview::{self, HEAD};
use crate::json::Json;
use crate::model::{Action, Digest, FileFate, Folder, Span, Traits};

impl Span {
    /// Takes the preview, the input's digest, the action and all that follows from it from a named call's arguments.
    pub fn set_arguments(&mut self, value: Json<'_>) {
        self.set_arguments_of(&[], value, None);
    }

    /// The same for a producer with tools of its own, whose call was made in `folder`.
    /// Returns the id of the earlier command or task that the call is about, if it names one.
    pub fn set_arguments_of(
        &mut self,
        tools: Tools,
        value: Json<'_>,
        folder: Option<&Folder>,
    ) -> Digest {
        let text = if value.is_string() {
            value.text()
        } else {
            Cow::Borrowed("")
        };
        let value = Json::embedded(&text).unwrap_or(value);
        self.input = value.digest();
        self.read_arguments(tools, value, folder)
    }

    /// The same, but for the digest.
    pub fn read_arguments(
        &mut self,
        tools: Tools,
        value: Json<'_>,
        folder: Option<&Folder>,
    ) -> Digest {
        let fields = value.object();
        action::assign(self, tools, value, &fields, folder);
        let intent = Intent::of(self.action, value, &fields);
        match intent.gist(self, folder) {
            Some(gist) if !gist.is_empty() => self.set_preview(&gist),
            _ if value.is_object() => self.set_preview(&preview::fields(&fields)),
            _ => self.set_preview(&value.prefix(HEAD)),
        }
        match intent {
            Intent::Command(command) => self.set_command(&command),
            Intent::Edit(edits) if !edits.is_empty() => {
                self.remark_mut().changes = edits.iter().map(|edit| edit.figures(folder)).collect();
                if deletes_files(self.name.as_str()) {
                    for change in &mut self.remark_mut().changes {
                        change.fate = FileFate::Deleted;
                    }
                }
            }
            other => return self.earlier_job(&other),
        }
        Digest::default()
    }

    /// Takes from a call's arguments only its action and the earlier command or task that it is about.
    pub fn set_action_of(&mut self, tools: Tools, value: Json<'_>) -> Digest {
        self.action = action::listed(tools, self.name.as_str());
        if matches!(
            self.action,
            Some(Action::Read | Action::Edit | Action::Search)
        ) {
            return Digest::default();
        }
        let text = if value.is_string() {
            value.text()
        } else {
            Cow::Borrowed("")
        };
        let value = Json::embedded(&text).unwrap_or(value);
        let fields = value.object();
        action::assign(self, tools, value, &fields, None);
        if self.action == Some(Action::Edit) {
            return Digest::default();
        }
        self.earlier_job(&Intent::of(self.action, value, &fields))
    }

    fn earlier_job(&mut self, intent: &Intent) -> Digest {
        match intent {
            Intent::Poll { job, input } => {
                self.traits.set(Traits::WAITS, input.is_empty());
                Digest::of(job)
            }
            Intent::TaskChange { task, .. } => Digest::of(task),
            _ => Digest::default(),
        }
    }

    /// Takes the working folder out of the preview of a call whose own record does not name that folder.
    pub fn leave_out_folder(&mut self, folder: &Folder) {
        if !self.preview.contains(folder.as_str()) {
            return;
        }
        let preview = match self.action {
            Some(Action::Shell) => intent::command_gist(&self.preview, Some(folder)),
            Some(Action::Edit) => intent::paths_gist(self, Some(folder)),
            Some(Action::Read) => folder.relative(&self.preview).into_owned(),
            _ => return,
        };
        self.set_preview(&preview);
    }

    pub fn set_command(&mut self, command: &str) {
        self.action = Some(Action::Shell);
        let summary = programs::summarise(command);
        self.programs = summary.programs;
        self.traits.set(Traits::MASKS_STATUS, summary.masks_status);
        self.traits
            .set(Traits::ENDS_IN_SEARCH, summary.ends_in_search);
    }

    /// For a call that has its arguments. Such producers record no exit status, so the output is all that tells.
    pub fn set_result(&mut self, value: Json<'_>) {
        self.set_output(value.digest(), value.raw().len());
        if self.judges_code() {
            self.hide_failure(cause::sign_in_value(value));
        }
    }

    /// Whether it runs a test, a build or a linter.
    pub fn judges_code(&self) -> bool {
        self.programs
            .iter()
            .any(|program| program.aim.judges_code())
    }

    /// Records the line of its output that shows a failure, if there is one.
    pub fn hide_failure(&mut self, sign: Option<String>) {
        if let Some(sign) = sign
            && !self.failed()
        {
            self.traits |= Traits::HIDES_FAILURE;
            self.remark_mut().reason = sign;
        }
    }
}

fn deletes_files(tool: &str) -> bool {
    let tool = tool.to_ascii_lowercase();
    tool.starts_with("delete") || tool.starts_with("remove")
}
