//! What a live run is doing, in words.

use crate::document::label::{Label, Wording};
use crate::model::{Duration, Kind, Liveness, Run, SpanIndex, Status};
use crate::text;
use crate::ui::state::State;

/// An open call is looked for among this many of the spans that came last.
const RECENT_SPANS: usize = 64;

pub enum Activity {
    /// For this long.
    Waiting(Duration),
    /// A transcript cannot tell a slow call from one that waits for permission.
    InCall {
        call: SpanIndex,
        open_for: Duration,
    },
    BetweenCalls(Duration),
}

impl Activity {
    pub fn of(state: &State, run: &Run) -> Option<Activity> {
        let liveness = run.liveness(state.moment())?;
        let silence =
            (state.now - run.last_sign_of_life().unwrap_or(state.now)).max(Duration::ZERO);
        let is_open = |kind: Kind| {
            run.last_arrived(RECENT_SPANS)
                .find(|(_, span)| span.status == Status::Open && span.kind == kind)
        };
        Some(
            match (liveness, is_open(Kind::Tool).or_else(|| is_open(Kind::Llm))) {
                (Liveness::Waiting, _) => Activity::Waiting(silence),
                (Liveness::Working, Some((call, span))) => {
                    let by_clock = span
                        .started_at()
                        .map(|start| state.now - start)
                        .filter(|&length| !run.info.undated && length <= run.info.patience);
                    Activity::InCall {
                        call,
                        open_for: by_clock.unwrap_or(silence).max(Duration::ZERO),
                    }
                }
                (Liveness::Working, None) => Activity::BetweenCalls(silence),
            },
        )
    }

    /// For a row of the run list, in about this many characters.
    pub fn brief(&self, run: &Run, characters: usize) -> String {
        match *self {
            Activity::Waiting(length) => format!("waiting {}", length.rounded()),
            Activity::InCall { call, open_for } => format!(
                "{} {}",
                text::line(&gist(run, call), characters.saturating_sub(4)),
                open_for.rounded()
            ),
            Activity::BetweenCalls(length) => format!("working {}", length.rounded()),
        }
    }

    pub fn sentence(&self, run: &Run) -> String {
        match *self {
            Activity::Waiting(length) => format!("◉ waiting for you · {}", length.rounded()),
            Activity::InCall { call, open_for } => format!(
                "● {} · open for {}",
                text::line(&gist(run, call), 40),
                open_for.rounded()
            ),
            Activity::BetweenCalls(length) => {
                format!("● waiting for the next step · {}", length.rounded())
            }
        }
    }
}

fn gist(run: &Run, call: SpanIndex) -> String {
    let words: String = Label::of(run, call, Wording::Plain)
        .phrases()
        .into_iter()
        .map(|phrase| phrase.text)
        .collect();
    words.trim_start_matches("$ ").to_owned()
}
