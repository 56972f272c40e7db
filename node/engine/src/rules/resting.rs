//! The operations that change an order, each keeping the indexes and the public book in step.

use super::Matcher;
use crate::book::Book;
use crate::state::{Kind, Order, Part, Place, Size, Slot, State, count};
use crate::{CancelReason, DisplayId, Displayed, EventKind, Limit, Price, Quantity, RepriceReason};

impl Book {
    /// How the public sees `order`, which is or has just been at `level`.
    #[inline(always)]
    pub(crate) fn displayed(&self, state: &State, order: &Order, level: Slot) -> Displayed {
        Displayed {
            symbol: self.status.symbol,
            display_id: order.display_id,
            order: order.id,
            side: order.side,
            price: order.limit,
            quantity: order.size().shown,
            level_quantity: self.visible[order.side].level(level).shown,
            broker: (!order.anonymous).then(|| state.brokers[order.broker].name),
        }
    }
}

impl Matcher<'_> {
    /// Gives an order that is nowhere a time priority later than all others.
    #[inline(always)]
    pub(super) fn renew_priority(&mut self, slot: Slot) {
        self.state.orders[slot].priority = count(&mut self.state.counters.priority);
    }

    /// Puts an order that is nowhere into the visible or dark book.
    pub(super) fn rest(&mut self, slot: Slot) {
        let size @ Size { lots, shown, .. } = self.order(slot).size();
        let shown = match self.terms(slot).kind {
            Kind::Dark { .. } => return self.place(slot, Place::Dark),
            Kind::Iceberg { .. } if shown.is_zero() && !lots.is_zero() => self.take_slice(slot),
            Kind::Iceberg { .. } => shown,
            Kind::Plain | Kind::SeekDark { .. } => lots,
        };
        self.state.orders[slot].set_size(Size { shown, ..size });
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
            self.show(slot, order.wiring.level, order.size().shown);
        }
    }

    /// Takes an order out of its place. It stays open.
    #[inline(always)]
    pub(super) fn withdraw(&mut self, slot: Slot) {
        let level = self.displayed_level(slot);
        self.book.unlink(&mut self.state.orders, slot);
        self.state.orders[slot].place = Place::Nowhere;
        self.show(slot, level, Quantity::ZERO);
    }

    /// Changes what is open of an order, in its place. With nothing open, it is finished.
    #[inline(always)]
    pub(super) fn resize(&mut self, slot: Slot, size: Size) {
        if size.open().is_zero() {
            return self.finish(slot);
        }
        let level =
            self.displayed_level(slot).filter(|_| self.order(slot).size().shown != size.shown);
        self.book.resize(&mut self.state.orders, slot, size);
        self.show(slot, level, size.shown);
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
        self.cancel_down_to(slot, self.order(slot).size().less(part, quantity), reason);
    }

    #[inline(always)]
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

    fn finish(&mut self, slot: Slot) {
        self.withdraw(slot);
        let &Order { broker, long_life, wiring, .. } = self.order(slot);
        self.state.brokers[broker].remove(wiring.name_hash, slot);
        self.state.orders.release(slot);
        if long_life {
            self.reject_held(slot);
        }
    }

    #[inline(always)]
    fn displayed_level(&self, slot: Slot) -> Option<Slot> {
        let order = self.order(slot);
        order.wiring.level.filter(|_| order.is_displayed())
    }

    /// Tells the public what an order shows now, if it has a `level` to show it at.
    #[inline(always)]
    pub(super) fn show(&mut self, slot: Slot, level: Option<Slot>, quantity: Quantity) {
        if let Some(level) = level {
            let displayed = self.book.displayed(self.state, self.order(slot), level);
            self.emit(EventKind::Displayed(Displayed { quantity, ..displayed }));
        }
    }
}
