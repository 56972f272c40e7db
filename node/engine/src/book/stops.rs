//! Stop orders: those that wait, by stop price, and those that are triggered, by entry.

use crate::collections::{Slot, SortedMap};
use crate::prices::BySide;
use crate::state::Order;
use crate::{OrderId, Price, Side};

#[derive(Clone, Default)]
pub(crate) struct Stops {
    /// The first to be reached comes first.
    waiting: BySide<SortedMap<(i64, OrderId), Slot>>,
    pub triggered: SortedMap<OrderId, Slot>,
}

impl Stops {
    pub fn insert(&mut self, order: &Order, stop: Price, slot: Slot) {
        self.waiting[order.side].insert((order.side.rank(stop), order.id), slot);
    }

    pub fn remove(&mut self, order: &Order, stop: Price) {
        self.waiting[order.side].remove((order.side.rank(stop), order.id));
    }

    /// Marks one more waiting stop that `last` has reached as triggered, if there is one.
    #[inline]
    pub fn trigger_next(&mut self, side: Side, last: Price) -> Option<Slot> {
        let ((stop_rank, id), _) = self.waiting[side].first()?;
        if stop_rank > side.rank(last) {
            return None;
        }
        let slot = self.waiting[side].remove((stop_rank, id))?;
        self.triggered.insert(id, slot);
        Some(slot)
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.waiting.iter().flat_map(SortedMap::values).chain(self.triggered.values())
    }
}
