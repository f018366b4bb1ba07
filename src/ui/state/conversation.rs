//! Reads the open run as a conversation. Only a passage around the cursor is laid out, in the detail pane's place.

use std::sync::Arc;

use foldhash::HashSet;

use super::detail::TextPlace;
use super::{Direction, Movement, State};
use crate::document::{Document, Extent, Narrator};
use crate::model::{Derived, Run, SpanIndex, SpanRef};
use crate::ui::jobs::Reply;
use crate::ui::layout::View;
use crate::ui::passage::{self, FoundEntry, Passage, PassageEntry};

#[derive(Default)]
pub struct Conversation {
    /// The copy of the run that the entries, and all else here, belong to.
    run: Option<Arc<Run>>,
    entries: Vec<PassageEntry>,
    pub cursor: TextPlace,
    opened: HashSet<SpanIndex>,
    opened_by_search: Option<SpanIndex>,
    /// The entry that the passage is around. `None` is the run's end.
    anchor: Option<SpanIndex>,
    /// Where the cursor goes when the next passage comes. Without one it stays with its text.
    goal: Option<Goal>,
    /// Rises whenever another passage is wanted.
    pub request: u64,
}

#[derive(Clone, Copy)]
enum Goal {
    Anchor,
    End,
    Match(Direction),
}

/// What a job needs to lay the wanted passage out.
pub struct PassageRequest {
    pub row: usize,
    pub opened: HashSet<SpanIndex>,
}

impl Conversation {
    fn holds_for(&self, run: &Run) -> bool {
        self.run.as_ref().is_some_and(|own| run.continues(own))
    }

    pub fn wanted(&self, run: &Run) -> PassageRequest {
        if !self.holds_for(run) {
            return PassageRequest {
                row: run.len(),
                opened: HashSet::default(),
            };
        }
        let opened = self
            .opened
            .iter()
            .copied()
            .chain(self.opened_by_search)
            .collect();
        PassageRequest {
            row: self.anchor.map_or(run.len(), |anchor| run.tree.row(anchor)),
            opened,
        }
    }

    fn ask_for(&mut self, anchor: Option<SpanIndex>, goal: Option<Goal>) {
        self.anchor = anchor;
        self.goal = goal.or(self.goal);
        self.request += 1;
    }

    fn number_at(&self, line: usize) -> usize {
        self.entries
            .partition_point(|entry| entry.line <= line)
            .saturating_sub(1)
    }

    pub fn entry(&self) -> Option<PassageEntry> {
        self.entries.get(self.number_at(self.cursor.line)).copied()
    }

    pub fn selected(&self) -> Option<SpanRef<'_>> {
        let is_on_its_way = matches!(self.goal, Some(Goal::Anchor | Goal::Match(_)));
        let index = self
            .anchor
            .filter(|_| is_on_its_way)
            .or_else(|| Some(self.entry()?.span))?;
        Some(SpanRef {
            run: self.run.as_ref()?,
            index,
        })
    }

    /// The same place in a passage with these entries.
    fn carried_over(
        &self,
        place: TextPlace,
        entries: &[PassageEntry],
        lines: usize,
    ) -> Option<TextPlace> {
        let old = self.entries.get(self.number_at(place.line))?;
        let number = entries.iter().position(|entry| entry.span == old.span)?;
        let end = entries.get(number + 1).map_or(lines, |next| next.line);
        let line = entries[number].line + (place.line - old.line);
        Some(if line < end {
            TextPlace { line, ..place }
        } else {
            TextPlace {
                line: entries[number].line,
                row: 0,
            }
        })
    }
}

impl State {
    /// The entries on each side of the cursor's that a passage has. Each is at least a row.
    pub fn passage_reach(&self) -> usize {
        3 * usize::from(self.screen.height)
    }

    pub fn enter_conversation(&mut self) {
        let Some(open) = &self.open else {
            return;
        };
        let run = Arc::clone(&open.run);
        let follows = self.is_following() && self.is_watched(&run);
        let anchor = open
            .cursor
            .or(run.tree.at(0))
            .map(|span| run.origin_of(span))
            .filter(|_| !follows);
        if !follows {
            self.pause();
        }
        self.show(View::Conversation);
        self.detail.open(Document::default());
        self.conversation = Conversation {
            run: Some(run),
            request: self.conversation.request,
            ..Conversation::default()
        };
        self.conversation
            .ask_for(anchor, Some(if follows { Goal::End } else { Goal::Anchor }));
    }

