//! A span: one thing that an agent did. It holds a short label and the positions of its records, never its content.

use std::ops::Range;

use arcstr::Substr;

use super::{
    Action, Aim, Coverage, Digest, Duration, FileChange, Name, Paths, Position, Programs, Records,
    Rule, SpanId, SpanIndex, Time, Tokens, Usage,
};
use crate::text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Agent,
    Step,
    Turn,
    Llm,
    Tool,
    Text,
    Thinking,
    State,
    Error,
    Warning,
    Event,
}

impl Kind {
    pub const ALL: [Kind; 11] = [
        Kind::Agent,
        Kind::Step,
        Kind::Turn,
        Kind::Llm,
        Kind::Tool,
        Kind::Text,
        Kind::Thinking,
        Kind::State,
        Kind::Error,
        Kind::Warning,
        Kind::Event,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Kind::Agent => "agent",
            Kind::Step => "step",
            Kind::Turn => "turn",
            Kind::Llm => "llm",
            Kind::Tool => "tool",
            Kind::Text => "text",
            Kind::Thinking => "thinking",
            Kind::State => "state",
            Kind::Error => "error",
            Kind::Warning => "warning",
            Kind::Event => "event",
        }
    }

    pub fn from_name(name: &str) -> Option<Kind> {
        Kind::ALL.into_iter().find(|kind| kind.name() == name)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Its end has not been recorded.
    Open,
    Ok,
    Failed,
}

impl Status {
    pub fn failed_if(failed: bool) -> Status {
        if failed { Status::Failed } else { Status::Ok }
    }
}

/// How far a span's times can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    Exact,
    /// The length is a guess from the records around it.
    Estimated,
    /// It has a time and no length.
    Instant,
    /// It has no time. `start` only keeps it in file order; `end` gives its length if that is known.
    Untimed,
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Traits: u16 {
        /// A step that is itself one model call.
        const MODEL_CALL = 1;
        /// Its text is joined from several events, so a word may be whole in none of them.
        const STREAMED = 1 << 1;
        /// A reader that pairs records has seen the one that opens it.
        const STARTED = 1 << 2;
        /// It repeats the failure of the span above it, and is not counted again.
        const ECHO = 1 << 3;
        /// It is a copy of another run's span, and counts there.
        const INHERITED = 1 << 4;
        /// A turn that the user took back. It was still paid for.
        const UNDONE = 1 << 5;
        /// A call that never ran, because the user or the client decided so. It is no fault.
        const DECLINED = 1 << 6;
        /// A search whose failure only means that it found nothing. It is no fault.
        const FOUND_NOTHING = 1 << 7;
        /// A call that succeeded, though its output shows that a test, build or linter failed.
        const HIDES_FAILURE = 1 << 8;
        /// A command whose exit status is not that of its test, build or linter.
        const MASKS_STATUS = 1 << 9;
        /// A command whose exit status of 1 would come from a search.
        const ENDS_IN_SEARCH = 1 << 10;
        /// The call has come back, and its command goes on.
        const STILL_RUNS = 1 << 11;
        /// A call that only waits for earlier work.
        const WAITS = 1 << 12;
        /// It says nothing that a person needs, or another row says it.
        const BOOKKEEPING = 1 << 13;
        /// A model call that is known only by what came in its response. Those items stand beside it, not under it.
        const RESPONSE = 1 << 14;
        /// A call whose result is not recorded, and never will be.
        const NO_RESULT = 1 << 15;
    }
}

impl Traits {
    /// Those that say something about a span, by the names that exports give them.
    pub const EXPORTED: [(&str, Traits); 6] = [
        ("model_call", Traits::MODEL_CALL),
        ("repeats_failure", Traits::ECHO),
        ("inherited", Traits::INHERITED),
        ("undone", Traits::UNDONE),
        ("declined", Traits::DECLINED),
        ("found_nothing", Traits::FOUND_NOTHING),
    ];
}

/// What few spans have, kept apart so that the many stay small.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Remark {
    /// Why it failed, or the message of its finding.
    pub reason: String,
    /// The finding that the producer reports with this span.
    pub rule: Option<Rule>,
    pub evidence: Vec<SpanId>,
    /// Tool calls that the producer counted without recording them.
    pub unlisted_tools: u64,
    /// How long a command really ran, where the rest of its call was a wait for a person.
    pub ran_for: Option<Duration>,
    /// When a call waited for a person, before it ran or instead.
    pub wait: Option<Range<Time>>,
    pub changes: Vec<FileChange>,
    /// The later spans that report on a command which outlasted its call, in order.
    pub sequels: Vec<SpanIndex>,
    /// The call that such a span reports on.
    pub sequel_of: Option<SpanIndex>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Span {
    pub id: SpanId,
    pub kind: Kind,
    pub name: Name,
    /// Once the span is published, it shares one allocation with the previews of its neighbours.
    pub preview: Substr,
    /// What a tool call did, if that is known.
    pub action: Option<Action>,
    pub paths: Paths,
    pub programs: Programs,
    pub status: Status,
    pub timing: Timing,
    pub traits: Traits,
    pub start: Time,
    /// Never before `start`. For an open span, the last that was heard of it.
    pub end: Time,
    pub records: Records,
    pub input: Digest,
    pub output: Digest,
    pub output_size: u32,
    pub usage: Option<Box<Usage>>,
    pub remark: Option<Box<Remark>>,
}

