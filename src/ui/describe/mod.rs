//! Composes what the detail pane says about a span, or about a run as a whole. Jobs call this.

mod overview;

use std::sync::Arc;

use jiff::tz::TimeZone;

use crate::analysis::{self, Prices, Report};
use crate::document::{Document, Tone};
use crate::load::ContentReader;
use crate::model::{Finding, Moment, Rule, Run, Severity, SpanIndex, TokenKind, Tokens};
use crate::paint::findings::mark_of;
use crate::source::Files;
use crate::text;

const LISTED_FINDINGS: usize = 3;

pub struct Describer {
    pub report: Option<Arc<Report>>,
    pub prices: Prices,
    pub zone: TimeZone,
    pub moment: Moment,
    pub files: Files,
}

impl Describer {
    pub fn describe(
        &self,
        run: &Arc<Run>,
        span: Option<SpanIndex>,
        reader: &mut ContentReader,
    ) -> Document {
        let mut document = Document::default();
        match span {
            Some(span) => self.span(&mut document, run, span),
            None => self.overview(&mut document, run),
        }
        match reader.content(run, span) {
            Ok(content) => document.content(content),
            Err(gone) => document.say(0, &gone.to_string(), Tone::Warning),
        }
        document
    }

    pub fn raw(&self, run: &Run, span: Option<SpanIndex>, reader: &mut ContentReader) -> Document {
        let mut document = Document::default();
        for &position in run.records(span) {
            let text = reader.raw(position).unwrap_or_else(|gone| gone.to_string());
            document.record(&self.files.place(position), text);
        }
        if document.len() == 0 {
            document.say(
                0,
                "No record is about the run as a whole. Move to a span to see its records.",
                Tone::Label,
            );
        }
        document
    }

    fn span(&self, document: &mut Document, run: &Run, index: SpanIndex) {
        let span = &run[index];
        let mut findings = self
            .report
            .as_ref()
            .map(|report| report.about(index))
            .unwrap_or_default();
        // A failed call's own title and error say as much.
        findings.retain(|finding| finding.rule != Rule::CallFailed || !span.is_call());
        list_findings(document, &findings, 400);

        let mut figures = Vec::new();
        if run.tree.has_children(index)
            && let Some(own) = analysis::self_time(run, index, run.horizon(self.moment))
        {
            figures.push(format!("self time {}", own.marked(span.is_estimated())));
        }
        if let Some(tokens) = tokens(span.tokens()) {
            figures.push(format!("tokens: {tokens}"));
        }
        if let Some(cost) = self.prices.of_span(span) {
            figures.push(cost.to_string());
        }
        if !figures.is_empty() {
            document.say(0, &figures.join(" · "), Tone::Label);
        }
    }
}

fn list_findings(document: &mut Document, findings: &[&Finding], longest_warning: usize) {
    for finding in findings.iter().take(LISTED_FINDINGS) {
        let severity = finding.rule.severity();
        let mark = mark_of(severity);
        match severity {
            Severity::Error => document.say(
                0,
                &format!("{mark} {}", text::line(&finding.message, 400)),
                Tone::Error,
            ),
            Severity::Warning => document.say(
                0,
                &format!("{mark} {}", text::line(&finding.message, longest_warning)),
                Tone::Warning,
            ),
        }
        document.hang(2);
    }
    if findings.len() > LISTED_FINDINGS {
        document.say(
            2,
            &format!("and {} more findings", findings.len() - LISTED_FINDINGS),
            Tone::Label,
        );
    }
}

/// `1,200 in, 1,000 of them cached, 80 out`, as far as that is recorded.
fn tokens(tokens: Tokens) -> Option<String> {
    let mut parts = Vec::new();
    if let Some(input) = tokens.get(TokenKind::Input) {
        parts.push(format!("{} in", text::grouped(input)));
    }
    if let Some(cached @ 1..) = tokens.get(TokenKind::CacheRead) {
        parts.push(format!("{} of them cached", text::grouped(cached)));
    }
    if let Some(output) = tokens.get(TokenKind::Output) {
        parts.push(format!("{} out", text::grouped(output)));
    }
    if parts.is_empty() {
        parts.push(format!("{} in all", text::grouped(tokens.total()?)));
    }
    Some(parts.join(", "))
}
