//! The items that a chat-shaped producer's records are translated to.

use std::borrow::Cow;

use super::failure::Failure;
use crate::format::call::edit::Applied;
use crate::json::Json;
use crate::model::{
    Attempt, Cost, Digest, Duration, Folder, Kind, Name, Outcome, Rule, SpanId, Time, Tokens,
};

/// What one record says.
#[derive(Default)]
pub struct Entry<'a> {
    pub envelope: Envelope,
    pub items: Vec<Item<'a>>,
    /// The part of the record that it is read from, where that is a record in its own right.
    pub part: Option<&'a str>,
    /// The entries that follow it, for a record that tells of several moments.
    pub later: Vec<Entry<'a>>,
}

impl<'a> Entry<'a> {
    pub fn new(envelope: Envelope, items: Vec<Item<'a>>) -> Entry<'a> {
        Entry {
            envelope,
            items,
            part: None,
            later: Vec::new(),
        }
    }

    /// An entry that says nothing about itself but its time.
    pub fn at(time: Option<Time>, items: Vec<Item<'a>>) -> Entry<'a> {
        Entry::new(
            Envelope {
                time,
                ..Envelope::default()
            },
            items,
        )
    }

    pub fn of_several(later: Vec<Entry<'a>>) -> Entry<'a> {
        Entry {
            later,
            ..Entry::default()
        }
    }

    pub fn with_key(mut self, key: Digest) -> Entry<'a> {
        self.envelope.key = key;
        self
    }

    pub fn in_part(mut self, part: Json<'a>) -> Entry<'a> {
        self.part = Some(part.raw());
        self
    }
}

/// What a record says about itself. A producer fills in what it has.
#[derive(Default)]
pub struct Envelope {
    /// The record's id, which an item takes if it has none of its own.
    pub id: SpanId,
    /// The id of the record that this one goes on from.
    pub follows: Digest,
    pub time: Option<Time>,
    pub session: Name,
    pub speaker: Speaker,
    pub cwd: Option<Folder>,
    pub branch: Name,
    /// The record's number in its thread's history.
    pub ordinal: Option<u64>,
    /// When its turn was first begun. A copy keeps this, though it may get a new `time`.
    pub turn_created: Option<Time>,
    /// The session that the producer says it was copied from.
    pub copied_from: Name,
    pub delivery: Delivery,
    /// The client started this sub-agent by itself, only to fill the cache.
    pub is_warm_up: bool,
    /// Whether calls run without anyone's approval from here on, if the record says.
    pub is_unattended: Option<bool>,
    /// What all copies of the entry share, for a producer that writes it again with other times or words.
    pub key: Digest,
    /// It begins one of the runs in its file, which are told apart by these words and by their order.
    pub begins_run: Option<String>,
    /// No model call is known to stand behind its words and calls.
    pub has_no_response: bool,
    /// Its call may be one that has been written before, in an earlier state.
    pub restates_call: bool,
}

/// Whose conversation a record is part of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Speaker {
    /// The one that its file is about.
    #[default]
    Main,
    Agent(Name),
    /// A sub-agent that is known only by the chain of its records.
    UnnamedAgent,
    /// A caller's copy of a sub-agent's record. It counts only if that agent's own file is missing.
    Echo(Name),
}

/// How a message reached the conversation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Delivery {
    #[default]
    Direct,
    /// It came while the agent worked, and may be written again when it is sent.
    Queued,
    /// It was handed to the running turn, and may have been written when it was queued.
    MidTurn,
}

pub struct Item<'a> {
    pub kind: ItemKind,
    /// The producer's id for the response, call or turn that it is about.
    pub id: SpanId,
    /// The name of the model, tool, agent or notice.
    pub name: Name,
    pub content: Payload<'a>,
    /// What its row says, where that is not the start of the content.
    pub words: Option<String>,
    /// When a response or a notice began, where that is recorded beside its end.
    pub began: Option<Time>,
}

