//! Takes in what the jobs send back.

use std::sync::Arc;

use super::{Effect, clipboard};
use crate::ui::jobs::{Outcome, Reply};
use crate::ui::state::State;

pub fn take(state: &mut State, outcome: Outcome) -> Option<Effect> {
    let area = state.layout().detail_text();
    match state.jobs.accept(outcome)? {
        Reply::Nothing => {}
        Reply::NewDocument {
            document,
            first_match,
        } => {
            state.detail.open(document);
            if let Some(found) = first_match {
                state.detail.show(found, area);
            }
        }
        Reply::GrownDocument(document) => {
            state.detail.refresh(document, area);
            if std::mem::take(&mut state.detail.awaits_fields) && !state.detail.query.is_empty() {
                state.find_again();
            }
        }
        Reply::Match { document, .. } if !Arc::ptr_eq(&document, &state.detail.document) => {}
        Reply::Match {
            found: Some(found), ..
        } => state.show_match(found),
        Reply::Match { found: None, .. } => {
            state.detail.current = None;
            if !state.detail.awaits_fields {
                state.say("No match in this text.");
            }
        }
        Reply::Found(found) => state.take_results(found),
        Reply::Excerpts(excerpts) => state.search.excerpts = excerpts,
        Reply::Filter(filter) => state.take_filter(filter),
        Reply::Findings(findings) => state.take_findings(findings),
        Reply::Problems(problems) => state.take_problems(problems),
        Reply::Stats(groups) => state.take_stats(groups),
        Reply::Diff(diff) => state.take_diff(diff),
        Reply::Axis(axis) => state.timeline.axis = Some(axis),
        Reply::CriticalPath(path) => state.timeline.critical_path = Some(path),
        Reply::Vocabulary(vocabulary) => state.vocabulary = Arc::new(vocabulary),
        Reply::Ledger(ledger) => state.ledger = Arc::new(ledger),
        Reply::Passage(passage) => state.take_passage(passage),
        Reply::MatchInConversation(found) => state.take_match_in_conversation(found.as_ref()),
        Reply::Changes(changes) => state.take_changes(changes),
        Reply::ContextUse(usage) => state.take_context_use(usage),
        Reply::RunTable(runs) => state.take_run_table(runs),
        Reply::Page(text) => return Some(Effect::Page(text)),
        Reply::Say(message) => state.say(message),
        Reply::Copy(text) => return clipboard::put(state, &text),
    }
    None
}
