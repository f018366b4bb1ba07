//! The findings of one run: those of its rows, and those about how it has ended.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;

use super::recovery::Standings;
use super::scan::{Scan, Stretch, failure_behind};
use super::wording::{failure, sentence, subject};
use crate::model::{Finding, Rule, Run, RunStatus, Severity, SpanIndex, Status};

#[derive(Debug)]
pub struct Report {
    run: Arc<Run>,
    /// Those of the scan, and last one with the findings about the run as a whole.
    stretches: Vec<Arc<Stretch>>,
    standings: Standings,
    /// The failure that ended the run.
    pub cause: Option<SpanIndex>,
}

impl Report {
    pub(super) fn new(scan: &Scan, status: RunStatus) -> Report {
        let run = scan.run();
        let cause = scan.last_failure().filter(|_| status == RunStatus::Error);
        let is_due = |needs_end: bool| !needs_end || status != RunStatus::Running;
        let mut of_run: Vec<Finding> = run
            .info
            .findings
            .iter()
            .filter(|own| is_due(own.needs_end))
            .map(|own| own.finding.clone())
            .collect();
        match status {
            RunStatus::Error => of_run.push(run_failed(run, cause)),
            RunStatus::Incomplete => of_run.push(incomplete(run)),
            RunStatus::Running | RunStatus::Ok => {}
        }
        let mut stretches = scan.stretches().to_vec();
        stretches.push(Stretch::of(of_run).seal(run));
        stretches.retain(|stretch| !stretch.findings.is_empty());
        Report {
            run: Arc::clone(run),
            stretches,
            standings: scan.standings().clone(),
            cause,
        }
    }

    /// In no particular order.
    pub fn iter(&self) -> impl Iterator<Item = &Finding> {
        self.stretches
            .iter()
            .flat_map(|stretch| &stretch.findings)
            .filter(|finding| self.is_shown(finding))
    }

    /// Whether it is an error or a warning that no later success has made good.
    pub fn is_unresolved(&self, finding: &Finding) -> bool {
        finding.rule.severity() > Severity::Note && !self.is_recovered(finding)
    }

    /// Whether it is about a failure, and the same thing later succeeded.
    pub fn is_recovered(&self, finding: &Finding) -> bool {
        failure_behind(&self.run, finding)
            .is_some_and(|failure| self.standings.is_recovered(failure))
    }

    /// Whether a span is a failure that was made good.
    pub fn has_recovered_from(&self, span: SpanIndex) -> bool {
        self.standings.is_recovered(span)
    }

    /// Errors, unresolved warnings, recovered ones and then notes, each in tree order.
    pub fn sorted(&self) -> Vec<&Finding> {
        let mut findings: Vec<&Finding> = self.iter().collect();
        findings.sort_by_key(|finding| self.rank(finding));
        findings
    }

    /// The findings that a span is evidence of, errors first.
    pub fn about(&self, span: SpanIndex) -> Vec<&Finding> {
        let Some(rows) = self.rows_of(span) else {
            return Vec::new();
        };
        let mut findings: Vec<&Finding> = self
            .near(rows.start..rows.start + 1)
            .filter(|finding| finding.spans.contains(&span))
            .collect();
        findings.sort_by_key(|finding| self.rank(finding));
        findings
    }

    /// The findings that are shown at a span or under it.
    pub fn under(&self, span: SpanIndex) -> impl Iterator<Item = &Finding> {
        let rows = self.rows_of(span).unwrap_or_default();
        self.near(rows.clone()).filter(move |finding| {
            finding
                .place()
                .is_some_and(|place| rows.contains(&self.run.tree.row(place)))
        })
    }

    /// That of the worst unresolved finding.
    pub fn severity(&self) -> Option<Severity> {
        let of_failures = (self.standings.unresolved > 0).then_some(Severity::Warning);
        self.stretches
            .iter()
            .filter_map(|stretch| stretch.worst)
            .chain(of_failures)
            .max()
    }

    /// It may count the cause of a failed run twice.
    pub fn len(&self) -> usize {
        self.stretches
            .iter()
            .map(|stretch| stretch.findings.len())
            .sum()
    }

    pub fn unresolved_failures(&self) -> usize {
        self.standings.unresolved
    }

    pub fn is_empty(&self) -> bool {
        self.stretches.is_empty()
    }

    /// The rows of a span and its descendants. `None` for a span that has arrived since.
    fn rows_of(&self, span: SpanIndex) -> Option<Range<usize>> {
        (span.get() < self.run.len()).then(|| self.run.tree.row(span)..self.run.tree.end(span))
    }

    /// The findings that may have a span in these rows.
    fn near(&self, rows: Range<usize>) -> impl Iterator<Item = &Finding> {
        self.stretches
            .iter()
            .filter(move |stretch| stretch.rows.start < rows.end && rows.start < stretch.rows.end)
            .flat_map(|stretch| &stretch.findings)
            .filter(|finding| self.is_shown(finding))
    }

    /// The failure that ended the run is reported as that, and not twice. Tests that pass in the end hide nothing.
    fn is_shown(&self, finding: &Finding) -> bool {
        match finding.rule {
            Rule::CallFailed => finding.spans.last().copied() != self.cause,
            Rule::HiddenFailure => !self.is_recovered(finding),
            _ => true,
        }
    }

    fn rank(&self, finding: &Finding) -> impl Ord + use<> {
        let is_about_end = matches!(finding.rule, Rule::RunFailed | Rule::Incomplete);
        let row = finding.place().map(|span| self.run.tree.row(span));
        (
            Reverse(finding.rule.severity()),
            self.is_recovered(finding),
            Reverse(is_about_end),
            row,
            finding.rule,
        )
    }
}

fn run_failed(run: &Run, cause: Option<SpanIndex>) -> Finding {
    let message = match cause {
        _ if !run.info.reason.is_empty() => format!("The run failed: {}", run.info.reason),
        Some(cause) => format!(
            "The run failed: {}",
            failure(run, cause).replacen(" failed: ", ": ", 1)
        ),
        None => "The run failed, and no reason is recorded".to_owned(),
    };
    Finding::new(
        Rule::RunFailed,
        sentence(&message),
        cause.into_iter().collect(),
    )
}

fn incomplete(run: &Run) -> Finding {
    let Some(last) = run.tree.iter().next_back() else {
        return Finding::new(
            Rule::Incomplete,
            "The run's end is not recorded.".to_owned(),
            Vec::new(),
        );
    };
    let when = if run[last].status == Status::Open {
        "during"
    } else {
        "after"
    };
    let message = format!(
        "The run's end is not recorded: it stops {when} {}.",
        subject(run, last)
    );
    Finding::at(last, Rule::Incomplete, message)
}
