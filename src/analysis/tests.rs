//! Cases that were worked out on paper.

use std::sync::Arc;

use super::*;
use crate::model::{Digest, Duration, Kind, Moment, Name, Run, Runs, Span, SpanId, Time, Timing};

/// An id, its parent's, a kind, and a start and end in seconds.
type Sketch = (&'static str, &'static str, Kind, i64, i64);

fn at(seconds: i64) -> Time {
    Time::from_micros(seconds * 1_000_000)
}

fn add(runs: &mut Runs, (id, parent, kind, start, end): (&str, &str, Kind, i64, i64)) -> Arc<Run> {
    let mut span = Span::new(SpanId::new(id), kind, Name::new("call"), at(start));
    span.set_times(at(start), at(end), Timing::Exact);
    // Stretches of equal calls, some of which run over a checkpoint.
    span.input = Digest::of(&(start / 5).to_string());
    runs.open("run").add_once(span, Some(&SpanId::new(parent)));
    runs.take_changes().remove(0).run.unwrap().into()
}

fn run(sketches: &[Sketch]) -> Arc<Run> {
    let mut runs = Runs::new(0, "test", 0);
    sketches
        .iter()
        .map(|&sketch| add(&mut runs, sketch))
        .collect::<Vec<_>>()
        .pop()
        .unwrap()
}

#[test]
fn time_goes_to_the_deepest_calls_in_equal_shares() {
    // 0-2 the model alone, 2-4 its tool, 4-6 that tool beside another model call, 6-8 both model calls, 8-10 nothing.
    let run = run(&[
        ("all", "", Kind::Agent, 0, 10),
        ("a", "all", Kind::Llm, 0, 8),
        ("t", "a", Kind::Tool, 2, 6),
        ("b", "all", Kind::Llm, 4, 8),
    ]);
    let split = Split::of(&run, at(10)).unwrap();
    assert_eq!(
        [split.model, split.tools, split.untraced],
        [5, 3, 2].map(Duration::from_seconds)
    );
}

#[test]
fn parallel_children_are_taken_from_self_time_once() {
    let children = ["a", "b", "c", "d", "e"].map(|id| (id, "all", Kind::Tool, 2, 8));
    let run = run(&[&[("all", "", Kind::Step, 0, 10)], &children[..]].concat());
    assert_eq!(
        self_time(&run, run.tree.at(0).unwrap(), at(10)),
        Some(Duration::from_seconds(4))
    );
}

#[test]
fn the_critical_path_is_what_the_end_waited_for() {
    let run = run(&[
        ("plan", "", Kind::Llm, 0, 2),
        ("quick", "", Kind::Tool, 2, 4),
        ("slow", "", Kind::Tool, 2, 7),
        ("in", "quick", Kind::Tool, 2, 3),
        ("end", "", Kind::Llm, 7, 9),
    ]);
    assert_eq!(critical_path(&run, at(9)), [true, false, true, false, true]);
}

#[test]
fn an_hours_pause_is_squeezed_to_a_sliver() {
    let axis = Axis::squeezed(
        &run(&[
            ("a", "", Kind::Tool, 0, 10),
            ("b", "", Kind::Tool, 3610, 3625),
        ]),
        at(3625),
    );
    assert_eq!(
        [10, 3610, 3625].map(|time| axis.distance(at(0), at(time)) / 1e6),
        [10.0, 11.0, 26.0]
    );
}

#[test]
fn findings_kept_current_equal_those_of_a_fresh_look() {
    let (mut runs, mut analyst) = (Runs::new(0, "test", 0), Analyst::default());
    for (number, start) in (0..1100).chain([3, 511, 700]).enumerate() {
        let run = [add(
            &mut runs,
            (&number.to_string(), "", Kind::Tool, start, start + 1),
        )];
        if number % 97 == 0 || number >= 1099 {
            let [kept, fresh] = [&mut analyst, &mut Analyst::default()]
                .map(|analyst| analyst.update(&run, Moment::Final));
            assert_eq!(
                kept.of(&run[0]).unwrap().findings,
                fresh.of(&run[0]).unwrap().findings
            );
            assert!(fresh.of(&run[0]).unwrap().findings.len() > number.min(1099) / 5);
        }
    }
}
