//! Finds the spans that a run's end waited for.
//!
//! Among siblings that is the one that ends last, then the last to end before that one starts, and so on back.

use std::cmp::Reverse;
use std::ops::Range;

use super::time::interval;
use crate::model::{Duration, Run, SpanIndex, Time};

/// Producers round their lengths, so spans in sequence can seem to overlap by this much.
const SLACK: Duration = Duration::from_micros(1_000);

#[derive(Debug)]
pub struct CriticalPath {
    /// For each span.
    is_on_path: Vec<bool>,
}

/// A span, and the time from its start to the end of all that is under it.
struct Reach {
    span: SpanIndex,
    time: Range<Time>,
}

impl CriticalPath {
    pub fn of(run: &Run, horizon: Time) -> CriticalPath {
        let reaches = reaches(run, horizon);
        let reach_of = |span: SpanIndex| {
            Some(Reach {
                span,
                time: reaches[span.get()].clone()?,
            })
        };
        let mut is_on_path = vec![false; run.len()];
        let mut parents = vec![None];
        while let Some(parent) = parents.pop() {
            let children = run.tree.children(parent).filter_map(reach_of).collect();
            for child in waited_for(children) {
                is_on_path[child.get()] = true;
                parents.push(Some(child));
            }
        }
        CriticalPath { is_on_path }
    }

    /// False for a span that has arrived since.
    pub fn leaves_out(&self, span: SpanIndex) -> bool {
        self.is_on_path.get(span.get()) == Some(&false)
    }
}

/// A child can outlive its parent, so a span reaches as far as anything under it.
fn reaches(run: &Run, horizon: Time) -> Vec<Option<Range<Time>>> {
    let mut reaches: Vec<_> = run
        .spans()
        .map(|(_, span)| interval(span, horizon))
        .collect();
    for span in run.tree.iter().rev() {
        if let Some(parent) = run.tree.parent(span)
            && let Some(own) = reaches[span.get()].clone()
        {
            let above = reaches[parent.get()].get_or_insert(own.clone());
            above.end = above.end.max(own.end);
        }
    }
    reaches
}

fn waited_for(mut siblings: Vec<Reach>) -> Vec<SpanIndex> {
    siblings.sort_by_key(|sibling| (Reverse(sibling.time.end), sibling.time.start));
    let mut chain = Vec::new();
    let mut waited_until: Option<Time> = None;
    for Reach { span, time } in siblings {
        if waited_until.is_none_or(|until| time.end <= until + SLACK && time.start <= until) {
            chain.push(span);
            waited_until = Some(time.start);
        }
    }
    chain
}
