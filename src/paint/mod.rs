//! Turns model values into styled lines. The viewer and the commands both draw with these, so they look alike.

pub mod bar;
pub mod rows;
pub mod styled;
pub mod table;
pub mod tables;
mod theme;

pub use theme::{Ink, Theme};
