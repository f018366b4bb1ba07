//! The rows of the findings view: all that went wrong in the runs, and all input that was passed over.

use std::sync::Arc;

use jiff::tz::TimeZone;

use crate::analysis::Findings;
use crate::load::Snapshot;
use crate::model::{Finding, Run};
use crate::paint::figures::started;
use crate::text;

pub enum Problem {
    Heading(String),
    Finding {
        run: Arc<Run>,
        finding: Finding,
        is_recovered: bool,
    },
    Input(String),
}

/// The open run's findings, then the input that was passed over, then the other runs' findings.
pub fn list(
    open: Option<&Arc<Run>>,
    runs: &[Arc<Run>],
    findings: &Findings,
    snapshot: &Snapshot,
    zone: &TimeZone,
) -> Vec<Problem> {
    let mut problems = Vec::new();
    if let Some(run) = open {
        problems.extend(of_run(run, findings, zone));
    }
    if snapshot.skipped > 0 {
        problems.push(Problem::Heading(format!(
            "{} skipped",
            text::counted(snapshot.skipped, "line")
        )));
        problems.extend(
            snapshot
                .skips
                .iter()
                .map(|skip| Problem::Input(skip.to_string())),
        );
    }
    if !snapshot.ignored.is_empty() {
        problems.push(Problem::Heading(format!(
            "{} not read",
            text::counted(snapshot.ignored.len(), "file")
        )));
        problems.extend(
            snapshot
                .ignored
                .iter()
                .map(|ignored| Problem::Input(ignored.to_string())),
        );
    }
    for run in runs
        .iter()
        .filter(|run| open.is_none_or(|open| open.key != run.key))
    {
        // Under a filter, the list's copy of a run can be older than its findings.
        problems.extend(of_run(snapshot.find(run).unwrap_or(run), findings, zone));
    }
    problems
}

fn of_run(run: &Arc<Run>, findings: &Findings, zone: &TimeZone) -> Vec<Problem> {
    let Some(report) = findings.of(run).filter(|report| !report.is_empty()) else {
        return Vec::new();
    };
    let mut problems = vec![Problem::Heading(format!(
        "{} · {}",
        run.name(),
        started(run, zone, "%Y-%m-%d %H:%M")
    ))];
    for finding in report.sorted() {
        problems.push(Problem::Finding {
            run: Arc::clone(run),
            finding: finding.clone(),
            is_recovered: report.is_recovered(finding),
        });
    }
    problems
}
