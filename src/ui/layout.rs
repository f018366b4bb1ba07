//! Where each pane is. Drawing and the mouse both go by this.
//!
//! ```text
//!  under 100 columns      from 100 columns        from 170 columns
//!  ┌ tree ───────┐        ┌ runs ┐┌ tree ───┐     ┌ runs ┐┌ tree ───┐┌ detail ┐
//!  ├ detail ─────┤        │      │├ detail ─┤     │      ││         ││        │
//!  └─────────────┘        └──────┘└─────────┘     └──────┘└─────────┘└────────┘
//! ```
//! On a narrow screen the run list takes the tree's place while it has the focus.

use ratatui::layout::{Margin, Rect};

use super::state::{Pane, State, View};
use crate::paint::rows::LENGTH_COLUMNS;

/// A pane that is not shown has no area.
#[derive(Clone, Copy, Debug, Default)]
pub struct Layout {
    pub header: Rect,
    pub body: Rect,
    pub runs: Rect,
    pub tree: Rect,
    /// The list of a view that replaces the runs and the tree.
    pub list: Rect,
    pub detail: Rect,
    pub footer: Rect,
}

pub fn inside(pane: Rect) -> Rect {
    pane.inner(Margin::new(1, 1))
}

impl Layout {
    pub fn of(state: &State) -> Layout {
        let screen = state.screen;
        let (header, rest) = split_rows(screen, u16::from(screen.height > 2));
        let (body, footer) = split_rows(rest, rest.height.saturating_sub(1));
        let mut layout = Layout {
            header,
            body,
            footer,
            ..Layout::default()
        };
        let with_detail = |area: Rect| match screen.width {
            170.. => split_columns(area, area.width - (area.width / 5 * 2).min(100)),
            _ => split_rows(area, area.height - area.height / 5 * 2),
        };
        match state.view {
            View::Main if screen.width >= 100 => {
                let (runs, rest) = split_columns(body, (screen.width / 4).clamp(34, 46));
                (layout.runs, (layout.tree, layout.detail)) = (runs, with_detail(rest));
            }
            View::Main if state.focus == Pane::Runs => {
                (layout.runs, layout.detail) = with_detail(body)
            }
            View::Main => (layout.tree, layout.detail) = with_detail(body),
            View::Timeline => layout.tree = body,
            View::Detail => layout.detail = body,
            View::Search | View::Findings | View::Diff => {
                (layout.list, layout.detail) = with_detail(body)
            }
            View::Stats | View::Help => layout.list = body,
        }
        layout
    }

    /// The rows under the ruler.
    pub fn tree_rows(&self) -> usize {
        inside(self.tree).height.saturating_sub(1).into()
    }

    /// The rows of the list, under its heading.
    pub fn list_rows(&self, view: View) -> usize {
        inside(self.list)
            .height
            .saturating_sub(view.heading_rows())
            .into()
    }

    /// The columns of a row's label and of its bar.
    pub fn tree_columns(&self, view: View) -> (usize, usize) {
        let room = usize::from(inside(self.tree).width).saturating_sub(LENGTH_COLUMNS + 2);
        let label = if view == View::Timeline {
            (room / 3).clamp(26, 52).min(room)
        } else {
            (room * 2 / 3).min(72)
        };
        (label, room - label)
    }

    /// The text of the detail pane, inside its margins.
    pub fn detail_text(&self) -> Rect {
        self.detail.inner(Margin::new(2, 1))
    }
}

fn split_rows(area: Rect, rows: u16) -> (Rect, Rect) {
    (
        Rect {
            height: rows,
            ..area
        },
        Rect {
            y: area.y + rows,
            height: area.height - rows,
            ..area
        },
    )
}

fn split_columns(area: Rect, columns: u16) -> (Rect, Rect) {
    (
        Rect {
            width: columns,
            ..area
        },
        Rect {
            x: area.x + columns,
            width: area.width - columns,
            ..area
        },
    )
}
