//! Where each coding agent keeps its sessions, and which files there are transcripts. Nothing else is opened.

use std::ffi::OsStr;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

/// A folder that is read if it exists, or once it does.
#[derive(Clone, Debug)]
pub struct Store {
    pub agent: &'static str,
    pub path: PathBuf,
    /// The one folder in each project's that holds transcripts, where the project's holds other things too.
    inner: Option<&'static str>,
    is_transcript: fn(&str) -> bool,
    /// It belongs to the folder that the user is in.
    pub is_local: bool,
}

struct Home {
    agent: &'static str,
    /// The variable that names the agent's own folder, and where that is below the user's without it.
    variable: &'static str,
    usual: &'static str,
    stores: &'static [&'static str],
    inner: Option<&'static str>,
    is_transcript: fn(&str) -> bool,
}

#[rustfmt::skip]
const HOMES: &[Home] = &[
    Home { agent: "Claude Code", variable: "CLAUDE_CONFIG_DIR", usual: ".claude", stores: &["projects"], inner: None, is_transcript: |name| is_jsonl(name) || name.ends_with(".meta.json") },
    Home { agent: "Claude Code", variable: "CLAUDE_CONFIG_DIR", usual: ".config/claude", stores: &["projects"], inner: None, is_transcript: |name| is_jsonl(name) || name.ends_with(".meta.json") },
    Home { agent: "Codex", variable: "CODEX_HOME", usual: ".codex", stores: &["sessions", "archived_sessions"], inner: None, is_transcript: is_jsonl },
    Home { agent: "Gemini CLI", variable: "GEMINI_CLI_HOME", usual: "", stores: &[".gemini/tmp"], inner: Some("chats"), is_transcript: |name| name.contains(".json") },
    Home { agent: "Qwen Code", variable: "QWEN_HOME", usual: ".qwen", stores: &["projects", "tmp"], inner: Some("chats"), is_transcript: |name| name.contains(".json") },
    Home { agent: "Copilot CLI", variable: "COPILOT_HOME", usual: ".copilot", stores: &["session-state"], inner: None, is_transcript: is_jsonl },
    Home { agent: "pi", variable: "PI_CODING_AGENT_DIR", usual: ".pi/agent", stores: &["sessions"], inner: None, is_transcript: is_jsonl },
    Home { agent: "OpenClaw", variable: "OPENCLAW_STATE_DIR", usual: ".openclaw", stores: &["agents"], inner: Some("sessions"), is_transcript: is_jsonl },
    Home { agent: "Cursor", variable: "CURSOR_DATA_DIR", usual: ".cursor", stores: &["projects"], inner: Some("agent-transcripts"), is_transcript: is_jsonl },
];

/// The folders among the transcripts that hold what a session has read, written or remembered.
const OTHER_FOLDERS: [&str; 5] = [
    "memory",
    "tool-results",
    "files",
    "checkpoints",
    "rewind-snapshots",
];

/// The stores of all known agents, whether or not they exist.
pub fn stores(home: Option<&Path>, variable: impl Fn(&str) -> Option<PathBuf>) -> Vec<Store> {
    let mut stores = Vec::new();
    for agent in HOMES {
        let Some(folder) = variable(agent.variable).or_else(|| Some(home?.join(agent.usual)))
        else {
            continue;
        };
        for store in agent.stores {
            stores.push(Store {
                agent: agent.agent,
                path: folder.join(store),
                inner: agent.inner,
                is_transcript: agent.is_transcript,
                is_local: false,
            });
        }
    }
    stores
}

fn is_jsonl(name: &str) -> bool {
    name.contains(".jsonl")
}

impl Store {
    /// A folder that holds nothing but traces.
    pub fn of_traces(path: PathBuf, is_local: bool) -> Store {
        Store {
            agent: "",
            path,
            inner: None,
            is_transcript: |_| true,
            is_local,
        }
    }

    /// Whether a file or folder, by its path below the store, is or may hold a transcript.
    pub fn covers(&self, below: &Path, is_folder: bool) -> bool {
        let mut folders = below.iter();
        let file_name = if is_folder { None } else { folders.next_back() };
        let folders: Vec<&OsStr> = folders.collect();
        let is_in_place = match (self.inner, folders.get(1)) {
            (Some(inner), Some(&folder)) => folder == inner,
            (Some(_), None) => is_folder,
            (None, _) => {
                self.agent.is_empty()
                    || !folders
                        .iter()
                        .skip(1)
                        .any(|folder| OTHER_FOLDERS.iter().any(|other| folder == other))
            }
        };
        is_in_place && file_name.is_none_or(|name| name.to_str().is_some_and(self.is_transcript))
    }
}

/// Whether a transcript lies in the folder that its agent names after this working folder, or after one inside it.
///
/// Cursor and older versions of Gemini CLI record the working folder nowhere else.
pub fn is_filed_under(below_store: &Path, working_folder: &Path) -> bool {
    let project = below_store
        .iter()
        .next()
        .unwrap_or_default()
        .to_string_lossy();
    let dashed = |text: &str| {
        text.split(|c: char| !c.is_ascii_alphanumeric())
            .filter(|word| !word.is_empty())
            .collect::<Vec<_>>()
            .join("-")
            + "-"
    };
    let working_folder = working_folder.to_string_lossy();
    let mut hash = String::new();
    for byte in Sha256::digest(working_folder.as_bytes()) {
        // Writing to a string cannot fail.
        let _ = write!(hash, "{byte:02x}");
    }
    project == hash || dashed(&project).starts_with(&dashed(&working_folder))
}