    /// The tree's cursor goes to what was being read.
    pub fn leave_conversation(&mut self) {
        let read = self
            .conversation
            .selected()
            .map(|read| (Arc::clone(read.run), read.index));
        self.detail.clear_search();
        self.detail.open(Document::default());
        match read {
            Some((run, span)) if !self.is_following() => self.go_to(&run, Some(span)),
            _ => self.show(View::Main),
        }
    }

    /// A run that is built anew has other indices, so the place is found again by its id.
    pub(super) fn keep_conversation_with_its_run(&mut self) {
        if self.view == View::Conversation
            && self
                .open_run()
                .is_some_and(|run| !self.conversation.holds_for(run))
        {
            if self.conversation.run.as_ref().map(|run| run.key)
                == self.open_run().map(|run| run.key)
            {
                self.leave_conversation();
            }
            self.enter_conversation();
        }
    }

    pub fn take_passage(&mut self, passage: Passage) {
        let area = self.layout().detail_text();
        let is_following = self.is_following();
        let conversation = &mut self.conversation;
        let lines = passage.document.len();
        let top = conversation.carried_over(self.detail.top, &passage.entries, lines);
        let cursor = conversation.carried_over(conversation.cursor, &passage.entries, lines);
        let anchor_row = conversation
            .anchor
            .map_or(0, |anchor| passage.run.tree.row(anchor));
        let at_anchor = passage
            .entries
            .iter()
            .position(|entry| passage.run.tree.row(entry.span) >= anchor_row);
        let line_of = |number: usize| {
            passage
                .entries
                .get(number)
                .map_or(lines, |entry| entry.line)
        };
        let anchor_lines =
            at_anchor.map_or(lines..lines, |number| line_of(number)..line_of(number + 1));
        let goal = conversation
            .goal
            .take()
            .or(is_following.then_some(Goal::End));
        conversation.run = Some(passage.run);
        conversation.entries = passage.entries;
        conversation.cursor = cursor.unwrap_or_default();
        let current = self.detail.current.take().filter(|current| {
            passage.document.text.get(current.clone())
                == self.detail.document.text.get(current.clone())
        });
        self.detail.open(passage.document);
        self.detail.top = top.unwrap_or_default();
        self.detail.current = current;
        match goal {
            None => {}
            Some(Goal::End) => conversation.cursor = self.detail.last_place(area),
            Some(Goal::Anchor) => {
                let has_text = |&line: &usize| {
                    self.detail
                        .document
                        .get(line)
                        .is_some_and(|(_, text)| !text.is_empty())
                };
                conversation.cursor = TextPlace {
                    line: anchor_lines.clone().find(has_text).unwrap_or(lines),
                    row: 0,
                };
                self.detail.top =
                    self.detail
                        .above(conversation.cursor, usize::from(area.height) / 3, area);
            }
            Some(Goal::Match(direction)) => {
                let document = &self.detail.document;
                let offset_of = |line: usize| {
                    document
                        .get(line)
                        .map_or(document.text.len(), |(_, text)| text.start)
                };
                let edge = if direction == Direction::Forward {
                    anchor_lines.start
                } else {
                    anchor_lines.end
                };
                let offset = offset_of(edge);
                self.find_in_text(offset, direction);
            }
        }
        self.keep_reading_in_sight();
    }

    pub(super) fn keep_reading_in_sight(&mut self) {
        let area = self.layout().detail_text();
        let cursor = self
            .detail
            .below(self.conversation.cursor, 0, area)
            .min(self.detail.last_place(area));
        let lowest_top =
            self.detail
                .above(cursor, usize::from(area.height).saturating_sub(1), area);
        self.conversation.cursor = cursor;
        self.detail.top = self.detail.top.clamp(lowest_top, cursor);
        self.detail.fill(area);
    }

