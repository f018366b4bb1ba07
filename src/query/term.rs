//! One term of a query: what it tests, and how it is written.

use std::cmp::Ordering;
use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::pattern::{Glob, Pattern};
use crate::analysis::{Findings, Prices};
use crate::model::{Action, Cost, Duration, Kind, Time};
use crate::text;

/// How each kind of term starts.
pub const FIELDS: &[&str] = &[
    "kind:", "status:", "tool:", "action:", "path:", "in:", "model:", "run:", "project:", "id:",
    "since:", "until:", "re:", "rule:", "cause:", "dur>", "tokens>", "cost>", "task:", "score<",
];
pub const STATUSES: [&str; 3] = ["ok", "error", "open"];

/// What a query's meaning depends on.
#[derive(Clone, Debug)]
pub struct Dialect {
    /// Whether plain words also match labels fuzzily.
    pub is_fuzzy: bool,
    pub now: Time,
    pub zone: TimeZone,
    pub prices: Arc<Prices>,
}

#[derive(Clone, Debug)]
pub struct Term {
    pub is_negated: bool,
    pub test: Test,
}

#[derive(Clone, Debug)]
pub enum Test {
    Text(Pattern),
    Kind(Vec<Kind>),
    Status(Vec<&'static str>),
    Tool(Glob),
    Action(Vec<Action>),
    Path(Glob),
    Project(Glob),
    Task(Glob),
    Score(Bound<i64>),
    In(Glob),
    Model(Glob),
    Run(Glob),
    Id(Glob),
    Duration(Bound<Duration>),
    Tokens(Bound<u64>),
    Start(Bound<Time>),
    Cost(Bound<Cost>, Arc<Prices>),
    Cause(Glob),
    /// The findings are given to the query before it is run.
    Rule(Glob, Arc<Findings>),
}

#[derive(Clone, Copy, Debug)]
pub struct Bound<T> {
    side: Ordering,
    or_equal: bool,
    limit: T,
}

#[derive(Clone, Debug, PartialEq)]
pub struct QueryError {
    term: String,
    expected: String,
}

/// What should have been written.
type Expected = String;

/// A term as it is written. Plain text has no field and no operator.
struct Written<'a> {
    field: &'a str,
    operator: &'a str,
    value: &'a str,
}

impl Term {
    pub fn parse(word: &str, dialect: &Dialect) -> Result<Term, QueryError> {
        let is_negated = word.starts_with('!');
        let written = Written::split(word.strip_prefix('!').unwrap_or(word));
        let mut test = written.test(dialect).map_err(|expected| QueryError {
            term: word.to_owned(),
            expected,
        })?;
        if let Test::Text(pattern) = &mut test {
            pattern.is_fuzzy = dialect.is_fuzzy
                && pattern.is_literal
                && !is_negated
                && !written.value.starts_with('"');
        }
        Ok(Term { is_negated, test })
    }

    /// The text that a match must have.
    pub fn sought(&self) -> Option<&Pattern> {
        match &self.test {
            Test::Text(pattern) if !self.is_negated => Some(pattern),
            _ => None,
        }
    }
}

impl Written<'_> {
    fn split(word: &str) -> Written<'_> {
        let (field, rest) = word.split_at(word.find([':', '<', '>', '=']).unwrap_or(word.len()));
        let is_field_with = |sign: char| {
            FIELDS
                .iter()
                .any(|known| known.strip_suffix(sign) == Some(field))
        };
        let operator_len = if rest.starts_with(':') && !rest.starts_with("::") && is_field_with(':')
        {
            1
        } else if rest.starts_with(['<', '>', '=']) && (is_field_with('>') || is_field_with('<')) {
            if rest[1..].starts_with('=') { 2 } else { 1 }
        } else {
            return Written {
                field: "",
                operator: "",
                value: word,
            };
        };
        let (operator, value) = rest.split_at(operator_len);
        Written {
            field,
            operator,
            value,
        }
    }

    fn test(&self, dialect: &Dialect) -> Result<Test, Expected> {
        let value = self.unquoted_value()?;
        let test = match self.field {
            "kind" => Test::Kind(choose(&Kind::ALL, Kind::name, &value)?),
            "status" => Test::Status(choose(&STATUSES, |name| name, &value)?),
            "action" => Test::Action(choose(&Action::ALL, Action::name, &value)?),
            "tool" => Test::Tool(glob(&value)?),
            "path" => Test::Path(Glob::for_paths(&value).or(Err(TOO_LONG))?),
            "project" => Test::Project(glob(&value)?),
            "task" => Test::Task(glob(&value)?),
            "score" => {
                let score = value.parse::<f64>().ok().filter(|score| score.is_finite());
                Test::Score(Bound::new(
                    self.operator,
                    millionths(score.ok_or("a number, such as 1 or 0.5")?),
                ))
            }
            "in" => Test::In(glob(&value)?),
            "model" => Test::Model(glob(&format!("*{value}*"))?),
            "run" => Test::Run(glob(&format!("*{value}*"))?),
            "id" => Test::Id(glob(&format!("{value}*"))?),
            "dur" => {
                let length = Duration::parse(&value).ok_or("a length such as 500ms, 30s or 2m")?;
                Test::Duration(Bound::new(self.operator, length))
            }
            "tokens" => {
                let count = text::parse_count(&value).ok_or("a number such as 800 or 10k")?;
                Test::Tokens(Bound::new(self.operator, count))
            }
            "cost" => {
                let dollars = value
                    .trim_start_matches('$')
                    .parse()
                    .ok()
                    .and_then(Cost::from_dollars);
                Test::Cost(
                    Bound::new(self.operator, dollars.ok_or("dollars, such as 0.5")?),
                    Arc::clone(&dialect.prices),
                )
            }
            "cause" => Test::Cause(glob(&value)?),
            "rule" => Test::Rule(glob(&value)?, Arc::default()),
            "since" => Test::Start(Bound::new(">=", *period(&value, dialect)?.start())),
            "until" => Test::Start(Bound::new("<=", *period(&value, dialect)?.end())),
            "re" => Test::Text(Pattern::regex(&value).map_err(|error| explain(&error))?),
            _ => Test::Text(Pattern::literal(&value).or(Err(TOO_LONG))?),
        };
        Ok(test)
    }

    fn unquoted_value(&self) -> Result<String, Expected> {
        let value = match self.value.strip_prefix('"') {
            Some(opened) => opened
                .strip_suffix('"')
                .ok_or("a closing quote")?
                .replace("\\\"", "\""),
            None => self.value.to_owned(),
        };
        if value.trim().is_empty() {
            return Err("a value after it".to_owned());
        }
        Ok(value)
    }
}

