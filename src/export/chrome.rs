//! Trace Event JSON for Perfetto. Each run is a process, and spans that overlap without nesting get their own tracks.

use std::io::{self, Write};
use std::sync::Arc;

use super::json::Fields;
use crate::model::{Moment, Run, SpanIndex, Time, Timing};

pub fn chrome(runs: &[Arc<Run>], out: &mut dyn Write) -> io::Result<()> {
    write!(out, "{{\"displayTimeUnit\":\"ms\",\"traceEvents\":[")?;
    for (process, run) in (1..).zip(runs) {
        let name = Fields::default().with("name", run.name()).finish();
        let naming = Fields::default()
            .with("name", "process_name")
            .with("ph", "M")
            .with("pid", process)
            .with("tid", 1);
        write!(
            out,
            "{}\n{}",
            if process == 1 { "" } else { "," },
            naming.raw("args", &name).finish()
        )?;
        let horizon = run.horizon(Moment::Final);
        for (index, track) in tracks(run, horizon) {
            let span = &run[index];
            let arguments = Fields::default()
                .with("id", span.id.as_str())
                .with("preview", &*span.preview)
                .with("status", span.status_name());
            let arguments = arguments
                .with(
                    "estimated",
                    span.is_estimated() || span.timing == Timing::Untimed,
                )
                .tokens(span.tokens());
            let event = Fields::default()
                .with("name", span.name.as_str())
                .with("cat", span.kind.name());
            let event = match span.timing {
                Timing::Instant | Timing::Untimed => event.with("ph", "i").with("s", "t"),
                _ => event
                    .with("ph", "X")
                    .with("dur", (Run::end_of(span, horizon) - span.start).micros()),
            };
            let event = event
                .with("ts", span.start.micros())
                .with("pid", process)
                .with("tid", track + 1);
            write!(
                out,
                ",\n{}",
                event.raw("args", &arguments.finish()).finish()
            )?;
        }
    }
    writeln!(out, "\n]}}")
}

/// Gives each span the first track, from its parent's on, where all that is still open holds it and is above it.
fn tracks(run: &Run, horizon: Time) -> Vec<(SpanIndex, usize)> {
    let mut spans: Vec<SpanIndex> = run.tree.iter().collect();
    spans.sort_by_key(|&span| run[span].start);
    let end = |span: SpanIndex| {
        if run[span].timing == Timing::Untimed {
            run[span].start
        } else {
            Run::end_of(&run[span], horizon)
        }
    };
    let (mut stacks, mut track_of) = (Vec::<Vec<SpanIndex>>::new(), vec![0; run.len()]);
    for &span in &spans {
        let fits = |stack: &mut Vec<SpanIndex>| {
            while stack.pop_if(|open| end(*open) <= run[span].start).is_some() {}
            let is_above = |open: SpanIndex| {
                (run.tree.row(open)..run.tree.end(open)).contains(&run.tree.row(span))
            };
            stack
                .last()
                .is_none_or(|&open| is_above(open) && end(span) <= end(open))
        };
        let first = run
            .tree
            .parent(span)
            .map_or(0, |parent| track_of[parent.get()])
            .min(stacks.len());
        let track = stacks[first..]
            .iter_mut()
            .position(fits)
            .map_or(stacks.len(), |at| first + at);
        stacks.resize(stacks.len().max(track + 1), Vec::new());
        stacks[track].push(span);
        track_of[span.get()] = track;
    }
    spans
        .into_iter()
        .map(|span| (span, track_of[span.get()]))
        .collect()
}
