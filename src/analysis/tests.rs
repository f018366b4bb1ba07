//! Cases that were worked out on paper, and what must hold for any run.

use std::sync::Arc;

use super::*;
use crate::model::{
    Digest, Duration, Kind, Moment, Name, Rule, Run, Runs, Span, SpanId, Time, Timing,
};

/// A span with its start and end in seconds.
fn span(id: &str, kind: Kind, start: i64, end: i64) -> Span {
    let mut span = Span::new(SpanId::new(id), kind, Name::new("call"), at(start));
    span.set_times(at(start), at(end), Timing::Exact);
    // Stretches of equal calls, some of which run over a checkpoint.
    span.input = Digest::of(&(start / 5).to_string());
    span
}

fn at(seconds: i64) -> Time {
    Time::from_micros(seconds * 1_000_000)
}

struct Growing(Runs);

impl Growing {
    fn new() -> Growing {
        Growing(Runs::new(0, "test", 0))
    }

    fn add(&mut self, span: Span, parent: &str) -> &mut Growing {
        self.0
            .open("run")
            .add_once(span, Some(&SpanId::new(parent)));
        self
    }

    fn run(&mut self) -> Arc<Run> {
        self.0.take_changes().remove(0).run.unwrap().into()
    }
}

fn findings(analyst: &mut Analyst, run: &Arc<Run>) -> Findings {
    analyst.update(&Arc::new(vec![Arc::clone(run)]), Moment::Final)
}

#[test]
fn time_goes_to_the_deepest_calls_in_equal_shares() {
    // 0-2 the model alone, 2-4 its tool, 4-6 that tool beside another model call, 6-8 both model calls, 8-10 nothing.
    let run = Growing::new()
        .add(span("all", Kind::Agent, 0, 10), "")
        .add(span("a", Kind::Llm, 0, 8), "all")
        .add(span("t", Kind::Tool, 2, 6), "a")
        .add(span("b", Kind::Llm, 4, 8), "all")
        .run();
    let split = Split::of(&run, at(10)).unwrap();
    assert_eq!(
        [split.model, split.tools, split.untraced],
        [5, 3, 2].map(Duration::from_seconds)
    );
}

proptest::proptest! {
    #![proptest_config(crate::seeded(300))]

    /// In one list the tree has the calls in the order of their starts. Under steps that overlap it does not.
    #[test]
    fn the_steps_that_calls_lie_under_do_not_change_the_split(
        calls in proptest::collection::vec((0..3usize, proptest::bool::ANY, 0..10i64, 0..6i64), 1..12),
    ) {
        let split_under = |steps: [&str; 3]| {
            let mut growing = Growing::new();
            for step in ["a", "b", "c"] {
                growing.add(span(step, Kind::Step, 0, 16), "");
            }
            for (number, &(step, is_model, start, length)) in calls.iter().enumerate() {
                let kind = if is_model { Kind::Llm } else { Kind::Tool };
                growing.add(span(&number.to_string(), kind, start, start + length), steps[step]);
            }
            Split::of(&growing.run(), at(16)).unwrap()
        };
        proptest::prop_assert_eq!(split_under(["a", "b", "c"]), split_under(["a", "a", "a"]));
    }
}

#[test]
fn parallel_children_are_taken_from_self_time_once() {
    let mut growing = Growing::new();
    growing.add(span("all", Kind::Step, 0, 10), "");
    for id in ["a", "b", "c", "d", "e"] {
        growing.add(span(id, Kind::Tool, 2, 8), "all");
    }
    let run = growing.run();
    assert_eq!(
        self_time(&run, run.tree.at(0).unwrap(), at(10)),
        Some(Duration::from_seconds(4))
    );
}

#[test]
fn the_critical_path_is_what_the_end_waited_for() {
    let run = Growing::new()
        .add(span("plan", Kind::Llm, 0, 2), "")
        .add(span("quick", Kind::Tool, 2, 4), "")
        .add(span("slow", Kind::Tool, 2, 7), "")
        .add(span("in", Kind::Tool, 2, 3), "quick")
        .add(span("end", Kind::Llm, 7, 9), "")
        .run();
    let path = CriticalPath::of(&run, at(9));
    let left_out: Vec<&str> = run
        .spans()
        .filter(|&(index, _)| path.leaves_out(index))
        .map(|(_, span)| span.id.as_str())
        .collect();
    assert_eq!(left_out, ["quick", "in"]);
}

#[test]
fn an_hours_pause_is_squeezed_to_a_sliver() {
    let run = Growing::new()
        .add(span("a", Kind::Tool, 0, 10), "")
        .add(span("b", Kind::Tool, 3610, 3625), "")
        .run();
    let axis = Axis::squeezed(&run, at(3625));
    let seconds =
        [10, 3610, 3625].map(|time| (axis.distance(at(0), at(time)) / 1e6).round() as i64);
    assert_eq!(seconds, [10, 11, 26]);
}

#[test]
fn findings_kept_current_equal_those_of_a_fresh_look() {
    let mut growing = Growing::new();
    let mut analyst = Analyst::default();
    for (number, start) in (0..1100).chain([3, 511, 700]).enumerate() {
        growing.add(span(&number.to_string(), Kind::Tool, start, start + 1), "");
        if number % 7 == 0 {
            let mut warning = span(&format!("w{number}"), Kind::Warning, start, start + 1);
            warning.report(Rule::Loop, "a loop");
            warning.remark_mut().evidence = vec![SpanId::new(number.to_string())];
            growing.add(warning, "");
        }
        if number % 97 == 0 || number >= 1099 {
            let run = growing.run();
            let kept = findings(&mut analyst, &run);
            let fresh = findings(&mut Analyst::default(), &run);
            let fresh = fresh.of(&run).unwrap().sorted();
            assert_eq!(kept.of(&run).unwrap().sorted(), fresh);
            assert!(fresh.len() > number.min(1099) / 5);
        }
    }
}

#[test]
fn findings_are_not_given_for_an_earlier_copy_of_their_run() {
    let mut growing = Growing::new();
    let earlier = growing.add(span("a", Kind::Tool, 0, 1), "").run();
    let later = growing.add(span("b", Kind::Error, 1, 2), "").run();
    assert!(
        findings(&mut Analyst::default(), &later)
            .of(&earlier)
            .is_none()
    );

    let old_findings = findings(&mut Analyst::default(), &earlier);
    let newest_span = later.tree.at(1).unwrap();
    assert!(
        old_findings
            .of(&later)
            .unwrap()
            .about(newest_span)
            .is_empty()
    );
}
