//! A finding: a rule, one sentence and the spans that show it.

use super::SpanIndex;

#[derive(Clone, Debug, PartialEq)]
pub struct Finding {
    pub rule: Rule,
    pub message: String,
    /// The first is where the finding is shown. Empty for a finding about the run as a whole.
    pub spans: Vec<SpanIndex>,
}

impl Finding {
    pub fn at(span: SpanIndex, rule: Rule, message: String) -> Finding {
        Finding::new(rule, message, vec![span])
    }

    pub fn new(rule: Rule, message: String, spans: Vec<SpanIndex>) -> Finding {
        Finding {
            rule,
            message,
            spans,
        }
    }

    /// Where it is shown. `None` is the run as a whole.
    pub fn place(&self) -> Option<SpanIndex> {
        self.spans.first().copied()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    /// Worth knowing, and no fault.
    Note,
    Warning,
    Error,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Severity::Note => "note",
            Severity::Warning => "warning",
            Severity::Error => "error",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    RunFailed,
    Incomplete,
    PolicyViolation,
    EvalFailed,
    /// A rule of one format, or a limit set by the user, under its own name. Always an error.
    Named(&'static str),
    Loop,
    RetryStorm,
    CallFailed,
    SlowCall,
    LargeOutput,
    Gap,
    HiddenFailure,
    Interrupted,
    Compaction,
    CacheRebuilt,
    DestructiveCommand,
    ApiRetry,
}

impl Rule {
    /// The rules that a producer can report with a span.
    pub const REPORTED: [Rule; 7] = [
        Rule::Loop,
        Rule::Gap,
        Rule::PolicyViolation,
        Rule::EvalFailed,
        Rule::Interrupted,
        Rule::Compaction,
        Rule::ApiRetry,
    ];

    /// Every rule that has a name of its own here.
    pub const ALL: [Rule; 16] = [
        Rule::RunFailed,
        Rule::Incomplete,
        Rule::PolicyViolation,
        Rule::EvalFailed,
        Rule::Loop,
        Rule::RetryStorm,
        Rule::CallFailed,
        Rule::SlowCall,
        Rule::LargeOutput,
        Rule::Gap,
        Rule::HiddenFailure,
        Rule::Interrupted,
        Rule::Compaction,
        Rule::CacheRebuilt,
        Rule::DestructiveCommand,
        Rule::ApiRetry,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Rule::RunFailed => "run-failed",
            Rule::Incomplete => "incomplete",
            Rule::PolicyViolation => "policy-violation",
            Rule::EvalFailed => "eval-failed",
            Rule::Named(name) => name,
            Rule::Loop => "loop",
            Rule::RetryStorm => "retry-storm",
            Rule::CallFailed => "call-failed",
            Rule::SlowCall => "slow-call",
            Rule::LargeOutput => "large-output",
            Rule::Gap => "gap",
            Rule::HiddenFailure => "hidden-failure",
            Rule::Interrupted => "interrupted",
            Rule::Compaction => "compaction",
            Rule::CacheRebuilt => "cache-rebuilt",
            Rule::DestructiveCommand => "destructive-command",
            Rule::ApiRetry => "api-retry",
        }
    }

    pub fn severity(self) -> Severity {
        match self {
            Rule::RunFailed
            | Rule::Incomplete
            | Rule::PolicyViolation
            | Rule::EvalFailed
            | Rule::Named(_) => Severity::Error,
            Rule::Interrupted
            | Rule::Compaction
            | Rule::CacheRebuilt
            | Rule::DestructiveCommand
            | Rule::ApiRetry => Severity::Note,
            _ => Severity::Warning,
        }
    }
}
