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
        if self == Change::Cancel { Request::Cancel } else { Request::Amend }
    }
}

/// A request that waits.
#[derive(Clone, Copy)]
pub struct Held {
    pub order: OrderRef,
    pub change: Change,
    pub until: Timestamp,
}

impl Exchange {
    pub fn cancel_waits(&self, id: OrderId) -> bool {
        self.held.iter().any(|held| held.order.id == id && held.change == Change::Cancel)
    }

    fn reject_held(&mut self, Held { order, change, .. }: Held, reason: RejectReason) {
        self.reject((order.broker, order.client_id), change.request(), reason);
    }
}

impl Market<'_> {
    /// LL-1 and LL-6: whether an order has Long Life's priority and restrictions now.
    pub fn is_long_life(&self, order: &Order) -> bool {
        order.long_life && order.is_in_book() && !order.lots.is_zero() && self.book.is_continuous()
    }

    /// Holds a request, or carries it out.
    pub fn request(&mut self, target: Order, change: Change) -> Checked<Outcome> {
        if let Change::Amend(Amend { quantity: None, limit: None, display: None, .. }) = change {
            return Err(EmptyAmendment);
        }
        reject_if(self.exchange.cancel_waits(target.id), CancelPending)?;
        // LL-5: an amendment never overtakes another, even if only an odd part is left.
        let amends = change != Change::Cancel;
        let ahead = self.exchange.held.iter().filter(|held| amends && held.order.id == target.id);
        let ahead = ahead.map(|held| held.until).collect_vec();
        if !self.is_long_life(&target) && ahead.is_empty() {
            return self.carry_out(target.id, change);
        }
        let full = ahead.len() >= self.parameters().held_amendments_max as usize;
        reject_if(amends && full, TooManyHeldAmendments)?;

        // LL-4: the resting time, and then a random delay, which edition 2024 spares a cancel.
        let now = self.exchange.now;
        let rested = target.entered_book + self.parameters().long_life_resting_time;
        let delayed = amends || self.switches().long_life_cancel_delay;
        let delay = if delayed { self.draw_delay(target.is_dark()) } else { Nanos::ZERO };
        let until = ahead.iter().copied().fold(now.max(rested) + delay, Timestamp::max);
        if until == now && ahead.is_empty() {
            return self.carry_out(target.id, change);
        }
        let (order, request) = (target.reference(), change.request());
        let within_resting_time = now < rested;
        self.exchange.held.push(Held { order, change, until });
        self.exchange.emit(EventKind::Held { order, request, until, delay, within_resting_time });
        // LL-5: the odd part of a mixed lot is cancelled at once.
        if !amends {
            self.reduce(target.id, target.odd, CancelReason::Requested);
        }
        Ok(Outcome::Pending)
    }

    fn draw_delay(&mut self, is_dark: bool) -> Nanos {
        let stream = if is_dark { DrawStream::DarkDelays } else { DrawStream::VisibleDelays };
        let Parameters { long_life_delay_min, long_life_delay_max, .. } = *self.parameters();
        let (low, high) = (long_life_delay_min.0 as u64, long_life_delay_max.0 as u64);
        Nanos(self.exchange.draws.between(stream, low, high) as i64)
    }

    /// The held request at this position takes effect, and is validated only now.
    pub fn release(&mut self, position: usize) {
        let held = self.exchange.held.remove(position);
        if let Err(reason) = self.carry_out(held.order.id, held.change) {
            self.exchange.reject_held(held, reason);
        }
    }

    /// LL-6: all of this symbol's held requests take effect now.
    pub fn release_all(&mut self) {
        let symbol = self.book.symbol();
        // Searched afresh each time, since one that finishes an order drops its other requests.
        while let Some(next) = self.exchange.held.iter().position(|it| it.order.symbol == symbol) {
            self.release(next);
        }
    }

    /// LL-5.
    pub fn reject_held_if_finished(&mut self, id: OrderId) {
        if self.order(id).open().is_zero() {
            for held in self.exchange.held.extract_if(.., |it| it.order.id == id).collect_vec() {
                self.exchange.reject_held(held, OrderFinishedWhileHeld);
            }
        }
    }
}
