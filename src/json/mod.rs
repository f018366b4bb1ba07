//! Looks into JSON without building a tree of it, and repairs what producers get wrong.

mod block;
mod check;
pub mod literal;
mod members;
mod quick;
pub mod repair;
pub mod scan;
mod value;

pub use block::string_end;
pub use quick::Quick;
pub use value::{Json, Object, quote};
