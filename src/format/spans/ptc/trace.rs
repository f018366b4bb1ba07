//! Pairs the start and stop lines of one trace in one file, and puts each span under its parent.

use std::collections::VecDeque;

use compact_str::{CompactString, format_compact};
use foldhash::{HashMap, HashSet};

use super::line::{Extra, Line, Phase};
use super::summary::Summary;
use crate::model::{
    Digest, Kind, RunBuilder, Span, SpanId, SpanIndex, Status, Time, Timing, Traits,
};

#[derive(Default)]
pub struct Trace {
    pub id: String,
    /// The id of the run, which is that of the top-level trace.
    pub run: String,
    /// Each agent's open turn.
    agents: HashMap<SpanId, Option<SpanId>>,
    /// Spans that have started and not stopped.
    open: HashSet<SpanId>,
    /// How often an id has been used.
    generations: HashMap<SpanId, u32>,
    /// Stopped turns that wait for their `turn` record, by agent and number.
    stopped_turns: VecDeque<(CompactString, Option<u64>, SpanIndex)>,
    /// The planner's open tasks, by their input.
    tasks: Vec<(Digest, SpanId)>,
    execution: Option<SpanId>,
    null_results: Vec<SpanIndex>,
    /// In a file with a header, the latest start. Lines are in order there even if the clock steps back.
    latest_start: Option<Time>,
    last_time: Time,
}

impl Trace {
    pub fn new(id: &str, run: String) -> Trace {
        Trace {
            id: id.to_owned(),
            run,
            ..Trace::default()
        }
    }

    pub fn is_root(&self) -> bool {
        self.id == self.run
    }

    pub fn add(&mut self, mut line: Line, run: &mut RunBuilder, summary: &mut Summary) {
        let extra = line
            .extra
            .take()
            .map_or_else(Extra::default, |extra| *extra);
        self.last_time = line.time.unwrap_or(self.last_time);
        match (line.family.as_str(), line.phase) {
            ("trace" | "agent.config", _) => {
                self.latest_start = self
                    .latest_start
                    .or(line.time.filter(|_| line.phase == Phase::Start));
                run.info().heard_at(line.time);
                if self.is_root() {
                    run.info().records.extend(line.span.records.first());
                    summary.frame(&line, extra);
                }
            }
            ("turn", Phase::Instant) => self.turn_record(line, extra, run, summary),
            (_, Phase::Instant) => {
                let parent = self
                    .parent(&line, &extra)
                    .or_else(|| Some(line.span.id.clone()));
                let base =
                    SpanId::new(format_compact!("{}/{}", line.span.id.as_str(), line.family));
                line.span.id = self.next_generation(&base);
                match (line.time, line.length) {
                    (Some(end), Some(length)) => {
                        line.span.set_times(end - length, end, Timing::Exact)
                    }
                    (None, _) => {
                        line.span
                            .set_times(self.last_time, self.last_time, Timing::Untimed)
                    }
                    _ => {}
                }
                // The same event in a child's file and its parent's has the same id.
                match run.find(&line.span.id) {
                    Some(copy) if run[copy].start <= line.span.start => {}
                    Some(copy) => {
                        run.edit(copy)
                            .set_times(line.span.start, line.span.end, line.span.timing)
                    }
                    None => drop(run.add_once(line.span, parent.as_ref())),
                }
            }
            _ => {
                let index = self.pair(&mut line, &extra, run);
                self.note(&line, extra, index, run, summary);
            }
        }
    }

    /// Finds or makes the span of a start or stop line, and applies the line to it.
    fn pair(&mut self, line: &mut Line, extra: &Extra, run: &mut RunBuilder) -> SpanIndex {
        let (base, file, starts) = (
            self.base_id(line),
            line.span.records[0].file,
            line.phase == Phase::Start,
        );
        let mut id = self.current(&base);
        let mut known = run.find(&id);
        let seen_here = known
            .map(|index| &run[index])
            .filter(|span| span.records.iter().any(|at| at.file == file));
        if seen_here.is_some_and(|span| {
            if starts {
                span.traits.contains(Traits::STARTED)
            } else {
                !self.open.contains(&id)
            }
        }) {
            id = self.next_generation(&base);
            known = run.find(&id);
        }
        let index = known.unwrap_or_else(|| {
            let mut span = Span::new(id.clone(), line.span.kind, line.span.name, self.last_time);
            (span.status, span.timing) = (Status::Open, Timing::Untimed);
            run.add(span, None)
        });
        if known.is_none() || starts {
            self.parent(line, extra)
                .inspect(|parent| run.link(index, parent));
        }
        if starts {
            self.open.insert(id);
            if let Some((latest, time)) = self.latest_start.as_mut().zip(line.time.as_mut()) {
                *latest = (*time).max(*latest);
                *time = *latest;
            }
        } else {
            self.open.remove(&id);
        }
        let span = run.edit(index);
        set_times(span, line);
        absorb(span, &mut line.span, starts);
        index
    }

