//! ICE-1 and ICE-2: how much of an order is displayed.

use super::*;

impl Order {
    pub fn needs_slice(&self) -> bool {
        !self.is_dark() && self.shown.is_zero() && !self.lots.is_zero()
    }
}

impl Market<'_> {
    /// Displays an iceberg's next slice, or all the board lots of another visible order.
    pub fn show_new_slice(&mut self, id: OrderId) {
        let order = self.book.order(id);
        let quantity = self.next_slice(&order);
        self.book.order_mut(id).shown = quantity;
        if order.stated.display.is_some() {
            self.emit(EventKind::Sliced { order: order.reference(), quantity });
        }
    }

    pub fn next_slice(&mut self, order: &Order) -> Quantity {
        let Some(display) = order.stated.display else { return order.lots };
        let lot = self.book.board_lot.0;
        let held = |lots: u64| lots.clamp(1, order.lots.0 / lot);
        let slice_lots = match order.stated.display_range {
            Some(range) => {
                let high = held((display + range).0 / lot);
                let low = held(display.saturating_sub(range).0.div_ceil(lot)).min(high);
                self.exchange.draws.between(DrawStream::Slices, low, high)
            }
            None => held(display.0 / lot),
        };
        Quantity(slice_lots * lot)
    }

    /// Used-up slices refill in their former order.
    pub fn refill_icebergs(&mut self) {
        for id in self.book.by_time(Order::needs_slice) {
            self.requeue(id);
        }
    }

    /// Sends a visible order to the back of its queue, with a new slice if it has none.
    pub fn requeue(&mut self, id: OrderId) {
        self.give_new_priority(id);
        if self.book.order(id).needs_slice() {
            self.show_new_slice(id);
        }
        self.publish(id);
    }
}
