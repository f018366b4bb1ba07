//! Times the viewer through a pseudo-terminal of 120 by 35, from a key or a write to the screen that shows it.

use std::io::Write;
use std::time::{Duration, Instant};

use crate::batch::millis;
use crate::pty::Pty;
use crate::{BINARY, folder, has, percentile, row, shell};

const LIMIT: Duration = Duration::from_secs(90);

pub fn start(command: &str) -> Pty {
    Pty::start(&format!("exec {command}"), &folder(), 120, 35)
}

/// Milliseconds from now until the screen passes the test.
pub fn until(pty: &mut Pty, test: impl Fn(&str) -> bool) -> f64 {
    let started = Instant::now();
    assert!(
        pty.until(LIMIT, |pty| test(&pty.screen())),
        "{}",
        pty.screen()
    );
    started.elapsed().as_secs_f64() * 1e3
}

/// Takes in what is still being drawn.
pub fn settle(pty: &mut Pty, millis: u64) {
    pty.until(Duration::from_millis(millis), |_| false);
}

fn opened(input: &str) -> Pty {
    let mut pty = start(&format!("{BINARY} {input}"));
    until(&mut pty, |screen| {
        screen.contains("╭ Runs") && screen.contains("││")
    });
    pty
}

/// The viewer once it has loaded, and how long that took.
pub fn loaded(input: &str) -> (Pty, f64) {
    let started = Instant::now();
    let mut pty = opened(input);
    until(&mut pty, |screen| !screen.contains("loading"));
    let time = started.elapsed().as_secs_f64() * 1e3;
    settle(&mut pty, 1500);
    (pty, time)
}

pub fn process_file(pty: &Pty, name: &str) -> String {
    std::fs::read_to_string(format!("/proc/{}/{name}", pty.child.process_id().unwrap())).unwrap()
}

fn peak_megabytes(pty: &Pty) -> f64 {
    let status = process_file(pty, "status");
    status
        .split_once("VmHWM:")
        .unwrap()
        .1
        .split_whitespace()
        .next()
        .unwrap()
        .parse::<f64>()
        .unwrap()
        * 1024.0
        / 1e6
}

/// The share of a core in percent, and the bytes written, over some seconds.
fn idle_cost(pty: &mut Pty, seconds: u64) -> (f64, usize) {
    let ticks = |pty: &Pty| {
        process_file(pty, "stat")
            .rsplit_once(')')
            .unwrap()
            .1
            .split(' ')
            .skip(12)
            .take(2)
            .map(|n| n.parse::<f64>().unwrap())
            .sum::<f64>()
    };
    let before = (ticks(pty), pty.written.len());
    settle(pty, seconds * 1000);
    (
        (ticks(pty) - before.0) / seconds as f64,
        pty.written.len() - before.1,
    )
}

pub fn first_frame() {
    let first = |input: &str, has_newest: &dyn Fn(&str) -> bool| {
        let once = |_| {
            let started = Instant::now();
            let mut pty = start(&format!("{BINARY} {input}"));
            until(&mut pty, has_newest);
            started.elapsed().as_secs_f64() * 1e3
        };
        percentile((0..8).map(once).skip(1).collect(), 50)
    };
    let [large, small, folders, few] =
        ["magpie1000", "magpie1", "agentdbg5000", "agentdbg1"].map(|input| {
            let newest = shell(&format!("{BINARY} summary --json --run last {input}"))
                .stdout(std::process::Stdio::piped())
                .output()
                .unwrap();
            let newest: serde_json::Value = serde_json::from_slice(&newest.stdout).unwrap();
            first(input, &|screen| {
                screen.contains(newest["name"].as_str().unwrap())
            })
        });
    row([
        "First frame with the newest run, Magpie 1,000 MB",
        "150 ms",
        &format!("{large:.0} ms"),
        &format!("{small:.0} ms"),
        "",
    ]);
    let find = millis("find agentdbg5000 -type f -printf '%T@\\n'", 7);
    row([
        "The same, 5,000 AgentDbg runs",
        "2x `find`",
        &format!("{folders:.0} ms ({:.1}x)", folders / find),
        &format!("{few:.0} ms"),
        &format!("find {find:.0} ms"),
    ]);
}