#[derive(Debug, PartialEq)]
pub enum ItemKind {
    /// Says which thread the file holds.
    Header(Box<Header>),
    /// Names the model of the responses that follow.
    Model,
    TurnStart,
    Prompt,
    /// A slash command, which becomes a turn if the model answers it.
    Command,
    /// The oldest queued message has been handed to the running turn.
    LeftQueue,
    /// Names the response that the entry's next items are part of. Where a producer has no such
    /// thing, a response lasts until the next input.
    Response(Response),
    /// A request to the model is sent, so the next response starts here.
    Request,
    Reply,
    /// A piece of a reply that is still being written.
    ReplySoFar,
    /// The output of the latest response, which replaces what it gave at its start.
    FinalOutput(u64),
    /// More output of the latest response.
    MoreOutput(u64),
    Thinking,
    /// A tool call. One without an id is run by the server, and gets no result.
    Call,
    Result(Completion),
    /// The calls that still await a result will never have one.
    NoResults,
    /// Whether the agent is held up until a person approves.
    AwaitsApproval(bool),
    /// A call has failed, whatever its result says.
    Verdict(Failure),
    /// How long a call's command has really run.
    RanFor(Duration),
    /// What an edit has really done. Hunks that are recorded as JSON stay in the item's value until they are shown.
    Applied(Applied),
    /// Says how the work that went on in the background under this id has ended. A notice comes before it.
    JobEnded(Digest),
    /// A command that a running call has started.
    Subcommand(Subcommand),
    /// The usage of a response, in a record of its own.
    Usage(UsageReport),
    /// Tokens that were used outside any response, as for a summary.
    SideUsage(Response),
    /// What the whole session has used so far, which may be more than its responses show.
    Totals(Vec<ModelTotal>),
    /// How long the turn has taken.
    Lasted(Duration),
    Facts(Box<Facts>),
    /// Names a file beside this one. The item's id is that of the call which started its agent.
    Refers(Box<Reference>),
    Spawn(Spawn),
    Notice(Notice),
    TurnEnd(Ending),
    /// The user has taken this many turns back.
    Undo(u64),
    /// The user has taken back the prompt with this id, and all after it.
    UndoFrom(SpanId),
    Title(TitleSource),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Header {
    pub thread: Name,
    /// When the thread's id was made.
    pub created: Option<Time>,
    /// The thread that it is a sub-agent of.
    pub parent: Name,
    /// The client started it, and no call did. Without its parent it is a run of its own.
    pub is_automatic: bool,
    pub forked_from: Name,
    /// The records before this one are copies of the parent's.
    pub first_own_ordinal: Option<u64>,
    /// The file goes on with a thread that began in another one, from this record on.
    pub resumes_at: Option<u64>,
    /// The records that are older than the header are copies of the parent's.
    pub copies_keep_times: bool,
}

/// What is said of a run as a whole.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Facts {
    /// The producer's own id, where records are joined by another.
    pub id: Option<String>,
    pub attempt: Attempt,
    pub start: Option<Time>,
    pub length: Option<Duration>,
    /// How it ended, whatever its last turn says.
    pub outcome: Option<Outcome>,
    pub reason: Option<String>,
    /// Whether its client has exited, so that it waits for nobody.
    pub is_closed: Option<bool>,
    pub subject: Subject,
}

/// Which runs some facts are about.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Subject {
    #[default]
    ThisRun,
    /// The same, and the file's name is the task's.
    RunOfFileTask,
    /// All the runs that follow in the file.
    RunsOfFile,
    /// The nearest run of the task, in another file. Unless it is named, the task is the folder's name.
    RunOfTask,
}

/// The model is empty where the producer gives one total for all.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ModelTotal {
    pub model: Name,
    pub tokens: Tokens,
    pub cost: Option<Cost>,
    /// The responses' own output counts are the better ones.
    pub has_doubtful_output: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Reference {
    pub path: String,
    /// The file goes on with this conversation. Otherwise it is a sub-agent's.
    pub is_continuation: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Response {
    /// The id of the request, which tells responses apart if they all have one id.
    pub request: Digest,
    pub tokens: Tokens,
    pub cost: Option<Cost>,
    pub hour_cache_write: u64,
}

/// How a call came back.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Completion {
    pub failure: Option<Failure>,
    /// What the client wrote before the tool's own output.
    pub status: String,
    pub length: Option<Duration>,
    /// The command goes on, and a later call will report its exit.
    pub still_runs: bool,
    /// The id by which later calls name the command, agent or task that this one started.
    pub job: Digest,
    /// The line that would show a failing test, build or linter, if the call ran one.
    pub sign: Option<String>,
    /// The tools for which this output means that they refused.
    pub is_refusal_by: &'static [&'static str],
    /// No exit status is recorded, so success says nothing of a command.
    pub lacks_status: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Subcommand {
    pub start: Option<Time>,
    pub end: Option<Time>,
    pub failure: Option<Failure>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct UsageReport {
    pub tokens: Tokens,
    /// The thread's total so far. A report that has one counts only if it has moved.
    pub running_total: Option<Tokens>,
}

/// What is learned of a sub-agent. The item's id is that of the call which started it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spawn {
    /// The call asks for an agent with this prompt. The item's name is the agent's.
    Requested {
        prompt: Digest,
    },
    Started {
        agent: Name,
    },
    /// The call has started all the agents of a batch.
    BatchStarted {
        batch: Name,
    },
    /// The item's name is that of the agent that the file is about.
    Described,
    Ended {
        agent: Name,
    },
}

/// Something that is shown and is neither a prompt nor part of a response.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Notice {
    /// A span of this kind in the current turn.
    Plain(Kind),
    /// A step of the harness, which stands beside the turns.
    Phase,
    /// An event, or with `ApiRetry` a warning, that this rule tells of.
    Noted(Rule),
    /// Text that the client adds for the model. Its time may be that of an earlier day.
    Context,
    /// A command that the user ran, and no model answers.
    UserCommand,
    /// The last answer once more. It is shown only where no response is recorded.
    Recap,
    /// The output of the user's last command, which shows that the client has dealt with it.
    CommandOutput,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Done,
    /// An answer that is the end unless more follows.
    Perhaps,
    /// The user or the client stopped the turn, if it was still running.
    Stopped,
    Failed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TitleSource {
    User,
    Client,
    /// A summary of whichever session has the record with this id.
    SummaryUpTo(Digest),
}

