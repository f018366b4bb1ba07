//! The viewer.
//!
//! ```text
//! keys, snapshots, replies ──► update ──► State ──► view ──► terminal
//!             ▲                             │
//!             └──── workers ◄── jobs ◄──── plan
//! ```
//! Only `viewer`, `terminal` and the jobs do I/O.

mod announcer;
mod change_list;
mod describe;
mod help;
mod jobs;
mod keys;
mod layout;
mod passage;
mod plan;
mod problems;
mod run_order;
mod settings;
mod signals;
mod state;
mod terminal;
#[cfg(test)]
mod tests;
mod update;
mod view;
mod viewer;
mod workers;

pub use settings::{ALL_AGENTS, Settings};
pub use viewer::{Exit, Options, run};
