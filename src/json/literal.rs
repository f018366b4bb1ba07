//! Reads the JSON-like literals that producers write into text: `{ path: "a.rs" }` and Python's `repr`.

use super::Json;

const DEEPEST: usize = 64;

/// The object or array as JSON. With `may_be_cut`, whatever is open at the end of the text is closed.
pub fn to_json(text: &str, may_be_cut: bool) -> Option<String> {
    let mut rest = text.trim();
    if !rest.starts_with(['{', '[']) {
        return None;
    }
    let mut out = String::with_capacity(rest.len() + 16);
    let mut closers = Vec::new();
    while let Some(c) = rest.chars().next() {
        let mut len = c.len_utf8();
        match c {
            '"' | '\'' => len = copy_string(rest, &mut out, may_be_cut)?,
            '{' | '[' if closers.len() > DEEPEST => return None,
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
            _ => len = copy_word(rest, &mut out)?,
        }
        rest = &rest[len..];
    }
    if may_be_cut {
        out.extend(closers.into_iter().rev());
    }
    Json::parse(&out).is_some().then_some(out)
}

/// Copies the bare key, constant or number that `text` starts with, and returns its length there.
fn copy_word(text: &str, out: &mut String) -> Option<usize> {
    let len = text
        .find(|c: char| c.is_whitespace() || "{}[],:\"'".contains(c))
        .unwrap_or(text.len());
    let (word, after) = text.split_at(len);
    match word {
        key if after.trim_start().starts_with(':') => out.extend(["\"", key, "\""]),
        "True" => out.push_str("true"),
        "False" => out.push_str("false"),
        "None" => out.push_str("null"),
        _ if out.ends_with([':', ',', '[']) => out.push_str(word),
        _ => return None,
    }
    Some(len)
}

/// Copies the string that `text` starts with, and returns its length there.
fn copy_string(text: &str, out: &mut String, may_be_cut: bool) -> Option<usize> {
    let bytes = text.as_bytes();
    let is_special = |byte: &u8| matches!(byte, b'"' | b'\'' | b'\\' | ..0x20);
    out.push('"');
    let mut at = 1;
    loop {
        let special = bytes[at..]
            .iter()
            .position(is_special)
            .map_or(text.len(), |distance| at + distance);
        out.push_str(&text[at..special]);
        at = special + 1;
        match bytes[special..] {
            [] | [b'\\'] => {
                out.push('"');
                return may_be_cut.then_some(text.len());
            }
            [quote, ..] if quote == bytes[0] => {
                out.push('"');
                return Some(at);
            }
            [b'\\', b'\'', ..] => {
                out.push('\'');
                at += 1;
            }
            [
                b'\\',
                b'"' | b'\\' | b'n' | b'r' | b't' | b'u' | b'b' | b'f' | b'/',
                ..,
            ] => {
                out.push_str(&text[special..special + 2]);
                at += 1;
            }
            [b'\\', ..] => out.push_str("\\\\"),
            [b'"', ..] => out.push_str("\\\""),
            [b'\'', ..] => out.push('\''),
            [control, ..] => out.extend(["\\u", &format!("{control:04x}")]),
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
