//! A run to paste into a bug report. Trace text is escaped in cells and fenced elsewhere, so it is never markup.

use std::io::{self, Write};

use super::redact::Redactor;
use crate::analysis::Report;
use crate::document::{Document, Tone};
use crate::format::{Body, Section};
use crate::load::ContentReader;
use crate::model::{Moment, Run, Time};
use crate::text;

/// How much of one section is kept. A report has to fit in an issue tracker.
const LONGEST_SECTION: usize = 4_000;
const DEEPEST_INDENT: usize = 12;

pub struct MarkdownWriter<'a> {
    pub out: &'a mut dyn Write,
    pub redactor: &'a Redactor,
}

impl MarkdownWriter<'_> {
    pub fn write(
        &mut self,
        run: &Run,
        report: &Report,
        moment: Moment,
        reader: &mut ContentReader,
    ) -> io::Result<()> {
        self.write_summary(run, moment)?;
        self.write_findings(report)?;
        self.write_spans(run)?;
        self.write_calls(run, reader)?;
        writeln!(self.out)
    }

    fn write_summary(&mut self, run: &Run, moment: Moment) -> io::Result<()> {
        let or_unknown = |text: Option<String>| text.unwrap_or_else(|| "not recorded".to_owned());
        let cells = [
            run.status(moment).name().to_owned(),
            or_unknown(run.started_at().map(Time::iso)),
            or_unknown(run.duration().map(|length| length.to_string())),
            run.model_calls()
                .map_or("-".to_owned(), |count| count.to_string()),
            run.totals.tool_calls.to_string(),
            run.totals.errors.to_string(),
            or_unknown(run.totals.tokens().total().map(text::grouped)),
            run.format.to_owned(),
            self.escaped(&run.id),
        ];
        writeln!(self.out, "# {}\n", self.escaped(run.name()))?;
        writeln!(
            self.out,
            "| Status | Started | Duration | Model calls | Tool calls | Errors | Tokens | Format | Id |"
        )?;
        writeln!(self.out, "|{}", "---|".repeat(cells.len()))?;
        writeln!(self.out, "| {} |", cells.join(" | "))
    }

    fn write_findings(&mut self, report: &Report) -> io::Result<()> {
        if !report.is_empty() {
            writeln!(self.out, "\n## Findings\n")?;
        }
        for finding in report.sorted() {
            let rule = finding.rule.name();
            let recovered = if report.is_recovered(finding) {
                ", recovered"
            } else {
                ""
            };
            let severity = format!("{}{recovered}", finding.rule.severity().name());
            writeln!(
                self.out,
                "- **{rule}** ({severity}): {}",
                self.escaped(&finding.message)
            )?;
        }
        Ok(())
    }

    fn write_spans(&mut self, run: &Run) -> io::Result<()> {
        writeln!(
            self.out,
            "\n## Spans\n\n| # | Span | Status | Duration |\n|---|---|---|---|"
        )?;
        for (number, index) in (1..).zip(run.tree.iter()) {
            let span = &run[index];
            let indent = "· ".repeat(run.tree.depth(index).min(DEEPEST_INDENT));
            let label = self.escaped(&span.label());
            let length = self.escaped(&span.length_label());
            writeln!(
                self.out,
                "| {number} | {indent}{label} | {} | {length} |",
                span.status_name()
            )?;
        }
        Ok(())
    }

    fn write_calls(&mut self, run: &Run, reader: &mut ContentReader) -> io::Result<()> {
        for (number, index) in (1..).zip(run.tree.iter()) {
            let span = &run[index];
            if !span.is_call() && !span.failed() {
                continue;
            }
            writeln!(
                self.out,
                "\n### {number}. {}",
                self.escaped(span.name.as_str())
            )?;
            for section in reader
                .content(run, Some(index))
                .unwrap_or_default()
                .sections
            {
                if !matches!(section.body, Body::Note(_)) {
                    self.write_section(&section)?;
                }
            }
        }
        Ok(())
    }

    fn write_section(&mut self, section: &Section) -> io::Result<()> {
        let mut document = Document::default();
        document.body(&section.body, Tone::Plain);
        let text = document.plain(0..document.len());
        let text = self.redactor.mask(&text);
        let (kept, cut) = text.split_at(text.floor_char_boundary(LONGEST_SECTION));
        let most_backticks = kept.split(|c| c != '`').map(str::len).max().unwrap_or(0);
        let fence = "`".repeat(most_backticks.max(2) + 1);
        writeln!(
            self.out,
            "\n{}:\n\n{fence}text\n{}\n{fence}",
            section.title,
            kept.trim_end()
        )?;
        if !cut.is_empty() {
            writeln!(
                self.out,
                "\n*{} more is left out.*",
                text::size(cut.len() as u64)
            )?;
        }
        Ok(())
    }

    fn escaped(&self, text: &str) -> String {
        let mut escaped = String::with_capacity(text.len());
        for c in self.redactor.mask(text).chars() {
            if "\\`*_[]<>|#~&!$@".contains(c) {
                escaped.push('\\');
            }
            escaped.push(c);
        }
        escaped
    }
}