/// The 95th percentile from a write to its name on screen.
fn append_latency(pty: &mut Pty, path: &str, writes: u64) -> f64 {
    let mut file = std::fs::File::options()
        .append(true)
        .open(folder().join(path))
        .unwrap();
    let once = |number: u64| {
        let (name, at) = (format!("probe{number}x"), 1_780_000_000_000 + number * 1000);
        file.write_all(
            format!(
                "{{\"step_name\":\"{name}\",\"started_at\":{at},\"duration_ms\":5,\"events\":[]}}\n"
            )
            .as_bytes(),
        )
        .unwrap();
        let time = until(pty, |screen| screen.contains(&name));
        settle(pty, 40);
        time
    };
    percentile((0..writes).map(once).collect(), 95)
}

pub fn append() {
    let [large, small] = ["magpie100", "magpie1"].map(|input| {
        let path = format!("{input}/probe.jsonl");
        std::fs::write(folder().join(&path), "").unwrap();
        let latency = append_latency(&mut loaded(input).0, &path, 60);
        std::fs::remove_file(folder().join(path)).unwrap();
        format!("{latency:.1} ms")
    });
    row([
        "Append to screen, 100 MB loaded, p95",
        "50 ms",
        &large,
        &small,
        "",
    ]);
}

/// The time from each key to the frame in which the tree has changed. Every key of the round changes it.
fn key_latencies(pty: &mut Pty, goes_on: impl Fn(&Pty, usize) -> bool) -> Vec<f64> {
    let tree = |screen: &str| {
        screen
            .lines()
            .skip(2)
            .take(19)
            .map(|line| line.split_once("││").map_or("", |(_, tree)| tree))
            .collect::<String>()
    };
    let mut times = Vec::new();
    pty.press("Lg");
    settle(pty, 30);
    // No key undoes the one before it: while a run loads, both could fall into one frame and leave no change.
    let keys = ["j", "j", "h", "G", "k", "k", "k", "g", "j", "j", "l", "g"];
    for key in keys.into_iter().cycle() {
        if !goes_on(pty, times.len()) {
            break;
        }
        let before = tree(&pty.screen());
        pty.press(key);
        times.push(until(pty, |screen| tree(screen) != before));
        settle(pty, 6);
    }
    times
}

/// The same for keys that page through a text at full screen.
fn paging_latencies(pty: &mut Pty) -> Vec<f64> {
    const PAGE_DOWN: &str = "\x1b[6~";
    const PAGE_UP: &str = "\x1b[5~";
    pty.press("g");
    settle(pty, 2000);
    let once = |key: &&str| {
        let before = pty.screen();
        pty.press(key);
        let time = until(pty, |screen| screen != before);
        settle(pty, 30);
        time
    };
    [PAGE_DOWN, PAGE_DOWN, "G", PAGE_UP, "g"]
        .iter()
        .cycle()
        .take(100)
        .map(once)
        .collect()
}

fn large_output_latencies() -> Vec<f64> {
    let lines: Vec<String> = (0..600_000)
        .map(|number| format!("let value_{number} = read(\"{number}\");"))
        .collect();
    let chat = serde_json::json!([
        {"role": "user", "content": "Read it"},
        {"role": "assistant", "content": [{"type": "tool_use", "id": "1", "name": "read_file", "input": {"path": "a.rs"}}]},
        {"role": "user", "content": [{"type": "tool_result", "tool_use_id": "1", "content": lines.join("\n")}]},
    ]);
    std::fs::write(folder().join("output.json"), chat.to_string()).unwrap();
    let mut pty = loaded("output.json").0;
    pty.press("G\r");
    until(&mut pty, |screen| screen.contains("value_20 "));
    paging_latencies(&mut pty)
}

