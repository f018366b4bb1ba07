//! What the detail pane says about a run as a whole.

use std::sync::Arc;

use super::receipt::{receipt, start_fact};
use super::{Describer, say_finding, tokens};
use crate::analysis::{self, Split, tasks};
use crate::document::{Document, Tone};
use crate::load::ContentReader;
use crate::model::{Duration, Finding, Kind, Rule, Run, Severity, SpanIndex, SpanRef, TokenKind};
use crate::paint::figures::started;
use crate::text;

const LISTED_OWN_CALLS: usize = 5;
const LISTED_PROBLEMS: usize = 3;
const CHART_COLUMNS: usize = 26;
const LEVELS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

impl Describer {
    pub(super) fn overview(
        &self,
        document: &mut Document,
        run: &Arc<Run>,
        reader: &mut ContentReader,
    ) {
        self.calls_of_its_own(document, run);
        self.problems(document, run);
        if let Some(caveat) = &run.info.caveat {
            document.say(0, &format!("Note: {caveat}."), Tone::Warning);
        }
        let long_answer = receipt(document, run, reader);
        self.effort(document, run);
        document.line(0);
        if let Some(split) = Split::of(run, run.horizon(self.moment))
            && split.total() > split.untraced
        {
            time_split(document, &split);
        }
        slowest_calls(document, run);
        input_chart(document, run);
        self.facts(document, run);
        if let Some(answer) = long_answer {
            document.heading("The last answer, whole");
            document.line(2);
            document.markdown(&answer, 2, Tone::Plain);
        }
    }

    /// Only what is unresolved: errors, then tests and builds, then the rest, each from the last one back.
    fn problems(&self, document: &mut Document, run: &Run) {
        let Some(report) = self
            .report
            .as_ref()
            .filter(|report| report.severity().is_some())
        else {
            return;
        };
        let mut unresolved: Vec<&Finding> = report
            .sorted()
            .into_iter()
            .filter(|finding| report.is_unresolved(finding))
            .collect();
        let errors =
            unresolved.partition_point(|finding| finding.rule.severity() == Severity::Error);
        unresolved[errors..].reverse();
        unresolved[errors..].sort_by_key(|finding| {
            !failed_call(finding).is_some_and(|call| run[call].judges_code())
        });
        document.heading("Look here first");
        if unresolved.len() > LISTED_PROBLEMS {
            document.write(
                &format!("  {LISTED_PROBLEMS} of {} unresolved", unresolved.len()),
                Tone::Label,
            );
        }
        for finding in unresolved.into_iter().take(LISTED_PROBLEMS) {
            if let Some(call) = failed_call(finding).filter(|&call| run[call].action.is_some()) {
                document.line(0);
                document.label(run, call, 32);
            } else {
                say_finding(document, finding);
            }
        }
    }

    fn calls_of_its_own(&self, document: &mut Document, run: &Run) {
        if tasks::went_well(run) != Some(false) {
            return;
        }
        let peers = tasks::passing_peers(run, &self.runs);
        if peers.is_empty() {
            return;
        }
        let calls = tasks::calls_of_its_own(run, &peers);
        document.heading("Calls that no passing run made");
        document.write(
            &format!(
                "  {} passed · latest first",
                text::counted(peers.len(), "run")
            ),
            Tone::Label,
        );
        if calls.is_empty() {
            document.say(
                2,
                "None, so it may have left a call out. The diff shows that.",
                Tone::Label,
            );
        }
        for &call in calls.iter().take(LISTED_OWN_CALLS) {
            document.line(2);
            document.label(run, call, 60);
        }
        if calls.len() > LISTED_OWN_CALLS {
            document.say(
                2,
                &format!("and {} more", calls.len() - LISTED_OWN_CALLS),
                Tone::Label,
            );
        }
    }

    fn effort(&self, document: &mut Document, run: &Run) {
        let mut parts = Vec::new();
        match (
            run.active().filter(|_| run.info.is_attended),
            run.duration(),
        ) {
            (Some(active), Some(length)) if active.to_string() != length.to_string() => {
                parts.push(format!("{active} active of {length}"));
            }
            (_, Some(length)) => parts.push(length.marked(run.info.undated)),
            (_, None) => {}
        }
        if let Some(tokens) = run.totals.tokens().total() {
            parts.push(format!("{} tokens", text::compact(tokens)));
        }
        let bill = self.prices.of_run(run);
        if bill.known().is_some() {
            let basis = if bill.is_estimated() == Some(true) {
                " by price list"
            } else {
                ""
            };
            parts.push(format!("{bill}{basis}"));
        }
        if bill.is_partial() {
            parts.push(format!(
                "without {} that had no price",
                text::counted(bill.unpriced_calls, "call")
            ));
        }
        if !parts.is_empty() {
            start_fact(document, "Took");
            document.write(&parts.join(" · "), Tone::Plain);
        }
    }

