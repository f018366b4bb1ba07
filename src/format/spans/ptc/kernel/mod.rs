//! PtcRunner's kernel layout, and the `*.inspection.jsonl` sidecar that holds its content.
//!
//! The trace gives times and nesting and the sidecar gives text, so each only adds to a span and either may come first.

mod detail;
mod event;

use std::path::Path;

use event::{KernelEvent, Meaning, Setting};
use foldhash::HashMap;

use crate::format::{Companions, Content, Fate, Reader, ReaderState, Source};
use crate::json::Object;
use crate::model::{
    FileId, Kind, Naming, Outcome, RunBuilder, RunInfo, Runs, Span, SpanId, SpanIndex, Status,
    Time, Timing, Traits, Usage,
};
use crate::source::{Record, Refusal};

#[derive(Default)]
pub struct Kernel {
    runs: HashMap<String, RunState>,
}

#[derive(Default)]
struct RunState {
    /// Innermost last.
    evaluations: Vec<OpenEvaluation>,
    last_model_call: Option<SpanIndex>,
    end: Option<Time>,
}

struct OpenEvaluation {
    id: SpanId,
    setting: Setting,
}

impl Reader for Kernel {
    const NAME: &'static str = "ptc";
    type Decoded = KernelEvent;

    fn claims(object: &Object<'_>, _text: &str) -> bool {
        object.has_all(&["run_id", "record_type", "correlation"])
            || object.has_all(&["run_id", "type", "sequence", "data"])
    }

    fn decode(record: &Record<'_>) -> Result<KernelEvent, Refusal> {
        let line = record.object()?;
        if !Kernel::claims(&line, record.text) {
            return Err(Refusal::Foreign);
        }
        Ok(KernelEvent::read(&line, record))
    }

    fn add(&mut self, event: KernelEvent, source: Source<'_>, runs: &mut Runs) {
        let run = source.run(runs, &event.run);
        let state = self.runs.entry(event.run.clone()).or_default();
        let info = run.info();
        info.heard_at(Some(event.span.start).filter(|&time| time != Time::EPOCH));
        info.offer_name(Naming::Derived, &source.stem());
        match event.meaning {
            Meaning::Plumbing => {}
            Meaning::AboutRun => info.records.extend(event.span.records.iter()),
            Meaning::RunStarted | Meaning::RunStopped => state.set_bound(&event, info),
            Meaning::TurnNote => state.add_turn_note(event, run),
            Meaning::Instant => state.add_instant(event, run),
            Meaning::Started => state.start(event, run),
            Meaning::Stopped => state.stop(event, run),
            Meaning::Sidecar => add_sidecar(event.span, run),
        }
    }

    fn companions(path: &Path) -> Vec<Companions> {
        vec![Companions::beside(path, |name| {
            name.ends_with(".inspection.jsonl")
        })]
    }

    fn describe(span: &Span, records: &[&str]) -> Content {
        detail::describe(span, records)
    }
}

impl ReaderState for Kernel {
    fn forget_run(&mut self, id: &str) {
        self.runs.remove(id);
    }

    fn forget_file(&mut self, _file: FileId, _fate: Fate) {}
}

impl RunState {
    fn set_bound(&mut self, event: &KernelEvent, info: &mut RunInfo) {
        let line = &event.span;
        info.records.insert(0, line.records.iter());
        if event.meaning == Meaning::RunStarted {
            info.start = Some(line.start);
        } else {
            self.end = Some(line.start);
            line.reason().clone_into(&mut info.reason);
            info.outcome = Some(Outcome::failed_if(line.failed()));
        }
        info.length = self
            .end
            .zip(info.start)
            .map(|(end, start)| end.max(start) - start);
    }

    fn add_turn_note(&mut self, event: KernelEvent, run: &mut RunBuilder) {
        let Some(call) = self.last_model_call.take() else {
            return self.add_instant(event, run);
        };
        let call = run.edit(call);
        call.records.extend(event.span.records.iter());
        if call.preview.is_empty() {
            call.preview = event.span.preview;
        }
    }

