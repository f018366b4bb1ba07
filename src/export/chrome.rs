//! Trace Event JSON for Perfetto. Each run is a process, and spans that overlap without nesting get their own tracks.

use std::io::{self, Write};
use std::sync::Arc;

use serde::Serialize;

use super::json::{self, TokensJson};
use crate::model::{Moment, Run, Span, SpanIndex, Time, Timing};

/// A span tries this many tracks from its parent's on, and as many of the last ones, before it gets a new one.
const TRACKS_TRIED: usize = 32;

pub fn chrome(runs: &[Arc<Run>], out: &mut dyn Write) -> io::Result<()> {
    write!(out, r#"{{"displayTimeUnit":"ms","traceEvents":["#)?;
    for (pid, run) in (1..).zip(runs) {
        let naming = ProcessNaming {
            name: "process_name",
            ph: "M",
            pid,
            tid: 1,
            args: ProcessName { name: run.name() },
        };
        let separator = if pid == 1 { "" } else { "," };
        write!(out, "{separator}\n{}", json::line(&naming))?;

        let mut spans: Vec<SpanIndex> = run.tree.iter().collect();
        spans.sort_by_key(|&span| run[span].start);
        let mut tracks = Tracks::new(run);
        for span in spans {
            let tid = tracks.place(span) + 1;
            write!(
                out,
                ",\n{}",
                json::line(&Slice::new(&run[span], tracks.horizon, pid, tid))
            )?;
        }
    }
    writeln!(out, "\n]}}")
}

#[derive(Serialize)]
struct ProcessNaming<'a> {
    name: &'static str,
    ph: &'static str,
    pid: usize,
    tid: usize,
    args: ProcessName<'a>,
}

#[derive(Serialize)]
struct ProcessName<'a> {
    name: &'a str,
}

#[derive(Serialize)]
struct Slice<'a> {
    name: &'static str,
    cat: &'static str,
    #[serde(flatten)]
    phase: Phase,
    ts: i64,
    pid: usize,
    tid: usize,
    args: SliceArguments<'a>,
}

#[derive(Serialize)]
#[serde(tag = "ph")]
enum Phase {
    /// Its scope, `t`, is the track.
    #[serde(rename = "i")]
    Instant { s: &'static str },
    #[serde(rename = "X")]
    Complete { dur: i64 },
}

#[derive(Serialize)]
struct SliceArguments<'a> {
    id: &'a str,
    preview: &'a str,
    status: &'static str,
    estimated: bool,
    tokens: TokensJson,
}

impl Slice<'_> {
    fn new(span: &Span, horizon: Time, pid: usize, tid: usize) -> Slice<'_> {
        let phase = match span.timing {
            Timing::Instant | Timing::Untimed => Phase::Instant { s: "t" },
            Timing::Exact | Timing::Estimated => Phase::Complete {
                dur: (Run::end_of(span, horizon) - span.start).micros(),
            },
        };
        let args = SliceArguments {
            id: span.id.as_str(),
            preview: &span.preview,
            status: span.status_name(),
            estimated: span.is_estimated() || span.timing == Timing::Untimed,
            tokens: span.tokens().into(),
        };
        Slice {
            name: span.name.as_str(),
            cat: span.kind.name(),
            phase,
            ts: span.start.micros(),
            pid,
            tid,
            args,
        }
    }
}

struct Tracks<'a> {
    run: &'a Run,
    horizon: Time,
    /// For each track, the spans that are still open on it, innermost last.
    open: Vec<Vec<OpenSlice>>,
    /// For each span.
    track_of: Vec<usize>,
}

struct OpenSlice {
    span: SpanIndex,
    end: Time,
}

impl Tracks<'_> {
    fn new(run: &Run) -> Tracks<'_> {
        Tracks {
            run,
            horizon: run.horizon(Moment::Final),
            open: Vec::new(),
            track_of: vec![0; run.len()],
        }
    }

    /// Gives a span a track, from its parent's on. Spans come in the order of their starts.
    fn place(&mut self, index: SpanIndex) -> usize {
        let span = &self.run[index];
        let end = if span.timing == Timing::Untimed {
            span.start
        } else {
            Run::end_of(span, self.horizon)
        };
        let slice = OpenSlice { span: index, end };
        let count = self.open.len();
        let first = self
            .run
            .tree
            .parent(index)
            .map_or(0, |parent| self.track_of[parent.get()]);
        let near_parent = first..count.min(first + TRACKS_TRIED);
        let last = count.saturating_sub(TRACKS_TRIED).max(near_parent.end)..count;
        let track = near_parent
            .chain(last)
            .find(|&track| self.has_room(track, &slice))
            .unwrap_or(count);
        if track == count {
            self.open.push(Vec::new());
        }
        self.open[track].push(slice);
        self.track_of[index.get()] = track;
        track
    }

    /// Whether all that is still open on a track is above the span and lasts as long.
    fn has_room(&mut self, track: usize, slice: &OpenSlice) -> bool {
        let open = &mut self.open[track];
        let start = self.run[slice.span].start;
        while open.last().is_some_and(|last| last.end <= start) {
            open.pop();
        }
        open.last()
            .is_none_or(|last| self.run.tree.holds(last.span, slice.span) && slice.end <= last.end)
    }
}
