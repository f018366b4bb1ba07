//! Puts queries to work: the search, the filter, and the search inside the detail pane.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::{Cursor, Direction, Prompt, Purpose, State};
use crate::model::SpanRef;
use crate::query::{Dialect, Filter, Found, Hit, Query};
use crate::ui::jobs::{Lane, Reply};
use crate::ui::keys::Command;
use crate::ui::layout::View;

#[derive(Default)]
pub struct Search {
    pub query: Query,
    pub found: Arc<Found>,
    pub cursor: Cursor,
    /// The matching lines of the results on screen.
    pub excerpts: HashMap<Hit, String>,
    /// Only the open run is searched.
    pub is_narrowed: bool,
    /// Enter was pressed before the results of what was typed had come.
    opens_first: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Typing {
    GoesOn,
    IsFinished,
}

impl Search {
    pub fn selected(&self) -> Option<SpanRef<'_>> {
        self.found.get(*self.found.hits.get(self.cursor.index)?)
    }

    /// Whether the results are those of the query as it now stands.
    pub fn is_current(&self) -> bool {
        self.found.query.text == self.query.text
    }
}

impl State {
    /// The query whose matches are marked.
    pub fn marked_query(&self) -> Option<&Query> {
        [&self.search.query, &self.filter_query]
            .into_iter()
            .find(|query| !query.is_empty())
    }

    /// The same for the detail pane, where its own search comes first.
    pub fn detail_query(&self) -> Option<&Query> {
        if self.detail.query.is_empty() {
            self.marked_query()
        } else {
            Some(&self.detail.query)
        }
    }

    pub fn start_prompt(&mut self, purpose: Purpose) {
        let text = if purpose == Purpose::Filter {
            self.filter_query.text.as_str()
        } else {
            ""
        };
        self.prompt = Some(Prompt::new(purpose, text));
        match purpose {
            Purpose::Search => {
                self.search = Search::default();
                self.show(View::Search);
            }
            Purpose::Filter => self.show_tree(),
            Purpose::Find => {
                self.pause();
                self.detail.awaits_fields = self.view != View::Conversation
                    && !std::mem::replace(&mut self.detail.shows_fields, true);
            }
        }
    }

    pub fn search_for(&mut self, text: &str) {
        self.start_prompt(Purpose::Search);
        self.edit_prompt(|prompt| prompt.paste(text));
    }

    pub(super) fn filter_by(&mut self, text: &str) {
        self.show(View::Main);
        self.start_prompt(Purpose::Filter);
        self.edit_prompt(|prompt| prompt.paste(text));
        self.accept_prompt();
    }

    pub fn edit_prompt(&mut self, edit: impl FnOnce(&mut Prompt)) {
        if let Some(prompt) = &mut self.prompt {
            edit(prompt);
        }
        self.apply_prompt(Typing::GoesOn);
    }

    pub fn recall_query(&mut self, direction: Direction) {
        if let Some(prompt) = &mut self.prompt {
            prompt.recall(&self.history, direction);
        }
        self.apply_prompt(Typing::GoesOn);
    }

    pub fn complete_query(&mut self) {
        let vocabulary = Arc::clone(&self.vocabulary);
        self.edit_prompt(|prompt| prompt.complete(&vocabulary));
    }

    /// A wrong query leaves the last right one in force.
    fn apply_prompt(&mut self, typing: Typing) {
        let Some(prompt) = &mut self.prompt else {
            return;
        };
        let text = prompt.input.value();
        let dialect = Dialect {
            is_fuzzy: prompt.purpose == Purpose::Search,
            now: self.now,
            zone: self.settings.zone.clone(),
            prices: Arc::clone(&self.settings.prices),
        };
        let parsed = match (prompt.purpose, typing) {
            (Purpose::Find, _) => Ok(Query::phrase(text)),
            (_, Typing::IsFinished) => Query::parse(text, &dialect),
            (_, Typing::GoesOn) => Query::parse_partial(text, &dialect),
        };
        prompt.error = parsed.as_ref().err().cloned();
        self.search.opens_first = false;
        let Ok(query) = parsed else {
            return;
        };
        match prompt.purpose {
            Purpose::Search if query.is_empty() => {
                self.search = Search {
                    is_narrowed: self.search.is_narrowed,
                    ..Search::default()
                }
            }
            Purpose::Search => self.search.query = query,
            Purpose::Filter => self.set_filter(query),
            Purpose::Find => {
                self.detail.query = query;
                self.find_again();
            }
        }
    }

    pub fn accept_prompt(&mut self) {
        self.apply_prompt(Typing::IsFinished);
        let Some(prompt) = self.prompt.as_ref().filter(|prompt| prompt.error.is_none()) else {
            return;
        };
        let text = prompt.input.value().to_owned();
        if prompt.purpose == Purpose::Search {
            if self.search.query.is_empty() {
                self.show(View::Main);
            } else if self.search.is_current() && !self.search.found.hits.is_empty() {
                self.open_selected();
            } else {
                self.search.opens_first =
                    !self.search.is_current() || self.jobs.is_busy(Lane::Search);
                return;
            }
        }
        self.prompt = None;
        self.history.retain(|earlier| *earlier != text);
        if !text.trim().is_empty() {
            self.history.push(text);
        }
    }

