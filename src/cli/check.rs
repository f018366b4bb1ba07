//! `traceview check`: findings, and limits that make it a gate in CI.

use super::args::Input;
use super::{Answer, Context};
use crate::analysis::{Analyst, Prices};
use crate::export::json;
use crate::model::{Cost, Duration, Finding, Moment, Rule, Run, Severity};
use crate::paint::Ink;
use crate::text;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// Exit 1 on a warning too
    #[arg(long)]
    strict: bool,
    /// Fail a run that took longer, such as 90s or 10m
    #[arg(long, value_name = "LENGTH", value_parser = |text: &str| Duration::parse(text).ok_or("expected a length such as 90s or 10m"))]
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

pub fn run(context: &mut Context, mut args: Args) -> Answer {
    // What is usual for a tool is judged from all the runs, whichever are checked.
    let ids = std::mem::take(&mut args.input.run);
    let loaded = context.load(std::mem::take(&mut args.input))?;
    let chosen = ids
        .iter()
        .map(|id| super::context::choose(&loaded.runs, id))
        .collect::<anyhow::Result<Vec<_>>>()?;
    let runs = if chosen.is_empty() {
        loaded.runs.iter().collect()
    } else {
        chosen
    };
    let findings = Analyst::default().update(&loaded.runs, Moment::Final);
    let (theme, mut counts) = (&context.settings.theme, [0usize; 2]);
    for run in &runs {
        let limits = over_limits(run, &args, &context.settings.prices);
        for finding in limits.iter().chain(
            findings
                .of(run)
                .into_iter()
                .flat_map(|report| &report.findings),
        ) {
            let severity = finding.rule.severity();
            counts[severity as usize] += 1;
            if context.json {
                context
                    .out
                    .json(json::finding(run, finding, &loaded.files))?;
                continue;
            }
            let place = run
                .position(finding.spans.first().copied())
                .map(|at| format!("{}:{}: ", loaded.files.name(at.file), at.line));
            context.out.line(vec![
                theme.paint(Ink::Plain, place.unwrap_or_default()),
                theme.paint(
                    Ink::of_severity(severity),
                    format!("{} {}: ", severity.name(), finding.rule.name()),
                ),
                theme.paint(Ink::Plain, &finding.message),
                theme.paint(Ink::Faint, format!(" [{}]", run.short_id())),
            ])?;
        }
    }
    let [warnings, errors] =
        [Severity::Warning, Severity::Error].map(|severity| counts[severity as usize]);
    if !context.json {
        let totals = [
            (errors, "error"),
            (warnings, "warning"),
            (runs.len(), "run"),
        ]
        .map(|(count, noun)| text::counted(count, noun));
        context.out.line(vec![theme.paint(
            Ink::Strong,
            format!("{} and {} in {}", totals[0], totals[1], totals[2]),
        )])?;
    }
    Ok(errors == 0 && !(args.strict && warnings > 0))
}

fn over_limits(run: &Run, args: &Args, prices: &Prices) -> Vec<Finding> {
    let cost = prices.of_run(run);
    // A part of the cost can show that the run is over the limit, but never that it is within it.
    let known_cost = cost
        .known
        .filter(|&known| !cost.is_partial() || Some(known) > args.max_cost);
    let findings = [
        limit(
            "max-duration",
            "duration",
            run.duration(),
            args.max_duration,
        ),
        limit(
            "max-tokens",
            "token count",
            run.totals.tokens().total(),
            args.max_tokens,
        ),
        limit(
            "max-tool-calls",
            "number of tool calls",
            Some(run.totals.tool_calls),
            args.max_tool_calls,
        ),
        limit("max-cost", "cost", known_cost, args.max_cost),
    ];
    findings.into_iter().flatten().collect()
}

fn limit<T: Ord + std::fmt::Display>(
    rule: &'static str,
    what: &str,
    value: Option<T>,
    limit: Option<T>,
) -> Option<Finding> {
    let message = match (value, limit?) {
        (None, limit) => {
            format!(
                "The run's {what} is not recorded in full, so the limit of {limit} cannot be checked."
            )
        }
        (Some(value), limit) if value > limit => {
            format!("The run's {what} is {value}, over the limit of {limit}.")
        }
        _ => return None,
    };
    Some(Finding {
        rule: Rule::Named(rule),
        message,
        spans: Vec::new(),
    })
}
