//! Splits a query into terms.

use std::sync::Arc;

use super::pattern::Pattern;
use super::term::{Dialect, QueryError, Term, Test};
use crate::analysis::Findings;
use crate::json::probe::Word;

#[derive(Clone, Debug, Default)]
pub struct Query {
    pub text: String,
    pub(super) terms: Vec<Term>,
}

impl Query {
    pub fn parse(text: &str, dialect: &Dialect) -> Result<Query, QueryError> {
        let terms = words(text)
            .map(|word| Term::parse(word, dialect))
            .collect::<Result<_, _>>()?;
        Ok(Query {
            text: text.to_owned(),
            terms,
        })
    }

    /// Like `parse`, for a query that is still being typed: a wrong last term is taken to be unfinished.
    pub fn parse_partial(text: &str, dialect: &Dialect) -> Result<Query, QueryError> {
        let error = match Query::parse(text, dialect) {
            Ok(query) => return Ok(query),
            Err(error) => error,
        };
        let Some(before_last) = words(text).last().and_then(|last| text.strip_suffix(last)) else {
            return Err(error);
        };
        let with_closing_quote = format!("{text}\"");
        Query::parse(&with_closing_quote, dialect).or_else(|_| Query::parse(before_last, dialect))
    }

    /// One phrase, as the search inside the detail pane takes its text.
    pub fn phrase(text: &str) -> Query {
        let pattern = match text.strip_prefix("re:") {
            Some(source) => Pattern::regex(source),
            None => Pattern::literal(text),
        };
        let mut terms = Vec::new();
        if let Ok(pattern) = pattern
            && !pattern.text.trim().is_empty()
        {
            terms.push(Term {
                is_negated: false,
                test: Test::Text(pattern),
            });
        }
        Query {
            text: text.to_owned(),
            terms,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    /// Whether it has a `rule:` term. What that matches can change while the span stays the same.
    pub fn needs_findings(&self) -> bool {
        self.terms
            .iter()
            .any(|term| matches!(term.test, Test::Rule(..)))
    }

    /// The words that every match has. None, if a match also depends on runs that lack them.
    pub fn needed_words(&self) -> Vec<Word> {
        // Findings compare runs, and another session may hold the summary that names a run.
        if self
            .terms
            .iter()
            .any(|term| matches!(term.test, Test::Rule(..) | Test::Run(_)))
        {
            return Vec::new();
        }
        let patterns = self
            .terms
            .iter()
            .filter_map(Term::sought)
            .filter(|pattern| !pattern.is_fuzzy);
        patterns.flat_map(|pattern| pattern.words.clone()).collect()
    }

    pub fn with_findings(mut self, findings: &Arc<Findings>) -> Query {
        for term in &mut self.terms {
            if let Test::Rule(_, own) = &mut term.test {
                *own = Arc::clone(findings);
            }
        }
        self
    }

    /// Whether all that this query matches is also matched by an earlier one, because it only adds to its end.
    pub(super) fn narrows(&self, earlier: &Query) -> bool {
        if earlier.needs_findings() {
            return false;
        }
        let mut own = words(&self.text).zip(&self.terms);
        for (old_word, old_term) in words(&earlier.text).zip(&earlier.terms) {
            let Some((word, term)) = own.next() else {
                return false;
            };
            let is_longer_word = is_plain_word(word, term)
                && is_plain_word(old_word, old_term)
                && word.starts_with(old_word);
            if word != old_word && !is_longer_word {
                return false;
            }
        }
        true
    }
}

fn is_plain_word(word: &str, term: &Term) -> bool {
    term.sought().is_some_and(|pattern| pattern.is_literal) && !word.contains('"')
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
    let mut words = Vec::new();
    let mut start = 0;
    let mut is_quoted = false;
    let mut is_escaped = false;
    for (at, c) in text.char_indices() {
        if c == '"' && !is_escaped {
            is_quoted = !is_quoted;
        }
        is_escaped = c == '\\' && !is_escaped;
        if c.is_whitespace() && !is_quoted {
            words.push(&text[start..at]);
            start = at + c.len_utf8();
        }
    }
    words.push(&text[start..]);
    words.into_iter().filter(|word| !word.is_empty())
}

#[cfg(test)]
mod tests {
    use jiff::tz::TimeZone;

    use super::*;
    use crate::model::Time;

    fn dialect() -> Dialect {
        Dialect {
            is_fuzzy: true,
            prices: std::sync::Arc::default(),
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
    fn a_pattern_that_compiles_large_is_taken() {
        assert!(Query::parse(r"re:\w{100}", &dialect()).is_ok());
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
