//! Composes what the detail pane says about a span, or about a run as a whole. Jobs call this.

mod overview;
mod receipt;

use std::sync::Arc;

use jiff::tz::TimeZone;

use crate::analysis::changes::Edit;
use crate::analysis::{self, Prices, Report};
use crate::document::label::line_counts;
use crate::document::{Document, Envelope, Tone};
use crate::load::ContentReader;
use crate::model::{Finding, Kind, Moment, Rule, Run, Severity, SpanIndex, TokenKind, Tokens};
use crate::paint::findings::mark_of;
use crate::query::Query;
use crate::source::Files;
use crate::text;

const LISTED_FINDINGS: usize = 3;

pub struct Describer {
    pub report: Option<Arc<Report>>,
    pub prices: Arc<Prices>,
    pub zone: TimeZone,
    pub moment: Moment,
    pub files: Files,
    pub runs: Arc<Vec<Arc<Run>>>,
}

impl Describer {
    /// A match of the query is always in sight, also where it is in the envelope or in what the layout leaves out.
    pub fn describe(
        &self,
        run: &Arc<Run>,
        span: Option<SpanIndex>,
        envelope: Envelope,
        query: Option<&Query>,
        reader: &mut ContentReader,
    ) -> Document {
        let Some(span) = span else {
            let mut document = Document::default();
            self.overview(&mut document, run, reader);
            document.content(reader.content(run, None).unwrap_or_default());
            return document;
        };
        let mut laid_out = |envelope| {
            let mut document = Document::default();
            self.findings(&mut document, run, span);
            document.call_in_full(run, span, reader, envelope);
            if run[span].kind == Kind::Turn
                && run.info.is_conversation
                && let Some(answer) = receipt::last_answer(run, run.tree.below(span), reader)
            {
                document.heading("Last answer");
                document.line(2);
                document.markdown(&answer, 2, Tone::Plain);
            }
            self.figures(&mut document, run, span);
            document
        };
        let document = laid_out(envelope);
        let has_match =
            |document: &Document| query.is_some_and(|query| query.next_in(document, 0).is_some());
        if query.is_none() || has_match(&document) {
            return document;
        }
        let unfolded = Some(laid_out(Envelope::Unfolded)).filter(has_match);
        unfolded
            .or_else(|| {
                reader
                    .content(run, Some(span))
                    .ok()
                    .map(Document::of)
                    .filter(has_match)
            })
            .unwrap_or(document)
    }

    /// Edits as diffs, in order.
    pub fn edits(&self, run: &Run, edits: &[Edit], reader: &mut ContentReader) -> Document {
        let mut document = Document::default();
        for (number, edit) in (1..).zip(edits) {
            let call = &run[edit.call];
            let change = call.changes()[edit.number];
            if number > 1 {
                document.line(0);
            }
            document.heading(&if edits.len() > 1 {
                format!("Edit {number} of {}", edits.len())
            } else {
                "Edit".to_owned()
            });
            document.phrases(&line_counts(change.lines));
            if let Some(start) = call.started_at().filter(|_| !run.info.undated) {
                document.write(
                    &start.local(&self.zone).strftime("  %H:%M:%S").to_string(),
                    Tone::Label,
                );
            }
            match reader
                .content(run, Some(edit.call))
                .map(|content| content.edits())
            {
                Ok(recorded) if edit.number < recorded.len() => {
                    document.edit(&recorded[edit.number], 0);
                }
                Ok(_) => document.say(0, "‹the lines are not recorded whole›", Tone::Label),
                Err(gone) => document.say(0, &gone.to_string(), Tone::Warning),
            }
        }
        document
    }

    pub fn raw(&self, run: &Run, span: Option<SpanIndex>, reader: &mut ContentReader) -> Document {
        let mut document = Document::default();
        for position in run.records(span).iter() {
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

    fn findings(&self, document: &mut Document, run: &Run, index: SpanIndex) {
        let Some(report) = &self.report else {
            return;
        };
        let (recovered, mut others): (Vec<&Finding>, Vec<&Finding>) = report
            .about(index)
            .into_iter()
            .partition(|finding| report.is_recovered(finding));
        // A failed call's own error says as much, unless it comes with a later poll.
        others.retain(|finding| {
            finding.rule != Rule::CallFailed || !run[index].is_call() || finding.spans.len() > 1
        });
        for finding in others.into_iter().take(LISTED_FINDINGS) {
            say_finding(document, finding);
        }
        if !recovered.is_empty() {
            document.say(
                0,
                "✓ Recovered: the same thing later succeeded.",
                Tone::Label,
            );
        }
    }

    /// A call that came in a response has that response's figures too, since the response may have no row.
    fn figures(&self, document: &mut Document, run: &Run, index: SpanIndex) {
        let span = &run[index];
        let mut figures = Vec::new();
        if let Some(wait) = span.wait() {
            figures.push(format!("{} waiting for you", wait.end - wait.start));
        }
        if run.holds_rows(index)
            && !run.info.is_conversation
            && let Some(own) = analysis::self_time(run, index, run.horizon(self.moment))
        {
            figures.push(format!("self time {}", own.marked(span.is_estimated())));
        }
        let call = run
            .tree
            .parent(index)
            .filter(|&parent| run[parent].is_response())
            .unwrap_or(index);
        if call != index {
            figures.push(
                format!("from {} in {}", run[call].name, run[call].length_label())
                    .trim_end_matches(" in ")
                    .to_owned(),
            );
        }
        figures.extend(tokens(run[call].tokens()).map(|tokens| format!("tokens: {tokens}")));
        let bill = if span.kind == Kind::Agent {
            self.prices.within(run, index)
        } else {
            self.prices.of_span(run, call)
        };
        figures.extend(bill.known().map(|_| format!("cost {bill}")));
        if !figures.is_empty() {
            document.say(0, &figures.join(" · "), Tone::Label);
        }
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

fn say_finding(document: &mut Document, finding: &Finding) {
    let severity = finding.rule.severity();
    let tone = match severity {
        Severity::Error => Tone::Error,
        Severity::Warning => Tone::Warning,
        Severity::Note => Tone::Label,
    };
    document.say(
        0,
        &format!(
            "{} {}",
            mark_of(severity),
            text::line(&finding.message, 400)
        ),
        tone,
    );
    document.hang(2);
}
