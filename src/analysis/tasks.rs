//! Compares the runs of one task: how reliably it is passed, and what a failed run did that no passing one did.

use std::sync::Arc;

use foldhash::HashSet;

use super::GroupStats;
use crate::model::{Digest, Kind, Moment, Name, Run, RunStatus, SpanIndex};

/// A run is compared with at most this many others, the newest ones.
const MOST_PEERS: usize = 200;
const HIGHEST_K: u64 = 8;

/// By its score, or else by how it ended. `None` for a run with neither.
pub fn went_well(run: &Run) -> Option<bool> {
    run.has_passed().or(match run.status(Moment::Final) {
        RunStatus::Ok => Some(true),
        RunStatus::Error => Some(false),
        RunStatus::Running | RunStatus::Incomplete => None,
    })
}

/// The other runs of the same task that passed. Without a task, a title stands for it, and without scores an ending.
pub fn passing_peers<'a>(run: &Run, runs: &'a [Arc<Run>]) -> Vec<&'a Arc<Run>> {
    let suite = |run: &Run| {
        run.info
            .attempt
            .as_ref()
            .and_then(|attempt| attempt.suite.clone())
    };
    let is_peer = |other: &&Arc<Run>| match run.task() {
        Some(task) => other.task() == Some(task) && suite(other) == suite(run),
        None => other.task().is_none() && other.name() == run.name(),
    };
    let peers: Vec<&Arc<Run>> = runs
        .iter()
        .filter(|other| other.key != run.key)
        .filter(is_peer)
        .collect();
    let has_scores = run.score().is_some() || peers.iter().any(|peer| peer.score().is_some());
    let has_passed = |peer: &&Arc<Run>| {
        Some(true)
            == if has_scores {
                peer.has_passed()
            } else {
                went_well(peer)
            }
    };
    peers
        .into_iter()
        .filter(has_passed)
        .take(MOST_PEERS)
        .collect()
}

/// The one that shares most of its calls with the run. Of equals, the newest.
pub fn most_similar<'a>(run: &Run, peers: &[&'a Arc<Run>]) -> Option<&'a Arc<Run>> {
    let own = calls_and_tools(run);
    let likeness = |peer: &Run| {
        let theirs = calls_and_tools(peer);
        own.intersection(&theirs).count() as f64 / own.union(&theirs).count().max(1) as f64
    };
    let scored = peers.iter().rev().map(|&peer| (likeness(peer), peer));
    scored
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, peer)| peer)
}

/// The run's tool calls that none of the others made with those arguments, each once.
///
/// The latest come first: a run looks things up early, and acts on them late.
pub fn calls_of_its_own(run: &Run, peers: &[&Arc<Run>]) -> Vec<SpanIndex> {
    let mut seen: HashSet<Call> = peers
        .iter()
        .flat_map(|peer| calls(peer))
        .map(|(_, call)| call)
        .collect();
    let mut own: Vec<SpanIndex> = calls(run)
        .filter(|&(_, call)| seen.insert(call))
        .map(|(span, _)| span)
        .collect();
    own.reverse();
    own
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Call {
    tool: Name,
    arguments: Digest,
}

fn calls(run: &Run) -> impl Iterator<Item = (SpanIndex, Call)> {
    let tools = run
        .tree
        .iter()
        .filter(|&span| run[span].kind == Kind::Tool && !run[span].is_inherited());
    tools.map(|span| {
        (
            span,
            Call {
                tool: run[span].name,
                arguments: run[span].input,
            },
        )
    })
}

/// Each tool also counts by itself, so that runs whose arguments all differ can still be alike.
fn calls_and_tools(run: &Run) -> HashSet<Call> {
    calls(run)
        .flat_map(|(_, call)| {
            [
                call,
                Call {
                    arguments: Digest::default(),
                    ..call
                },
            ]
        })
        .collect()
}

/// The chance that `k` trials of a task all pass, from 1 up to the number of trials.
pub fn pass_chances(task: &GroupStats) -> Vec<f64> {
    let mut chance = 1.0;
    let mut chances = Vec::new();
    for drawn in 0..task.scored.min(HIGHEST_K) {
        chance *= task.passed.saturating_sub(drawn) as f64 / (task.scored - drawn) as f64;
        chances.push(chance);
    }
    chances
}

/// The mean of those over all tasks, as far as every scored task has trials.
pub fn mean_pass_chances(tasks: &[GroupStats]) -> Vec<f64> {
    let scored = tasks
        .iter()
        .filter(|task| task.scored > 0 && !task.name.is_empty());
    let by_task: Vec<Vec<f64>> = scored.map(pass_chances).collect();
    let mean =
        |k: usize| by_task.iter().map(|chances| chances[k]).sum::<f64>() / by_task.len() as f64;
    (0..by_task.iter().map(Vec::len).min().unwrap_or(0))
        .map(mean)
        .collect()
}
