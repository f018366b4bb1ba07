//! Builds the spans of one rollout from the order of its lines.

use super::line::{Line, Meta, What};
use crate::model::{
    Duration, Kind, Name, Naming, Outcome, RunBuilder, Span, SpanId, SpanIndex, Status, Time,
    Timing, Tokens,
};

#[derive(Default)]
pub struct Thread {
    pub run: String,
    pub id: String,
    meta: Option<Box<Meta>>,
    /// A fork starts with a copy of its parent's records, which are not its own.
    replaying: bool,
    agent: Option<SpanIndex>,
    turn: Option<SpanIndex>,
    /// The current model call, and whether input has come since, so that the next item belongs to a new one.
    call: Option<(SpanIndex, bool)>,
    /// Version 0.47 writes a response's usage before its items.
    usage_comes_first: bool,
    last_tool: Option<SpanIndex>,
    /// Commands whose exit a later call reports.
    still_running: Vec<SpanIndex>,
    model: Name,
    last_input: Time,
    total: Tokens,
    count: usize,
}

impl Thread {
    pub fn new(run: String, id: String) -> Thread {
        Thread {
            run,
            id,
            ..Thread::default()
        }
    }

    pub fn is_replaying(&self) -> bool {
        self.replaying
    }

    pub fn add(
        &mut self,
        Line {
            what,
            mut span,
            ordinal,
            ..
        }: Line,
        run: &mut RunBuilder,
    ) {
        let (time, is_answer) = (span.start, matches!(what, What::Reply));
        self.notice_replay(&what, &span, ordinal);
        match what {
            What::Meta(meta) if self.meta.is_none() => return self.begin(meta, span, run),
            What::Model(model) => return self.model = model,
            What::Usage(total, last) => {
                let has_moved =
                    total.is_known() && std::mem::replace(&mut self.total, total) != total;
                if has_moved && !self.replaying && last.total().is_some_and(|tokens| tokens > 0) {
                    self.usage(last, &span, run);
                }
                return;
            }
            What::Skipped | What::Meta(_) => return,
            _ if self.replaying => return,
            What::TurnStarted => self.start_turn(span, run),
            What::Prompt => self.prompt(span, run),
            What::TurnEnded => {}
            What::Reply | What::Thinking | What::Call => self.item(&what, span, run),
            What::Output {
                length,
                still_runs,
                names_agent,
            } => self.output(span, length, still_runs, names_agent, run),
            What::CommandFailed => {
                let tool = run
                    .find(&span.id)
                    .filter(|tool| !self.still_running.contains(tool) && !run[*tool].failed());
                tool.inspect(|&tool| run.edit(tool).fail(span.reason()));
                return;
            }
            What::Note => {
                let parent = self.last_tool.filter(|&tool| {
                    span.name.as_str() == "command" && run[tool].status == Status::Open
                });
                span.id = self.next_id();
                run.add(span, parent.or(self.turn));
                return;
            }
        }
        let has_ended = matches!(what, What::TurnEnded);
        for container in self.turn.into_iter().chain(self.agent) {
            let span = run.edit(container);
            span.set_times(span.start, span.end.max(time), Timing::Exact);
            span.status = if has_ended || is_answer {
                Status::Ok
            } else {
                Status::Open
            };
        }
        if self.id == self.run {
            run.info().outcome = has_ended.then_some(Outcome::Ok);
            run.info().outcome_when_idle = is_answer.then_some(Outcome::Ok);
        }
    }

    /// Turn ids and thread ids both start with their time, so an inherited turn sorts before the thread.
    fn notice_replay(&mut self, what: &What, span: &Span, ordinal: Option<u64>) {
        let Some(meta) = &self.meta else { return };
        let may_inherit = meta.is_fork || self.replaying;
        self.replaying = match (what, meta.first_own_ordinal.zip(ordinal)) {
            (_, Some((first, ordinal))) => ordinal < first,
            (What::Meta(other), _) => other.id != self.id,
            (What::TurnStarted, _) => may_inherit && span.id.as_str().get(..13) < self.id.get(..13),
            _ => self.replaying,
        };
    }

    fn begin(&mut self, meta: Box<Meta>, mut span: Span, run: &mut RunBuilder) {
        (self.meta, self.last_input, run.info().has_turns) = (Some(meta), span.start, true);
        if self.id == self.run {
            run.info().records.extend(span.records.first());
            run.info().start = Some(span.start).filter(|&start| start != Time::EPOCH);
        } else {
            (span.id, span.kind) = (SpanId::new(&self.id), Kind::Agent);
            self.agent = Some(run.add(span, None));
        }
    }

