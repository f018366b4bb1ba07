//! A finding as a line, and the mark of its severity.

use super::{Ink, Pieces, Theme};
use crate::model::{Finding, Severity};

pub fn mark_of(severity: Severity) -> &'static str {
    match severity {
        Severity::Error => "✗",
        Severity::Warning => "▲",
        Severity::Note => "•",
    }
}

pub fn finding(theme: &Theme, finding: &Finding, is_recovered: bool) -> Pieces {
    let severity = finding.rule.severity();
    let (mark, ink) = if is_recovered {
        ("✓", Ink::Faint)
    } else {
        (mark_of(severity), Ink::of_severity(severity))
    };
    let mut line = theme.text(ink, format!("{mark} {:<14} ", finding.rule.name()));
    if is_recovered {
        line.push(theme.paint(Ink::Ok, "recovered  "));
    }
    line.push(theme.paint(
        if is_recovered { Ink::Faint } else { Ink::Plain },
        &finding.message,
    ));
    line
}
