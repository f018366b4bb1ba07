//! Looks into JSON without building a tree of it, and repairs what producers get wrong.

pub mod literal;
mod members;
mod quick;
pub mod repair;
pub mod scan;
mod value;

pub use quick::Quick;
pub use value::{Json, Object, quote};
