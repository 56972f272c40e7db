//! CM-6: what a cancel or an amendment does when it takes effect.

use super::*;

impl Market<'_> {
    pub fn carry_out(&mut self, id: OrderId, change: Change) -> Checked {
        let order = self.book.order(id);
        match change {
            Change::Cancel => {
                reject_if(self.book.phase == Phase::Extension && !order.is_on_close(), BookFrozen)?;
                self.check_change_on_close(&order, Request::Cancel)?;
                self.cancel(id, CancelReason::Requested);
            }
            Change::Amend(amend) => self.amend(order, amend)?,
        }
        self.reevaluate();
        Ok(())
    }

    fn check_amendment(&self, order: &Order, amend: &Amend, open: Quantity) -> Checked {
        let Amend { quantity, limit, display, .. } = *amend;
        reject_if(!quantity.is_none_or(valid_quantity), QuantityOutOfRange)?;
        self.check_prices(&[limit.and_then(limit_price)])?;

        reject_if(display.is_some() && is_unlit(&order.stated), DisplayWithDark)?;
        reject_if(display.is_some() && order.is_on_close(), DisplayOnClose)?;
        let odd_size = quantity.is_some() && !self.book.is_whole_lots(open);
        reject_if(odd_size && needs_board_lots(&order.stated), NotBoardLots)?;
        self.check_display(display)?;
        self.check_book_takes_changes(order.is_on_close())?;
        self.check_change_on_close(order, Request::Amend)
    }

    fn amend(&mut self, old: Order, amend: Amend) -> Checked {
        let id = old.id;
        let open = amend.quantity.map_or(old.open(), |total| total.saturating_sub(old.filled));
        self.check_amendment(&old, &amend, open)?;
        if open.is_zero() {
            self.cancel(id, CancelReason::Requested);
            return Ok(());
        }

        let mut new = old;
        new.split(open, self.book.board_lot);
        new.limit = amend.limit.unwrap_or(old.limit);
        new.stated.quantity = amend.quantity.unwrap_or(old.stated.quantity);
        new.stated.display = amend.display.or(old.stated.display);
        let as_new = new.limit != old.limit || (old.lots.is_zero() && !new.lots.is_zero());
        let comes_in = as_new && old.is_in_book();
        if as_new {
            self.check_special_session_price(new.limit)?;
        }
        if comes_in {
            self.check_against_book(&NewOrder { limit: new.limit, ..new.stated }, open)?;
        }

        // A larger display size shows a new slice, and a smaller one only trims the old.
        let visible = old.is_in_book() && !old.is_dark();
        let stays_displayed = visible && !comes_in && !new.lots.is_zero();
        let old_display = old.stated.display.unwrap_or(old.shown);
        let new_slice = stays_displayed && amend.display > Some(old_display);
        if new_slice || (stays_displayed && new.stated.display.is_none()) {
            new.shown = self.next_slice(&new);
        } else if let Some(display) = amend.display.filter(|&display| display < old_display) {
            new.shown = new.shown.min(display);
        }
        let grows = if visible { new.shown > old.shown } else { open > old.open() };
        let kept_priority = !as_new && !grows;
        self.emit(EventKind::Amended {
            order: new.reference(),
            quantity: new.filled + open,
            open,
            limit: new.limit,
            display: new.stated.display,
            kept_priority,
        });

        if !kept_priority {
            self.lift(id);
            new.published = None;
        }
        *self.book.order_mut(id) = new;
        if new_slice {
            self.emit(EventKind::Sliced { order: new.reference(), quantity: new.shown });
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
