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

/// Implements `Index` and `IndexMut` from one expression for the element, and counts that many steps.
macro_rules! index_by {
    ($owner:ident$(<$t:ident>)?[$key:ty] -> $output:ty, steps $steps:literal, |$it:ident, $at:ident| $element:expr) => {
        impl$(<$t>)? std::ops::Index<$key> for $owner$(<$t>)? {
            type Output = $output;
            fn index(&self, $at: $key) -> &$output {
                $crate::collections::steps::count($steps);
                let $it = self;
                &$element
            }
        }
        impl$(<$t>)? std::ops::IndexMut<$key> for $owner$(<$t>)? {
            fn index_mut(&mut self, $at: $key) -> &mut $output {
                $crate::collections::steps::count($steps);
                let $it = self;
                &mut $element
            }
        }
    };
}
pub(crate) use index_by;

/// Randomly seeded, so nothing observable may follow its order.
pub(crate) type Map<K, V> = hashbrown::HashMap<K, V, foldhash::fast::RandomState>;
