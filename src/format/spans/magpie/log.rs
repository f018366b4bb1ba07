//! Magpie's `--trace` output: `[step] LABEL: text` lines among the program's other output.
//!
//! It shows a call while it is in flight. It has no times but the lengths in `DONE` lines, so a live line is timed by
//! its arrival, and saved steps are laid end to end.

use std::collections::VecDeque;
use std::path::Path;

use foldhash::HashMap;

use super::{FIRST_STEP, LAST_STEP, begin, detail, outcome_after, request, task_in};
use crate::format::Fate;
use crate::format::{Content, Reader, ReaderState, Role, Source};
use crate::json::Object;
use crate::json::scan;
use crate::model::FileId;
use crate::model::{
    Digest, Duration, Kind, Name, Naming, Position, RunBuilder, Runs, Span, SpanId, SpanIndex,
    Status, Time, Timing, Traits,
};
use crate::source::frame::Framing;
use crate::source::{Record, Refusal};
use crate::text;

/// Magpie cuts the content of each entry at this many characters.
const CONTENT_LIMIT: usize = 120;

/// Each label, with the kind of event that the JSONL has for it and the kind of span that it starts.
const LABELS: [(&str, &str, Kind); 7] = [
    ("CALL", "call", Kind::Step),
    ("DONE", "done", Kind::Step),
    ("TEXT", "text", Kind::Text),
    ("THINK", "thinking", Kind::Thinking),
    ("TOOL_REQ", "tool_request", Kind::Tool),
    ("TOOL_RES", "tool_response", Kind::Event),
    ("ERROR", "error", Kind::Error),
];

#[derive(Default)]
pub struct Log {
    run: Option<String>,
    run_has_ended: bool,
    steps: HashMap<Name, OpenStep>,
    /// The end of the last step, and whether that is a real time.
    clock: Time,
    is_live: bool,
    /// The span, event and text of the last entry, which the next lines may continue.
    last: Option<(SpanIndex, &'static str, String)>,
}

struct OpenStep {
    span: SpanIndex,
    requests: VecDeque<SpanIndex>,
    requested: u64,
    error: Option<String>,
}

struct Entry<'a> {
    step: &'a str,
    event: &'static str,
    kind: Kind,
    text: &'a str,
}

fn entry(line: &str) -> Option<Entry<'_>> {
    let (step, rest) = line.strip_prefix('[')?.split_once("] ")?;
    let (word, text) = rest.split_once(':')?;
    let &(_, event, kind) = LABELS.iter().find(|label| label.0 == word)?;
    Some(Entry {
        step,
        event,
        kind,
        text: text.strip_prefix(' ').unwrap_or(text),
    })
}

impl ReaderState for Log {
    fn forget_run(&mut self, _id: &str) {}

    fn forget_file(&mut self, _file: FileId, _fate: Fate) {
        *self = Log::default();
    }
}

impl Reader for Log {
    const NAME: &'static str = "magpie";
    const FRAMING: Framing = Framing::Lines;
    type Decoded = (String, Position);

    /// Many logs have `[name] ERROR:` lines, so only Magpie's own labels tell.
    fn claims(_object: &Object<'_>, text: &str) -> bool {
        entry(&text::plain(text)).is_some_and(|entry| match entry.event {
            "call" => entry.text.starts_with('"'),
            "done" => entry.text.contains("tool call"),
            event => event.starts_with("tool_"),
        })
    }

    fn decode(record: &Record<'_>) -> Result<Self::Decoded, Refusal> {
        Ok((text::plain(record.text), record.position()))
    }

    fn group(path: &Path) -> &Path {
        path
    }

