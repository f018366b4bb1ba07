//! Runs, spans, times and tokens: the in-memory span tree.
//!
//! A [`Run`] is an immutable value that is cheap to copy, so every thread works on its own snapshot without locks.
//! Readers change runs through a [`RunBuilder`].

mod action;
mod builder;
mod chunks;
mod counts;
mod derived;
mod digest;
mod edit;
mod finding;
mod from_json;
mod ids;
mod info;
mod outline;
mod parents;
mod position;
mod program;
mod records;
mod run;
mod run_map;
mod runs;
mod span;
mod symbol;
mod time;
mod timestamp;
mod totals;
mod tree;
mod usage;

pub use action::{Action, Folder, Paths};
pub use builder::RunBuilder;
pub use chunks::Chunks;
pub use derived::Derived;
pub use digest::Digest;
pub use edit::{FileChange, FileFate, LineCounts};
pub use finding::{Finding, Rule, Severity};
pub use ids::{Name, SpanId, SpanIndex};
pub use info::{Attempt, Naming, Outcome, RunFinding, RunInfo};
pub use position::{FileId, Position};
pub use program::{Aim, Program, ProgramList, Programs};
pub use records::Records;
pub use run::{Liveness, Moment, Run, RunKey, RunStatus, SpanRef};
pub use run_map::{Replaced, RunMap};
pub use runs::{RunChange, Runs};
pub use span::{Kind, Span, Status, Timing, Traits};
pub use time::{Duration, Time};
pub use totals::Totals;
pub use tree::Tree;
pub use usage::{Cost, Coverage, TokenKind, Tokens, Usage};
