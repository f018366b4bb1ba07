//! Drives the whole viewer by keys, with a fixed clock.

mod behaviour;
mod random;
mod reading;
mod session;
