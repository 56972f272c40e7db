//! OP-1 to OP-4: the opening call, which also ends a halt.

use super::*;

fn is_waiting_market_order(order: &Order) -> bool {
    order.is_in_book() && order.limit == Limit::Market
}

impl Market<'_> {
    /// OP-1: pre-open publishes the price as it changes.
    pub fn publish_indicative_price(&mut self) {
        if !self.book.awaits_opening() {
            self.book.indicative = None;
            return;
        }
        let price = self.call_price(Call::Opening, None);
        if price != self.book.indicative {
            self.book.indicative = price;
            self.emit(EventKind::IndicativePrice { symbol: self.book.symbol(), price });
        }
    }

    /// OP-2: with no volume, only market orders delay the opening.
    pub fn try_to_open(&mut self) {
        let has_lots = |order: &Order| is_waiting_market_order(order) && !order.lots.is_zero();
        let can_open = match self.call_price(Call::Opening, None) {
            Some(price) => self.guarantee_is_met(price),
            None => !self.book.open_orders().any(has_lots),
        };
        if can_open { self.open() } else { self.enter_phase(Phase::OpeningDelayed) }
    }

    /// The call, then OP-4.
    pub fn open(&mut self) {
        let price = self.call_price(Call::Opening, None);
        if let Some(price) = price {
            self.run_call(Call::Opening, price);
        }
        let mut market_remainders = Vec::new();
        for id in self.book.by_entry(|_| true) {
            let order = self.book.order(id);
            if order.stated.time_in_force == TimeInForce::Opening {
                self.cancel(id, CancelReason::CallEnded);
            } else if is_waiting_market_order(&order) && !order.lots.is_zero() {
                match price {
                    Some(price) => self.set_limit(id, price, RepriceReason::MarketRemainder),
                    None => self.cancel(id, CancelReason::NoMarket),
                }
                market_remainders.push(id);
            }
        }
        // A market remainder has a new price, so it joins the queue as a refilled slice does.
        for id in self.book.by_time(|it| it.needs_slice() || market_remainders.contains(&it.id)) {
            self.requeue(id);
        }
        self.enter_phase(Phase::Continuous);
        self.uncross();
        // What is left at the market is odd lots, which took no part in the call.
        for id in self.book.by_time(is_waiting_market_order) {
            self.come_in(id);
        }
    }

    /// Of the first bid and the first offer, the later takes, until the book is not crossed.
    fn uncross(&mut self) {
        while locked_or_crossed(self.book.local()) {
            let first = |side: Side| {
                let visible = self.book.resting(side).filter(|order| !order.is_dark());
                visible.min_by_key(|order| (side.rank(order.bound()), order.priority)).copied()
            };
            let firsts = [Side::Buy, Side::Sell].into_iter().filter_map(first);
            let Some(taker) = firsts.max_by_key(|order| order.priority) else { return };
            let tiers = &[Tier::Displayed, Tier::Reserve];
            self.make_pass(Pass { taker: taker.id, reach: taker.bound(), tiers, guarantee: None });
            self.refill_icebergs();
        }
    }
}