    fn start_turn(&mut self, mut span: Span, run: &mut RunBuilder) {
        self.turn
            .inspect(|&turn| run.edit(turn).status = Status::Ok);
        (span.kind, span.name, self.last_input, self.call) =
            (Kind::Turn, Name::new("prompt"), span.start, None);
        if span.id.as_str().is_empty() {
            span.id = self.next_id();
        }
        self.turn = Some(run.add(span, self.agent));
    }

    fn prompt(&mut self, span: Span, run: &mut RunBuilder) {
        run.info().offer_name(
            if self.id == self.run {
                Naming::Derived
            } else {
                Naming::Fallback
            },
            &span.preview,
        );
        if let Some(agent) = self.agent.filter(|&agent| run[agent].preview.is_empty()) {
            run.edit(agent).preview = span.preview.clone();
        }
        match self
            .turn
            .map(|turn| run.edit(turn))
            .filter(|turn| !turn.input.is_known())
        {
            Some(turn) => {
                turn.records.insert_many(0, span.records);
                (turn.preview, turn.input, self.last_input) =
                    (span.preview, span.input, span.start);
            }
            None => self.start_turn(span, run),
        }
    }

    fn new_call(&mut self, line: &Span, run: &mut RunBuilder) -> SpanIndex {
        let mut call = Span::new(
            self.next_id(),
            Kind::Llm,
            self.model.or("model"),
            line.start,
        );
        call.set_times(
            self.last_input.min(line.start),
            line.start,
            Timing::Estimated,
        );
        call.usage_mut().model = self.model;
        self.call.insert((run.add(call, self.turn), false)).0
    }

    fn usage(&mut self, tokens: Tokens, line: &Span, run: &mut RunBuilder) {
        self.usage_comes_first |= self.call.is_none() && self.total == tokens;
        let waiting = self
            .call
            .map(|call| call.0)
            .filter(|&call| !run[call].tokens().is_known());
        let call = waiting.unwrap_or_else(|| self.new_call(line, run));
        run.edit(call).set_tokens(tokens);
        run.edit(call).records.extend(line.records.first().copied());
    }

    fn item(&mut self, what: &What, mut span: Span, run: &mut RunBuilder) {
        let current = self
            .call
            .filter(|&(_, is_answered)| !is_answered || self.usage_comes_first)
            .map(|call| call.0);
        let index = current.unwrap_or_else(|| self.new_call(&span, run));
        let call = run.edit(index);
        call.set_times(call.start, span.start, Timing::Estimated);
        match what {
            What::Reply => {
                call.records.append(&mut span.records);
                call.output = call.output.then(span.output);
                if call.preview.is_empty() {
                    call.preview = span.preview;
                }
            }
            What::Thinking if span.preview.is_empty() => call.records.append(&mut span.records),
            What::Thinking => {
                (span.id, span.kind, span.name) =
                    (self.next_id(), Kind::Thinking, Name::new("thinking"));
                run.add(span, Some(index));
            }
            _ => self.last_tool = Some(run.add(span, Some(index))),
        }
    }

    fn output(
        &mut self,
        mut line: Span,
        length: Option<Duration>,
        still_runs: bool,
        names_agent: bool,
        run: &mut RunBuilder,
    ) {
        self.last_input = line.start;
        self.call = self.call.map(|(call, _)| (call, true));
        let Some(index) = run.find(&line.id) else {
            run.add(line, self.turn);
            return;
        };
        self.still_running.extend(still_runs.then_some(index));
        let tool = run.edit(index);
        // Version 0.47 writes a call and its output at once, when both are over.
        match length.filter(|_| tool.start == line.start) {
            Some(length) => tool.set_times(line.start - length, line.start, Timing::Exact),
            None => tool.set_times(
                tool.start,
                line.start,
                if tool.start == line.start {
                    Timing::Instant
                } else {
                    Timing::Exact
                },
            ),
        }
        tool.records.append(&mut line.records);
        (tool.output, tool.output_size) = (line.output, line.output_size);
        if line.failed() {
            tool.fail(line.reason());
        } else if tool.name.as_str() == "spawn_agent" && !names_agent {
            tool.fail(&line.preview);
        } else if !tool.failed() {
            tool.status = Status::Ok;
        }
    }

    fn next_id(&mut self) -> SpanId {
        self.count += 1;
        SpanId::new(format!(
            "{}.{}",
            self.id.rsplit('-').next().unwrap_or_default(),
            self.count
        ))
    }
}
