//! Price levels in order: a sorted vector cut into short runs, with the best price last.
//!
//! Most changes are near the best price, where they move a few entries. Unlike a B-tree it keeps
//! the memory that it has emptied, so levels come and go without allocating.

use crate::state::Slot;

const RUN_LENGTH_MAX: usize = 64;

/// Levels by rank. No run is empty.
#[derive(Default)]
pub(super) struct Ladder {
    runs: Vec<Vec<(i64, Slot)>>,
    spare: Vec<Vec<(i64, Slot)>>,
}

impl Ladder {
    #[inline]
    pub fn best(&self) -> Option<(i64, Slot)> {
        self.runs.last()?.last().copied()
    }

    pub fn worst(&self) -> Option<(i64, Slot)> {
        self.runs.first()?.first().copied()
    }

    pub fn best_first(&self) -> impl Iterator<Item = Slot> {
        self.runs.iter().rev().flat_map(|run| run.iter().rev().map(|&(_, level)| level))
    }

    pub fn get(&self, rank: i64) -> Option<Slot> {
        let (run, at) = self.locate(rank)?;
        self.runs[run].get(at).filter(|entry| entry.0 == rank).map(|entry| entry.1)
    }

    #[inline]
    pub fn get_or_insert(&mut self, rank: i64, make: impl FnOnce() -> Slot) -> Slot {
        let (index, at) = self.locate(rank).unwrap_or_else(|| {
            self.runs.push(self.spare.pop().unwrap_or_default());
            (0, 0)
        });
        let run = &mut self.runs[index];
        if let Some(&(_, level)) = run.get(at).filter(|entry| entry.0 == rank) {
            return level;
        }
        let level = make();
        run.insert(at, (rank, level));
        if run.len() == RUN_LENGTH_MAX {
            let mut upper = self.spare.pop().unwrap_or_else(|| Vec::with_capacity(RUN_LENGTH_MAX));
            upper.extend(run.drain(RUN_LENGTH_MAX / 2..));
            self.runs.insert(index + 1, upper);
        }
        level
    }

    /// Removes a rank that is present.
    pub fn remove(&mut self, rank: i64) {
        let Some((run, at)) = self.locate(rank) else { return };
        self.runs[run].remove(at);
        if self.runs[run].is_empty() {
            self.spare.push(self.runs.remove(run));
        }
    }

    /// The run in which `rank` belongs, and its position there.
    #[inline]
    fn locate(&self, rank: i64) -> Option<(usize, usize)> {
        let (last, others) = self.runs.split_last()?;
        let run = if last[0].0 <= rank {
            others.len()
        } else {
            others.partition_point(|run| run[0].0 <= rank).saturating_sub(1)
        };
        Some((run, self.runs[run].partition_point(|entry| entry.0 < rank)))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::{DrawStream, Draws, Seed};

    #[test]
    fn it_agrees_with_a_sorted_map() {
        let mut draws = Draws::new(&Seed::default());
        let (mut ladder, mut map) = (Ladder::default(), BTreeMap::new());
        for step in 0..5_000 {
            let rank = draws.between(DrawStream::Slices, 0, 600) as i64;
            assert_eq!(ladder.get(rank), map.get(&rank).copied());
            if map.remove(&rank).is_some() {
                ladder.remove(rank);
            } else if step < 2_500 {
                map.insert(rank, ladder.get_or_insert(rank, || Slot::at(step)));
            }
            assert!(ladder.best_first().eq(map.values().rev().copied()));
        }
    }
}
