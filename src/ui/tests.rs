//! Drives the whole viewer by keys, with its jobs run in line and a fixed clock.

use crossterm::event::{
    KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEvent, MouseEventKind,
};
use proptest::prelude::*;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use unicode_width::UnicodeWidthStr;

use super::jobs::Line;
use super::state::{Settings, State};
use super::update::{Event, update};
use super::{keys, view};
use crate::load::Loader;
use crate::model::Time;

struct Session {
    state: State,
    loader: Loader,
}

impl Session {
    fn on(path: &std::path::Path, columns: u16, rows: u16) -> Session {
        let (keys, theme, prices) = Default::default();
        let settings = Settings {
            title: "traces".to_owned(),
            keys,
            theme,
            prices,
            zone: jiff::tz::TimeZone::UTC,
        };
        let state = State::new(
            settings,
            Rect::new(0, 0, columns, rows),
            Time::from_micros(1_768_485_600_000_000),
        );
        let loader = crate::load::follow_by_hand(path);
        let mut session = Session { state, loader };
        session.reload();
        session
    }

    fn demo(columns: u16, rows: u16) -> Session {
        Session::on("assets/demo".as_ref(), columns, rows)
    }

    fn reload(&mut self) {
        let snapshot = self.loader.catch_up();
        self.send(Event::Snapshot(snapshot));
    }

    fn send(&mut self, event: Event) {
        let now = self.state.now;
        update(&mut self.state, event, now);
        while let Some(job) = self.state.slots.jobs.pop() {
            let reply = (job.work)(&Line {
                is_cancelled: &|| false,
                tell: &drop,
                is_refresh: job.is_refresh,
            });
            update(
                &mut self.state,
                Event::Reply {
                    lane: job.lane,
                    ticket: job.ticket,
                    is_last: true,
                    reply,
                },
                now,
            );
        }
    }

    /// A word that names no key is typed letter by letter.
    fn press(&mut self, words: &str) -> String {
        for word in words.split_whitespace() {
            let typed = || {
                word.chars()
                    .filter_map(|c| keys::parse(&c.to_string()))
                    .collect()
            };
            keys::parse(word)
                .map_or_else(typed, |key| vec![key])
                .into_iter()
                .for_each(|key| self.send(Event::Key(key)));
        }
        self.screen()
    }

    fn screen(&self) -> String {
        let mut buffer = Buffer::empty(self.state.screen);
        view::draw(&self.state, &mut buffer);
        let row = |cells: &[ratatui::buffer::Cell]| {
            let mut text = String::new();
            while let Some(cell) = cells.get(text.width()) {
                text.push_str(if cell.symbol().width() == 0 {
                    " "
                } else {
                    cell.symbol()
                });
            }
            text.trim_end().to_owned() + "\n"
        };
        buffer
            .content
            .chunks(self.state.screen.width.into())
            .map(row)
            .collect()
    }

    fn selected(&self) -> String {
        let open = self.state.open.as_ref().unwrap();
        open.cursor
            .map_or_else(|| "overview".to_owned(), |span| open.run[span].label())
    }
}

fn step(name: &str, task: &str, at: i64, result: &str) -> String {
    let events = serde_json::json!([{"kind": "tool_request", "content": format!("get {{ of: \"{task}\" }}")}, {"kind": "tool_response", "content": result}]);
    let prompt = format!("Task: {task}\n");
    serde_json::json!({"step_name": name, "started_at": 1_768_485_000_000 + at, "prompt_preview": prompt, "duration_ms": 500, "events": events}).to_string() + "\n"
}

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
        insta::with_settings!({snapshot_path => "../../tests/screens", prepend_module_to_snapshot => false}, {
            insta::assert_snapshot!(name, Session::demo(columns, rows).press(keys));
        });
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
    session.send(Event::Mouse(MouseEvent {
        kind: MouseEventKind::Down(MouseButton::Left),
        column: 50,
        row: 5,
        modifiers: KeyModifiers::NONE,
    }));
    session.send(Event::Key(KeyEvent {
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

proptest! {
    #![proptest_config(crate::seeded(30))]

    #[test]
    fn random_keys_at_random_sizes_draw_a_screen(steps in prop::collection::vec((any::<usize>(), 1..210u16, 1..55u16, 0..9u8), 90)) {
        let names: Vec<&str> = keys::bindings().flat_map(|binding| binding.2.split(' ')).chain(["Enter", "Esc", "Esc"]).collect();
        let mut session = Session::demo(1, 1);
        for (key, column, row, what) in steps {
            let mouse = |kind| Event::Mouse(MouseEvent { kind, column, row, modifiers: KeyModifiers::NONE });
            match what {
                0 => session.send(Event::Resize(Rect::new(0, 0, column, row))),
                1 => session.send(mouse(if key % 2 == 0 { MouseEventKind::Down(MouseButton::Left) } else { MouseEventKind::ScrollDown })),
                _ => {}
            }
            prop_assert_eq!(session.press(names[key % names.len()]).lines().count(), usize::from(session.state.screen.height));
        }
    }
}
