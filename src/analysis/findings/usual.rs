//! How long each tool usually takes, over all the loaded runs.

use std::sync::Arc;

use foldhash::HashMap;

use crate::analysis::stats::percentile;
use crate::model::{Duration, Kind, Name, Run, Span};

/// A slow call takes this many times its tool's median, given this many timed calls of that tool.
const SLOW_FACTOR: i64 = 10;
const LEAST_SAMPLES: usize = 10;
/// It must also stand clear of the tool's slow end, or every build would be slow beside every `ls`.
const CLEAR_OF_P90: i64 = 3;

#[derive(Default)]
pub struct UsualLengths(HashMap<Name, Usual>);

#[derive(Clone, Copy)]
pub struct Usual {
    pub median: Duration,
    pub slow_from: Duration,
}

impl UsualLengths {
    pub fn of(runs: &[Arc<Run>]) -> UsualLengths {
        let mut lengths: HashMap<Name, Vec<Duration>> = HashMap::default();
        for run in runs.iter().filter(|run| run.totals.tool_calls > 0) {
            for (_, span) in run.own_spans() {
                if let Some(length) = measured_length(span) {
                    lengths.entry(span.name).or_default().push(length);
                }
            }
        }
        let usual = lengths
            .into_iter()
            .filter_map(|(name, lengths)| Some((name, Usual::of(lengths)?)));
        UsualLengths(usual.collect())
    }

    pub fn of_tool(&self, name: Name) -> Option<Usual> {
        self.0.get(&name).copied()
    }
}

impl Usual {
    fn of(mut lengths: Vec<Duration>) -> Option<Usual> {
        if lengths.len() < LEAST_SAMPLES {
            return None;
        }
        let median = percentile(&mut lengths, 50)?;
        let p90 = percentile(&mut lengths, 90)?;
        let far_from_median = median.micros().saturating_mul(SLOW_FACTOR);
        let clear_of_p90 = p90.micros().saturating_mul(CLEAR_OF_P90);
        Some(Usual {
            median,
            slow_from: Duration::from_micros(far_from_median.max(clear_of_p90)),
        })
    }
}

/// How long a tool call worked, if that is recorded and no guess.
pub fn measured_length(span: &Span) -> Option<Duration> {
    if span.kind == Kind::Tool && !span.is_estimated() {
        span.working_time()
    } else {
        None
    }
}