pub fn keys() {
    let p99 = |times: Vec<f64>| format!("{:.1} ms", percentile(times, 99));
    let small = p99(key_latencies(&mut loaded("ptc1").0, |_, count| count < 300));
    let mut pty = opened("ptc1m");
    let loading = p99(key_latencies(&mut pty, |pty, count| {
        count < 10 || pty.screen().contains("loading")
    }));
    settle(&mut pty, 2500);
    let still = p99(key_latencies(&mut pty, |_, count| count < 300));
    let memory = peak_megabytes(&pty);
    row([
        "Key to frame, 1,000,000 spans unfolded, p99",
        "16 ms; 250 MB",
        &format!("{still}, {memory:.0} MB"),
        &small,
        "",
    ]);
    row(["The same while loading", "16 ms", &loading, "", ""]);
    pty.press("v");
    row([
        "The same in the conversation",
        "16 ms",
        &p99(paging_latencies(&mut pty)),
        "",
        "",
    ]);
    pty.press("v");
    row([
        "The same in a 20 MB output",
        "16 ms",
        &p99(large_output_latencies()),
        "",
        "",
    ]);

    // A regular expression cannot be settled by labels, so it reads every record.
    pty.press("/re:turn.9|zebra\r");
    until(&mut pty, |screen| screen.contains("n/N match"));
    row([
        "The same while searching",
        "16 ms",
        &p99(key_latencies(&mut pty, |_, count| count < 200)),
        "",
        "",
    ]);
    settle(&mut pty, 100);
    pty.press("\x1b");
    let writer = r#"n=0; while :; do n=$((n+1)); echo "{\"ts\":$((1780000000+n)),\"event\":\"tool.stop\",\"trace_id\":\"5eed5eed5eed5eed\",\"span_id\":\"w$n\",\"parent_span_id\":\"00000000\"}"; sleep 0.05; done > ptc1m/live.jsonl"#;
    let mut writer = shell(writer).spawn().unwrap();
    settle(&mut pty, 1000);
    row([
        "The same while the run grows",
        "16 ms",
        &p99(key_latencies(&mut pty, |_, count| count < 300)),
        "",
        "",
    ]);
    writer
        .kill()
        .and_then(|()| writer.wait())
        .and_then(|_| std::fs::remove_file(folder().join("ptc1m/live.jsonl")))
        .unwrap();
}

/// Pastes a query, and gives the medians of the times until each test passes.
pub fn search_times<const N: usize>(
    pty: &mut Pty,
    query: &str,
    tests: [&dyn Fn(&str) -> bool; N],
) -> [f64; N] {
    let mut once = |_| {
        pty.press("/");
        settle(pty, 500);
        pty.press(&format!("\x1b[200~{query}\x1b[201~"));
        let mut total = 0.0;
        let times = tests.map(|test| {
            total += until(pty, test);
            total
        });
        pty.press("\x1b");
        settle(pty, 300);
        times
    };
    let all: Vec<[f64; N]> = (0..5).map(&mut once).collect();
    std::array::from_fn(|at| percentile(all.iter().map(|times| times[at]).collect(), 50))
}

pub fn is_search_done(screen: &str) -> bool {
    screen.contains(" matches") && !screen.contains("searching")
}

