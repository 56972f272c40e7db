//! One side's odd lots and odd parts, by price and time, and again by size.

use crate::collections::{Slot, SortedMap};
use crate::state::Order;
use crate::{Price, Quantity, Side};

/// Orders sort best first under this key.
fn key(side: Side, price: Price) -> i64 {
    side.opposite().rank(price)
}

#[derive(Default)]
pub(crate) struct OddLots {
    /// The key of the best limit, kept here because every change of quote asks for it.
    best: Option<i64>,
    all: SortedMap<(i64, u64), Slot>,
    by_size: SortedMap<(Quantity, i64, u64), Slot>,
}

impl OddLots {
    pub fn is_empty(&self) -> bool {
        self.best.is_none()
    }

    /// Whether any limit reaches `price`.
    pub fn reaches(&self, side: Side, price: Price) -> bool {
        self.best.is_some_and(|best| best <= key(side, price))
    }

    pub fn insert(&mut self, order: &Order, slot: Slot) {
        let price = key(order.side, order.limit);
        self.all.insert((price, order.priority), slot);
        self.by_size.insert((order.size().odd, price, order.priority), slot);
        self.note_best();
    }

    pub fn remove(&mut self, order: &Order) {
        let price = key(order.side, order.limit);
        self.all.remove((price, order.priority));
        self.by_size.remove((order.size().odd, price, order.priority));
        self.note_best();
    }

    fn note_best(&mut self) {
        self.best = self.all.first().map(|((price, _), _)| price);
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.all.values()
    }

    /// Those whose limit reaches `price`.
    pub fn reaching(&self, side: Side, price: Price) -> impl Iterator<Item = Slot> {
        self.all.up_to((key(side, price), u64::MAX))
    }

    /// Those of one size with a limit from `best` to `worst`.
    pub fn of_size(
        &self,
        side: Side,
        size: Quantity,
        [best, worst]: [Price; 2],
    ) -> impl Iterator<Item = Slot> {
        self.by_size.between((size, key(side, best), 0), (size, key(side, worst), u64::MAX))
    }
}