pub enum Payload<'a> {
    Value(Json<'a>),
    Text(Cow<'a, str>),
    /// The text of a string from one of its bytes on. It is decoded only if it is wanted.
    EndOf {
        string: Json<'a>,
        from: usize,
    },
}

impl Payload<'_> {
    /// A text, or the texts in a list of blocks.
    pub fn text(&self) -> Cow<'_, str> {
        match self {
            Payload::Value(value) => text_in(*value),
            Payload::Text(text) => Cow::Borrowed(text),
            Payload::EndOf { string, from } => Cow::Owned(string.text()[*from..].to_owned()),
        }
    }
}

impl<'a> Item<'a> {
    pub fn new(kind: ItemKind) -> Item<'a> {
        Item {
            kind,
            id: SpanId::default(),
            name: Name::default(),
            content: Payload::Value(Json::default()),
            words: None,
            began: None,
        }
    }

    pub fn notice(notice: Notice, name: &str) -> Item<'a> {
        Item::new(ItemKind::Notice(notice)).named(Name::new(name))
    }

    pub fn event(name: &str) -> Item<'a> {
        Item::notice(Notice::Plain(Kind::Event), name)
    }

    pub fn turn_end(ending: Ending) -> Item<'a> {
        Item::new(ItemKind::TurnEnd(ending))
    }

    pub fn facts(facts: Facts) -> Item<'a> {
        Item::new(ItemKind::Facts(Box::new(facts)))
    }

    pub fn response(tokens: Tokens, cost: Option<Cost>) -> Item<'a> {
        Item::new(ItemKind::Response(Response {
            tokens,
            cost,
            ..Response::default()
        }))
    }

    pub fn call(name: Json<'_>, arguments: Json<'a>) -> Item<'a> {
        Item::new(ItemKind::Call)
            .named(name.name().or("tool"))
            .with_value(arguments)
    }

    pub fn result(failure: Option<Failure>) -> Item<'a> {
        Item::new(ItemKind::Result(Completion {
            failure,
            ..Completion::default()
        }))
    }

    /// An error that ends the turn.
    pub fn failure(message: Json<'a>) -> Vec<Item<'a>> {
        vec![
            Item::notice(Notice::Plain(Kind::Error), "error").with_value(message),
            Item::turn_end(Ending::Failed),
        ]
    }

    pub fn interruption() -> Vec<Item<'a>> {
        vec![
            Item::notice(Notice::Noted(Rule::Interrupted), "interrupted").with_words("by the user"),
            Item::turn_end(Ending::Stopped),
        ]
    }

    /// What an edit has really done, from a unified diff.
    pub fn applied(diff: Json<'_>) -> Option<Item<'a>> {
        Some(Item::new(ItemKind::Applied(Applied::of_unified(
            &diff.str()?,
        )?)))
    }

    pub fn with_own_id(mut self, id: SpanId) -> Item<'a> {
        self.id = id;
        self
    }

    pub fn since(mut self, began: Option<Time>) -> Item<'a> {
        self.began = began;
        self
    }

    pub fn spawn(spawn: Spawn) -> Item<'a> {
        Item::new(ItemKind::Spawn(spawn))
    }

    pub fn with_id(mut self, id: Json<'_>) -> Item<'a> {
        self.id = SpanId::new(id.text());
        self
    }

    pub fn named(mut self, name: Name) -> Item<'a> {
        self.name = name;
        self
    }

    pub fn with_value(mut self, value: Json<'a>) -> Item<'a> {
        self.content = Payload::Value(value);
        self
    }

    pub fn with_text(mut self, text: impl Into<Cow<'a, str>>) -> Item<'a> {
        self.content = Payload::Text(text.into());
        self
    }

    pub fn with_words(mut self, words: impl Into<String>) -> Item<'a> {
        self.words = Some(words.into());
        self
    }
}

/// The text inside `<tag>…</tag>`, or after the opening tag if the text is cut.
pub fn tagged<'a>(text: &'a str, tag: &str) -> Option<&'a str> {
    let (_, inside) = text.split_once(&format!("<{tag}>"))?;
    inside.split(&format!("</{tag}>")).next()
}

/// The id for a call that has none. Its text stands in, since nothing else is the same at each reading.
pub fn id_of_text(call: Json<'_>) -> SpanId {
    SpanId::new(format!("call-{:.8}", Digest::of(call.raw()).to_hex()))
}

/// A text, or the texts in a list of blocks.
pub fn text_in(content: Json<'_>) -> Cow<'_, str> {
    if !content.is_array() {
        return content.text();
    }
    let mut texts: Vec<_> = content
        .items()
        .into_iter()
        .filter_map(|block| block.get("text").or(block).str())
        .collect();
    if texts.len() == 1 {
        texts.remove(0)
    } else {
        Cow::Owned(texts.join("\n"))
    }
}