    /// Turns, parallel groups and the tools of 0.6 carry their agent's span id, and some spans have none.
    fn base_id(&self, line: &Line) -> SpanId {
        let id = &line.span.id;
        let has_own_id = match line.family.as_str() {
            "run" | "task" => true,
            "turn" | "pmap" | "pcalls" | "quality_gate" if !line.is_spec => false,
            _ => !self.agents.contains_key(id),
        };
        match line.turn.filter(|_| line.family == "turn") {
            _ if has_own_id && !id.as_str().is_empty() => id.clone(),
            Some(number) => turn_id(id, number),
            None => SpanId::new(format_compact!("{}/{}", id.as_str(), line.family)),
        }
    }

    fn parent(&self, line: &Line, extra: &Extra) -> Option<SpanId> {
        let own = &line.span.id;
        let named = match line.family.as_str() {
            "run" if line.parent.is_none() => {
                let task = self
                    .tasks
                    .iter()
                    .find(|task| task.0 == extra.task_input && task.0.is_known());
                return task
                    .map(|task| task.1.clone())
                    .or_else(|| self.execution.clone());
            }
            "run" => line.parent.as_ref(),
            "turn" | "quality_gate" if !line.is_spec => Some(own),
            _ if self.agents.contains_key(own) => Some(own),
            _ => line.parent.as_ref(),
        };
        // Calls name their agent, and belong to its open turn.
        let open_turn = named
            .and_then(|agent| self.agents.get(agent)?.clone())
            .filter(|_| line.family != "turn");
        let planner = || {
            self.execution
                .clone()
                .filter(|_| line.family != "execution")
        };
        open_turn
            .or_else(|| named.map(|parent| self.current(parent)))
            .or_else(planner)
    }

    /// Keeps what later lines need to know of this one.
    fn note(
        &mut self,
        line: &Line,
        extra: Extra,
        index: SpanIndex,
        run: &mut RunBuilder,
        summary: &mut Summary,
    ) {
        let (own, id, starts) = (
            &line.span.id,
            run[index].id.clone(),
            line.phase == Phase::Start,
        );
        match line.family.as_str() {
            "run" => {
                self.agents.entry(own.clone()).or_default();
                if starts || !run[index].traits.contains(Traits::STARTED) {
                    summary.agent(self, index, line.parent.is_none());
                }
                for number in extra.failed_turns {
                    run.find(&turn_id(own, number))
                        .inspect(|&turn| run.edit(turn).fail(""));
                }
            }
            "turn" => {
                if let Some(open_turn) = self.agents.get_mut(own) {
                    *open_turn = starts.then_some(id);
                }
                if !starts && !line.is_spec {
                    self.stopped_turns
                        .push_back((extra.agent_id, line.turn, index));
                    self.stopped_turns
                        .drain(..self.stopped_turns.len().saturating_sub(256));
                }
                for tool in self.null_results.drain(..) {
                    if extra
                        .tool_failure
                        .contains(&format!("Tool '{}' failed", run[tool].name))
                    {
                        run.edit(tool).fail(&extra.tool_failure);
                    }
                }
            }
            "tool" if extra.has_null_result && self.agents.contains_key(own) => {
                self.null_results.push(index)
            }
            "task" if starts => self.tasks.push((extra.task_input, id)),
            "task" => self.tasks.retain(|task| task.1 != id),
            "execution" => {
                (self.execution, summary.execution) = (starts.then_some(id), Some(index))
            }
            _ => {}
        }
        extra
            .child_traces
            .into_iter()
            .for_each(|child| summary.caller(child, index, line.family == "tool"));
    }

