//! What the detail pane says about a run as a whole.

use std::sync::Arc;

use super::{Describer, list_findings, tokens};
use crate::analysis::{self, Split};
use crate::document::{Document, Tone};
use crate::model::{Duration, Run, SpanRef, TokenKind};
use crate::paint::figures::started;
use crate::text;

const CHART_COLUMNS: usize = 26;
const LEVELS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

impl Describer {
    pub(super) fn overview(&self, document: &mut Document, run: &Arc<Run>) {
        if let Some(report) = &self.report {
            list_findings(document, &report.sorted(), 100);
        }
        if let Some(caveat) = &run.info.caveat {
            document.say(0, &format!("Note: {caveat}."), Tone::Warning);
        }
        if let Some(split) = Split::of(run, run.horizon(self.moment))
            && split.total() > Duration::ZERO
        {
            time_split(document, &split);
        }
        slowest_calls(document, run);
        input_chart(document, run);
        self.facts(document, run);
    }

    fn facts(&self, document: &mut Document, run: &Run) {
        let totals = &run.totals;
        let calls = format!(
            "{}, {}",
            text::counted(totals.llm_calls, "model call"),
            text::counted(totals.tool_calls, "tool call")
        );
        document.heading("Run");
        fact(
            document,
            "started",
            Some(started(run, &self.zone, "%Y-%m-%d %H:%M:%S")),
        );
        fact(document, "calls", Some(calls));
        fact(document, "tokens", tokens(totals.tokens()));
        fact(document, "cost", self.cost(run));
        fact(document, "id", Some(format!("{} ({})", run.id, run.format)));
        fact(document, "file", self.file_names(run));
    }

    fn cost(&self, run: &Run) -> Option<String> {
        let cost = self.prices.of_run(run);
        let known = cost.known?;
        Some(match cost.unpriced_calls {
            0 => known.to_string(),
            calls => format!(
                "{known}, without {} that had no price",
                text::counted(calls, "call")
            ),
        })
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
    part("model", split.model, Tone::Number);
    part("tools", split.tools, Tone::Key);
    part("untraced", split.untraced, Tone::Faint);
}

fn slowest_calls(document: &mut Document, run: &Arc<Run>) {
    let calls = analysis::slowest(SpanRef::all(run), 5);
    if !calls.is_empty() {
        document.heading("Slowest calls");
    }
    for call in calls {
        let span = call.span();
        document.say(
            2,
            &format!(
                "{:>8}  {}",
                span.length_label(),
                text::line(&span.label(), 42)
            ),
            Tone::Plain,
        );
    }
}

fn input_chart(document: &mut Document, run: &Run) {
    let inputs: Vec<u64> = run
        .tree
        .iter()
        .filter(|&span| run[span].is_model_call())
        .filter_map(|span| run[span].tokens().get(TokenKind::Input))
        .collect();
    let [first, .., last] = inputs[..] else {
        return;
    };
    let largest = |calls: &[u64]| calls.iter().copied().max().unwrap_or(0);
    let peak = largest(&inputs).max(1);
    let level = |calls: &[u64]| LEVELS[(largest(calls) as f64 / peak as f64 * 7.0) as usize];
    let chart: String = inputs
        .chunks(inputs.len().div_ceil(CHART_COLUMNS))
        .map(level)
        .collect();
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
