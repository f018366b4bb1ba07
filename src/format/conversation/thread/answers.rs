//! Adds what the model says and does to a thread.

use super::Thread;
use crate::format::conversation::draft::Piece;
use crate::format::conversation::item::{Envelope, ItemKind, Response};
use crate::format::conversation::responses::Setting;
use crate::model::{Kind, Name, RunBuilder, Span, SpanIndex, Time, Traits};

impl Thread {
    pub(super) fn add_response(
        &mut self,
        mut span: Span,
        response: Response,
        began: Option<Time>,
        envelope: &Envelope,
        run: &mut RunBuilder,
    ) {
        self.begin_answer(&span, run);
        if began.is_some() {
            self.responses.note_request(began);
        }
        self.give_id(&mut span, envelope);
        self.responses
            .add_named(&span, response, self.container(), run);
    }

    pub(super) fn add_side_usage(&mut self, mut span: Span, usage: Response, run: &mut RunBuilder) {
        if usage.tokens.is_known() {
            span.id = self.ids.next();
            span.usage_mut().model = std::mem::replace(&mut span.name, Name::new("usage"));
            span.usage_mut().cost = usage.cost;
            span.set_tokens(usage.tokens);
            span.traits |= Traits::BOOKKEEPING;
            run.add(span, self.container());
        }
    }

    /// A slash command that the model answers is a turn.
    pub(super) fn begin_answer(&mut self, answer: &Span, run: &mut RunBuilder) {
        if let Some(command) = self.command.take()
            && command.may_be_answered
            && self.agent.is_none()
        {
            run.edit(command.span).kind = Kind::Turn;
            self.turns.begin(command.span, &Envelope::default(), run);
        }
        self.go_on(answer, run);
    }

    pub(super) fn add_to_response(
        &mut self,
        piece: Piece,
        envelope: &Envelope,
        model: Name,
        run: &mut RunBuilder,
    ) {
        if envelope.has_no_response {
            return self.add_without_response(piece, envelope, run);
        }
        let mut setting = Setting {
            model,
            parent: self.container(),
            ids: &mut self.ids,
        };
        let response = self
            .responses
            .extend_current(&piece.span, &mut setting, run);
        if piece.kind == ItemKind::Call {
            return self.add_call(piece, Some(response), envelope, run);
        }
        let mut span = piece.span;
        if piece.kind == ItemKind::Thinking && !span.preview.is_empty() {
            self.give_id(&mut span, envelope);
            span.name = Name::new("thinking");
            self.responses.add_thought(response, span, run);
        } else {
            if !span.preview.is_empty() {
                self.first_words.get_or_insert(response);
            }
            self.responses.add_words(response, span, run);
        }
    }

    fn add_without_response(&mut self, piece: Piece, envelope: &Envelope, run: &mut RunBuilder) {
        if piece.kind == ItemKind::Call {
            return self.add_call(piece, self.container(), envelope, run);
        }
        let mut span = piece.span;
        if span.preview.is_empty() {
            return;
        }
        self.give_id(&mut span, envelope);
        span.kind = if piece.kind == ItemKind::Reply {
            Kind::Text
        } else {
            Kind::Thinking
        };
        span.name = Name::new(span.kind.name());
        let row = run.add(span, self.container());
        if piece.kind == ItemKind::Reply {
            self.first_words.get_or_insert(row);
        }
    }

    fn add_call(
        &mut self,
        piece: Piece,
        parent: Option<SpanIndex>,
        envelope: &Envelope,
        run: &mut RunBuilder,
    ) {
        let mut call = piece.span;
        if let (None, Some(folder)) = (&envelope.cwd, &self.cwd) {
            call.leave_out_folder(folder);
        }
        let expects_result = !call.id.is_empty();
        self.give_id(&mut call, envelope);
        let new_call = if envelope.restates_call {
            self.calls.restate(call, run)
        } else {
            Some(call)
        };
        if let Some(call) = new_call {
            self.calls.add(call, piece.job, expects_result, parent, run);
        }
    }
}
