//! Long Life restrictions (LL-2 to LL-6). The priority that they buy is in `allocation`.

use super::{Matcher, Output, Verdict, require};
use crate::collections::Slot;
use crate::state::{Change, Held, HeldKey, HeldRequests, Location, Part, SymbolId, next_number};
use crate::{CancelReason, DrawStream, EventKind, Nanos, Phase, RejectReason, Request};

impl Matcher<'_> {
    /// Holds a request about a Long Life order if it must wait, and says whether it did.
    pub(super) fn hold(&mut self, slot: Slot, change: &Change) -> Verdict<bool> {
        let (order, request, now) = (*self.order(slot), change.request(), self.state.now);
        require(!self.cancel_waits(slot), RejectReason::CancelPending)?;
        let amends = request == Request::Amend;
        let earlier_amendment = self.waiting(slot).last().filter(|_| amends).copied();
        let is_restricted = self.phase() == Phase::Continuous
            && matches!(order.location, Location::Visible | Location::Dark)
            && (!order.size().lots.is_zero() || earlier_amendment.is_some());
        if !is_restricted {
            return Ok(false);
        }
        let parameters = &self.state.rules.parameters;
        let has_room = self.waiting(slot).count() < parameters.held_amendments_max as usize;
        require(!amends || has_room, RejectReason::TooManyHeldAmendments)?;

        let rested =
            self.terms(slot).resting_since.unwrap_or(now) + parameters.long_life_resting_time;
        let is_delayed = amends || self.state.switches.long_life_cancel_delay;
        let delay = if is_delayed { self.draw_delay(order.location) } else { Nanos::ZERO };
        let until = (now.max(rested) + delay).max(earlier_amendment.map_or(now, |it| it.until));
        if until == now && earlier_amendment.is_none() {
            return Ok(false);
        }
        let held =
            Held { number: next_number(&mut self.state.counters.held), until, change: *change };
        self.state.held.insert(order.symbol, slot, held);
        let within_resting_time = now < rested;
        let named = self.order_ref(slot);
        self.emit(EventKind::Held { order: named, request, until, delay, within_resting_time });
        if !amends {
            self.cancel_part(slot, Part::Odd, order.size().odd, CancelReason::Requested);
        }
        Ok(true)
    }

    /// Nothing can be held after a cancel, so it is the last if it is there.
    pub(super) fn cancel_waits(&self, slot: Slot) -> bool {
        self.waiting(slot).last().is_some_and(|held| matches!(held.change, Change::Cancel(_)))
    }

    /// Lets a held request take effect, unless it has been rejected since.
    pub(crate) fn release(&mut self, key: HeldKey) {
        let Some(Held { change, .. }) = self.state.held.remove(key) else { return };
        if let Err(reason) = self.carry_out(key.slot, &change) {
            self.refuse(&change, reason);
        }
        self.reevaluate();
    }

    /// LL-6: lets all the symbol's held requests take effect, in the order held.
    pub(super) fn release_all(&mut self) {
        for key in self.state.held.of_symbol(self.book.id) {
            self.release(key);
        }
    }

    fn waiting(&self, slot: Slot) -> impl Iterator<Item = &Held> {
        self.state.held.of_order(self.book.id, slot)
    }

    fn draw_delay(&mut self, location: Location) -> Nanos {
        let stream = match location {
            Location::Dark => DrawStream::DarkDelays,
            _ => DrawStream::VisibleDelays,
        };
        let parameters = &self.state.rules.parameters;
        let (low, high) = (parameters.long_life_delay_min.0, parameters.long_life_delay_max.0);
        Nanos(self.state.draws.between(stream, low as u64, high as u64) as i64)
    }
}

impl HeldRequests {
    /// LL-5: rejects what still waits for an order that has finished.
    #[inline(never)]
    pub(super) fn reject_all(&mut self, symbol: SymbolId, slot: Slot, mut output: Output) {
        loop {
            let Some(&Held { number, change, .. }) = self.of_order(symbol, slot).next() else {
                return;
            };
            self.remove(HeldKey { symbol, slot, number });
            let ((&broker, &client_id), request) = (change.order(), change.request());
            let reason = RejectReason::OrderFinishedWhileHeld;
            output.emit(|| EventKind::Rejected { broker, client_id, request, reason });
        }
    }
}
