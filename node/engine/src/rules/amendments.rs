//! Amendments, and when they cost an order its time priority (CM-6).

use super::{Matcher, Verdict};
use crate::collections::Slot;
use crate::state::{Kind, Location, Order, Size};
use crate::{Amend, CancelReason, EventKind, Quantity};

impl Matcher<'_> {
    pub(super) fn amend(&mut self, slot: Slot, amend: &Amend) -> Verdict {
        let order = *self.order(slot);
        let open = amend.quantity.map_or(order.open(), |total| total - order.filled());
        let mut size = self.book.split(open);
        let limit = amend.limit.unwrap_or(order.stated_limit());
        let gains_first_lot = order.size().lots.is_zero() && !size.lots.is_zero();
        let arrives = limit != order.stated_limit() || gains_first_lot;
        self.book.validate_amendment(self.state, &order, amend, size, arrives)?;
        if open.is_zero() {
            self.cancel(slot, CancelReason::Requested);
            return Ok(());
        }

        let old_display = self.terms(slot).kind.display().unwrap_or(order.size().shown);
        if let Some(display) = amend.display {
            self.set_display(slot, display);
        }
        let kind = self.terms(slot).kind;
        let stays_visible = order.location == Location::Visible && !arrives && !size.lots.is_zero();
        let has_new_slice = stays_visible && amend.display.is_some_and(|new| new > old_display);
        if stays_visible {
            let trimmed = amend.display.filter(|&new| new < old_display).unwrap_or(size.lots);
            size.shown = match kind {
                Kind::Iceberg { .. } if has_new_slice => self.draw_slice(kind, size.lots),
                Kind::Iceberg { .. } => order.size().shown.min(trimmed).min(size.lots),
                _ => size.lots,
            };
        }
        let kept_priority = !arrives && !grows(&order, size);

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

    fn set_display(&mut self, slot: Slot, display: Quantity) {
        let kind = &mut self.state.orders.terms_mut(slot).kind;
        let range = if let Kind::Iceberg { range, .. } = *kind { range } else { None };
        *kind = Kind::Iceberg { display, range };
    }
}

/// Whether a visible order would show more, or another would have more open.
fn grows(order: &Order, size: Size) -> bool {
    match order.location {
        Location::Visible => size.shown > order.size().shown,
        _ => size.open() > order.open(),
    }
}
