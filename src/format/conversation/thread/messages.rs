//! Adds what the person and the client say to a thread: prompts, commands and notices.

use super::{Progress, Thread, UserCommand};
use crate::format::conversation::item::{Delivery, Envelope, ItemKind, Notice};
use crate::format::conversation::queue::QUEUED;
use crate::model::{Kind, Name, Outcome, RunBuilder, Span, SpanIndex};

impl Thread {
    pub(super) fn start_turn(&mut self, mut span: Span, envelope: &Envelope, run: &mut RunBuilder) {
        self.give_id(&mut span, envelope);
        span.name = Name::new("prompt");
        self.command = None;
        self.responses.note_prompt(span.started_at());
        let moment = span.clone();
        let turn = self.queue.add_or_replace(span, self.agent, run);
        self.turns.begin(turn, envelope, run);
        self.go_on(&moment, run);
    }

    pub(super) fn add_prompt(
        &mut self,
        mut prompt: Span,
        envelope: &Envelope,
        run: &mut RunBuilder,
    ) {
        if let Some(agent) = self.agent {
            if run[agent].preview.is_empty() {
                run.edit(agent).preview.clone_from(&prompt.preview);
            }
            // A sub-agent has turns only if it has a whole thread, with a header.
            if self.opening.is_none() {
                self.give_id(&mut prompt, envelope);
                self.responses.note_prompt(prompt.started_at());
                prompt.kind = Kind::Event;
                prompt.name = Name::new("prompt");
                run.add(prompt, self.agent);
                return;
            }
        }
        let awaits_prompt = |&turn: &SpanIndex| {
            self.progress == Progress::Working
                && run[turn].preview.is_empty()
                && !run[turn].input.is_known()
        };
        let Some(turn) = self.turns.current.filter(awaits_prompt) else {
            return self.start_turn(prompt, envelope, run);
        };
        self.responses.note_input(prompt.started_at());
        self.go_on(&prompt, run);
        let turn = run.edit(turn);
        turn.records.insert(0, prompt.records.iter());
        turn.preview = prompt.preview;
        turn.input = prompt.input;
    }

    /// A message that came while the agent worked.
    pub(super) fn add_interjection(
        &mut self,
        kind: &ItemKind,
        mut span: Span,
        envelope: &Envelope,
        run: &mut RunBuilder,
    ) {
        if !matches!(kind, ItemKind::Notice(Notice::Plain(_))) {
            span.kind = Kind::Event;
            span.name = Name::new(QUEUED);
        }
        self.last_notice = None;
        if envelope.delivery == Delivery::MidTurn && self.queue.take_repeated(&span, run) {
            return;
        }
        self.give_id(&mut span, envelope);
        let row = run.add(span, self.container());
        self.last_notice = Some(row);
        if envelope.delivery == Delivery::Queued {
            self.queue.push(row);
        }
    }

    pub(super) fn add_command(
        &mut self,
        mut span: Span,
        may_be_answered: bool,
        envelope: &Envelope,
        run: &mut RunBuilder,
    ) {
        self.give_id(&mut span, envelope);
        span.name = Name::new("command");
        self.responses.note_prompt(span.started_at());
        let span = self.queue.add_or_replace(span, self.agent, run);
        self.first_command.get_or_insert(span);
        self.command = Some(UserCommand {
            span,
            may_be_answered,
        });
    }

    pub(super) fn add_notice(
        &mut self,
        mut span: Span,
        notice: Notice,
        envelope: &Envelope,
        run: &mut RunBuilder,
    ) {
        if notice == Notice::UserCommand {
            return self.add_command(span, false, envelope, run);
        }
        if notice == Notice::Recap {
            self.go_on(&span, run);
            if self.first_words.is_some() || span.preview.is_empty() {
                return;
            }
        }
        if notice == Notice::CommandOutput
            && let Some(command) = &mut self.command
        {
            command.may_be_answered = false;
        }
        self.last_notice = None;
        let is_error = span.kind == Kind::Error;
        if is_error && self.repeats_last_error(&span, run) {
            return;
        }
        self.give_id(&mut span, envelope);
        self.responses.note_pause(span.started_at());
        let parent = self
            .command
            .map(|command| command.span)
            .or(self.container());
        let parent = if notice == Notice::Phase {
            self.agent
        } else {
            parent
        };
        let row = self.queue.add_or_replace(span, parent, run);
        if notice == Notice::Recap {
            self.first_words = Some(row);
        }
        self.last_notice = Some(row);
        if is_error {
            self.last_error = Some(row);
        }
    }

    fn repeats_last_error(&self, error: &Span, run: &RunBuilder) -> bool {
        self.progress == Progress::Ended(Outcome::Error)
            && self
                .last_error
                .is_some_and(|last| run[last].preview == error.preview)
    }
}
