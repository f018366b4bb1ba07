//! The real viewer in a pseudo-terminal.

use std::time::Duration;

use crate::pty::Pty;
use crate::scratch::{BINARY, Scratch, pipeline};

pub const LIMIT: Duration = Duration::from_mins(1);

/// `@` in the script stands for the binary.
pub fn start(scratch: &Scratch, script: &str) -> Pty {
    Pty::start(
        &script.replace('@', &format!("'{BINARY}'")),
        &scratch.path(""),
        120,
        35,
    )
}

fn assert_restored(pty: &mut Pty, text: &str) {
    pty.wait_for(text);
    let screen = pty.terminal.screen();
    assert!(
        !screen.alternate_screen()
            && !screen.hide_cursor()
            && screen.mouse_protocol_mode() == vt100::MouseProtocolMode::None
    );
}

#[test]
fn a_run_arrives_in_an_empty_folder_and_is_searched_opened_and_copied() {
    for flag in ["", "--poll"] {
        let scratch = Scratch::new();
        let mut pty = start(&scratch, &format!("@ t/traces {flag}; echo left $?"));
        pty.wait_for("Waiting for t/traces");
        std::fs::create_dir_all(scratch.path("t/traces")).unwrap();
        pty.wait_for("No runs in t/traces yet");
        scratch.append("t/traces/new/a.jsonl", pipeline("tidy up", 0) + "oops\n");
        pty.wait_for("1 line skipped");
        scratch.append("t/traces/new/a.jsonl", pipeline("second task", 100_000));
        pty.wait_for("second task · ok");
        pty.press("/kind:tool crgtst run:tidy");
        pty.wait_for("1 match");
        pty.press("\r");
        pty.wait_for("tidy up · ok");
        pty.press("y");
        assert!(pty.until(LIMIT, |pty| {
            String::from_utf8_lossy(&pty.written).contains("\x1b]52;c;Y2FyZ28gdGVzdA==\x07")
        }));
        pty.press("q");
        assert_restored(&mut pty, "left 0");
    }
}

#[test]
fn stdin_and_a_fifo_are_followed_while_the_keys_work() {
    for script in ["cat t/a.jsonl | @ -", "mkfifo p; cat t/a.jsonl > p & @ p"] {
        let scratch = Scratch::with(pipeline("piped", 0));
        let mut pty = start(&scratch, script);
        pty.wait_for("input ended");
        pty.press("/say\r");
        pty.wait_for("say(\"hi\")");
    }
}

#[test]
fn quitting_passes_an_agents_own_output_through() {
    let scratch = Scratch::new();
    let mut pty = start(
        &scratch,
        "mkfifo go; (echo '[plan] CALL: \"Task: tidy\"'; cat go; echo survived) | @ -",
    );
    pty.wait_for("tidy · running");
    pty.press("q");
    assert_restored(&mut pty, "passed through");
    scratch.write("go", "");
    pty.wait_for("survived");
}

#[test]
fn the_terminal_is_restored_for_a_signal_the_shell_and_the_pager() {
    let scratch = Scratch::with(pipeline("tidy", 0));
    let mut pty = start(
        &scratch,
        "PAGER='cat > paged; echo paging; read x < /dev/tty' exec sh -i",
    );
    pty.press(&format!("sh -c 'echo $$ > pid; exec \"{BINARY}\" t'\n"));
    pty.wait_for("tidy · ok");
    pty.press("\x1a");
    assert!(pty.until(LIMIT, |pty| pty.screen().contains("Stopped")
        && !pty.terminal.screen().alternate_screen()));
    pty.press("fg; echo left $?\n");
    pty.wait_for("tidy · ok");
    pty.press("g");
    pty.wait_for("Where the time went");
    pty.press("o");
    assert_restored(&mut pty, "paging");
    pty.press("\n");
    pty.wait_for("tidy · ok");
    assert!(
        std::fs::read_to_string(scratch.path("paged"))
            .unwrap()
            .contains("Slowest calls")
    );
    std::process::Command::new("sh")
        .args(["-c", "kill $(cat pid)"])
        .current_dir(scratch.path(""))
        .status()
        .unwrap();
    assert_restored(&mut pty, "left 143");
}

