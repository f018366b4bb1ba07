//! Makes one model call of each response, however many records it is spread over.

use arcstr::Substr;
use foldhash::HashMap;

use super::item::{Response, UsageReport};
use super::thread::SpanIds;
use crate::format::headline;
use crate::format::preview::HEAD;
use crate::model::{
    Digest, Kind, Name, RunBuilder, Span, SpanId, SpanIndex, Time, Timing, TokenKind, Tokens,
    Traits,
};

#[derive(Default)]
pub struct Responses {
    current: Option<Current>,
    /// The responses since the last prompt, by the producer's id.
    named: HashMap<SpanId, Named>,
    /// Where the next call is taken to start.
    last_input: Option<Time>,
    /// Some producers report a response's usage before its items.
    usage_comes_first: bool,
    /// When the next call was sent, if that is recorded.
    sent: Option<Time>,
    /// The latest response as it was before the pieces of a reply that is still being written.
    before_pieces: Option<BeforePieces>,
    /// The thinking of the latest response, which has a row only as long as that response has no words.
    thoughts: Vec<SpanIndex>,
}

#[derive(Clone, Copy)]
struct Current {
    span: SpanIndex,
    /// Input has come since, so the next item is part of a new response.
    is_over: bool,
    /// The producer has a record for it, so only another such record ends it.
    is_named: bool,
}

struct BeforePieces {
    response: SpanIndex,
    records: usize,
    had_words: bool,
    /// The start of the reply.
    words: String,
}

struct Named {
    span: SpanIndex,
    request: Digest,
}

/// What is needed to make a model call for which the producer has no record.
pub struct Setting<'a> {
    pub model: Name,
    pub parent: Option<SpanIndex>,
    pub ids: &'a mut SpanIds,
}

impl Responses {
    /// No response lies on both sides of a prompt.
    pub fn note_prompt(&mut self, time: Option<Time>) {
        self.named = HashMap::default();
        self.current = None;
        self.last_input = time;
    }

    pub fn note_input(&mut self, time: Option<Time>) {
        self.note_pause(time);
        if let Some(current) = &mut self.current {
            current.is_over = true;
        }
    }

    /// Something has happened that the next call cannot have started before.
    pub fn note_pause(&mut self, time: Option<Time>) {
        self.last_input = time.or(self.last_input);
    }

    pub fn note_request(&mut self, time: Option<Time>) {
        self.sent = time;
    }

    /// Changes the output count of the latest response.
    pub fn correct_output(&self, correct: impl Fn(u64) -> u64, run: &mut RunBuilder) {
        if let Some(current) = self.current {
            let tokens = run[current.span].tokens();
            let output = correct(tokens.get(TokenKind::Output).unwrap_or(0));
            run.edit(current.span).set_tokens(
                Tokens::new(tokens.get(TokenKind::Input), Some(output), None).or(tokens),
            );
        }
    }

    pub fn add_output(&self, count: u64, run: &mut RunBuilder) {
        self.correct_output(|earlier| earlier.saturating_add(count), run);
    }

    /// Shows a piece of a reply until the whole of it comes.
    pub fn add_piece(&mut self, piece: &Span, run: &mut RunBuilder) {
        let Some(current) = self.current else { return };
        let call = run.edit(current.span);
        let before = self.before_pieces.get_or_insert_with(|| BeforePieces {
            response: current.span,
            records: call.records.len(),
            had_words: !call.preview.is_empty(),
            words: String::new(),
        });
        call.add_records_of(piece);
        call.traits |= Traits::STREAMED;
        if !before.had_words && before.words.len() < HEAD {
            before.words.push_str(&piece.preview);
            call.set_preview(&headline::of(&before.words));
        }
    }

    fn drop_pieces(&mut self, run: &mut RunBuilder) {
        let Some(before) = self.before_pieces.take() else {
            return;
        };
        let call = run.edit(before.response);
        call.records.truncate(before.records);
        call.traits -= Traits::STREAMED;
        if !before.had_words {
            call.preview = Substr::new();
        }
    }

    /// Each record of a named response repeats its usage, and the last has the final figures.
    pub fn add_named(
        &mut self,
        record: &Span,
        response: Response,
        parent: Option<SpanIndex>,
        run: &mut RunBuilder,
    ) {
        let known = self
            .named
            .get(&record.id)
            .filter(|named| named.is_same(&response, run))
            .map(|named| named.span);
        if self
            .before_pieces
            .as_ref()
            .is_some_and(|before| Some(before.response) == known)
        {
            self.drop_pieces(run);
        }
        self.before_pieces = None;
        let span = if let Some(known) = known {
            known
        } else {
            let span = self.begin(record.id.clone(), record.name, record, parent, run);
            self.named.insert(
                record.id.clone(),
                Named {
                    span,
                    request: response.request,
                },
            );
            span
        };
        self.current = Some(Current {
            span,
            is_over: false,
            is_named: true,
        });
        self.last_input = record.started_at().or(self.last_input);
        let call = run.edit(span);
        extend(call, record);
        call.add_records_of(record);
        call.set_tokens(response.tokens);
        call.usage_mut().hour_cache_write = response.hour_cache_write;
        if response.cost.is_some() {
            call.usage_mut().cost = response.cost;
        }
    }

