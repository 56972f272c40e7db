//! LL-2 to LL-6: requests that wait.

use super::*;

/// A change that a broker asks for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Change {
    Cancel,
    Amend(Amend),
}

impl Change {
    pub fn request(self) -> Request {
        match self {
            Change::Cancel => Request::Cancel,
            Change::Amend(_) => Request::Amend,
        }
    }
}

/// A request that waits.
#[derive(Clone, Copy)]
pub struct Held {
    pub order: OrderRef,
    pub change: Change,
    pub until: Timestamp,
}

impl Market<'_> {
    /// LL-1 and LL-6: whether an order has Long Life's priority and restrictions now.
    pub fn is_long_life(&self, order: &Order) -> bool {
        let rests = order.is_in_book() && !order.lots.is_zero();
        order.stated.long_life && rests && self.book.phase == Phase::Continuous
    }

    fn held_for(&self, id: OrderId) -> impl Iterator<Item = &Held> {
        self.exchange.held.iter().filter(move |held| held.order.id == id)
    }

    pub fn cancel_waits(&self, id: OrderId) -> bool {
        self.held_for(id).any(|held| held.change == Change::Cancel)
    }

    /// Holds a request, or carries it out.
    pub fn request(&mut self, id: OrderId, change: Change) -> Result<Outcome, RejectReason> {
        let order = self.book.order(id);
        let waiting = self.held_for(id).count();
        let amends = change != Change::Cancel;
        let stated = |it: Amend| (it.quantity, it.limit, it.display);
        let empty = matches!(change, Change::Amend(it) if stated(it) == (None, None, None));
        reject_if(empty, EmptyAmendment)?;
        reject_if(self.cancel_waits(id), CancelPending)?;
        // An amendment never overtakes another, even if only an odd part is left.
        if !(self.is_long_life(&order) || (amends && waiting > 0)) {
            return self.carry_out(id, change).map(|()| Outcome::Accepted);
        }
        let parameters = *self.parameters();
        let full = waiting >= parameters.held_amendments_max as usize;
        reject_if(amends && full, TooManyHeldAmendments)?;

        // LL-4.
        let now = self.exchange.now;
        let rested = order.entered_book + parameters.long_life_resting_time;
        let delayed = amends || self.switches().long_life_cancel_delay;
        let delay = if delayed { self.draw_delay(&order) } else { Nanos::ZERO };
        let mut until = now.max(rested) + delay;
        if amends {
            until = self.held_for(id).map(|held| held.until).fold(until, Timestamp::max);
        }
        if until == now && !(amends && waiting > 0) {
            return self.carry_out(id, change).map(|()| Outcome::Accepted);
        }
        let (reference, request, within_resting_time) =
            (order.reference(), change.request(), now < rested);
        self.exchange.held.push(Held { order: reference, change, until });
        self.emit(EventKind::Held { order: reference, request, until, delay, within_resting_time });
        // Only board lots are Long Life, so an odd part goes at once.
        if !amends {
            self.reduce(id, Quantity::ZERO, order.odd, CancelReason::Requested);
        }
        Ok(Outcome::Pending)
    }

    fn draw_delay(&mut self, order: &Order) -> Nanos {
        let stream =
            if order.is_dark() { DrawStream::DarkDelays } else { DrawStream::VisibleDelays };
        let Parameters { long_life_delay_min: low, long_life_delay_max: high, .. } =
            *self.parameters();
        Nanos(self.exchange.draws.between(stream, low.0 as u64, high.0 as u64) as i64)
    }

    /// The held request at this position takes effect, and is validated only now.
    pub fn release(&mut self, position: usize) {
        let held = self.exchange.held.remove(position);
        if let Err(reason) = self.carry_out(held.order.id, held.change) {
            self.reject_held(held, reason);
        }
    }

    /// LL-6: all of this symbol's held requests take effect now.
    pub fn release_all(&mut self) {
        let symbol = self.book.symbol();
        while let Some(at) = self.exchange.held.iter().position(|it| it.order.symbol == symbol) {
            self.release(at);
        }
    }

    /// LL-5.
    pub fn reject_held_if_finished(&mut self, id: OrderId) {
        if self.book.order(id).open().is_zero() {
            let waiting: Vec<_> = self.exchange.held.extract_if(.., |h| h.order.id == id).collect();
            for held in waiting {
                self.reject_held(held, OrderFinishedWhileHeld);
            }
        }
    }

    fn reject_held(&mut self, held: Held, reason: RejectReason) {
        let (OrderRef { broker, client_id, .. }, request) = (held.order, held.change.request());
        self.emit(EventKind::Rejected { broker, client_id, request, reason });
    }
}
