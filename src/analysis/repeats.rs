//! Watches one agent's calls go by for loops and retry storms.

use std::collections::VecDeque;

use crate::model::{Digest, Finding, Name, Rule, Run, SpanIndex};

const LONGEST_CYCLE: usize = 4;
const LEAST_REPEATS: usize = 3;
const MOST_EVIDENCE: usize = 60;

#[derive(Clone, Default)]
pub struct Repeats {
    recent: VecDeque<(SpanIndex, Signature)>,
    /// For each length of cycle, the calls that have kept to it so far.
    streaks: [Streak; LONGEST_CYCLE],
    failures: Streak,
}

/// `None` for a call whose arguments are not recorded, which is the same as no other.
type Signature = Option<(Name, Digest, Digest, bool)>;

#[derive(Clone, Default)]
struct Streak {
    len: usize,
    first: Vec<SpanIndex>,
}

impl Streak {
    fn push(&mut self, span: SpanIndex) {
        self.len += 1;
        self.first
            .extend((self.len <= MOST_EVIDENCE).then_some(span));
    }
}

pub fn signature(run: &Run, call: SpanIndex) -> Signature {
    let span = &run[call];
    let has_ended = span.status != crate::model::Status::Open;
    (span.input.is_known() && has_ended)
        .then(|| (span.name, span.input, span.output, span.failed()))
}

impl Repeats {
    pub fn push(&mut self, run: &Run, call: SpanIndex, findings: &mut Vec<Finding>) {
        let own = signature(run, call);
        for cycle in 1..=LONGEST_CYCLE {
            let last_round = self
                .recent
                .len()
                .checked_sub(cycle)
                .map(|from| self.recent.range(from..));
            match last_round.filter(|round| {
                own.is_some() && round.clone().next().is_some_and(|first| first.1 == own)
            }) {
                Some(round) => {
                    let streak = &mut self.streaks[cycle - 1];
                    round
                        .take(if streak.len == 0 { cycle } else { 0 })
                        .for_each(|earlier| streak.push(earlier.0));
                    streak.push(call);
                }
                None => self.end_cycle(cycle, run, findings),
            }
        }
        self.recent.push_back((call, own));
        self.recent
            .drain(..self.recent.len().saturating_sub(LONGEST_CYCLE));

        if !run[call].is_fault()
            || self
                .failures
                .first
                .first()
                .is_some_and(|&first| run[first].name != run[call].name)
        {
            self.end_failures(run, findings);
        }
        if run[call].is_fault() && !run[call].is_model_call() {
            self.failures.push(call);
        }
    }

    /// Reports what is still going on.
    pub fn finish(&mut self, run: &Run, findings: &mut Vec<Finding>) {
        (1..=LONGEST_CYCLE).for_each(|cycle| self.end_cycle(cycle, run, findings));
        self.end_failures(run, findings);
        self.recent.clear();
    }

    fn end_cycle(&mut self, cycle: usize, run: &Run, findings: &mut Vec<Finding>) {
        let Streak { len, first } = std::mem::take(&mut self.streaks[cycle - 1]);
        // A, A, A, A is a cycle of two as well, and is reported as one of one.
        let repeats_after = |part: usize| {
            (part..cycle).all(|at| signature(run, first[at]) == signature(run, first[at - part]))
        };
        if len < cycle * LEAST_REPEATS
            || (1..cycle).any(|part| cycle.is_multiple_of(part) && repeats_after(part))
        {
            return;
        }
        let names: Vec<&str> = first[..cycle]
            .iter()
            .map(|&call| run[call].name.as_str())
            .collect();
        let message = format!(
            "{} ran {} times in a row with the same arguments and results.",
            names.join(" → "),
            len / cycle
        );
        findings.push(Finding {
            rule: Rule::Loop,
            message,
            spans: first,
        });
    }

    fn end_failures(&mut self, run: &Run, findings: &mut Vec<Finding>) {
        let Streak { len, first } = std::mem::take(&mut self.failures);
        if len >= LEAST_REPEATS {
            let message = format!("{} failed {len} times running.", run[first[0]].name);
            findings.push(Finding {
                rule: Rule::RetryStorm,
                message,
                spans: first,
            });
        }
    }
}