#[test]
fn a_closed_terminal_ends_the_viewer() {
    let scratch = Scratch::with(pipeline("tidy", 0));
    let pair = portable_pty::native_pty_system()
        .openpty(portable_pty::PtySize::default())
        .unwrap();
    let mut command = portable_pty::CommandBuilder::new(BINARY);
    command.arg(scratch.path("t"));
    command.env("HOME", scratch.path(""));
    command.env_remove("XDG_CONFIG_HOME");
    let mut child = pair.slave.spawn_command(command).unwrap();
    // Raw mode is set before anything is written.
    std::io::Read::read_exact(&mut pair.master.try_clone_reader().unwrap(), &mut [0; 200]).unwrap();
    drop(pair);
    let (tell, ended) = std::sync::mpsc::channel();
    let mut killer = child.clone_killer();
    std::thread::spawn(move || tell.send(child.wait().is_ok()));
    assert_eq!(
        ended
            .recv_timeout(LIMIT)
            .inspect_err(|_| drop(killer.kill())),
        Ok(true)
    );
}

#[test]
fn keys_answer_beside_a_flood_and_the_folder_can_be_made_again() {
    let scratch = Scratch::new();
    let mut pty = start(&scratch, "exec @ t");
    let text = crate::scratch::calls(
        &(0..10_000)
            .map(|n| format!("get {n} x"))
            .collect::<Vec<_>>(),
    );
    for piece in text.as_bytes().chunks(text.len() / 5 + 1) {
        piece
            .chunks(4_000)
            .for_each(|bytes| scratch.append("t/a.jsonl", bytes));
        pty.wait_for("╭ Runs");
        pty.press("?");
        pty.wait_for("╭ Help");
        pty.press("?");
    }
    pty.wait_for("10,000 tools");
    std::fs::remove_dir_all(scratch.path("t")).unwrap();
    pty.wait_for("deleted from disk");
    scratch.write("t/x/y/b.jsonl", pipeline("again", 0));
    pty.wait_for("again · ok");
}

#[test]
fn the_demo_opens_on_its_live_run() {
    let scratch = Scratch::new();
    start(&scratch, "TMPDIR=$HOME exec @ --demo").wait_for("checkout_latency · running");
}

#[test]
fn replay_follows_what_arrives() {
    let scratch = Scratch::with(pipeline("first", 0));
    let mut pty = start(&scratch, "exec @ replay --follow t");
    pty.wait_for("step_end: commit-message");
    scratch.append("t/a.jsonl", pipeline("second", 100_000));
    pty.wait_for("== second");
    assert_eq!(pty.screen().matches("== first").count(), 1);
}

#[test]
fn ctrl_z_stops_a_whole_pipeline_and_works_in_the_pager() {
    let scratch = Scratch::with(pipeline("tidy", 0));
    let mut pty = start(
        &scratch,
        "PAGER='echo paging; read x < /dev/tty' PS1='ready ' exec sh -i",
    );
    pty.press(&format!("tail -f t/a.jsonl | '{BINARY}' -\n"));
    pty.wait_for("tidy · ok");
    pty.press("\x1a");
    assert_restored(&mut pty, "Stopped");
    pty.press("clear; fg\n");
    pty.wait_for("tidy · ok");
    pty.press("o");
    pty.wait_for("paging");
    pty.press("\x1a");
    assert!(pty.until(LIMIT, |pty| {
        pty.screen()
            .split_once("paging")
            .is_some_and(|(_, after)| after.contains("Stopped"))
    }));
    pty.press("fg\n\n");
    pty.wait_for("tidy · ok");
}

#[test]
fn a_burst_of_keys_is_read_to_its_end() {
    let scratch = Scratch::with(pipeline("tidy", 0));
    let mut pty = start(&scratch, "@ t; echo left $?");
    pty.wait_for("tidy · ok");
    pty.press(&format!("{}q", "jk".repeat(600)));
    pty.wait_for("left 0");
}

#[test]
fn a_terminal_without_a_size_gets_a_screen_and_a_resize_among_keys_is_drawn() {
    let scratch = Scratch::with(pipeline("tidy", 0));
    let mut pty = start(&scratch, "stty rows 0 cols 0; exec @ t");
    pty.wait_for("tidy · ok");
    for rows in 36..50 {
        pty.press("jkjk");
        pty.resize(120, rows);
        let has_footer = |pty: &Pty| {
            pty.screen()
                .lines()
                .nth(usize::from(rows) - 1)
                .is_some_and(|last| last.contains("quit"))
        };
        assert!(pty.until(LIMIT, has_footer), "{}", pty.screen());
    }
}
