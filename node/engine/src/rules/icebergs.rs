//! Icebergs' slices (ICE-1, ICE-2). Their reserves trade in `allocation`.

use std::mem;

use super::*;
use crate::random::DrawStream;

impl Matcher<'_> {
    /// The next slice of an order of this kind, which has `lots` left.
    pub(super) fn draw_slice(&mut self, kind: Kind, lots: Quantity) -> Quantity {
        let Kind::Iceberg { display, range } = kind else { return lots };
        let lot = self.book.lot.get();
        // ICE-2: neither end of the range is below one board lot, or above what is left.
        let bounded = |count: u64| count.min(lots.0 / lot).max(1);
        let count = match range {
            None => bounded(display.0 / lot),
            Some(range) => {
                let high = bounded(display.saturating_add(range).0 / lot);
                let low = bounded(display.saturating_sub(range).0.div_ceil(lot)).min(high);
                self.state.draws.between(DrawStream::Slices, low, high)
            }
        };
        Quantity(count * lot)
    }

    /// Draws and announces an iceberg's next slice.
    pub(super) fn take_slice(&mut self, slot: Slot) -> Quantity {
        let quantity = self.draw_slice(self.terms(slot).kind, self.order(slot).size().lots);
        self.emit(EventKind::Sliced { order: self.order_ref(slot), quantity });
        quantity
    }

    /// Sends the icebergs whose slices are used up to the back, in their former order.
    pub(super) fn refill_icebergs(&mut self) {
        if self.scratch.spent.is_empty() {
            return;
        }
        let mut spent = mem::take(&mut self.scratch.spent);
        spent.sort_unstable_by_key(|&slot| self.order(slot).priority);
        // An opening can list one twice: for its empty slice, and for its new price (OP-4).
        spent.dedup();
        for slot in spent.drain(..) {
            // The same taker may have gone on to empty its reserve.
            if !self.order(slot).size().lots.is_zero() {
                self.withdraw(slot);
                self.renew_priority(slot);
                self.rest(slot);
            }
        }
        self.scratch.spent = spent;
    }
}
