//! The keys that matter most just now, in order of importance, since the last are dropped on a narrow screen.

use crate::ui::keys::Command;
use crate::ui::layout::{Pane, View};
use crate::ui::state::State;

#[derive(Clone, Copy, PartialEq)]
pub struct KeyHint {
    pub commands: &'static [Command],
    pub meaning: &'static str,
}

const fn hint(commands: &'static [Command], meaning: &'static str) -> KeyHint {
    KeyHint { commands, meaning }
}

pub const ALWAYS: [KeyHint; 2] = [
    hint(&[Command::Help], "help"),
    hint(&[Command::Quit], "quit"),
];

const MOVE: KeyHint = hint(&[Command::Down, Command::Up], "move");
const SCROLL: KeyHint = hint(&[Command::Down, Command::Up], "scroll");
const RUN: KeyHint = hint(&[Command::NewerRun, Command::OlderRun], "run");
const FOLD: KeyHint = hint(&[Command::Fold, Command::Unfold], "fold");
const MATCH: KeyHint = hint(&[Command::NextMatch, Command::PreviousMatch], "match");
const BACK: KeyHint = hint(&[Command::Back], "back");
const TO_RUNS: KeyHint = hint(&[Command::Back], "runs");
const COPY: KeyHint = hint(&[Command::Copy], "copy");
const SEARCH: KeyHint = hint(&[Command::Search], "search");
const FILTER: KeyHint = hint(&[Command::Filter], "filter");
const DIFF: KeyHint = hint(&[Command::Mark, Command::Diff], "diff");
const STATS: KeyHint = hint(&[Command::Stats], "stats");
const GO_TO: KeyHint = hint(&[Command::Open], "go to it");
const TO_DETAIL: KeyHint = hint(&[Command::NextPane], "detail");

const READ: KeyHint = hint(&[Command::Conversation], "read");

const IN_CONVERSATION: &[KeyHint] = &[
    MOVE,
    hint(&[Command::Open], "open call"),
    hint(&[Command::Search], "find"),
    hint(&[Command::Conversation], "tree"),
    hint(&[Command::NextProblem], "problem"),
    RUN,
    hint(&[Command::Follow], "follow"),
    COPY,
    hint(&[Command::Pager], "pager"),
];

const ON_EMPTY_SCREEN: &[KeyHint] = &[hint(&[Command::Agents], "open the agents' sessions")];
const IN_CHANGES: &[KeyHint] = &[
    MOVE,
    hint(&[Command::Fold, Command::Unfold], "file"),
    hint(&[Command::Open], "go to the call"),
    TO_DETAIL,
    BACK,
    RUN,
];

const IN_RUN_TABLE: &[KeyHint] = &[
    MOVE,
    hint(&[Command::Fold, Command::Unfold], "sort by"),
    hint(&[Command::Toggle], "reverse"),
    hint(&[Command::Open], "open"),
    BACK,
];

const IN_DETAIL: &[KeyHint] = &[
    SCROLL,
    hint(&[Command::Search], "find"),
    COPY,
    hint(&[Command::Raw], "raw"),
    BACK,
    hint(&[Command::Toggle], "fields"),
    hint(&[Command::Wrap], "wrap"),
    hint(&[Command::Pager], "pager"),
];
const IN_RUNS: &[KeyHint] = &[
    MOVE,
    hint(&[Command::Open], "open"),
    hint(&[Command::RunTable], "table"),
    READ,
    SEARCH,
    FILTER,
    DIFF,
    STATS,
];
const IN_TREE: &[KeyHint] = &[
    RUN,
    SEARCH,
    hint(&[Command::NextProblem], "problem"),
    READ,
    hint(&[Command::Changes], "files"),
    hint(&[Command::Timeline], "timeline"),
    TO_RUNS,
    hint(&[Command::Tokens], "tokens"),
    FOLD,
    MOVE,
    hint(&[Command::Open], "detail"),
    COPY,
    hint(&[Command::Top], "overview"),
    DIFF,
    STATS,
    FILTER,
    hint(&[Command::Findings], "findings"),
    hint(&[Command::Follow], "follow"),
];
const IN_TIMELINE: &[KeyHint] = &[
    hint(&[Command::ZoomIn, Command::ZoomOut], "zoom"),
    hint(&[Command::PanLeft, Command::PanRight], "pan"),
    hint(&[Command::ZoomToSpan], "to span"),
    hint(&[Command::Squeeze], "idle"),
    hint(&[Command::CriticalPath], "critical"),
    BACK,
    hint(&[Command::ZoomReset], "all"),
    MOVE,
    FOLD,
    RUN,
];
const IN_STATS: &[KeyHint] = &[
    hint(&[Command::Fold, Command::Unfold], "table"),
    hint(&[Command::NextPane], "this run/all"),
    hint(&[Command::Open], "search"),
    BACK,
    MOVE,
];
const IN_DIFF: &[KeyHint] = &[
    MOVE,
    hint(&[Command::NextMatch, Command::PreviousMatch], "difference"),
    TO_DETAIL,
    GO_TO,
    BACK,
    RUN,
];

pub fn hints(state: &State) -> Vec<KeyHint> {
    let mut hints = Vec::new();
    if state.view == View::Main && state.marked.is_some() {
        hints.push(hint(&[Command::Diff], "diff with ◆"));
    }
    if state.view == View::Main
        && state.marked.is_none()
        && state
            .open_run()
            .is_some_and(|run| run.has_passed() == Some(false))
    {
        hints.push(hint(&[Command::Diff], "diff with a pass"));
    }
    let mut usual = usual_hints(state).to_vec();
    if state.active_pane() == Pane::Detail {
        if state.detail_query().is_some() {
            hints.push(MATCH);
        }
    } else if state.view == View::Main && state.marked_query().is_some() {
        if !state.search.query.is_empty() {
            hints.push(MATCH);
        }
        hints.extend([COPY, hint(&[Command::Back], "clear")]);
        usual.retain(|&usual| usual != COPY && usual != TO_RUNS);
    }
    hints.extend(usual);
    hints
}

fn usual_hints(state: &State) -> &'static [KeyHint] {
    match (state.active_pane(), state.view) {
        (_, View::Conversation) => IN_CONVERSATION,
        (Pane::Detail, _) | (_, View::Detail) => IN_DETAIL,
        (_, View::Help) => &[SCROLL, BACK],
        (_, View::Findings | View::Search) => &[MOVE, GO_TO, TO_DETAIL, BACK],
        (_, View::Changes) => IN_CHANGES,
        (_, View::Tokens) => &[MOVE, GO_TO, BACK, RUN],
        (_, View::RunTable) => IN_RUN_TABLE,
        (_, View::Stats) => IN_STATS,
        (_, View::Diff) => IN_DIFF,
        (_, View::Timeline) => IN_TIMELINE,
        (_, View::Main) if state.may_open_agents() && !state.settings.present_agents.is_empty() => {
            ON_EMPTY_SCREEN
        }
        (_, View::Main) if state.open.is_none() => &[],
        (Pane::Runs, View::Main) => IN_RUNS,
        (Pane::Middle, View::Main) => IN_TREE,
    }
}
