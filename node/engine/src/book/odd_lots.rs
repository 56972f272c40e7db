//! One side's odd lots and odd parts, by price and time, and again by size.

use crate::collections::{Slot, SortedMap};
use crate::state::{Order, Orders};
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
    /// It is gathered when the session first needs it.
    special_session: Option<Box<SpecialSession>>,
}

/// Those that reach the special session's price, by size and time.
struct SpecialSession {
    price: Price,
    by_size: SortedMap<(Quantity, u64), Slot>,
}

impl SpecialSession {
    fn set(&mut self, order: &Order, entry: Option<Slot>) {
        if order.side.reaches(order.limit, self.price) {
            self.by_size.set((order.size().odd, order.priority), entry);
        }
    }
}

impl OddLots {
    pub fn is_empty(&self) -> bool {
        self.best.is_none()
    }

    /// Whether any limit reaches `price`.
    pub fn reaches(&self, side: Side, price: Price) -> bool {
        self.best.is_some_and(|best| best <= key(side, price))
    }

    /// Adds an order or, with no slot, removes it.
    pub fn set(&mut self, order: &Order, entry: Option<Slot>) {
        let price = key(order.side, order.limit);
        self.all.set((price, order.priority), entry);
        self.by_size.set((order.size().odd, price, order.priority), entry);
        if let Some(session) = &mut self.special_session {
            session.set(order, entry);
        }
        self.best = self.all.first().map(|((price, _), _)| price);
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.all.values()
    }

    /// Those whose limit reaches `price`.
    pub fn reaching(&self, side: Side, price: Price) -> impl Iterator<Item = Slot> {
        self.all.between((i64::MIN, 0), (key(side, price), u64::MAX))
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

    /// The earliest of one size among those that reach the special session's `price`.
    pub fn earliest_in_special_session(
        &mut self,
        orders: &Orders,
        size: Quantity,
        price: Price,
    ) -> Option<Slot> {
        let session = self.special_session.get_or_insert_with(|| {
            let mut session = SpecialSession { price, by_size: SortedMap::default() };
            self.all.values().for_each(|slot| session.set(&orders[slot], Some(slot)));
            Box::new(session)
        });
        session.by_size.between((size, 0), (size, u64::MAX)).next()
    }

    pub fn forget_special_session(&mut self) {
        self.special_session = None;
    }
}
