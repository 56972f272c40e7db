//! An ordered map for steady use: short sorted runs in a list, with a tree to find them by.
//!
//! Unlike a B-tree it keeps the memory that it has emptied, so entries come and go without
//! allocating. It is quickest at its high end, where a ladder's best prices and the newest orders lie.

use std::{iter, mem};

use super::{Pool, Slot, SumTree, steps};

const RUN_LENGTH_MAX: usize = 64;

pub(crate) struct SortedMap<K, V> {
    runs: Pool<Run<K, V>>,
    first: Option<Slot>,
    last: Option<Slot>,
    /// The runs that have a lower bound, each counted once.
    by_bound: SumTree<(K, Slot), u32>,
    length: usize,
}

/// It is never empty.
struct Run<K, V> {
    entries: Vec<(K, V)>,
    /// The lowest key that belongs here. The first run has none.
    bound: Option<K>,
    earlier: Option<Slot>,
    later: Option<Slot>,
}

impl<K, V> Default for SortedMap<K, V> {
    fn default() -> Self {
        let (runs, by_bound) = Default::default();
        Self { runs, first: None, last: None, by_bound, length: 0 }
    }
}

impl<K: Copy + Ord, V: Copy> SortedMap<K, V> {
    pub fn len(&self) -> usize {
        self.length
    }

    pub fn first(&self) -> Option<(K, V)> {
        self.runs[self.first?].entries.first().copied()
    }

    pub fn last(&self) -> Option<(K, V)> {
        self.runs[self.last?].entries.last().copied()
    }

    pub fn values(&self) -> impl Iterator<Item = V> {
        self.onward(self.first, 0).map(|(_, value)| value)
    }

    pub fn values_from_last(&self) -> impl Iterator<Item = V> {
        let runs = iter::successors(self.last, |&run| self.runs[run].earlier);
        let entries = runs.flat_map(|run| self.runs[run].entries.iter().rev());
        entries.inspect(steps::visit).map(|&(_, value)| value)
    }

    /// The entries whose keys are from `low` to `high`, both included.
    pub fn entries(&self, low: K, high: K) -> impl Iterator<Item = (K, V)> {
        let (run, at) = self.locate(low).unzip();
        self.onward(run, at.unwrap_or(0)).take_while(move |it| it.0 <= high)
    }

    /// The values of those entries.
    pub fn between(&self, low: K, high: K) -> impl Iterator<Item = V> {
        self.entries(low, high).map(|(_, value)| value)
    }

    pub fn get(&self, key: K) -> Option<V> {
        self.between(key, key).next()
    }

    /// Adds a key that is absent.
    pub fn insert(&mut self, key: K, value: V) {
        let length = self.length;
        self.get_or_insert(key, || value);
        debug_assert!(self.length > length, "a key is inserted twice");
    }

    /// Adds a key that is absent or, with no value, removes one that is present.
    pub fn set(&mut self, key: K, value: Option<V>) {
        if let Some(value) = value {
            return self.insert(key, value);
        }
        let removed = self.remove(key);
        debug_assert!(removed.is_some(), "an index lacks a key that it should have");
    }

    pub fn get_or_insert(&mut self, key: K, make: impl FnOnce() -> V) -> V {
        let (run, at) = self.locate(key).unwrap_or_else(|| (self.add_run(None, None), 0));
        let entries = &mut self.runs[run].entries;
        if let Some(&(_, value)) = entries.get(at).filter(|entry| entry.0 == key) {
            return value;
        }
        let value = make();
        entries.insert(at, (key, value));
        self.length += 1;
        if entries.len() == RUN_LENGTH_MAX {
            self.split(run);
        }
        value
    }

    pub fn remove(&mut self, key: K) -> Option<V> {
        let (run, at) = self.locate(key)?;
        let entries = &mut self.runs[run].entries;
        entries.get(at).filter(|entry| entry.0 == key)?;
        let (_, value) = entries.remove(at);
        self.length -= 1;
        if entries.is_empty() {
            self.remove_run(run);
        }
        Some(value)
    }

