//! Goes from problem to problem, through the open run and on through the others.

use std::sync::Arc;

use super::{Direction, Row, State};
use crate::analysis::Findings;
use crate::model::{Kind, Rule, Run, Severity, Span, SpanIndex};

/// A place that `e` goes to. The unresolved ones of a run come before its others.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Stop {
    is_resolved: bool,
    row: usize,
}

impl State {
    pub fn take_findings(&mut self, findings: Findings) {
        self.findings = Arc::new(findings);
        self.place_cursor();
    }

    pub fn go_to_problem(&mut self, direction: Direction) {
        let Some(open) = &self.open else {
            return;
        };
        let run = Arc::clone(&open.run);
        if let Some(span) = self.next_stop(&run, open.cursor, direction) {
            return self.go_to(&run, Some(span));
        }
        for steps in 1..=self.runs.len() {
            let other = self.present(
                &self.runs[direction.around(self.run_cursor.index, steps, self.runs.len())],
            );
            if let Some(row) = self.first_stop(&other, direction) {
                if other.key != run.key {
                    self.say(format!(
                        "The next problem is in another run: {}",
                        other.name()
                    ));
                }
                return self.go_to(&other, row);
            }
        }
        self.say("No run has a problem.");
    }

    fn next_stop(&self, run: &Run, from: Row, direction: Direction) -> Option<SpanIndex> {
        let row = from.map(|span| run.tree.row(span));
        let stops = self.stops(run);
        let next = match (
            stops.iter().position(|stop| Some(stop.row) == row),
            direction,
        ) {
            (Some(here), Direction::Forward) => stops.get(here + 1),
            (Some(here), Direction::Backward) => stops[..here].last(),
            (None, Direction::Forward) => {
                let is_after = |stop: &&Stop| Some(stop.row) > row;
                let unresolved = || stops.iter().filter(|stop| !stop.is_resolved);
                unresolved()
                    .find(is_after)
                    .or_else(|| unresolved().next())
                    .or_else(|| stops.iter().find(is_after))
            }
            (None, Direction::Backward) => stops
                .iter()
                .filter(|stop| Some(stop.row) < row)
                .max_by_key(|stop| (!stop.is_resolved, stop.row)),
        };
        run.tree.at(next?.row)
    }

    /// The overview, for a run whose findings are about no span.
    fn first_stop(&self, run: &Run, direction: Direction) -> Option<Row> {
        let stops = self.stops(run);
        let stop = if direction == Direction::Forward {
            stops.first()
        } else {
            stops.last()
        };
        let has_findings = self
            .findings
            .of(run)
            .is_some_and(|report| report.severity().is_some());
        (stop.is_some() || has_findings).then(|| run.tree.at(stop?.row))
    }

    /// In the order in which they are visited, each row once.
    fn stops(&self, run: &Run) -> Vec<Stop> {
        let mut stops = Vec::new();
        if let Some(report) = self.findings.of(run) {
            for finding in report
                .iter()
                .filter(|finding| finding.rule.severity() > Severity::Note)
            {
                stops.extend(finding.place().map(|span| Stop {
                    is_resolved: report.is_recovered(finding),
                    row: run.tree.row(span),
                }));
            }
        }
        if run.totals.warnings > 0 {
            let warnings = run.spans().filter(|(_, span)| is_warning_to_stop_at(span));
            stops.extend(warnings.map(|(span, _)| Stop {
                is_resolved: false,
                row: run.tree.row(span),
            }));
        }
        stops.sort_unstable_by_key(|stop| (stop.row, stop.is_resolved));
        stops.dedup_by_key(|stop| stop.row);
        stops.sort_unstable();
        stops
    }

    /// If the cursor is on a producer's warning, the first span that it is about.
    pub(super) fn evidence_of_warning(&self) -> Option<SpanIndex> {
        let open = self.open.as_ref()?;
        let run = &open.run;
        let warning = open
            .cursor
            .filter(|&span| run[span].kind == Kind::Warning)?;
        let named = run[warning]
            .remark
            .as_ref()?
            .evidence
            .iter()
            .find_map(|id| run.find(id));
        let found = || self.findings.of(run)?.about(warning).first()?.place();
        named.or_else(found).filter(|&span| span != warning)
    }
}

/// A loop's finding stands for its warnings, and a note is no problem.
fn is_warning_to_stop_at(span: &Span) -> bool {
    span.kind == Kind::Warning
        && span
            .rule()
            .is_none_or(|rule| rule != Rule::Loop && rule.severity() > Severity::Note)
}
