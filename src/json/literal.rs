//! Reads the JSON-like literals that producers write into text: `{ path: "a.rs" }` and Python's `repr`.

use crate::json::Json;

/// The object or array as JSON. With `may_be_cut`, whatever is open at the end of the text is closed.
pub fn to_json(text: &str, may_be_cut: bool) -> Option<String> {
    let mut rest = Some(text.trim()).filter(|text| text.starts_with(['{', '[']))?;
    let mut out = String::with_capacity(rest.len() + 16);
    let mut closers = Vec::new();
    while let Some(c) = rest.chars().next() {
        let mut len = c.len_utf8();
        match c {
            '"' | '\'' => len = copy_string(rest, c, &mut out, may_be_cut)?,
            '{' | '[' if closers.len() > 64 => return None,
            '{' | '[' => {
                closers.push(if c == '{' { '}' } else { ']' });
                out.push(c);
            }
            '}' | ']' => {
                out.truncate(out.trim_end_matches(',').len());
                out.push(closers.pop()?);
            }
            ',' | ':' => out.push(c),
            _ if c.is_whitespace() => {}
            _ => {
                len = rest
                    .find(|c: char| c.is_whitespace() || "{}[],:\"'".contains(c))
                    .unwrap_or(rest.len());
                match &rest[..len] {
                    word if rest[len..].trim_start().starts_with(':') => {
                        out.extend(["\"", word, "\""])
                    }
                    "True" => out.push_str("true"),
                    "False" => out.push_str("false"),
                    "None" => out.push_str("null"),
                    word if out.ends_with([':', ',', '[']) => out.push_str(word),
                    _ => return None,
                }
            }
        }
        rest = &rest[len..];
    }
    out.extend(closers.into_iter().rev().filter(|_| may_be_cut));
    Json::parse(&out).is_some().then_some(out)
}

/// Copies the string that `text` starts with, and returns its length there.
fn copy_string(text: &str, quote: char, out: &mut String, may_be_cut: bool) -> Option<usize> {
    out.push('"');
    let mut at = 1;
    loop {
        let is_special = |b: &u8| matches!(b, b'"' | b'\'' | b'\\' | ..0x20);
        let plain = text.as_bytes()[at..]
            .iter()
            .position(is_special)
            .unwrap_or(text.len() - at);
        out.push_str(&text[at..at + plain]);
        at += plain + 1;
        match text.as_bytes()[at - 1..] {
            [] | [b'\\'] => {
                out.push('"');
                return may_be_cut.then_some(text.len());
            }
            [c, ..] if char::from(c) == quote => {
                out.push('"');
                return Some(at);
            }
            [
                b'\\',
                next @ (b'"' | b'\\' | b'n' | b'r' | b't' | b'u' | b'b' | b'f' | b'/' | b'\''),
                ..,
            ] => {
                out.extend(
                    (next != b'\'')
                        .then_some('\\')
                        .into_iter()
                        .chain([char::from(next)]),
                );
                at += 1;
            }
            [c @ (b'\\' | b'"'), ..] => out.extend(['\\', char::from(c)]),
            [b'\'', ..] => out.push('\''),
            [control, ..] => out.push_str(&format!("\\u{control:04x}")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn literals_become_json_and_prose_does_not() {
        assert_eq!(
            to_json(r#"{ path: "it's.rs", n: 3, }"#, false).unwrap(),
            r#"{"path":"it's.rs","n":3}"#
        );
        assert_eq!(
            to_json(r#"[{'a': 'say "hi"', 'b': None}]"#, false).unwrap(),
            r#"[{"a":"say \"hi\"","b":null}]"#
        );
        assert_eq!(to_json(r#"{ a: ["lo"#, true).unwrap(), r#"{"a":["lo"]}"#);
        assert_eq!(to_json("{ not a literal }", false), None);
    }
}