impl Span {
    /// The name of the row that a fork's copied history is folded under.
    pub const HISTORY: &str = "inherited";

    /// A finished instant.
    pub fn new(id: SpanId, kind: Kind, name: Name, at: Time) -> Span {
        Span {
            id,
            kind,
            name,
            preview: Substr::new(),
            action: None,
            paths: Paths::default(),
            programs: Programs::default(),
            status: Status::failed_if(kind == Kind::Error),
            timing: Timing::Instant,
            traits: Traits::empty(),
            start: at,
            end: at,
            records: Records::default(),
            input: Digest::default(),
            output: Digest::default(),
            output_size: 0,
            usage: None,
            remark: None,
        }
    }

    /// An end before the start leaves a span of no length.
    pub fn set_times(&mut self, start: Time, end: Time, timing: Timing) {
        self.start = start;
        self.end = end.max(start);
        self.timing = timing;
    }

    /// Marks the span as begun and not ended.
    pub fn open(&mut self) {
        self.status = Status::Open;
        if self.timing == Timing::Instant {
            self.timing = Timing::Exact;
        }
    }

    pub fn fail(&mut self, reason: &str) {
        self.status = Status::Failed;
        if !reason.is_empty() {
            self.remark_mut().reason = text::line(reason, 240);
        }
    }

    /// Records that the producer reports a finding with this span.
    pub fn report(&mut self, rule: Rule, message: &str) {
        let remark = self.remark_mut();
        remark.rule = Some(rule);
        remark.reason = text::line(message, 240);
    }

    pub fn set_preview(&mut self, text: &str) {
        let limit = if self.kind == Kind::Tool {
            text::ARGUMENTS
        } else {
            text::PROSE
        };
        self.preview = text::line(text, limit).into();
    }

    pub fn set_output(&mut self, digest: Digest, size: usize) {
        self.output = digest;
        self.output_size = u32::try_from(size).unwrap_or(u32::MAX);
    }

    pub fn set_tokens(&mut self, tokens: Tokens) {
        if tokens.is_known() {
            self.usage_mut().tokens = tokens;
        }
    }

    pub fn usage_mut(&mut self) -> &mut Usage {
        self.usage.get_or_insert_default()
    }

    pub fn remark_mut(&mut self) -> &mut Remark {
        self.remark.get_or_insert_default()
    }

    pub fn tokens(&self) -> Tokens {
        self.usage
            .as_ref()
            .map(|usage| usage.tokens)
            .unwrap_or_default()
    }

    pub fn model(&self) -> Name {
        self.usage
            .as_ref()
            .map(|usage| usage.model)
            .unwrap_or_default()
    }

    pub fn reason(&self) -> &str {
        self.remark.as_ref().map_or("", |remark| &remark.reason)
    }

    pub fn unlisted_tools(&self) -> u64 {
        self.remark
            .as_ref()
            .map_or(0, |remark| remark.unlisted_tools)
    }

    /// The tool calls that it stands for itself, without those of the spans under it.
    pub fn tool_calls(&self) -> u64 {
        u64::from(self.kind == Kind::Tool).saturating_add(self.unlisted_tools())
    }

    pub fn is_model_call(&self) -> bool {
        self.kind == Kind::Llm || self.traits.contains(Traits::MODEL_CALL)
    }

    pub fn is_call(&self) -> bool {
        self.kind == Kind::Tool || self.is_model_call()
    }

    pub fn failed(&self) -> bool {
        self.status == Status::Failed
    }

    /// Whether it is one of a run's `errors`: a failed call or an error event.
    pub fn counts_as_error(&self) -> bool {
        let is_error =
            self.kind == Kind::Error || self.failed() && (self.is_call() || self.action.is_some());
        is_error && !self.traits.intersects(Traits::ECHO | Traits::INHERITED)
    }

    pub fn is_inherited(&self) -> bool {
        self.traits.contains(Traits::INHERITED)
    }

