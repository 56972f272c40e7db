//! One taker's pass through the book: CM-1's allocation order, and ST-1 along the way.

use super::*;

/// What a taker may take.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub taker: OrderId,
    /// The worst price.
    pub reach: Price,
    pub tiers: &'a [Tier],
    /// The price at which the market maker fills what the book cannot.
    pub guarantee: Option<Price>,
}

/// The part of an order that lies in a tier.
fn volume_in(order: &Order, tier: Tier) -> Quantity {
    match (tier, order.is_dark()) {
        (Tier::Displayed, false) => order.shown,
        (Tier::Reserve, false) => order.reserve(),
        (Tier::Dark, true) => order.lots,
        _ => Quantity::ZERO,
    }
}

impl Market<'_> {
    /// Makes a pass, unless it would fall short of a FOK's size (CM-7) or a MinQty (DK-10).
    /// Returns the price of the last fill.
    pub fn make_pass(&mut self, pass: Pass) -> Option<Price> {
        let before = self.book.order(pass.taker);
        let needed = match before.stated.time_in_force {
            TimeInForce::FillOrKill => before.lots,
            _ => before.min_quantity(),
        };
        if needed.is_zero() {
            return self.sweep(pass);
        }
        let mut last_fill = None;
        let enough = self.all_or_nothing(|market| {
            last_fill = market.sweep(pass);
            market.book.order(pass.taker).filled - before.filled >= needed
        });
        last_fill.filter(|_| enough)
    }

    /// CM-1: best price first, then tier by tier, then the market maker.
    fn sweep(&mut self, pass: Pass) -> Option<Price> {
        let Order { side, filled: mut filled_so_far, .. } = self.book.order(pass.taker);
        let continuous = self.book.phase == Phase::Continuous;
        let kind = if continuous { TradeKind::Continuous } else { TradeKind::SpecialSession };
        let mut last_fill = None;
        let resting = self.book.resting(side.opposite());
        let mut prices: Vec<Price> = resting.filter_map(|o| self.trading_price(o)).collect();
        prices.retain(|&price| side.reaches(pass.reach, price));
        prices.sort_by_key(|&price| side.opposite().rank(price));
        prices.dedup();
        for price in prices {
            for &tier in pass.tiers {
                while let taker = self.book.order(pass.taker)
                    && let Some((step, resting)) = self.next_in_line(&taker, price, tier)
                {
                    let quantity = taker.lots.min(volume_in(&resting, tier));
                    let fill = Fill::new(quantity, price, tier, kind);
                    self.meet(taker, resting, Fill { step, ..fill });
                }
            }
            if pass.guarantee == Some(price) {
                self.give_guaranteed_fill(pass.taker, price);
            }
            let taker = self.book.order(pass.taker);
            if taker.filled > filled_so_far {
                (last_fill, filled_so_far) = (Some(price), taker.filled);
            }
            // DK-11: it does not trade through an earlier order that is too small for it.
            if self.too_small_for(&taker).any(|small| small == price) {
                break;
            }
        }
        last_fill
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

    /// The order that the taker meets next in one tier at one price.
    fn next_in_line(
        &self,
        taker: &Order,
        price: Price,
        tier: Tier,
    ) -> Option<(AllocationStep, Order)> {
        let preferred = taker.attributed_to().filter(|_| !taker.stated.bypass);
        self.book
            .resting(taker.side.opposite())
            .filter(|order| !taker.lots.is_zero() && !volume_in(order, tier).is_zero())
            .filter(|order| self.trading_price(order) == Some(price))
            .filter(|order| tier != Tier::Dark || self.may_take_dark(taker, order, price))
            .map(|order| (self.allocation_step(preferred, order), *order))
            .min_by_key(|(step, order)| (*step as u8, order.priority))
    }

    /// CM-1: a resting order's step, for a taker that prefers this broker's orders. The steps are
    /// declared in the order in which they are served.
    fn allocation_step(&self, preferred: Option<Broker>, order: &Order) -> AllocationStep {
        let same_broker = preferred.is_some() && preferred == order.attributed_to();
        let long_life = self.is_long_life(order) && !order.is_dark();
        let privileged = self.switches().privileged_min_quantity
            && order.stated.peg == Some(Peg::Midpoint)
            && !order.min_quantity().is_zero();
        match (privileged, same_broker, long_life) {
            (true, true, _) => AllocationStep::MinQuantitySameBroker,
            (true, false, _) => AllocationStep::MinQuantity,
            (false, true, true) => AllocationStep::SameBrokerLongLife,
            (false, true, false) => AllocationStep::SameBroker,
            (false, false, true) => AllocationStep::LongLife,
            (false, false, false) => AllocationStep::Time,
        }
    }

    /// The two trade, unless ST-1 says otherwise.
    fn meet(&mut self, taker: Order, resting: Order, fill: Fill) {
        let continuous = self.book.phase == Phase::Continuous;
        let owner = |order: &Order| Some((order.stated.broker, order.stated.self_trade_key?));
        let same_owner = owner(&taker).is_some() && owner(&taker) == owner(&resting);
        match taker.stated.self_trade.filter(|_| same_owner && continuous) {
            Some(SelfTrade::CancelNewest) => self.cancel(taker.id, CancelReason::SelfTrade),
            // LL-8.
            Some(SelfTrade::CancelOldest | SelfTrade::Decrement) if self.is_long_life(&resting) => {
                self.cancel(taker.id, CancelReason::SelfTrade);
            }
            Some(SelfTrade::CancelOldest) => self.cancel(resting.id, CancelReason::SelfTrade),
            Some(SelfTrade::Decrement) => {
                let smaller = taker.lots.min(resting.lots);
                for order in [resting, taker] {
                    let odd = if order.lots == smaller { order.odd } else { Quantity::ZERO };
                    self.reduce(order.id, smaller, odd, CancelReason::SelfTrade);
                }
            }
            Some(SelfTrade::Manage) => {
                self.trade(Fill { suppressed: true, ..fill }, &taker, Tier::Reserve, &resting)
            }
            None => self.trade(fill, &taker, Tier::Reserve, &resting),
        }
    }
}
