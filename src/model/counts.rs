//! How many spans of each sort some rows of a tree have, in a byte or two for each row.

use super::Span;
use super::chunks::Chunks;

const STRETCH_ROWS: usize = u64::BITS as usize;

/// How many spans of each sort some rows have.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    pub tools: u32,
    pub faults: u32,
    /// The calls that changed files.
    pub edits: u32,
    /// The calls that waited for a person.
    pub waits: u32,
    /// The spans that have a row on screen.
    pub rows: u32,
}

/// The counts of all rows before any one.
#[derive(Clone, Debug, Default)]
pub struct RunningCounts {
    stretches: Chunks<Stretch>,
    /// The rows that stand for more than one tool call, which few do.
    surplus: Chunks<Surplus>,
    len: usize,
}

/// Each field of the counts has a mask, with a bit for each row that has one or more of that sort.
#[derive(Clone, Copy, Debug, Default)]
struct Stretch {
    before: [u32; 5],
    masks: [u64; 5],
}

#[derive(Clone, Copy, Debug)]
struct Surplus {
    row: u32,
    /// The tool calls beyond one for each row, up to and including this one.
    so_far: u32,
}

/// Sums wrap, since only the difference between two rows is ever used.
impl Counts {
    pub fn of(span: &Span) -> Counts {
        let hides_failure = span.went_wrong() && !span.failed();
        Counts {
            tools: u32::try_from(span.tool_calls()).unwrap_or(u32::MAX),
            faults: u32::from(span.counts_as_error() && span.is_fault() || hides_failure),
            edits: u32::from(span.has_changed_files()),
            waits: u32::from(span.wait().is_some()),
            rows: u32::from(span.has_row()),
        }
    }

    pub fn minus(self, other: Counts) -> Counts {
        let own = self.to_array();
        let other = other.to_array();
        Counts::from_array(std::array::from_fn(|sort| {
            own[sort].wrapping_sub(other[sort])
        }))
    }

    fn to_array(self) -> [u32; 5] {
        [self.tools, self.faults, self.edits, self.waits, self.rows]
    }

    fn from_array([tools, faults, edits, waits, rows]: [u32; 5]) -> Counts {
        Counts {
            tools,
            faults,
            edits,
            waits,
            rows,
        }
    }
}

impl RunningCounts {
    /// Adds the counts of the next row.
    pub fn push(&mut self, own: Counts) {
        let place = self.len % STRETCH_ROWS;
        if place == 0 {
            self.stretches.push(Stretch {
                before: self.marked_before(self.len),
                masks: [0; 5],
            });
        }
        let stretch = self.stretches.get_mut(self.len / STRETCH_ROWS);
        for (mask, count) in stretch.masks.iter_mut().zip(own.to_array()) {
            // A row that was cut off may have left its bit.
            *mask = *mask & !(1 << place) | u64::from(count > 0) << place;
        }
        if own.tools > 1 {
            let so_far = self.surplus_before(self.len).wrapping_add(own.tools - 1);
            self.surplus.push(Surplus {
                row: self.len as u32,
                so_far,
            });
        }
        self.len += 1;
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
        self.stretches.truncate(self.len.div_ceil(STRETCH_ROWS));
        self.surplus
            .truncate(self.rows_with_surplus_before(self.len));
    }

    pub fn shrink(&mut self) {
        self.stretches.shrink();
    }

    pub fn before(&self, row: usize) -> Counts {
        let mut counts = Counts::from_array(self.marked_before(row));
        counts.tools = counts.tools.wrapping_add(self.surplus_before(row));
        counts
    }

    fn marked_before(&self, row: usize) -> [u32; 5] {
        let Some(last) = row.checked_sub(1) else {
            return [0; 5];
        };
        let stretch = &self.stretches[last / STRETCH_ROWS];
        let up_to_last = u64::MAX >> (STRETCH_ROWS - 1 - last % STRETCH_ROWS);
        std::array::from_fn(|sort| {
            stretch.before[sort] + (stretch.masks[sort] & up_to_last).count_ones()
        })
    }

    fn surplus_before(&self, row: usize) -> u32 {
        let last = self.rows_with_surplus_before(row).checked_sub(1);
        last.map_or(0, |last| self.surplus[last].so_far)
    }

    fn rows_with_surplus_before(&self, row: usize) -> usize {
        self.surplus
            .partition_point(|surplus| (surplus.row as usize) < row)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(60))]

        #[test]
        fn the_counts_before_a_row_are_the_sums_of_those_rows(
            steps in prop::collection::vec((0..700usize, prop::collection::vec((0..4u32, any::<[bool; 4]>()), 0..600)), 1..4),
        ) {
            let mut running = RunningCounts::default();
            let mut rows: Vec<[u32; 5]> = Vec::new();
            for (kept, added) in steps {
                running.truncate(kept);
                rows.truncate(kept);
                for (tools, [fault, edit, wait, row]) in added {
                    let own = [tools, fault.into(), edit.into(), wait.into(), row.into()];
                    running.push(Counts::from_array(own));
                    rows.push(own);
                }
            }
            let mut sums = [0; 5];
            for (row, own) in rows.iter().enumerate() {
                sums = std::array::from_fn(|sort| sums[sort] + own[sort]);
                prop_assert_eq!(running.before(row + 1).to_array(), sums);
            }
        }
    }
}
