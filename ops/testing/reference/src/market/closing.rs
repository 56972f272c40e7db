//! MOC-1 to MOC-9: the imbalances, the price movement extension and the closing call.

use super::*;

impl Market<'_> {
    /// MOC-1, MOC-3 and MOC-6.
    pub fn check_entry_on_close(&self, order: &NewOrder) -> Checked {
        reject_if(self.book.today.close.is_some(), CloseEntryEnded)?;
        if !self.exchange.has_reached(Stage::Imbalance) {
            return Ok(());
        }
        let limit = limit_price(order.limit).ok_or(MarketOnCloseAfterImbalance)?;
        reject_if(self.imbalance_side() != Some(order.side.opposite()), NotOffsetting)?;
        let outside = |range: PriceRange| !(range.low..=range.high).contains(&limit);
        reject_if(self.book.today.acceptance.is_some_and(outside), OutsideAcceptanceRange)
    }

    /// MOC-3 and MOC-9.
    pub fn check_change_on_close(&self, order: &Order, request: Request) -> Checked {
        let Location::OnClose { counted, offsetting } = order.location else { return Ok(()) };
        if !self.exchange.has_reached(Stage::Imbalance) {
            return Ok(());
        }
        reject_if(counted, CountedInImbalance)?;
        let cancellable = self.switches().cancel_uncounted_on_close
            || (offsetting && self.book.phase != Phase::Extension);
        reject_if(request == Request::Amend || !cancellable, LockedForClose)
    }

    fn imbalance_side(&self) -> Option<Side> {
        self.book.today.imbalance?.side
    }

    /// MOC-2.
    pub fn publish_first_imbalance(&mut self) {
        if self.book.listing.terms.market_on_close {
            self.publish_imbalance(midpoint(self.book.local()).unwrap_or(self.book.last()));
        }
    }

    fn publish_imbalance(&mut self, reference: Price) {
        let (mut buy, mut sell) = (Quantity::ZERO, Quantity::ZERO);
        for order in self.book.orders.iter_mut().filter(|order| order.reaches(reference)) {
            if let Location::OnClose { counted, .. } = &mut order.location {
                *counted = true;
                *(if order.side == Side::Buy { &mut buy } else { &mut sell }) += order.lots;
            }
        }
        let side = (buy != sell).then_some(if buy > sell { Side::Buy } else { Side::Sell });
        let imbalance = Imbalance { side, quantity: Quantity(buy.0.abs_diff(sell.0)), reference };
        self.book.today.imbalance = Some(imbalance);
        self.emit(EventKind::Imbalance { symbol: self.book.symbol(), imbalance });
    }

    /// The end of continuous trading: LL-6, DAY-5, MOC-4 and MOC-5.
    pub fn end_continuous_trading(&mut self) {
        if self.book.phase != Phase::Continuous {
            return self.close(None, Phase::Closed);
        }
        self.release_all();
        let has_call = self.book.listing.terms.market_on_close;
        let calculated = self.call_price(Call::Closing, None).filter(|_| has_call);
        let range = self.extension_range();
        match calculated {
            Some(price) if !(range.low..=range.high).contains(&price) => self.extend(price, range),
            _ => self.close(calculated, Phase::PostClose),
        }
    }

    /// MOC-6.
    fn extend(&mut self, calculated: Price, extension_range: PriceRange) {
        self.enter_phase(Phase::Extension);
        if self.switches().second_imbalance {
            self.publish_imbalance(self.book.last());
        }
        let acceptance_range = self.acceptance_range();
        self.book.today.acceptance = Some(acceptance_range);
        let symbol = self.book.symbol();
        self.emit(EventKind::Extended { symbol, calculated, extension_range, acceptance_range });
    }

    /// MOC-7.
    pub fn end_extension(&mut self) {
        if self.book.phase == Phase::Extension {
            let price = self.call_price(Call::Closing, self.book.today.acceptance);
            self.close(price, Phase::PostClose);
        }
    }

    /// DAY-4 and MOC-8: closes with a call at this price, or else at the last sale.
    pub fn close(&mut self, call_price: Option<Price>, next: Phase) {
        if let Some(price) = call_price {
            self.run_call(Call::Closing, price);
        }
        let price = self.book.last();
        self.book.today.close = Some(price);
        self.emit(EventKind::Closed { symbol: self.book.symbol(), price });
        for id in self.book.by_entry(Order::is_on_close) {
            self.cancel(id, CancelReason::CallEnded);
        }
        self.refill_icebergs();
        self.enter_phase(next);
    }

    /// MOC-5.
    fn extension_range(&self) -> PriceRange {
        let (terms, last) = (self.book.listing.terms, self.book.last());
        let percent = terms.extension_percent.unwrap_or(self.parameters().extension_percent);
        let ticks = terms.extension_ticks.unwrap_or(self.parameters().extension_ticks);
        let ticks = if self.switches().extension_ticks { i64::from(ticks) } else { 0 };
        let distance = Price(self.ticks().size_at(last).0.saturating_mul(ticks));
        let PriceRange { low, high } = self.around_last_and_vwap(percent);
        PriceRange {
            low: low.min(last - distance).max(Price::ZERO),
            high: high.max(last + distance),
        }
    }

    /// MOC-7 and MOC-9.
    fn acceptance_range(&self) -> PriceRange {
        let both_ways = self.around_last_and_vwap(self.parameters().acceptance_percent);
        match self.imbalance_side().filter(|_| self.switches().one_sided_acceptance) {
            Some(Side::Buy) => PriceRange { low: self.book.last(), ..both_ways },
            Some(Side::Sell) => PriceRange { high: self.book.last(), ..both_ways },
            None => both_ways,
        }
    }

    /// From min(last, VWAP) less `percent` to max(last, VWAP) plus `percent`, in exact fractions
    /// until the ends are rounded inwards.
    fn around_last_and_vwap(&self, percent: BasisPoints) -> PriceRange {
        const WHOLE: u128 = 10_000;
        let since = self.exchange.now - self.parameters().closing_vwap_window;
        let (mut value, mut shares) = (0, 0);
        for &(_, price, quantity) in self.book.today.sales.iter().filter(|sale| sale.0 >= since) {
            value += price.0 as u128 * u128::from(quantity.0);
            shares += u128::from(quantity.0);
        }
        let last = (self.book.last().0 as u128, 1);
        let vwap = if shares == 0 { last } else { (value, shares) };
        let percent = u128::from(percent.0);
        let less = |(value, shares): (u128, u128)| {
            Price((value * WHOLE.saturating_sub(percent)).div_ceil(shares * WHOLE) as i64)
        };
        let plus = |(value, shares)| Price((value * (WHOLE + percent) / (shares * WHOLE)) as i64);
        PriceRange { low: less(last).min(less(vwap)), high: plus(last).max(plus(vwap)) }
    }
}
