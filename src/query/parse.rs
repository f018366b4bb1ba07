//! Parses a query into terms.

use std::cmp::Ordering;
use std::fmt;

use jiff::tz::TimeZone;

use super::pattern::{Glob, Pattern};
use crate::model::Action;
use crate::model::{Duration, Kind, Time};
use crate::text;

pub(super) const FIELDS: [&str; 15] = [
    "kind:", "status:", "tool:", "action:", "path:", "in:", "model:", "run:", "project:", "id:",
    "since:", "until:", "re:", "dur>", "tokens>",
];
pub(super) const STATUSES: [&str; 3] = ["ok", "error", "open"];

#[derive(Clone, Debug, Default)]
pub struct Query {
    pub text: String,
    pub(super) terms: Vec<Term>,
}

/// What a query's meaning depends on.
#[derive(Clone, Debug)]
pub struct Dialect {
    /// Whether plain words also match labels fuzzily.
    pub is_fuzzy: bool,
    pub now: Time,
    pub zone: TimeZone,
}

#[derive(Clone, Debug)]
pub(super) struct Term {
    pub is_negated: bool,
    pub test: Test,
}

#[derive(Clone, Debug)]
pub(super) enum Test {
    Text { pattern: Pattern, is_fuzzy: bool },
    Kind(Vec<Kind>),
    Status(Vec<&'static str>),
    Tool(Glob),
    Action(Vec<Action>),
    Path(Glob),
    Project(Glob),
    In(Glob),
    Model(Glob),
    Run(Glob),
    Id(Glob),
    Duration(Bound<Duration>),
    Tokens(Bound<u64>),
    Start(Bound<Time>),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Bound<T> {
    side: Ordering,
    or_equal: bool,
    limit: T,
}

impl<T: Ord> Bound<T> {
    /// An unknown value is within no bound.
    pub fn holds(&self, value: Option<T>) -> bool {
        value
            .map(|value| value.cmp(&self.limit))
            .is_some_and(|side| side == self.side || self.or_equal && side.is_eq())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct QueryError {
    term: String,
    expected: String,
}

impl fmt::Display for QueryError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "in `{}`: expected {}",
            text::line(&self.term, 60),
            self.expected
        )
    }
}

impl std::error::Error for QueryError {}

impl Query {
    pub fn parse(text: &str, dialect: &Dialect) -> Result<Query, QueryError> {
        let terms = words(text)
            .map(|word| term(word, dialect))
            .collect::<Result<_, _>>()?;
        Ok(Query {
            text: text.to_owned(),
            terms,
        })
    }

    /// Like `parse`, for a query that is still being typed: a wrong last term is taken to be unfinished.
    pub fn parse_partial(text: &str, dialect: &Dialect) -> Result<Query, QueryError> {
        Query::parse(text, dialect).or_else(|error| {
            let last = words(text)
                .last()
                .filter(|last| text.ends_with(last))
                .ok_or(error)?;
            let before = &text[..text.len() - last.len()];
            Query::parse(&format!("{text}\""), dialect).or_else(|_| Query::parse(before, dialect))
        })
    }

