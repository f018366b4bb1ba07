//! Magpie's `--trace` output: `[step] LABEL: text` lines among the program's other output.
//!
//! It shows a call while it is in flight. It has no times but the lengths in `DONE` lines, so a live line is timed by
//! its arrival, and saved steps are laid end to end.

use std::collections::VecDeque;
use std::path::Path;

use foldhash::HashMap;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::log_entry::{self, CONTENT_LIMIT, Label, LogEntry};
use super::{FIRST_STEP, LAST_STEP, begin, outcome_after, request, task_in};
use crate::format::{Content, Fate, Reader, ReaderState, Source};
use crate::json::Object;
use crate::model::{
    Digest, Duration, FileId, Kind, Name, Naming, Position, RunBuilder, Runs, Span, SpanId,
    SpanIndex, Status, Time, Timing, Traits,
};
use crate::source::frame::Framing;
use crate::source::{Record, Refusal};
use crate::text;

/// No more of a long text is kept than a preview and a digest need.
const LONGEST_KEPT_TEXT: usize = 4_096;

#[derive(Default)]
pub struct Log {
    run: Option<String>,
    run_has_ended: bool,
    steps: HashMap<Name, OpenStep>,
    /// The end of the last step, and whether that is a real time.
    clock: Time,
    is_live: bool,
    last_entry: Option<LastEntry>,
}

struct OpenStep {
    span: SpanIndex,
    requests: VecDeque<SpanIndex>,
    requested: u64,
    error: Option<String>,
}

/// The entry that the next lines may continue.
struct LastEntry {
    span: SpanIndex,
    label: Label,
    text: String,
}

pub struct LogLine {
    text: String,
    position: Position,
}

/// Where a line is, and when it was seen to arrive.
#[derive(Clone, Copy)]
struct Arrival {
    position: Position,
    time: Option<Time>,
}

impl Reader for Log {
    const NAME: &'static str = "magpie";
    const FRAMING: Framing = Framing::Lines;
    const IS_AGENTS_OUTPUT: bool = true;
    type Decoded = LogLine;

    fn claims(_object: &Object<'_>, text: &str) -> bool {
        LogEntry::parse(&text::plain(text)).is_some_and(|entry| entry.is_telling())
    }

    fn decode(record: &Record<'_>) -> Result<LogLine, Refusal> {
        Ok(LogLine {
            text: text::plain(record.text),
            position: record.position(),
        })
    }

    fn group(path: &Path) -> &Path {
        path
    }

    fn add(&mut self, line: LogLine, source: Source<'_>, runs: &mut Runs) {
        let Some(entry) = LogEntry::parse(&line.text) else {
            return self.continue_entry(&line, source, runs);
        };
        let name = Name::new(entry.step).or("agent");
        let starts_step = entry.label == Label::Call || !self.steps.contains_key(&name);
        if self.run.is_none() || starts_step && (self.run_has_ended || entry.step == FIRST_STEP) {
            self.start_run(&line, name, runs);
        }

        let run = source.run(runs, self.run.as_deref().unwrap_or_default());
        let arrival = Arrival {
            position: line.position,
            time: source.origin.arrived,
        };
        if let Some(time) = arrival.time
            && !self.is_live
        {
            self.go_live(time, run);
        }
        if starts_step {
            self.start_step(name, &entry, arrival, run);
        }
        match entry.label {
            Label::Call => {}
            Label::Done => self.finish_step(name, entry.text, arrival, run),
            _ => self.add_event(name, &entry, arrival, run),
        }
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        log_entry::describe(span, records)
    }
}

impl ReaderState for Log {
    fn forget_run(&mut self, _id: &str) {}

    fn forget_file(&mut self, _file: FileId, _fate: Fate) {
        *self = Log::default();
    }
}

impl Log {
    fn start_run(&mut self, first_line: &LogLine, first_step: Name, runs: &mut Runs) {
        let hash = xxh3_64_with_seed(first_line.text.as_bytes(), first_line.position.line.into());
        let id = format!("{:012x}", hash >> 16);
        let info = runs.open(&id).info();
        begin(info, first_step.as_str());
        info.rename(Naming::Fallback, first_step.as_str());
        info.undated = !self.is_live;
        *self = Log {
            run: Some(id),
            clock: self.clock,
            is_live: self.is_live,
            ..Log::default()
        };
    }

    /// At the first line that is seen to arrive, moves what was saved of the run to end just then.
    fn go_live(&mut self, arrived: Time, run: &mut RunBuilder) {
        let shift = arrived - self.clock;
        for index in run.indices_from(0) {
            let span = run.edit(index);
            span.set_times(span.start + shift, span.end + shift, span.timing);
        }
        run.info().undated = false;
        self.clock = arrived;
        self.is_live = true;
    }

    fn start_step(
        &mut self,
        name: Name,
        entry: &LogEntry<'_>,
        arrival: Arrival,
        run: &mut RunBuilder,
    ) {
        let start = arrival.time.unwrap_or_default().max(self.clock);
        let mut span = new_span(Kind::Step, name, start, arrival.position);
        span.timing = if arrival.time.is_some() {
            Timing::Exact
        } else {
            Timing::Estimated
        };
        span.traits = Traits::MODEL_CALL | Traits::STREAMED;
        span.open();
        if entry.label == Label::Call {
            let prompt = log_entry::prompt(entry.text);
            span.input = Digest::of(&prompt);
            if let Some(task) = task_in(&prompt) {
                run.info().offer_name(Naming::Derived, task.text);
            }
        }
        let span = run.add(span, None);
        self.steps.insert(
            name,
            OpenStep {
                span,
                requests: VecDeque::new(),
                requested: 0,
                error: None,
            },
        );
        self.last_entry = None;
        run.info().outcome = None;
    }

