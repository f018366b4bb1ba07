//! Pairs the start and stop lines of one trace in one file, and puts each span under its parent.

use std::collections::VecDeque;

use compact_str::{CompactString, format_compact};
use foldhash::{HashMap, HashSet};

use super::line::{Extra, Phase, TraceLine};
use super::merge;
use super::summary::Summary;
use crate::model::{Digest, RunBuilder, Span, SpanId, SpanIndex, Status, Time, Timing, Traits};

/// A `turn` record comes soon after its turn has stopped, or never.
const MOST_STOPPED_TURNS: usize = 256;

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
    stopped_turns: VecDeque<StoppedTurn>,
    tasks: Vec<OpenTask>,
    execution: Option<SpanId>,
    null_results: Vec<SpanIndex>,
    /// In a file with a header, the latest start. Lines are in order there even if the clock steps back.
    latest_start: Option<Time>,
    last_time: Time,
}

/// A turn that waits for its `turn` record.
struct StoppedTurn {
    agent_id: CompactString,
    number: Option<u64>,
    span: SpanIndex,
}

/// A task of the planner's. The agent that carries it out has the same input.
struct OpenTask {
    input: Digest,
    id: SpanId,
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

    pub fn add(&mut self, mut line: TraceLine, run: &mut RunBuilder, summary: &mut Summary) {
        let extra = line
            .extra
            .take()
            .map_or_else(Extra::default, |extra| *extra);
        self.last_time = line.time.unwrap_or(self.last_time);
        match (line.family.as_str(), line.phase) {
            ("trace" | "agent.config", _) => self.add_header_or_footer(&line, extra, run, summary),
            ("turn", Phase::Instant) => self.add_turn_record(line, extra, run, summary),
            (_, Phase::Instant) => self.add_instant(line, &extra, run),
            _ => {
                let index = self.pair(&mut line, &extra, run);
                self.remember(&line, extra, index, run, summary);
            }
        }
    }

    fn add_header_or_footer(
        &mut self,
        line: &TraceLine,
        extra: Extra,
        run: &mut RunBuilder,
        summary: &mut Summary,
    ) {
        if line.phase == Phase::Start {
            self.latest_start = self.latest_start.or(line.time);
        }
        run.info().heard_at(line.time);
        if self.is_root() {
            run.info().records.extend(line.span.records.first());
            summary.note_frame(line, extra);
        }
    }

    fn add_instant(&mut self, line: TraceLine, extra: &Extra, run: &mut RunBuilder) {
        let parent = self
            .parent(&line, extra)
            .unwrap_or_else(|| line.span.id.clone());
        let mut span = line.span;
        span.id = self.next_generation(&family_id(&span.id, &line.family));
        match (line.time, line.length) {
            (Some(end), Some(length)) => span.set_times(end - length, end, Timing::Exact),
            (Some(_), None) => {}
            (None, _) => span.set_times(self.last_time, self.last_time, Timing::Untimed),
        }
        // The same event in a child's file and its parent's has the same id.
        match run.find(&span.id) {
            Some(copy) if run[copy].start <= span.start => {}
            Some(copy) => run.edit(copy).set_times(span.start, span.end, span.timing),
            None => {
                run.add_once(span, Some(&parent));
            }
        }
    }

    /// Finds or makes the span of a start or stop line, and applies the line to it.
    fn pair(&mut self, line: &mut TraceLine, extra: &Extra, run: &mut RunBuilder) -> SpanIndex {
        let starts = line.phase == Phase::Start;
        let id = self.span_id(line, run);
        let known = run.find(&id);
        let index = known.unwrap_or_else(|| {
            let mut span = Span::new(id.clone(), line.span.kind, line.span.name, self.last_time);
            span.status = Status::Open;
            span.timing = Timing::Untimed;
            run.add(span, None)
        });
        if (known.is_none() || starts)
            && let Some(parent) = self.parent(line, extra)
        {
            run.link(index, &parent);
        }

        if starts {
            self.open.insert(id);
            if self.latest_start.is_some() && line.time.is_some() {
                self.latest_start = self.latest_start.max(line.time);
                line.time = self.latest_start;
            }
        } else {
            self.open.remove(&id);
        }
        let span = run.edit(index);
        merge::set_times(span, line);
        merge::absorb(span, line);
        index
    }