    /// One phrase, as the search inside the detail pane takes its text.
    pub fn phrase(text: &str) -> Query {
        let pattern = text
            .strip_prefix("re:")
            .map_or_else(|| Pattern::literal(text), Pattern::regex)
            .ok();
        let term = |pattern| Term {
            is_negated: false,
            test: Test::Text {
                pattern,
                is_fuzzy: false,
            },
        };
        Query {
            text: text.to_owned(),
            terms: pattern
                .filter(|p| !p.text.trim().is_empty())
                .map(term)
                .into_iter()
                .collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    /// Whether all that this query matches is also matched by an earlier one, because it only adds to its end.
    pub(super) fn narrows(&self, earlier: &Query) -> bool {
        let (mut own, mut theirs) = (
            words(&self.text).zip(&self.terms),
            words(&earlier.text).zip(&earlier.terms),
        );
        theirs.all(|(before, old)| {
            own.next()
                .is_some_and(|(now, new)| match (old.sought(), new.sought()) {
                    (Some(old), Some(new))
                        if old.is_literal
                            && new.is_literal
                            && !before.contains('"')
                            && !now.contains('"') =>
                    {
                        new.text.starts_with(&old.text)
                    }
                    _ => before == now,
                })
        })
    }
}

impl Term {
    /// The text that a match must have.
    pub fn sought(&self) -> Option<&Pattern> {
        match &self.test {
            Test::Text { pattern, .. } if !self.is_negated => Some(pattern),
            _ => None,
        }
    }
}

/// A term for a field's value, quoted if it has to be.
pub fn field_term(field: &str, value: &str) -> String {
    if value.contains([' ', '"']) {
        format!("{field}\"{}\"", value.replace('"', "\\\""))
    } else {
        format!("{field}{value}")
    }
}

/// Splits at white space outside quotes.
pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    let splits = move |c: char| {
        is_quoted ^= c == '"' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        c.is_whitespace() && !is_quoted
    };
    text.split(splits).filter(|word| !word.is_empty())
}

fn term(word: &str, dialect: &Dialect) -> Result<Term, QueryError> {
    let wrong = |expected: &str| QueryError {
        term: word.to_owned(),
        expected: expected.to_owned(),
    };
    let (is_negated, rest) = word
        .strip_prefix('!')
        .map_or((false, word), |rest| (true, rest));
    let (field, operator, value) = match rest.find([':', '<', '>', '=']).map(|at| rest.split_at(at))
    {
        Some((field @ ("dur" | "tokens"), tail)) if !tail.starts_with(':') => {
            let (operator, value) = tail.split_at(if tail[1..].starts_with('=') { 2 } else { 1 });
            (field, operator, value)
        }
        Some((field, tail))
            if tail.starts_with(':')
                && !tail.starts_with("::")
                && FIELDS.contains(&&rest[..=field.len()]) =>
        {
            (field, ":", &tail[1..])
        }
        _ => ("", "", rest),
    };
    let is_quoted = value.starts_with('"');
    let value = match value.strip_prefix('"') {
        Some(inner) => inner
            .strip_suffix('"')
            .ok_or_else(|| wrong("a closing quote"))?
            .replace("\\\"", "\""),
        None => value.to_owned(),
    };
    if value.trim().is_empty() {
        return Err(wrong("a value after it"));
    }
    let too_long = |_| wrong("a shorter term");
    let glob = |text: &str| Glob::new(text).map_err(too_long);
    let test = match field {
        "kind" => Test::Kind(
            choose(&Kind::ALL, Kind::name, &glob(&value)?).map_err(|names| wrong(&names))?,
        ),
        "status" => Test::Status(
            choose(&STATUSES, |name| name, &glob(&value)?).map_err(|names| wrong(&names))?,
        ),
        "tool" => Test::Tool(glob(&value)?),
        "action" => Test::Action(
            choose(&Action::ALL, Action::name, &glob(&value)?).map_err(|names| wrong(&names))?,
        ),
        "path" => Test::Path(Glob::for_paths(&value).map_err(too_long)?),
        "project" => Test::Project(glob(&value)?),
        "in" => Test::In(glob(&value)?),
        "model" => Test::Model(glob(&format!("*{value}*"))?),
        "run" => Test::Run(glob(&format!("*{value}*"))?),
        "id" => Test::Id(glob(&format!("{value}*"))?),
        "dur" => Test::Duration(bound(
            operator,
            Duration::parse(&value).ok_or_else(|| wrong("a length such as 500ms, 30s or 2m"))?,
        )),
        "tokens" => Test::Tokens(bound(
            operator,
            text::parse_count(&value).ok_or_else(|| wrong("a number such as 800 or 10k"))?,
        )),
        "since" | "until" => {
            let (from, to) = moment(&value, dialect)
                .ok_or_else(|| wrong("a date such as 2026-01-15, or an age such as 2d"))?;
            Test::Start(if field == "since" {
                bound(">=", from)
            } else {
                bound("<=", to)
            })
        }
        "re" => {
            let explain = |error: regex::Error| {
                let cause = error
                    .to_string()
                    .lines()
                    .last()
                    .unwrap_or_default()
                    .replace("error: ", "");
                wrong(&format!(
                    "a regular expression ({})",
                    text::line(&cause, 80)
                ))
            };
            Test::Text {
                pattern: Pattern::regex(&value).map_err(explain)?,
                is_fuzzy: false,
            }
        }
        _ => Test::Text {
            pattern: Pattern::literal(&value).map_err(too_long)?,
            is_fuzzy: dialect.is_fuzzy && !is_negated && !is_quoted,
        },
    };
    Ok(Term { is_negated, test })
}

fn bound<T>(operator: &str, limit: T) -> Bound<T> {
    let side = match operator.as_bytes().first() {
        Some(b'>') => Ordering::Greater,
        Some(b'<') => Ordering::Less,
        _ => Ordering::Equal,
    };
    Bound {
        side,
        or_equal: operator.ends_with('='),
        limit,
    }
}

/// The choices that match, or else all their names.
fn choose<T: Copy>(
    choices: &[T],
    name: impl Fn(T) -> &'static str,
    glob: &Glob,
) -> Result<Vec<T>, String> {
    let chosen: Vec<T> = choices
        .iter()
        .copied()
        .filter(|&choice| glob.matches(name(choice)))
        .collect();
    let names = || {
        format!(
            "one of {}",
            choices
                .iter()
                .map(|&choice| name(choice))
                .collect::<Vec<_>>()
                .join(", ")
        )
    };
    if chosen.is_empty() {
        Err(names())
    } else {
        Ok(chosen)
    }
}

/// The first and last instant of a day, or one instant twice.
fn moment(text: &str, dialect: &Dialect) -> Option<(Time, Time)> {
    let instant = |stamp: jiff::Timestamp| Time::from_micros(stamp.as_microsecond());
    let local = |time: jiff::civil::DateTime| dialect.zone.to_timestamp(time).ok().map(instant);
    let today = dialect.now.local(&dialect.zone).date();
    let day = match text {
        "today" => Some(today),
        "yesterday" => today.yesterday().ok(),
        _ => text
            .parse::<jiff::civil::Date>()
            .ok()
            .filter(|_| text.len() == 10),
    };
    if let Some(day) = day {
        return local(day.at(0, 0, 0, 0)).zip(local(day.at(23, 59, 59, 999_999_000)));
    }
    let time = Duration::parse(text)
        .map(|age| dialect.now - age)
        .or_else(|| text.parse().ok().map(instant));
    time.or_else(|| local(text.parse().ok()?))
        .map(|time| (time, time))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dialect() -> Dialect {
        Dialect {
            is_fuzzy: true,
            now: Time::EPOCH,
            zone: TimeZone::UTC,
        }
    }

    #[test]
    fn a_half_typed_query_is_never_wrong() {
        let query = r#"kind:tool !status:error dur>=1.5s tokens>10k since:2026-01-15 re:fail(ed|ure) "exit code" in:"a b""#;
        for (end, _) in query.char_indices() {
            assert!(
                Query::parse_partial(&query[..end], &dialect()).is_ok(),
                "{}",
                &query[..end]
            );
        }
        assert!(Query::parse_partial("dur>abc ", &dialect()).is_err());
    }

    #[test]
    fn a_colon_that_names_no_field_is_text() {
        for word in ["https://example.org", "std::fs", "run::start", "a>b"] {
            assert_eq!(
                Query::parse(word, &dialect()).unwrap().terms[0]
                    .sought()
                    .unwrap()
                    .text,
                word
            );
        }
    }

    #[test]
    fn only_a_longer_word_or_a_further_term_narrows() {
        let narrows = |new, old| {
            Query::parse(new, &dialect())
                .unwrap()
                .narrows(&Query::parse(old, &dialect()).unwrap())
        };
        assert!(narrows("read", "rea") && narrows("kind:tool x", "kind:tool"));
        assert!(
            !narrows("!read", "!rea")
                && !narrows("tool:read", "tool")
                && !narrows("re:a|b", "re:a")
                && !narrows("a", "a b")
        );
    }
}
