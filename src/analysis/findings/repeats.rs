//! Watches one agent's calls go by for loops and retry storms.

use std::collections::VecDeque;

use crate::model::{Digest, Finding, Name, Rule, Run, Span, SpanIndex, Status};

const LONGEST_CYCLE: usize = 4;
const LEAST_REPEATS: usize = 3;
pub const MOST_EVIDENCE: usize = 60;

#[derive(Clone, Default)]
pub struct Repeats {
    recent: VecDeque<Call>,
    /// For each length of cycle, the calls that have kept to it so far.
    cycles: [Streak; LONGEST_CYCLE],
    failures: Streak,
}

#[derive(Clone, Copy)]
struct Call {
    span: SpanIndex,
    signature: Option<Signature>,
}

/// What two calls share if one repeats the other.
#[derive(Clone, Copy, PartialEq)]
pub struct Signature {
    name: Name,
    input: Digest,
    output: Digest,
    has_failed: bool,
}

#[derive(Clone, Default)]
struct Streak {
    len: usize,
    /// Its first calls.
    evidence: Vec<SpanIndex>,
}

impl Signature {
    /// `None` for a call that is open or whose arguments are not recorded, which is the same as no other.
    pub fn of(span: &Span) -> Option<Signature> {
        if !span.input.is_known() || span.status == Status::Open {
            return None;
        }
        Some(Signature {
            name: span.name,
            input: span.input,
            output: span.output,
            has_failed: span.failed(),
        })
    }
}

impl Streak {
    fn push(&mut self, span: SpanIndex) {
        self.len += 1;
        if self.len <= MOST_EVIDENCE {
            self.evidence.push(span);
        }
    }
}

impl Repeats {
    pub fn push(&mut self, run: &Run, span: SpanIndex, findings: &mut Vec<Finding>) {
        let call = Call {
            span,
            signature: Signature::of(&run[span]),
        };
        for cycle in 1..=LONGEST_CYCLE {
            if self.repeats_after(cycle, call) {
                self.extend_cycle(cycle, span);
            } else {
                self.end_cycle(cycle, run, findings);
            }
        }
        if self.recent.len() == LONGEST_CYCLE {
            self.recent.pop_front();
        }
        self.recent.push_back(call);
        self.count_failure(run, span, findings);
    }

    /// Reports what is still going on.
    pub fn finish(&mut self, run: &Run, findings: &mut Vec<Finding>) {
        for cycle in 1..=LONGEST_CYCLE {
            self.end_cycle(cycle, run, findings);
        }
        self.end_failures(run, findings);
        self.recent.clear();
    }

    /// Whether a call is the same as the one a cycle before it.
    fn repeats_after(&self, cycle: usize, call: Call) -> bool {
        let earlier = self.recent.iter().rev().nth(cycle - 1);
        call.signature.is_some()
            && earlier.is_some_and(|earlier| earlier.signature == call.signature)
    }

    fn extend_cycle(&mut self, cycle: usize, span: SpanIndex) {
        let streak = &mut self.cycles[cycle - 1];
        if streak.len == 0 {
            for earlier in self.recent.range(self.recent.len() - cycle..) {
                streak.push(earlier.span);
            }
        }
        streak.push(span);
    }

    fn end_cycle(&mut self, cycle: usize, run: &Run, findings: &mut Vec<Finding>) {
        let streak = std::mem::take(&mut self.cycles[cycle - 1]);
        if streak.len < cycle * LEAST_REPEATS {
            return;
        }
        let round = &streak.evidence[..cycle];
        if has_shorter_cycle(run, round) {
            return;
        }
        let names: Vec<&str> = round.iter().map(|&call| run[call].name.as_str()).collect();
        let message = format!(
            "{} ran {} times in a row with the same arguments and results.",
            names.join(" → "),
            streak.len / cycle
        );
        findings.push(Finding::new(Rule::Loop, message, streak.evidence));
    }

    fn count_failure(&mut self, run: &Run, call: SpanIndex, findings: &mut Vec<Finding>) {
        let span = &run[call];
        let is_other_tool = self
            .failures
            .evidence
            .first()
            .is_some_and(|&first| run[first].name != span.name);
        if !span.is_fault() || is_other_tool {
            self.end_failures(run, findings);
        }
        if span.is_fault() && !span.is_model_call() {
            self.failures.push(call);
        }
    }

    fn end_failures(&mut self, run: &Run, findings: &mut Vec<Finding>) {
        let streak = std::mem::take(&mut self.failures);
        if streak.len >= LEAST_REPEATS {
            let message = format!(
                "{} failed {} times running.",
                run[streak.evidence[0]].name, streak.len
            );
            findings.push(Finding::new(Rule::RetryStorm, message, streak.evidence));
        }
    }
}

/// A, A, A, A is a cycle of two as well, and is reported as one of one.
fn has_shorter_cycle(run: &Run, round: &[SpanIndex]) -> bool {
    let signatures: Vec<_> = round
        .iter()
        .map(|&call| Signature::of(&run[call]))
        .collect();
    (1..round.len()).any(|shorter| {
        signatures
            .chunks(shorter)
            .all(|part| part == &signatures[..shorter])
    })
}
