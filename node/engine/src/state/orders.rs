//! The open orders of every symbol.

use std::hint::black_box;
use std::ops::{Deref, DerefMut};

use super::{Location, Order, QueueNodes, Size};
use crate::collections::{Slab, Slot, SlotMut, index_by};
use crate::model::Terms;

#[derive(Default)]
pub(crate) struct Orders {
    orders: Slab<Order>,
    terms: Slab<Terms>,
    pub nodes: QueueNodes,
}

/// An order that has been found in its page once, for a change of several steps.
pub(crate) struct OrderMut<'a> {
    order: SlotMut<'a, Order>,
    terms: &'a mut Slab<Terms>,
    pub nodes: &'a mut QueueNodes,
}

impl OrderMut<'_> {
    pub fn slot(&self) -> Slot {
        self.order.slot
    }

    pub fn terms(&self) -> &Terms {
        self.handles.terms.map_or(&Terms::PLAIN, |slot| &self.terms[slot])
    }

    /// Frees the slot of an unbooked order. It reads as having nothing open until the next
    /// insertion.
    pub fn release(mut self) {
        debug_assert_eq!(self.location, Location::Unbooked, "a booked order is released");
        self.set_size(Size::default());
        if let Some(terms) = self.handles.terms {
            self.terms.release(terms);
        }
        self.order.release();
    }
}

impl Deref for OrderMut<'_> {
    type Target = Order;
    fn deref(&self) -> &Order {
        self.order.value
    }
}

impl DerefMut for OrderMut<'_> {
    fn deref_mut(&mut self) -> &mut Order {
        self.order.value
    }
}

impl Orders {
    #[inline(always)]
    pub fn insert(&mut self, mut order: Order, terms: Option<&Terms>) -> Slot {
        order.handles.terms =
            terms.filter(|it| **it != Terms::PLAIN).map(|it| self.terms.insert(*it));
        let slot = self.orders.insert(order);
        self.nodes.cover(slot);
        slot
    }

    pub fn find(&mut self, slot: Slot) -> OrderMut<'_> {
        OrderMut { order: self.orders.find(slot), terms: &mut self.terms, nodes: &mut self.nodes }
    }

    pub fn terms(&self, order: &Order) -> &Terms {
        order.handles.terms.map_or(&Terms::PLAIN, |slot| &self.terms[slot])
    }

    pub fn terms_mut(&mut self, slot: Slot) -> &mut Terms {
        let terms = &mut self.orders[slot].handles.terms;
        let terms = *terms.get_or_insert_with(|| self.terms.insert(Terms::PLAIN));
        &mut self.terms[terms]
    }

    /// Reads these orders ahead of their use, so that the waits for memory overlap.
    pub fn prefetch(&self, slots: &[Slot]) {
        for &slot in slots {
            black_box((self[slot].id, self[slot].location));
            self.nodes.prefetch(slot);
        }
    }

    pub fn sort_by_entry(&self, slots: &mut [Slot]) {
        slots.sort_by_cached_key(|&slot| self[slot].id);
    }

    pub fn sort_by_priority(&self, slots: &mut [Slot]) {
        slots.sort_by_cached_key(|&slot| self[slot].priority);
    }

    /// Every open order, in no useful order.
    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.orders.slots().filter(|&slot| self[slot].location != Location::Unbooked)
    }

    pub fn is_mostly_free(&self) -> bool {
        self.orders.is_mostly_free()
    }

    /// A copy for reading that shares every page, and has no queue nodes.
    pub fn share(&mut self) -> Self {
        Self { orders: self.orders.share(), terms: self.terms.share(), ..Self::default() }
    }
}

index_by!(Orders[Slot] -> Order, steps 0, |all, slot| all.orders[slot]);
