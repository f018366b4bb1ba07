//! Why a call did not succeed, and what that makes of its span.

use crate::format::call::cause;
use crate::model::{Span, Traits};

#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    pub reason: String,
    pub kind: FailureKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FailureKind {
    /// A command ended with this status, and may have printed nothing.
    Exit {
        code: i64,
        is_silent: bool,
    },
    /// The user said no, so the call never ran.
    Declined,
    /// The user or the client stopped it.
    Stopped,
    Other,
}

impl Failure {
    pub fn new(reason: impl Into<String>) -> Failure {
        Failure {
            reason: reason.into(),
            kind: FailureKind::Other,
        }
    }

    pub fn exit(code: &str, output: &str) -> Failure {
        let cause = cause::of(output);
        Failure {
            kind: FailureKind::Exit {
                code: code.parse().unwrap_or(-1),
                is_silent: cause.is_empty(),
            },
            reason: if cause.is_empty() {
                format!("exit code {code}")
            } else {
                cause
            },
        }
    }

    /// A failure whose output is all that says why.
    pub fn of_output(output: &str) -> Failure {
        Failure::new(cause::of(output))
    }

    /// With what the user said instead, if anything.
    pub fn declined(words: &str) -> Failure {
        let reason = if words.is_empty() {
            "declined".to_owned()
        } else {
            format!("declined: {words}")
        };
        Failure {
            reason,
            kind: FailureKind::Declined,
        }
    }

    pub fn stopped(reason: &str) -> Failure {
        Failure {
            reason: reason.to_owned(),
            kind: FailureKind::Stopped,
        }
    }

    pub fn mark(&self, span: &mut Span) {
        span.fail(&self.reason);
        span.traits -= Traits::HIDES_FAILURE;
        match self.kind {
            FailureKind::Declined | FailureKind::Stopped => span.traits |= Traits::DECLINED,
            FailureKind::Exit { code: 1, .. } if span.traits.contains(Traits::ENDS_IN_SEARCH) => {
                span.traits |= Traits::FOUND_NOTHING;
            }
            FailureKind::Exit { .. } | FailureKind::Other => {}
        }
    }
}
