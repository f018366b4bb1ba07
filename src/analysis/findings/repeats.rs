//! Watches one agent's calls go by for loops and retry storms.

use std::collections::VecDeque;

use super::wording::{failure, sentence, subject};
use crate::model::{Digest, Finding, Name, Rule, Run, Span, SpanIndex, Status, Traits};

const LONGEST_CYCLE: usize = 4;
const LEAST_REPEATS: usize = 3;
pub const MOST_EVIDENCE: usize = 60;

#[derive(Clone, Default)]
pub struct Repeats {
    recent: VecDeque<Call>,
    /// For each length of cycle, the calls that have kept to it so far.
    cycles: [Streak; LONGEST_CYCLE],
    failures: Streak,
    last_failure: Option<SpanIndex>,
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
    /// `None` for a call that is open, waits or was declined, or whose arguments are not recorded, which is the same as no other.
    pub fn of(span: &Span) -> Option<Signature> {
        let is_decision = span.traits.contains(Traits::DECLINED);
        if !span.input.is_known()
            || span.traits.contains(Traits::NO_RESULT)
            || span.status == Status::Open
            || span.is_waiting()
            || is_decision
        {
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
        let names: Vec<String> = round.iter().map(|&call| subject(run, call)).collect();
        let message = format!(
            "{} ran {} times in a row with the same arguments and results.",
            names.join(" → "),
            streak.len / cycle
        );
        findings.push(Finding::new(Rule::Loop, message, streak.evidence));
    }

    fn count_failure(&mut self, run: &Run, index: SpanIndex, findings: &mut Vec<Finding>) {
        let span = &run[index];
        let call = run.origin_of(index);
        let is_in_batch = self
            .last_failure
            .is_some_and(|failure| are_one_batch(run, failure, call));
        if is_in_batch || span.traits.contains(Traits::STILL_RUNS) {
            return;
        }
        let is_other_tool = self
            .failures
            .evidence
            .first()
            .is_some_and(|&first| run[run.origin_of(first)].name != run[call].name);
        if !span.is_fault() || is_other_tool {
            self.end_failures(run, findings);
        }
        if span.is_fault() && !span.is_model_call() {
            self.failures.push(index);
            self.last_failure = Some(call);
        }
    }

    fn end_failures(&mut self, run: &Run, findings: &mut Vec<Finding>) {
        let streak = std::mem::take(&mut self.failures);
        self.last_failure = None;
        if let [.., last] = streak.evidence[..]
            && streak.len >= LEAST_REPEATS
        {
            let message = format!(
                "{} failed {} times running. The last time, {}",
                run[run.origin_of(last)].name,
                streak.len,
                failure(run, last)
            );
            findings.push(Finding::new(
                Rule::RetryStorm,
                sentence(&message),
                streak.evidence,
            ));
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

/// Whether the later call was made before the model could have seen the earlier one's result.
fn are_one_batch(run: &Run, earlier: SpanIndex, later: SpanIndex) -> bool {
    let response = run
        .tree
        .parent(earlier)
        .filter(|&parent| run[parent].is_response());
    let overlap = run[later]
        .started_at()
        .is_some_and(|start| start < run[earlier].end);
    overlap || response.is_some() && response == run.tree.parent(later)
}
