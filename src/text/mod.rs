//! Makes foreign text safe to show, and writes numbers, sizes and lengths of time for people.

mod number;
mod safe;

pub use number::{compact, counted, duration, grouped, parse_count, size};
pub use safe::{
    ARGUMENTS, Fragment, PROSE, file_name, fragments, is_one_word, is_unprintable, line, path,
    plain,
};
