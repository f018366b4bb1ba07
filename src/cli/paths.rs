//! Where to look when no path is given.

use std::path::{Path, PathBuf};

const MAGPIE: &str = ".magpie/traces";

/// The given paths, or else the usual place, if there is one.
pub fn or_usual(given: Vec<PathBuf>) -> Option<Vec<PathBuf>> {
    if !given.is_empty() {
        return Some(given);
    }
    if is_stdin_piped() {
        return Some(vec!["-".into()]);
    }
    let variable = |name: &str| {
        std::env::var_os(name)
            .filter(|value| !value.is_empty())
            .map(PathBuf::from)
    };
    let data =
        |name: &str, folder: &str| variable(name).or_else(|| Some(dirs::home_dir()?.join(folder)));
    let levels = std::env::current_dir().map_or(1, |here| here.ancestors().count());
    let above = (0..levels).map(|up| Path::new(&"../".repeat(up)).join(MAGPIE));
    let others = [
        Some("traces".into()),
        data("AGENTDBG_DATA_DIR", ".agentdbg"),
        data("MAIDA_DATA_DIR", ".maida"),
    ];
    variable("TRACE_DIR")
        .into_iter()
        .chain(above)
        .chain(others.into_iter().flatten())
        .find(|path| path.exists())
        .map(|path| vec![path])
}

/// Where the viewer waits if no usual place exists yet.
pub fn awaited() -> PathBuf {
    std::env::var_os("TRACE_DIR")
        .filter(|value| !value.is_empty())
        .map_or_else(|| MAGPIE.into(), PathBuf::from)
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
