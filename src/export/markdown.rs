//! A run to paste into a bug report. Trace text is escaped in cells and fenced elsewhere, so it is never markup.

use std::io::{self, Write};

use crate::analysis::Report;
use crate::document::{Document, Tone};
use crate::format::Body;
use crate::load::ContentReader;
use crate::model::{Moment, Run};
use crate::text;

/// How much of one section is kept. A report has to fit in an issue tracker.
const LONGEST_SECTION: usize = 4_000;

pub fn markdown(
    run: &Run,
    report: &Report,
    moment: Moment,
    reader: &mut ContentReader,
    out: &mut dyn Write,
) -> io::Result<()> {
    let or_unknown = |text: Option<String>| text.unwrap_or_else(|| "not recorded".to_owned());
    writeln!(
        out,
        "# {}\n\n| Status | Started | Duration | Model calls | Tool calls | Errors | Tokens | Format | Id |",
        escaped(run.name())
    )?;
    let cells = [
        run.status(moment).name().to_owned(),
        or_unknown(run.started_at().map(|start| start.iso())),
        or_unknown(run.duration().map(|length| length.to_string())),
        run.totals.llm_calls.to_string(),
        run.totals.tool_calls.to_string(),
        run.totals.errors.to_string(),
        or_unknown(run.totals.tokens().total().map(text::grouped)),
        run.format.to_owned(),
        escaped(&run.id),
    ];
    writeln!(
        out,
        "|{}\n| {} |",
        "---|".repeat(cells.len()),
        cells.join(" | ")
    )?;
    for (number, finding) in report.findings.iter().enumerate() {
        let heading = if number == 0 { "\n## Findings\n\n" } else { "" };
        writeln!(
            out,
            "{heading}- **{}** ({}): {}",
            finding.rule.name(),
            finding.rule.severity().name(),
            escaped(&finding.message)
        )?;
    }
    writeln!(
        out,
        "\n## Spans\n\n| # | Span | Status | Duration |\n|---|---|---|---|"
    )?;
    for (number, index) in (1..).zip(run.tree.iter()) {
        let (span, indent) = (&run[index], "· ".repeat(run.tree.depth(index).min(12)));
        writeln!(
            out,
            "| {number} | {indent}{} | {} | {} |",
            escaped(&span.label()),
            span.status_name(),
            escaped(&span.length_label())
        )?;
    }
    for (number, index) in (1..)
        .zip(run.tree.iter())
        .filter(|&(_, index)| run[index].is_call() || run[index].failed())
    {
        writeln!(out, "\n### {number}. {}", escaped(run[index].name.as_str()))?;
        let sections = reader
            .content(run, Some(index))
            .unwrap_or_default()
            .sections;
        for section in sections
            .iter()
            .filter(|section| !matches!(section.body, Body::Note(_)))
        {
            let mut document = Document::default();
            document.body(&section.body, Tone::Plain);
            let text = document.plain(0..document.len());
            let (kept, cut) = text.split_at(text.floor_char_boundary(LONGEST_SECTION));
            let fence = "`".repeat(
                kept.split(|c| c != '`')
                    .map(str::len)
                    .max()
                    .unwrap_or(0)
                    .max(2)
                    + 1,
            );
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
        }
    }
    writeln!(out)
}

fn escaped(text: &str) -> String {
    let escape = |c: char| {
        "\\`*_[]<>|#~&!$@"
            .contains(c)
            .then_some('\\')
            .into_iter()
            .chain([c])
    };
    text.chars().flat_map(escape).collect()
}