    fn add(&mut self, (line, position): Self::Decoded, source: Source<'_>, runs: &mut Runs) {
        let Some(entry) = entry(&line) else {
            return self.continue_entry(&line, position, source, runs);
        };
        let name = Name::new(entry.step).or("agent");
        let starts_step = entry.event == "call" || !self.steps.contains_key(&name);
        if self.run.is_none() || starts_step && (self.run_has_ended || entry.step == FIRST_STEP) {
            let id = format!(
                "{:012x}",
                xxhash_rust::xxh3::xxh3_64_with_seed(line.as_bytes(), position.line.into()) >> 16
            );
            let info = runs.open(&id).info();
            begin(info, entry.step);
            info.rename(Naming::Fallback, name.as_str());
            info.undated = !self.is_live;
            *self = Log {
                run: Some(id),
                clock: self.clock,
                is_live: self.is_live,
                ..Log::default()
            };
        }
        let run = source.run(runs, self.run.as_deref().unwrap_or_default());
        let at = source
            .origin
            .arrived
            .inspect(|&arrived| self.go_live(run, arrived));
        if starts_step {
            let mut span = new_span(
                Kind::Step,
                name,
                at.unwrap_or_default().max(self.clock),
                position,
            );
            span.timing = if at.is_some() {
                Timing::Exact
            } else {
                Timing::Estimated
            };
            span.traits = Traits::MODEL_CALL | Traits::STREAMED;
            span.open();
            if entry.event == "call" {
                let prompt = prompt(entry.text);
                task_in(&prompt).inspect(|(task, _)| run.info().offer_name(Naming::Derived, task));
                span.input = Digest::of(&prompt);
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
            (run.info().outcome, self.last) = (None, None);
        }
        match entry.event {
            "call" => {}
            "done" => self.finish_step(run, name, entry.text, at, position),
            _ => self.event(run, name, &entry, at, position),
        }
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        let mut entries: Vec<(&str, String)> = Vec::new();
        for line in records.iter().map(|line| text::plain(line)) {
            match (entry(&line), entries.last_mut()) {
                (
                    Some(Entry {
                        event: "text",
                        text,
                        ..
                    }),
                    Some(("text", last)),
                ) => last.extend(["\n", text]),
                (Some(entry), _) => entries.push((entry.event, entry.text.to_owned())),
                (None, Some((_, last))) => last.extend(["\n", &line]),
                (None, None) => {}
            }
        }
        let mut content = Content::default();
        for (event, text) in entries {
            match event {
                "call" => content.text(Role::Input, "Prompt", prompt(&text)),
                "done" => content.text(Role::Output, "Response", &*span.preview),
                _ if span.kind == Kind::Step => continue,
                _ => detail::event(&mut content, event, &text),
            }
            let is_cut =
                |text: &str| text.chars().count() >= CONTENT_LIMIT || text.ends_with("(truncated)");
            if text.lines().any(is_cut) || event != "text" && is_cut(&text) {
                content.note(format!(
                    "‹cut: --trace keeps the first {CONTENT_LIMIT} characters›"
                ));
            }
        }
        content
    }
}

impl Log {
    /// At the first line that is seen to arrive, moves what was saved of the run to end just then.
    fn go_live(&mut self, run: &mut RunBuilder, arrived: Time) {
        if !std::mem::replace(&mut self.is_live, true) {
            let shift = arrived - std::mem::replace(&mut self.clock, arrived);
            for index in run.spans().map(|(index, _)| index).collect::<Vec<_>>() {
                let span = run.edit(index);
                (span.start, span.end) = (span.start + shift, span.end + shift);
            }
            run.info().undated = false;
        }
    }

