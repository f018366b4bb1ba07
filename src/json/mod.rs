//! Looks into JSON without copying it, and repairs what producers get wrong.

#![allow(
    clippy::inline_always,
    reason = "code gets vector instructions only where it is inlined into their choice"
)]

mod block;
mod index;
pub mod literal;
mod members;
mod object;
pub mod probe;
pub mod repair;
pub mod scan;
mod strings;
mod value;

pub use block::{container_end, string_end};
pub use index::Index;
pub use object::Object;
pub use value::{Json, quote};