    pub fn cancel_prompt(&mut self) {
        let Some(prompt) = self.prompt.take() else {
            return;
        };
        match prompt.purpose {
            Purpose::Search => {
                self.search = Search::default();
                self.show(View::Main);
            }
            Purpose::Filter => self.set_filter(Query::default()),
            Purpose::Find => self.detail.clear_search(),
        }
    }

    pub fn take_results(&mut self, found: Found) {
        let search = &mut self.search;
        let is_same_query = search.found.query.text == found.query.text;
        // A result that the user has moved to stays selected as others arrive.
        let was_chosen = is_same_query && (search.cursor.index > 0 || self.view != View::Search);
        let still_selected = search
            .selected()
            .filter(|_| was_chosen)
            .and_then(|selected| {
                found.spans().position(|other| {
                    other.run.key == selected.run.key && other.index == selected.index
                })
            });
        search.cursor = match still_selected {
            Some(index) => Cursor {
                index,
                ..search.cursor
            },
            None => Cursor::default(),
        };
        if !is_same_query {
            search.excerpts.clear();
        }
        let is_worth_opening = !found.hits.is_empty() || found.progress.is_none();
        search.found = Arc::new(found);
        if search.opens_first && is_worth_opening {
            self.accept_prompt();
        }
    }

    pub fn go_to_match(&mut self, direction: Direction) {
        let search = &mut self.search;
        let count = search.found.hits.len();
        if search.query.is_empty() || count == 0 {
            return self.say(format!(
                "There are no matches. Press {} to search.",
                self.key(Command::Search)
            ));
        }
        search.cursor.index = direction.around(search.cursor.index, 1, count);
        if let Some(SpanRef { run, index }) = search.selected() {
            let run = Arc::clone(run);
            self.go_to(&run, Some(index));
        }
    }

    pub(super) fn set_filter(&mut self, query: Query) {
        self.filter_query = query;
        if self.filter_query.is_empty() && self.filter.is_some() {
            self.filter = None;
            self.relist();
        }
    }

    pub fn take_filter(&mut self, filter: Filter) {
        let is_new = self
            .filter
            .as_ref()
            .is_none_or(|old| old.query.text != filter.query.text);
        if is_new && !self.is_following() {
            self.open_first_of(&filter.runs);
        }
        self.filter = Some(Arc::new(filter));
        self.relist();
    }

    /// Goes to the next or the previous match in the detail pane.
    pub fn find_in_detail(&mut self, direction: Direction) {
        let place = self.place_of_search();
        self.find_from(
            match direction {
                Direction::Forward => place.end,
                Direction::Backward => place.start,
            },
            direction,
        );
    }

    fn find_from(&mut self, offset: usize, direction: Direction) {
        if self.view == View::Conversation {
            self.find_in_conversation(offset, direction);
        } else {
            self.find_in_text(offset, direction);
        }
    }

    /// Finds the first match from where the search is, which may be the current one.
    pub fn find_again(&mut self) {
        self.find_from(self.place_of_search().start, Direction::Forward);
    }

    fn place_of_search(&self) -> Range<usize> {
        let line = if self.view == View::Conversation {
            self.conversation.cursor.line
        } else {
            self.detail.top.line
        };
        let start = self
            .detail
            .document
            .get(line)
            .map_or(0, |(_, text)| text.start);
        self.detail.current.clone().unwrap_or(start..start)
    }

    pub fn show_match(&mut self, found: Range<usize>) {
        let area = self.layout().detail_text();
        if self.view == View::Conversation {
            self.conversation.cursor = self.detail.place_of(found.start, area);
        }
        self.detail.show(found, area);
    }

    /// Switches the search between all runs and the open one.
    pub fn toggle_narrowing(&mut self) {
        self.pause();
        self.search = Search {
            query: self.search.query.clone(),
            is_narrowed: !self.search.is_narrowed,
            ..Search::default()
        };
    }

    /// It goes round at the document's ends.
    pub(super) fn find_in_text(&mut self, offset: usize, direction: Direction) {
        let Some(query) = self.detail_query().cloned() else {
            return;
        };
        let document = Arc::clone(&self.detail.document);
        self.jobs.errand(move |_| {
            let found = match direction {
                Direction::Forward => query
                    .next_in(&document, offset)
                    .or_else(|| query.next_in(&document, 0)),
                Direction::Backward => query
                    .previous_in(&document, offset)
                    .or_else(|| query.previous_in(&document, document.text.len())),
            };
            Reply::Match { document, found }
        });
    }
}
