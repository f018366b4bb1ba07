//! A vector whose copies share memory, so that publishing a run costs what changed and not what it holds.

use std::ops::Index;
use std::sync::Arc;

pub const CHUNK_LEN: usize = 256;

#[derive(Clone, Debug)]
pub struct Chunks<T> {
    /// Every chunk but the last is full, and none is empty.
    chunks: Vec<Arc<Vec<T>>>,
}

impl<T> Default for Chunks<T> {
    fn default() -> Self {
        Chunks { chunks: Vec::new() }
    }
}

impl<T: Clone> Chunks<T> {
    pub fn len(&self) -> usize {
        self.chunks
            .last()
            .map_or(0, |last| (self.chunks.len() - 1) * CHUNK_LEN + last.len())
    }

    pub fn get(&self, index: usize) -> Option<&T> {
        self.chunks.get(index / CHUNK_LEN)?.get(index % CHUNK_LEN)
    }

    pub fn get_mut(&mut self, index: usize) -> &mut T {
        &mut Arc::make_mut(&mut self.chunks[index / CHUNK_LEN])[index % CHUNK_LEN]
    }

    pub fn push(&mut self, item: T) {
        match self.chunks.last_mut() {
            Some(last) if last.len() < CHUNK_LEN => {
                let last = Arc::make_mut(last);
                if last.len() == last.capacity() {
                    // One that was copied or shrunk could else double past what it will ever hold.
                    last.reserve_exact(last.len().max(4).min(CHUNK_LEN - last.len()));
                }
                last.push(item);
            }
            _ => self.chunks.push(Arc::new(vec![item])),
        }
    }

    /// Gives back the spare room of the last chunk, which matters when there are thousands of small runs.
    pub fn shrink(&mut self) {
        if let Some(last) = self.chunks.last_mut().and_then(Arc::get_mut) {
            last.shrink_to_fit();
        }
    }

    pub fn truncate(&mut self, len: usize) {
        if len < self.len() {
            self.chunks.truncate(len.div_ceil(CHUNK_LEN));
            if let Some(last) = self
                .chunks
                .last_mut()
                .filter(|_| !len.is_multiple_of(CHUNK_LEN))
            {
                Arc::make_mut(last).truncate(len % CHUNK_LEN);
            }
        }
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &T> {
        self.chunks.iter().flat_map(|chunk| chunk.iter())
    }

    pub fn chunk(&self, number: usize) -> &[T] {
        &self.chunks[number]
    }

    /// `None` for a chunk that a copy shares, which has therefore not changed since that was made.
    pub fn own_chunk_mut(&mut self, number: usize) -> Option<&mut [T]> {
        Arc::get_mut(&mut self.chunks[number]).map(Vec::as_mut_slice)
    }

    /// The number of items that pass a test which all pass up to some one, and none after.
    pub fn partition_point(&self, test: impl Fn(&T) -> bool) -> usize {
        let begun = self.chunks.partition_point(|chunk| test(&chunk[0]));
        let Some(last) = begun.checked_sub(1) else {
            return 0;
        };
        last * CHUNK_LEN + self.chunks[last].partition_point(test)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.chunks
            .iter_mut()
            .flat_map(|chunk| Arc::make_mut(chunk).iter_mut())
    }

    /// The indices of the items in the chunks that are not shared with an earlier copy.
    pub fn unshared<'a>(&'a self, earlier: &'a Chunks<T>) -> impl Iterator<Item = usize> {
        let shared = |number: usize, chunk| {
            earlier
                .chunks
                .get(number)
                .is_some_and(|old| Arc::ptr_eq(old, chunk))
        };
        self.chunks
            .iter()
            .enumerate()
            .filter(move |&(number, chunk)| !shared(number, chunk))
            .flat_map(|(number, chunk)| (number * CHUNK_LEN..).take(chunk.len()))
    }
}

impl<T> Index<usize> for Chunks<T> {
    type Output = T;
    fn index(&self, index: usize) -> &T {
        &self.chunks[index / CHUNK_LEN][index % CHUNK_LEN]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_chunk_has_no_spare_room_however_it_grew() {
        let mut numbers = Chunks::default();
        for number in 0..3 * CHUNK_LEN {
            if number % 100 == 0 {
                numbers.shrink();
            }
            numbers.push(number);
        }
        assert!(numbers.iter().copied().eq(0..3 * CHUNK_LEN));
        assert!(
            numbers
                .chunks
                .iter()
                .all(|chunk| chunk.capacity() == CHUNK_LEN)
        );
    }
}
