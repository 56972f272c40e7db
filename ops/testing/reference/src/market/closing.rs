//! MOC-1 to MOC-9: the imbalances, the price movement extension and the closing call.

use super::*;

impl Market<'_> {
    /// MOC-1, MOC-3 and MOC-6.
    pub fn check_entry_on_close(&self, order: &Order) -> Checked {
        reject_if(self.book.today.close.is_some(), CloseEntryEnded)?;
        if !self.exchange.has_reached(Stage::Imbalance) {
            return Ok(());
        }
        let limit = limit_price(order.limit).ok_or(MarketOnCloseAfterImbalance)?;
        reject_if(self.book.today.imbalance != Some(order.side.opposite()), NotOffsetting)?;
        let outside = |range: PriceRange| !(range.low..=range.high).contains(&limit);
        reject_if(self.book.today.acceptance.is_some_and(outside), OutsideAcceptanceRange)
    }

    /// MOC-3.
    pub fn check_change_on_close(&self, order: &Order, request: Request) -> Checked {
        let Location::OnClose { counted, offsetting } = order.location else { return Ok(()) };
        reject_if(counted, CountedInImbalance)?;
        // MOC-9: before the 2016 notice, only an offsetting order can be, and only until the close.
        let cancellable = self.switches().cancel_uncounted_on_close
            || (offsetting && self.book.phase != Phase::Extension);
        let allowed = request == Request::Cancel && cancellable;
        reject_if(self.exchange.has_reached(Stage::Imbalance) && !allowed, LockedForClose)
    }

    /// MOC-2: buy less sell volume, over the on-close orders that reach the reference.
    pub fn publish_imbalance(&mut self, reference: Price) {
        let mut net = 0;
        for order in self.book.orders.iter_mut().filter(|order| order.reaches(reference)) {
            if let Location::OnClose { counted, .. } = &mut order.location {
                *counted = true;
                net += order.side.pick(1, -1) * order.lots.0 as i64;
            }
        }
        let side = (net != 0).then_some(if net > 0 { Side::Buy } else { Side::Sell });
        self.book.today.imbalance = side;
        let imbalance = Imbalance { side, quantity: Quantity(net.unsigned_abs()), reference };
        self.exchange.emit(EventKind::Imbalance { symbol: self.book.symbol(), imbalance });
    }

    /// MOC-4 to MOC-6: closes, unless the calculated price has moved too far.
    pub fn end_continuous_trading(&mut self) {
        // LL-6: held requests take effect as continuous trading's last act.
        self.release_all();
        let price = self.call_price().filter(|_| self.book.listing.terms.market_on_close);
        let extension_range = self.extension_range();
        let outside = |price: &Price| !(extension_range.low..=extension_range.high).contains(price);
        let Some(calculated) = price.filter(outside) else {
            return self.close(price, Phase::PostClose);
        };
        self.enter_phase(Phase::Extension);
        if self.switches().second_imbalance {
            self.publish_imbalance(self.book.last());
        }
        let (symbol, acceptance_range) = (self.book.symbol(), self.acceptance_range());
        self.book.today.acceptance = Some(acceptance_range);
        let event = EventKind::Extended { symbol, calculated, extension_range, acceptance_range };
        self.exchange.emit(event);
    }

    /// DAY-4 and MOC-8: closes with a call at this price, or else at the last sale.
    pub fn close(&mut self, call_price: Option<Price>, next: Phase) {
        if let Some(price) = call_price {
            self.run_call(TradeKind::Closing, price);
        }
        // A call that has traded has set the last sale.
        let price = self.book.last();
        self.book.today.close = Some(price);
        self.exchange.emit(EventKind::Closed { symbol: self.book.symbol(), price });
        for order in self.book.by_entry(Order::is_on_close) {
            self.cancel(order.id, CancelReason::CallEnded);
        }
        self.refill_icebergs();
        self.enter_phase(next);
    }

    /// MOC-5.
    fn extension_range(&self) -> PriceRange {
        let (terms, last) = (self.book.listing.terms, self.book.last());
        let percent = terms.extension_percent.unwrap_or(self.parameters().extension_percent);
        let ticks = terms.extension_ticks.unwrap_or(self.parameters().extension_ticks);
        // MOC-9: before the 2016 notice, there is no term in ticks.
        let ticks = if self.switches().extension_ticks { i64::from(ticks) } else { 0 };
        let gap = Price(self.ticks().size_at(last).0.saturating_mul(ticks));
        let PriceRange { low, high } = self.around_last_and_vwap(percent);
        PriceRange { low: low.min(last - gap).max(Price::ZERO), high: high.max(last + gap) }
    }

    /// MOC-7 and MOC-9.
    fn acceptance_range(&self) -> PriceRange {
        let both_ways = self.around_last_and_vwap(self.parameters().acceptance_percent);
        match self.book.today.imbalance.filter(|_| self.switches().one_sided_acceptance) {
            Some(Side::Buy) => PriceRange { low: self.book.last(), ..both_ways },
            Some(Side::Sell) => PriceRange { high: self.book.last(), ..both_ways },
            None => both_ways,
        }
    }

    /// From min(last, VWAP) less `percent` to max(last, VWAP) plus `percent`.
    fn around_last_and_vwap(&self, percent: BasisPoints) -> PriceRange {
        const WHOLE: u128 = 10_000;
        let since = self.exchange.now - self.parameters().closing_vwap_window;
        let (mut value, mut shares) = (0, 0);
        for (_, sale) in self.book.sales().filter(|(time, _)| *time >= since) {
            value += sale.price.0 as u128 * u128::from(sale.quantity.0);
            shares += u128::from(sale.quantity.0);
        }
        // Both prices stay exact fractions until the range's ends are rounded inwards.
        let last = (self.book.last().0 as u128, 1);
        let vwap = if shares == 0 { last } else { (value, shares) };
        let (down, up) = (WHOLE.saturating_sub(percent.0.into()), WHOLE + u128::from(percent.0));
        let less = |(value, shares): (u128, u128)| (value * down).div_ceil(shares * WHOLE);
        let plus = |(value, shares): (u128, u128)| value * up / (shares * WHOLE);
        let (low, high) = (less(last).min(less(vwap)), plus(last).max(plus(vwap)));
        PriceRange { low: Price(low as i64), high: Price(high as i64) }
    }
}