    /// `text` reads `45.3s, 8 tool calls`.
    fn finish_step(&mut self, name: Name, text: &str, arrival: Arrival, run: &mut RunBuilder) {
        let Some(step) = self.steps.remove(&name) else {
            return;
        };
        let (length, count) = text.split_once(',').unwrap_or((text, ""));
        let span = run.edit(step.span);
        let end = Duration::parse(length)
            .map(|length| span.start + length)
            .or(arrival.time)
            .unwrap_or(span.end);
        // A log that is piped in all at once arrives faster than it happened.
        let is_on_time = arrival
            .time
            .is_some_and(|time| (end - time).abs() < Duration::from_seconds(1));
        span.set_times(
            span.start,
            end,
            if is_on_time {
                span.timing
            } else {
                Timing::Estimated
            },
        );
        span.records.push(arrival.position);
        span.status = Status::Ok;
        if let Some(reason) = &step.error {
            span.fail(reason);
            span.traits |= Traits::ECHO;
        }
        let counted = count
            .split_whitespace()
            .next()
            .and_then(|count| count.parse::<u64>().ok());
        if let Some(counted) = counted.filter(|&counted| counted > step.requested) {
            span.remark_mut().unlisted_tools = counted - step.requested;
        }

        if name.as_str() == FIRST_STEP {
            let slug = span.preview.clone();
            run.info().rename(Naming::Fallback, &slug);
        }
        run.info().outcome = outcome_after(name.as_str(), step.error.is_some());
        self.clock = end;
        self.last_entry = None;
        self.run_has_ended = name.as_str() == LAST_STEP;
    }

    fn add_event(
        &mut self,
        name: Name,
        entry: &LogEntry<'_>,
        arrival: Arrival,
        run: &mut RunBuilder,
    ) {
        let Some(step) = self.steps.get_mut(&name) else {
            return;
        };
        let time = arrival.time.unwrap_or_default().max(run[step.span].start);
        let is_same_stream = |last: &LastEntry| {
            entry.label == Label::Text
                && last.label == Label::Text
                && run.parent(last.span) == Some(step.span)
        };
        let stream = self.last_entry.take().filter(is_same_stream);
        let earlier = if entry.label == Label::Response {
            step.requests.pop_front()
        } else {
            stream.as_ref().map(|stream| stream.span)
        };
        let text = stream.map_or_else(
            || entry.text.to_owned(),
            |stream| extended(stream.text, entry.text),
        );

        let index = if let Some(index) = earlier {
            let span = run.edit(index);
            span.records.push(arrival.position);
            span.status = Status::Ok;
            if span.timing != Timing::Untimed {
                span.set_times(span.start, time, Timing::Exact);
            }
            index
        } else {
            let mut span = new_span(
                entry.label.kind(),
                Name::new(entry.label.event_name()),
                time,
                arrival.position,
            );
            span.timing = if arrival.time.is_some() {
                Timing::Instant
            } else {
                Timing::Untimed
            };
            run.add(span, Some(step.span))
        };
        summarise(run.edit(index), entry.label, &text);

        match entry.label {
            Label::Request => {
                run.edit(index).open();
                step.requests.push_back(index);
                step.requested += 1;
            }
            Label::Error => step.error = Some(text.clone()),
            Label::Text if run[step.span].preview.is_empty() => {
                run.edit(step.span).set_preview(&text);
            }
            _ => {}
        }
        self.last_entry = Some(LastEntry {
            span: index,
            label: entry.label,
            text,
        });
    }

    /// A line with no label belongs to the last entry while that is within Magpie's limit. Else it is other output.
    fn continue_entry(&mut self, line: &LogLine, source: Source<'_>, runs: &mut Runs) {
        let Some(mut entry) = self.last_entry.take_if(|last| last.label != Label::Text) else {
            return;
        };
        let is_progress = line
            .text
            .strip_prefix('[')
            .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
        let length = entry.text.chars().count() + line.text.chars().count();
        if is_progress || length >= CONTENT_LIMIT + "… (truncated)".len() {
            return;
        }
        entry.text = extended(entry.text, &line.text);
        let span = source
            .run(runs, self.run.as_deref().unwrap_or_default())
            .edit(entry.span);
        span.records.push(line.position);
        summarise(span, entry.label, &entry.text);
        self.last_entry = Some(entry);
    }
}

fn new_span(kind: Kind, name: Name, at: Time, position: Position) -> Span {
    let mut span = Span::new(
        SpanId::new(format!("line-{}", position.line)),
        kind,
        name,
        at,
    );
    span.records.push(position);
    span
}

fn extended(mut text: String, line: &str) -> String {
    if text.len() < LONGEST_KEPT_TEXT {
        text.push('\n');
        text.push_str(line);
    }
    text
}

fn summarise(span: &mut Span, label: Label, text: &str) {
    if label == Label::Request {
        span.input = Digest::of(text);
        request::label(span, text, || text.into());
        return;
    }
    span.set_output(Digest::of(text), text.len());
    if span.kind != Kind::Tool {
        span.set_preview(text);
    }
    if let Some(reason) = request::failure(text) {
        span.fail(reason);
    } else if span.judges_code() {
        span.hide_failure(crate::format::call::cause::sign(text));
    }
}
