//! An entry without its content: what is kept of a record between decoding and assembly.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::item::{Entry, Envelope, Item, ItemKind, Notice, Payload, Spawn, TitleSource};
use crate::format::call::{Tools, cause, edit};
use crate::format::headline;
use crate::format::preview::{self, HEAD};
use crate::json::{Json, quote};
use crate::model::{
    Digest, FileChange, FileFate, Kind, Paths, Position, Rule, Span, Time, Timing, Traits,
};
use crate::source::{Record, Thoroughness};
use crate::text;

pub struct Draft {
    pub envelope: Envelope,
    pub position: Position,
    pub pieces: Vec<Piece>,
    /// The same for every copy of the record, whatever its own id and its other fields.
    pub fingerprint: Digest,
}

/// The drafts of one record. Nearly every record has one.
pub type Drafts = SmallVec<[Draft; 1]>;

/// Adds the drafts of an entry, and of those that follow it.
pub fn add_drafts(
    mut entry: Entry<'_>,
    record: &Record<'_>,
    outer: Option<Position>,
    tools: Tools,
    drafts: &mut Drafts,
) {
    let mut position = entry.part.map(|part| record.position_of(part)).or(outer);
    let later = std::mem::take(&mut entry.later);
    let is_only_a_list =
        !later.is_empty() && entry.items.is_empty() && entry.envelope.session.is_empty();
    if !is_only_a_list {
        let position = *position.get_or_insert_with(|| record.position());
        drafts.push(Draft::new(
            entry,
            position,
            tools,
            record.origin.thoroughness,
        ));
    }
    for entry in later {
        add_drafts(entry, record, position, tools, drafts);
    }
}

/// An item, with what it says of the span that it makes or adds to.
pub struct Piece {
    pub kind: ItemKind,
    pub span: Span,
    /// The id of the earlier command or task that a call is about.
    pub job: Digest,
    pub began: Option<Time>,
}

impl Draft {
    fn new(
        entry: Entry<'_>,
        position: Position,
        tools: Tools,
        thoroughness: Thoroughness,
    ) -> Draft {
        let envelope = entry.envelope;
        let pieces: Vec<Piece> = entry
            .items
            .into_iter()
            .map(|item| Piece::new(item, &envelope, position, tools, thoroughness))
            .collect();
        let mut fingerprint = match envelope.time {
            Some(time) => Digest::new((time.micros() as u64) << 1),
            None => Digest::of(envelope.id.as_str()),
        };
        for piece in pieces.iter().filter(|piece| piece.is_spoken()) {
            fingerprint = fingerprint.then(piece.identity());
        }
        if envelope.key.is_known() {
            fingerprint = envelope.key;
        }
        Draft {
            envelope,
            position,
            pieces,
            fingerprint,
        }
    }

    /// Whether it is part of a conversation, and not only about one.
    pub fn is_spoken(&self) -> bool {
        self.pieces.iter().any(Piece::is_spoken)
    }

    /// Whether the producer's ids are part of its fingerprint, so that no other record has it by chance.
    pub fn has_ids(&self) -> bool {
        self.pieces
            .iter()
            .any(|piece| piece.is_spoken() && !piece.span.id.is_empty())
    }
}

