//! Sorts things into sets, such that two which share a tie are in one set.

use std::hash::Hash;

use foldhash::HashMap;

/// The numbers of the things in each set, given the ties of each thing. The sets are in the order of their first.
pub fn sets<T: Hash + Eq>(ties: &[Vec<T>]) -> Vec<Vec<usize>> {
    let mut leaders = Leaders((0..ties.len()).collect());
    let mut first_with: HashMap<&T, usize> = HashMap::default();
    for (number, own) in ties.iter().enumerate() {
        for tie in own {
            let first = *first_with.entry(tie).or_insert(number);
            leaders.join(first, number);
        }
    }

    let mut sets = vec![Vec::new(); ties.len()];
    for number in 0..ties.len() {
        sets[leaders.of(number)].push(number);
    }
    sets.retain(|set| !set.is_empty());
    sets
}

/// For each thing, an earlier one of its set, or itself if it is the first.
struct Leaders(Vec<usize>);

impl Leaders {
    /// The first of the set.
    fn of(&mut self, mut thing: usize) -> usize {
        while self.0[thing] != thing {
            // Halving the way keeps every way short.
            self.0[thing] = self.0[self.0[thing]];
            thing = self.0[thing];
        }
        thing
    }

    fn join(&mut self, one: usize, other: usize) {
        let one = self.of(one);
        let other = self.of(other);
        self.0[one.max(other)] = one.min(other);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_late_thing_joins_the_sets_that_it_has_ties_with() {
        let ties = [vec!['a'], vec!['b'], vec![], vec!['c'], vec!['c', 'a']];
        assert_eq!(super::sets(&ties), [vec![0, 3, 4], vec![1], vec![2]]);
    }
}
