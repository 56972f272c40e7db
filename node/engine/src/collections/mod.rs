//! Containers that know nothing of trading. They keep the memory that they have emptied.

mod directory;
mod name_table;
mod pool;
mod slab;
mod sorted;
pub(crate) mod steps;
mod sum_tree;

pub(crate) use directory::Directory;
pub(crate) use name_table::NameTable;
pub(crate) use pool::{Pool, Slot};
pub(crate) use slab::{Slab, SlotMut};
pub(crate) use sorted::SortedMap;
pub(crate) use sum_tree::SumTree;

/// Randomly seeded, so nothing observable may follow its order.
pub(crate) type Map<K, V> = hashbrown::HashMap<K, V, foldhash::fast::RandomState>;
