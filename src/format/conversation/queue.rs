//! Shows a message once, though it is written when it is queued and perhaps again when it is delivered.

use std::collections::VecDeque;

use crate::model::{Kind, RunBuilder, Span, SpanIndex};

/// The name of the row for what the user typed while the agent worked.
pub const QUEUED: &str = "queued";

/// A message that this many others have overtaken will not be delivered any more.
const LONGEST_QUEUE: usize = 64;

#[derive(Default)]
pub struct Queue {
    messages: VecDeque<Message>,
    /// The last row whose place a delivered message has taken.
    pub replaced: Option<SpanIndex>,
}

struct Message {
    row: SpanIndex,
    /// It has joined the running turn, so it will not come again as a prompt.
    is_handed_over: bool,
}

impl Queue {
    pub fn push(&mut self, row: SpanIndex) {
        if self.messages.len() == LONGEST_QUEUE {
            self.messages.pop_front();
        }
        self.messages.push_back(Message {
            row,
            is_handed_over: false,
        });
    }

    pub fn hand_over_oldest(&mut self) {
        if let Some(message) = self
            .messages
            .iter_mut()
            .find(|message| !message.is_handed_over)
        {
            message.is_handed_over = true;
        }
    }

    /// Whether a message that is handed to the running turn has a row from when it was queued.
    pub fn take_repeated(&mut self, repeat: &Span, run: &RunBuilder) -> bool {
        let place = self
            .messages
            .iter()
            .position(|message| says_the_same(&run[message.row], repeat));
        place
            .and_then(|place| self.messages.remove(place))
            .is_some()
    }

    /// Adds a span. If it is a queued message, it takes the place of that one's row.
    pub fn add_or_replace(
        &mut self,
        span: Span,
        parent: Option<SpanIndex>,
        run: &mut RunBuilder,
    ) -> SpanIndex {
        let is_typed = span.kind == Kind::Turn || span.name.as_str() == "command";
        let stood_for_it = |message: &Message| {
            let row = &run[message.row];
            let may_come_again = if is_typed {
                row.name.as_str() == QUEUED && !message.is_handed_over
            } else {
                row.name == span.name
            };
            may_come_again && says_the_same(row, &span)
        };
        let place = self.messages.iter().position(stood_for_it);
        let Some(message) = place.and_then(|place| self.messages.remove(place)) else {
            return run.add(span, parent);
        };
        run.replace(message.row, span, parent);
        self.replaced = Some(message.row);
        message.row
    }
}

/// The client may add to a message when it delivers it.
fn says_the_same(queued: &Span, delivered: &Span) -> bool {
    !queued.preview.is_empty() && delivered.preview.starts_with(&*queued.preview)
}
