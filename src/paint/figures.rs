//! Writes figures that may not be recorded, and changes in them.

use jiff::tz::TimeZone;

use crate::model::{Duration, Run};
use crate::text;

/// A figure, or `-` if it is not recorded.
pub fn figure(value: Option<impl ToString>) -> String {
    value.map_or_else(|| "-".to_owned(), |value| value.to_string())
}

pub fn started(run: &Run, zone: &TimeZone, pattern: &str) -> String {
    figure(
        run.started_at()
            .map(|start| start.local(zone).strftime(pattern)),
    )
}

/// `+1.2s`, `-300ms`, or `-` if either is not recorded.
pub fn length_change(old: Option<Duration>, new: Option<Duration>) -> String {
    figure(old.zip(new).map(|(old, new)| {
        let sign = if new >= old { "+" } else { "" };
        format!("{sign}{}", new - old)
    }))
}

pub fn count_change(old: Option<u64>, new: Option<u64>) -> String {
    figure(old.zip(new).map(|(old, new)| {
        let sign = if new >= old { "+" } else { "-" };
        format!("{sign}{}", text::compact(new.abs_diff(old)))
    }))
}
