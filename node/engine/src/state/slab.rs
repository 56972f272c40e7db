//! Storage in numbered slots, which are reused so that steady trading allocates nothing.

use std::hint::cold_path;
use std::mem;
use std::num::NonZeroU32;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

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
        self.0.get() as usize - 1
    }
}

/// Slots in one vector.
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
    pub fn insert(&mut self, value: T) -> Slot {
        if let Some(slot) = self.free.pop() {
            self[slot] = value;
            return slot;
        }
        self.values.push(value);
        Slot::at(self.values.len() - 1)
    }

    pub fn release(&mut self, slot: Slot) {
        self.free.push(slot);
    }
}

impl<T> Index<Slot> for Pool<T> {
    type Output = T;
    fn index(&self, slot: Slot) -> &T {
        &self.values[slot.index()]
    }
}

impl<T> IndexMut<Slot> for Pool<T> {
    fn index_mut(&mut self, slot: Slot) -> &mut T {
        &mut self.values[slot.index()]
    }
}

const PAGE_LENGTH: usize = 256;

/// Slots in pages that a snapshot can share, and that are copied when next written.
pub(crate) struct Slab<T> {
    pages: Vec<Page<T>>,
    length: usize,
    free: Vec<Slot>,
}

type Lines<T> = Box<[T; PAGE_LENGTH]>;

/// An `Arc` alone would cost an atomic operation on each write.
enum Page<T> {
    Own(Lines<T>),
    Shared(Arc<Lines<T>>),
}

impl<T: Clone> Page<T> {
    fn filled_with(value: T) -> Self {
        Self::Own(Box::new(std::array::repeat(value)))
    }

    fn into_shared(self) -> Arc<Lines<T>> {
        match self {
            Self::Own(lines) => Arc::new(lines),
            Self::Shared(lines) => lines,
        }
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

    #[cold]
    fn grow(&mut self, filler: T) -> Slot {
        if self.length.is_multiple_of(PAGE_LENGTH) {
            self.pages.push(Page::filled_with(filler));
        }
        self.length += 1;
        Slot::at(self.length - 1)
    }

    /// Makes a page its own again, by copying it if a snapshot still needs it.
    #[cold]
    fn take_back(&mut self, page: usize) {
        let last = self.pages.len() - 1;
        let lines = Arc::unwrap_or_clone(self.pages.swap_remove(page).into_shared());
        self.pages.push(Page::Own(lines));
        self.pages.swap(page, last);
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
        let shared = mem::take(&mut self.pages).into_iter().map(Page::into_shared);
        let (ours, theirs) =
            shared.map(|it| (Page::Shared(Arc::clone(&it)), Page::Shared(it))).unzip();
        self.pages = ours;
        Self { pages: theirs, length: self.length, free: Vec::new() }
    }

    /// Every slot, released ones included.
    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        (0..self.length).map(Slot::at)
    }
}

impl<T> Index<Slot> for Slab<T> {
    type Output = T;
    #[inline(always)]
    fn index(&self, slot: Slot) -> &T {
        let lines = match &self.pages[slot.index() / PAGE_LENGTH] {
            Page::Own(lines) => lines,
            Page::Shared(lines) => {
                cold_path();
                &**lines
            }
        };
        &lines[slot.index() % PAGE_LENGTH]
    }
}

impl<T: Clone> IndexMut<Slot> for Slab<T> {
    #[inline(always)]
    fn index_mut(&mut self, slot: Slot) -> &mut T {
        let page = slot.index() / PAGE_LENGTH;
        if let Page::Shared(_) = self.pages[page] {
            self.take_back(page);
        }
        match &mut self.pages[page] {
            Page::Own(lines) => &mut lines[slot.index() % PAGE_LENGTH],
            Page::Shared(_) => unreachable!("the page has just been taken back"),
        }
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
