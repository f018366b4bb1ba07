//! The one way that counts, sizes and lengths of time are written for people.

/// `1 tool`, `3 tools`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    let plural = if count == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", grouped(count))
}

/// `1,234,567`.
pub fn grouped(count: u64) -> String {
    let mut digits = count.to_string();
    let mut ungrouped = digits.len();
    while ungrouped > 3 {
        ungrouped -= 3;
        digits.insert(ungrouped, ',');
    }
    digits
}

/// `950`, `12.3k`, `1.2M`.
pub fn compact(count: u64) -> String {
    match count {
        0..1_000 => count.to_string(),
        1_000..999_950 => format!("{:.1}k", count as f64 / 1e3),
        999_950..999_950_000 => format!("{:.1}M", count as f64 / 1e6),
        _ => format!("{:.1}G", count as f64 / 1e9),
    }
}

/// Reads `950`, `12.3k` or `1.2M`.
pub fn parse_count(text: &str) -> Option<u64> {
    let (digits, factor) = if let Some(digits) = text.strip_suffix(['k', 'K']) {
        (digits, 1e3)
    } else if let Some(digits) = text.strip_suffix(['m', 'M']) {
        (digits, 1e6)
    } else {
        (text, 1.0)
    };
    let number: f64 = digits.parse().ok()?;
    if !number.is_finite() || number < 0.0 {
        return None;
    }
    Some((number * factor).round() as u64)
}

/// `950 B`, `12.3 kB`, `1.2 MB`.
pub fn size(bytes: u64) -> String {
    let count = compact(bytes);
    let digits = count.trim_end_matches(char::is_alphabetic);
    let prefix = &count[digits.len()..];
    format!("{digits} {prefix}B")
}

/// `476µs`, `100ms`, `21.7s`, `1m 52s`, `2h 05m`, `3d 01h`.
pub fn duration(signed_micros: i64) -> String {
    let sign = if signed_micros < 0 { "-" } else { "" };
    let micros = signed_micros.unsigned_abs();
    let seconds = (micros + 500_000) / 1_000_000;
    let minutes = seconds / 60;
    let hours = minutes / 60;
    match micros {
        0 => "0ms".to_owned(),
        1..1_000 => format!("{sign}{micros}µs"),
        1_000..9_950 if !micros.is_multiple_of(1_000) => {
            format!("{sign}{:.1}ms", micros as f64 / 1e3)
        }
        1_000..999_500 => format!("{sign}{}ms", (micros + 500) / 1_000),
        999_500..59_950_000 => format!("{sign}{:.1}s", micros as f64 / 1e6),
        _ if hours == 0 => format!("{sign}{minutes}m {:02}s", seconds % 60),
        _ if hours < 24 => format!("{sign}{hours}h {:02}m", minutes % 60),
        _ => format!("{sign}{}d {:02}h", hours / 24, hours % 24),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_grouped_and_shortened() {
        assert_eq!(
            [grouped(999), grouped(1_000), grouped(1_234_567)],
            ["999", "1,000", "1,234,567"]
        );
        assert_eq!(
            [compact(999_960), size(12_340), size(7)],
            ["1.0M", "12.3 kB", "7 B"]
        );
    }

    #[test]
    fn lengths_round_into_the_next_unit() {
        let cases = [
            (0, "0ms"),
            (476, "476µs"),
            (1_638, "1.6ms"),
            (100_000, "100ms"),
            (999_600, "1.0s"),
            (21_700_000, "21.7s"),
            (59_960_000, "1m 00s"),
            (3_599_700_000, "1h 00m"),
            (90_000_000_000, "1d 01h"),
            (-1_500_000, "-1.5s"),
        ];
        for (micros, text) in cases {
            assert_eq!(duration(micros), text);
        }
    }
}