    /// Whether it is the row that a fork's copied history is folded under.
    pub fn is_history(&self) -> bool {
        self.is_inherited() && self.kind == Kind::Event && self.name.as_str() == Span::HISTORY
    }

    /// Whether it has failed, and that is a fault of this run's.
    pub fn is_fault(&self) -> bool {
        self.failed()
            && !self
                .traits
                .intersects(Traits::DECLINED | Traits::FOUND_NOTHING | Traits::INHERITED)
    }

    /// Whether it is a fault, or hides one behind a status of success.
    pub fn went_wrong(&self) -> bool {
        self.is_fault() || self.traits.contains(Traits::HIDES_FAILURE) && !self.is_inherited()
    }

    /// Whether the tree has a row for it, unless it is searched for.
    pub fn has_row(&self) -> bool {
        let is_wordless = self.is_response() && self.preview.is_empty() && !self.failed();
        !is_wordless && !self.traits.contains(Traits::BOOKKEEPING)
    }

    pub fn is_response(&self) -> bool {
        self.traits.contains(Traits::RESPONSE)
    }

    /// Whether it stands for what a producer's totals have beyond its calls.
    pub fn is_remainder(&self) -> bool {
        self.usage
            .as_ref()
            .is_some_and(|usage| usage.coverage == Coverage::Remainder)
    }

    /// The finding that the producer reports with it.
    pub fn rule(&self) -> Option<Rule> {
        self.remark.as_ref()?.rule
    }

    pub fn wait(&self) -> Option<Range<Time>> {
        self.remark.as_ref()?.wait.clone()
    }

    /// What it did, or was meant to do, to each file.
    pub fn changes(&self) -> &[FileChange] {
        self.remark.as_ref().map_or(&[], |remark| &remark.changes)
    }

    /// Whether it is an edit of this run's that took effect.
    pub fn has_changed_files(&self) -> bool {
        self.status == Status::Ok && !self.changes().is_empty() && !self.is_inherited()
    }

    pub fn sequels(&self) -> &[SpanIndex] {
        self.remark.as_ref().map_or(&[], |remark| &remark.sequels)
    }

    pub fn sequel_of(&self) -> Option<SpanIndex> {
        self.remark.as_ref()?.sequel_of
    }

    /// Whether it is a call whose purpose is to let time pass.
    pub fn is_waiting(&self) -> bool {
        self.traits.contains(Traits::WAITS) || self.programs.have(Aim::Wait)
    }

    /// The instant whose day a call counts on. Where a start is a guess, the end is when the call was recorded.
    pub fn counted_at(&self) -> Option<Time> {
        self.started_at()
            .map(|start| if self.is_estimated() { self.end } else { start })
    }

    /// Its length without any wait for a person, as far as that is recorded.
    pub fn working_time(&self) -> Option<Duration> {
        let length = self.duration()?;
        let ran_for = self.remark.as_ref().and_then(|remark| remark.ran_for);
        Some(ran_for.map_or(length, |ran_for| ran_for.min(length)))
    }

    /// Adds another span's records, but for one that was added last already.
    pub fn add_records_of(&mut self, other: &Span) {
        for record in other.records.iter() {
            if self.records.last() != Some(record) {
                self.records.push(record);
            }
        }
    }

    /// Where its first record lies, to order spans of one time. One without a record comes last.
    pub fn first_offset(&self) -> u64 {
        self.records.first().map_or(u64::MAX, Position::offset)
    }

    pub fn started_at(&self) -> Option<Time> {
        (self.timing != Timing::Untimed).then_some(self.start)
    }

    /// Its length, if it has ended and has one.
    pub fn duration(&self) -> Option<Duration> {
        let known = match self.timing {
            Timing::Exact | Timing::Estimated => true,
            Timing::Instant => false,
            Timing::Untimed => self.end > self.start,
        };
        (known && self.status != Status::Open).then(|| self.end - self.start)
    }

    /// Its length for people: `1.2s`, `~1.2s` if that is an estimate, or nothing.
    pub fn length_label(&self) -> String {
        self.duration()
            .map(|length| length.marked(self.is_estimated()))
            .unwrap_or_default()
    }

    pub fn is_estimated(&self) -> bool {
        self.timing == Timing::Estimated
    }

    /// `ok`, `error` or `open`, as queries and JSON spell it.
    pub fn status_name(&self) -> &'static str {
        match self.status {
            Status::Open => "open",
            Status::Ok => "ok",
            Status::Failed => "error",
        }
    }

    /// Its name and preview, as one line.
    pub fn label(&self) -> String {
        if self.preview.is_empty() {
            self.name.to_string()
        } else {
            format!("{} {}", self.name, self.preview)
        }
    }
}
