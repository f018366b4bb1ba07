//! Times commands and a search on a long history of sessions, beside ccusage and ripgrep.

use std::path::Path;

use crate::batch::{against, megabytes, millis, millis_beside, millis_in_turn};
use crate::interactive::{is_search_done, loaded, search_times};
use crate::{BINARY, has, input, row, shell};

const PHRASE: &str = "no such file";

/// A home folder that the variable names, or else one that is generated.
fn home(variable: &str, size: u32) -> String {
    std::env::var(variable)
        .unwrap_or_else(|_| input(&format!("history{size}"), &format!("history --mb {size}")))
}

fn ripgrep(projects: &str) -> String {
    format!("rg -ic '{PHRASE}' {projects}")
}

fn beside_ripgrep(own: f64, theirs: Option<f64>) -> String {
    theirs.map_or_else(String::new, |theirs| {
        format!("rg {theirs:.0} ms: {:.1}x its time", own / theirs)
    })
}

pub fn rows() {
    let small_home = home("HISTORY_500", 500);
    let small = format!("{small_home}/.claude/projects");
    let large = format!("{}/.claude/projects", home("HISTORY_5000", 5000));
    days(&small_home, &small, &large);
    searches(&small, &large);
    last_run(&large);
    formats();
    if let Ok(home) = std::env::var("HISTORY_CODEX") {
        real_codex(&format!("{home}/.codex/sessions"), &small);
    }
}

fn days(home: &str, small: &str, large: &str) {
    let by_day = |projects: &str| format!("{BINARY} stats --by day {projects}");
    let ccusage = format!("env HOME={home} ccusage claude daily --offline");
    let (time, mut peer) = against("ccusage", &by_day(small), &ccusage);
    peer.extend(has("ccusage").then(|| format!("; {:.0} MB", megabytes(&ccusage))));
    row([
        "`stats --by day`, 500 MB of Claude Code history",
        "2.5x ccusage, in no more memory",
        &format!("{time:.0} ms, {:.0} MB", megabytes(&by_day(small))),
        "",
        &peer,
    ]);
    let large_time = millis(&by_day(large), 1);
    row([
        "The same, 5 GB",
        "12x the time; 300 MB",
        &format!(
            "{large_time:.0} ms ({:.1}x), {:.0} MB",
            large_time / time,
            megabytes(&by_day(large))
        ),
        "",
        "",
    ]);
}

fn searches(small: &str, large: &str) {
    let search = format!("{BINARY} search --exact '\"{PHRASE}\"' {small}");
    let (time, theirs) = millis_beside("rg", &search, &ripgrep(small));
    row([
        "`search` for a phrase, 500 MB, with the load",
        "5x the time of `rg`",
        &format!("{time:.0} ms"),
        "",
        &beside_ripgrep(time, theirs),
    ]);
    let [time] = search_times(
        &mut loaded(large).0,
        &format!("\"{PHRASE}\""),
        [&is_search_done],
    );
    row([
        "The phrase in the viewer, 5 GB loaded",
        "5x the time of `rg`",
        &format!("{time:.0} ms"),
        "",
        &beside_ripgrep(time, has("rg").then(|| millis(&ripgrep(large), 5))),
    ]);
}

fn last_run(projects: &str) {
    let mut summary = shell(&format!("{BINARY} summary --json --run last {projects}"));
    let output = summary
        .stdout(std::process::Stdio::piped())
        .output()
        .unwrap();
    let run: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    let file = Path::new(run["files"][0].as_str().unwrap());
    let project = file
        .ancestors()
        .find(|folder| folder.parent() == Some(Path::new(projects)))
        .unwrap();
    let timeline = |folder: &str| format!("{BINARY} timeline --run last {folder}");
    let whole = timeline(projects);
    let alone = timeline(project.to_str().unwrap());
    let is_same = format!("test \"$({whole})\" = \"$({alone})\"");
    assert!(shell(&is_same).status().unwrap().success());
    let [whole, alone] = millis_in_turn([&whole, &alone], 7);
    row([
        "`timeline --run last`, 5 GB",
        "4x the time of its project alone",
        &format!("{whole:.0} ms ({:.1}x)", whole / alone),
        "",
        "",
    ]);
}

fn formats() {
    let summary = |format: &str| {
        let folder = input(&format!("{format}100"), &format!("{format} --mb 100"));
        format!("{BINARY} summary --json {folder}")
    };
    let scripts = ["claude", "codex", "chats", "otel"].map(summary);
    let [transcript, others @ ..] = millis_in_turn(scripts.each_ref().map(String::as_str), 7);
    let ratios = others.map(|time| format!("{:.1}x", time / transcript));
    row([
        "`summary`, 100 MB of Codex, chat lists and OTel",
        "2x, 2x and 3x the time of a transcript",
        &ratios.join(", "),
        "",
        "",
    ]);
}

/// Real rollouts have shorter lines than real transcripts, and so more work for each byte than generated ones show.
fn real_codex(rollouts: &str, transcripts: &str) {
    let summary = |folder: &str| format!("{BINARY} summary --json {folder}");
    let [codex, claude] = millis_in_turn([&summary(rollouts), &summary(transcripts)], 7);
    let ratio = (codex / bytes_in(rollouts.as_ref())) / (claude / bytes_in(transcripts.as_ref()));
    row([
        "`summary`, 500 MB of Codex history",
        "2x the time of Claude Code's",
        &format!("{codex:.0} ms ({ratio:.1}x)"),
        "",
        "",
    ]);
}

fn bytes_in(path: &Path) -> f64 {
    match path.read_dir() {
        Ok(entries) => entries.map(|entry| bytes_in(&entry.unwrap().path())).sum(),
        Err(_) => path.metadata().unwrap().len() as f64,
    }
}
