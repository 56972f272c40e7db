//! Finds a slot by the hash of a name, which its owner keeps and compares.
//!
//! It probes linearly, so a search reads one cache line as a rule, and a removal leaves no
//! tombstone. Its hashes must be randomly seeded, since clients choose the names.

use std::mem;

use super::{Slot, steps};

const BUCKETS_MIN: usize = 8;
/// A smaller table is kept mostly empty, which costs little memory and saves most collisions.
const DENSE_BUCKETS_MIN: usize = 1 << 14;

pub(crate) struct NameTable {
    /// Their number is a power of two, and some are always empty.
    buckets: Box<[Bucket]>,
    /// A byte for each bucket, zero if it is empty. These stay in the cache when buckets do not.
    tags: Box<[u8]>,
    length: usize,
    length_max: usize,
}

/// The hash is kept, so that neither a collision nor growth visits what the slot holds.
#[derive(Clone, Copy, Default)]
struct Bucket {
    hash: u32,
    slot: Option<Slot>,
}

impl Default for NameTable {
    fn default() -> Self {
        Self::with_buckets(BUCKETS_MIN)
    }
}

impl NameTable {
    fn with_buckets(count: usize) -> Self {
        let length_max = if count < DENSE_BUCKETS_MIN { count / 8 } else { count / 5 * 4 };
        let (buckets, tags) = (vec![Bucket::default(); count].into(), vec![0; count].into());
        Self { buckets, tags, length: 0, length_max }
    }

    pub fn len(&self) -> usize {
        self.length
    }

    /// In no useful order.
    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.buckets.iter().inspect(steps::visit).filter_map(|bucket| bucket.slot)
    }

    #[inline(always)]
    pub fn find(&self, hash: u32, has_name: impl Fn(Slot) -> bool) -> Option<Slot> {
        let mut at = self.wrap(hash as usize);
        loop {
            let slot = self.buckets[at].slot?;
            if self.buckets[at].hash == hash && has_name(slot) {
                return Some(slot);
            }
            at = self.wrap(at + 1);
        }
    }

    /// False only if no name has this hash. It is quicker than a search that finds nothing.
    pub fn may_hold(&self, hash: u32) -> bool {
        let mut at = self.wrap(hash as usize);
        while self.tags[at] != 0 {
            if self.tags[at] == tag(hash) {
                return true;
            }
            at = self.wrap(at + 1);
        }
        false
    }

    /// Adds a slot that is absent.
    pub fn insert(&mut self, hash: u32, slot: Slot) {
        if self.length == self.length_max {
            self.grow();
        }
        self.length += 1;
        self.put(Bucket { hash, slot: Some(slot) });
    }

    #[inline(always)]
    pub fn remove(&mut self, hash: u32, slot: Slot) {
        let mut gap = self.wrap(hash as usize);
        while self.buckets[gap].slot != Some(slot) {
            if self.buckets[gap].slot.is_none() {
                return;
            }
            gap = self.wrap(gap + 1);
        }
        // A search stops at a gap, so whatever had to probe past this one moves back into it.
        let mut at = self.wrap(gap + 1);
        while let bucket @ Bucket { hash, slot: Some(_) } = self.buckets[at] {
            // It may move only if the gap is no earlier than where its search begins.
            if self.wrap(at.wrapping_sub(hash as usize)) >= self.wrap(at.wrapping_sub(gap)) {
                self.set(gap, bucket);
                gap = at;
            }
            at = self.wrap(at + 1);
        }
        (self.buckets[gap].slot, self.tags[gap]) = (None, 0);
        self.length -= 1;
    }

    fn put(&mut self, bucket: Bucket) {
        let mut at = self.wrap(bucket.hash as usize);
        while self.tags[at] != 0 {
            at = self.wrap(at + 1);
        }
        self.set(at, bucket);
    }

    fn set(&mut self, at: usize, bucket: Bucket) {
        (self.buckets[at], self.tags[at]) = (bucket, tag(bucket.hash));
    }

    fn wrap(&self, position: usize) -> usize {
        position & (self.buckets.len() - 1)
    }

    #[cold]
    fn grow(&mut self) {
        let larger = Self { length: self.length, ..Self::with_buckets(self.buckets.len() * 2) };
        let full = mem::replace(self, larger).buckets.into_iter().filter(|it| it.slot.is_some());
        full.for_each(|bucket| self.put(bucket));
    }
}

/// From the bits that do not choose the bucket, and never zero.
fn tag(hash: u32) -> u8 {
    (hash >> 24) as u8 | 1
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::{DrawStream, Draws, Seed};

    #[test]
    fn it_finds_what_it_holds_although_hashes_collide_and_wrap_around() {
        let mut draws = Draws::new(&Seed::default());
        let (mut table, mut held) = (NameTable::default(), BTreeSet::new());
        let hash = |slot: Slot| (slot.index() as u32 / 3 * 2).wrapping_sub(40);
        for _ in 0..5_000 {
            let slot = Slot::at(draws.between(DrawStream::Slices, 0, 200) as usize);
            assert_eq!(table.find(hash(slot), |it| it == slot), held.get(&slot).copied());
            assert!(table.may_hold(hash(slot)) || !held.contains(&slot));
            table.remove(hash(slot), slot);
            if !held.remove(&slot) {
                held.insert(slot);
                table.insert(hash(slot), slot);
            }
            assert_eq!((table.len(), table.slots().count()), (held.len(), held.len()));
        }
    }
}
