//! Prints the table of `docs/performance.md`: traceview beside its peers, on inputs that it makes.
//!
//! It needs Linux and Python 3. A peer (ccusage, rg, jq, agx, lnav, fzf) that is not on the `PATH` is left out.

#![allow(
    clippy::unwrap_used,
    clippy::panic,
    reason = "a benchmark that cannot measure should stop"
)]

mod batch;
mod growth;
mod history;
mod interactive;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/it/pty.rs"]
mod pty;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const BINARY: &str = env!("CARGO_BIN_EXE_traceview");

const INPUTS: [(&str, &str); 9] = [
    ("magpie1", "magpie --mb 1"),
    ("magpie100", "magpie --mb 100"),
    ("magpie1000", "magpie --mb 1000"),
    ("claude1", "claude --mb 1"),
    ("claude100", "claude --mb 100"),
    ("ptc1", "ptc --spans 2100"),
    ("ptc1m", "ptc --spans 1000000"),
    ("agentdbg1", "agentdbg --runs 80"),
    ("agentdbg5000", "agentdbg --runs 5000"),
];

fn main() {
    std::fs::create_dir_all(folder()).unwrap();
    for (name, arguments) in INPUTS {
        input(name, arguments);
    }
    println!("| Work | Target | Measured | On 1 MB | Peers |\n|---|---|---|---|---|");
    // Arguments choose groups of rows, as in `cargo bench -- keys`.
    let chosen: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    let groups: [(&str, fn()); 9] = [
        ("growth", growth::rows),
        ("commands", batch::commands),
        ("history", history::rows),
        ("first", interactive::first_frame),
        ("append", interactive::append),
        ("keys", interactive::keys),
        ("search", interactive::search),
        ("idle", interactive::idle),
        ("peers", interactive::peers),
    ];
    groups
        .into_iter()
        .filter(|group| chosen.is_empty() || chosen.iter().any(|name| name == group.0))
        .for_each(|group| group.1());
}

/// Makes an input unless it is there, and gives its name.
fn input(name: &str, arguments: &str) -> String {
    if !folder().join(name).exists() {
        eprintln!("making {name}");
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/make_traces.py");
        let make = format!(
            "python3 '{}' {arguments} part && mv part {name} && sync",
            script.display()
        );
        assert!(shell(&make).status().unwrap().success());
    }
    name.to_owned()
}

/// Where the inputs are kept between runs. It is also the `HOME` of all that is run.
fn folder() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("inputs")
}

fn shell(script: &str) -> Command {
    let mut command = Command::new("sh");
    command
        .args(["-c", script])
        .current_dir(folder())
        .env_clear()
        .env("PATH", std::env::var_os("PATH").unwrap_or_default())
        .env("LANG", "C.UTF-8")
        .env("HOME", folder());
    command.stdin(Stdio::null()).stdout(Stdio::null());
    command
}

fn has(peer: &str) -> bool {
    shell(&format!("command -v {peer}"))
        .status()
        .unwrap()
        .success()
}

fn row(cells: [&str; 5]) {
    println!("| {} |", cells.join(" | "));
}

/// By nearest rank.
fn percentile(mut values: Vec<f64>, percent: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() * percent).div_ceil(100) - 1]
}
