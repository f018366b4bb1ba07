//! Random keys, sizes and arrivals. Whatever comes, a whole screen is drawn.

use std::fs;
use std::io::Write;

use crossterm::event::{KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use proptest::prelude::*;
use ratatui::layout::Rect;

use super::session::{Session, claude, claude_call, outcomes_of};
use crate::ui::keys;
use crate::ui::update::Message;

fn key_names() -> Vec<&'static str> {
    let mut names: Vec<&str> = keys::bindings()
        .flat_map(|binding| binding.keys.split(' '))
        .collect();
    names.extend(["Enter", "Esc", "Esc"]);
    names
}

#[derive(Clone, Debug)]
enum Step {
    Press(&'static str),
    Append {
        session: usize,
        fails: bool,
    },
    Rewrite(usize),
    Delete(usize),
    /// One of the jobs that wait is done, and its reply is held back.
    RunJob(usize),
    Deliver(usize),
}

fn step() -> impl Strategy<Value = Step> {
    let telling_keys = vec![
        "e",
        "E",
        "G",
        "n",
        "]",
        "[",
        "! j Enter",
        "/ zebra Enter",
        "& Ctrl-u zebra Enter",
        "m ] d",
    ];
    prop_oneof![
        2 => prop::sample::select(key_names()).prop_map(Step::Press),
        4 => prop::sample::select(telling_keys).prop_map(Step::Press),
        4 => (0..2usize, any::<bool>()).prop_map(|(session, fails)| Step::Append { session, fails }),
        1 => prop_oneof![(0..2usize).prop_map(Step::Rewrite), (0..2usize).prop_map(Step::Delete)],
        9 => any::<usize>().prop_map(Step::RunJob),
        9 => any::<usize>().prop_map(Step::Deliver),
    ]
}

proptest! {
    #![proptest_config(crate::seeded(12))]

    #[test]
    fn random_keys_at_random_sizes_draw_a_screen(
        steps in prop::collection::vec((prop::sample::select(key_names()), 1..210u16, 1..55u16, 0..12u8), 90)
    ) {
        let mut session = Session::demo(1, 1);
        for (key, column, row, extra) in steps {
            let mouse = |kind| Message::Mouse(MouseEvent { kind, column, row, modifiers: KeyModifiers::NONE });
            match extra {
                0 => session.send(Message::Resize(Rect::new(0, 0, column, row))),
                1 => session.send(mouse(MouseEventKind::Down(MouseButton::Left))),
                2 => session.send(mouse(MouseEventKind::ScrollDown)),
                _ => {}
            }
            prop_assert_eq!(session.press(key).lines().count(), usize::from(session.state.screen.height));
        }
    }

    #[test]
    fn replies_may_land_late_and_out_of_order_among_keys_and_arrivals(steps in prop::collection::vec(step(), 300)) {
        let folder = tempfile::tempdir().unwrap();
        let path = |number: usize| folder.path().join(format!("s{number}.jsonl"));
        let prompt = |number: usize, second| claude(&format!("s{number}"), second, "user", &"work".into());
        fs::write(path(0), prompt(0, 0)).unwrap();
        let mut session = Session::on(folder.path(), 100, 16);
        prop_assert!(session.state.open.is_some());
        session.defers_jobs = true;
        let mut jobs = Vec::new();
        let mut outcomes = Vec::new();
        for (second, step) in (1..).zip(steps) {
            jobs.extend(session.state.jobs.take_new());
            match step {
                Step::Press(keys) => drop(session.press(keys)),
                Step::Append { session: number, fails } => {
                    let mut file = fs::File::options().create(true).append(true).open(path(number)).unwrap();
                    file.write_all(claude_call(&format!("s{number}"), second, "zebra", fails).as_bytes()).unwrap();
                }
                Step::Rewrite(number) => fs::write(path(number), prompt(number, second)).unwrap(),
                Step::Delete(number) => drop(fs::remove_file(path(number))),
                Step::RunJob(at) if !jobs.is_empty() => outcomes.extend(outcomes_of(jobs.remove(at % jobs.len()))),
                Step::Deliver(at) if !outcomes.is_empty() => session.send(Message::Job(outcomes.remove(at % outcomes.len()))),
                Step::RunJob(_) | Step::Deliver(_) => {}
            }
            if matches!(step, Step::Append { .. } | Step::Rewrite(_) | Step::Delete(_)) {
                session.reload();
            }
            if matches!(step, Step::Deliver(_)) {
                prop_assert_eq!(session.screen().lines().count(), 16);
            }
        }
    }
}
