//! Builds the spans of one conversation, the main one or a sub-agent's, from its items in order.

mod answers;
mod messages;

use super::Habits;
use super::calls::Calls;
use super::draft::{Draft, Piece};
use super::item::{Delivery, Ending, Envelope, Header, ItemKind, Notice};
use super::queue::Queue;
use super::responses::{Responses, Setting};
use super::transcript::{ThreadKey, ThreadRole};
use super::turns::Turns;
use crate::model::{
    Duration, Folder, Kind, Name, Outcome, Position, RunBuilder, Span, SpanId, SpanIndex, Status,
    Time, Timing,
};

pub struct Thread {
    pub key: ThreadKey,
    pub opening: Option<Opening>,
    pub cwd: Option<Folder>,
    pub branch: Name,
    pub is_warm_up: bool,
    pub progress: Progress,
    /// The span of the sub-agent whose conversation this is.
    pub agent: Option<SpanIndex>,
    pub turns: Turns,
    pub first_command: Option<SpanIndex>,
    /// The first answer that has words, which names a conversation whose prompts are not recorded.
    pub first_words: Option<SpanIndex>,
    /// The sum of its turns' lengths, where the producer gives them.
    pub length: Option<Duration>,
    habits: Habits,
    awaits_approval: bool,
    /// Its producer marks where turns start, and so where they end.
    marks_turns: bool,
    /// The user's last command, which holds the notices that follow it.
    command: Option<UserCommand>,
    last_error: Option<SpanIndex>,
    last_notice: Option<SpanIndex>,
    latest_time: Option<Time>,
    latest_record: Option<Position>,
    responses: Responses,
    calls: Calls,
    queue: Queue,
    ids: SpanIds,
}

/// The header that a thread's file starts with.
#[derive(Clone, Copy)]
pub struct Opening {
    pub time: Option<Time>,
    pub record: Position,
    pub is_automatic: bool,
    resumes_at: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Progress {
    /// Nothing has been asked yet.
    Idle,
    Working,
    /// The model has answered, and nothing says whether that was all.
    PerhapsEnded,
    Ended(Outcome),
}

#[derive(Clone, Copy)]
struct UserCommand {
    span: SpanIndex,
    may_be_answered: bool,
}

/// Makes ids for the spans that have none.
pub struct SpanIds {
    prefix: String,
    count: usize,
}

impl SpanIds {
    pub fn next(&mut self) -> SpanId {
        self.count += 1;
        SpanId::new(format!("{}.{}", self.prefix, self.count))
    }
}

impl Thread {
    pub fn new(key: ThreadKey, session: Name, habits: Habits) -> Thread {
        let id = if key.agent.is_empty() {
            session
        } else {
            key.agent
        };
        let mut prefix = id
            .as_str()
            .rsplit('-')
            .next()
            .unwrap_or_default()
            .to_owned();
        if key.role == ThreadRole::History {
            prefix.push_str(".inherited");
        }
        if let Some(part) = key.part.filter(|_| habits.names_files) {
            prefix = format!("{prefix}.{}", part.micros());
        }
        Thread {
            key,
            opening: None,
            cwd: None,
            branch: Name::default(),
            is_warm_up: false,
            progress: Progress::Idle,
            agent: None,
            turns: Turns::default(),
            first_command: None,
            first_words: None,
            length: None,
            habits,
            awaits_approval: false,
            marks_turns: false,
            command: None,
            last_error: None,
            last_notice: None,
            latest_time: None,
            latest_record: None,
            responses: Responses::default(),
            calls: Calls::new(habits.is_attended),
            queue: Queue::default(),
            ids: SpanIds { prefix, count: 0 },
        }
    }

    /// Keeps the first folder and branch, since later ones follow the agent's shell.
    pub fn note_place(&mut self, envelope: &Envelope) {
        if self.cwd.is_none() {
            self.cwd.clone_from(&envelope.cwd);
        }
        if self.branch.is_empty() {
            self.branch = envelope.branch;
        }
    }

