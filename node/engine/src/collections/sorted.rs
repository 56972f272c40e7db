//! An ordered map for steady use: a sorted vector cut into short runs.
//!
//! Unlike a B-tree it keeps the memory that it has emptied, so entries come and go without
//! allocating. It is quickest at its high end, where a ladder's best prices and the newest orders lie.

use super::steps;

const RUN_LENGTH_MAX: usize = 64;

/// No run is empty.
pub(crate) struct SortedMap<K, V> {
    runs: Vec<Vec<(K, V)>>,
    spare: Vec<Vec<(K, V)>>,
}

impl<K, V> Default for SortedMap<K, V> {
    fn default() -> Self {
        Self { runs: Vec::new(), spare: Vec::new() }
    }
}

impl<K: Copy + Ord, V: Copy> SortedMap<K, V> {
    pub fn len(&self) -> usize {
        self.runs.iter().inspect(steps::visit).map(Vec::len).sum()
    }

    pub fn first(&self) -> Option<(K, V)> {
        self.runs.first()?.first().copied()
    }

    pub fn last(&self) -> Option<(K, V)> {
        self.runs.last()?.last().copied()
    }

    pub fn values(&self) -> impl DoubleEndedIterator<Item = V> {
        self.runs.iter().flatten().inspect(steps::visit).map(|&(_, value)| value)
    }

    /// The entries whose keys are from `low` to `high`, both included.
    pub fn entries(&self, low: K, high: K) -> impl Iterator<Item = (K, V)> {
        let (run, at) = self.locate(low).unwrap_or_default();
        let entries = self.runs[run..].iter().flatten().skip(at).copied();
        entries.inspect(steps::visit).take_while(move |it| it.0 <= high)
    }

    /// The values of those entries.
    pub fn between(&self, low: K, high: K) -> impl Iterator<Item = V> {
        self.entries(low, high).map(|(_, value)| value)
    }

    /// The values whose keys are at most `high`.
    pub fn up_to(&self, high: K) -> impl Iterator<Item = V> {
        let entries = self.runs.iter().flatten().inspect(steps::visit);
        entries.take_while(move |it| it.0 <= high).map(|&(_, value)| value)
    }

    pub fn get(&self, key: K) -> Option<V> {
        self.between(key, key).next()
    }

    /// Adds a key that is absent.
    pub fn insert(&mut self, key: K, value: V) {
        self.get_or_insert(key, || value);
    }

    #[inline(always)]
    pub fn get_or_insert(&mut self, key: K, make: impl FnOnce() -> V) -> V {
        let (index, at) = self.locate(key).unwrap_or_else(|| {
            self.runs.push(self.spare.pop().unwrap_or_default());
            (0, 0)
        });
        let run = &mut self.runs[index];
        if let Some(&(_, value)) = run.get(at).filter(|entry| entry.0 == key) {
            return value;
        }
        let value = make();
        run.insert(at, (key, value));
        if run.len() == RUN_LENGTH_MAX {
            self.split(index);
        }
        value
    }

    #[inline]
    pub fn remove(&mut self, key: K) -> Option<V> {
        let (index, at) = self.locate(key)?;
        let run = &mut self.runs[index];
        run.get(at).filter(|entry| entry.0 == key)?;
        let (_, value) = run.remove(at);
        if run.is_empty() {
            steps::count(self.runs.len() - index);
            self.spare.push(self.runs.remove(index));
        }
        Some(value)
    }

    #[cold]
    fn split(&mut self, index: usize) {
        let mut upper = self.spare.pop().unwrap_or_else(|| Vec::with_capacity(RUN_LENGTH_MAX));
        upper.extend(self.runs[index].drain(RUN_LENGTH_MAX / 2..));
        steps::count(self.runs.len() - index);
        self.runs.insert(index + 1, upper);
    }

    /// The run in which `key` belongs, and its position there.
    #[inline(always)]
    fn locate(&self, key: K) -> Option<(usize, usize)> {
        steps::count(1);
        let (last, others) = self.runs.split_last()?;
        let run = if last[0].0 <= key {
            others.len()
        } else {
            others.partition_point(|run| run[0].0 <= key).saturating_sub(1)
        };
        let below = self.runs[run].iter().rposition(|entry| entry.0 < key);
        Some((run, below.map_or(0, |below| below + 1)))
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
        }
    }
}
