//! CM-6: what a cancel or an amendment does when it takes effect.

use super::*;

impl Market<'_> {
    pub fn carry_out(&mut self, id: OrderId, change: Change) -> Checked<Outcome> {
        let order = self.order(id);
        if let Change::Amend(amend) = change {
            self.amend(order, amend)?;
        } else {
            // MOC-6: a frozen book refuses cancels too.
            reject_if(self.book.phase == Phase::Extension && !order.is_on_close(), BookFrozen)?;
            self.check_change_on_close(&order, Request::Cancel)?;
            self.cancel(id, CancelReason::Requested);
        }
        self.reevaluate();
        Ok(Outcome::Accepted)
    }

    fn amend(&mut self, old: Order, amend: Amend) -> Checked {
        // An amendment states the total, fills included. At or below what has filled, it cancels.
        let open = amend.quantity.map_or(old.open(), |total| total.saturating_sub(old.filled));
        let (id, mut new) = (old.id, old);
        new.set_open(open, self.book.board_lot);
        new.stated.limit = amend.limit.unwrap_or(old.limit);
        new.stated.quantity = amend.quantity.unwrap_or(old.quantity);
        new.stated.display = amend.display.or(old.display);
        self.check_amendment(&new, amend)?;
        if open.is_zero() {
            self.cancel(id, CancelReason::Requested);
            return Ok(());
        }

        // A new price, or an odd lot that gains a board lot, is handled as an incoming order.
        let as_new = new.limit != old.limit || (old.lots.is_zero() && !new.lots.is_zero());
        let comes_in = as_new && old.is_in_book();
        if as_new {
            self.check_special_session_price(new.limit)?;
        }
        if comes_in {
            self.check_against_book(&new)?;
        }

        // A larger display size shows a new slice, and a smaller one only trims the old.
        let visible = old.is_in_book() && !old.is_dark();
        let stays_displayed = visible && !comes_in && !new.lots.is_zero();
        let old_display = old.display.unwrap_or(old.shown);
        let new_slice = stays_displayed && amend.display > Some(old_display);
        if new_slice || (stays_displayed && new.display.is_none()) {
            new.shown = self.next_slice(&new);
        } else if let Some(display) = amend.display.filter(|&display| display < old_display) {
            new.shown = new.shown.min(display);
        }
        // More reserve alone keeps a visible order's priority. A hidden one loses it by any growth.
        let grows = if visible { new.shown > old.shown } else { open > old.open() };
        let kept_priority = !as_new && !grows;
        let (order, quantity) = (new.reference(), new.filled + open);
        let NewOrder { limit, display, .. } = new.stated;
        let amended = EventKind::Amended { order, quantity, open, limit, display, kept_priority };
        self.exchange.emit(amended);

        // The public sees it leave at its old price before it returns at the new one.
        if !kept_priority {
            self.lift(id);
            new.published = Quantity::ZERO;
        }
        *self.order_mut(id) = new;
        if new_slice {
            self.exchange.emit(EventKind::Sliced { order, quantity: new.shown });
        }
        if comes_in {
            self.come_in(id);
        } else if !kept_priority {
            self.give_new_priority(id);
        }
        self.publish(id);
        Ok(())
    }
}
