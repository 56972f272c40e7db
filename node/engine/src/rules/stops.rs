//! Stop orders (CM-9).

use super::*;

impl Matcher<'_> {
    pub(super) fn book_stop(&mut self, slot: Slot) {
        self.renew_priority(slot);
        self.put(slot, Location::Stop);
        // The last sale that stands when it arrives can trigger it too.
        self.trigger_stops();
    }

    /// Marks the stops that the last sale has reached. They stay marked, wherever it goes next.
    pub(super) fn trigger_stops(&mut self) {
        for side in Side::BOTH {
            let last = side.rank(self.book.status.today.last);
            while let Some((key, slot)) = self.book.stops[side].first().filter(|it| it.0.0 <= last)
            {
                self.book.stops[side].remove(key);
                self.book.triggered.insert(key.1, slot);
                self.state.orders[slot].location = Location::Triggered;
            }
        }
    }

    /// Enters the earliest triggered stop as an incoming order, and says whether there was one.
    pub(super) fn fire_stop(&mut self) -> bool {
        self.book.triggered.first().map(|(_, slot)| self.fire(slot)).is_some()
    }

    #[cold]
    fn fire(&mut self, slot: Slot) {
        self.withdraw(slot);
        let order = *self.order(slot);
        let terms = self.state.orders.terms_mut(slot);
        terms.stop = None;
        // LL-2: a stop order reaches the book when it fires.
        terms.resting_since = order.long_life.then_some(self.state.now);
        let terms = *terms;
        self.emit(EventKind::Triggered { order: self.order_ref(slot) });
        let limit = order.stated_limit();
        // It was accepted long ago, so what would refuse a new order cancels this one.
        match self.book.check_arrival(self.state, order.side, limit, order.size(), &terms) {
            Ok(()) => self.arrive(slot),
            Err(RejectReason::PostOnlyWouldTrade) => self.cancel(slot, CancelReason::PostOnly),
            Err(_) => self.cancel(slot, CancelReason::NoMarket),
        }
    }
}
