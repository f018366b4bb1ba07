//! Keeps the figures of all runs current that take a walk over their spans: cost, active time and files changed.
//!
//! When a run grows, only the spans that changed are looked at.

use std::sync::Arc;

use foldhash::HashMap;
use rayon::prelude::*;

use super::{Bill, Prices};
use crate::model::{
    Aim, Derived, Digest, Duration, Replaced, Run, RunKey, RunMap, SpanIndex, Time,
};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct RunFigures {
    pub bill: Bill,
    /// The part of it since midnight.
    pub today: Bill,
    pub active: Option<Duration>,
    pub files: usize,
    /// As far as they are recorded.
    pub lines_added: u64,
    pub lines_removed: u64,
    pub last_test: Option<SpanIndex>,
}

#[derive(Clone, Debug, Default)]
pub struct Ledger {
    by_run: RunMap<Derived<RunFigures>>,
    pub today: Bill,
}

impl Ledger {
    /// `None` until this copy of the run, or an earlier one, has been looked at.
    pub fn of(&self, run: &Run) -> Option<&RunFigures> {
        self.by_run.get(run.key)?.for_run(run).map(AsRef::as_ref)
    }

    /// The figures of whichever copy was last looked at. Its span may be of no other.
    pub fn last_seen(&self, run: &Run) -> Option<&RunFigures> {
        self.by_run
            .get(run.key)
            .map(|figures| figures.value().as_ref())
    }
}

#[derive(Default)]
pub struct Accountant {
    runs: Arc<Vec<Arc<Run>>>,
    books: HashMap<RunKey, Book>,
    midnight: Time,
    ledger: Ledger,
}

struct Book {
    run: Arc<Run>,
    figures: RunFigures,
    /// The number of edits of each file.
    edits: HashMap<Digest, u32>,
}

/// So many runs are counted between two reports. The first are the newest, which are on screen.
const RUNS_PER_REPORT: usize = 200;

impl Accountant {
    pub fn update(
        &mut self,
        runs: &Arc<Vec<Arc<Run>>>,
        prices: &Prices,
        midnight: Time,
        report: impl Fn(&Ledger),
    ) -> Ledger {
        if midnight != self.midnight {
            *self = Accountant {
                midnight,
                ..Accountant::default()
            };
        }
        let earlier = std::mem::replace(&mut self.runs, Arc::clone(runs));
        let replaced = Replaced::between(&earlier, runs);
        for &key in &replaced.gone {
            self.take_book(key);
            self.ledger.by_run.remove(key);
        }
        for (number, share) in replaced.fresh.chunks(RUNS_PER_REPORT).enumerate() {
            if number == 1 {
                report(&self.ledger);
            }
            let old_books: Vec<Option<Book>> =
                share.iter().map(|run| self.take_book(run.key)).collect();
            let books: Vec<Book> = share
                .par_iter()
                .zip(old_books)
                .map(|(run, old)| Book::updated(old, run, prices, midnight))
                .collect();
            for book in books {
                self.ledger.today += book.figures.today;
                self.ledger
                    .by_run
                    .insert(book.run.key, Derived::new(&book.run, book.figures));
                self.books.insert(book.run.key, book);
            }
        }
        self.ledger.clone()
    }

    fn take_book(&mut self, key: RunKey) -> Option<Book> {
        let book = self.books.remove(&key)?;
        self.ledger.today -= book.figures.today;
        Some(book)
    }
}

impl Book {
    fn updated(old: Option<Book>, run: &Arc<Run>, prices: &Prices, midnight: Time) -> Book {
        let old = old.filter(|old| {
            old.run.info.cwd == run.info.cwd && old.run.totals.counts_like(&run.totals)
        });
        let changed = old.as_ref().and_then(|old| run.changed_since(&old.run));
        let (mut book, changed) = old.zip(changed).unwrap_or_else(|| {
            let empty = Book {
                run: Arc::clone(run),
                figures: RunFigures::default(),
                edits: HashMap::default(),
            };
            (empty, Vec::new())
        });
        let earlier = std::mem::replace(&mut book.run, Arc::clone(run));
        if Arc::ptr_eq(&earlier, run) {
            for (span, _) in run.spans() {
                book.add(span, prices, midnight);
            }
        }
        for span in changed {
            if span.get() < earlier.len() {
                book.take_back(&earlier, span, prices, midnight);
            }
            book.add(span, prices, midnight);
        }
        book.figures.files = book.edits.len();
        book.figures.active = run.active();
        book
    }

    fn add(&mut self, index: SpanIndex, prices: &Prices, midnight: Time) {
        let run = &self.run;
        let span = &run[index];
        let bill = prices.share_of(run, span);
        self.figures.bill += bill;
        if !run.info.undated && span.counted_at() >= Some(midnight) {
            self.figures.today += bill;
        }
        for change in span.changes().iter().filter(|_| span.has_changed_files()) {
            *self
                .edits
                .entry(Digest::of(&run.relative(change.path())))
                .or_default() += 1;
            self.figures.lines_added += change.lines.added.unwrap_or(0);
            self.figures.lines_removed += change.lines.removed.unwrap_or(0);
        }
        if span.programs.have(Aim::Test)
            && !span.is_inherited()
            && self
                .figures
                .last_test
                .is_none_or(|last| run[last].start <= span.start)
        {
            self.figures.last_test = Some(index);
        }
    }

    fn take_back(&mut self, run: &Run, index: SpanIndex, prices: &Prices, midnight: Time) {
        let span = &run[index];
        let bill = prices.share_of(run, span);
        self.figures.bill -= bill;
        if !run.info.undated && span.counted_at() >= Some(midnight) {
            self.figures.today -= bill;
        }
        for change in span.changes().iter().filter(|_| span.has_changed_files()) {
            let file = Digest::of(&run.relative(change.path()));
            if let Some(edits @ 2..) = self.edits.remove(&file) {
                self.edits.insert(file, edits - 1);
            }
            self.figures.lines_added -= change.lines.added.unwrap_or(0);
            self.figures.lines_removed -= change.lines.removed.unwrap_or(0);
        }
    }
}