pub fn search() {
    let [(phrase, load), (small, _)] = ["magpie100", "magpie1"].map(|input| {
        let (mut pty, load) = loaded(input);
        (
            search_times(&mut pty, "\"zebra crossing\"", [&is_search_done])[0],
            load,
        )
    });
    row([
        "A phrase in all content, 100 MB loaded",
        "no slower than the load",
        &format!("{phrase:.0} ms; the load {load:.0} ms"),
        &format!("{small:.0} ms"),
        "",
    ]);

    // The labels are the first tenth of a search's progress, and the content the rest.
    let percent = |screen: &str| {
        screen
            .split_once("searching ")?
            .1
            .split('%')
            .next()?
            .parse::<u32>()
            .ok()
    };
    let is_ranked = |screen: &str| is_search_done(screen) || percent(screen) >= Some(10);
    let [large, small] = ["ptc1m", "ptc1"].map(|input| {
        search_times(
            &mut loaded(input).0,
            "vldtlgn",
            [
                &|screen| screen.contains("validate_login") && screen.contains(" match"),
                &is_ranked,
            ],
        )
    });
    let labels = format!(
        "test -f labels || {BINARY} timeline --width 300 ptc1m | cut -c1-150 | sed 's/^[^a-z]*//; s/   .*//' > labels"
    );
    let fzf = (has("fzf") && shell(&labels).status().unwrap().success())
        .then(|| format!("fzf {:.0} ms", millis("fzf --filter vldtlgn < labels", 5)));
    let measured = format!("first {:.0} ms, all {:.0} ms", large[0], large[1]);
    row([
        "Fuzzy ranking, 1,000,000 labels",
        "first in 50 ms; all as fast as fzf",
        &measured,
        &format!("{:.0} ms", small[1]),
        &fzf.unwrap_or_default(),
    ]);
}

pub fn idle() {
    let cost = |input: &str, seconds| {
        let mut pty = loaded(input).0;
        settle(&mut pty, 2000);
        let (share, bytes) = idle_cost(&mut pty, seconds);
        format!("{share:.2}%, {bytes} bytes")
    };
    row([
        "Idle, 100 MB",
        "0.5% of a core; no output",
        &cost("magpie100", 20),
        &cost("magpie1", 10),
        "",
    ]);
    row([
        "Idle, 5,000 run folders",
        "0.5% of a core; no output",
        &cost("agentdbg5000", 20),
        "",
        "",
    ]);
}

/// The three viewers on the one input that all can open.
pub fn peers() {
    let measure = |command: &str, sign: &str, keys: [&str; 2]| {
        let started = Instant::now();
        let mut pty = start(command);
        until(&mut pty, |screen| screen.contains(sign));
        let first = started.elapsed().as_secs_f64() * 1e3;
        settle(&mut pty, 5000);
        let key = |key: &&str| {
            let before = pty.screen();
            pty.press(key);
            let time = until(&mut pty, |screen| {
                screen.lines().skip(2).ne(before.lines().skip(2))
            });
            settle(&mut pty, 50);
            time
        };
        let key = percentile(keys.iter().cycle().take(8).map(key).collect(), 50);
        format!(
            "{first:.0} ms, {key:.1} ms, {:.0} MB, {:.1}%",
            peak_megabytes(&pty),
            idle_cost(&mut pty, 4).0
        )
    };
    let own = |input: &str| measure(&format!("{BINARY} {input}"), " tools", ["G", "g"]);
    let peers = [
        ("agx", "[user]", ["G", "g"]),
        ("lnav", "parentUuid", ["g", "G"]),
    ]
    .into_iter()
    .filter(|peer| has(peer.0));
    let peers: Vec<String> = peers
        .map(|(peer, sign, keys)| {
            format!(
                "{peer} {}",
                measure(&format!("{peer} claude100/*"), sign, keys)
            )
        })
        .collect();
    row([
        "First frame, key, memory and idle CPU, Claude Code 100 MB",
        "ahead of both peers",
        &own("claude100"),
        &own("claude1"),
        &peers.join("; "),
    ]);
    if has("lnav") {
        shell("cat magpie100/* > all.log").status().unwrap();
        let mut pty = start("lnav all.log");
        until(&mut pty, |screen| screen.contains("started_at"));
        settle(&mut pty, 3000);
        row([
            "Append to screen in lnav, 100 MB loaded, p95",
            "",
            "",
            "",
            &format!("lnav {:.0} ms", append_latency(&mut pty, "all.log", 20)),
        ]);
    }
}
