//! A run to paste into a bug report. Trace text is escaped in cells and fenced elsewhere, so it is never markup.

use std::io::{self, Write};

use crate::analysis::Report;
use crate::document::{Document, Tone};
use crate::format::{Body, Section};
use crate::load::ContentReader;
use crate::model::{Moment, Run, Time};
use crate::text;

/// How much of one section is kept. A report has to fit in an issue tracker.
const LONGEST_SECTION: usize = 4_000;
const DEEPEST_INDENT: usize = 12;

pub fn markdown(
    run: &Run,
    report: &Report,
    moment: Moment,
    reader: &mut ContentReader,
    out: &mut dyn Write,
) -> io::Result<()> {
    write_summary(run, moment, out)?;
    write_findings(report, out)?;
    write_spans(run, out)?;
    write_calls(run, reader, out)?;
    writeln!(out)
}

fn write_summary(run: &Run, moment: Moment, out: &mut dyn Write) -> io::Result<()> {
    let or_unknown = |text: Option<String>| text.unwrap_or_else(|| "not recorded".to_owned());
    let cells = [
        run.status(moment).name().to_owned(),
        or_unknown(run.started_at().map(Time::iso)),
        or_unknown(run.duration().map(|length| length.to_string())),
        run.totals.llm_calls.to_string(),
        run.totals.tool_calls.to_string(),
        run.totals.errors.to_string(),
        or_unknown(run.totals.tokens().total().map(text::grouped)),
        run.format.to_owned(),
        escaped(&run.id),
    ];
    writeln!(out, "# {}\n", escaped(run.name()))?;
    writeln!(
        out,
        "| Status | Started | Duration | Model calls | Tool calls | Errors | Tokens | Format | Id |"
    )?;
    writeln!(out, "|{}", "---|".repeat(cells.len()))?;
    writeln!(out, "| {} |", cells.join(" | "))
}

fn write_findings(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    if !report.is_empty() {
        writeln!(out, "\n## Findings\n")?;
    }
    for finding in report.sorted() {
        let rule = finding.rule.name();
        let severity = finding.rule.severity().name();
        writeln!(
            out,
            "- **{rule}** ({severity}): {}",
            escaped(&finding.message)
        )?;
    }
    Ok(())
}

fn write_spans(run: &Run, out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "\n## Spans\n\n| # | Span | Status | Duration |\n|---|---|---|---|"
    )?;
    for (number, index) in (1..).zip(run.tree.iter()) {
        let span = &run[index];
        let indent = "· ".repeat(run.tree.depth(index).min(DEEPEST_INDENT));
        let label = escaped(&span.label());
        let length = escaped(&span.length_label());
        writeln!(
            out,
            "| {number} | {indent}{label} | {} | {length} |",
            span.status_name()
        )?;
    }
    Ok(())
}

fn write_calls(run: &Run, reader: &mut ContentReader, out: &mut dyn Write) -> io::Result<()> {
    for (number, index) in (1..).zip(run.tree.iter()) {
        let span = &run[index];
        if !span.is_call() && !span.failed() {
            continue;
        }
        writeln!(out, "\n### {number}. {}", escaped(span.name.as_str()))?;
        for section in reader
            .content(run, Some(index))
            .unwrap_or_default()
            .sections
        {
            if !matches!(section.body, Body::Note(_)) {
                write_section(&section, out)?;
            }
        }
    }
    Ok(())
}

fn write_section(section: &Section, out: &mut dyn Write) -> io::Result<()> {
    let mut document = Document::default();
    document.body(&section.body, Tone::Plain);
    let text = document.plain(0..document.len());
    let (kept, cut) = text.split_at(text.floor_char_boundary(LONGEST_SECTION));
    let most_backticks = kept.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(most_backticks.max(2) + 1);
    writeln!(
        out,
        "\n{}:\n\n{fence}text\n{}\n{fence}",
        section.title,
        kept.trim_end()
    )?;
    if !cut.is_empty() {
        writeln!(
            out,
            "\n*{} more is left out.*",
            text::size(cut.len() as u64)
        )?;
    }
    Ok(())
}

fn escaped(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        if "\\`*_[]<>|#~&!$@".contains(c) {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}
