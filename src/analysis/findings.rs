//! Keeps the findings of all runs current, and adds those that need a run's end or the other runs.

use std::sync::Arc;

use foldhash::HashMap;

use super::repeats::signature;
use super::scan::{Scan, failure, sentence};
use super::stats::percentile;
use crate::model::{
    Duration, Finding, Kind, Moment, Name, Rule, Run, RunKey, RunStatus, Severity, SpanId,
    SpanIndex, Status,
};

/// A slow call takes this many times its tool's median, given this many timed calls of that tool.
const SLOW_FACTOR: i64 = 10;
const LEAST_SAMPLES: usize = 10;
/// It must also stand clear of the tool's slow end, or every build would be slow beside every `ls`.
const CLEAR_OF_P90: i64 = 3;

#[derive(Default)]
pub struct Analyst {
    scans: HashMap<RunKey, (Scan, Option<Arc<Report>>)>,
    /// Each tool's median, and the length from which a call of it is slow.
    usual: HashMap<Name, (Duration, Duration)>,
    measured_calls: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Findings(HashMap<RunKey, Arc<Report>>);

#[derive(Debug)]
pub struct Report {
    epoch: u64,
    status: RunStatus,
    /// Errors first, then in tree order.
    pub findings: Vec<Finding>,
    /// The failure that ended the run.
    pub cause: Option<SpanIndex>,
    /// The findings that each span is evidence of.
    by_span: HashMap<SpanIndex, Vec<usize>>,
}

impl Findings {
    pub fn of(&self, run: &Run) -> Option<&Arc<Report>> {
        self.0
            .get(&run.key)
            .filter(|report| report.epoch == run.epoch)
    }
}

impl Report {
    pub fn about(&self, span: SpanIndex) -> impl Iterator<Item = &Finding> {
        self.by_span
            .get(&span)
            .into_iter()
            .flatten()
            .map(|&at| &self.findings[at])
    }

    /// The findings about a span, or with `None` all of them.
    pub fn findings_of(&self, span: Option<SpanIndex>) -> Vec<&Finding> {
        span.map_or_else(
            || self.findings.iter().collect(),
            |span| self.about(span).collect(),
        )
    }

    pub fn severity(&self) -> Option<Severity> {
        self.findings.first().map(|finding| finding.rule.severity())
    }
}

impl Analyst {
    pub fn update(&mut self, runs: &[Arc<Run>], moment: Moment) -> Findings {
        // The medians are taken again only when the calls have changed by a tenth, so an append stays cheap.
        let calls = runs.iter().fold(0u64, |calls, run| {
            calls.saturating_add(run.totals.tool_calls)
        });
        let remeasures = calls.abs_diff(self.measured_calls) > self.measured_calls / 10;
        if remeasures {
            (self.usual, self.measured_calls) = (usual_lengths(runs), calls);
        }
        let mut old = std::mem::take(&mut self.scans);
        let mut findings = Findings::default();
        for run in runs {
            let (mut scan, mut report) = old
                .remove(&run.key)
                .unwrap_or_else(|| (Scan::new(run), None));
            if !Arc::ptr_eq(&scan.run, run) {
                scan.update(run);
                report = None;
            }
            let status = run.status(moment);
            let report = report.filter(|report| report.status == status && !remeasures);
            let report = report.unwrap_or_else(|| Arc::new(self.report(&scan, status)));
            findings.0.insert(run.key, Arc::clone(&report));
            self.scans.insert(run.key, (scan, Some(report)));
        }
        findings
    }

