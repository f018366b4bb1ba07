//! Applies a start or stop line to its span, so that it does not matter which comes first or whether one comes twice.

use super::line::{Phase, TraceLine};
use crate::model::{Duration, Kind, Span, Status, Time, Timing, Traits};

/// The start line gives the start and the stop line the length. Of two copies, the earlier time wins.
pub fn set_times(span: &mut Span, line: &TraceLine) {
    let Some(time) = line.time else {
        if let Some(length) = line.length {
            span.end = span.start + length;
        }
        return;
    };
    // A parallel group is written after its work, so its start line says nothing of when it began.
    let is_group = matches!(line.family.as_str(), "pmap" | "pcalls");
    let is_timed = span.timing != Timing::Untimed;
    let known_start =
        (span.traits.contains(Traits::STARTED) && is_timed && !is_group).then_some(span.start);
    let timing = if is_group {
        Timing::Estimated
    } else {
        Timing::Exact
    };
    if line.phase != Phase::Start {
        set_stop(span, known_start, time, line.length, timing);
    } else if !(is_group && is_timed) {
        let start = known_start.map_or(time, |known| known.min(time));
        let end = if span.timing == Timing::Instant {
            span.end
        } else {
            start + (span.end - span.start)
        };
        span.set_times(start, end, timing);
    }
}

fn set_stop(
    span: &mut Span,
    known_start: Option<Time>,
    time: Time,
    length: Option<Duration>,
    timing: Timing,
) {
    match (known_start, length) {
        (Some(start), Some(length)) => span.set_times(start, start + length, timing),
        (Some(start), None) => span.set_times(start, time, timing),
        (None, Some(length)) => {
            let start = if span.status == Status::Open {
                time - length
            } else {
                span.start.min(time - length)
            };
            span.set_times(start, start + length, timing);
        }
        (None, None) => span.set_times(time, time, Timing::Instant),
    }
}

/// Takes what a line knows into its span.
pub fn absorb(span: &mut Span, line: &mut TraceLine) {
    let starts = line.phase == Phase::Start;
    let from = &mut line.span;
    let place = if starts { 0 } else { span.records.len() };
    span.records.insert(place, from.records.iter());

    let lacks_name = span.name.is_empty() || span.name.as_str() == span.kind.name();
    if !from.name.is_empty() && (starts || lacks_name) {
        span.name = from.name;
    }
    span.name = span.name.or(span.kind.name());
    let prefers_stop = matches!(span.kind, Kind::Turn | Kind::Agent) || span.is_estimated();
    if !from.preview.is_empty() && (span.preview.is_empty() || prefers_stop != starts) {
        span.preview = std::mem::take(&mut from.preview);
    }

    if from.input.is_known() && (starts || !span.input.is_known()) {
        span.input = from.input;
        span.action = from.action;
        span.paths = from.paths;
    }
    if from.output.is_known() {
        span.output = from.output;
        span.output_size = from.output_size;
    }
    if let Some(usage) = from.usage.take() {
        let own = span.usage_mut();
        own.model = own.model.or(usage.model.as_str());
        own.tokens = usage.tokens.or(own.tokens);
    }
    if from.remark.is_some() {
        span.remark = from.remark.take();
    }
    if starts {
        span.traits |= Traits::STARTED;
    } else if !span.failed() {
        span.status = from.status;
    }
}
