//! Completes the last word of a query: a field, or a value that the loaded runs have for it.

use std::sync::Arc;

use foldhash::HashSet;

use super::parse::{field_term, words};
use super::term::{FIELDS, STATUSES};
use crate::model::{Action, Kind, Rule, Run};

/// Whole terms such as `tool:shell`, in order.
#[derive(Debug, Default)]
pub struct Vocabulary(Vec<String>);

impl Vocabulary {
    pub fn of(runs: &[Arc<Run>]) -> Vocabulary {
        let mut names = HashSet::default();
        for (_, span) in runs.iter().flat_map(|run| run.spans()) {
            let (field, name) = match span.kind {
                Kind::Tool => ("tool:", span.name),
                Kind::Step | Kind::Agent => ("in:", span.name),
                _ if span.model().is_empty() => continue,
                _ => ("model:", span.model()),
            };
            names.insert((field, name));
        }
        let names = names
            .into_iter()
            .map(|(field, name)| field_term(field, name.as_str()));
        let projects = runs
            .iter()
            .filter_map(|run| run.project())
            .map(|project| field_term("project:", project));
        let mut terms: Vec<String> = names.chain(projects).collect();
        terms.sort_unstable();
        terms.dedup();
        Vocabulary(terms)
    }

    /// Its own terms, after those that are the same for any runs.
    fn terms(&self) -> Vec<String> {
        let kinds = Kind::ALL.map(|kind| field_term("kind:", kind.name()));
        let statuses = STATUSES.map(|status| field_term("status:", status));
        let actions = Action::ALL.map(|action| field_term("action:", action.name()));
        let rules = Rule::ALL.map(|rule| field_term("rule:", rule.name()));
        [&kinds[..], &statuses, &actions, &rules, &self.0].concat()
    }
}

/// The queries that the text could be the start of, each with its last word completed.
pub fn complete(text: &str, vocabulary: &Vocabulary) -> Vec<String> {
    let last_word = words(text).last().filter(|word| text.ends_with(word));
    let word = last_word.unwrap_or_default().trim_start_matches('!');
    let before = &text[..text.len() - word.len()];
    let terms = if word.contains(':') {
        vocabulary.terms()
    } else {
        FIELDS.iter().copied().map(str::to_owned).collect()
    };
    let typed = comparable(word);
    terms
        .iter()
        .filter(|term| comparable(term).starts_with(&typed))
        .map(|term| format!("{before}{term}"))
        .collect()
}

fn comparable(term: &str) -> String {
    term.to_lowercase().replace('"', "")
}
