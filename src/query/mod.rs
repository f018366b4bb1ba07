//! The query language: one parser and one matcher, for the viewer's search and filter and for the commands.

mod complete;
mod filter;
mod highlight;
mod matcher;
mod parse;
mod pattern;
mod search;
mod term;
#[cfg(test)]
mod tests;

pub use complete::{Vocabulary, complete};
pub use filter::{Filter, Marks};
pub use parse::{Query, field_term};
pub use search::{Found, Hit, Searcher};
pub use term::{Dialect, QueryError};