impl Piece {
    fn new(
        item: Item<'_>,
        envelope: &Envelope,
        position: Position,
        tools: Tools,
        thoroughness: Thoroughness,
    ) -> Piece {
        let time = envelope.time.unwrap_or_default();
        let mut span = Span::new(item.id.clone(), span_kind(&item.kind), item.name, time);
        span.records.push(position);
        if envelope.time.is_none() {
            span.timing = Timing::Untimed;
        }
        let mut kind = item.kind;
        let words = || words_of(item.words.as_deref(), &item.content);
        let mut job = Digest::default();
        // A piece without an id is known by its words.
        let is_only_counted = thoroughness == Thoroughness::Totals && !span.id.is_empty();
        match (&mut kind, &item.content) {
            (ItemKind::Call, Payload::Value(arguments)) if is_only_counted => {
                job = span.set_action_of(tools, *arguments);
            }
            (ItemKind::Result(_) | ItemKind::Applied(_), _) if is_only_counted => {}
            (ItemKind::Call, Payload::Value(arguments)) => {
                job = span.set_arguments_of(tools, *arguments, envelope.cwd.as_ref());
            }
            (ItemKind::Call, Payload::Text(command)) => {
                span.set_arguments_of(tools, Json::checked(&quote(command)), envelope.cwd.as_ref());
            }
            (ItemKind::Result(completion), Payload::Value(result)) => {
                span.set_result(*result);
                completion.sign = cause::sign_in_value(*result);
            }
            (ItemKind::Result(completion), content) => {
                let text = content.text();
                span.set_output(Digest::of(&text), text.len());
                span.set_preview(&text);
                completion.sign = cause::sign(&text);
            }
            (ItemKind::Reply, Payload::Value(reply)) => span.set_reply(*reply),
            (ItemKind::Reply, Payload::Text(text)) => {
                span.set_output(Digest::of(text), text.len());
                span.set_preview(&headline::of(text));
            }
            // Its spaces matter, since more will follow.
            (ItemKind::ReplySoFar, _) => span.preview = text::plain(&words()).into(),
            (ItemKind::Prompt, _) => {
                let words = words();
                span.input = Digest::of(words.trim());
                span.set_preview(&headline::of(headline::task_in(&words)));
            }
            (ItemKind::Subcommand(_), _) => {
                span.set_command(&words());
                span.set_preview(&words());
            }
            (ItemKind::Applied(applied), content) => {
                // Only the figures are kept, since the lines are read from disk when they are shown.
                let mut lines = edit::count(&std::mem::take(&mut applied.hunks));
                if let Payload::Value(hunks) = content {
                    lines += edit::Hunk::count_in_json(*hunks);
                }
                span.remark_mut().changes.push(FileChange {
                    path: Paths::default(),
                    fate: FileFate::Modified,
                    lines,
                });
            }
            (ItemKind::Notice(Notice::Noted(rule)), _) => {
                span.set_preview(&words());
                span.report(*rule, &words());
            }
            (ItemKind::Thinking, _) => span.set_preview(&headline::of(&words())),
            (_, Payload::Value(value)) if !value.exists() && item.words.is_none() => {}
            _ => span.set_preview(&words()),
        }
        span.traits.set(
            Traits::BOOKKEEPING,
            kind == ItemKind::Notice(Notice::Context),
        );
        Piece {
            kind,
            span,
            job,
            began: item.began,
        }
    }

    fn is_spoken(&self) -> bool {
        !matches!(
            self.kind,
            ItemKind::Model
                | ItemKind::Title(_)
                | ItemKind::Spawn(_)
                | ItemKind::Applied(_)
                | ItemKind::JobEnded(_)
                | ItemKind::Facts(_)
                | ItemKind::Refers(_)
                | ItemKind::Totals(_)
        )
    }

    fn identity(&self) -> Digest {
        if self.span.id.is_empty() {
            Digest::of(&self.span.preview)
        } else {
            Digest::of(self.span.id.as_str())
        }
    }

    pub fn spawn(&self) -> Option<Spawn> {
        match self.kind {
            ItemKind::Spawn(spawn) => Some(spawn),
            _ => None,
        }
    }

    pub fn title(&self) -> Option<TitleSource> {
        match self.kind {
            ItemKind::Title(source) if !self.span.preview.is_empty() => Some(source),
            _ => None,
        }
    }
}

fn span_kind(item: &ItemKind) -> Kind {
    match item {
        ItemKind::TurnStart | ItemKind::Prompt => Kind::Turn,
        ItemKind::Response(_) => Kind::Llm,
        ItemKind::Thinking => Kind::Thinking,
        ItemKind::Call => Kind::Tool,
        ItemKind::Notice(Notice::Plain(kind)) => *kind,
        ItemKind::Notice(Notice::Recap) => Kind::Text,
        ItemKind::Notice(Notice::Phase) => Kind::Step,
        ItemKind::Notice(Notice::Noted(Rule::ApiRetry)) => Kind::Warning,
        _ => Kind::Event,
    }
}

fn words_of<'i>(words: Option<&'i str>, content: &'i Payload<'_>) -> Cow<'i, str> {
    match (words, content) {
        (Some(words), _) => Cow::Borrowed(words),
        (None, Payload::Value(value)) if value.is_blank() => Cow::Borrowed(""),
        (None, Payload::Value(value)) if value.is_string() => value.prefix(HEAD),
        (None, Payload::Value(value)) => Cow::Owned(preview::prose(*value)),
        (None, text) => text.text(),
    }
}