    /// `text` reads `45.3s, 8 tool calls`.
    fn finish_step(
        &mut self,
        run: &mut RunBuilder,
        name: Name,
        text: &str,
        at: Option<Time>,
        position: Position,
    ) {
        let Some(step) = self.steps.remove(&name) else {
            return;
        };
        let (length, count) = text.split_once(',').unwrap_or((text, ""));
        let span = run.edit(step.span);
        let end = Duration::parse(length)
            .map(|length| span.start + length)
            .or(at)
            .unwrap_or(span.end);
        // A log that is piped in all at once arrives faster than it happened.
        let is_true = at.is_some_and(|at| (end - at).abs() < Duration::from_seconds(1));
        span.set_times(
            span.start,
            end,
            if is_true {
                span.timing
            } else {
                Timing::Estimated
            },
        );
        span.records.push(position);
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
        let slug = if name.as_str() == FIRST_STEP {
            span.preview.clone()
        } else {
            Box::default()
        };
        run.info().rename(Naming::Fallback, &slug);
        run.info().outcome = outcome_after(name.as_str(), step.error.is_some());
        (self.clock, self.last, self.run_has_ended) = (end, None, name.as_str() == LAST_STEP);
    }

    fn event(
        &mut self,
        run: &mut RunBuilder,
        name: Name,
        entry: &Entry<'_>,
        at: Option<Time>,
        position: Position,
    ) {
        let Some(step) = self.steps.get_mut(&name) else {
            return;
        };
        let time = at.unwrap_or_default().max(run[step.span].start);
        let (earlier, text) = match (entry.event, self.last.take()) {
            ("tool_response", _) => (step.requests.pop_front(), entry.text.to_owned()),
            ("text", Some((span, "text", before))) if run.parent(span) == Some(step.span) => {
                (Some(span), extended(before, entry.text))
            }
            _ => (None, entry.text.to_owned()),
        };
        let index = earlier.unwrap_or_else(|| {
            let mut span = new_span(entry.kind, Name::new(entry.event), time, position);
            span.timing = if at.is_some() {
                Timing::Instant
            } else {
                Timing::Untimed
            };
            run.add(span, Some(step.span))
        });
        let span = run.edit(index);
        if earlier.is_some() {
            span.records.push(position);
            span.status = Status::Ok;
            if span.timing != Timing::Untimed {
                span.set_times(span.start, time, Timing::Exact);
            }
        }
        summarise(span, entry.event, &text);
        match entry.kind {
            Kind::Tool => {
                span.open();
                step.requests.push_back(index);
                step.requested += 1;
            }
            Kind::Error => step.error = Some(text.clone()),
            Kind::Text if run[step.span].preview.is_empty() => {
                run.edit(step.span).set_preview(&text)
            }
            _ => {}
        }
        self.last = Some((index, entry.event, text));
    }

    /// A line with no label belongs to the last entry while that is within Magpie's limit. Else it is other output.
    fn continue_entry(
        &mut self,
        line: &str,
        position: Position,
        source: Source<'_>,
        runs: &mut Runs,
    ) {
        let is_progress = line
            .strip_prefix('[')
            .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
        let Some((index, event, text)) = self.last.take_if(|last| last.1 != "text") else {
            return;
        };
        if !is_progress
            && text.chars().count() + line.chars().count() < CONTENT_LIMIT + "… (truncated)".len()
        {
            let text = extended(text, line);
            let span = source
                .run(runs, self.run.as_deref().unwrap_or_default())
                .edit(index);
            span.records.push(position);
            summarise(span, event, &text);
            self.last = Some((index, event, text));
        }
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

/// Keeps no more of a long text than a preview and a digest need.
fn extended(mut text: String, line: &str) -> String {
    if text.len() < 4096 {
        text.extend(["\n", line]);
    }
    text
}

fn summarise(span: &mut Span, event: &str, text: &str) {
    if event == "tool_request" {
        span.input = Digest::of(text);
        return request::label(span, text, || text.into());
    }
    span.set_output(Digest::of(text), text.len());
    if span.kind != Kind::Tool {
        span.set_preview(text);
    }
    request::failure(text).inspect(|reason| span.fail(reason));
}

/// The prompt of a `CALL` line, which is in Rust's debug quoting.
fn prompt(text: &str) -> String {
    let quoted = text
        .strip_prefix('"')
        .and_then(|rest| rest.rsplit_once('"'));
    scan::unescape(quoted.map_or(text, |quoted| quoted.0), usize::MAX).into_owned()
}
