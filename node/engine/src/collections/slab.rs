//! Numbered slots in pages that a snapshot can share, and that are copied when next written.

use std::hint::cold_path;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use super::{Slot, steps};

const PAGE_LENGTH: usize = 256;

pub(crate) struct Slab<T> {
    pages: Vec<Page<T>>,
    length: usize,
    free: Vec<Slot>,
}

/// A value that has been found, to change or to release.
pub(crate) struct SlotMut<'a, T> {
    pub slot: Slot,
    pub value: &'a mut T,
    free: &'a mut Vec<Slot>,
}

impl<T> SlotMut<'_, T> {
    /// As [`Slab::release`].
    pub fn release(self) {
        self.free.push(self.slot);
    }
}

type Values<T> = Box<[T; PAGE_LENGTH]>;

/// It has one of the two. An `Arc` alone would cost an atomic operation on each write.
struct Page<T> {
    own: Option<Values<T>>,
    shared: Option<Arc<Values<T>>>,
}

impl<T> Page<T> {
    fn values(&self) -> &Values<T> {
        self.own.as_ref().unwrap_or_else(|| {
            cold_path();
            self.shared.as_ref().expect("a page is its own or shared")
        })
    }

    fn share(&mut self) -> Self {
        // A page that has not been written since the last snapshot is shared already.
        if let Some(values) = self.own.take() {
            self.shared = Some(Arc::new(values));
        }
        Self { own: None, shared: self.shared.clone() }
    }
}

impl<T: Clone> Page<T> {
    fn values_mut(&mut self) -> &mut Values<T> {
        match self.own {
            Some(ref mut values) => values,
            None => self.take_back(),
        }
    }

    /// Makes it its own again, by copying it if a snapshot still needs it.
    #[cold]
    fn take_back(&mut self) -> &mut Values<T> {
        let shared = self.shared.take().expect("a page is its own or shared");
        self.own.insert(Arc::unwrap_or_clone(shared))
    }
}

impl<T> Default for Slab<T> {
    fn default() -> Self {
        Self { pages: Vec::new(), length: 0, free: Vec::new() }
    }
}

impl<T: Clone> Slab<T> {
    #[inline(always)]
    pub fn insert(&mut self, value: T) -> Slot {
        let slot = self.free.pop().unwrap_or_else(|| self.grow(value.clone()));
        self[slot] = value;
        slot
    }

    /// A slot that has never been used. A new page starts full of `filler`, which is never read.
    #[cold]
    fn grow(&mut self, filler: T) -> Slot {
        if self.length.is_multiple_of(PAGE_LENGTH) {
            // An array would be made on the stack, and then copied.
            let own = vec![filler; PAGE_LENGTH].try_into().ok();
            self.pages.push(Page { own, shared: None });
        }
        self.length += 1;
        Slot::at(self.length - 1)
    }

    pub fn find(&mut self, slot: Slot) -> SlotMut<'_, T> {
        steps::count(1);
        let values = self.pages[slot.index() / PAGE_LENGTH].values_mut();
        SlotMut { slot, value: &mut values[slot.index() % PAGE_LENGTH], free: &mut self.free }
    }

    /// Lets the slot be reused. Its value can be read until the next insertion.
    pub fn release(&mut self, slot: Slot) {
        self.free.push(slot);
    }

    pub fn is_mostly_free(&self) -> bool {
        self.free.len() * 2 > self.length
    }

    /// A copy for reading that shares every page.
    pub fn share(&mut self) -> Self {
        let pages = self.pages.iter_mut().map(Page::share).collect();
        Self { pages, length: self.length, free: Vec::new() }
    }

    /// Every slot, released ones included.
    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        (0..self.length).map(Slot::at)
    }
}

impl<T> Index<Slot> for Slab<T> {
    type Output = T;
    fn index(&self, slot: Slot) -> &T {
        steps::count(1);
        &self.pages[slot.index() / PAGE_LENGTH].values()[slot.index() % PAGE_LENGTH]
    }
}

impl<T: Clone> IndexMut<Slot> for Slab<T> {
    fn index_mut(&mut self, slot: Slot) -> &mut T {
        self.find(slot).value
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shared_copy_does_not_see_later_writes() {
        let mut slab = Slab::default();
        let slots: Vec<_> = (0..300).map(|value| slab.insert(value)).collect();
        let copy = slab.share();
        slab[slots[7]] = -1;
        let added = slab.insert(300);
        assert_eq!((slab[slots[7]], slab[slots[299]], slab[added]), (-1, 299, 300));
        assert!(copy.slots().map(|slot| copy[slot]).eq(0..300));
    }
}
