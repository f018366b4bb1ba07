//! Tells what a tool call did: by its producer's table of tools, or else by a plain name with fitting arguments.

use std::borrow::Cow;

use crate::json::{Json, Object};
use crate::model::{Action, Folder, Paths, Span, Traits};

/// A producer's own tools.
pub type Tools = &'static [(&'static str, Action)];

pub(super) const COMMAND_KEYS: &[&str] = &["command", "cmd", "commands", "script", "keystrokes"];
pub(super) const PATH_KEYS: &[&str] = &[
    "file_path",
    "path",
    "filePath",
    "filepath",
    "notebook_path",
    "absolute_path",
    "target_file",
    "file",
    "filename",
    "file_name",
    "paths",
    "dir_path",
    "target_directory",
    "directory",
];
pub(super) const PATCH_KEYS: &[&str] = &["input", "patch", "patchText"];
const PATCH_OPENING: &str = "*** Begin Patch";

/// A kind of tool that many agents have under names of their own.
struct Family {
    action: Action,
    /// A name is of this family if it has one of the telling words, and nothing but those and the other words.
    telling_words: &'static [&'static str],
    other_words: &'static [&'static str],
    /// The call must also have one of these arguments.
    keys: &'static [&'static str],
}

#[rustfmt::skip]
const FAMILIES: &[Family] = &[
    Family {
        action: Action::Shell,
        telling_words: &["bash", "shell", "powershell", "pwsh", "zsh", "sh", "terminal", "command", "cmd", "exec", "execute", "run"],
        other_words: &["power", "local", "in", "script"],
        keys: COMMAND_KEYS,
    },
    Family {
        action: Action::Read,
        telling_words: &["read", "view", "open", "cat", "contents"],
        other_words: &["get", "file", "files", "text", "image", "notebook", "many", "multiple"],
        keys: PATH_KEYS,
    },
    Family {
        action: Action::Edit,
        telling_words: &["write", "edit", "create", "replace", "patch", "insert", "append", "delete", "remove", "update", "save", "overwrite"],
        other_words: &["file", "files", "text", "notebook", "multi", "apply", "str", "string", "search", "to", "in"],
        keys: PATH_KEYS,
    },
    Family {
        action: Action::Search,
        telling_words: &["grep", "glob", "search", "find", "rg", "ripgrep"],
        other_words: &["file", "files", "code", "codebase", "content", "text", "web"],
        keys: &["pattern", "query", "regex", "glob_pattern"],
    },
    Family {
        action: Action::Search,
        telling_words: &["list", "ls"],
        other_words: &["files", "dir", "directory"],
        keys: PATH_KEYS,
    },
    Family {
        action: Action::Fetch,
        telling_words: &["fetch", "download", "browse", "url", "http", "webpage"],
        other_words: &["web", "page", "get", "read", "open", "visit"],
        keys: &["url", "urls"],
    },
    Family {
        action: Action::Spawn,
        telling_words: &["spawn", "delegate", "subagent", "agent", "task"],
        other_words: &["sub", "run", "invoke", "to"],
        keys: &["prompt"],
    },
    Family {
        action: Action::Plan,
        telling_words: &["todo", "todos", "plan"],
        other_words: &["write", "update", "set", "list"],
        keys: &["todos", "plan"],
    },
    Family {
        action: Action::Ask,
        telling_words: &["ask"],
        other_words: &["user", "human", "question", "followup"],
        keys: &["question", "questions"],
    },
];

/// Gives a tool call, which has its name already, its action and paths. Relative paths lead from `folder`.
pub fn assign<'a>(
    call: &mut Span,
    tools: Tools,
    arguments: Json<'a>,
    fields: &Object<'a>,
    folder: Option<&Folder>,
) {
    let name = call.name.as_str();
    call.action = listed(tools, name).or_else(|| recognise(name, arguments, fields));
    if call.action.is_none()
        && words_of(name)
            .iter()
            .any(|word| is_among(word, &["wait", "sleep", "poll"]))
    {
        call.traits |= Traits::WAITS;
    }
    let paths = match call.action {
        Some(Action::Edit) if arguments.is_array() => arguments
            .items()
            .iter()
            .filter_map(|change| change.get("path").string())
            .collect(),
        Some(Action::Edit) => patch_in(arguments, fields)
            .map_or_else(|| named_paths(fields), |patch| patched_paths(&patch)),
        Some(Action::Read | Action::Search) => named_paths(fields),
        _ => return,
    };
    call.paths = match folder {
        Some(folder) => Paths::new(paths.iter().map(|path| folder.resolve(path))),
        None => Paths::new(paths),
    };
}

pub fn listed(tools: Tools, name: &str) -> Option<Action> {
    let (_, action) = tools.iter().find(|(tool, _)| *tool == name)?;
    Some(*action)
}

fn recognise<'a>(name: &str, arguments: Json<'a>, fields: &Object<'a>) -> Option<Action> {
    let words = words_of(name);
    let has_word = |wanted: &str| is_among(wanted, &words);
    if has_word("patch") && patch_in(arguments, fields).is_some() {
        return Some(Action::Edit);
    }
    // One tool can be a whole editor, whose `command` says what it does.
    if (has_word("editor") || has_word("edit")) && fields.first(PATH_KEYS).is_string() {
        match fields.get("command").quoted() {
            Some("view") => return Some(Action::Read),
            Some("write" | "create" | "str_replace" | "insert" | "undo_edit") => {
                return Some(Action::Edit);
            }
            _ => {}
        }
    }
    let family = FAMILIES
        .iter()
        .find(|family| family.includes(&words) && fields.first(family.keys).exists())?;
    Some(family.action)
}