/// Scores are compared this finely, as a pass is.
pub fn millionths(score: f64) -> i64 {
    if (score - 1.0).abs() <= 1e-6 {
        1_000_000
    } else {
        (score * 1e6).round() as i64
    }
}

const TOO_LONG: &str = "a shorter term";

fn glob(text: &str) -> Result<Glob, Expected> {
    Glob::new(text).map_err(|_| TOO_LONG.to_owned())
}

/// The choices whose names match.
fn choose<T: Copy>(
    choices: &[T],
    name: impl Fn(T) -> &'static str,
    value: &str,
) -> Result<Vec<T>, Expected> {
    let glob = glob(value)?;
    let chosen: Vec<T> = choices
        .iter()
        .copied()
        .filter(|&choice| glob.matches(name(choice)))
        .collect();
    if chosen.is_empty() {
        let names: Vec<&str> = choices.iter().copied().map(name).collect();
        return Err(format!("one of {}", names.join(", ")));
    }
    Ok(chosen)
}

fn explain(error: &regex::Error) -> Expected {
    let report = error.to_string();
    let cause = report
        .lines()
        .last()
        .unwrap_or_default()
        .replace("error: ", "");
    format!("a regular expression ({})", text::line(&cause, 80))
}

/// A whole day, or one instant.
fn period(text: &str, dialect: &Dialect) -> Result<RangeInclusive<Time>, Expected> {
    let period = match day(text, dialect) {
        Some(day) => instants_of(day, &dialect.zone),
        None => instant(text, dialect).map(|time| time..=time),
    };
    period.ok_or_else(|| "a date such as 2026-01-15, or an age such as 2d".to_owned())
}

fn day(text: &str, dialect: &Dialect) -> Option<Date> {
    let today = dialect.now.local(&dialect.zone).date();
    match text {
        "today" => Some(today),
        "yesterday" => today.yesterday().ok(),
        _ if text.len() == "2026-01-15".len() => text.parse().ok(),
        _ => None,
    }
}

fn instants_of(day: Date, zone: &TimeZone) -> Option<RangeInclusive<Time>> {
    let first = Time::from_local(day.at(0, 0, 0, 0), zone)?;
    let last = Time::from_local(day.at(23, 59, 59, 999_999_000), zone)?;
    Some(first..=last)
}

/// An age, a time with its offset, or a local time.
fn instant(text: &str, dialect: &Dialect) -> Option<Time> {
    if let Some(age) = Duration::parse(text) {
        return Some(dialect.now - age);
    }
    if let Ok(instant) = text.parse::<jiff::Timestamp>() {
        return Some(instant.into());
    }
    Time::from_local(text.parse().ok()?, &dialect.zone)
}

impl<T: Ord> Bound<T> {
    fn new(operator: &str, limit: T) -> Bound<T> {
        let side = match operator {
            ">" | ">=" => Ordering::Greater,
            "<" | "<=" => Ordering::Less,
            _ => Ordering::Equal,
        };
        Bound {
            side,
            or_equal: operator.ends_with('='),
            limit,
        }
    }

    /// An unknown value is within no bound.
    pub fn holds(&self, value: Option<T>) -> bool {
        let Some(value) = value else {
            return false;
        };
        let side = value.cmp(&self.limit);
        side == self.side || self.or_equal && side.is_eq()
    }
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
