//! Long Life restrictions (LL-2 to LL-6). The priority that they buy is in `allocation`.

use super::*;
use crate::random::DrawStream;

impl Matcher<'_> {
    /// Holds a request about a Long Life order if it must wait, and says whether it did.
    pub(super) fn hold(&mut self, slot: Slot, change: &Change) -> Verdict<bool> {
        let (order, request, now) = (*self.order(slot), change.request(), self.state.now);
        // LL-5: nothing can be held after a cancel, so if one waits it is the last.
        let last = self.waiting(slot).last().copied();
        let cancel_waits = last.is_some_and(|held| matches!(held.change, Change::Cancel(_)));
        require(!cancel_waits, RejectReason::CancelPending)?;
        let amends = request == Request::Amend;
        let earlier_amendment = last.filter(|_| amends);
        // LL-1, LL-6: only board lots are bound, and only in continuous trading. An order that has
        // none left still waits behind its earlier amendment.
        let is_restricted = self.phase() == Phase::Continuous
            && matches!(order.location, Location::Visible | Location::Dark)
            && (!order.size().lots.is_zero() || earlier_amendment.is_some());
        if !is_restricted {
            return Ok(false);
        }
        let parameters = &self.state.rules.parameters;
        let has_room = self.waiting(slot).count() < parameters.held_amendments_max as usize;
        require(!amends || has_room, RejectReason::TooManyHeldAmendments)?;

        // LL-4: the delay runs from the later of now and the end of the resting time.
        let rested =
            self.terms(slot).resting_since.unwrap_or(now) + parameters.long_life_resting_time;
        let is_delayed = amends || self.state.switches.long_life_cancel_delay;
        let delay = if is_delayed { self.draw_delay(order.location) } else { Nanos::ZERO };
        // LL-5: no amendment overtakes another, whatever delays they draw.
        let until = (now.max(rested) + delay).max(earlier_amendment.map_or(now, |it| it.until));
        if until == now && earlier_amendment.is_none() {
            return Ok(false);
        }
        let number = next_number(&mut self.state.counters.held);
        self.state.held.insert(order.symbol, slot, Held { number, until, change: *change });
        let within_resting_time = now < rested;
        let named = self.order_ref(slot);
        self.emit(EventKind::Held { order: named, request, until, delay, within_resting_time });
        if !amends {
            // LL-5: Long Life does not cover the odd part, which goes at once.
            self.cancel_part(slot, Part::Odd, order.size().odd, CancelReason::Requested);
        }
        Ok(true)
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
        // A dark order's draws must not shift those whose results the public can see.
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
        let next = |all: &Self| all.of_order(symbol, slot).next().copied();
        while let Some(Held { number, change, .. }) = next(self) {
            self.remove(HeldKey { symbol, slot, number });
            output.reject(change.order(), change.request(), RejectReason::OrderFinishedWhileHeld);
        }
    }
}
