//! One module a producer: detect it, turn its records into spans, and turn a span's records into content.
//!
//! A producer whose log is a conversation implements [`conversation::Chat`] in `chat`, and any other implements
//! [`reader::Reader`] in `spans`. Each takes one line in [`FORMATS`].

pub mod call;
mod chat;
mod content;
mod conversation;
pub mod headline;
pub mod homes;
mod lineage;
pub mod preview;
mod reader;
mod spans;
#[cfg(test)]
mod testing;
mod tokens;

use std::path::Path;

pub use content::{Body, Content, Field, Role, Section};
use conversation::Conversations;
use reader::Reader;
pub use reader::{AnyDecoded, Companions, Fate, Format, ReaderState, Skimming, Source};
pub use spans::otel::advice_for_binary;
use spans::{agentdbg, generic, inspect, lab, langsmith, magpie, otel, ptc};

use crate::json::Object;
use crate::json::repair::repair;
use crate::model::Run;
use crate::source::frame::Framing;
use crate::source::list::ListStart;

/// In the order of detection. Several readers can share a name.
static FORMATS: &[Format] = &[
    Format::of::<magpie::Magpie>(),
    Format::of::<magpie::Log>(),
    Format::of::<agentdbg::AgentDbg>(),
    Format::of::<otel::Maida>(),
    Format::of::<ptc::Kernel>(),
    Format::of::<ptc::Ptc>(),
    Format::of::<lab::Lab>(),
    Format::of::<otel::Langfuse>(),
    Format::of::<otel::Otel>(),
    Format::of::<langsmith::LangSmith>(),
    Format::of::<inspect::Inspect>(),
    Format::of::<Conversations<chat::Qwen>>(),
    Format::of::<Conversations<chat::Claude>>(),
    Format::of::<Conversations<chat::ClaudeStream>>(),
    Format::of::<Conversations<chat::Codex>>(),
    Format::of::<Conversations<chat::CodexExec>>(),
    Format::of::<Conversations<chat::Gemini>>(),
    Format::of::<Conversations<chat::Copilot>>(),
    Format::of::<Conversations<chat::Pi>>(),
    Format::of::<Conversations<chat::Opencode>>(),
    Format::of::<Conversations<chat::Cursor>>(),
    Format::of::<Conversations<chat::Atif>>(),
    // Late, because it has no signature.
    Format::of::<Conversations<chat::Messages>>(),
    // Last, because it reads any object and claims none.
    Format::of::<generic::Generic>(),
];

/// The rules that only one format has.
pub const OWN_RULES: [&str; 4] = lab::RULES;

/// A reader's number, which runs carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FormatId(pub usize);

impl FormatId {
    pub const FALLBACK: FormatId = FormatId(FORMATS.len() - 1);

    pub fn get(self) -> &'static Format {
        &FORMATS[self.0]
    }

    pub fn all() -> impl Iterator<Item = FormatId> {
        (0..FORMATS.len()).map(FormatId)
    }

    /// The format that claims a record.
    pub fn detect_json(object: &Object<'_>, text: &str) -> Option<FormatId> {
        FormatId::detect(object, text, Framing::Json)
    }

    /// The format that claims a line of text.
    pub fn detect_text(line: &str) -> Option<FormatId> {
        FormatId::detect(&Object::default(), line, Framing::Lines)
    }

    fn detect(object: &Object<'_>, text: &str, framing: Framing) -> Option<FormatId> {
        FORMATS
            .iter()
            .position(|format| format.framing == framing && (format.claims)(object, text))
            .map(FormatId)
    }
}

/// Whether a document's list holds records of a format that reads them one by one.
pub fn splits_list(list: &ListStart<'_>) -> bool {
    let splits = |format: &Format| format.lists.iter().any(|key| key.as_bytes() == list.key);
    let shows_such_format = |bytes: &[u8]| {
        let text = repair(bytes).text;
        let format = Object::parse(&text)
            .ok()
            .and_then(|object| FormatId::detect_json(&object, &text));
        format.is_some_and(|format| splits(format.get()))
    };
    FORMATS.iter().any(splits)
        && (shows_such_format(list.opening) || shows_such_format(list.first_item))
}

/// The names that `--format` takes.
pub fn names() -> Vec<&'static str> {
    let mut names: Vec<_> = FORMATS.iter().map(|format| format.name).collect();
    names.dedup();
    names
}

/// Whether a file that holds no trace is one that some producer leaves beside its traces.
pub fn is_left_behind(path: &Path, is_empty: bool) -> bool {
    FORMATS
        .iter()
        .any(|format| (format.leaves_behind)(path, is_empty))
}

/// The folders within which a file's records may join those of other files, whichever format it is of.
pub fn possible_groups(path: &Path) -> Vec<&Path> {
    let mut folders: Vec<&Path> = FORMATS.iter().map(|format| (format.group)(path)).collect();
    folders.sort_by_key(|folder| folder.as_os_str().len());
    folders.dedup_by_key(|folder| folder.as_os_str().len());
    folders
}

/// Whether a file that a scan of `root` has found holds a run which another file there has too, in another format.
pub fn is_second_copy(path: &Path, root: &Path) -> bool {
    FORMATS
        .iter()
        .any(|format| (format.is_second_copy)(path, root))
}

/// The shell command that resumes a run's session in its agent, from its working folder.
pub fn resume_command(run: &Run) -> Option<String> {
    let command = FormatId(run.reader).get().resume;
    // An id that starts with a dash would be an option, however it is quoted.
    if command.is_empty() || run.id.starts_with('-') {
        return None;
    }
    let resume = format!("{command} {}", shlex::try_quote(&run.id).ok()?);
    Some(
        match run
            .info
            .cwd
            .as_ref()
            .filter(|cwd| !cwd.as_str().starts_with('-'))
        {
            Some(cwd) => format!("cd {} && {resume}", shlex::try_quote(cwd.as_str()).ok()?),
            None => resume,
        },
    )
}
