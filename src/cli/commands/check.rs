//! `traceview check`: findings, and limits that make it a gate in CI.

use std::fmt::Display;

use anyhow::{Result, ensure};

use crate::analysis::Prices;
use crate::cli::context::{Answer, Context};
use crate::cli::input::Input;
use crate::cli::output::warn;
use crate::export::json::FindingJson;
use crate::format::FormatId;
use crate::model::{Cost, Duration, Finding, Moment, Rule, Run, Severity};
use crate::paint::{Ink, Pieces, Theme};
use crate::source::Files;
use crate::text;

const LIMITS: [&str; 4] = ["max-duration", "max-tokens", "max-tool-calls", "max-cost"];

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// Exit 1 on a warning too
    #[arg(long)]
    strict: bool,
    /// List the notes too. They change no exit status unless denied
    #[arg(long)]
    notes: bool,
    /// Leave this rule's findings out. Can be repeated, or be a list with commas
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    allow: Vec<String>,
    /// Exit 1 on any finding of this rule. Can be repeated, or be a list with commas
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    deny: Vec<String>,
    /// Fail a run that took longer, such as 90s or 10m
    #[arg(long, value_name = "LENGTH", value_parser = length)]
    max_duration: Option<Duration>,
    /// Fail a run that used more tokens, such as 50000 or 50k
    #[arg(long, value_name = "N", value_parser = count)]
    max_tokens: Option<u64>,
    /// Fail a run that made more tool calls
    #[arg(long, value_name = "N", value_parser = count)]
    max_tool_calls: Option<u64>,
    /// Fail a run that cost more, in US dollars
    #[arg(long, value_name = "USD", value_parser = dollars)]
    max_cost: Option<Cost>,
}

fn length(text: &str) -> Result<Duration, &'static str> {
    Duration::parse(text).ok_or("expected a length such as 90s or 10m")
}

fn count(text: &str) -> Result<u64, &'static str> {
    text::parse_count(text).ok_or("expected a number such as 800 or 50k")
}

fn dollars(text: &str) -> Result<Cost, &'static str> {
    text.trim_start_matches('$')
        .parse()
        .ok()
        .and_then(Cost::from_dollars)
        .ok_or("expected dollars, such as 0.50")
}

struct Raised<'a> {
    run: &'a Run,
    finding: Finding,
    is_recovered: bool,
}

pub fn run(context: &mut Context, args: &Args) -> Result<()> {
    check_rule_names(args)?;
    let loaded = args.input.load(context)?;
    let findings = loaded.findings(Moment::Final);
    let is_in =
        |rules: &[String], finding: &Finding| rules.iter().any(|rule| rule == finding.rule.name());
    let mut raised = Vec::new();
    for run in loaded.runs.iter() {
        let limits = over_limits(run, args, &context.settings.prices);
        raised.extend(limits.into_iter().map(|finding| Raised {
            run,
            finding,
            is_recovered: false,
        }));
        if let Some(report) = findings.of(run) {
            raised.extend(report.sorted().into_iter().map(|finding| Raised {
                run,
                finding: finding.clone(),
                is_recovered: report.is_recovered(finding),
            }));
        }
    }
    raised.retain(|Raised { finding, .. }| {
        let is_wanted = args.notes || finding.rule.severity() > Severity::Note;
        is_in(&args.deny, finding) || is_wanted && !is_in(&args.allow, finding)
    });
    let is_denied = raised
        .iter()
        .any(|raised| is_in(&args.deny, &raised.finding));
    let is_only_generic = loaded
        .runs
        .iter()
        .all(|run| FormatId(run.reader) == FormatId::FALLBACK);
    if is_only_generic {
        warn(
            "nothing could be checked: this input was only read as generic JSONL, which records no calls and no end",
        );
    }
    let count_of = |severity| {
        raised
            .iter()
            .filter(|raised| raised.finding.rule.severity() == severity)
            .count()
    };
    let errors = count_of(Severity::Error);
    let warnings = count_of(Severity::Warning);
    let is_doubtful = warnings > 0 || is_only_generic;
    context.answer = Answer::yes_if(errors == 0 && !is_denied && !(args.strict && is_doubtful));

    let theme = &context.settings.theme;
    for raised in &raised {
        if context.json {
            context.out.json(&FindingJson::new(
                raised.run,
                &raised.finding,
                raised.is_recovered,
                &loaded.files,
            ))?;
        } else {
            context.out.line(line(theme, raised, &loaded.files))?;
        }
    }
    if !context.json {
        let mut totals = vec![format!(
            "{} and {} in {}",
            text::counted(errors, "error"),
            text::counted(warnings, "warning"),
            text::counted(loaded.runs.len(), "run")
        )];
        if let recovered @ 1.. = raised.iter().filter(|raised| raised.is_recovered).count() {
            totals.push(format!("{recovered} recovered"));
        }
        if let notes @ 1.. = count_of(Severity::Note) {
            totals.push(text::counted(notes, "note"));
        }
        context
            .out
            .line(theme.text(Ink::Strong, totals.join(" · ")))?;
    }
    Ok(())
}

