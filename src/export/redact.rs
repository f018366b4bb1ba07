//! Masks keys, tokens and home folders in an export. It knows them only by their looks, so it is a best effort.

use std::borrow::Cow;
use std::io::{self, Write};

use regex::{Captures, Regex};

use crate::json::scan;

pub const BEST_EFFORT: &str = "keys, tokens and home folders were masked by their looks; this is a best effort, so read the export before you share it";

const MASK: &str = "[redacted]";

/// The part of each that is named `secret` is masked, or else all of it. Quotes may be escaped, as in nested JSON.
const SECRETS: &[&str] = &[
    r"(?s)-----BEGIN [A-Z ]*PRIVATE KEY[A-Z ]*-----.*?(?:-----END [A-Z ]*PRIVATE KEY[A-Z ]*-----|\z)",
    r"(?:^|[^A-Za-z0-9]|\\[nrt])(?<secret>(?:sk-|[sr]k_live_|[sr]k_test_|gh[pousr]_|github_pat_|glpat-|xox[abeprs]-|xapp-|hf_|npm_|pypi-|gsk_|xai-|whsec_|ya29\.|AIza)[A-Za-z0-9_\-.]{8,})",
    r"(?:AKIA|ASIA)[A-Z0-9]{8,}",
    r"eyJ[A-Za-z0-9_\-]{8,}(?:\.[A-Za-z0-9_\-]*){0,2}",
    r"(?i-u)(?:bearer|authorization[[:punct:] ]{1,6}(?:basic|token)) +(?<secret>[A-Za-z0-9._~+/=\-]{8,})",
    r#"://[^/\s:@"]*:(?<secret>[^/\s@"]+)@"#,
    r"hooks\.slack\.com/services/(?<secret>[A-Za-z0-9/]+)",
    r#"(?i-u:(?:api|access|secret|private|auth|signing|encryption)[_\-]?key(?:_id|_base)?|secret|token|passw(?:or)?d|passphrase|credentials?|cookie)\\*["']?(?: *[:=] *|  +)(?:\\*["'](?<quoted>[^"'\\\n]{4,})|(?<secret>[^\s"'\\,;&(){}\[\]<>$]{6,}))"#,
    r#"--(?:password|token|api-key|secret) +["']?(?<secret>[^\s"'\\]{4,})"#,
];

/// Whoever's it is, also as Claude Code spells it in the name of a project's folder.
const HOMES: &str = r"(?:[A-Za-z]:)?(?:/home/|/Users/|\\+Users\\+)[^/\\\s\x22':,;)]+|/root\b|\B-(?:home|Users)-[A-Za-z0-9_.]+";

/// The default masks nothing.
#[derive(Default)]
pub struct Redactor {
    secrets: Vec<Regex>,
    homes: Vec<Regex>,
}

impl Redactor {
    pub fn new(own_home: Option<&str>) -> Result<Redactor, regex::Error> {
        let own_home = own_home
            .map(|home| home.trim_end_matches(['/', '\\']))
            .filter(|home| home.len() > 3);
        let homes = own_home
            .map(|home| format!(r"{}\b", regex::escape(home)))
            .into_iter()
            .chain([HOMES.to_owned()]);
        Ok(Redactor {
            secrets: SECRETS
                .iter()
                .copied()
                .map(Regex::new)
                .collect::<Result<_, _>>()?,
            homes: homes
                .map(|home| Regex::new(&home))
                .collect::<Result<_, _>>()?,
        })
    }

    pub fn mask<'a>(&self, text: &'a str) -> Cow<'a, str> {
        let mut text = Cow::Borrowed(text);
        for secret in &self.secrets {
            if let Cow::Owned(masked) = secret.replace_all(&text, without_secret) {
                text = Cow::Owned(masked);
            }
        }
        for home in &self.homes {
            if let Cow::Owned(masked) = home.replace_all(&text, "~") {
                text = Cow::Owned(masked);
            }
        }
        text
    }

    /// Masks each string of some JSON by itself, so that it stays JSON.
    fn mask_json(&self, mut json: &str, out: &mut dyn Write) -> io::Result<()> {
        while let Some((before, opened)) = json.split_once('"') {
            let length = string_length(opened);
            match self.mask(&scan::unescape(&opened[..length], usize::MAX)) {
                Cow::Borrowed(_) => write!(out, "{before}\"{}\"", &opened[..length])?,
                Cow::Owned(masked) => write!(out, "{before}{}", super::json::line(&masked))?,
            }
            json = opened.get(length + 1..).unwrap_or_default();
        }
        out.write_all(json.as_bytes())
    }
}

fn without_secret(found: &Captures<'_>) -> String {
    let whole = found.get_match();
    let secret = found
        .name("secret")
        .or(found.name("quoted"))
        .unwrap_or(whole);
    let text = whole.as_str();
    format!(
        "{}{MASK}{}",
        &text[..secret.start() - whole.start()],
        &text[secret.end() - whole.start()..]
    )
}

/// Up to the quote that ends a string.
fn string_length(opened: &str) -> usize {
    let mut at = 0;
    while let Some(&byte) = opened.as_bytes().get(at) {
        match byte {
            b'"' => return at,
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
    opened.len()
}

/// Masks the JSON that is written to it, a line at a time. What is left is written by `flush`.
pub struct MaskedJson<'a> {
    redactor: &'a Redactor,
    out: &'a mut dyn Write,
    line: Vec<u8>,
}

impl<'a> MaskedJson<'a> {
    pub fn new(redactor: &'a Redactor, out: &'a mut dyn Write) -> MaskedJson<'a> {
        MaskedJson {
            redactor,
            out,
            line: Vec::new(),
        }
    }

    fn pass_on(&mut self) -> io::Result<()> {
        let line = std::mem::take(&mut self.line);
        self.redactor
            .mask_json(&String::from_utf8_lossy(&line), self.out)
    }
}

impl Write for MaskedJson<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.line.extend_from_slice(bytes);
        if bytes.ends_with(b"\n") {
            self.pass_on()?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.pass_on()?;
        self.out.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_and_homes_are_masked_and_what_is_around_them_is_kept() {
        let redactor = Redactor::new(Some("/srv/people/sam")).unwrap();
        let key = ["sk", "made-up-0123456789"].join("-");
        let cases = [
            (format!("use\\n{key} here"), "use\\n[redacted] here"),
            (
                "curl -H 'Authorization: Bearer abc.def.ghi'".to_owned(),
                "curl -H 'Authorization: Bearer [redacted]'",
            ),
            (
                r#"{\"db_password\": \"two words\"} API_KEY=abcdef12"#.to_owned(),
                r#"{\"db_password\": \"[redacted]\"} API_KEY=[redacted]"#,
            ),
            (
                "postgres://app:pw@db/shop".to_owned(),
                "postgres://app:[redacted]@db/shop",
            ),
            (
                r"/srv/people/sam/a /home/kim/b C:\Users\lee\c".to_owned(),
                r"~/a ~/b ~\c",
            ),
            (
                "task-management max_tokens=100000 input_tokens: 123456".to_owned(),
                "task-management max_tokens=100000 input_tokens: 123456",
            ),
        ];
        for (text, masked) in cases {
            assert_eq!(redactor.mask(&text), masked);
        }
    }
}
