//! Times whole commands.

use std::time::Instant;

use crate::{BINARY, has, percentile, row, shell};

/// The median of some runs in milliseconds, after one that warms the cache.
pub fn millis(script: &str, runs: usize) -> f64 {
    let once = |_| {
        let started = Instant::now();
        assert!(
            shell(script)
                .status()
                .unwrap()
                .code()
                .is_some_and(|code| code < 2),
            "{script}"
        );
        started.elapsed().as_secs_f64() * 1e3
    };
    percentile((0..=runs).map(once).skip(1).collect(), 50)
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

fn against(peer: &str, script: &str, own: f64) -> String {
    has(peer)
        .then(|| millis(script, 3))
        .map_or_else(String::new, |theirs| {
            format!("{peer} {theirs:.0} ms: {:.1}x", theirs / own)
        })
}

pub fn commands() {
    let summary = |input: &str| format!("{BINARY} summary --json {input}");
    let small = |script: &str| format!("{:.0} ms", millis(script, 5));
    let both = |script: &str, runs| (millis(script, runs), megabytes(script));

    let (time, memory) = both(&summary("magpie100"), 9);
    let jq = against(
        "jq",
        "jq -r '[.step_name, .tool_call_count] | @tsv' magpie100/*",
        time,
    );
    row([
        "`summary`, Magpie 100 MB",
        "15x jq; 50 MB",
        &format!("{time:.0} ms, {memory:.0} MB"),
        &small(&summary("magpie1")),
        &jq,
    ]);

    let large = both(&summary("magpie1000"), 3);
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

    let (time, memory) = both(&summary("claude100"), 9);
    let mut agx = against("agx", "agx --summary claude100/*", time);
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
    let time = millis(&search("magpie100"), 9);
    row([
        "`search` for one step's tools, 100 MB",
        "5x jq",
        &format!("{time:.0} ms"),
        &small(&search("magpie1")),
        &against("jq", recipe, time),
    ]);
}
