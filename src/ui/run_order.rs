//! The orders that the table of runs can be in.

use std::cmp::Reverse;
use std::sync::Arc;

use crate::analysis::Ledger;
use crate::model::Run;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum SortKey {
    #[default]
    Time,
    Length,
    Errors,
    Tokens,
    Cost,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct RunOrder {
    pub key: SortKey,
    pub is_ascending: bool,
}

impl SortKey {
    pub const ALL: [SortKey; 5] = [
        SortKey::Time,
        SortKey::Length,
        SortKey::Errors,
        SortKey::Tokens,
        SortKey::Cost,
    ];

    fn of(self, run: &Run, ledger: &Ledger) -> Option<i128> {
        let figures = ledger.last_seen(run);
        match self {
            SortKey::Time => Some(run.listed_at().micros().into()),
            SortKey::Length => Some(
                figures
                    .and_then(|figures| figures.active)
                    .or(run.duration())?
                    .micros()
                    .into(),
            ),
            SortKey::Errors => Some(run.totals.errors.into()),
            SortKey::Tokens => run.totals.tokens().total().map(i128::from),
            SortKey::Cost => Some((figures?.bill.dollars()? * 1e9) as i128),
        }
    }
}

impl RunOrder {
    /// Runs that lack the figure come last either way.
    pub fn sorted(self, runs: &[Arc<Run>], ledger: &Ledger) -> Vec<Arc<Run>> {
        let sign = if self.is_ascending { -1 } else { 1 };
        let mut runs = runs.to_vec();
        runs.sort_by_cached_key(|run| {
            Reverse(self.key.of(run, ledger).map(|figure| sign * figure))
        });
        runs
    }
}
