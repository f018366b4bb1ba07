//! Instants and lengths of time, in microseconds. Arithmetic saturates, because a trace can hold any number.

use std::fmt;
use std::ops::{Add, AddAssign, Sub};
use std::time::{SystemTime, UNIX_EPOCH};

use jiff::tz::TimeZone;

/// An instant, in microseconds since the Unix epoch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(i64);

/// A length of time, in microseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Duration(i64);

/// 9999-01-01, which leaves room for any UTC offset within the calendar's range.
const FARTHEST_MICROS: i64 = 253_370_764_800_000_000;

impl Time {
    pub const EPOCH: Time = Time(0);

    pub fn from_micros(micros: i64) -> Time {
        Time(micros.clamp(-FARTHEST_MICROS, FARTHEST_MICROS))
    }

    pub fn now() -> Time {
        SystemTime::now().into()
    }

    /// `None` if the calendar has no such instant.
    pub fn from_local(local: jiff::civil::DateTime, zone: &TimeZone) -> Option<Time> {
        zone.to_timestamp(local).ok().map(Time::from)
    }

    pub fn micros(self) -> i64 {
        self.0
    }

    pub fn local(self, zone: &TimeZone) -> jiff::civil::DateTime {
        zone.to_datetime(self.timestamp())
    }

    /// ISO 8601 in UTC, with milliseconds.
    pub fn iso(self) -> String {
        format!("{:.3}", self.timestamp())
    }

    fn timestamp(self) -> jiff::Timestamp {
        jiff::Timestamp::from_microsecond(self.0).unwrap_or_default()
    }
}

impl From<SystemTime> for Time {
    fn from(time: SystemTime) -> Time {
        Time::EPOCH + time.duration_since(UNIX_EPOCH).unwrap_or_default().into()
    }
}

impl Duration {
    pub const ZERO: Duration = Duration(0);

    pub const fn from_micros(micros: i64) -> Duration {
        Duration(micros)
    }

    pub const fn from_seconds(seconds: i64) -> Duration {
        Duration(seconds.saturating_mul(1_000_000))
    }

    /// `None` for a negative or non-finite figure, which is no length.
    pub fn from_millis(millis: f64) -> Option<Duration> {
        (millis.is_finite() && millis >= 0.0)
            .then(|| Duration(((millis * 1e3).round() as i64).min(FARTHEST_MICROS)))
    }

    /// Reads `250ms`, `1.5s`, `2m`, `1h30m`, `2d` or `1w`.
    pub fn parse(text: &str) -> Option<Duration> {
        let mut rest = text.trim();
        if rest.is_empty() {
            return None;
        }
        let mut millis = 0.0;
        while !rest.is_empty() {
            let number_end = rest.find(|c: char| !c.is_ascii_digit() && c != '.')?;
            let (number, after_number) = rest.split_at(number_end);
            let unit_end = after_number
                .find(|c: char| c.is_ascii_digit())
                .unwrap_or(after_number.len());
            let (unit, after_unit) = after_number.split_at(unit_end);
            millis += number.parse::<f64>().ok()? * millis_in(unit.trim())?;
            rest = after_unit;
        }
        Duration::from_millis(millis)
    }

    pub fn micros(self) -> i64 {
        self.0
    }

    pub fn millis(self) -> f64 {
        self.0 as f64 / 1e3
    }

    /// With a `~` before it if it is an estimate.
    pub fn marked(self, is_estimate: bool) -> String {
        format!("{}{self}", if is_estimate { "~" } else { "" })
    }

    pub fn abs(self) -> Duration {
        Duration(self.0.saturating_abs())
    }
}

fn millis_in(unit: &str) -> Option<f64> {
    match unit {
        "us" | "µs" => Some(1e-3),
        "ms" => Some(1.0),
        "s" => Some(1e3),
        "m" | "min" => Some(6e4),
        "h" => Some(36e5),
        "d" => Some(864e5),
        "w" => Some(6048e5),
        _ => None,
    }
}

impl From<std::time::Duration> for Duration {
    fn from(length: std::time::Duration) -> Duration {
        Duration(i64::try_from(length.as_micros()).unwrap_or(i64::MAX))
    }
}

impl Duration {
    /// In four characters or so: `8s`, `12m`, `1h16`, `3d`.
    pub fn rounded(self) -> String {
        let seconds = self.0 / 1_000_000;
        match seconds {
            ..60 => format!("{seconds}s"),
            60..3_600 => format!("{}m", seconds / 60),
            3_600..86_400 => format!("{}h{:02}", seconds / 3_600, seconds % 3_600 / 60),
            _ => format!("{}d", seconds / 86_400),
        }
    }
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&crate::text::duration(self.0))
    }
}

impl Add<Duration> for Time {
    type Output = Time;
    fn add(self, length: Duration) -> Time {
        Time::from_micros(self.0.saturating_add(length.0))
    }
}

impl Sub<Duration> for Time {
    type Output = Time;
    fn sub(self, length: Duration) -> Time {
        Time::from_micros(self.0.saturating_sub(length.0))
    }
}

impl Sub for Time {
    type Output = Duration;
    fn sub(self, earlier: Time) -> Duration {
        Duration(self.0 - earlier.0)
    }
}

impl Add for Duration {
    type Output = Duration;
    fn add(self, other: Duration) -> Duration {
        Duration(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Duration {
    fn add_assign(&mut self, other: Duration) {
        *self = *self + other;
    }
}

impl Sub for Duration {
    type Output = Duration;
    fn sub(self, other: Duration) -> Duration {
        Duration(self.0.saturating_sub(other.0))
    }
}

impl From<jiff::Timestamp> for Time {
    fn from(timestamp: jiff::Timestamp) -> Time {
        Time::from_micros(timestamp.as_microsecond())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_are_read_with_their_units() {
        assert_eq!(
            Duration::parse("1h30m"),
            Some(Duration::from_seconds(5_400))
        );
        assert_eq!(Duration::parse("1.5ms"), Some(Duration(1_500)));
        for wrong in ["", "30", "abc", "s", "1.2.3s", "-1s"] {
            assert_eq!(Duration::parse(wrong), None, "{wrong}");
        }
    }
}
