//! Completes the last word of a query: a field, or a value that the loaded runs have for it.

use std::sync::Arc;

use foldhash::HashSet;

use super::parse::{FIELDS, STATUSES, field_term, words};
use crate::model::{Kind, Run};

/// Whole terms such as `tool:shell`, in order.
#[derive(Debug, Default)]
pub struct Vocabulary(Vec<String>);

impl Vocabulary {
    pub fn of(runs: &[Arc<Run>]) -> Vocabulary {
        let mut names = HashSet::default();
        for (_, span) in runs.iter().flat_map(|run| run.spans()) {
            match span.kind {
                Kind::Tool => drop(names.insert(("tool:", span.name))),
                Kind::Step | Kind::Agent => drop(names.insert(("in:", span.name))),
                _ => names.extend((!span.model().is_empty()).then(|| ("model:", span.model()))),
            }
        }
        let mut terms: Vec<String> = names
            .into_iter()
            .map(|(field, name)| field_term(field, name.as_str()))
            .collect();
        terms.sort_unstable();
        Vocabulary(terms)
    }
}

/// The queries that the text could be the start of, each with its last word completed.
pub fn complete(text: &str, vocabulary: &Vocabulary) -> Vec<String> {
    let word = words(text)
        .last()
        .filter(|word| text.ends_with(word))
        .unwrap_or_default()
        .trim_start_matches('!');
    let mut terms: Vec<String> = FIELDS.map(str::to_owned).to_vec();
    if word.contains(':') {
        terms = Kind::ALL
            .iter()
            .map(|kind| field_term("kind:", kind.name()))
            .collect();
        terms.extend(
            STATUSES
                .iter()
                .map(|status| field_term("status:", status))
                .chain(vocabulary.0.iter().cloned()),
        );
    }
    let plain = |term: &str| term.to_lowercase().replace('"', "");
    let fitting = terms
        .into_iter()
        .filter(|term| plain(term).starts_with(&plain(word)));
    fitting
        .map(|term| format!("{}{term}", &text[..text.len() - word.len()]))
        .collect()
}
