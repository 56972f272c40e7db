//! One side's odd lots and odd parts, by price and time, and again by size.

use crate::collections::{Slot, SortedMap};
use crate::state::{Order, Orders};
use crate::{Price, Quantity, Side};

/// Orders sort best first under this key.
fn key(side: Side, price: Price) -> i64 {
    side.opposite().rank(price)
}

#[derive(Clone, Default)]
pub(crate) struct OddLots {
    /// The key of the best limit, kept here because every change of quote asks for it.
    best: Option<i64>,
    all: SortedMap<(i64, u64), Slot>,
    by_size: SortedMap<(Quantity, i64, u64), Slot>,
    /// It is gathered when the session first needs it.
    special_session: Option<Box<SpecialSession>>,
}

/// Those that reach the special session's price, by size and time.
#[derive(Clone)]
struct SpecialSession {
    price: Price,
    by_size: SortedMap<(Quantity, u64), Slot>,
}

impl SpecialSession {
    fn insert(&mut self, order: &Order, slot: Slot) {
        if order.side.reaches(order.limit, self.price) {
            self.by_size.insert((order.size().odd, order.priority), slot);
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

    pub fn insert(&mut self, order: &Order, slot: Slot) {
        let price = key(order.side, order.limit);
        self.all.insert((price, order.priority), slot);
        self.by_size.insert((order.size().odd, price, order.priority), slot);
        if let Some(session) = &mut self.special_session {
            session.insert(order, slot);
        }
        self.note_best();
    }

    pub fn remove(&mut self, order: &Order) {
        let price = key(order.side, order.limit);
        self.all.remove((price, order.priority));
        self.by_size.remove((order.size().odd, price, order.priority));
        if let Some(session) = &mut self.special_session {
            session.by_size.remove((order.size().odd, order.priority));
        }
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

    /// The earliest of one size among those that reach the special session's `price`.
    pub fn earliest_in_special_session(
        &mut self,
        orders: &Orders,
        size: Quantity,
        price: Price,
    ) -> Option<Slot> {
        let session = self.special_session.get_or_insert_with(|| {
            let mut session = SpecialSession { price, by_size: SortedMap::default() };
            self.all.values().for_each(|slot| session.insert(&orders[slot], slot));
            Box::new(session)
        });
        session.by_size.between((size, 0), (size, u64::MAX)).next()
    }

    pub fn forget_special_session(&mut self) {
        self.special_session = None;
    }
}
