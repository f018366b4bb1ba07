//! Joins a producer's loop warnings to the loops that they are about, and drops those that their own evidence refutes.
//!
//! A warning can come before its loop has ended or after, so the last few of both are held back.

use std::collections::VecDeque;

use super::repeats::{MOST_EVIDENCE, Signature};
use crate::model::{Finding, Kind, Rule, Run, SpanId, SpanIndex};

const HELD_LOOPS: usize = 8;
const HELD_WARNINGS: usize = 16;
/// How far before a warning the spans that it names are looked for.
const EVIDENCE_ROWS: usize = 256;
/// A warning that names no span is about a loop within this many rows.
const NEAR_ROWS: usize = 2;

#[derive(Clone, Default)]
pub struct Loops {
    loops: VecDeque<Finding>,
    /// Those that are about no loop so far.
    warnings: VecDeque<Warning>,
}

#[derive(Clone)]
struct Warning {
    span: SpanIndex,
    evidence: Vec<SpanIndex>,
}

impl Loops {
    /// Holds back the loops among these, and passes the others on.
    pub fn take_repeats(&mut self, run: &Run, repeats: Vec<Finding>, findings: &mut Vec<Finding>) {
        for mut finding in repeats {
            if finding.rule != Rule::Loop {
                findings.push(finding);
                continue;
            }
            for warning in std::mem::take(&mut self.warnings) {
                if warning.is_about(run, &finding) {
                    finding.spans.push(warning.span);
                } else {
                    self.warnings.push_back(warning);
                }
            }
            self.hold(finding, findings);
        }
    }

    pub fn take_warning(&mut self, run: &Run, span: SpanIndex, findings: &mut Vec<Finding>) {
        let warning = Warning::of(run, span);
        if !self.join(run, &warning) {
            self.warnings.push_back(warning);
        }
        if self.warnings.len() > HELD_WARNINGS {
            self.settle_oldest_warning(run, findings);
        }
    }

    pub fn finish(mut self, run: &Run, findings: &mut Vec<Finding>) {
        while !self.warnings.is_empty() {
            self.settle_oldest_warning(run, findings);
        }
        findings.extend(self.loops);
    }

    /// False if the warning is about none of the loops.
    fn join(&mut self, run: &Run, warning: &Warning) -> bool {
        let Some(known) = self
            .loops
            .iter_mut()
            .rfind(|known| warning.is_about(run, known))
        else {
            return false;
        };
        if known.spans.len() < 2 * MOST_EVIDENCE {
            known.spans.push(warning.span);
        }
        true
    }

    /// A warning of a loop that we have not seen is a finding of its own.
    fn settle_oldest_warning(&mut self, run: &Run, findings: &mut Vec<Finding>) {
        let Some(warning) = self.warnings.pop_front() else {
            return;
        };
        if self.join(run, &warning) || warning.is_refuted(run) {
            return;
        }
        let mut spans = warning.evidence;
        spans.push(warning.span);
        self.hold(
            Finding::new(Rule::Loop, run[warning.span].reason().to_owned(), spans),
            findings,
        );
    }

    fn hold(&mut self, finding: Finding, findings: &mut Vec<Finding>) {
        self.loops.push_back(finding);
        if self.loops.len() > HELD_LOOPS {
            findings.extend(self.loops.pop_front());
        }
    }
}

impl Warning {
    fn of(run: &Run, span: SpanIndex) -> Warning {
        let named = run[span]
            .remark
            .as_ref()
            .map_or(&[][..], |remark| &remark.evidence);
        let row = run.tree.row(span);
        let find = |id: &SpanId| {
            (row.saturating_sub(EVIDENCE_ROWS)..row)
                .rev()
                .filter_map(|row| run.tree.at(row))
                .find(|&earlier| run[earlier].id == *id)
        };
        Warning {
            span,
            evidence: named.iter().take(MOST_EVIDENCE).filter_map(find).collect(),
        }
    }

    fn is_about(&self, run: &Run, finding: &Finding) -> bool {
        if self.evidence.is_empty() {
            let row = run.tree.row(self.span);
            finding
                .spans
                .iter()
                .any(|&span| run.tree.row(span).abs_diff(row) <= NEAR_ROWS)
        } else {
            self.evidence
                .iter()
                .any(|span| finding.spans.contains(span))
        }
    }

    /// Whether the tool calls that it names are known to all differ.
    fn is_refuted(&self, run: &Run) -> bool {
        let mut seen = Vec::new();
        for &call in self
            .evidence
            .iter()
            .filter(|&&span| run[span].kind == Kind::Tool)
        {
            match Signature::of(&run[call]) {
                Some(signature) if !seen.contains(&signature) => seen.push(signature),
                _ => return false,
            }
        }
        seen.len() > 1
    }
}
