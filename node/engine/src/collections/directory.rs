//! Finds a broker's or a symbol's number by its name, which the owner keeps.

use std::hash::{BuildHasher, Hash};

use foldhash::fast::RandomState;

use super::{NameTable, Slot};

#[derive(Default)]
pub(crate) struct Directory {
    table: NameTable,
    hasher: RandomState,
    last_found: Option<Slot>,
}

impl Directory {
    pub fn find(&self, name: &impl Hash, has_name: impl Fn(Slot) -> bool) -> Option<Slot> {
        self.table.find(self.hash(name), has_name)
    }

    /// As [`Self::find`], trying the last answer first: commands come in runs from one sender.
    #[inline(always)]
    pub fn find_cached(
        &mut self,
        name: &impl Hash,
        has_name: impl Fn(Slot) -> bool,
    ) -> Option<Slot> {
        if !self.last_found.is_some_and(&has_name) {
            self.last_found = self.find(name, has_name);
        }
        self.last_found
    }

    pub fn insert(&mut self, name: &impl Hash, slot: Slot) {
        self.table.insert(self.hash(name), slot);
    }

    pub fn remove(&mut self, name: &impl Hash, slot: Slot) {
        self.table.remove(self.hash(name), slot);
        self.last_found = None;
    }

    fn hash(&self, name: &impl Hash) -> u32 {
        self.hasher.hash_one(name) as u32
    }
}