    /// Takes note of a record that another thread owns, so as to go on from there.
    pub fn pass_over(&mut self, copy: &Draft, run: &RunBuilder) {
        self.latest_time = self.latest_time.max(copy.envelope.time);
        self.responses.note_input(copy.envelope.time);
        let is_prompt = copy
            .pieces
            .iter()
            .any(|piece| piece.kind == ItemKind::Prompt);
        if is_prompt && self.key.role == ThreadRole::Main {
            self.turns.current = run.find(&copy.envelope.id);
        }
    }

    /// The span that took the place of a queued message since this was last asked.
    pub fn take_replaced(&mut self) -> Option<SpanIndex> {
        self.queue.replaced.take()
    }

    /// The silence after which it waits for its person. `None` while it is known to be at work.
    pub fn waits_after(&self, run: &RunBuilder) -> Option<Duration> {
        match self.progress {
            Progress::Ended(_) => Some(Duration::ZERO),
            Progress::PerhapsEnded if !self.marks_turns => Some(self.habits.longest_pause),
            _ => (self.awaits_approval || self.calls.is_asking(run)).then_some(Duration::ZERO),
        }
    }

    /// Ends this part of a conversation, which goes on in a later file.
    pub fn give_way_to(&self, later: &Thread, run: &mut RunBuilder) {
        if later.progress != Progress::Idle {
            self.turns.close(run);
        }
        if let Some(ordinal) = later.opening.and_then(|opening| opening.resumes_at) {
            self.turns.undo_from_ordinal(ordinal, run);
        }
    }

    pub fn add(&mut self, draft: Draft, model: Name, run: &mut RunBuilder) {
        let envelope = draft.envelope;
        self.is_warm_up |= envelope.is_warm_up;
        if let Some(is_unattended) = envelope.is_unattended.filter(|_| self.habits.is_attended) {
            self.calls.is_unattended = is_unattended;
        }
        for mut piece in draft.pieces {
            self.keep_in_order(&mut piece);
            if !self.key.agent.is_empty() && self.agent.is_none() {
                self.open_agent(&piece, run);
                if piece.kind == ItemKind::Prompt {
                    self.go_on(&piece.span, run);
                    self.responses.note_prompt(envelope.time);
                    continue;
                }
            }
            self.add_piece(piece, &envelope, model, run);
        }
    }

    /// A piece that has no time to trust is placed after the one before it.
    fn keep_in_order(&mut self, piece: &mut Piece) {
        let span = &mut piece.span;
        let is_context = piece.kind == ItemKind::Notice(Notice::Context);
        let may_be_stale = is_context && self.latest_time.is_none_or(|latest| span.start < latest);
        if span.timing == Timing::Untimed || may_be_stale {
            let first_place = self.key.part.filter(|_| self.habits.names_files);
            let mut time = self.latest_time.or(first_place).unwrap_or(span.start);
            if self.is_written_earlier(span) {
                // Spans of one time stand in the order of their file, in which a score may precede the messages.
                time = time + Duration::from_micros(1);
                self.latest_time = Some(time);
            }
            span.set_times(time, time, Timing::Untimed);
        } else {
            self.latest_time = self.latest_time.max(Some(span.start));
        }
        self.latest_record = span.records.first().or(self.latest_record);
    }

    fn is_written_earlier(&self, span: &Span) -> bool {
        let records = span.records.first().zip(self.latest_record);
        span.kind == Kind::Event
            && records
                .is_some_and(|(own, last)| own.file == last.file && own.offset() < last.offset())
    }