    /// A `turn` record repeats a turn that has stopped, or is all that there is of one.
    fn turn_record(
        &mut self,
        mut line: Line,
        extra: Extra,
        run: &mut RunBuilder,
        summary: &mut Summary,
    ) {
        let stopped = self
            .stopped_turns
            .iter()
            .position(|turn| turn.0 == extra.agent_id && turn.1 == line.turn);
        // With its stop dropped, it is the open turn with its number.
        let still_open = || {
            let has_number = |(agent, open): (_, &Option<_>)| {
                open.clone()
                    .filter(|id| Some(id) == line.turn.map(|n| turn_id(agent, n)).as_ref())
            };
            run.find(&self.agents.iter().filter_map(has_number).min()?)
        };
        if let Some(index) = stopped
            .and_then(|at| self.stopped_turns.remove(at))
            .map(|turn| turn.2)
            .or_else(still_open)
        {
            let span = run.edit(index);
            if span.status == Status::Open {
                set_times(span, &line);
            }
            // After a provider error these are the previous turn's tokens.
            line.span.usage = None;
            return absorb(span, &mut line.span, false);
        }
        summary.title = summary.title.take().or(extra.title);
        let start = self.last_time - line.length.unwrap_or_default();
        line.span.set_times(
            start,
            self.last_time,
            if line.time.is_some() {
                Timing::Exact
            } else {
                Timing::Untimed
            },
        );
        let turn = run.add(line.span, None);
        for (number, mut tool) in (1..).zip(extra.tools) {
            tool.id = SpanId::new(format!("{}.{number}", run[turn].id.as_str()));
            tool.set_times(start, start + (tool.end - tool.start), Timing::Untimed);
            run.add(tool, Some(turn));
        }
    }

    fn current(&self, base: &SpanId) -> SpanId {
        let numbered =
            |generation| SpanId::new(format_compact!("{:.180}#{generation}", base.as_str()));
        self.generations
            .get(base)
            .map_or_else(|| base.clone(), numbered)
    }

    fn next_generation(&mut self, base: &SpanId) -> SpanId {
        *self.generations.entry(base.clone()).or_insert(1) += 1;
        self.current(base)
    }
}

fn turn_id(agent: &SpanId, number: u64) -> SpanId {
    SpanId::new(format_compact!("{}/turn{number}", agent.as_str()))
}

/// The start line gives the start and the stop line the length. Of two copies, the earlier time wins.
fn set_times(span: &mut Span, line: &Line) {
    let Some(time) = line.time else {
        span.end = line.length.map_or(span.end, |length| span.start + length);
        return;
    };
    // A parallel group is written after its work, so its start line says nothing of when it began.
    let is_group = matches!(line.family.as_str(), "pmap" | "pcalls");
    let is_timed = span.timing != Timing::Untimed;
    let has_start = span.traits.contains(Traits::STARTED) && is_timed && !is_group;
    let timing = if is_group {
        Timing::Estimated
    } else {
        Timing::Exact
    };
    match (line.phase, line.length) {
        (Phase::Start, _) if is_group && is_timed => {}
        (Phase::Start, _) => {
            let start = if has_start {
                span.start.min(time)
            } else {
                time
            };
            let end = if span.timing == Timing::Instant {
                span.end
            } else {
                start + (span.end - span.start)
            };
            span.set_times(start, end, timing);
        }
        (_, Some(length)) => {
            let start = match span.status {
                _ if has_start => span.start,
                Status::Open => time - length,
                _ => span.start.min(time - length),
            };
            span.set_times(start, start + length, timing);
        }
        (_, None) if has_start => span.set_times(span.start, time, timing),
        (_, None) => span.set_times(time, time, Timing::Instant),
    }
}

/// Takes what a line knows into its span.
fn absorb(span: &mut Span, from: &mut Span, starts: bool) {
    span.records.insert_many(
        if starts { 0 } else { span.records.len() },
        from.records.drain(..),
    );
    if !from.name.is_empty()
        && (starts || span.name.is_empty() || span.name.as_str() == span.kind.name())
    {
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
        (span.output, span.output_size) = (from.output, from.output_size);
    }
    if let Some(usage) = from.usage.take() {
        let own = span.usage_mut();
        (own.model, own.tokens) = (
            own.model.or(usage.model.as_str()),
            usage.tokens.or(own.tokens),
        );
    }
    span.remark = from.remark.take().or(span.remark.take());
    if starts {
        span.traits |= Traits::STARTED;
    } else if !span.failed() {
        span.status = from.status;
    }
}
