//! Composes what the viewer says about a span, a run as a whole, and all that went wrong. Jobs call these.

use std::sync::Arc;

use jiff::tz::TimeZone;

use super::state::{Problem, State};
use crate::analysis::{self, Findings, Prices, Report, Split};
use crate::document::{Document, Tone};
use crate::load::{ContentReader, Snapshot};
use crate::model::{Finding, Moment, Rule, Run, Severity, SpanIndex, TokenKind, Tokens};
use crate::paint::tables::{mark_of, started};
use crate::source::Files;
use crate::text;

const LISTED_FINDINGS: usize = 3;
const CHART_COLUMNS: usize = 26;

pub struct Context {
    report: Option<Arc<Report>>,
    prices: Prices,
    zone: TimeZone,
    moment: Moment,
    files: Files,
}

impl Context {
    pub fn of(state: &State, report: Option<Arc<Report>>) -> Context {
        let files = state
            .snapshot
            .as_ref()
            .map(|snapshot| snapshot.files.clone())
            .unwrap_or_default();
        Context {
            report,
            prices: state.settings.prices.clone(),
            zone: state.settings.zone.clone(),
            moment: state.moment(),
            files,
        }
    }

    pub fn raw(&self, run: &Run, span: Option<SpanIndex>, reader: &mut ContentReader) -> Document {
        let mut document = Document::default();
        for &position in run.records(span) {
            let text = reader.raw(position).unwrap_or_else(|gone| gone.to_string());
            document.record(
                &format!("{}:{}", self.files.name(position.file), position.line),
                text,
            );
        }
        if document.len() == 0 {
            say(
                &mut document,
                0,
                "No record is about the run as a whole. Move to a span to see its records.",
                Tone::Label,
            );
        }
        document
    }

    pub fn describe(
        &self,
        run: &Run,
        span: Option<SpanIndex>,
        reader: &mut ContentReader,
    ) -> Document {
        let mut document = Document::default();
        let about = |report| Report::findings_of(report, span);
        let mut findings: Vec<&Finding> = self.report.as_deref().map(about).unwrap_or_default();
        // A failed call's own title and error say as much.
        findings.retain(|finding| {
            span.is_none_or(|span| finding.rule != Rule::CallFailed || !run[span].is_call())
        });
        for finding in findings.iter().take(LISTED_FINDINGS) {
            let severity = finding.rule.severity();
            let room = if span.is_none() && severity == Severity::Warning {
                100
            } else {
                400
            };
            let text = format!(
                "{} {}",
                mark_of(severity),
                text::line(&finding.message, room)
            );
            say(
                &mut document,
                0,
                &text,
                if severity == Severity::Error {
                    Tone::Error
                } else {
                    Tone::Warning
                },
            );
            document.hang(2);
        }
        if findings.len() > LISTED_FINDINGS {
            say(
                &mut document,
                2,
                &format!("and {} more findings", findings.len() - LISTED_FINDINGS),
                Tone::Label,
            );
        }
        match span {
            Some(span) => self.figures(&mut document, run, span),
            None => self.overview(&mut document, run),
        }
        match reader.content(run, span) {
            Ok(content) => document.content(content),
            Err(gone) => say(&mut document, 0, &gone.to_string(), Tone::Warning),
        }
        document
    }

    fn figures(&self, document: &mut Document, run: &Run, index: SpanIndex) {
        let own = run
            .tree
            .has_children(index)
            .then(|| analysis::self_time(run, index, run.horizon(self.moment)))
            .flatten();
        let own = own.map(|own| format!("self time {}", own.marked(run[index].is_estimated())));
        let figures = [
            own,
            tokens(run[index].tokens()).map(|tokens| format!("tokens: {tokens}")),
            self.prices
                .of_span(&run[index])
                .map(|cost| cost.to_string()),
        ];
        let figures: Vec<String> = figures.into_iter().flatten().collect();
        if !figures.is_empty() {
            say(document, 0, &figures.join(" · "), Tone::Label);
        }
    }

