//! The opening call (OP-1 to OP-4), which also ends a halt (DAY-5).

use super::allocation::{Reach, Sources};
use super::calls::Call;
use super::*;

impl Matcher<'_> {
    pub(super) fn publish_indicative_price(&mut self) {
        let price = self.opening_call().map(|call| call.price);
        if self.book.status.today.indicative != price {
            self.book.status.today.indicative = price;
            self.emit(EventKind::IndicativePrice { symbol: self.book.status.symbol, price });
        }
    }

    /// Opens, unless guaranteed volume would stay unfilled.
    pub(super) fn try_to_open(&mut self) {
        let call = self.opening_call();
        // OP-2: with no price nothing trades, which only a market order's guarantee forbids.
        if call.map_or(!self.has_market_orders(), |call| call.fills_guaranteed) {
            self.open(call);
        } else if self.phase() != Phase::OpeningDelayed {
            self.explain_call(TradeKind::Opening, call);
            self.set_phase(Phase::OpeningDelayed);
        }
    }

    pub(super) fn force_open(&mut self) -> Verdict {
        require(self.phase() == Phase::OpeningDelayed, RejectReason::OpeningNotDelayed)?;
        let call = self.opening_call();
        self.open(call);
        Ok(())
    }

    fn opening_call(&mut self) -> Option<Call> {
        // Most pre-open books do not cross, and then no depth need be kept up to date.
        let may_trade = self.book.local().is_locked_or_crossed() || self.has_market_orders();
        may_trade.then(|| self.find_call(TradeKind::Opening, PriceRange::ALL))?
    }

    fn has_market_orders(&self) -> bool {
        self.book.visible.iter().any(|levels| !levels.level(levels.market).lots.is_zero())
    }

    fn open(&mut self, call: Option<Call>) {
        self.explain_call(TradeKind::Opening, call);
        self.run_call(TradeKind::Opening, call);
        // OP-4 gives the order of what follows.
        let mut market_odd_lots = self.dispose_of_leftovers(call.map(|call| call.price));
        self.refill_icebergs();
        self.set_phase(Phase::Continuous);
        self.uncross();
        debug_assert!(!self.book.local().is_locked_or_crossed(), "a book has opened crossed");
        // An odd lot at market is treated as if it had just arrived.
        self.state.orders.sort_by_priority(&mut market_odd_lots);
        for slot in market_odd_lots {
            self.arrive(slot);
        }
        self.reevaluate();
    }

    /// Cancels opening-only remainders and gives market remainders the opening price. Returns the
    /// market odd lots, withdrawn.
    fn dispose_of_leftovers(&mut self, price: Option<Price>) -> Vec<Slot> {
        let mut market_odd_lots = Vec::new();
        // A copy, since each order leaves the index as it is dealt with.
        for slot in self.book.until_opening.values().collect::<Vec<_>>() {
            let order = self.order(slot);
            if order.time_in_force == TimeInForce::Opening {
                self.cancel(slot, CancelReason::CallEnded);
                continue;
            }
            self.withdraw(slot);
            match price {
                _ if self.order(slot).size().lots.is_zero() => market_odd_lots.push(slot),
                Some(price) => {
                    self.reprice(slot, price, RepriceReason::MarketRemainder);
                    // It has a new price, so it joins the queue as a refilled slice does.
                    self.scratch.spent.push(slot);
                }
                None => self.cancel(slot, CancelReason::NoMarket),
            }
        }
        market_odd_lots
    }

    /// While the book is crossed, the later of the first bid and the first offer takes.
    fn uncross(&mut self) {
        while self.book.local().is_locked_or_crossed() {
            let first = Side::BOTH.map(|side| {
                let levels = &self.book.visible[side];
                levels.by_time(&self.state.orders, levels.best_first().next()?, None).next()
            });
            let later = first.into_iter().flatten().max_by_key(|&slot| self.order(slot).priority);
            let Some(taker) = later else { return };
            // Dark orders come into play only once the visible book is uncrossed.
            let reach = Reach { limit: self.order(taker).limit, sources: Sources::Visible };
            if !self.plan(taker, reach) {
                return;
            }
            self.execute(taker);
        }
    }
}
