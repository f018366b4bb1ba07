//! Where to look when no path is given, and where the agents keep their sessions.

use std::path::{Path, PathBuf};

use crate::format::homes::{self, Store};
use crate::model::Folder;

const MAGPIE: &str = ".magpie/traces";

/// The given paths, or else the usual place, if there is one.
pub fn or_usual(given: Vec<PathBuf>) -> Option<Vec<PathBuf>> {
    if !given.is_empty() {
        return Some(given);
    }
    if is_stdin_piped() {
        return Some(vec!["-".into()]);
    }
    let first = usual_places().into_iter().find(|path| path.exists())?;
    Some(vec![first])
}

/// The same for whoever follows the traces, and so can wait for a place that does not exist yet.
pub fn or_awaited(given: Vec<PathBuf>) -> Vec<PathBuf> {
    or_usual(given).unwrap_or_else(|| vec![variable("TRACE_DIR").unwrap_or_else(|| MAGPIE.into())])
}

fn usual_places() -> Vec<PathBuf> {
    local_places().into_iter().chain(data_folders()).collect()
}

fn local_places() -> Vec<PathBuf> {
    let mut places = Vec::new();
    places.extend(variable("TRACE_DIR"));
    let levels = std::env::current_dir().map_or(1, |here| here.ancestors().count());
    for level in 0..levels {
        places.push(Path::new(&"../".repeat(level)).join(MAGPIE));
    }
    places.push("traces".into());
    places
}

fn data_folders() -> impl Iterator<Item = PathBuf> {
    let folders = [
        data_folder("AGENTDBG_DATA_DIR", ".agentdbg"),
        data_folder("MAIDA_DATA_DIR", ".maida"),
    ];
    folders.into_iter().flatten()
}

fn data_folder(variable_name: &str, in_home: &str) -> Option<PathBuf> {
    variable(variable_name).or_else(|| Some(dirs::home_dir()?.join(in_home)))
}

fn variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name)
        .filter(|value| !value.is_empty())
        .map(PathBuf::from)
}

/// A pipe or a file. `/dev/null`, which scripts and services get, is not input.
#[cfg(unix)]
fn is_stdin_piped() -> bool {
    use rustix::fs::FileType;
    rustix::fs::fstat(std::io::stdin()).is_ok_and(|stat| {
        matches!(
            FileType::from_raw_mode(stat.st_mode),
            FileType::Fifo | FileType::RegularFile | FileType::Socket
        )
    })
}

#[cfg(not(unix))]
fn is_stdin_piped() -> bool {
    !std::io::IsTerminal::is_terminal(&std::io::stdin())
}

/// The coding agents' stores, and the usual places of traces.
pub fn stores() -> Vec<Store> {
    let mut stores = homes::stores(dirs::home_dir().as_deref(), variable);
    // Of those above this folder, the ones that exist will do.
    let local = local_places()
        .into_iter()
        .filter(|path| path.exists() || !path.starts_with(".."));
    stores.extend(local.map(|path| Store::of_traces(path, true)));
    stores.extend(data_folders().map(|path| Store::of_traces(path, false)));
    stores
}

/// The names of the agents that have a store here. Nothing in it is opened.
pub fn present_agents(stores: &[Store]) -> Vec<&'static str> {
    let present = stores
        .iter()
        .filter(|store| !store.agent.is_empty() && store.path.is_dir());
    let mut agents: Vec<&str> = present.map(|store| store.agent).collect();
    agents.dedup();
    agents
}

pub fn working_folder() -> Option<Folder> {
    Folder::new(&std::env::current_dir().ok()?.to_string_lossy())
}
