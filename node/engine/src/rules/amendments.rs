//! Amendments, and when they cost an order its time priority (CM-6).

use super::*;

impl Matcher<'_> {
    pub(super) fn amend(&mut self, slot: Slot, amend: &Amend) -> Verdict {
        let order = *self.order(slot);
        // The quantity counts what has traded. Asking for no more than that cancels the rest.
        let open =
            amend.quantity.map_or(order.open(), |total| total.saturating_sub(order.filled()));
        let mut size = self.book.split(open);
        let limit = amend.limit.unwrap_or(order.stated_limit());
        // A new price, or an odd lot's first board lot, may trade: the order comes in again.
        let gains_first_lot = order.size().lots.is_zero() && !size.lots.is_zero();
        let arrives = limit != order.stated_limit() || gains_first_lot;
        // If any part is refused, all of it is, so nothing changes before this.
        self.book.validate_amendment(self.state, &order, amend, size, arrives)?;
        if open.is_zero() {
            self.cancel(slot, CancelReason::Requested);
            return Ok(());
        }

        // A plain order that becomes an iceberg has been displaying all that it shows.
        let old_display = self.terms(slot).kind.display().unwrap_or(order.size().shown);
        if let Some(display) = amend.display {
            let kind = &mut self.state.orders.terms_mut(slot).kind;
            let range = if let Kind::Iceberg { range, .. } = *kind { range } else { None };
            *kind = Kind::Iceberg { display, range };
        }
        let kind = self.terms(slot).kind;
        let stays_visible = order.location == Location::Visible && !arrives && !size.lots.is_zero();
        let has_new_slice = stays_visible && amend.display.is_some_and(|new| new > old_display);
        if stays_visible {
            // A smaller display size cuts the slice down, and more quantity never adds to it.
            let trimmed = amend.display.filter(|&new| new < old_display).unwrap_or(size.lots);
            size.shown = match kind {
                Kind::Iceberg { .. } if has_new_slice => self.draw_slice(kind, size.lots),
                Kind::Iceberg { .. } => order.size().shown.min(trimmed).min(size.lots),
                _ => size.lots,
            };
        }
        // A visible order may grow in reserve. Any other may not grow at all.
        let grows = match order.location {
            Location::Visible => size.shown > order.size().shown,
            _ => size.open() > order.open(),
        };
        let kept_priority = !arrives && !grows;

        // The amendment is told before anything that it causes.
        self.emit(EventKind::Amended {
            order: self.order_ref(slot),
            quantity: order.filled() + open,
            open,
            limit,
            display: kind.display(),
            kept_priority,
        });
        self.state.orders[slot].restate(amend.quantity.unwrap_or(order.stated()));
        if !kept_priority {
            self.withdraw(slot);
        }
        if has_new_slice {
            self.emit(EventKind::Sliced { order: self.order_ref(slot), quantity: size.shown });
        }
        self.resize(slot, size);
        if !kept_priority {
            // Only while it is unbooked, since the indexes find an order by its limit.
            self.state.orders[slot].set_limit(limit);
            match order.location {
                Location::Visible | Location::Dark if arrives => self.arrive(slot),
                location => {
                    self.renew_priority(slot);
                    self.put(slot, location);
                }
            }
        }
        Ok(())
    }
}
