//! The operations through which the rules change an order. `edit` has their steps.

use super::Matcher;
use crate::collections::Slot;
use crate::state::{Kind, Part, Place, Size, next_number};
use crate::{CancelReason, EventKind, Limit, Price, Quantity, RepriceReason};

impl Matcher<'_> {
    /// Gives an order that is nowhere a time priority later than all others.
    #[inline(always)]
    pub(super) fn renew_priority(&mut self, slot: Slot) {
        self.state.orders[slot].priority = next_number(&mut self.state.counters.priority);
    }

    /// Puts an order that is nowhere into the visible or dark book.
    pub(super) fn rest(&mut self, slot: Slot) {
        let Size { lots, shown, .. } = self.order(slot).size();
        let shown = match self.terms(slot).kind {
            Kind::Dark { .. } => return self.place(slot, Place::Dark),
            Kind::Iceberg { .. } if shown.is_zero() && !lots.is_zero() => self.take_slice(slot),
            Kind::Iceberg { .. } => shown,
            Kind::Plain | Kind::SeekDark { .. } => lots,
        };
        self.edit(slot).display(shown);
    }

    pub(super) fn place(&mut self, slot: Slot, place: Place) {
        self.edit(slot).place(place);
    }

    pub(super) fn withdraw(&mut self, slot: Slot) {
        self.edit(slot).withdraw();
    }

    pub(super) fn resize(&mut self, slot: Slot, size: Size) {
        self.edit(slot).resize(size);
    }

    /// Cancels all that is open of an order, if anything is.
    pub(super) fn cancel(&mut self, slot: Slot, reason: CancelReason) {
        self.edit(slot).cancel_down_to(Size::default(), reason);
    }

    pub(super) fn cancel_part(
        &mut self,
        slot: Slot,
        part: Part,
        quantity: Quantity,
        reason: CancelReason,
    ) {
        let size = self.order(slot).size().less(part, quantity);
        self.edit(slot).cancel_down_to(size, reason);
    }

    /// Gives an order that is nowhere a limit of the exchange's choosing.
    pub(super) fn reprice(&mut self, slot: Slot, limit: Price, reason: RepriceReason) {
        self.state.orders[slot].set_limit(Limit::At(limit));
        self.emit(EventKind::Repriced { order: self.order_ref(slot), limit, reason });
    }
}