    /// A second start or stop in one file means that the id has been used again.
    fn span_id(&mut self, line: &TraceLine, run: &RunBuilder) -> SpanId {
        let base = self.base_id(line);
        let id = self.current(&base);
        let file = line.span.records.first().map(|record| record.file);
        let Some(span) = run.find(&id).map(|index| &run[index]) else {
            return id;
        };
        let is_from_here = span.records.iter().any(|record| Some(record.file) == file);
        let has_had_such_a_line = if line.phase == Phase::Start {
            span.traits.contains(Traits::STARTED)
        } else {
            !self.open.contains(&id)
        };
        if is_from_here && has_had_such_a_line {
            self.next_generation(&base)
        } else {
            id
        }
    }

    /// Turns, parallel groups and the tools of 0.6 carry their agent's span id, and some spans have none.
    fn base_id(&self, line: &TraceLine) -> SpanId {
        let id = &line.span.id;
        let has_own_id = match line.family.as_str() {
            "run" | "task" => true,
            "turn" | "pmap" | "pcalls" | "quality_gate" if !line.is_spec => false,
            _ => !self.agents.contains_key(id),
        };
        if has_own_id && !id.is_empty() {
            return id.clone();
        }
        match line.turn {
            Some(number) if line.family == "turn" => turn_id(id, number),
            _ => family_id(id, &line.family),
        }
    }

    fn parent(&self, line: &TraceLine, extra: &Extra) -> Option<SpanId> {
        let own = &line.span.id;
        let named = match line.family.as_str() {
            "run" if line.parent.is_none() => {
                return self
                    .task_with(extra.task_input)
                    .or(self.execution.as_ref())
                    .cloned();
            }
            "run" => line.parent.as_ref(),
            "turn" | "quality_gate" if !line.is_spec => Some(own),
            _ if self.agents.contains_key(own) => Some(own),
            _ => line.parent.as_ref(),
        };
        let Some(named) = named else {
            return self
                .execution
                .clone()
                .filter(|_| line.family != "execution");
        };
        // Calls name their agent, and belong to its open turn.
        match self.agents.get(named) {
            Some(Some(open_turn)) if line.family != "turn" => Some(open_turn.clone()),
            _ => Some(self.current(named)),
        }
    }

    fn task_with(&self, input: Digest) -> Option<&SpanId> {
        let task = self
            .tasks
            .iter()
            .find(|task| input.is_known() && task.input == input)?;
        Some(&task.id)
    }

    /// Keeps what later lines need to know of this one.
    fn remember(
        &mut self,
        line: &TraceLine,
        mut extra: Extra,
        index: SpanIndex,
        run: &mut RunBuilder,
        summary: &mut Summary,
    ) {
        for child in std::mem::take(&mut extra.child_traces) {
            summary.note_caller(child, index, line.family == "tool");
        }
        let id = run[index].id.clone();
        let starts = line.phase == Phase::Start;
        match line.family.as_str() {
            "run" => self.remember_agent(line, &extra, index, run, summary),
            "turn" => self.remember_turn(line, extra, index, run),
            "tool" if extra.has_null_result && self.agents.contains_key(&line.span.id) => {
                self.null_results.push(index);
            }
            "task" if starts => self.tasks.push(OpenTask {
                input: extra.task_input,
                id,
            }),
            "task" => self.tasks.retain(|task| task.id != id),
            "execution" => {
                self.execution = starts.then_some(id);
                summary.execution = Some(index);
            }
            _ => {}
        }
    }