/// A rule that is misspelt would let a check pass that should fail.
fn check_rule_names(args: &Args) -> Result<()> {
    let known: Vec<&str> = Rule::ALL
        .map(Rule::name)
        .into_iter()
        .chain(crate::format::OWN_RULES)
        .chain(LIMITS)
        .collect();
    for name in args.allow.iter().chain(&args.deny) {
        ensure!(
            known.contains(&name.as_str()),
            "there is no rule `{}`; the rules are {}",
            text::line(name, 40),
            known.join(", ")
        );
    }
    Ok(())
}

fn line(theme: &Theme, raised: &Raised<'_>, files: &Files) -> Pieces {
    let Raised {
        run,
        finding,
        is_recovered,
    } = raised;
    let severity = finding.rule.severity();
    let place = run
        .position(finding.place())
        .map(|position| format!("{}: ", files.place(position)));
    vec![
        theme.paint(Ink::Plain, place.unwrap_or_default()),
        theme.paint(
            Ink::of_severity(severity),
            format!("{} {}: ", severity.name(), finding.rule.name()),
        ),
        theme.paint(Ink::Plain, &finding.message),
        theme.paint(Ink::Ok, if *is_recovered { " (recovered)" } else { "" }),
        theme.paint(Ink::Faint, format!(" [{}]", run.short_id())),
    ]
}

fn over_limits(run: &Run, args: &Args, prices: &Prices) -> Vec<Finding> {
    let mut findings = Vec::new();
    findings.extend(over(
        "max-duration",
        "duration",
        run.duration(),
        args.max_duration,
    ));
    findings.extend(over(
        "max-tokens",
        "token count",
        run.totals.tokens().total(),
        args.max_tokens,
    ));
    findings.extend(over(
        "max-tool-calls",
        "number of tool calls",
        Some(run.totals.tool_calls),
        args.max_tool_calls,
    ));
    if let Some(limit) = args.max_cost {
        let cost = prices.of_run(run);
        // A part of the cost can show that the run is over the limit, but never that it is within it.
        let telling_cost = cost.whole().or(cost.known().filter(|&part| part > limit));
        findings.extend(over("max-cost", "cost", telling_cost, Some(limit)));
    }
    findings
}

fn over<T: Ord + Display>(
    rule: &'static str,
    what: &str,
    value: Option<T>,
    limit: Option<T>,
) -> Option<Finding> {
    let limit = limit?;
    let message = match value {
        None => format!(
            "The run's {what} is not recorded in full, so the limit of {limit} cannot be checked."
        ),
        Some(value) if value > limit => {
            format!("The run's {what} is {value}, over the limit of {limit}.")
        }
        Some(_) => return None,
    };
    Some(Finding::new(Rule::Named(rule), message, Vec::new()))
}
