//! Runs, spans, times and tokens: the in-memory span tree.
//!
//! A [`Run`] is an immutable value that is cheap to copy, so every thread works on its own snapshot without locks.
//! Readers change runs through a [`RunBuilder`].

mod action;
mod builder;
mod chunks;
mod finding;
mod from_json;
mod position;
mod run;
mod runs;
mod span;
mod time;
mod timestamp;
mod totals;
mod tree;
mod usage;

pub use action::{Action, Folder, Paths};
pub use builder::RunBuilder;
pub use finding::{Finding, Rule, Severity};
pub use position::{FileId, Position};
pub use run::{Moment, Naming, Outcome, Run, RunFinding, RunInfo, RunKey, RunStatus};
pub use runs::{RunChange, Runs};
pub use span::{Digest, Kind, Name, Span, SpanId, SpanIndex, Status, Timing, Traits};
pub use time::{Duration, Time};
pub use totals::Totals;
pub use tree::Tree;
pub use usage::{Cost, TokenKind, Tokens, Usage};
