//! What keys and arrivals do, and what the screens look like.

use crossterm::event::{
    KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use unicode_width::UnicodeWidthStr;

use super::session::{Session, assert_screen, claude, claude_call, step};
use crate::ui::keys;
use crate::ui::update::Message;

#[test]
fn screens() {
    let cases = [
        ("failure", 120, 35, ""),
        ("narrow", 80, 24, "] ] ]"),
        ("wide", 200, 50, "] g"),
        ("timeline", 80, 24, "] L t c"),
        ("search", 80, 24, "/ rdfl Space main"),
        ("diff", 120, 35, "] ] m [ [ d"),
        ("findings", 80, 24, "!"),
        ("help", 120, 35, "?"),
    ];
    for (name, columns, rows, keys) in cases {
        assert_screen(name, &Session::demo(columns, rows).press(keys));
    }
}

#[test]
fn keys_move_the_cursor() {
    let cases = [
        ("", "implement This looks"),
        ("g j", "branch-slug"),
        ("G", "error the step"),
        ("G h", "implement"),
        ("h j", "implement"),
        ("H k l l", "read_file tests/orders.rs"),
        ("g e e", "shell cargo test health"),
        ("/ tool:shell Enter n n N", "shell cargo test health"),
        ("g & tool:write_file Enter j j", "write_file src/routes.rs"),
        ("] ] ] k Enter", "demo-large The refund"),
        ("s Enter Enter", "shell cargo test --no-run"),
        (
            "/ tool:read_f Tab Space Cargo Enter Esc g / Up Enter",
            "read_file shop/Cargo.lock",
        ),
    ];
    for (keys, label) in cases {
        let mut session = Session::demo(120, 35);
        session.press(keys);
        assert!(
            session.selected().starts_with(label),
            "{keys}: {}",
            session.selected()
        );
    }
}

#[test]
fn a_taller_pane_is_filled() {
    let mut session = Session::demo(80, 24);
    assert!(!session.press("G").contains("branch-slug"));
    assert!(session.press("t").contains("classify"));
}

#[test]
fn a_click_selects_and_a_key_release_does_nothing() {
    let mut session = Session::demo(120, 35);
    session.press("g");
    session.send(Message::Mouse(MouseEvent {
        kind: MouseEventKind::Down(MouseButton::Left),
        column: 50,
        row: 5,
        modifiers: KeyModifiers::NONE,
    }));
    session.send(Message::Key(KeyEvent {
        kind: KeyEventKind::Release,
        ..keys::parse("j").unwrap()
    }));
    assert_eq!(session.selected(), "classify STANDARD");
}

#[test]
fn what_arrives_moves_nothing_until_following_resumes_and_the_filter_applies_to_it() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: String| std::fs::write(folder.path().join(name), text).unwrap();
    write("b", step("plan", "one", 1000, "x"));
    let mut session = Session::on(folder.path(), 120, 35);
    session.press("G");
    // The run's first step comes late, which changes its id.
    write(
        "a",
        step("branch-slug", "one", 0, "x") + &step("plan", "two", 2000, "x"),
    );
    session.reload();
    assert!(
        session.selected() == "get one" && session.screen().contains("1 new run, f follows"),
        "{}",
        session.screen()
    );
    session.press("f & needle Enter");
    write(
        "c",
        step("plan", "three", 3000, "a needle") + &step("plan", "four", 4000, "hay"),
    );
    session.reload();
    assert!(
        session.selected() == "get three" && session.screen().contains("1 of 4 runs"),
        "{}",
        session.screen()
    );
}

#[test]
fn the_selected_run_outlives_its_file_with_its_content() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("a"),
        step("plan", "old", 0, "x") + &step("plan", "kept", 9000, "precious"),
    )
    .unwrap();
    let mut session = Session::on(folder.path(), 120, 35);
    session.press("g");
    std::fs::write(folder.path().join("a"), "").unwrap();
    session.reload();
    let screen = session.press("G");
    assert!(
        screen.contains("deleted from disk")
            && screen.contains("precious")
            && !screen.contains(" old "),
        "{screen}"
    );
}

#[test]
fn wide_characters_keep_the_borders_straight_and_a_far_match_is_scrolled_to() {
    let folder = tempfile::tempdir().unwrap();
    let text = format!("{}needle\n", "日本語\t👩‍💻e\u{301}\x1b[31m ".repeat(20_000));
    std::fs::write(
        folder.path().join("a"),
        step("計画", "日本語の課題👩‍💻", 0, &text),
    )
    .unwrap();
    let screen = Session::on(folder.path(), 81, 24).press("G Tab / needle Enter");
    assert!(
        screen.contains("needle") && !screen.contains("[31m"),
        "{screen}"
    );
    assert!(
        screen.lines().skip(1).take(22).all(|row| row.width() == 81),
        "{screen}"
    );
}

#[test]
fn rebound_keys_work_and_are_in_the_help_and_ascii_is_ascii() {
    let mut session = Session::demo(120, 35);
    session
        .state
        .settings
        .keys
        .rebind("help", &["F1".to_owned()])
        .unwrap();
    session.state.settings.theme.is_ascii = true;
    assert!(session.press("?").is_ascii() && !session.screen().contains("Help"));
    assert!(session.press("F1").contains("F1         help") && session.screen().is_ascii());
}

fn copy_of_command(command: &str) -> Session {
    let folder = tempfile::tempdir().unwrap();
    let lines = claude("s", 0, "user", &"work".into()) + &claude_call("s", 1, command, false);
    std::fs::write(folder.path().join("s.jsonl"), lines).unwrap();
    let mut session = Session::on(folder.path(), 120, 35);
    session.press("/ kind:tool Enter y");
    session
}

#[test]
fn the_clipboard_gets_no_escape_and_nothing_from_inside_one() {
    let session = copy_of_command("make\x1b]0;; echo stowaway\x07\x1b[201~ all\x03\n\tdone");
    assert_eq!(session.clipboard.as_deref(), Some("make all\n\tdone"));
}

#[test]
fn more_than_a_terminal_takes_is_not_copied() {
    let session = copy_of_command(&"word ".repeat(160_000));
    assert_eq!(session.clipboard, None);
    assert!(session.screen().contains("too much") && !session.screen().contains("Copied"));
}
