//! Times whole commands.

use std::time::Instant;

use crate::{BINARY, has, percentile, row, shell};

/// The median of some runs in milliseconds, after one that warms the cache.
pub fn millis(script: &str, runs: usize) -> f64 {
    let [time] = millis_in_turn([script], runs);
    time
}

/// The same for scripts that take turns, so that a busy spell of the machine slows them alike.
pub fn millis_in_turn<const N: usize>(scripts: [&str; N], runs: usize) -> [f64; N] {
    let once = |script: &str| {
        let started = Instant::now();
        let status = shell(script).status().unwrap();
        assert!(status.code().is_some_and(|code| code < 2), "{script}");
        started.elapsed().as_secs_f64() * 1e3
    };
    let rounds: Vec<[f64; N]> = (0..=runs).map(|_| scripts.map(once)).collect();
    std::array::from_fn(|script| {
        percentile(rounds[1..].iter().map(|round| round[script]).collect(), 50)
    })
}

/// The times of our script and of a peer's, if that peer is installed.
pub fn millis_beside(peer: &str, own: &str, theirs: &str) -> (f64, Option<f64>) {
    const RUNS: usize = 9;
    if !has(peer) {
        return (millis(own, RUNS), None);
    }
    let [own, theirs] = millis_in_turn([own, theirs], RUNS);
    (own, Some(theirs))
}

/// Peak resident memory in MB.
pub fn megabytes(script: &str) -> f64 {
    let measure = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], stdout=s.DEVNULL); print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)";
    let output = shell(&format!("python3 -c '{measure}' {script}"))
        .stdout(std::process::Stdio::piped())
        .output()
        .unwrap();
    String::from_utf8(output.stdout)
        .unwrap()
        .trim()
        .parse::<f64>()
        .unwrap()
        * 1024.0
        / 1e6
}

/// Our time, and the cell that compares the peer's with it.
pub fn against(peer: &str, own: &str, theirs: &str) -> (f64, String) {
    let (own, theirs) = millis_beside(peer, own, theirs);
    let cell = theirs.map(|theirs| format!("{peer} {theirs:.0} ms: {:.1}x", theirs / own));
    (own, cell.unwrap_or_default())
}

pub fn commands() {
    let summary = |input: &str| format!("{BINARY} summary --json {input}");
    let small = |script: &str| format!("{:.0} ms", millis(script, 5));

    let (time, jq) = against(
        "jq",
        &summary("magpie100"),
        "jq -r '[.step_name, .tool_call_count] | @tsv' magpie100/*",
    );
    let memory = megabytes(&summary("magpie100"));
    row([
        "`summary`, Magpie 100 MB",
        "15x jq; 50 MB",
        &format!("{time:.0} ms, {memory:.0} MB"),
        &small(&summary("magpie1")),
        &jq,
    ]);

    let large = (
        millis(&summary("magpie1000"), 3),
        megabytes(&summary("magpie1000")),
    );
    let measured = format!(
        "{:.0} ms ({:.1}x), {:.0} MB ({:.1}x)",
        large.0,
        large.0 / time,
        large.1,
        large.1 / memory
    );
    row([
        "The same, 1,000 MB",
        "12x the time, 10x the memory",
        &measured,
        "",
        "",
    ]);

    let (time, mut agx) = against("agx", &summary("claude100"), "agx --summary claude100/*");
    let memory = megabytes(&summary("claude100"));
    agx.extend(has("agx").then(|| format!("; {:.0} MB", megabytes("agx --summary claude100/*"))));
    row([
        "`summary`, Claude Code 100 MB",
        "8x agx; a fifth of its memory",
        &format!("{time:.0} ms, {memory:.0} MB"),
        &small(&summary("claude1")),
        &agx,
    ]);

    let search = |input: &str| format!("{BINARY} search --json 'kind:tool in:implement' {input}");
    let recipe = r#"jq -r 'select(.step_name == "implement") | .events[] | select(.kind == "tool_request") | .content' magpie100/*"#;
    let (time, jq) = against("jq", &search("magpie100"), recipe);
    row([
        "`search` for one step's tools, 100 MB",
        "5x jq",
        &format!("{time:.0} ms"),
        &small(&search("magpie1")),
        &jq,
    ]);
}
