//! Turns model values into styled lines. The viewer and the commands both draw with these, so they look alike.

pub mod bar;
pub mod rows;
pub mod table;
pub mod tables;
pub mod text;
mod theme;

pub use theme::{Ink, Theme};
