//! One taker's pass through the book: CM-1's allocation order, and ST-1 along the way.

use super::*;

impl Market<'_> {
    /// Takes from these tiers, at prices up to `reach`. Returns the price of the last fill.
    pub fn make_pass(&mut self, taker: Order, reach: Price, tiers: &[Tier]) -> Option<Price> {
        // CM-7 and DK-10: a pass that falls short of a FOK's size or of a MinQty is undone.
        let is_fill_or_kill = taker.time_in_force == TimeInForce::FillOrKill;
        let needed = if is_fill_or_kill { taker.lots } else { taker.minimum_fill() };
        let saved = (!needed.is_zero()).then(|| (self.book.clone(), self.exchange.clone()));
        let (fills_before, guarantee) = (self.book.today.fills.len(), self.guarantee(&taker));

        // CM-1: best price first, then tier by tier, then the market maker.
        let far = taker.side.opposite();
        let prices = self.book.resting(far).filter_map(|order| self.trading_price(order));
        let prices = prices.filter(|&price| taker.side.reaches(reach, price));
        for price in prices.sorted_by_key(|&price| far.rank(price)).dedup() {
            for &tier in tiers {
                while let Some((resting, fill)) = self.next_fill(self.order(taker.id), price, tier)
                {
                    self.trade_or_prevent(self.order(taker.id), resting, fill);
                }
            }
            if guarantee == Some(price) {
                let lots = self.order(taker.id).lots;
                self.trade_with_maker(&taker, lots, price, TradeKind::GuaranteedFill);
            }
            // DK-11: it does not trade through an order that is too small for it.
            if self.too_small_for(&self.order(taker.id)).contains(&price) {
                break;
            }
        }
        if let Some(saved) = saved.filter(|_| self.order(taker.id).filled < taker.filled + needed) {
            (*self.book, *self.exchange) = saved;
        }
        self.book.today.fills[fills_before..].last().map(|(_, fill)| fill.price)
    }

    /// The price at which a resting order trades now, if it can.
    fn trading_price(&self, order: &Order) -> Option<Price> {
        match self.special_session_price() {
            _ if order.is_dark() => order.working,
            // STS-1: better limits rank as if at the close.
            Some(close) => order.reaches(close).then_some(close),
            None => Some(order.bound()),
        }
    }

    /// The order that the taker meets next in one tier at one price, and what they would trade.
    fn next_fill(&self, taker: Order, price: Price, tier: Tier) -> Option<(Order, Fill)> {
        let quantity = |order: &Order| taker.lots.min(order.volume_in(tier));
        // The steps are declared in the order in which they are served.
        let (step, resting) = (self.book.resting(taker.side.opposite()))
            .filter(|order| !quantity(order).is_zero() && self.trading_price(order) == Some(price))
            .filter(|order| tier != Tier::Dark || self.may_take_dark(&taker, order, price))
            .map(|order| (self.allocation_step(&taker, order), order))
            .min_by_key(|(step, order)| (*step as u8, order.priority))?;
        let is_special = self.book.phase == Phase::SpecialSession;
        let kind = if is_special { TradeKind::SpecialSession } else { TradeKind::Continuous };
        Some((*resting, Fill { step, ..Fill::new(quantity(resting), price, tier, kind) }))
    }

    /// CM-1: a resting order's step within its tier.
    fn allocation_step(&self, taker: &Order, order: &Order) -> AllocationStep {
        // CM-3: a bypass order has no broker preference.
        let same_broker = taker.same_broker(order) && !taker.bypass;
        // LL-1: a dark order gets Long Life's restrictions, but not its priority.
        let long_life = self.is_long_life(order) && !order.is_dark();
        // Before the 2017 notice, a midpoint peg with MinQty ranks before other dark orders.
        let has_minimum = order.peg == Some(Peg::Midpoint) && !order.minimum_fill().is_zero();
        match (has_minimum && self.switches().privileged_min_quantity, same_broker, long_life) {
            (true, true, _) => AllocationStep::MinQuantitySameBroker,
            (true, false, _) => AllocationStep::MinQuantity,
            (false, true, true) => AllocationStep::SameBrokerLongLife,
            (false, true, false) => AllocationStep::SameBroker,
            (false, false, true) => AllocationStep::LongLife,
            (false, false, false) => AllocationStep::Time,
        }
    }

    /// The two trade, unless ST-1 says otherwise. The taker's instruction decides.
    fn trade_or_prevent(&mut self, taker: Order, resting: Order, fill: Fill) {
        let owner = |order: &Order| Some((order.broker, order.self_trade_key?));
        let same_owner = owner(&taker).is_some() && owner(&taker) == owner(&resting);
        let reason = CancelReason::SelfTrade;
        match taker.self_trade.filter(|_| same_owner && self.book.is_continuous()) {
            instruction @ (Some(SelfTrade::Manage) | None) => {
                let first = self.take_from(taker.id, Tier::Reserve, fill.quantity);
                let second = self.take_from(resting.id, fill.tier, fill.quantity);
                let suppressed = instruction.is_some();
                self.print(Fill { suppressed, ..fill }, taker.side, first, second);
            }
            Some(SelfTrade::CancelNewest) => self.cancel(taker.id, reason),
            // LL-8: self-trade prevention is no way to get a Long Life order out early.
            Some(_) if self.is_long_life(&resting) => self.cancel(taker.id, reason),
            Some(SelfTrade::CancelOldest) => self.cancel(resting.id, reason),
            Some(SelfTrade::Decrement) => {
                let smaller = taker.lots.min(resting.lots);
                for order in [resting, taker] {
                    // The smaller order loses its odd part too.
                    let quantity = if order.lots == smaller { order.open() } else { smaller };
                    self.reduce(order.id, quantity, reason);
                }
            }
        }
    }
}
