//! Storage in numbered slots, which are reused so that steady trading allocates nothing.

use std::num::NonZeroU32;

use super::{index_by, steps};

/// Where a value is kept. Nothing observable may depend on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Slot(NonZeroU32);

impl Slot {
    pub const MIN: Self = Self(NonZeroU32::MIN);
    pub const MAX: Self = Self(NonZeroU32::MAX);

    pub fn at(index: usize) -> Self {
        Self(NonZeroU32::MIN.saturating_add(index as u32))
    }

    pub fn index(self) -> usize {
        self.number() - 1
    }

    /// Its index when counting from one.
    pub fn number(self) -> usize {
        self.0.get() as usize
    }
}

/// Slots in one vector.
#[derive(Clone)]
pub(crate) struct Pool<T> {
    values: Vec<T>,
    free: Vec<Slot>,
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self { values: Vec::new(), free: Vec::new() }
    }
}

impl<T> Pool<T> {
    /// Released ones included.
    pub fn slot_count(&self) -> usize {
        self.values.len()
    }

    /// Released ones included.
    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.values.iter_mut().inspect(steps::visit)
    }

    pub fn insert(&mut self, value: T) -> Slot {
        if let Some(slot) = self.reuse() {
            self[slot] = value;
            return slot;
        }
        self.values.push(value);
        Slot::at(self.values.len() - 1)
    }

    /// A slot that was released, if there is one. It still holds its last value.
    pub fn reuse(&mut self) -> Option<Slot> {
        self.free.pop()
    }

    pub fn release(&mut self, slot: Slot) {
        debug_assert_ne!(self.free.last(), Some(&slot), "a slot is released twice");
        self.free.push(slot);
    }
}

index_by!(Pool<T>[Slot] -> T, steps 1, |pool, slot| pool.values[slot.index()]);