impl Family {
    fn includes(&self, words: &[&str]) -> bool {
        let is_telling = |word: &str| is_among(word, self.telling_words);
        let is_fitting = |word: &str| {
            is_telling(word) || is_among(word, self.other_words) || is_among(word, &["tool"])
        };
        words.iter().any(|word| is_telling(word)) && words.iter().all(|word| is_fitting(word))
    }
}

/// Case does not matter.
fn is_among(word: &str, words: &[&str]) -> bool {
    words.iter().any(|other| other.eq_ignore_ascii_case(word))
}

/// The words of `readFile` or `read_file`, without a server's name before them as in `files__read_file`.
fn words_of(name: &str) -> Vec<&str> {
    let own_name = name.rsplit("__").next().unwrap_or(name);
    let own_name = own_name.rsplit(['.', '/', ':']).next().unwrap_or(own_name);
    let mut words = Vec::new();
    for part in own_name.split(['_', '-', ' ']) {
        let mut start = 0;
        for (at, pair) in part.as_bytes().windows(2).enumerate() {
            if pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase() {
                words.push(&part[start..=at]);
                start = at + 1;
            }
        }
        words.push(&part[start..]);
    }
    words
}

fn named_paths(fields: &Object<'_>) -> Vec<String> {
    let named = fields.first(PATH_KEYS);
    let values = if named.is_array() {
        named.items()
    } else {
        vec![named]
    };
    values
        .into_iter()
        .filter(|value| value.is_string())
        .filter_map(Json::string)
        .collect()
}

/// The text of a patch that is the whole of the arguments, or one of them.
pub(super) fn patch_in<'a>(arguments: Json<'a>, fields: &Object<'a>) -> Option<Cow<'a, str>> {
    let value = if arguments.is_string() {
        arguments
    } else {
        fields.first(PATCH_KEYS)
    };
    let is_patch = value.prefix(100).trim_start().starts_with(PATCH_OPENING);
    is_patch.then(|| value.text())
}

fn patched_paths(patch: &str) -> Vec<String> {
    const HEADINGS: [&str; 4] = [
        "*** Add File: ",
        "*** Update File: ",
        "*** Delete File: ",
        "*** Move to: ",
    ];
    let path_in = |line: &str| {
        HEADINGS
            .iter()
            .find_map(|heading| Some(line.strip_prefix(heading)?.trim().to_owned()))
    };
    patch.lines().filter_map(path_in).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Kind, Name, SpanId, Time};

    /// The action and the paths, as words.
    fn deed(name: &str, arguments: &str) -> String {
        let mut call = Span::new(SpanId::default(), Kind::Tool, Name::new(name), Time::EPOCH);
        let arguments = Json::parse(arguments).unwrap();
        assign(
            &mut call,
            &[("Peek", Action::Read)],
            arguments,
            &arguments.object(),
            None,
        );
        let action = call.action.map_or("none", Action::name);
        [action]
            .into_iter()
            .chain(call.paths.iter())
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn a_plain_name_with_fitting_arguments_is_recognised() {
        let cases = [
            ("Peek", r#"{"path":"a"}"#, "read a"),
            ("PowerShell", r#"{"command":"dir"}"#, "shell"),
            ("run_command", r#"{"command":"ls","path":"a"}"#, "shell"),
            (
                "mcp__files__read_multiple_files",
                r#"{"paths":["a","b"]}"#,
                "read a b",
            ),
            ("writeFile", r#"{"filePath":"a","content":""}"#, "edit a"),
            (
                "str_replace_editor",
                r#"{"command":"view","path":"a"}"#,
                "read a",
            ),
            (
                "str_replace_based_edit_tool",
                r#"{"command":"create","path":"a"}"#,
                "edit a",
            ),
            (
                "grep_search",
                r#"{"pattern":"x","path":"src"}"#,
                "search src",
            ),
            ("fetch_url", r#"{"url":"https://example.org"}"#, "fetch"),
            ("write_todos", r#"{"todos":[]}"#, "plan"),
            ("ask_user", r#"{"question":"Which?"}"#, "ask"),
        ];
        for (name, arguments, expected) in cases {
            assert_eq!(deed(name, arguments), expected, "{name}");
        }
    }

    #[test]
    fn a_name_or_arguments_that_are_not_plain_give_no_action() {
        let cases = [
            ("SlashCommand", r#"{"command":"/review"}"#),
            ("read_file", r#"{"id":7}"#),
            ("create_invoice", r#"{"path":"a"}"#),
            ("create_directory", r#"{"path":"a"}"#),
            ("search_flights", r#"{"query":"Oslo"}"#),
        ];
        for (name, arguments) in cases {
            assert_eq!(deed(name, arguments), "none", "{name}");
        }
    }

    #[test]
    fn a_patch_has_the_path_of_each_of_its_files() {
        let patch = r#""*** Begin Patch\n*** Add File: a\n+*** Add File: no\n*** Update File: b\n*** Move to: c\n*** Delete File: d\n*** End Patch""#;
        assert_eq!(deed("apply_patch", patch), "edit a b c d");
        assert_eq!(
            deed("apply_patch", &format!(r#"{{"input":{patch}}}"#)),
            "edit a b c d"
        );
    }
}