    fn open_agent(&mut self, first: &Piece, run: &mut RunBuilder) {
        let mut span = Span::new(
            SpanId::new(format!("agent-{}", self.key.agent)),
            Kind::Agent,
            Name::new("agent"),
            first.span.start,
        );
        span.timing = first.span.timing;
        span.records.clone_from(&first.span.records);
        match first.kind {
            ItemKind::Header(_) => {
                span.id = SpanId::new(self.key.agent.as_str());
                span.name = first.span.name.or("agent");
            }
            ItemKind::Prompt => {
                span.preview.clone_from(&first.span.preview);
                span.input = first.span.input;
            }
            _ => {}
        }
        self.agent = match run.find(&span.id) {
            Some(known) if run[known].kind == Kind::Agent => {
                // Another file of the same agent has come first.
                if span.start < run[known].start {
                    let agent = run.edit(known);
                    agent.start = span.start;
                    agent.records = span.records;
                }
                Some(known)
            }
            _ => Some(run.add(span, None)),
        };
    }

    fn add_piece(&mut self, piece: Piece, envelope: &Envelope, model: Name, run: &mut RunBuilder) {
        let Piece {
            kind,
            mut span,
            job,
            began,
        } = piece;
        let is_message = matches!(
            kind,
            ItemKind::Prompt | ItemKind::Command | ItemKind::Notice(_)
        );
        if is_message && envelope.delivery != Delivery::Direct {
            return self.add_interjection(&kind, span, envelope, run);
        }
        match kind {
            ItemKind::Header(header) => self.open(&header, &span),
            ItemKind::TurnStart => {
                self.marks_turns = true;
                self.start_turn(span, envelope, run);
            }
            ItemKind::Request => self.responses.note_request(span.started_at()),
            ItemKind::ReplySoFar => self.responses.add_piece(&span, run),
            ItemKind::FinalOutput(count) => self.responses.correct_output(|_| count, run),
            ItemKind::MoreOutput(count) => self.responses.add_output(count, run),
            ItemKind::NoResults => self.calls.give_up_on_results(run),
            ItemKind::AwaitsApproval(awaits) => self.awaits_approval = awaits,
            ItemKind::Lasted(length) => self.set_turn_length(length, run),
            ItemKind::SideUsage(usage) => self.add_side_usage(span, usage, run),
            ItemKind::Prompt => self.add_prompt(span, envelope, run),
            ItemKind::Command => self.add_command(span, true, envelope, run),
            ItemKind::LeftQueue => self.queue.hand_over_oldest(),
            ItemKind::Response(response) => {
                span.name = span.name.or(model.as_str());
                self.add_response(span, response, began, envelope, run);
            }
            ItemKind::Reply | ItemKind::Thinking | ItemKind::Call => {
                self.begin_answer(&span, run);
                self.add_to_response(
                    Piece {
                        kind,
                        span,
                        job,
                        began,
                    },
                    envelope,
                    model,
                    run,
                );
            }
            ItemKind::Usage(report) => {
                let mut setting = Setting {
                    model,
                    parent: self.container(),
                    ids: &mut self.ids,
                };
                self.responses.add_usage(report, &span, &mut setting, run);
            }
            ItemKind::Result(completion) => {
                self.go_on(&span, run);
                self.responses.note_input(span.started_at());
                self.calls
                    .complete(span, &completion, self.container(), run);
            }
            ItemKind::Verdict(failure) => self.calls.fail(&span, &failure, run),
            ItemKind::RanFor(length) => self.calls.note_running_time(&span.id, length, run),
            ItemKind::Applied(applied) => self.calls.correct_edit(&span, applied.is_new_file, run),
            ItemKind::JobEnded(job) => {
                if let Some(notice) = self.last_notice.take() {
                    self.calls.end_job(job, notice, run);
                }
            }
            ItemKind::Subcommand(command) => {
                let parent = self.container();
                self.calls
                    .add_subcommand(span, &command, parent, &mut self.ids, run);
            }
            ItemKind::Notice(notice) => {
                if let Some((start, end)) = began.zip(span.started_at()) {
                    span.set_times(start, end, Timing::Exact);
                }
                self.add_notice(span, notice, envelope, run);
            }
            ItemKind::TurnEnd(ending) => self.end_turn(ending, &span, run),
            ItemKind::Undo(count) => {
                self.turns.undo_last(count, run);
                self.add_rewind(span, envelope, run);
            }
            ItemKind::UndoFrom(prompt) => {
                self.turns.undo_since(&prompt, run);
                self.add_rewind(span, envelope, run);
            }
            ItemKind::Model
            | ItemKind::Spawn(_)
            | ItemKind::Title(_)
            | ItemKind::Totals(_)
            | ItemKind::Facts(_)
            | ItemKind::Refers(_) => {}
        }
    }