    fn overview(&self, document: &mut Document, run: &Run) {
        run.info
            .caveat
            .iter()
            .for_each(|caveat| say(document, 0, &format!("Note: {caveat}."), Tone::Warning));
        if let Some(split) =
            Split::of(run, run.horizon(self.moment)).filter(|split| split.total().micros() > 0)
        {
            document.heading("Where the time went");
            for (name, length, tone) in [
                ("model", split.model, Tone::Number),
                ("tools", split.tools, Tone::Key),
                ("untraced", split.untraced, Tone::Faint),
            ] {
                let share = length.micros() as f64 / split.total().micros() as f64;
                say(
                    document,
                    2,
                    &format!(
                        "{name:<8} {:>8} {:>3.0}% ",
                        length.marked(split.is_estimated),
                        share * 100.0
                    ),
                    Tone::Plain,
                );
                document.write(&"█".repeat((share * 24.0).ceil() as usize), tone);
            }
        }
        for (number, (_, span)) in analysis::slowest(run.spans().map(|(span, _)| (run, span)), 5)
            .into_iter()
            .enumerate()
        {
            (number == 0).then(|| document.heading("Slowest calls"));
            say(
                document,
                2,
                &format!(
                    "{:>8}  {}",
                    run[span].length_label(),
                    text::line(&run[span].label(), 42)
                ),
                Tone::Plain,
            );
        }
        let inputs = run
            .tree
            .iter()
            .filter(|&span| run[span].is_model_call())
            .filter_map(|span| run[span].tokens().get(TokenKind::Input));
        let inputs: Vec<u64> = inputs.collect();
        if let [first, .., last] = inputs[..] {
            let peak = inputs.iter().copied().max().unwrap_or(1).max(1);
            let level = |calls: &[u64]| {
                ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█']
                    [(calls.iter().copied().max().unwrap_or(0) as f64 / peak as f64 * 7.0) as usize]
            };
            document.heading("Input tokens per model call");
            say(
                document,
                2,
                &inputs
                    .chunks(inputs.len().div_ceil(CHART_COLUMNS))
                    .map(level)
                    .collect::<String>(),
                Tone::Number,
            );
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
        let (totals, cost) = (&run.totals, self.prices.of_run(run));
        let unpriced = cost.is_partial().then(|| {
            format!(
                ", without {} that had no price",
                text::counted(cost.unpriced_calls, "call")
            )
        });
        let calls = format!(
            "{}, {}",
            text::counted(totals.llm_calls, "model call"),
            text::counted(totals.tool_calls, "tool call")
        );
        let file = run
            .position(None)
            .map(|position| self.files.name(position.file).to_string());
        let others = if run.files.len() > 1 {
            format!(" and {} more", run.files.len() - 1)
        } else {
            String::new()
        };
        document.heading("Run");
        let facts = [
            (
                "started",
                Some(started(run, &self.zone, "%Y-%m-%d %H:%M:%S")),
            ),
            ("calls", Some(calls)),
            ("tokens", tokens(totals.tokens())),
            (
                "cost",
                cost.known
                    .map(|known| format!("{known}{}", unpriced.unwrap_or_default())),
            ),
            ("id", Some(format!("{} ({})", run.id, run.format))),
            ("file", file.map(|file| file + &others)),
        ];
        for (name, value) in facts {
            say(document, 2, &format!("{name:<9}"), Tone::Label);
            document.write(
                value.as_deref().unwrap_or("not recorded"),
                if value.is_some() {
                    Tone::Plain
                } else {
                    Tone::Label
                },
            );
            document.hang(9);
        }
    }
}

fn say(document: &mut Document, indent: u16, text: &str, tone: Tone) {
    document.line(indent);
    document.write(text, tone);
}

fn tokens(tokens: Tokens) -> Option<String> {
    let parts = [
        (TokenKind::Input, "in"),
        (TokenKind::CacheRead, "of them cached"),
        (TokenKind::Output, "out"),
    ];
    let known = |(kind, word): (TokenKind, &str)| {
        Some(format!(
            "{} {word}",
            text::grouped(
                tokens
                    .get(kind)
                    .filter(|&n| n > 0 || kind != TokenKind::CacheRead)?
            )
        ))
    };
    let parts: Vec<String> = parts.into_iter().filter_map(known).collect();
    if parts.is_empty() {
        tokens
            .total()
            .map(|total| format!("{} in all", text::grouped(total)))
    } else {
        Some(parts.join(", "))
    }
}

/// The open run's findings, then the input that was passed over, then the other runs' findings.
pub fn problems(
    open: Option<&Arc<Run>>,
    runs: &[Arc<Run>],
    findings: &Findings,
    snapshot: &Snapshot,
    zone: &TimeZone,
) -> Vec<Problem> {
    let of_run = |run: &Arc<Run>| {
        let Some(report) = findings
            .of(run)
            .filter(|report| !report.findings.is_empty())
        else {
            return Vec::new();
        };
        let heading = Problem::Heading(format!(
            "{} · {}",
            run.name(),
            started(run, zone, "%Y-%m-%d %H:%M")
        ));
        [heading]
            .into_iter()
            .chain(
                (0..report.findings.len())
                    .map(|at| Problem::Finding(Arc::clone(run), Arc::clone(report), at)),
            )
            .collect()
    };
    let mut problems = open.map(of_run).unwrap_or_default();
    problems.extend((snapshot.skipped > 0).then(|| {
        Problem::Heading(format!(
            "{} skipped",
            text::counted(snapshot.skipped, "line")
        ))
    }));
    problems.extend(
        snapshot
            .skips
            .iter()
            .map(|skip| Problem::Input(skip.to_string())),
    );
    problems.extend((!snapshot.ignored.is_empty()).then(|| {
        Problem::Heading(format!(
            "{} not read",
            text::counted(snapshot.ignored.len(), "file")
        ))
    }));
    problems.extend(
        snapshot
            .ignored
            .iter()
            .map(|ignored| Problem::Input(ignored.to_string())),
    );
    problems.extend(
        runs.iter()
            .filter(|run| open.is_none_or(|open| open.key != run.key))
            .flat_map(of_run),
    );
    problems
}