    fn remember_agent(
        &mut self,
        line: &TraceLine,
        extra: &Extra,
        index: SpanIndex,
        run: &mut RunBuilder,
        summary: &mut Summary,
    ) {
        self.agents.entry(line.span.id.clone()).or_default();
        if line.phase == Phase::Start || !run[index].traits.contains(Traits::STARTED) {
            summary.note_agent(self, index, line.parent.is_none());
        }
        for &number in &extra.failed_turns {
            if let Some(turn) = run.find(&turn_id(&line.span.id, number)) {
                run.edit(turn).fail("");
            }
        }
    }

    fn remember_turn(
        &mut self,
        line: &TraceLine,
        extra: Extra,
        index: SpanIndex,
        run: &mut RunBuilder,
    ) {
        let starts = line.phase == Phase::Start;
        if let Some(open_turn) = self.agents.get_mut(&line.span.id) {
            *open_turn = starts.then(|| run[index].id.clone());
        }
        if !starts && !line.is_spec {
            if self.stopped_turns.len() == MOST_STOPPED_TURNS {
                self.stopped_turns.pop_front();
            }
            self.stopped_turns.push_back(StoppedTurn {
                agent_id: extra.agent_id,
                number: line.turn,
                span: index,
            });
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

    /// A `turn` record repeats a turn that has stopped, or is all that there is of one.
    fn add_turn_record(
        &mut self,
        mut line: TraceLine,
        extra: Extra,
        run: &mut RunBuilder,
        summary: &mut Summary,
    ) {
        if let Some(index) = self
            .take_stopped_turn(&extra.agent_id, line.turn)
            .or_else(|| self.open_turn(line.turn?, run))
        {
            let span = run.edit(index);
            if span.status == Status::Open {
                merge::set_times(span, &line);
            }
            // After a provider error these are the previous turn's tokens.
            line.span.usage = None;
            merge::absorb(span, &mut line);
            return;
        }

        summary.title = summary.title.take().or(extra.title);
        let start = self.last_time - line.length.unwrap_or_default();
        let timing = if line.time.is_some() {
            Timing::Exact
        } else {
            Timing::Untimed
        };
        line.span.set_times(start, self.last_time, timing);
        let turn = run.add(line.span, None);
        for (number, mut tool) in (1..).zip(extra.tools) {
            tool.id = SpanId::new(format!("{}.{number}", run[turn].id.as_str()));
            tool.set_times(start, start + (tool.end - tool.start), Timing::Untimed);
            run.add(tool, Some(turn));
        }
    }

    fn take_stopped_turn(&mut self, agent_id: &str, number: Option<u64>) -> Option<SpanIndex> {
        let place = self
            .stopped_turns
            .iter()
            .position(|turn| turn.agent_id == agent_id && turn.number == number)?;
        self.stopped_turns.remove(place).map(|turn| turn.span)
    }

    /// The turn with this number whose stop line was dropped.
    fn open_turn(&self, number: u64, run: &RunBuilder) -> Option<SpanIndex> {
        let open = self.agents.iter().filter_map(|(agent, turn)| {
            turn.as_ref()
                .filter(|&turn| *turn == turn_id(agent, number))
        });
        run.find(open.min()?)
    }

    fn current(&self, base: &SpanId) -> SpanId {
        match self.generations.get(base) {
            Some(generation) => base.numbered(generation),
            None => base.clone(),
        }
    }

    fn next_generation(&mut self, base: &SpanId) -> SpanId {
        *self.generations.entry(base.clone()).or_insert(1) += 1;
        self.current(base)
    }
}

fn turn_id(agent: &SpanId, number: u64) -> SpanId {
    SpanId::new(format_compact!("{}/turn{number}", agent.as_str()))
}

fn family_id(owner: &SpanId, family: &str) -> SpanId {
    SpanId::new(format_compact!("{}/{family}", owner.as_str()))
}
