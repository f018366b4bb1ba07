//! Makes trace text safe to show, and short. Every name, id and preview in the model has passed through here.

/// The length of a preview of prose, in characters.
pub const PROSE: usize = 80;
/// The length of a preview of a call's arguments. It is longer, because that is what people search.
pub const ARGUMENTS: usize = 160;

/// One line of at most `limit` characters, without escapes or control characters and with single spaces.
pub fn line(text: &str, limit: usize) -> String {
    // Most text is plain ASCII, which needs no more than a check and a copy.
    let head = text.trim_ascii().as_bytes();
    let head = &head[..head.len().min(limit + 1)];
    let is_odd = |(&a, &b): (&u8, &u8)| !(0x20..0x7f).contains(&b) | (a == b' ') & (b == b' ');
    if head.first().is_some_and(u8::is_ascii_graphic)
        && !head
            .iter()
            .zip(&head[1..])
            .fold(false, |odd, pair| odd | is_odd(pair))
    {
        let kept = text.trim_ascii()[..head.len().min(limit)].trim_end();
        return if head.len() > limit {
            [kept, "…"].concat()
        } else {
            kept.to_owned()
        };
    }
    let mut out = String::with_capacity(text.len().min(limit + 3));
    let (mut rest, mut count, mut space) = (text, 0, false);
    while let Some(c) = rest.chars().next() {
        if c == '\x1b' {
            rest = &rest[escape_len(rest)..];
            continue;
        }
        rest = &rest[c.len_utf8()..];
        if c.is_whitespace() {
            space = count > 0;
        } else if !is_unprintable(c) {
            count += 1 + usize::from(space);
            if count > limit {
                out.push('…');
                break;
            }
            if std::mem::take(&mut space) {
                out.push(' ');
            }
            out.push(c);
        }
    }
    out
}

/// The text with its line breaks and tabs, and without escapes or other control characters.
pub fn plain(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    printable_pieces(text, |piece| out.push_str(piece.unwrap_or_default()));
    out
}

/// Gives `emit` each stretch of printable text as `Ok`, and each escape sequence as `Err`.
pub fn printable_pieces<'a>(text: &'a str, mut emit: impl FnMut(Result<&'a str, &'a str>)) {
    // The first bytes of every unprintable character.
    let is_suspect =
        |b: &u8| (*b < 0x20 && *b != b'\n' && *b != b'\t') | matches!(b, 0x7f | 0xc2 | 0xe2 | 0xef);
    let (mut start, mut at) = (0, 0);
    while let Some(found) = text.as_bytes()[at..].iter().position(is_suspect) {
        at += found;
        let c = text[at..].chars().next().unwrap_or(' ');
        let len = if c == '\x1b' {
            escape_len(&text[at..])
        } else {
            c.len_utf8()
        };
        if is_unprintable(c) {
            emit(Ok(&text[start..at]));
            match c {
                '\x1b' => emit(Err(&text[at..at + len])),
                '\r' if text[at + 1..].starts_with('\n') => {}
                '\r' | '\u{2028}' | '\u{2029}' => emit(Ok("\n")),
                _ => {}
            }
            start = at + len;
        }
        at += len;
    }
    emit(Ok(&text[start..]));
}

/// A file's name as it may be shown: whole, with `?` for each character that a terminal would act on.
pub fn file_name(path: &std::path::Path) -> String {
    path.to_string_lossy().replace(is_unprintable, "?")
}

/// Control characters, line separators, and the marks that reorder text on screen.
pub fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}')
}

/// The length in bytes of the terminal escape sequence that `text` starts with. It never runs past the line.
pub fn escape_len(text: &str) -> usize {
    let bytes = text.as_bytes();
    let skip = |from: usize, low: u8, high: u8| {
        from + bytes[from..]
            .iter()
            .take_while(|b| (low..=high).contains(b))
            .count()
    };
    let finish =
        |at: usize| at + usize::from(bytes.get(at).is_some_and(|b| (0x30..=0x7e).contains(b)));
    match bytes.get(1) {
        Some(b'[') => finish(skip(2, 0x20, 0x3f)),
        Some(b']' | b'P' | b'X' | b'^' | b'_') => {
            match memchr::memchr3(0x07, 0x1b, b'\n', &bytes[2..]).map(|at| at + 2) {
                Some(at) if bytes[at] == 0x07 => at + 1,
                Some(at) if bytes[at..].starts_with(b"\x1b\\") => at + 2,
                // With no terminator, the rest is kept as text.
                _ => 2,
            }
        }
        Some(0x21..=0x7e) => finish(skip(1, 0x21, 0x2f)),
        _ => 1,
    }
}

/// `1 tool`, `3 tools`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!(
        "{} {noun}{}",
        grouped(count),
        if count == 1 { "" } else { "s" }
    )
}

/// `1,234,567`.
pub fn grouped(count: u64) -> String {
    let mut digits = count.to_string();
    for at in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(at, ',');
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
    let (number, factor) = [(['k', 'K'], 1e3), (['m', 'M'], 1e6)]
        .into_iter()
        .find_map(|(unit, factor)| Some((text.strip_suffix(unit)?, factor)))
        .unwrap_or((text, 1.0));
    number
        .parse::<f64>()
        .ok()
        .filter(|number| number.is_finite() && *number >= 0.0)
        .map(|number| (number * factor).round() as u64)
}

/// `950 B`, `12.3 kB`, `1.2 MB`.
pub fn size(bytes: u64) -> String {
    let mut text = compact(bytes);
    text.insert(text.trim_end_matches(char::is_alphabetic).len(), ' ');
    text + "B"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_and_controls_are_removed_whole() {
        assert_eq!(
            line(
                "\x1b[31mred\x1b[0m \x1b]0;title\x07ok\u{9b}\u{202e}\r\n\tend\x1b",
                50
            ),
            "red ok end"
        );
        assert_eq!(line("\x1b]52;c;QUJD\x1b\\a\x1b(Bb", 50), "ab");
    }

    #[test]
    fn a_cut_is_marked() {
        assert_eq!(line("  héllo   wörld ", 7), "héllo w…");
        assert_eq!(line("héllo ", 5), "héllo");
    }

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
}
