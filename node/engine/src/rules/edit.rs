//! The steps by which one order changes, each keeping the indexes and the public book in step.

use super::{Matcher, Output};
use crate::book::Book;
use crate::collections::Slot;
use crate::state::{Brokers, HeldRequests, Order, OrderMut, Place, Size, State, next_number};
use crate::{CancelReason, DisplayId, Displayed, EventKind, Quantity};

/// One order, and all that a change to it touches. Its methods are inlined, so that the order is
/// looked up once and none of this is built in memory.
pub(super) struct Edit<'a> {
    pub order: OrderMut<'a>,
    pub book: &'a mut Book,
    brokers: &'a mut Brokers,
    held: &'a mut HeldRequests,
    output: Output<'a>,
}

impl Matcher<'_> {
    #[inline(always)]
    pub(super) fn edit(&mut self, slot: Slot) -> Edit<'_> {
        let State { orders, brokers, held, now, .. } = self.state;
        let output = Output { now, events: self.events };
        Edit { order: orders.find(slot), book: self.book, brokers, held, output }
    }
}

impl Edit<'_> {
    /// Puts an order that is nowhere in `place`, at the back of its queue.
    #[inline(always)]
    pub fn place(&mut self, place: Place) {
        self.order.place = place;
        let is_displayed = self.order.is_displayed();
        self.book.link(&mut self.order);
        if is_displayed {
            self.show_as_new();
        }
    }

    /// Puts an order that is nowhere in the visible book, showing this much.
    #[inline(always)]
    pub fn display(&mut self, shown: Quantity) {
        let size = self.order.size();
        self.order.set_size(Size { shown, ..size });
        self.place(Place::Visible);
    }

    /// Takes the order out of its place. It stays open.
    #[inline(always)]
    pub fn withdraw(&mut self) {
        let level = self.displayed_level();
        self.book.unlink(&mut self.order);
        self.order.place = Place::Nowhere;
        self.show(level, Quantity::ZERO);
    }

    /// Changes what is open of the order, in its place. With nothing open, it is finished.
    #[inline(always)]
    pub fn resize(mut self, size: Size) {
        if size.open().is_zero() {
            return self.finish();
        }
        let level = self.displayed_level().filter(|_| self.order.size().shown != size.shown);
        self.book.resize(&mut self.order, size);
        self.show(level, size.shown);
    }

    #[inline(always)]
    pub fn cancel_down_to(mut self, size: Size, reason: CancelReason) {
        let quantity = self.order.open() - size.open();
        if !quantity.is_zero() {
            self.output.emit(
                #[inline(always)]
                || EventKind::Cancelled {
                    order: self.brokers.order_ref(&self.order, self.book.status.symbol),
                    quantity,
                    open: size.open(),
                    reason,
                },
            );
            self.resize(size);
        }
    }

    /// Gives a displayed order the next public number, and tells the public.
    #[inline(always)]
    pub fn show_as_new(&mut self) {
        self.order.display_id = DisplayId(next_number(&mut self.book.status.last_display_id));
        self.show(self.order.wiring.level, self.order.size().shown);
    }

    #[inline(always)]
    fn finish(mut self) {
        self.withdraw();
        self.brokers.forget(&self.order, self.order.slot());
        if self.order.long_life {
            self.held.reject_all(self.book.id, self.order.slot(), self.output);
        }
        self.order.release();
    }

    #[inline(always)]
    fn displayed_level(&self) -> Option<Slot> {
        self.order.wiring.level.filter(|_| self.order.is_displayed())
    }

    /// Tells the public what the order shows now, if it has a `level` to show it at.
    #[inline(always)]
    fn show(&mut self, level: Option<Slot>, quantity: Quantity) {
        if let Some(level) = level {
            self.output.emit(
                #[inline(always)]
                || {
                    let displayed = self.book.displayed(self.brokers, &self.order, level);
                    EventKind::Displayed(Displayed { quantity, ..displayed })
                },
            );
        }
    }
}

impl Book {
    /// How the public sees `order`, which is or has just been at `level`.
    #[inline(always)]
    pub(crate) fn displayed(&self, brokers: &Brokers, order: &Order, level: Slot) -> Displayed {
        Displayed {
            symbol: self.status.symbol,
            display_id: order.display_id,
            order: order.id,
            side: order.side,
            price: order.limit,
            quantity: order.size().shown,
            level_quantity: self.visible[order.side].level(level).shown,
            broker: (!order.anonymous).then(|| brokers[order.broker].name),
        }
    }
}