    fn add_instant(&self, event: KernelEvent, run: &mut RunBuilder) {
        let innermost = self.evaluations.last().map(|open| &open.id);
        run.add_once(event.span, event.parent.as_ref().or(innermost));
    }

    fn start(&mut self, event: KernelEvent, run: &mut RunBuilder) {
        let index = self.find_and_link(&event, run);
        let line = event.span;
        let span = run.edit(index);
        if span.timing == Timing::Instant {
            span.open();
            if !event.is_capability {
                self.evaluations.push(OpenEvaluation {
                    id: line.id.clone(),
                    setting: event.setting,
                });
            }
        }
        span.set_times(
            line.start,
            line.start + (span.end - span.start),
            Timing::Exact,
        );
        span.traits |= Traits::STARTED;
        span.records.insert(0, line.records.iter());
        if line.kind == Kind::Llm {
            self.last_model_call = Some(index);
        }
        take_from_trace(span, line);
    }

    fn stop(&mut self, event: KernelEvent, run: &mut RunBuilder) {
        let index = self.find_and_link(&event, run);
        let mut line = event.span;
        let span = run.edit(index);
        let has_started = span.traits.contains(Traits::STARTED);
        let start = if has_started {
            span.start
        } else {
            line.start - event.length.unwrap_or_default()
        };
        span.set_times(
            start,
            event.length.map_or(line.start, |length| start + length),
            Timing::Exact,
        );
        span.records
            .insert(usize::from(has_started), line.records.iter());
        span.status = Status::failed_if(line.failed());
        span.remark = line.remark.take();
        self.evaluations.retain(|open| open.id != line.id);
        take_from_trace(span, line);
    }

    /// Without a named parent, a capability belongs to the innermost evaluation in the same setting.
    fn find_and_link(&self, event: &KernelEvent, run: &mut RunBuilder) -> SpanIndex {
        let index = find_or_add(&event.span, run);
        if !run[index].traits.contains(Traits::STARTED) {
            let alike = self
                .evaluations
                .iter()
                .rfind(|open| event.is_capability && open.setting == event.setting);
            let around = alike.or(self.evaluations.last()).map(|open| &open.id);
            if let Some(parent) = event.parent.as_ref().or(around) {
                run.link(index, parent);
            }
        }
        index
    }
}

fn find_or_add(line: &Span, run: &mut RunBuilder) -> SpanIndex {
    run.find(&line.id).unwrap_or_else(|| {
        run.add(
            Span::new(line.id.clone(), line.kind, line.name, line.start),
            None,
        )
    })
}

/// The trace's word counts for more than the sidecar's.
fn take_from_trace(span: &mut Span, line: Span) {
    span.kind = line.kind;
    span.name = line.name;
    if let Some(usage) = line.usage {
        let own = span.usage_mut();
        *own = merged(&usage, own);
    }
}

fn add_sidecar(line: Span, run: &mut RunBuilder) {
    let index = find_or_add(&line, run);
    let span = run.edit(index);
    span.records.extend(line.records.iter());
    span.input = span.input.then(line.input);
    span.output = span.output.then(line.output);
    span.output_size = span.output_size.max(line.output_size);
    if line.action.is_some() {
        span.action = line.action;
        span.paths = line.paths;
    }
    if !line.preview.is_empty() {
        span.preview = line.preview;
    }
    if let Some(usage) = line.usage {
        let own = span.usage_mut();
        *own = merged(own, &usage);
    }
}

fn merged(preferred: &Usage, fallback: &Usage) -> Usage {
    Usage {
        model: preferred.model.or(fallback.model.as_str()),
        tokens: preferred.tokens.or(fallback.tokens),
        cost: preferred.cost.or(fallback.cost),
        hour_cache_write: preferred.hour_cache_write.max(fallback.hour_cache_write),
        coverage: preferred.coverage,
    }
}
