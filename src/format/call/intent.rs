//! A call's arguments, in the terms of its action. Rows and the detail pane both start from this.

use std::borrow::Cow;

use super::edit::{self, FileEdit};
use crate::format::{headline, preview};
use crate::json::{Json, Object};
use crate::model::{Action, Folder, Span};

const COMMAND_KEYS: &[&str] = super::action::COMMAND_KEYS;
const JOB_KEYS: &[&str] = &["session_id", "bash_id", "shell_id", "task_id"];
const PATTERN_KEYS: &[&str] = &["pattern", "query", "regex", "glob_pattern"];
const PROMPT_KEYS: &[&str] = &["prompt", "message", "task"];

pub enum Intent<'a> {
    Command(Cow<'a, str>),
    /// Waits for a command that an earlier call started, or types into it.
    Poll {
        job: Cow<'a, str>,
        input: Cow<'a, str>,
    },
    Read {
        first_line: Option<u64>,
        lines: Option<u64>,
    },
    Edit(Vec<FileEdit>),
    Search {
        pattern: Cow<'a, str>,
        files: Cow<'a, str>,
    },
    Fetch(Cow<'a, str>),
    Spawn {
        title: Cow<'a, str>,
        prompt: Json<'a>,
    },
    Checklist(Vec<Task>),
    NewTask(Cow<'a, str>),
    TaskChange {
        task: Cow<'a, str>,
        state: TaskState,
    },
    Ask(Vec<Question>),
    Unknown,
}

pub struct Task {
    pub text: String,
    pub state: TaskState,
}

#[derive(Clone, Copy, PartialEq)]
pub enum TaskState {
    Pending,
    InProgress,
    Done,
    Dropped,
}

pub struct Question {
    pub text: String,
    pub options: Vec<Choice>,
}

pub struct Choice {
    pub label: String,
    pub description: String,
}

impl<'a> Intent<'a> {
    /// `fields` are those of `arguments`.
    pub fn of(action: Option<Action>, arguments: Json<'a>, fields: &Object<'a>) -> Intent<'a> {
        let intent = match action {
            Some(Action::Shell) => shell(arguments, fields),
            Some(Action::Read) => Some(read(fields)),
            Some(Action::Edit) => Some(Intent::Edit(edit::requested(arguments, fields))),
            Some(Action::Search) => Some(Intent::Search {
                pattern: fields.first(PATTERN_KEYS).text(),
                files: fields.first(&["glob", "include"]).text(),
            }),
            Some(Action::Fetch) => fields.get("url").str().map(Intent::Fetch),
            Some(Action::Spawn) => Some(Intent::Spawn {
                title: fields.first(&["description", "task_name"]).text(),
                prompt: fields.first(PROMPT_KEYS),
            }),
            Some(Action::Plan) => plan(fields),
            Some(Action::Ask) => ask(fields),
            None => None,
        };
        intent.unwrap_or(Intent::Unknown)
    }

    /// The arguments that it stands for, so that the others can be listed beside it.
    pub fn keys(&self) -> Vec<&'static str> {
        match self {
            Intent::Command(_) => COMMAND_KEYS.to_vec(),
            Intent::Edit(_) => edit::keys(),
            Intent::Read { .. } => super::action::PATH_KEYS.to_vec(),
            Intent::Spawn { .. } => PROMPT_KEYS.to_vec(),
            Intent::Checklist(_) => vec!["todos", "plan"],
            Intent::Ask(_) => vec!["question", "questions"],
            _ => Vec::new(),
        }
    }

    /// What the row of a call says, which has its paths already.
    pub fn gist(&self, call: &Span, folder: Option<&Folder>) -> Option<String> {
        let paths = || paths_gist(call, folder);
        Some(match self {
            Intent::Command(command) => command_gist(command, folder),
            Intent::Poll { job, input } if input.is_empty() => format!("for {job}"),
            Intent::Poll { input, .. } => format!("types {}", input.escape_debug()),
            Intent::Read { first_line, lines } => {
                format!("{}{}", paths(), line_range(*first_line, *lines))
            }
            Intent::Edit(_) => paths(),
            Intent::Search { pattern, files } => search_gist(pattern, &paths(), files),
            Intent::Fetch(url) => url.to_string(),
            Intent::Spawn { title, prompt } if title.is_empty() => {
                headline::of(&prompt.prefix(headline::REACH))
            }
            Intent::Spawn { title, .. } | Intent::NewTask(title) => title.to_string(),
            Intent::Checklist(tasks) => checklist_gist(tasks),
            Intent::TaskChange { task, state } => format!("{}: task {task}", state.name()),
            Intent::Ask(questions) => questions.first()?.text.clone(),
            Intent::Unknown => return None,
        })
    }
}

fn shell<'a>(arguments: Json<'a>, fields: &Object<'a>) -> Option<Intent<'a>> {
    let command = if arguments.is_string() {
        arguments
    } else {
        fields.first(COMMAND_KEYS)
    };
    if command.exists() {
        return Some(Intent::Command(preview::command(command, usize::MAX)));
    }
    Some(Intent::Poll {
        job: fields.first(JOB_KEYS).str()?,
        input: fields.get("chars").text(),
    })
}

fn read<'a>(fields: &Object<'a>) -> Intent<'a> {
    let range = fields.get("view_range").items();
    let first_line = fields
        .first(&["offset", "start_line"])
        .or(range.first().copied().unwrap_or_default())
        .count();
    let last_line = fields
        .get("end_line")
        .or(range.get(1).copied().unwrap_or_default())
        .count();
    let until_last =
        last_line.and_then(|last| last.saturating_add(1).checked_sub(first_line.unwrap_or(1)));
    Intent::Read {
        first_line,
        lines: fields.get("limit").count().or(until_last),
    }
}

