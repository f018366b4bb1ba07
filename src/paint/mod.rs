//! Turns model values into styled lines. The viewer and the commands both draw with these, so they look alike.

pub mod bar;
pub mod changes;
pub mod context;
pub mod diff;
pub mod document;
pub mod figures;
pub mod findings;
pub mod rows;
mod ruler;
mod scale;
pub mod stats;
pub mod styled;
mod table;
mod theme;

pub use ruler::{Ruler, ruler};
pub use scale::{Scale, Window};
pub use styled::{Piece, Pieces};
pub use table::{Fit, Table};
pub use theme::{Ink, Theme};
