//! Market on close: the imbalances, the price movement extension and the closing call (MOC-1 to
//! MOC-9).

use super::calls::Call;
use super::*;
use crate::RejectReason::*;
use crate::book::{Book, SymbolDay};
use crate::prices::BySide;

impl Book {
    pub(super) fn check_entry_on_close(&self, state: &State, new: &NewOrder) -> Verdict {
        let today = &self.status.today;
        require(today.close.is_none(), CloseEntryEnded)?;
        if state.schedule.stage < Stage::Imbalance {
            return Ok(());
        }
        // MOC-3: after the imbalance, only limit orders on the lighter side. In an extension they
        // must also be within the acceptance range (MOC-6).
        let Limit::At(limit) = new.limit else { return Err(MarketOnCloseAfterImbalance) };
        require(today.imbalance == Some(new.side.opposite()), NotOffsetting)?;
        require(today.acceptance.is_none_or(|range| range.contains(limit)), OutsideAcceptanceRange)
    }
}

pub(super) fn check_amendment(state: &State, order: &Order) -> Verdict {
    require(order.location != Location::Counted, CountedInImbalance)?;
    require(state.schedule.stage < Stage::Imbalance, LockedForClose)
}

impl Matcher<'_> {
    pub(super) fn book_on_close(&mut self, slot: Slot) {
        let is_early = self.state.schedule.stage < Stage::Imbalance;
        self.renew_priority(slot);
        self.put(slot, if is_early { Location::OnClose } else { Location::Offsetting });
    }

    pub(super) fn check_cancel_on_close(&self, slot: Slot) -> Verdict {
        let (location, stage) = (self.order(slot).location, self.state.schedule.stage);
        require(location != Location::Counted, CountedInImbalance)?;
        // MOC-9: before 2016 only offsetting orders can go, and only until the close.
        let is_free = stage < Stage::Imbalance
            || self.state.switches.cancel_uncounted_on_close
            || (location == Location::Offsetting && stage == Stage::Imbalance);
        require(is_free, LockedForClose)
    }

    pub(super) fn publish_first_imbalance(&mut self) {
        if self.book.status.terms.market_on_close && self.phase() != Phase::Closed {
            let reference = self.book.local().midpoint().unwrap_or(self.book.status.today.last);
            self.publish_imbalance(reference);
        }
    }

    fn publish_imbalance(&mut self, reference: Price) {
        let mut volume = BySide::<Quantity>::default();
        for slot in self.book.on_close.values() {
            let order = &mut self.state.orders[slot];
            if order.side.reaches(order.limit, reference) {
                // MOC-3: it is now locked in. All three locations share an index, so it need not
                // move.
                order.location = Location::Counted;
                volume[order.side] += order.open();
            }
        }
        let side = Side::BOTH.into_iter().find(|&side| volume[side] > volume[side.opposite()]);
        let quantity = Quantity(volume[Side::Buy].0.abs_diff(volume[Side::Sell].0));
        self.book.status.today.imbalance = side;
        let imbalance = Imbalance { side, quantity, reference };
        self.emit(EventKind::Imbalance { symbol: self.book.status.symbol, imbalance });
    }

    /// Ends continuous trading, with a close or an extension.
    pub(super) fn reach_the_close(&mut self) {
        match self.phase() {
            // LL-6: held requests apply first, so that the call sees their result.
            Phase::Continuous => self.release_all(),
            Phase::Closed => return,
            // DAY-5: a symbol that is halted or unopened has no call and no special session.
            _ => return self.close(None, Phase::Closed),
        }
        let has_call = self.book.status.terms.market_on_close;
        let call = has_call.then(|| self.find_call(TradeKind::Closing, PriceRange::ALL)).flatten();
        self.explain_call(TradeKind::Closing, call);
        match call {
            Some(call) if !self.extension_range().contains(call.price) => self.extend(call.price),
            call => self.close(call, Phase::PostClose),
        }
    }

    fn extend(&mut self, calculated: Price) {
        self.set_phase(Phase::Extension);
        // MOC-6: this comes first, since the acceptance range lies on the new imbalance's side.
        if self.state.switches.second_imbalance {
            self.publish_imbalance(self.book.status.today.last);
        }
        let acceptance_range = self.acceptance_range();
        self.book.status.today.acceptance = Some(acceptance_range);
        self.emit(EventKind::Extended {
            symbol: self.book.status.symbol,
            calculated,
            extension_range: self.extension_range(),
            acceptance_range,
        });
    }

    pub(super) fn end_extension(&mut self) {
        if let Some(range) = self.book.status.today.acceptance {
            // MOC-7: only the ticks in the range are candidates.
            let call = self.find_call(TradeKind::Closing, range);
            self.explain_call(TradeKind::Closing, call);
            self.close(call, Phase::PostClose);
        }
    }

    /// Sets the close: by a call, or without one at the last sale.
    pub(super) fn close(&mut self, call: Option<Call>, next: Phase) {
        self.run_call(TradeKind::Closing, call);
        let today = &mut self.book.status.today;
        // DAY-4: a call that traded has just set the last sale.
        let price = today.last;
        (today.close, today.acceptance) = (Some(price), None);
        self.emit(EventKind::Closed { symbol: self.book.status.symbol, price });
        while let Some((_, slot)) = self.book.on_close.first() {
            self.cancel(slot, CancelReason::CallEnded);
        }
        self.refill_icebergs();
        self.set_phase(next);
    }

    /// MOC-5.
    fn extension_range(&self) -> PriceRange {
        let (status, parameters) = (&self.book.status, &self.state.rules.parameters);
        let percent = status.terms.extension_percent.unwrap_or(parameters.extension_percent);
        let ticks = status.terms.extension_ticks.unwrap_or(parameters.extension_ticks);
        // MOC-9: before 2016 the range has no term in ticks.
        let ticks = if self.state.switches.extension_ticks { ticks } else { 0 };
        let last = status.today.last;
        let distance = Price(self.book.ticks.at(last).0 * i64::from(ticks));
        let PriceRange { low, high } = status.today.widened(percent);
        let low = low.min(last - distance).max(Price::ZERO);
        PriceRange { low, high: high.max(last + distance) }
    }

    /// MOC-7.
    fn acceptance_range(&self) -> PriceRange {
        let today = &self.book.status.today;
        let both_ways = today.widened(self.state.rules.parameters.acceptance_percent);
        match today.imbalance.filter(|_| self.state.switches.one_sided_acceptance) {
            Some(Side::Buy) => PriceRange { low: today.last, ..both_ways },
            Some(Side::Sell) => PriceRange { high: today.last, ..both_ways },
            None => both_ways,
        }
    }

    pub(super) fn add_to_closing_vwap(&mut self, price: Price, quantity: Quantity) {
        let window = self.state.rules.parameters.closing_vwap_window;
        // MOC-5: only the last minutes count. Nothing bounds the totals, so they saturate.
        if self.state.schedule.today().is_some_and(|day| day.close <= self.state.now + window) {
            let today = &mut self.book.status.today;
            let value = u128::from(price.0.unsigned_abs()) * u128::from(quantity.0);
            today.closing_value = today.closing_value.saturating_add(value);
            today.closing_volume = today.closing_volume.saturating_add(quantity);
        }
    }
}

impl SymbolDay {
    /// From `percent` below the lower of the last sale and the VWAP to as much above the higher.
    fn widened(&self, percent: BasisPoints) -> PriceRange {
        let (whole, percent) = (u128::from(BasisPoints::WHOLE.0), u128::from(percent.0));
        let price = |micros: u128| Price(micros.try_into().unwrap_or(i64::MAX));
        // The bounds are rounded inwards, which leaves the same prices inside.
        let (less, more) = (whole.saturating_sub(percent), whole + percent);
        let around = |value: u128, volume: u128| PriceRange {
            low: price(value.saturating_mul(less).div_ceil(volume * whole)),
            high: price(value.saturating_mul(more) / (volume * whole)),
        };
        let last = around(self.last.0.unsigned_abs().into(), 1);
        if self.closing_volume.is_zero() {
            return last;
        }
        let vwap = around(self.closing_value, self.closing_volume.0.into());
        PriceRange { low: last.low.min(vwap.low), high: last.high.max(vwap.high) }
    }
}