    fn report(&self, scan: &Scan, status: RunStatus) -> Report {
        let run = &*scan.run;
        let mut findings = merge_loops(run, scan.findings());
        for &call in scan.long_calls() {
            let (name, length) = (run[call].name, run[call].working_time().unwrap_or_default());
            if let Some((median, _)) = self.usual.get(&name).filter(|usual| length >= usual.1) {
                let message = format!("{name} took {length}, where its median is {median}.");
                findings.push(Finding {
                    rule: Rule::SlowCall,
                    message,
                    spans: vec![call],
                });
            }
        }
        for own in run
            .info
            .findings
            .iter()
            .filter(|own| !own.needs_end || status != RunStatus::Running)
        {
            findings.push(Finding {
                rule: own.rule,
                message: own.message.clone(),
                spans: resolve(run, &own.spans),
            });
        }
        let cause = scan.last_failure().filter(|_| status == RunStatus::Error);
        if status == RunStatus::Error {
            let reason = Some(run.info.reason.clone())
                .filter(|reason| !reason.is_empty())
                .or(cause.map(|cause| failure(&run[cause]).replacen(" failed: ", ": ", 1)));
            let message = reason.map_or_else(
                || "The run failed, and no reason is recorded".to_owned(),
                |reason| format!("The run failed: {reason}"),
            );
            findings.retain(|finding| {
                finding.rule != Rule::CallFailed || finding.spans.first() != cause.as_ref()
            });
            findings.push(Finding {
                rule: Rule::RunFailed,
                message: sentence(&message),
                spans: cause.into_iter().collect(),
            });
        } else if status == RunStatus::Incomplete {
            let last = run.tree.iter().next_back();
            let place = last.map(|last| {
                format!(
                    ": it stops {} {}",
                    if run[last].status == Status::Open {
                        "during"
                    } else {
                        "after"
                    },
                    run[last].name
                )
            });
            let message = format!(
                "The run's end is not recorded{}.",
                place.unwrap_or_default()
            );
            findings.push(Finding {
                rule: Rule::Incomplete,
                message,
                spans: last.into_iter().collect(),
            });
        }
        let first_row = |finding: &Finding| finding.spans.first().map(|&span| run.tree.row(span));
        findings.sort_by_key(|finding| {
            (
                std::cmp::Reverse(finding.rule.severity()),
                finding.rule > Rule::Incomplete,
                first_row(finding),
                finding.rule,
            )
        });
        let mut by_span: HashMap<SpanIndex, Vec<usize>> = HashMap::default();
        for (at, finding) in findings.iter().enumerate() {
            finding
                .spans
                .iter()
                .for_each(|&span| by_span.entry(span).or_default().push(at));
        }
        Report {
            epoch: run.epoch,
            status,
            findings,
            cause,
            by_span,
        }
    }
}

fn resolve(run: &Run, ids: &[SpanId]) -> Vec<SpanIndex> {
    ids.iter().take(60).filter_map(|id| run.find(id)).collect()
}

/// Joins a producer's loop warnings to the loops that they are about, and drops those that its own evidence refutes.
fn merge_loops(run: &Run, findings: Vec<Finding>) -> Vec<Finding> {
    let is_warning =
        |finding: &Finding| finding.rule == Rule::Loop && !run[finding.spans[0]].is_call();
    let (warnings, mut findings): (Vec<_>, Vec<_>) = findings.into_iter().partition(is_warning);
    for mut warning in warnings {
        let own = warning.spans[0];
        let evidence = run[own]
            .remark
            .as_ref()
            .map(|remark| resolve(run, &remark.evidence))
            .unwrap_or_default();
        let rows = |finding: &Finding| {
            finding
                .spans
                .iter()
                .map(|&span| run.tree.row(span))
                .collect::<Vec<_>>()
        };
        let is_about = |finding: &&mut Finding| match evidence.is_empty() {
            true => rows(finding)
                .iter()
                .any(|&row| row.abs_diff(run.tree.row(own)) <= 2),
            false => evidence.iter().any(|span| finding.spans.contains(span)),
        };
        let tools: Vec<_> = evidence
            .iter()
            .filter(|&&span| run[span].kind == Kind::Tool)
            .map(|&span| signature(run, span))
            .collect();
        let all_differ = tools.len() > 1
            && tools
                .iter()
                .enumerate()
                .all(|(at, tool)| tool.is_some() && !tools[..at].contains(tool));
        match findings
            .iter_mut()
            .filter(|finding| finding.rule == Rule::Loop)
            .rfind(is_about)
        {
            Some(known) => known.spans.push(own),
            None if all_differ => {}
            None => {
                warning.spans.splice(0..0, evidence);
                findings.push(warning);
            }
        }
    }
    findings
}

fn usual_lengths(runs: &[Arc<Run>]) -> HashMap<Name, (Duration, Duration)> {
    let mut lengths: HashMap<Name, Vec<Duration>> = HashMap::default();
    for (_, span) in runs
        .iter()
        .flat_map(|run| run.own_spans())
        .filter(|(_, span)| span.kind == Kind::Tool && !span.is_estimated())
    {
        lengths
            .entry(span.name)
            .or_default()
            .extend(span.working_time());
    }
    let usual = |(name, mut lengths): (Name, Vec<Duration>)| {
        let (median, p90) = (percentile(&mut lengths, 50)?, percentile(&mut lengths, 90)?);
        let slow = median
            .micros()
            .saturating_mul(SLOW_FACTOR)
            .max(p90.micros().saturating_mul(CLEAR_OF_P90));
        (lengths.len() >= LEAST_SAMPLES).then_some((name, (median, Duration::from_micros(slow))))
    };
    lengths.into_iter().filter_map(usual).collect()
}
