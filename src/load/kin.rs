//! Sorts files into sets that need nothing from each other, before their formats are known.

use std::path::Path;

use foldhash::HashMap;

use super::portions::HeldFile;
use crate::format;

/// Files that may be of one group are in one set. The sets are in the order of their first files.
pub fn sets_of(files: Vec<HeldFile>) -> Vec<Vec<HeldFile>> {
    let mut leaders = Leaders((0..files.len()).collect());
    let mut first_in_group: HashMap<&Path, usize> = HashMap::default();
    for (number, file) in files.iter().enumerate() {
        for group in format::possible_groups(&file.path) {
            let first = *first_in_group.entry(group).or_insert(number);
            leaders.join(first, number);
        }
    }

    let mut sets: Vec<Vec<HeldFile>> = files.iter().map(|_| Vec::new()).collect();
    for (number, file) in files.into_iter().enumerate() {
        sets[leaders.of(number)].push(file);
    }
    sets.retain(|set| !set.is_empty());
    sets
}

/// For each file, an earlier one of its set, or itself if it is the first.
struct Leaders(Vec<usize>);

impl Leaders {
    /// The first file of the set.
    fn of(&mut self, mut file: usize) -> usize {
        while self.0[file] != file {
            // Halving the way keeps every way short.
            self.0[file] = self.0[self.0[file]];
            file = self.0[file];
        }
        file
    }

    fn join(&mut self, one: usize, other: usize) {
        let one = self.of(one);
        let other = self.of(other);
        self.0[one.max(other)] = one.min(other);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{FileId, Time};

    #[test]
    fn a_project_is_one_set_with_its_sub_agents_and_a_stray_file_joins_no_two() {
        let paths = [
            "/p/one/a/subagents/agent-1.jsonl",
            "/p/two/c.jsonl",
            "/p/notes.txt",
            "/p/one/b.jsonl",
            "/p/one/b/subagents/workflows/w/agent-2.jsonl",
        ];
        let held = (0..).zip(paths).map(|(number, path)| HeldFile {
            file: FileId(number),
            path: path.into(),
            modified: Time::EPOCH,
            size: 1,
        });
        let numbers = |set: &Vec<HeldFile>| set.iter().map(|held| held.file.0).collect::<Vec<_>>();
        let sets: Vec<_> = sets_of(held.collect()).iter().map(numbers).collect();
        assert_eq!(sets, [vec![0, 3, 4], vec![1], vec![2]]);
    }
}
