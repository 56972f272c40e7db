//! The operations that change an order, each keeping the indexes and the public book in step.

use super::Matcher;
use crate::book::Book;
use crate::state::{Order, Part, Place, Size, Slot, State, count};
use crate::{CancelReason, DisplayId, Displayed, EventKind, Limit, Price, Quantity, RepriceReason};

impl Book {
    /// How the public sees `order`, which is or has just been at `level`.
    #[inline]
    pub(crate) fn displayed(&self, state: &State, order: &Order, level: Slot) -> Displayed {
        Displayed {
            symbol: self.status.symbol,
            display_id: order.display_id,
            order: order.id,
            side: order.side,
            price: order.limit,
            quantity: order.size.shown,
            level_quantity: self.visible[order.side].level(level).shown,
            broker: (!order.anonymous).then(|| state.brokers[order.broker].name),
        }
    }
}

impl Matcher<'_> {
    /// Gives an order that is nowhere a time priority later than all others.
    #[inline]
    pub(super) fn renew_priority(&mut self, slot: Slot) {
        self.state.orders[slot].priority = count(&mut self.state.counters.priority);
    }

    /// Puts an order that is nowhere into the visible or dark book.
    pub(super) fn rest(&mut self, slot: Slot) {
        let Size { lots, shown, .. } = self.order(slot).size;
        let kind = self.terms(slot).kind;
        if kind.is_dark() {
            return self.place(slot, Place::Dark);
        }
        self.state.orders[slot].size.shown = match kind.display() {
            Some(_) if shown.is_zero() && !lots.is_zero() => self.take_slice(slot),
            Some(_) => shown,
            None => lots,
        };
        self.place(slot, Place::Visible);
    }

    /// Puts an order that is nowhere in `place`, at the back of its queue.
    pub(super) fn place(&mut self, slot: Slot, place: Place) {
        let order = &mut self.state.orders[slot];
        order.place = place;
        let is_displayed = order.is_displayed();
        if is_displayed {
            order.display_id = DisplayId(count(&mut self.book.status.last_display_id));
        }
        self.book.link(&mut self.state.orders, slot);
        if is_displayed {
            let order = self.order(slot);
            self.show(slot, order.wiring.level, order.size.shown);
        }
    }

    /// Takes an order out of its place. It stays open.
    pub(super) fn withdraw(&mut self, slot: Slot) {
        let level = self.displayed_level(slot);
        self.book.unlink(&mut self.state.orders, slot);
        self.state.orders[slot].place = Place::Nowhere;
        self.show(slot, level, Quantity::ZERO);
    }

    /// Changes what is open of an order, in its place. With nothing open, it is finished.
    #[inline]
    pub(super) fn resize(&mut self, slot: Slot, size: Size) {
        let level =
            self.displayed_level(slot).filter(|_| self.order(slot).size.shown != size.shown);
        self.book.resize(&mut self.state.orders, slot, size);
        self.show(slot, level, size.shown);
        if size.open().is_zero() {
            self.finish(slot);
        }
    }

    /// Cancels all that is open of an order, if anything is.
    pub(super) fn cancel(&mut self, slot: Slot, reason: CancelReason) {
        self.cancel_down_to(slot, Size::default(), reason);
    }

    pub(super) fn cancel_part(
        &mut self,
        slot: Slot,
        part: Part,
        quantity: Quantity,
        reason: CancelReason,
    ) {
        self.cancel_down_to(slot, self.order(slot).size.less(part, quantity), reason);
    }

    #[inline]
    fn cancel_down_to(&mut self, slot: Slot, size: Size, reason: CancelReason) {
        let quantity = self.order(slot).open() - size.open();
        if !quantity.is_zero() {
            let order = self.order_ref(slot);
            self.emit(EventKind::Cancelled { order, quantity, open: size.open(), reason });
            self.resize(slot, size);
        }
    }

    /// Cancels the symbol's orders that `select` picks, in order of entry.
    pub(super) fn cancel_where(&mut self, reason: CancelReason, select: impl Fn(&Order) -> bool) {
        for slot in self.book.slots(&self.state.orders) {
            if select(self.order(slot)) {
                self.cancel(slot, reason);
            }
        }
    }

    /// Gives an order that is nowhere a limit of the exchange's choosing.
    pub(super) fn reprice(&mut self, slot: Slot, limit: Price, reason: RepriceReason) {
        self.state.orders[slot].set_limit(Limit::At(limit));
        self.emit(EventKind::Repriced { order: self.order_ref(slot), limit, reason });
    }

    #[inline]
    fn finish(&mut self, slot: Slot) {
        if self.order(slot).long_life {
            self.reject_held(slot);
        }
        let order = &self.state.orders[slot];
        self.state.brokers[order.broker].remove(order.wiring.name_hash, slot);
        self.state.orders.release(slot);
    }

    #[inline]
    fn displayed_level(&self, slot: Slot) -> Option<Slot> {
        let order = self.order(slot);
        order.wiring.level.filter(|_| order.is_displayed())
    }

    /// Tells the public what an order shows now, if it has a `level` to show it at.
    #[inline]
    pub(super) fn show(&mut self, slot: Slot, level: Option<Slot>, quantity: Quantity) {
        if let Some(level) = level {
            let displayed = self.book.displayed(self.state, self.order(slot), level);
            self.emit(EventKind::Displayed(Displayed { quantity, ..displayed }));
        }
    }
}