    fn facts(&self, document: &mut Document, run: &Run) {
        let totals = &run.totals;
        let model_calls = run
            .model_calls()
            .map_or("model calls not recorded".to_owned(), |count| {
                text::counted(count, "model call")
            });
        let calls = format!(
            "{model_calls}, {}",
            text::counted(totals.tool_calls, "tool call")
        );
        document.heading("Run");
        if let Some(attempt) = &run.info.attempt {
            let suite = attempt
                .suite
                .as_ref()
                .map(|suite| format!(" of {suite}"))
                .unwrap_or_default();
            let trial = attempt
                .trial
                .map(|trial| format!(", trial {trial}"))
                .unwrap_or_default();
            fact(
                document,
                "task",
                attempt
                    .task
                    .as_ref()
                    .map(|task| format!("{task}{suite}{trial}")),
            );
            fact(
                document,
                "score",
                attempt.score.map(|score| score.to_string()),
            );
        }
        fact(
            document,
            "started",
            run.started_at()
                .map(|_| started(run, &self.zone, "%Y-%m-%d %H:%M:%S")),
        );
        fact(document, "calls", Some(calls));
        fact(document, "tokens", tokens(totals.tokens()));
        fact(document, "models", models(run));
        if let Some(cwd) = &run.info.cwd {
            let branch = run
                .info
                .branch
                .as_ref()
                .map(|branch| format!(", on {branch}"))
                .unwrap_or_default();
            fact(
                document,
                "folder",
                Some(format!("{}{branch}", cwd.as_str())),
            );
        }
        fact(document, "id", Some(format!("{} ({})", run.id, run.format)));
        fact(document, "file", self.file_names(run));
    }

    fn file_names(&self, run: &Run) -> Option<String> {
        let first = self.files.name(run.position(None)?.file);
        Some(match run.files.len() {
            0 | 1 => first.to_string(),
            count => format!("{first} and {} more", count - 1),
        })
    }
}

fn fact(document: &mut Document, name: &str, value: Option<String>) {
    document.say(2, &format!("{name:<9}"), Tone::Label);
    match value {
        Some(value) => document.write(&value, Tone::Plain),
        None => document.write("not recorded", Tone::Label),
    }
    document.hang(9);
}

fn models(run: &Run) -> Option<String> {
    let mut models = Vec::new();
    for (_, span) in run.own_spans().filter(|(_, span)| !span.model().is_empty()) {
        if models.len() < 8 && !models.contains(&span.model().as_str()) {
            models.push(span.model().as_str());
        }
    }
    (!models.is_empty()).then(|| models.join(", "))
}

fn time_split(document: &mut Document, split: &Split) {
    document.heading("Where the time went");
    let mut part = |name: &str, length: Duration, tone: Tone| {
        let share = length.micros() as f64 / split.total().micros() as f64;
        document.say(
            2,
            &format!(
                "{name:<8} {:>8} {:>3.0}% ",
                length.marked(split.is_estimated),
                share * 100.0
            ),
            Tone::Plain,
        );
        document.write(&"█".repeat((share * 24.0).ceil() as usize), tone);
    };
    part("model", split.model, Tone::Of(Kind::Llm));
    part("tools", split.tools, Tone::Of(Kind::Tool));
    if split.waiting > Duration::ZERO {
        part("you", split.waiting, Tone::Warning);
    }
    part("untraced", split.untraced, Tone::Faint);
}

fn slowest_calls(document: &mut Document, run: &Arc<Run>) {
    let calls = analysis::slowest(
        SpanRef::all(run).filter(|call| call.span().wait().is_none()),
        5,
    );
    if !calls.is_empty() {
        document.heading("Slowest calls");
    }
    for call in calls {
        let length = run
            .length_of_work(call.index)
            .map(|length| length.marked(call.span().is_estimated()));
        document.say(
            2,
            &format!("{:>8}  ", length.unwrap_or_default()),
            Tone::Plain,
        );
        document.label(run, call.index, 60);
    }
}

fn input_chart(document: &mut Document, run: &Run) {
    let inputs = || {
        run.tree
            .iter()
            .filter(|&span| run[span].is_model_call())
            .filter_map(|span| run[span].tokens().get(TokenKind::Input))
    };
    let mut ends = inputs();
    let (Some(first), Some(last)) = (ends.next(), ends.next_back()) else {
        return;
    };
    let calls_in_column = inputs().count().div_ceil(CHART_COLUMNS);
    let mut columns: Vec<u64> = Vec::new();
    for (number, input) in inputs().enumerate() {
        match columns.get_mut(number / calls_in_column) {
            Some(largest) => *largest = input.max(*largest),
            None => columns.push(input),
        }
    }
    let peak = columns.iter().copied().max().unwrap_or(0).max(1);
    let level = |&largest: &u64| LEVELS[(largest as f64 / peak as f64 * 7.0) as usize];
    let chart: String = columns.iter().map(level).collect();
    document.heading("Input tokens per model call");
    document.say(2, &chart, Tone::Number);
    document.write(
        &format!(
            "  {} → {}, peak {}",
            text::compact(first),
            text::compact(last),
            text::compact(peak)
        ),
        Tone::Plain,
    );
}

/// The call whose row says all that a finding does.
fn failed_call(finding: &Finding) -> Option<SpanIndex> {
    finding
        .place()
        .filter(|_| matches!(finding.rule, Rule::CallFailed | Rule::HiddenFailure))
}
