//! The positions of a span's records, in order.
//!
//! Nearly every span has one record, or two that lie close together, and those take no allocation.

use super::position::{Nearby, Position};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Records(Stored);

/// A list is always stored in the first of these ways that fits it, so equal lists are stored alike.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
enum Stored {
    #[default]
    None,
    One(Position),
    Two(Position, Nearby),
    Many(Vec<Position>),
}

impl Records {
    pub fn len(&self) -> usize {
        match &self.0 {
            Stored::None => 0,
            Stored::One(_) => 1,
            Stored::Two(..) => 2,
            Stored::Many(all) => all.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        matches!(self.0, Stored::None)
    }

    #[inline]
    fn get(&self, index: usize) -> Option<Position> {
        match (&self.0, index) {
            (Stored::One(first) | Stored::Two(first, _), 0) => Some(*first),
            (Stored::Two(first, second), 1) => Some(second.seen_from(*first)),
            (Stored::Many(all), _) => all.get(index).copied(),
            _ => None,
        }
    }

    pub fn first(&self) -> Option<Position> {
        self.get(0)
    }

    pub fn last(&self) -> Option<Position> {
        self.get(self.len().checked_sub(1)?)
    }

    pub fn iter(&self) -> impl Iterator<Item = Position> {
        (0..).map_while(|index| self.get(index))
    }

    pub fn push(&mut self, record: Position) {
        match &mut self.0 {
            Stored::None => self.0 = Stored::One(record),
            Stored::One(first) => {
                self.0 = match Nearby::of(record, *first) {
                    Some(second) => Stored::Two(*first, second),
                    None => Stored::Many(vec![*first, record]),
                };
            }
            Stored::Two(first, second) => {
                self.0 = Stored::Many(vec![*first, second.seen_from(*first), record]);
            }
            Stored::Many(all) => all.push(record),
        }
    }

    /// Puts other records before the one at `index`.
    pub fn insert(&mut self, index: usize, others: impl IntoIterator<Item = Position>) {
        if index == self.len() {
            return self.extend(others);
        }
        let before = self.iter().take(index);
        let after = self.iter().skip(index);
        *self = before.chain(others).chain(after).collect();
    }

    pub fn truncate(&mut self, len: usize) {
        *self = self.iter().take(len).collect();
    }
}

impl Extend<Position> for Records {
    fn extend<I: IntoIterator<Item = Position>>(&mut self, records: I) {
        for record in records {
            self.push(record);
        }
    }
}

impl FromIterator<Position> for Records {
    fn from_iter<I: IntoIterator<Item = Position>>(positions: I) -> Records {
        let mut records = Records::default();
        records.extend(positions);
        records
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::FileId;

    /// Each figure is small, or at the edge of what a `Nearby` holds.
    fn any_position() -> impl Strategy<Value = Position> {
        let around = |edge: u64| prop_oneof![4 => 0..3u64, 1 => edge - 1..edge + 3];
        let place = (
            around(1 << 16),
            prop_oneof![around(1 << 24), around(1 << 32)],
        );
        (
            prop::bool::weighted(0.1),
            place,
            "[a-z]{0,3}",
            any::<bool>(),
        )
            .prop_map(|(is_other_file, (line, offset), text, needs_repair)| {
                let file = FileId(is_other_file.into());
                Position::new(file, line as u32, offset, text.as_bytes(), needs_repair)
            })
    }

    proptest! {
        #![proptest_config(crate::seeded(2_000))]

        #[test]
        fn records_hold_what_a_vector_would(
            mut plain in prop::collection::vec(any_position(), 0..4),
            others in prop::collection::vec(any_position(), 0..3),
            place in 0..4usize,
            kept in 0..6usize,
        ) {
            let mut records: Records = plain.iter().copied().collect();
            prop_assert_eq!(&records.iter().collect::<Vec<_>>(), &plain);

            let place = place.min(plain.len());
            records.insert(place, others.clone());
            plain.splice(place..place, others);
            records.truncate(kept);
            plain.truncate(kept);
            prop_assert_eq!(&records.iter().collect::<Vec<_>>(), &plain);
            prop_assert_eq!((records.len(), records.last()), (plain.len(), plain.last().copied()));
        }
    }

    #[test]
    fn a_second_record_of_any_length_keeps_it() {
        let first = Position::unchecked(FileId(0), 1, 0, b"{}");
        for len in [(1 << 24) - 1, 1 << 24] {
            let second = Position::unchecked(FileId(0), 2, 3, &vec![0; len]);
            assert_eq!(Records::from_iter([first, second]).last(), Some(second));
        }
    }
}
