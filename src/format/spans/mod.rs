//! One module for each producer that records spans or steps of its own.

pub mod agentdbg;
pub mod generic;
pub mod inspect;
pub mod lab;
pub mod langsmith;
pub mod magpie;
pub mod otel;
pub mod ptc;
mod requests;