    pub(super) fn move_in_conversation(&mut self, movement: Movement) {
        self.pause();
        let area = self.layout().detail_text();
        let first = self
            .conversation
            .run
            .as_ref()
            .and_then(|run| run.tree.at(0));
        let cursor = self.conversation.cursor;
        self.conversation.cursor = match movement {
            Movement::ToTop => return self.conversation.ask_for(first, Some(Goal::Anchor)),
            Movement::ToBottom => return self.conversation.ask_for(None, Some(Goal::End)),
            Movement::Up(rows) => self.detail.above(cursor, rows, area),
            Movement::Down(rows) => self.detail.below(cursor, rows, area),
        };
        if matches!(movement, Movement::Up(2..) | Movement::Down(2..)) {
            self.detail.scroll(movement, area);
        }
        self.detail.current = None;
        self.keep_reading_in_sight();
        self.move_anchor_to_cursor();
    }

    /// Asks for the passage around the cursor, well before the one that is shown runs out.
    fn move_anchor_to_cursor(&mut self) {
        let leeway = self.passage_reach() / 3;
        let conversation = &mut self.conversation;
        let anchor = conversation
            .entries
            .iter()
            .position(|entry| Some(entry.span) == conversation.anchor);
        let has_strayed = anchor.is_none_or(|anchor| {
            anchor.abs_diff(conversation.number_at(conversation.cursor.line)) > leeway
        });
        if has_strayed
            && conversation.goal.is_none()
            && let Some(entry) = conversation.entry()
        {
            conversation.ask_for(Some(entry.span), None);
        }
    }

    /// `None` opens a call that is closed, and closes one that is open.
    pub fn open_entry(&mut self, opens: Option<bool>) {
        self.pause();
        let conversation = &mut self.conversation;
        let Some(entry) = conversation.entry().filter(|entry| entry.can_open) else {
            return;
        };
        let was_found = conversation
            .opened_by_search
            .take_if(|span| *span == entry.span)
            .is_some();
        let was_open = conversation.opened.remove(&entry.span) || was_found;
        if opens.unwrap_or(!was_open) {
            conversation.opened.insert(entry.span);
        }
        conversation.ask_for(Some(entry.span), None);
    }

    /// Looks in the rest of the cursor's entry, and then through the run.
    pub(super) fn find_in_conversation(&mut self, offset: usize, direction: Direction) {
        let conversation = &self.conversation;
        let Some(((query, run), entry)) = self
            .detail_query()
            .cloned()
            .zip(conversation.run.clone())
            .zip(conversation.entry())
        else {
            return;
        };
        let document = Arc::clone(&self.detail.document);
        let end = conversation
            .entries
            .get(conversation.number_at(entry.line) + 1)
            .map_or(document.len(), |next| next.line);
        let reader = self.reader();
        let zone = self.settings.zone.clone();
        self.jobs.errand(move |running| {
            let near = match direction {
                Direction::Forward => query.next_in(&document, offset),
                Direction::Backward => query.previous_in(&document, offset),
            };
            let found =
                near.filter(|found| (entry.line..end).contains(&document.line_of(found.start)));
            if found.is_some() {
                return Reply::Match { document, found };
            }
            let mut narrator = Narrator {
                run: &run,
                reader: reader(),
                zone: &zone,
            };
            let found = passage::find(
                &mut narrator,
                &query,
                entry.span,
                direction,
                running.is_cancelled,
            );
            Reply::MatchInConversation(found.map(|found| Derived::new(&run, found)))
        });
    }

    pub fn take_match_in_conversation(&mut self, found: Option<&Derived<FoundEntry>>) {
        let conversation = &mut self.conversation;
        let Some(found) = found
            .zip(conversation.run.as_ref())
            .and_then(|(found, run)| found.for_run(run))
        else {
            self.detail.current = None;
            return self.say("No match in this conversation.");
        };
        conversation.opened_by_search = found.is_inside.then_some(found.span);
        conversation.ask_for(Some(found.span), Some(Goal::Match(found.direction)));
    }

    /// All of it goes to the pager, and not only the passage.
    pub fn page_conversation(&mut self) {
        let Some(run) = self.open_run().cloned() else {
            return;
        };
        let reader = self.reader();
        let zone = self.settings.zone.clone();
        self.jobs.errand(move |running| {
            let mut narrator = Narrator {
                run: &run,
                reader: reader(),
                zone: &zone,
            };
            let mut document = Document::default();
            for span in run
                .shown(0..run.len())
                .take_while(|_| !(running.is_cancelled)())
            {
                narrator.tell(&mut document, span, Extent::Shortened);
            }
            Reply::Page(document.plain(0..document.len()))
        });
    }
}
