//! The views, their panes, and where each pane is. Drawing and the mouse both go by this.
//!
//! ```text
//!  under 100 columns      from 100 columns        from 170 columns
//!  ┌ tree ───────┐        ┌ runs ┐┌ tree ───┐     ┌ runs ┐┌ tree ───┐┌ detail ┐
//!  ├ detail ─────┤        │      │├ detail ─┤     │      ││         ││        │
//!  └─────────────┘        └──────┘└─────────┘     └──────┘└─────────┘└────────┘
//! ```
//! On a narrow screen the run list takes the tree's place while it has the focus.

use ratatui::layout::{Margin, Rect};

use crate::paint::rows::LENGTH_COLUMNS;

const NARROWEST_RUNS: u16 = 26;
const COLUMNS_FOR_RUNS: u16 = 100;
const COLUMNS_FOR_SIDE_DETAIL: u16 = 170;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum View {
    Main,
    Timeline,
    Detail,
    Search,
    Findings,
    Stats,
    Diff,
    Help,
    Conversation,
    Changes,
    Tokens,
    RunTable,
}

impl View {
    pub fn is_list(self) -> bool {
        !matches!(
            self,
            View::Main | View::Timeline | View::Detail | View::Conversation
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pane {
    Runs,
    /// The tree, or the list of a view that has one.
    Middle,
    Detail,
}

/// A pane that is not shown has no area.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    view: View,
    pub header: Rect,
    pub body: Rect,
    pub runs: Rect,
    pub middle: Rect,
    pub detail: Rect,
    pub footer: Rect,
}

/// How a row of the tree is shared out.
pub struct TreeColumns {
    pub label: usize,
    pub bar: usize,
}

pub fn inside(pane: Rect) -> Rect {
    pane.inner(Margin::new(1, 1))
}

impl Layout {
    pub fn new(screen: Rect, view: View, focus: Pane, runs_columns: u16) -> Layout {
        let mut body = screen;
        let header = take_top(&mut body, u16::from(screen.height > 2));
        let footer = take_bottom(&mut body, 1);
        let mut layout = Layout {
            view,
            header,
            body,
            runs: Rect::ZERO,
            middle: body,
            detail: Rect::ZERO,
            footer,
        };
        match view {
            View::Main if screen.width >= COLUMNS_FOR_RUNS => {
                let widest = if screen.width >= COLUMNS_FOR_SIDE_DETAIL {
                    screen.width / 4
                } else {
                    screen.width / 3
                };
                layout.runs = take_left(
                    &mut layout.middle,
                    runs_columns.clamp(NARROWEST_RUNS, widest),
                );
                layout.make_room_for_detail();
            }
            View::Main if focus == Pane::Runs => {
                layout.make_room_for_detail();
                layout.runs = std::mem::take(&mut layout.middle);
            }
            View::Main | View::Search | View::Findings | View::Diff | View::Changes => {
                layout.make_room_for_detail();
            }
            View::Tokens if screen.width >= COLUMNS_FOR_SIDE_DETAIL => {
                layout.make_room_for_detail();
            }
            View::Detail | View::Conversation => layout.detail = std::mem::take(&mut layout.middle),
            View::Timeline | View::Stats | View::Help | View::Tokens | View::RunTable => {}
        }
        layout
    }

    fn make_room_for_detail(&mut self) {
        let middle = self.middle; // A diff needs more room than the list of files beside it.
        let fifths = if self.view == View::Changes { 3 } else { 2 };
        self.detail = if self.body.width >= COLUMNS_FOR_SIDE_DETAIL {
            take_right(
                &mut self.middle,
                (middle.width / 5 * fifths).min(50 * fifths),
            )
        } else {
            take_bottom(&mut self.middle, middle.height / 5 * fifths)
        };
    }

    pub fn area(&self, pane: Pane) -> Rect {
        match pane {
            Pane::Runs => self.runs,
            Pane::Middle => self.middle,
            Pane::Detail => self.detail,
        }
    }

    /// The rows above the list of a view.
    pub fn heading_rows(&self) -> u16 {
        match self.view {
            View::Diff => 4,
            View::Stats => 3,
            View::RunTable | View::Changes => 1,
            View::Tokens => self.chart_rows() + 4,
            _ => 0,
        }
    }

    pub fn chart_rows(&self) -> u16 {
        (self.middle.height / 4).min(10)
    }

    /// The rows that the cursor of a pane moves in.
    pub fn rows(&self, pane: Pane) -> usize {
        let middle = inside(self.middle).height;
        let rows = match pane {
            // While the list is hidden, it is scrolled as if it were where the tree is.
            Pane::Runs => inside(self.runs).height.max(middle),
            Pane::Middle if self.view.is_list() => middle.saturating_sub(self.heading_rows()),
            // The first is the ruler's.
            Pane::Middle => middle.saturating_sub(1),
            Pane::Detail => self.detail_text().height,
        };
        rows.into()
    }

    pub fn tree_columns(&self) -> TreeColumns {
        let room = usize::from(inside(self.middle).width).saturating_sub(LENGTH_COLUMNS + 2);
        let label = if self.view == View::Timeline {
            (room / 3).clamp(26, 52).min(room)
        } else {
            (room * 3 / 4).min(84)
        };
        TreeColumns {
            label,
            bar: room - label,
        }
    }

    /// The text of the detail pane, inside its margins.
    pub fn detail_text(&self) -> Rect {
        self.detail.inner(Margin::new(2, 1))
    }
}

fn take_top(area: &mut Rect, rows: u16) -> Rect {
    let top = Rect {
        height: rows.min(area.height),
        ..*area
    };
    area.y += top.height;
    area.height -= top.height;
    top
}

fn take_bottom(area: &mut Rect, rows: u16) -> Rect {
    let top = take_top(area, area.height.saturating_sub(rows));
    std::mem::replace(area, top)
}

fn take_left(area: &mut Rect, columns: u16) -> Rect {
    let left = Rect {
        width: columns.min(area.width),
        ..*area
    };
    area.x += left.width;
    area.width -= left.width;
    left
}

fn take_right(area: &mut Rect, columns: u16) -> Rect {
    let left = take_left(area, area.width.saturating_sub(columns));
    std::mem::replace(area, left)
}
