//! Reads a time however a producer spells it.

use std::ops::Range;

use jiff::civil::{self, Date};
use jiff::tz::Offset;

use super::Time;

/// ISO 8601 with any offset, or none for UTC; or epoch seconds, milliseconds, microseconds or nanoseconds.
pub fn parse(text: &str) -> Option<Time> {
    let bytes = text.as_bytes();
    let is_date = bytes.get(4) == Some(&b'-') || bytes.get(8) == Some(&b'T');
    if is_date {
        usual(text).or_else(|| calendar(text))
    } else {
        epoch(text)
    }
}

/// `2026-01-15T10:00:00.000Z`, as JavaScript and most producers write it.
fn usual(text: &str) -> Option<Time> {
    let bytes: &[u8; 24] = text.as_bytes().try_into().ok()?;
    if [4, 7, 10, 13, 16, 19, 23].map(|at| bytes[at]) != *b"--T::.Z" {
        return None;
    }
    let number = |digits: Range<usize>| {
        let add_digit = |number: i16, byte: &u8| {
            byte.is_ascii_digit()
                .then(|| 10 * number + i16::from(byte - b'0'))
        };
        bytes[digits].iter().try_fold(0, add_digit)
    };
    let date = Date::new(number(0..4)?, number(5..7)? as i8, number(8..10)? as i8).ok()?;
    let clock = civil::Time::new(
        number(11..13)? as i8,
        number(14..16)? as i8,
        number(17..19)? as i8,
        i32::from(number(20..23)?) * 1_000_000,
    )
    .ok()?;
    Offset::UTC
        .to_timestamp(date.to_datetime(clock))
        .ok()
        .map(Time::from)
}

fn calendar(text: &str) -> Option<Time> {
    if let Ok(instant) = text.parse::<jiff::Timestamp>() {
        return Some(instant.into());
    }
    if text.ends_with(']') {
        return text
            .parse::<jiff::ZonedDateTime>()
            .ok()
            .map(|local| local.timestamp().into());
    }
    let tidy = tidied(text);
    let with_offset = tidy
        .parse()
        .or_else(|_| tidy.trim_end_matches('Z').parse::<jiff::Timestamp>());
    match with_offset {
        Ok(instant) => Some(instant.into()),
        Err(_) => Time::from_local(tidy.parse().ok()?, &jiff::tz::TimeZone::UTC),
    }
}

/// Joins an offset to its time, and drops what Go writes after one: the zone's name and a monotonic reading.
fn tidied(text: &str) -> String {
    let mut tidy = String::with_capacity(text.len());
    for word in text.trim_end_matches("UTC").split_whitespace() {
        let is_offset = word.starts_with(['+', '-']) || word == "Z";
        if !is_offset && !tidy.is_empty() {
            tidy.push(' ');
        }
        tidy.push_str(word);
        if is_offset {
            break;
        }
    }
    tidy
}

/// The unit is told by size, which is right for every date from 1973 to 5138.
fn epoch(text: &str) -> Option<Time> {
    let number: f64 = text
        .parse()
        .ok()
        .filter(|number| (0.0..1e20).contains(number))?;
    let nanos_each: u32 = match number {
        ..1e11 => 1_000_000_000,
        1e11..1e14 => 1_000_000,
        1e14..1e17 => 1_000,
        _ => 1,
    };
    let micros = match text.parse::<u128>() {
        Ok(whole) => (whole * u128::from(nanos_each) / 1_000) as i64,
        Err(_) => (number * (f64::from(nanos_each) / 1e3)).round() as i64,
    };
    Some(Time::from_micros(micros))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_instant() {
        let spellings = [
            "2024-01-15T10:30:00.250Z",
            "2024-01-15T12:30:00.25+02:00",
            "2024-01-15T05:30:00.250-0500",
            "2024-01-15 10:30:00.250",
            "2024-01-15 10:30:00,250",
            "2024-01-15 11:30:00.250 +01:00",
            "2024-01-15 10:30:00.250 UTC",
            "1705314600.25",
            "1705314600250",
            "1.70531460025e12",
            "1705314600250000",
            "1705314600250000999",
        ];
        for text in spellings {
            assert_eq!(
                parse(text),
                Some(Time::from_micros(1_705_314_600_250_000)),
                "{text}"
            );
        }
    }

    #[test]
    fn what_is_no_time_is_unknown() {
        for text in ["", "soon", "NaN", "-5", "1e400", "2024-13-45T00:00:00Z"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }

    proptest::proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn the_usual_spelling_is_read_as_any_other_is(text in "[0-9]{4}-[01][0-9]-[0-3][0-9]T[0-2][0-9]:[0-6][0-9]:[0-6][0-9x]\\.[0-9]{3}Z") {
            proptest::prop_assert_eq!(parse(&text), calendar(&text));
        }
    }
}
