//! Lets each response's usage through once, where a producer reports it again and again.

use std::collections::VecDeque;

use super::draft::Piece;
use super::item::{ItemKind, UsageReport};
use crate::model::Tokens;

/// Two reports of one response lie close together.
const MOST_UNPAIRED: usize = 8;

#[derive(Default)]
pub struct UsageFilter {
    running_total: Tokens,
    /// In a file that resumes a thread, a total before any response is that of the earlier file.
    awaits_first_response: bool,
    /// The latest reports that have come only with a running total, or only without.
    unpaired: VecDeque<UsageReport>,
}

impl UsageFilter {
    pub fn new(resumes_thread: bool) -> UsageFilter {
        UsageFilter {
            awaits_first_response: resumes_thread,
            ..UsageFilter::default()
        }
    }

    pub fn drop_repeats(&mut self, pieces: &mut Vec<Piece>) {
        pieces.retain(|piece| self.lets_through(&piece.kind));
    }

    fn lets_through(&mut self, item: &ItemKind) -> bool {
        match item {
            ItemKind::Usage(report) => self.is_new(*report),
            ItemKind::Reply | ItemKind::Thinking | ItemKind::Call => {
                self.awaits_first_response = false;
                true
            }
            _ => true,
        }
    }

    fn is_new(&mut self, report: UsageReport) -> bool {
        if let Some(total) = report.running_total {
            if !total.is_known() || total == self.running_total {
                return false;
            }
            self.running_total = total;
            if std::mem::take(&mut self.awaits_first_response) {
                return false;
            }
        }
        let has_tokens = report.tokens.total().is_some_and(|tokens| tokens > 0);
        has_tokens && !self.pair(report)
    }

    /// Whether the other kind of report has given the same figures.
    fn pair(&mut self, report: UsageReport) -> bool {
        let is_partner = |earlier: &UsageReport| {
            earlier.running_total.is_some() != report.running_total.is_some()
                && earlier.tokens.total() == report.tokens.total()
        };
        if let Some(partner) = self.unpaired.iter().position(is_partner) {
            self.unpaired.remove(partner);
            return true;
        }
        if self.unpaired.len() == MOST_UNPAIRED {
            self.unpaired.pop_front();
        }
        self.unpaired.push_back(report);
        false
    }
}