    fn add_rewind(&mut self, mut span: Span, envelope: &Envelope, run: &mut RunBuilder) {
        self.give_id(&mut span, envelope);
        run.add(span, self.agent);
    }

    /// The turn began before its first record that has a time.
    fn set_turn_length(&mut self, length: Duration, run: &mut RunBuilder) {
        self.length = Some(self.length.unwrap_or_default() + length);
        let Some(turn) = self.turns.current else {
            return;
        };
        let earliest = self.turns.iter().nth_back(1).map(|before| run[before].end);
        let turn = run.edit(turn);
        if turn.timing == Timing::Untimed {
            turn.end = turn.start + length;
        } else {
            let start = (turn.end - length)
                .min(turn.start)
                .max(earliest.unwrap_or(Time::EPOCH));
            turn.set_times(start, start + length, Timing::Exact);
        }
    }

    fn container(&self) -> Option<SpanIndex> {
        self.turns.current.or(self.agent)
    }

    fn give_id(&mut self, span: &mut Span, envelope: &Envelope) {
        if span.id.is_empty() {
            span.id = if envelope.id.is_empty() {
                self.ids.next()
            } else {
                envelope.id.clone()
            };
        }
    }

    fn open(&mut self, header: &Header, span: &Span) {
        if self.opening.is_some() {
            return;
        }
        self.opening = span.records.first().map(|record| Opening {
            time: span.started_at(),
            record,
            is_automatic: header.is_automatic,
            resumes_at: header.resumes_at,
        });
        self.responses.note_input(span.started_at());
        if let Some(part) = self.key.part {
            self.ids.prefix = format!("{}.{}", self.ids.prefix, part.micros() / 1_000);
        }
    }

    fn go_on(&mut self, moment: &Span, run: &mut RunBuilder) {
        self.advance(Progress::Working, moment, run);
    }

    fn end_turn(&mut self, ending: Ending, moment: &Span, run: &mut RunBuilder) {
        let progress = match (ending, self.progress) {
            (Ending::Stopped, Progress::Ended(_))
            | (Ending::Stopped | Ending::Done, Progress::Idle) => return,
            // The note of a turn's end follows the error that ended it, and does not undo it.
            (Ending::Done, Progress::Ended(outcome)) => Progress::Ended(outcome),
            (Ending::Done | Ending::Stopped, _) => Progress::Ended(Outcome::Ok),
            (Ending::Perhaps, _) => Progress::PerhapsEnded,
            (Ending::Failed, _) => Progress::Ended(Outcome::Error),
        };
        self.advance(progress, moment, run);
    }

    /// Makes the turn and the agent last until the time of a span.
    fn advance(&mut self, progress: Progress, moment: &Span, run: &mut RunBuilder) {
        self.awaits_approval = false;
        self.progress = progress;
        for container in [self.turns.current, self.agent].into_iter().flatten() {
            let span = run.edit(container);
            match (span.started_at(), moment.started_at()) {
                (Some(start), Some(time)) => {
                    span.set_times(start, span.end.max(time), Timing::Exact);
                }
                (None, Some(time)) => span.set_times(time, time, Timing::Exact),
                (_, None) => {}
            }
        }
        if let Some(turn) = self.turns.current {
            run.edit(turn).status = match progress {
                Progress::Idle | Progress::Working => Status::Open,
                Progress::PerhapsEnded | Progress::Ended(Outcome::Ok) => Status::Ok,
                Progress::Ended(Outcome::Error) => Status::Failed,
            };
        }
    }
}
