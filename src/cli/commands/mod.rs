//! One file a command, each with its arguments and a `run`.

pub mod changes;
pub mod check;
pub mod compare;
pub mod diff;
pub mod export;
pub mod manual;
pub mod replay;
pub mod search;
pub mod show;
pub mod slowest;
mod span_list;
pub mod stats;
pub mod summary;
pub mod timeline;
pub mod tokens;
pub mod view;