fn plan<'a>(fields: &Object<'a>) -> Option<Intent<'a>> {
    let list = fields.first(&["todos", "plan"]);
    if list.is_array() {
        let task = |item: Json<'_>| Task {
            text: item
                .object()
                .first(&["content", "step", "description", "title", "text"])
                .or(item)
                .text()
                .into_owned(),
            state: TaskState::of(item.get("status")),
        };
        return Some(Intent::Checklist(
            list.items().into_iter().map(task).collect(),
        ));
    }
    match fields.get("taskId").str() {
        Some(task) => Some(Intent::TaskChange {
            task,
            state: TaskState::of(fields.get("status")),
        }),
        None => fields.get("subject").str().map(Intent::NewTask),
    }
}

fn ask<'a>(fields: &Object<'a>) -> Option<Intent<'a>> {
    let choice = |option: Json<'_>| Choice {
        label: option.get("label").or(option).text().into_owned(),
        description: option.get("description").text().into_owned(),
    };
    let question = |item: Json<'_>| Question {
        text: item.get("question").or(item).text().into_owned(),
        options: item
            .get("options")
            .items()
            .into_iter()
            .map(choice)
            .collect(),
    };
    let asked = fields.first(&["questions", "question"]);
    let items = if asked.is_string() {
        vec![asked]
    } else {
        asked.items()
    };
    (!items.is_empty()).then(|| Intent::Ask(items.into_iter().map(question).collect()))
}

impl TaskState {
    fn of(status: Json<'_>) -> TaskState {
        match status.quoted() {
            Some("in_progress" | "in-progress" | "active") => TaskState::InProgress,
            Some("completed" | "done") => TaskState::Done,
            Some("cancelled" | "deleted") => TaskState::Dropped,
            _ => TaskState::Pending,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            TaskState::Pending => "updated",
            TaskState::InProgress => "started",
            TaskState::Done => "done",
            TaskState::Dropped => "dropped",
        }
    }
}

/// The working folder goes without saying.
pub(super) fn command_gist(command: &str, folder: Option<&Folder>) -> String {
    let command = without_variables(&command[..command.floor_char_boundary(4 * preview::HEAD)]);
    let Some(folder) = folder
        .map(Folder::as_str)
        .filter(|folder| folder.len() > 1 && command.contains(folder))
    else {
        return command.to_owned();
    };
    let command = command
        .strip_prefix(&format!("cd {folder} && "))
        .unwrap_or(command);
    command
        .replace(&format!(" {folder}/"), " ./")
        .replace(&format!(" {folder} "), " . ")
}

/// `env CACHE=/tmp/cache go test` is `go test`.
fn without_variables(command: &str) -> &str {
    let mut rest = command.strip_prefix("env ").unwrap_or(command);
    while let Some((word, after)) = rest.split_once(' ')
        && let Some((name, value)) = word.split_once('=')
        && name
            .chars()
            .all(|c| c.is_ascii_uppercase() || c.is_ascii_digit() || c == '_')
        && !value.contains(['"', '\'', '(', '`', ';', '\n'])
    {
        rest = after;
    }
    if rest.starts_with(|c: char| c.is_alphabetic() || "./~".contains(c)) {
        rest
    } else {
        command
    }
}

pub(super) fn paths_gist(call: &Span, folder: Option<&Folder>) -> String {
    let relative = |path| folder.map_or(Cow::Borrowed(path), |folder| folder.relative(path));
    call.paths
        .iter()
        .take(8)
        .map(relative)
        .collect::<Vec<_>>()
        .join(", ")
}

fn line_range(first_line: Option<u64>, lines: Option<u64>) -> String {
    let first = first_line.unwrap_or(1).max(1);
    match (first_line, lines) {
        (_, Some(lines)) => format!(":{first}-{}", first.saturating_add(lines.saturating_sub(1))),
        (Some(_), None) => format!(":{first}-"),
        (None, None) => String::new(),
    }
}

fn search_gist(pattern: &str, paths: &str, files: &str) -> String {
    let places: Vec<&str> = [paths, files]
        .into_iter()
        .filter(|place| !matches!(*place, "" | "."))
        .collect();
    if pattern.is_empty() {
        paths.to_owned()
    } else if places.is_empty() {
        pattern.to_owned()
    } else {
        format!("{pattern} in {}", places.join(" "))
    }
}

/// The item in progress, or else the next one.
fn checklist_gist(tasks: &[Task]) -> String {
    let first_in = |state| tasks.iter().find(|task| task.state == state);
    let done = tasks
        .iter()
        .filter(|task| task.state == TaskState::Done)
        .count();
    match first_in(TaskState::InProgress).or_else(|| first_in(TaskState::Pending)) {
        Some(task) => format!("{done}/{} {}", tasks.len(), task.text),
        None if tasks.is_empty() => "cleared".to_owned(),
        None => format!("{done}/{} all done", tasks.len()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_commands_row_starts_with_what_it_runs() {
        let folder = Folder::new("/srv/mill");
        let cases = [
            ("env CACHE=/tmp/c RACE=1 go test ./...", "go test ./..."),
            ("cd /srv/mill && cat /srv/mill/a.txt", "cat ./a.txt"),
            ("DIR=out && ls $DIR", "DIR=out && ls $DIR"),
            ("NAME=\"a b\" greet", "NAME=\"a b\" greet"),
            ("env | sort", "env | sort"),
        ];
        for (command, gist) in cases {
            assert_eq!(command_gist(command, folder.as_ref()), gist);
        }
    }
}
