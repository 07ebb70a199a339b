//! Which parts of a job are done, wherever they are kept.

use std::collections::BTreeMap;

use tickwalk_engine::run::Chunk;

/// The pieces of each chunk that has been started, by its point and first replicate.
#[derive(Debug)]
pub(crate) struct Index<T>(BTreeMap<(usize, u64), Entry<T>>);

#[derive(Debug)]
struct Entry<T> {
    pieces: Vec<T>,
    /// The end of its replicates, once its last piece has come.
    end: Option<u64>,
}

impl<T> Default for Index<T> {
    fn default() -> Self {
        Index(BTreeMap::new())
    }
}

impl<T> Index<T> {
    /// A first piece replaces what an unfinished attempt left.
    pub fn insert(&mut self, chunk: &Chunk, piece: u64, is_last: bool, item: T) {
        let entry = self
            .0
            .entry((chunk.point, chunk.replicates.start))
            .or_insert(Entry { pieces: Vec::new(), end: None });
        if piece == 0 {
            entry.pieces.clear();
        }
        entry.pieces.push(item);
        entry.end =
            (is_last && entry.pieces.len() as u64 == piece + 1).then_some(chunk.replicates.end);
    }

    /// What is left of `work`.
    pub fn missing(&self, work: &[Chunk]) -> Vec<Chunk> {
        let mut missing = Vec::new();
        for &Chunk { point, ref replicates } in work.iter().filter(|chunk| chunk.runs() > 0) {
            let started = self.0.range((point, replicates.start)..(point, replicates.end));
            let finished = started.filter_map(|(&(_, start), entry)| Some(start..entry.end?));
            let mut next = replicates.start;
            for done in finished.chain(std::iter::once(replicates.end..replicates.end)) {
                missing.extend(
                    (next < done.start).then_some(Chunk { point, replicates: next..done.start }),
                );
                next = next.max(done.end);
            }
        }
        missing
    }

    /// The pieces of the finished chunks, in order.
    pub fn into_finished(self) -> impl Iterator<Item = T> {
        self.0.into_values().filter(|entry| entry.end.is_some()).flat_map(|entry| entry.pieces)
    }

    pub fn append(&mut self, other: &mut Index<T>) {
        other.0.retain(|_, entry| entry.end.is_some());
        self.0.append(&mut other.0);
    }
}