    /// The entries from a position in a run to the end of the map.
    fn onward(&self, mut next: Option<Slot>, mut at: usize) -> impl Iterator<Item = (K, V)> {
        iter::from_fn(move || {
            loop {
                let run = &self.runs[next?];
                if let Some(&entry) = run.entries.get(at) {
                    at += 1;
                    return Some(entry);
                }
                (next, at) = (run.later, 0);
            }
        })
    }

    /// The run in which `key` belongs, and its position there.
    fn locate(&self, key: K) -> Option<(Slot, usize)> {
        let last = self.last?;
        // Most maps have one run, and most keys belong in the last, so the tree is seldom asked.
        let run = if self.runs[last].bound <= Some(key) { last } else { self.search(key)? };
        Some((run, self.runs[run].entries.partition_point(|entry| entry.0 < key)))
    }

    #[inline(never)]
    fn search(&self, key: K) -> Option<Slot> {
        let bounded = self.by_bound.partition(|(bound, _), _| bound > key).key_before;
        bounded.map(|(_, run)| run).or(self.first)
    }

    #[cold]
    fn split(&mut self, lower: Slot) {
        let bound = self.runs[lower].entries[RUN_LENGTH_MAX / 2].0;
        let upper = self.add_run(Some(lower), Some(bound));
        let mut entries = mem::take(&mut self.runs[upper].entries);
        // Full size at once, so that a run which is used again never allocates.
        entries.reserve_exact(RUN_LENGTH_MAX);
        entries.extend(self.runs[lower].entries.drain(RUN_LENGTH_MAX / 2..));
        self.runs[upper].entries = entries;
    }

    /// Adds a run after `earlier`, or the only one. The caller fills it.
    fn add_run(&mut self, earlier: Option<Slot>, bound: Option<K>) -> Slot {
        let new = || Run { entries: Vec::new(), bound: None, earlier: None, later: None };
        // A released run keeps its empty vector, and so its memory.
        let run = self.runs.reuse().unwrap_or_else(|| self.runs.insert(new()));
        self.join(Some(run), earlier.and_then(|earlier| self.runs[earlier].later));
        self.join(earlier, Some(run));
        self.set_bound(run, bound);
        run
    }

    fn remove_run(&mut self, run: Slot) {
        let Run { earlier, later, .. } = self.runs[run];
        self.join(earlier, later);
        self.set_bound(run, None);
        self.runs.release(run);
        // The first run takes every key below the second's bound, so it has none of its own.
        if let Some(first) = self.first {
            self.set_bound(first, None);
        }
    }

    fn join(&mut self, earlier: Option<Slot>, later: Option<Slot>) {
        *earlier.map_or(&mut self.first, |run| &mut self.runs[run].later) = later;
        *later.map_or(&mut self.last, |run| &mut self.runs[run].earlier) = earlier;
    }

    fn set_bound(&mut self, run: Slot, bound: Option<K>) {
        if let Some(old) = mem::replace(&mut self.runs[run].bound, bound) {
            self.by_bound.set((old, run), 0);
        }
        if let Some(bound) = bound {
            self.by_bound.set((bound, run), 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::{DrawStream, Draws, Seed};

    #[test]
    fn it_agrees_with_a_b_tree() {
        let mut draws = Draws::new(&Seed::default());
        let (mut map, mut tree) = (SortedMap::default(), BTreeMap::new());
        for step in 0..5_000 {
            let key = draws.between(DrawStream::Slices, 0, 600);
            assert!(map.between(key, key + 70).eq(tree.range(key..=key + 70).map(|it| *it.1)));
            let removed = map.remove(key);
            assert_eq!(removed, tree.remove(&key));
            if removed.is_none() && step < 2_500 {
                tree.insert(key, map.get_or_insert(key, || step));
            }
            assert!(map.values().eq(tree.values().copied()));
            assert!(map.values_from_last().eq(tree.values().rev().copied()));
            assert_eq!(map.len(), tree.len());
        }
    }
}