    /// The call that an item is part of, which now lasts until that item.
    pub fn extend_current(
        &mut self,
        item: &Span,
        setting: &mut Setting<'_>,
        run: &mut RunBuilder,
    ) -> SpanIndex {
        if let Some(named) = self.current.filter(|current| current.is_named) {
            return named.span;
        }
        let current = self
            .current
            .filter(|current| !current.is_over || self.usage_comes_first);
        let span = match current {
            Some(current) => current.span,
            None => self.begin(setting.ids.next(), setting.model, item, setting.parent, run),
        };
        extend(run.edit(span), item);
        span
    }

    pub fn add_words(&mut self, response: SpanIndex, words: Span, run: &mut RunBuilder) {
        let call = run.edit(response);
        call.add_records_of(&words);
        call.output = call.output.then(words.output);
        call.output_size = call.output_size.saturating_add(words.output_size);
        if call.preview.is_empty() {
            call.preview = words.preview;
        }
        self.fold_thoughts(response, run);
    }

    pub fn add_thought(&mut self, response: SpanIndex, thought: Span, run: &mut RunBuilder) {
        self.thoughts.push(run.add(thought, Some(response)));
        self.fold_thoughts(response, run);
    }

    fn fold_thoughts(&mut self, response: SpanIndex, run: &mut RunBuilder) {
        if run[response].preview.is_empty() {
            return;
        }
        for thought in self.thoughts.drain(..) {
            if run.parent(thought) == Some(response) {
                run.edit(thought).traits |= Traits::BOOKKEEPING;
            }
        }
    }

    pub fn add_usage(
        &mut self,
        report: UsageReport,
        record: &Span,
        setting: &mut Setting<'_>,
        run: &mut RunBuilder,
    ) {
        let is_first_of_thread = report.running_total == Some(report.tokens);
        self.usage_comes_first |= is_first_of_thread && self.current.is_none();
        let span = match self.current {
            Some(current) if !run[current.span].tokens().is_known() => current.span,
            _ => {
                let span = self.begin(
                    setting.ids.next(),
                    setting.model,
                    record,
                    setting.parent,
                    run,
                );
                if !self.usage_comes_first {
                    // Only its usage is recorded, as for the request that compacts a thread.
                    self.note_input(record.started_at());
                }
                span
            }
        };
        let call = run.edit(span);
        call.set_tokens(report.tokens);
        call.add_records_of(record);
    }

    fn begin(
        &mut self,
        id: SpanId,
        model: Name,
        first: &Span,
        parent: Option<SpanIndex>,
        run: &mut RunBuilder,
    ) -> SpanIndex {
        let mut call = Span::new(id, Kind::Llm, without_date(model).or("model"), first.start);
        call.usage_mut().model = model;
        call.traits |= Traits::RESPONSE;
        match (first.started_at(), self.sent.take(), self.last_input) {
            (Some(time), Some(sent), _) => call.set_times(sent.min(time), time, Timing::Exact),
            (Some(time), None, Some(input)) => {
                call.set_times(input.min(time), time, Timing::Estimated);
            }
            (Some(_), None, None) => {}
            (None, ..) => call.timing = Timing::Untimed,
        }
        if first.timing == Timing::Untimed {
            // Without a time, only a record keeps it in its place.
            call.add_records_of(first);
        }
        let span = run.add(call, parent);
        self.current = Some(Current {
            span,
            is_over: false,
            is_named: false,
        });
        span
    }
}

impl Named {
    /// A gateway may give all responses one id. The request, or else the size of the input, tells them apart.
    fn is_same(&self, response: &Response, run: &RunBuilder) -> bool {
        if self.request.is_known() && response.request.is_known() {
            return self.request == response.request;
        }
        let earlier = run[self.span].tokens().get(TokenKind::Input).unwrap_or(0);
        let later = response.tokens.get(TokenKind::Input).unwrap_or(0);
        earlier == later || earlier == 0 || later == 0
    }
}

fn extend(call: &mut Span, item: &Span) {
    let Some(time) = item.started_at() else {
        return;
    };
    match call.timing {
        Timing::Untimed if call.start == Time::EPOCH => call.set_times(time, time, Timing::Instant),
        Timing::Untimed | Timing::Instant if time > call.start => {
            call.set_times(call.start, time, Timing::Estimated);
        }
        timing => call.set_times(call.start, call.end.max(time), timing),
    }
}

/// A model's release date would crowd the rest of its row out.
fn without_date(model: Name) -> Name {
    match model.as_str().rsplit_once('-') {
        Some((name, date)) if date.len() == 8 && date.starts_with("20") => Name::new(name),
        _ => model,
    }
}
