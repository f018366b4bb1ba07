//! Goes from problem to problem, through the open run and on through the others.

use std::sync::Arc;

use super::{Direction, Row, State};
use crate::analysis::Findings;
use crate::model::{Finding, Kind, Rule, Run, Span, SpanIndex};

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
        let here = from.map(|span| run.tree.row(span));
        let rows = self.rows_of_stops(run).into_iter();
        let row = match direction {
            Direction::Forward => rows.filter(|&row| Some(row) > here).min(),
            Direction::Backward => rows.filter(|&row| Some(row) < here).max(),
        };
        run.tree.at(row?)
    }

    /// The overview, for a run whose findings are about no span.
    fn first_stop(&self, run: &Run, direction: Direction) -> Option<Row> {
        let rows = self.rows_of_stops(run).into_iter();
        let row = match direction {
            Direction::Forward => rows.min(),
            Direction::Backward => rows.max(),
        };
        let has_findings = self
            .findings
            .of(run)
            .is_some_and(|report| !report.is_empty());
        (row.is_some() || has_findings).then(|| run.tree.at(row?))
    }

    fn rows_of_stops(&self, run: &Run) -> Vec<usize> {
        let mut stops: Vec<SpanIndex> = Vec::new();
        if let Some(report) = self.findings.of(run) {
            stops.extend(report.iter().filter_map(Finding::place));
        }
        if run.totals.warnings > 0 {
            stops.extend(
                run.spans()
                    .filter(|(_, span)| is_warning_to_stop_at(span))
                    .map(|(index, _)| index),
            );
        }
        stops.into_iter().map(|span| run.tree.row(span)).collect()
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

/// A loop's finding stands for its warnings.
fn is_warning_to_stop_at(span: &Span) -> bool {
    span.kind == Kind::Warning
        && span.remark.as_ref().and_then(|remark| remark.rule) != Some(Rule::Loop)
}
