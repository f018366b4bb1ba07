//! A finding as a line, and the mark of its severity.

use super::{Ink, Pieces, Theme};
use crate::model::{Finding, Severity};

pub fn mark_of(severity: Severity) -> &'static str {
    match severity {
        Severity::Error => "✗",
        Severity::Warning => "▲",
    }
}

pub fn finding(theme: &Theme, finding: &Finding) -> Pieces {
    let severity = finding.rule.severity();
    let rule = format!("{} {:<12} ", mark_of(severity), finding.rule.name());
    vec![
        theme.paint(Ink::of_severity(severity), rule),
        theme.paint(Ink::Plain, &finding.message),
    ]
}
